"""The values of a model file, each with its path and line, and the faults found in them."""

import re
from collections import Counter
from collections.abc import Collection, Mapping
from dataclasses import dataclass, field
from typing import Any

from hpngcheck.errors import Fault, InputError, nearest

Path = tuple[str | int, ...]

RESERVED = ("time", "true", "false", "any", "others")
MAX_NAME = 100

_NAME = re.compile(r"[^\W\d]\w*")
_PART = r"""[\w-]+|"[^"\n]*"|'[^'\n]*'"""
_KEY = rf"(?:{_PART})(?:[ \t]*\.[ \t]*(?:{_PART}))*"
_PIECE = re.compile(
    rf"""(?P<key>{_KEY})[ \t]*= | \#[^\n]* | "{{3}}(?:\\.|[^\\])*?"{{3,5}} | '{{3}}.*?'{{3,5}}
    | "(?:\\.|[^"\\])*" | '[^']*' | [\w.+-]+ | \S | \n""",
    re.VERBOSE | re.DOTALL,
)
_HEADER = re.compile(rf"\[(\[?)\s*({_KEY})\s*\]\]?")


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


@dataclass
class Findings:
    file: str | None
    lines: Mapping[Path, int]
    faults: dict[Path, Fault] = field(default_factory=dict)
    """One for each path, so that N agents do not repeat a fault N times."""

    def check(self) -> None:
        if self.faults:
            raise InputError(sorted(self.faults.values(), key=lambda fault: fault.line or 0))


@dataclass(frozen=True, eq=False)
class Entry:
    """A value as it is written; None where it is left out. A faulty one is noted, and reads as empty."""

    value: Any
    path: Path
    findings: Findings

    def __getitem__(self, key: str) -> "Entry":
        value = self.value.get(key) if isinstance(self.value, Mapping) else None
        return Entry(value, (*self.path, key), self.findings)

    @property
    def given(self) -> bool:
        return self.value is not None

    @property
    def line(self) -> int | None:
        prefixes = (self.path[:length] for length in range(len(self.path), 0, -1))
        return next(filter(None, map(self.findings.lines.get, prefixes)), None)

    def fault(self, cause: str) -> None:
        where = "".join(f"[{part + 1}]" if isinstance(part, int) else f".{part}" for part in self.path)[1:]
        fault = Fault(f"{where}: {cause}" if where else cause, self.findings.file, self.line)
        self.findings.faults.setdefault(self.path, fault)

    def table(self, keys: Collection[str] | None = None, noun: str = "key") -> dict[str, "Entry"]:
        if not isinstance(self.value, Mapping):
            if self.given:
                self.fault("this must be a table")
            return {}
        entries = {str(key): Entry(value, (*self.path, str(key)), self.findings) for key, value in self.value.items()}
        for key in [key for key in entries if keys is not None and key not in keys]:
            known = f"; the {noun}s are {', '.join(keys)}" if keys else f"; there are no {noun}s here"
            entries.pop(key).fault(f"unknown {noun} '{key}'{nearest(key, keys or ()) or known}")
        return entries

    def named(self) -> dict[str, "Entry"]:
        """A table whose keys are names that the user chose."""
        return {name: entry for name, entry in self.table().items() if entry.is_name(name)}

    def is_name(self, name: object) -> bool:
        if not isinstance(name, str) or not _NAME.fullmatch(name) or len(name) > MAX_NAME:
            self.fault(f"a name is a text of up to {MAX_NAME} letters, digits and '_', and starts with no digit")
        elif name in RESERVED:
            self.fault(f"'{name}' is a reserved word; choose another name")
        else:
            return True
        return False

    def listed(self) -> list["Entry"]:
        """A single value counts as a list of one."""
        if isinstance(self.value, list | tuple):
            return [Entry(value, (*self.path, index), self.findings) for index, value in enumerate(self.value)]
        return [self] if self.given else []
