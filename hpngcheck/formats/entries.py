"""The values of a model file, each with its path and line, and the faults found in them."""

import re
from collections.abc import Collection, Iterator, Mapping
from contextlib import contextmanager
from dataclasses import dataclass, field
from typing import Any

from hpngcheck.errors import Fault, InputError, nearest
from hpngcheck.expressions.literals import keyword
from hpngcheck.formats.text import MAX_FAULTS
from hpngcheck.formats.toml import Path as Path

RESERVED = ("time", "true", "false", "any", "others")
MAX_NAME = 100

_NAME = re.compile(r"[^\W\d]\w*")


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
        """The value of a keyword, in any letter case."""
        table = self.value if isinstance(self.value, Mapping) else {}
        if key not in table:
            key = next((str(written) for written in table if str(written).lower() == key), key)
        return Entry(table.get(key), (*self.path, key), self.findings)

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
        if len(self.findings.faults) >= MAX_FAULTS:
            self.findings.check()

    def table(self, keys: Collection[str] | None = None, noun: str = "key") -> dict[str, "Entry"]:
        if not isinstance(self.value, Mapping):
            if self.given:
                self.fault("this must be a table")
            return {}
        entries = {str(key): Entry(value, (*self.path, str(key)), self.findings) for key, value in self.value.items()}
        for key in [key for key in entries if keys is not None and key not in keys]:
            if noun == "key" and key.lower() in (keys or ()):
                if entries.setdefault(key.lower(), entry := entries.pop(key)) is not entry:
                    entry.fault(f"the key '{key.lower()}' is given twice")
                continue
            known = f"; the {noun}s are {', '.join(keys)}" if keys else f"; there are no {noun}s here"
            entries.pop(key).fault(f"unknown {noun} '{key}'{nearest(key, keys or ()) or known}")
        return entries

    @property
    def faulty(self) -> bool:
        """Whether a fault has been noted in it, or in a part of it."""
        return any(path[: len(self.path)] == self.path for path in self.findings.faults)

    @contextmanager
    def noting(self) -> Iterator[None]:
        """An `InputError` becomes its fault. One from another file keeps that file and line."""
        try:
            yield
        except InputError as error:
            self.fault("; ".join(map(str, error.faults)))

    def word(self, words: Collection[str]) -> str | None:
        """One of these keywords, if it is given."""
        if self.given and (word := keyword(str(self.value))) not in words:
            self.fault(f"there is no '{self.value}'" + (nearest(word, words) or f"; write {' or '.join(words)}"))
        return word if self.given and word in words else None

    def named(self, any_names: bool = False) -> dict[str, "Entry"]:
        """A table whose keys are names that the user chose."""
        return {name: entry for name, entry in self.table().items() if any_names and name or entry.is_name(name)}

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
