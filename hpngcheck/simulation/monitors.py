"""Monitors that follow a formula along a batch of runs, from event to event."""

from fractions import Fraction
from functools import reduce

import numpy as np

from hpngcheck.logic.formula import SIGNS, And, Atom, Formula, Not, Or, Truth, subformulas
from hpngcheck.logic.windows import Part, Schedule
from hpngcheck.simulation.arrays import Flags, Floats, Indices, Signs

Gauge = tuple[tuple[tuple[str, Fraction], ...], Fraction]
"""The terms and the bound of an atom. Its value is their difference."""
Phase = tuple[Indices, Signs]
"""The slot that each run is in, and the signs of its gauges."""


def gauges_in(formula: Formula) -> list[Gauge]:
    return list(dict.fromkeys((part.terms, part.bound) for part in subformulas(formula) if isinstance(part, Atom)))


class StateFormulas:
    def __init__(self, formula: Formula) -> None:
        self._rows = {gauge: row for row, gauge in enumerate(gauges_in(formula))}

    def holds(self, formula: Formula, signs: Signs) -> Flags:
        match formula:
            case Atom():
                row = signs[self._rows[formula.terms, formula.bound]]
                return reduce(np.logical_or, [row == sign for sign in SIGNS[formula.relation]])  # type: ignore[no-any-return]
            case Truth():
                return np.full(signs.shape[1], formula.value)
            case Not():
                return ~self.holds(formula.operand, signs)
            case And() | Or():
                combine = np.logical_and if isinstance(formula, And) else np.logical_or
                return reduce(combine, (self.holds(operand, signs) for operand in formula.operands))
        raise TypeError(f"not a state formula: {formula}")


class FlatMonitor:
    """For formulas with no temporal operator inside another.

    `verdicts` has 1, -1, or 0 while undecided, by the runs' first numbers. `known` has such a row for each window.
    """

    def __init__(self, schedule: Schedule, formulas: StateFormulas, size: int) -> None:
        self._root, self._formulas, self._windows = schedule.root, formulas, schedule.windows()
        self._rows = {number: row for row, number in enumerate(self._windows)}
        self.known = np.array([[0 if window else -1] for window in self._windows.values()], np.int8).repeat(size, 1)
        self.verdicts: Signs = np.zeros(size, np.int8)

    def observe(self, ids: Indices, time: Floats, blur: Floats, now: Phase, after: Phase) -> Flags:
        """Take in an instant of each run and the stretch after it, and say which runs must go on."""
        holds = self._formulas.holds
        for known, window in zip(self.known, self._windows.values()):
            for slot, signs in (now, after) if window else ():
                assert window is not None
                waiting = (known == 0) & (slot >= 0)
                reached = waiting & (slot >= window.opens) & holds(window.goal, signs)
                lost = waiting & ~reached & ((slot >= window.closes) | ~holds(window.hold, signs))
                known += reached.view(np.int8) - lost.view(np.int8)
        verdict = self._status(self._root)
        open_: Flags = verdict == 0
        if not open_.all():
            self.verdicts[ids] = verdict
            self.known = self.known.compress(open_, axis=1)
        return open_

    def _status(self, part: Part) -> Signs:
        if part.number in self._rows:
            return self.known[self._rows[part.number]]  # type: ignore[no-any-return]
        operands = [self._status(operand) for operand in part.operands]
        if part.kind == "not":
            return -operands[0]
        return reduce(np.minimum if part.kind == "and" else np.maximum, operands)

    def finish(self) -> None:
        """Every verdict is known as soon as its run stops."""
