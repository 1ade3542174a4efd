"""Columns of numbers from a CSV file, however a spreadsheet has saved it."""

import csv
import io
import os
import re
from fractions import Fraction
from pathlib import Path
from unicodedata import normalize

from hpngcheck.errors import Fault, InputError
from hpngcheck.formats.text import MAX_FAULTS, read_text
from hpngcheck.rationals import rational

MAX_ROWS = 200_000

Row = tuple[int, list[str]]
"""Its line, and the cells that are not empty."""
_NUMBER = re.compile(r"[+\-\u2212\u2013]?(?:\d[\d.,' \u00a0\u202f\u2019]*|[.,]\d+)(?:[eE][+-]?\d+)?")
_WITH_UNIT = re.compile(rf"[$€£(]?{_NUMBER.pattern}(?:[:/-]\d+)*\s*[^\d\s]{{0,5}}")
_GROUPED = {mark: re.compile(rf"[+\-\u2212]?[1-9]\d{{0,2}}(?:{re.escape(mark)}\d{{3}})+") for mark in ".,"}
_MISSING = re.compile(r"[+-]?(nan|inf|infinity)|n/?a|null|none|[-?\u2013]+|#[A-Z/0]+[!?]?", re.IGNORECASE)
_SKIPPED = re.compile(r"sep=|#(?![A-Z/0]+[!?]?$)")
_LONE_NUMBER = re.compile(r"(^|\s)[\d.,]*\d$")
_SPACING = re.compile(r"[' \u00a0\u202f\u2019](?=\d{3}(?!\d))")


class Folder:
    """Where the files that a model names are found. With `confined`, they must lie in it or below."""

    def __init__(self, model: str | None = None, confined: bool = True) -> None:
        self._folder, self._confined = os.path.dirname(model or ""), confined
        self._read: dict[tuple[str, int], list[tuple[Fraction, ...]]] = {}

    def delays(self, name: str) -> list[Fraction]:
        return [delay for (delay,) in self._columns(name, "the delay")]

    def steps(self, name: str) -> tuple[tuple[Fraction, Fraction], ...]:
        return tuple((time, rate) for time, rate in self._columns(name, "the time", "the rate"))

    def _columns(self, name: str, *meanings: str) -> list[tuple[Fraction, ...]]:
        if (name, len(meanings)) not in self._read:
            self._read[name, len(meanings)] = read_columns(self._path(name), meanings)
        return self._read[name, len(meanings)]

    def _path(self, name: str) -> str:
        path = os.path.join(self._folder, name.replace("\\", "/") if self._confined else name)
        if (
            "\0" in path
            or self._confined
            and not Path(os.path.realpath(path)).is_relative_to(os.path.realpath(self._folder))
        ):
            raise InputError(f"'{name}' lies outside the model's folder; copy it there, or into a folder below")
        if not os.path.isfile(path):
            where = "; names count from the model's folder" * bool(self._folder)
            raise InputError(f"there is no file '{path}'{where}")
        return path


def read_columns(path: str, meanings: tuple[str, ...]) -> list[tuple[Fraction, ...]]:
    """Titles and a header may stand above the numbers. Any other row that is no numbers is a fault."""
    text, width = read_text(path), len(meanings)
    if text.count("\n") > MAX_ROWS:
        raise InputError(Fault(f"the file has more than the limit of {MAX_ROWS} lines", path))
    if text.startswith("PK\x03"):
        raise InputError(Fault("this is a workbook; save the sheet as CSV", path))
    delimiter, rows = _rows(text, path, width)
    first = next((i for i, (_, cells) in enumerate(rows) if not _is_heading(cells, width)), len(rows))
    # Below a header, a row such as `about 4` is no further heading.
    first -= (
        first > 1
        and len(rows[first - 1][1]) == len(rows[first - 2][1])
        and bool(_LONE_NUMBER.search(rows[first - 1][1][-1]))
    )
    if not (data := _without_notes(rows[first:], width)):
        raise InputError(Fault(f"there are no numbers; each row holds {' and '.join(meanings)}", path))
    point, found, faults = _decimal_mark(data, delimiter, path), [], []
    for line, cells in data:
        try:
            if len(cells) != width:
                comma = "; a decimal comma needs ; between the columns" * (delimiter == "," and len(cells) > width > 1)
                count = f"{len(cells)} value{'s' * (len(cells) > 1)}"
                raise InputError(f"a row holds {' and '.join(meanings)}, but this has {count}{comma}")
            found.append(tuple(_number(cell, point) for cell in cells))
        except InputError as error:
            faults.append(Fault(str(error), path, line))
            if len(faults) >= MAX_FAULTS // 20:
                break
    if faults:
        raise InputError(faults)
    return found


def _rows(text: str, path: str, width: int) -> tuple[str, list[Row]]:
    """The delimiter is the first that the last lines have outside quotes. A lone column may have decimal commas."""
    lines = [line for line in re.sub(r'"[^"]*"', "x", text).split("\n") if re.search(r"\w", line) and line[0] != "#"]
    tail = lines[-min(20, (len(lines) + 1) // 2) :]
    delimiter = next((sign for sign in "\t;|, " if 2 * sum(sign in line.strip(" ") for line in tail) > len(tail)), ";")
    if width == 1 and (delimiter == " " or delimiter == "," and _has_decimal_commas(lines)):
        delimiter = ";"
    reader = csv.reader(io.StringIO(text), delimiter=delimiter, skipinitialspace=True)
    try:
        rows = [(reader.line_num, [normalize("NFKC", cell).strip() for cell in row if cell.strip()]) for row in reader]
    except csv.Error as error:
        raise InputError(Fault(f"this is not CSV: {error}", path, reader.line_num)) from None
    return delimiter, [(line, cells) for line, cells in rows if cells and not _SKIPPED.match(cells[0])]


def _without_notes(rows: list[Row], width: int) -> list[Row]:
    """Further columns are left out if they hold no number at all, such as one of dates or remarks."""
    numeric = sorted({i for _, cells in rows for i, cell in enumerate(cells) if _NUMBER.fullmatch(cell)})
    return (
        [(line, [cells[i] for i in numeric if i < len(cells)]) for line, cells in rows]
        if len(numeric) == width
        else rows
    )


def _has_decimal_commas(lines: list[str]) -> bool:
    """Not if a header has two names, or the parts before the commas count the rows."""
    numbers = [line for line in lines if re.fullmatch(r"\s*[+-]?[\d.]+(,\d+)?\s*", line)]
    heading = lines[: lines.index(numbers[0])][-1:] if numbers else [","]
    wholes = [
        int(whole) for line in numbers if (whole := line.strip().partition(",")[0]).isdecimal() and len(whole) < 9
    ]
    counting = len(wholes) > 2 and wholes[0] < 2 and wholes == list(range(wholes[0], wholes[0] + len(wholes)))
    return not counting and not any("," in line for line in heading)


def _is_heading(cells: list[str], width: int) -> bool:
    """A first row with a slip, such as `0,2kW`, is none."""
    title = len(cells) < width and not _NUMBER.fullmatch(cells[0])
    return title or not any(_WITH_UNIT.fullmatch(cell) or _MISSING.fullmatch(cell) for cell in cells)


def _decimal_mark(rows: list[Row], delimiter: str, path: str) -> str:
    """From the first number that can be read in only one way."""
    doubted = None
    for line, cell in ((line, cell) for line, cells in rows for cell in cells if _NUMBER.fullmatch(cell)):
        if not (marks := re.findall(r"[.,]", cell)):
            continue
        if not _GROUPED[marks[-1]].fullmatch(cell):
            return str(marks[-1])
        if len(marks) > 1:
            return "," if marks[0] == "." else "."
        if marks[0] == "," or delimiter == ";" and len(rows[0][1]) > 1:
            doubted = doubted or (line, cell)
    if doubted:
        cause = (
            f"'{doubted[1]}' may hold a decimal mark or a separator of thousands; save it with more or fewer decimals"
        )
        raise InputError(Fault(cause, path, doubted[0]))
    return "."


def _number(cell: str, point: str) -> Fraction:
    whole, mark, decimals = _SPACING.sub("", cell).partition(point)
    if _GROUPED[other := "," if point == "." else "."].fullmatch(whole):
        whole = whole.replace(other, "")
    if other in whole + decimals and _NUMBER.fullmatch(cell):
        raise InputError(f"'{cell}' does not go with the decimal mark '{point}' of the rows before")
    try:
        return rational(whole + "." * bool(mark) + decimals)
    except InputError:
        hint = "; write a plain number in the model's unit, such as 1.5 for 1:30" * bool(_WITH_UNIT.fullmatch(cell))
        raise InputError(f"'{cell[:40]}' is not a number{hint}") from None
