"""Follows the terms of quantities along a batch of runs, of any kind of model."""

import numpy as np

from hpngcheck.errors import UnsupportedError
from hpngcheck.logic.quantities import Count, Duration, First, Greatest, Quantity, Term
from hpngcheck.logic.windows import Meter, Schedule
from hpngcheck.net.absorption import COUNTED_IN_LOOP
from hpngcheck.simulation.arrays import Flags, Floats, Indices, Signs
from hpngcheck.simulation.monitors import Phase, StateFormulas
from hpngcheck.simulation.rounding import PRIME, ROUNDING, residue
from hpngcheck.simulation.runs import Amounts, Runs


class Meters:
    """Runs tell what each step adds. The windows, the durations and the first times are kept here.

    A quantity that is within its error of a number is equal to it. Residues, if known, show whether rightly so.
    """

    def __init__(self, schedule: Schedule, formulas: StateFormulas, runs: Runs, rows: dict[Term, int]) -> None:
        self._schedule, self._formulas, self._runs, self._rows = schedule, formulas, runs, rows
        self._index = {meter.term: i for i, meter in enumerate(schedule.meters)}
        size = len(runs.time)
        self._values = np.zeros((len(schedule.meters), size))
        self._errors, self._exact = np.zeros_like(self._values), np.zeros(self._values.shape, np.int64)
        self._checks_ties = bool(schedule.comparisons) and runs.residues() is not None
        self._ticking = np.zeros(self._values.shape, bool)
        """Whether a duration or a first time grows in the present stretch."""
        self._torn = np.zeros(size, bool)
        """Whether rounding may have picked the wrong one of two values as the greatest."""
        self._time, self._exact_time, self._slot = np.zeros(size), np.zeros(size, np.int64), np.full(size, -1)
        self._at_zero = schedule.marks[0] == 0
        self.doubtful = np.zeros(size, bool)
        for i, (term, *_) in enumerate(schedule.meters):
            if isinstance(term, First):
                self._values[i], self._exact[i] = float(term.start), residue(term.start)
            elif isinstance(term, Greatest):
                self._values[i] = -np.inf

    def observe(self, at: Indices, now: Phase, after: Phase) -> None:
        """Take in the latest step of the runs at these positions, and the instant at its end."""
        runs, ids = self._runs, self._runs.ids[at]
        before, time, blur = self._slot[ids], runs.time[at], runs.blur()[at]
        exact = residues[at] if self._checks_ties and (residues := runs.residues()) is not None else None
        elapsed = Amounts(time - self._time[ids], 2 * blur, None if exact is None else exact - self._exact_time[ids])
        for i, meter in enumerate(self._schedule.meters):
            term, opens, closes = meter
            within = (opens < before) & (before < closes) | (self._at_zero and isinstance(term, Count) and not opens)
            if isinstance(term, Duration | First):
                self._add(i, ids, elapsed, ticked := self._ticking[i, ids])
                self._ticking[i, ids] = self._ticks(meter, ticked, now, after)
            elif isinstance(term, Greatest):
                present = (opens <= now[0]) & (now[0] <= closes)
                for which, read in (within, runs.gain), (present, runs.present):
                    if which.any():
                        self._raise(i, ids[which], read(self._rows[term]).at(at[which]))
            elif within.any():
                self._add(i, ids, runs.gain(self._rows[term]).at(at), within)
        self._time[ids], self._slot[ids], self._at_zero = time, after[0], False
        if exact is not None:
            self._exact_time[ids] = exact

    def _ticks(self, meter: Meter, ticked: Flags, now: Phase, after: Phase) -> Flags:
        term, opens, closes = meter
        assert isinstance(term, Duration | First)
        within, holds = (opens < after[0]) & (after[0] < closes), self._formulas.holds(term.condition, after[1])
        if isinstance(term, Duration):
            return within & holds
        waiting: Flags = within & (ticked | (now[0] == opens))
        return waiting & ~holds & ~self._formulas.holds(term.condition, now[1])

    def _add(self, i: int, ids: Indices, amounts: Amounts, which: Flags) -> None:
        ids, (value, error, exact) = ids[which], amounts.at(which)
        self._values[i, ids] += value
        if self._schedule.comparisons:
            self._errors[i, ids] += error + ROUNDING * np.abs(self._values[i, ids])
            if exact is not None:
                self._exact[i, ids] = (self._exact[i, ids] + exact) % PRIME

    def _raise(self, i: int, ids: Indices, amounts: Amounts) -> None:
        (value, error, exact), best = amounts, self._values[i, ids]
        if self._checks_ties and exact is not None:
            close = np.abs(value - best) <= error + self._errors[i, ids]
            self._torn[ids] |= close & (exact % PRIME != self._exact[i, ids])
            self._exact[i, ids] = np.where(value > best, exact % PRIME, self._exact[i, ids])
        self._values[i, ids], self._errors[i, ids] = np.maximum(best, value), np.maximum(self._errors[i, ids], error)

    def closes(self, quantity: Quantity) -> int:
        """The slot from which on it is known."""
        return max((self._schedule.meters[self._index[term]].closes for term, _ in quantity.terms), default=0)

    def values(self, quantity: Quantity, ids: Indices) -> Floats:
        total = np.full(len(ids), float(quantity.constant))
        for term, coefficient in quantity.terms:
            total += float(coefficient) * self._values[self._index[term], ids]
        return total

    def signs(self, ids: Indices, slots: Indices) -> Signs:
        """A row for each compared quantity, filled in at the instant at which its last window closes."""
        quantities = dict.fromkeys(each.quantity for each in self._schedule.comparisons)
        signs = np.zeros((len(quantities), len(ids)), np.int8)
        for row, quantity in zip(signs, quantities):
            if (due := slots == self.closes(quantity)).any():
                row[due] = self._sign(quantity, ids[due])
        return signs

    def _sign(self, quantity: Quantity, ids: Indices) -> Signs:
        value, exact = self.values(quantity, ids), np.full(len(ids), residue(quantity.constant))
        error = np.full(len(ids), ROUNDING * abs(float(quantity.constant)))
        for term, coefficient in quantity.terms:
            i = self._index[term]
            error += abs(float(coefficient)) * (self._errors[i, ids] + ROUNDING * np.abs(self._values[i, ids]))
            exact = (exact + residue(coefficient) * self._exact[i, ids]) % PRIME
        if np.isinf(error).any():
            raise UnsupportedError(COUNTED_IN_LOOP)
        sign: Signs = (value > error).view(np.int8) - (value < -error).view(np.int8)
        if self._checks_ties:
            self.doubtful[ids] |= (sign == 0) & ((exact != 0) | self._torn[ids])
        return sign
