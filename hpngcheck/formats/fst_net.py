"""Reading a net of the Fluid Survival Tool: three tables, each after its number of rows.

The columns are `type id marking level capacity` for places, `type id time weight priority rate distribution` for
transitions, and `type id from to weight share priority` for arcs. Those that a type does not use are not read.
"""

import re
from collections.abc import Callable
from dataclasses import replace
from fractions import Fraction
from itertools import islice
from typing import Any, NamedTuple, TypeVar

from hpngcheck.errors import Fault, InputError
from hpngcheck.expressions.literals import capacity, whole
from hpngcheck.formats.fst_laws import delay_of
from hpngcheck.formats.text import MAX_FAULTS
from hpngcheck.formats.xml_net import MAX_ELEMENTS
from hpngcheck.net import model as m
from hpngcheck.net.validation import describe, faults_in
from hpngcheck.rationals import ONE, rational

T = TypeVar("T")

_COLUMNS = {
    "place": ("type", "id", "marking", "level", "capacity"),
    "transition": ("type", "id", "time", "weight", "priority", "rate", "distribution"),
    "arc": ("type", "id", "from", "to", "weight", "share", "priority"),
}
_TYPES = {
    "place": ("discrete", "fluid"),
    "transition": ("deterministic", "immediate", "fluid", "general"),
    "arc": ("discrete input", "discrete output", "fluid input", "fluid output", "inhibitor", "test"),
}
_MOST_CELLS = 100
_COMMENT = re.compile(r"(?:^|\s)#.*")
_CELL = re.compile(r"[^\s{]*\{[^}]*\}?\S*|\S+")


class _Line(NamedTuple):
    number: int
    cells: list[str]


class _Row:
    def __init__(self, table: str, line: _Line) -> None:
        columns, types = _COLUMNS[table], _TYPES[table]
        if len(line.cells) != len(columns):
            raise InputError(f"the row has {len(line.cells)} columns, but needs {len(columns)}: {', '.join(columns)}")
        self.cells, self.line = dict(zip(columns, line.cells)), line.number
        code = self.read("type", whole)
        if not 0 <= code < len(types):
            listed = ", ".join(f"{number} ({name})" for number, name in enumerate(types))
            raise InputError(f"there is no type {code}, only {listed}")
        self.id, self.type = self.cells["id"], types[code]

    def read(self, column: str, reader: Callable[[str], T]) -> T:
        try:
            return reader(self.cells[column])
        except InputError as error:
            raise InputError(Fault(f"{column}: {fault.cause}") for fault in error.faults) from None


def parse_fst(text: str, file: str | None = None) -> m.Net:
    """The net in a `.hpng` or `.m` file; `file` is for messages."""
    warnings: list[Fault] = []
    tables = _tables(text, file, warnings)
    faults: list[Fault] = []

    def read(table: str, reader: Callable[[_Row], T]) -> list[T]:
        found = []
        for line in tables[table]:
            try:
                found.append(reader(_Row(table, line)))
            except InputError as error:
                faults.extend(Fault(f"{table} '{line.cells[1]}': {f.cause}", file, line.number) for f in error.faults)
        return found

    places, timed = read("place", _place), read("transition", lambda row: (_transition(row), row.type))
    transitions = [transition for transition, _ in timed]
    nodes = m.Net(tuple(places), tuple(transitions), ()).nodes
    unread = {line.cells[1] for line in tables["place"] + tables["transition"]} - nodes.keys()
    arcs = [arc for arc in read("arc", lambda row: _arc(row, nodes)) if unread.isdisjoint((arc.source, arc.target))]
    net = m.Net(tuple(places), tuple(transitions), _highest_first(arcs), file, tuple(warnings))
    if faults := sorted(faults + faults_in(net), key=lambda fault: fault.line or 0):
        rest = [Fault(f"stopped reading after {MAX_FAULTS} faults", file)] * (len(faults) > MAX_FAULTS)
        raise InputError(faults[:MAX_FAULTS] + rest)
    if not places:
        raise InputError(Fault("the model has no places", file, 1))
    return _firing_once(net, [transition for transition, kind in timed if kind == "general"])


def _firing_once(net: m.Net, transitions: list[m.Transition]) -> m.Net:
    """Each gets an input place of its own with one token, which every engine and every format understands."""
    taken, places, arcs = set(net.nodes), list(net.places), list(net.arcs)
    for transition in transitions:
        name = f"{transition.id}_unfired"
        while name in taken:
            name += "_"
        taken.add(name)
        places.append(m.DiscretePlace(name, 1, line=transition.line))
        arcs.append(m.DiscreteArc(name, transition.id, line=transition.line))
    return replace(net, places=tuple(places), arcs=tuple(arcs))


def _tables(text: str, file: str | None, warnings: list[Fault]) -> dict[str, list[_Line]]:
    stripped = (_COMMENT.sub("", line) if "#" in line else line for line in text.split("\n"))
    rows = list(islice(((number, line) for number, line in enumerate(stripped, 1) if line.strip()), MAX_ELEMENTS + 1))
    if len(rows) > MAX_ELEMENTS:
        raise InputError(Fault(f"the model has more than the limit of {MAX_ELEMENTS} rows", file))
    lines = [_Line(number, [cell[0] for cell in islice(_CELL.finditer(line), _MOST_CELLS)]) for number, line in rows]
    tables, start = {}, 0
    for table in _COLUMNS:
        if start == len(lines):
            cause = f"the file ends before the number of {table}s" if text.strip() else "the file is empty"
            raise InputError(Fault(cause, file, lines[-1].number if lines else 1))
        number, cells = lines[start]
        if len(cells) > 1 or not re.fullmatch("[0-9]{1,9}", cells[0]):
            raise InputError(Fault(f"expected the number of {table}s, not '{' '.join(cells)[:60]}'", file, number))
        end = next((i for i in range(start + 1, len(lines)) if len(lines[i].cells) == 1), len(lines))
        tables[table], start = lines[start + 1 : end], end
        cause = f"the number of {table}s is given as {cells[0]}, but {len(tables[table])} rows follow"
        if len(tables[table]) < int(cells[0]):
            raise InputError(Fault(cause, file, number))
        if len(tables[table]) > int(cells[0]):
            warnings.append(Fault(f"{cause}; all of them are read", file, number))
    if start < len(lines):
        raise InputError(Fault(f"'{lines[start].cells[0][:60]}' stands after the last arc", file, lines[start].number))
    return tables


def _place(row: _Row) -> m.Place:
    if row.type == "discrete":
        return m.DiscretePlace(row.id, row.read("marking", whole), line=row.line)
    return m.ContinuousPlace(row.id, row.read("level", rational), row.read("capacity", capacity), line=row.line)


def _transition(row: _Row) -> m.Transition:
    if row.type == "fluid":
        return m.StaticTransition(row.id, row.read("rate", rational), line=row.line)
    weight = row.read("weight", rational)
    conflict: dict[str, Any] = {"priority": row.read("priority", whole), "weight": weight, "line": row.line}
    if row.type == "immediate":
        return m.ImmediateTransition(row.id, **conflict)
    delay = row.read("time", rational) if row.type == "deterministic" else row.read("distribution", delay_of)
    if row.type == "general":
        # Files fill unused columns with 0, and a drawn delay has no use for a weight.
        conflict["weight"] = weight or ONE
    if isinstance(delay, Fraction):
        return m.DeterministicTransition(row.id, delay, **conflict)
    return m.GeneralTransition(row.id, delay, **conflict)


def _arc(row: _Row, nodes: dict[str, m.Place | m.Transition]) -> m.Arc:
    source, target = row.cells["from"], row.cells["to"]
    wrong_end = source if row.type.endswith("output") else target
    if isinstance(node := nodes.get(wrong_end), m.Place):
        way = "from a transition to a place" if row.type.endswith("output") else "from a place to a transition"
        end = "starts" if row.type.endswith("output") else "ends"
        raise InputError(f"the type '{row.type}' runs {way}, but this arc {end} at the {describe(node)}")
    if row.type.startswith("discrete"):
        return m.DiscreteArc(source, target, row.read("weight", whole), line=row.line)
    weight = row.read("weight", rational)
    if row.type.startswith("fluid"):
        priority, share = row.read("priority", whole), row.read("share", rational)
        return m.ContinuousArc(source, target, weight, priority, share, line=row.line)
    return m.GuardArc(source, target, weight, row.type == "inhibitor", line=row.line)


def _highest_first(arcs: list[m.Arc]) -> tuple[m.Arc, ...]:
    """That tool serves the lowest priority first."""
    top = max((arc.priority for arc in arcs if isinstance(arc, m.ContinuousArc)), default=0)
    return tuple(replace(a, priority=top - a.priority) if isinstance(a, m.ContinuousArc) else a for a in arcs)
