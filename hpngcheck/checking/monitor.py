"""Monitors follow a formula along an evolution, until it is decided."""

from collections.abc import Hashable, Mapping
from fractions import Fraction
from typing import Any, NamedTuple, Protocol

from hpngcheck.checking.probe import Probe
from hpngcheck.geometry.affine import Affine
from hpngcheck.logic.formula import TRUE, And, Formula, Not, Or, Until, operands, temporal_depth


class Waiting(NamedTuple):
    """Undecided. Nothing that matters to the formula changes before `stop`, the probe's crossings or an event."""

    memory: Hashable
    stop: Affine


class Monitor(Protocol):
    start: Hashable

    def observe(self, memory: Any, probe: Probe) -> bool | Waiting:
        """Take in one instant and the stretch of time after it. May raise `Straddles`."""
        ...


class _Window(NamedTuple):
    """An Until whose times are slots: 2k is the k-th mark, and 2k + 1 lies between it and the next."""

    hold: Formula
    goal: Formula
    opens: int
    closes: int


class FlatMonitor:
    """For formulas with no temporal operator inside another. It remembers only the next mark and what is decided."""

    def __init__(self, formula: Formula, time: Fraction, horizon: Fraction | None) -> None:
        self._formula = formula
        leaves = _leaves(formula)
        self._index = {id(leaf): i for i, leaf in enumerate(leaves)}
        untils = [leaf if isinstance(leaf, Until) else Until(TRUE, leaf, Fraction(0), Fraction(0)) for leaf in leaves]
        spans = [(time + until.start, time + until.end) for until in untils]
        if horizon is not None:
            spans = [(a, min(b, horizon) if isinstance(leaf, Until) else b) for leaf, (a, b) in zip(leaves, spans)]
        marks = sorted({time, *(mark for span in spans if span[0] <= span[1] for mark in span)})
        slot = {mark: 2 * k for k, mark in enumerate(marks)}
        self._marks = [Affine.constant(mark) for mark in marks]
        self._windows = [_Window(u.hold, u.goal, slot.get(a, 0), slot.get(b, 0)) for u, (a, b) in zip(untils, spans)]
        self.start: Hashable = 0, tuple(None if a <= b else False for a, b in spans)

    def observe(self, memory: tuple[int, tuple[bool | None, ...]], probe: Probe) -> bool | Waiting:
        mark, decided = memory
        on_mark = probe.time == self._marks[mark]
        known = list(decided)
        for slot, after in ((2 * mark - (not on_mark), False), (2 * (mark + on_mark) - 1, True)):
            while slot >= 0:
                verdict, relevant = _status(self._formula, self._index, known)
                if verdict is not None:
                    return verdict
                for i in relevant:
                    known[i] = _advance(self._windows[i], slot, probe, after)
                    if known[i] is not None:
                        break
                else:
                    break
        return Waiting((mark + on_mark, tuple(known)), self._marks[mark + on_mark])


def _advance(window: _Window, slot: int, probe: Probe, after: bool) -> bool | None:
    if slot >= window.opens and probe.holds(window.goal, after):
        return True
    return None if slot < window.closes and probe.holds(window.hold, after) else False


def _leaves(formula: Formula) -> list[Formula]:
    """The Untils, and the greatest state formulas beside them."""
    if isinstance(formula, Until) or not temporal_depth(formula):
        return [formula]
    return [leaf for operand in operands(formula) for leaf in _leaves(operand)]


def _status(formula: Formula, index: Mapping[int, int], known: list[bool | None]) -> tuple[bool | None, list[int]]:
    """The verdict in three-valued logic, and the undecided leaves that it still depends on."""
    if (i := index.get(id(formula))) is not None:
        return known[i], [i] if known[i] is None else []
    if isinstance(formula, Not):
        verdict, relevant = _status(formula.operand, index, known)
        return None if verdict is None else not verdict, relevant
    assert isinstance(formula, And | Or)
    decisive, relevant = isinstance(formula, Or), []
    for operand in formula.operands:
        verdict, more = _status(operand, index, known)
        if verdict is decisive:
            return decisive, []
        relevant += more
    return None if relevant else not decisive, relevant
