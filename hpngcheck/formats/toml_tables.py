"""Writing the tables of a model in TOML."""

import re
from collections.abc import Mapping, Sequence
from fractions import Fraction
from typing import Any

import tomlkit
from tomlkit.items import Array, Item

from hpngcheck.expressions.tree import Operation, written

_WIDTH = 120


def table(path: Sequence[str], entries: Mapping[str, Any]) -> str:
    """TOML with one entry to a line, unless a list is too long for that."""
    items = {key: _item(value) for key, value in entries.items()}
    for key, item in items.items():
        if isinstance(item, Array) and len(f"{key} = {item.as_string()}") > _WIDTH:
            item.multiline(True)
    return f"[{tomlkit.key(path).as_string()}]\n" + tomlkit.dumps(items)


def _item(value: Any) -> Item:
    """A short decimal becomes a TOML number, and any other expression a text."""
    if isinstance(value, Mapping):
        (inline := tomlkit.inline_table()).update({key: _item(part) for key, part in value.items()})
        return inline
    if isinstance(value, list):
        (array := tomlkit.array()).extend(map(_item, value))
        return array
    if isinstance(value, Fraction) and re.fullmatch(r"-?\d{1,15}(\.\d+)?", text := written(value)):
        return tomlkit.value(text)
    return tomlkit.item(written(value) if isinstance(value, Fraction | Operation) else value)


def given(entries: Mapping[str, Any]) -> dict[str, Any]:
    """Leaves out the entries that are None or empty."""
    return {key: value for key, value in entries.items() if value not in (None, [], {})}
