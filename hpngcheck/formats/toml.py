"""TOML within limits, with the line of each key and the cause of common slips."""

import re
import tomllib
from collections import Counter
from collections.abc import Collection
from fractions import Fraction
from typing import Any

from hpngcheck.errors import Fault, InputError
from hpngcheck.rationals import LARGEST, MAX_EXPONENT, comma_in, spell

Path = tuple[str | int, ...]

MAX_DEPTH = 32
MAX_ITEMS = 1_000_000

_PART = r"""[\w-]+|"[^"\n]*"|'[^'\n]*'"""
_KEY = rf"(?:{_PART})(?:[ \t]*\.[ \t]*(?:{_PART}))*"
_PIECE = re.compile(
    rf"""(?P<key>{_KEY})[ \t]*= | \#[^\n]* | "{{3}}(?:\\.|[^\\])*?"{{3,5}} | '{{3}}.*?'{{3,5}}
    | "(?:\\.|[^"\\])*" | '[^']*' | [\w.+-]+ | \S | \n""",
    re.VERBOSE | re.DOTALL,
)
_HEADER = re.compile(rf"\[(\[?)\s*({_KEY})\s*\]\]?")
# tomllib needs quadratic time and memory for such a key, so it is looked for first.
_LONG_KEY = re.compile(rf"(?:\.[ \t]*+(?>{_PART})[ \t]*+){{{MAX_DEPTH}}}")
_TOO_DEEP = f"the tables and lists are nested more deeply than the limit of {MAX_DEPTH} levels"
_SLIPS = (
    (r"[=:]\s*[“”„‘’]", "a text goes in straight quotes"),
    (r"=\s*(?!true|false)(?i:true|false)\b", "write true and false in lower case"),
    (r"[=,\[]\s*[+-]?\.\d|\d\.(?![\w.])", "a decimal point needs a digit on both sides, as in 0.5"),
    (r"[=,\[]\s*[\u2212\u2013]", "a minus is the plain sign -"),
    (r"[\u00a0\u202f\u200b]", "the line holds a no-break or invisible space; type a plain one"),
    (r"\\", "a backslash in double quotes starts an escape; write / in a path"),
)


def parse_toml(text: str, file: str) -> dict[str, Any]:
    """Floats stay texts, so that they can be read exactly."""
    if not text.strip():
        raise InputError(Fault("the file is empty", file, 1))
    if text.count("\n") + text.count(",") > MAX_ITEMS:
        raise InputError(Fault(f"the file has more than the limit of {MAX_ITEMS} lines and commas", file))
    if key := _LONG_KEY.search(text):
        raise InputError(Fault(_TOO_DEEP, file, text.count("\n", 0, key.start()) + 1))
    try:
        tables = tomllib.loads(text, parse_float=lambda spelt: spelt.replace("_", ""))
    except RecursionError:
        raise InputError(Fault(_TOO_DEEP, file)) from None
    except tomllib.TOMLDecodeError as error:
        at = re.search(r"\(at line (\d+)", str(error))
        line = int(at[1]) if at else text.rstrip().count("\n") + 1
        slip = slip_in(text.split("\n", line)[line - 1])
        raise InputError(Fault(f"this is not valid TOML: {error}{slip and '; '}{slip}", file, line)) from None
    except ValueError:
        raise InputError(Fault(f"a number is beyond the limit of 1e{MAX_EXPONENT}", file)) from None
    _check(tables, (), text, file)
    return tables


def _check(value: Any, path: Path, text: str, file: str) -> None:
    if len(path) > MAX_DEPTH:
        raise InputError(Fault(_TOO_DEEP, file, find_lines(text).get(path)))
    if isinstance(value, int) and abs(value) > LARGEST:
        raise InputError(Fault(f"a number is beyond the limit of 1e{MAX_EXPONENT}", file, find_lines(text).get(path)))
    if isinstance(value, dict | list):
        for key, item in value.items() if isinstance(value, dict) else enumerate(value):
            _check(item, (*path, key), text, file)


def slip_in(line: str) -> str:
    """The likely cause of a syntax error in a line of `key = value`, or an empty string."""
    bare = re.sub(r""""[^"\\]*"|'[^']*'|#.*""", '""', line[:1000])
    if number := re.search(r"=\s*([+-]?[\d.]+,\d+)", bare):
        return comma_in(number[1])
    if (value := re.search(r"[=\[,]\s*([\d.]+\s*[^\d\s,.=}\]#\"][\w/°]*)\s*(?:[,}\]\"]|$)", bare)) and (
        unit := unit_in(value[1])
    ):
        return unit
    return next((cause for pattern, cause in _SLIPS if re.search(pattern, bare)), "")


def unit_in(text: str, names: Collection[str] = ()) -> str:
    """The cause to give for a number such as `99%` or `8h`, or an empty string."""
    found = re.fullmatch(r"\s*([+-]?\d{1,20}(?:\.\d{1,20})?)\s*(%|(?![eE][+-]?\d)[^\W\d_][\w/°]*)\s*", text)
    if not found:
        return ""
    if found[2] == "%":
        return f"'{text.strip()}' is a percentage; write {spell(Fraction(found[1]) / 100)}"
    if found[2] in names:
        return f"a product needs its sign; write {found[1]} * {found[2]}"
    return f"'{text.strip()}' has a unit; write {found[1]}, and keep to the same units throughout the model"


def _parts(key: str) -> Path:
    return tuple(part.strip("\"'") for part in re.findall(_PART, key))


def find_lines(text: str) -> dict[Path, int]:
    """The line of each key and list item of valid TOML. tomllib keeps no positions."""
    lines: dict[Path, int] = {}
    repeats: Counter[Path] = Counter()
    table: Path = ()
    path: Path = ()
    opened: list[Path] = []
    line, position, in_value = 1, 0, False
    while match := _PIECE.search(text, position):
        piece, position = match[0], match.end()
        if not in_value and (header := _HEADER.match(text, match.start())):
            table, position = (), header.end()
            for part in _parts(header[2]):
                table = (*table, repeats[table] - 1, part) if table in repeats else (*table, part)
            if header[1]:
                repeats[table] += 1
                table = (*table, repeats[table] - 1)
            path = table
        elif match["key"]:
            path, in_value = (*(opened[-1] if opened else table), *_parts(match["key"])), True
        elif piece == "\n":
            in_value = bool(opened)
        elif piece == "," and opened and isinstance(index := path[-1], int) and path[:-1] == opened[-1]:
            path = (*opened[-1], index + 1)
        elif piece in "]}" and opened:
            path = opened.pop()
        if piece not in ",]}\n" and piece[0] != "#" and path not in lines:
            for length in range(1, len(path) + 1):
                lines.setdefault(path[:length], line)
        if in_value and piece in "[{":
            opened.append(path)
            path = (*path, 0) if piece == "[" else path
        line += piece.count("\n")
    return lines
