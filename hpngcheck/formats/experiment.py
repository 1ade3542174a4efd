"""Experiment files in TOML."""

import os
import unicodedata
from collections import ChainMap, defaultdict
from collections.abc import Iterator, Mapping
from itertools import islice
from typing import Any, NamedTuple

from hpngcheck.errors import Fault, InputError, nearest
from hpngcheck.formats.text import MAX_FAULTS
from hpngcheck.formats.toml import find_lines, parse_toml

_TEXT, _TABLE = ((str,), False, "a text in quotes"), ((dict,), False, "a table")
_INHERITED = {"model": _TEXT, "engine": _TEXT, "options": _TABLE}
_TOP = {**_INHERITED, "check": ((dict,), True, "tables that each start with [[check]]")}
_CHECK = {
    **_INHERITED,
    "name": _TEXT,
    "property": ((str,), True, "a text in quotes, or a list of texts"),
    "properties": ((str,), True, "a file name in quotes, or a list of them"),
    "count": ((str,), True, "a transition's name in quotes, or a list of them"),
    "at": ((int, str), True, 'a number, a list, or a range such as "0:6:72"'),
    "set": _TABLE,
    "for": ((str, dict), False, 'a name and its range, such as "T=0:20"'),
    "precision": ((int, str), False, "a number"),
    "expect": ((int, str, bool), True, "a number, a fraction in quotes, true, false, or a list of these"),
    "within": ((int, str), False, "a number"),
}
"""For each key: its types, whether a list of these will do, and both in words. Floats arrive as texts."""
_LONGEST_PATH = 4096


class Check(NamedTuple):
    """One check as it is written, with what it inherits. Paths are ready to open."""

    file: str
    lines: Mapping[str, int]
    """The line of each key, such as `options.until`, and of the check itself under the empty key."""
    name: str | None = None
    model: str = ""
    engine: str = "verify"
    options: Mapping[str, Any] = {}
    properties: tuple[str, ...] = ()
    property_files: tuple[str, ...] = ()
    counts: tuple[str, ...] = ()
    at: Any = 0
    settings: Mapping[str, Any] = {}
    sought: Any = None
    expect: Any = None
    within: Any = None
    faults: tuple[Fault, ...] = ()
    warnings: tuple[str, ...] = ()

    def fault(self, cause: str, key: str = "") -> Fault:
        return Fault(cause, self.file, self.lines.get(key) or self.lines.get(""))


def beside(file: str, path: str) -> str:
    """A path that stands in `file`: relative to it, or to the home folder after `~`."""
    if "\0" in path or len(path) > _LONGEST_PATH:
        return path
    # Another system may have written it, with backslashes or with accents apart from their letters.
    forms = (path, path.strip().replace("\\", "/"))
    spellings = [_joined(file, spelt) for form in forms for spelt in (form, unicodedata.normalize("NFD", form))]
    return next(filter(os.path.exists, spellings), spellings[0])


def _joined(file: str, path: str) -> str:
    joined = os.path.join(os.path.dirname(file), os.path.expanduser(path))
    short = os.path.normpath(joined)
    # Dropping `folder/..` is wrong where the folder is a link.
    return short if os.path.realpath(short) == os.path.realpath(joined) else joined


def parse_experiment(text: str, file: str) -> list[Check]:
    """A fault inside a check stays with that check. Any other is raised."""
    written = parse_toml(text, file)
    lines: dict[int | None, dict[str, int]] = defaultdict(dict)
    for path, line in find_lines(text).items():
        keys = [part.lower() for part in path if isinstance(part, str)]
        if keys[0] == "check" and len(path) > 1:
            lines[path[1] if isinstance(path[1], int) else 0].setdefault(".".join(keys[1:]), line)
        else:
            lines[None].setdefault(".".join(keys), line)
    where = Check(file, lines[None])
    top = _lowered(written, where)
    if faults := list(islice(_faults(top, _TOP, where), MAX_FAULTS)):
        raise InputError(faults)
    if not (tables := _listed(top.get("check", []))):
        raise InputError(Fault("there is no check; start each with a line [[check]]", file))
    start = {"": lines[None].get("check", 1)}
    checks = (Check(file, ChainMap(lines[index], lines[None], start)) for index in range(len(tables)))
    return [_check(top, _lowered(table, check), check) for table, check in zip(tables, checks)]


def _lowered(table: dict[str, Any], where: Check, prefix: str = "") -> dict[str, Any]:
    """With keys and the engine in lower case. The names under `set` are the user's, and stay."""
    lowered: dict[str, Any] = {}
    for written, value in table.items():
        if (key := written.lower()) in lowered:
            raise InputError(where.fault(f"the key '{key}' is given twice", prefix + key))
        if key == "options" and isinstance(value, dict):
            value = _lowered(value, where, "options.")
        elif key == "engine" and isinstance(value, str):
            value = value.strip().lower()
        lowered[key] = value
    return lowered


def _check(top: dict[str, Any], table: dict[str, Any], check: Check) -> Check:
    if isinstance(table.get("name"), str):
        check = check._replace(name=table["name"])
    if faults := list(islice(_faults(table, _CHECK, check), MAX_FAULTS)):
        return check._replace(name=check.name or f"check in line {check.lines['']}", faults=tuple(faults))
    given = top | table
    settings = dict(_flat(table.get("set", {})))
    for name, value in settings.items():
        if any(type(item) not in (int, str) for item in _listed(value)):
            faults.append(check.fault(f"set: {name} takes a number, a text in quotes, or a list of these", "set"))
    if "model" not in given:
        faults.append(check.fault('the model is missing; write model = "FILE" here or at the top'))
    if not any(map(table.get, ("property", "properties", "count"))):
        faults.append(check.fault('the check needs property = "TEXT" or properties = "FILE"'))
    precision = {key: table[key] for key in table.keys() & {"precision"}}
    if precision and "for" not in table:
        faults.append(check.fault('precision needs for = "NAME=LOW:HIGH"', "precision"))
    return check._replace(
        model=beside(check.file, given["model"]) if "model" in given else "",
        engine=given.get("engine", check.engine),
        options=top.get("options", {}) | table.get("options", {}) | precision,
        properties=tuple(_listed(table.get("property", []))),
        property_files=tuple(beside(check.file, path) for path in _listed(table.get("properties", []))),
        counts=tuple(_listed(table.get("count", []))),
        at=table.get("at", 0),
        settings=settings,
        sought=dict(_flat(sought)) if isinstance(sought := table.get("for"), dict) else sought,
        expect=table.get("expect"),
        within=table.get("within"),
        faults=tuple(faults),
    )


def _faults(
    table: dict[str, Any], keys: Mapping[str, tuple[tuple[type, ...], bool, str]], where: Check
) -> Iterator[Fault]:
    for key, value in table.items():
        if key not in keys:
            hint = "; it belongs in a [[check]]" if key in _CHECK else nearest(key, keys)
            yield where.fault(f"unknown key '{key}'{hint or '; the keys are ' + ', '.join(keys)}", key)
            continue
        types, many, words = keys[key]
        if any(type(item) not in types for item in (_listed(value) if many else [value])):
            yield where.fault(f"{key} takes {words}", key)


def _listed(value: Any) -> list[Any]:
    return value if isinstance(value, list) else [value]


def _flat(table: dict[str, Any], prefix: str = "") -> Iterator[tuple[str, Any]]:
    """TOML reads an unquoted `tts.mu` as a table in a table."""
    for key, value in table.items():
        yield from _flat(value, f"{prefix}{key}.") if isinstance(value, dict) else [(prefix + key, value)]
