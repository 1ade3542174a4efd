"""Experiment files in TOML."""

import os
import re
import tomllib
from collections.abc import Iterator, Mapping
from typing import Any, NamedTuple

from hpngcheck.errors import Fault, InputError, nearest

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
    "expect": ((int, str, bool), True, "a number, a fraction in quotes, true, false, or a list of these"),
    "within": ((int, str), False, "a number"),
}
"""For each key: its types, whether a list of these will do, and both in words. Floats arrive as texts."""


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
    expect: Any = None
    within: Any = None
    faults: tuple[Fault, ...] = ()
    warnings: tuple[str, ...] = ()

    def fault(self, cause: str, key: str = "") -> Fault:
        return Fault(cause, self.file, self.lines.get(key) or self.lines.get(""))


def beside(file: str, path: str) -> str:
    """A path that stands in `file`: relative to it, or to the home folder after `~`."""
    joined = os.path.join(os.path.dirname(file), os.path.expanduser(path))
    short = os.path.normpath(joined)
    # Dropping `folder/..` is wrong where the folder is a link.
    return short if "\0" in joined or os.path.realpath(short) == os.path.realpath(joined) else joined


def parse_toml(text: str, file: str) -> dict[str, Any]:
    """Floats stay texts, so that they can be read exactly."""
    try:
        return tomllib.loads(text, parse_float=lambda spelt: spelt.replace("_", ""))
    except (ValueError, RecursionError) as error:
        line = re.search(r"\(at line (\d+)", str(error))
        raise InputError(Fault(f"this is not valid TOML: {error}", file, int(line[1]) if line else None)) from None


def parse_experiment(text: str, file: str) -> list[Check]:
    """A fault inside a check stays with that check. Any other is raised."""
    top = parse_toml(text, file)
    head, *sections = _sections(text)
    if faults := list(_faults(top, _TOP, Check(file, _lines(top, head)))):
        raise InputError(faults)
    if not (tables := _listed(top.get("check", []))):
        raise InputError(Fault("there is no check; start each with a line [[check]]", file))
    if len(sections) != len(tables):
        sections = [head] * len(tables)
    inherited = _lines(top, head)
    return [
        _check(top, table, Check(file, inherited | _lines(table, section) | {"": section[0][0] if section else 1}))
        for table, section in zip(tables, sections)
    ]


def _check(top: dict[str, Any], table: dict[str, Any], check: Check) -> Check:
    if isinstance(table.get("name"), str):
        check = check._replace(name=table["name"])
    if faults := list(_faults(table, _CHECK, check)):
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
    return check._replace(
        model=beside(check.file, given["model"]) if "model" in given else "",
        engine=given.get("engine", check.engine),
        options=top.get("options", {}) | table.get("options", {}),
        properties=tuple(_listed(table.get("property", []))),
        property_files=tuple(beside(check.file, path) for path in _listed(table.get("properties", []))),
        counts=tuple(_listed(table.get("count", []))),
        at=table.get("at", 0),
        settings=settings,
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


def _sections(text: str) -> list[list[tuple[int, str]]]:
    """The numbered lines outside all checks, then those of each check. tomllib keeps no positions."""
    sections: list[list[tuple[int, str]]] = [[]]
    current = sections[0]
    for number, line in enumerate(text.split("\n"), 1):
        if re.match(r"\s*\[\[?\s*check\s*\]", line):
            sections.append(current := [])
        elif re.match(r"\s*\[\[?\s*(?!check\s*\.|true|false)[A-Za-z]", line):
            current = sections[0]
        if not line.lstrip().startswith("#"):
            current.append((number, line))
    return sections


def _lines(table: dict[str, Any], section: list[tuple[int, str]]) -> dict[str, int]:
    options = table["options"] if isinstance(table.get("options"), dict) else {}
    lines = {}
    for path, key in [*((key, key) for key in table), *((f"options.{key}", key) for key in options)]:
        pattern = re.compile(rf"""(?:^|[\[{{,.])\s*["']?{re.escape(key)}["']?\s*[=.\]]""")
        if number := next((number for number, line in section if pattern.search(line)), None):
            lines[path] = number
    return lines
