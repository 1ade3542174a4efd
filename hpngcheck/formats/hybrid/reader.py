"""Hybrid nets, from a TOML file or from a dict of the same shape."""

import re
from collections.abc import Mapping
from dataclasses import replace
from fractions import Fraction
from typing import Any

from hpngcheck.errors import Fault, InputError
from hpngcheck.expressions.literals import keyword
from hpngcheck.expressions.tree import Expression
from hpngcheck.formats.columns import Folder
from hpngcheck.formats.entries import Entry
from hpngcheck.formats.hybrid.transitions import KEYS, Transitions
from hpngcheck.formats.outline import Node, Outline
from hpngcheck.formats.terms import amount, whole
from hpngcheck.formats.toml_model import TomlModel
from hpngcheck.net import model as m
from hpngcheck.net.functions import MAX_TOKENS, rate_functions
from hpngcheck.net.validation import MEMORIES, faults_in
from hpngcheck.rationals import ZERO

_KEYS = ("kind", "format", "memory", "constants", "places", "transitions", "agents")
_NODE_KEYS = {
    "place": ("tokens", "level", "capacity"),
    "transition": KEYS,
    "agent": ("count", "index", "places", "transitions"),
}


class HybridModel(TomlModel[m.Net]):
    """Its nets know their constants, and how to be made again with others."""

    def __init__(self, tables: Mapping[str, Any], file: str | None = None, *, _text: str = "") -> None:
        self._folder = Folder(file, confined=file is not None)
        super().__init__(tables, file, _text=_text)

    def _read(self, top: Entry, constants: Mapping[str, Expression]) -> m.Net:
        top.table(_KEYS)
        if top["kind"].given and keyword(str(top["kind"].value)) != "hybrid":
            top["kind"].fault('write kind = "hybrid" for a hybrid net; a coloured net or a process has no kind')
            top.findings.check()
        memory: Any = top["memory"].word(MEMORIES) or "keep"
        outline = Outline(top, constants, _NODE_KEYS, any_names=True)
        places = [_place(node) for node in outline.of_kind("place")]
        read = Transitions(outline, places, self._folder)
        if not places and not top.findings.faults:
            top.fault("the model has no place; add a line such as tank = { level = 5 } under [places]")
        values = {name: value for name, value in constants.items() if isinstance(value, Fraction)}
        net = m.Net(tuple(places), tuple(read.nodes), tuple(read.arcs), self.file, _once(read.warnings), memory)
        if faults := [*top.findings.faults.values(), *_once(faults_in(net))]:
            raise InputError(sorted(faults, key=lambda fault: fault.line or 0))
        rate_functions(net)
        return replace(net, constants=values, remake=self.expand)


def _once(faults: list[Fault]) -> tuple[Fault, ...]:
    """Those of one agent stand for all its copies."""
    return tuple({(f.line, re.sub(r"_\d+\.", ".", f.cause)): f for f in reversed(faults)}.values())[::-1]


def _place(node: Node) -> m.Place:
    entry, constants = node.entry, node.scope.constants
    if not (entry["level"].given or entry["capacity"].given):
        tokens = whole(entry["tokens"], constants, 0, MAX_TOKENS) if entry["tokens"].given else 0
        return m.DiscretePlace(node.id, tokens, line=entry.line)
    if entry["tokens"].given:
        entry["tokens"].fault("a place holds tokens, or else a level up to a capacity; use two places for both")
    endless = not entry["capacity"].given or keyword(str(entry["capacity"].value)) in ("inf", "+inf", "infinity")
    capacity = None if endless else amount(entry["capacity"], constants, None)
    return m.ContinuousPlace(node.id, amount(entry["level"], constants, ZERO), capacity, line=entry.line)
