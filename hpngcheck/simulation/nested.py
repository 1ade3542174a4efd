"""The monitor for nested formulas: the sets of times of `logic.signals`, for all runs of a batch at once."""

import math
from collections.abc import Sequence
from fractions import Fraction
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from hpngcheck.logic.formula import Until, subformulas
from hpngcheck.logic.signals import AFTER, BEFORE, SOON
from hpngcheck.logic.windows import Part, Schedule
from hpngcheck.simulation.arrays import Flags, Floats, Indices, Signs
from hpngcheck.simulation.monitors import Phase, StateFormulas
from hpngcheck.simulation.rounding import PRIME, ROUNDING, Residues, TooClose, residue
from hpngcheck.simulation.runs import Runs


class Cuts(NamedTuple):
    run: Indices
    time: Floats
    side: Indices
    exact: Residues

    def at(self, which: Indices | Flags | slice) -> "Cuts":
        if not isinstance(which, slice) and which.dtype == bool:
            which = np.flatnonzero(which)  # much faster than a mask on each column
        return Cuts(self.run[which], self.time[which], self.side[which], self.exact[which])

    def earlier(self, amount: Fraction) -> "Cuts":
        return self._replace(time=self.time - float(amount), exact=(self.exact - residue(amount)) % PRIME)


Times = tuple[Cuts, Cuts]
"""The starts and the ends of intervals."""


def _cuts(runs: Indices, time: Fraction, side: int) -> Cuts:
    return Cuts(runs, *(np.full(len(runs), value) for value in (float(time), side, residue(time))))


def _joined(parts: Sequence[Cuts]) -> Cuts:
    return Cuts(*(np.concatenate(column) for column in zip(*parts)))


class NestedMonitor:
    """Notes when state formulas change. It judges after 4, 8, 16, ... events, so that judging costs no more than
    twice the last time, and a run goes on at most twice as long as it had to.

    Where the runs have no residues, no window may be shorter than rounding.
    """

    def __init__(self, schedule: Schedule, formulas: StateFormulas, runs: Runs) -> None:
        self._schedule, self._formulas, size = schedule, formulas, len(runs.time)
        self._batch, self._checks_ties = runs, runs.residues() is not None
        self._exact, self.doubtful = np.zeros(size, np.int64), np.zeros(size, bool)
        untils = [part for part in subformulas(schedule.root.formula) if isinstance(part, Until)]
        ends = sorted({Fraction(0), *(end for until in untils for end in (until.start, until.end))})
        self._finest = float(min((late - early for early, late in pairwise(ends)), default=math.inf))
        self.verdicts: Signs = np.zeros(size, np.int8)
        self._truth = np.zeros((len(schedule.states), size), bool)
        self._changes = {part.number: [_cuts(np.arange(0), Fraction(0), BEFORE)] for part in schedule.states}
        self._time, self._blur, self._slot = np.zeros(size), np.zeros(size), np.full(size, -1)
        self._steps = self.observations = 0
        self._runs = np.arange(size)

    def observe(self, ids: Indices, time: Floats, blur: Floats, now: Phase, after: Phase) -> Flags:
        self._time[ids], self._slot[ids] = time, after[0]
        self._blur[ids] = blur + 16 * ROUNDING * float(self._schedule.marks[-1])
        if (residues := self._batch.residues()) is not None:
            self._exact[self._batch.ids] = residues
        elif self._finest <= 2 * self._blur[ids].max():
            raise TooClose.without("here it is a window that is too short beside the horizon")
        for part, truth in zip(self._schedule.states, self._truth):
            opens, closes = (self._schedule.slot[end] for end in part.span)
            for (slot, signs), side in ((now, BEFORE), (after, AFTER)):
                holds = (opens <= slot) & (slot <= closes) & self._formulas.holds(part.formula, signs)
                if (changed := holds != truth[ids]).any():
                    self._changes[part.number].append(self._present(ids[changed], side))
                    truth[ids] = holds
        self._steps, self.observations = self._steps + 1, self.observations + len(ids)
        if self._steps >= 4 and self._steps.bit_count() == 1:
            self.finish()
        return (self.verdicts[ids] == 0) & (after[0] < 2 * len(self._schedule.marks) - 1)  # type: ignore[no-any-return]

    def _present(self, runs: Indices, side: int) -> Cuts:
        return Cuts(runs, self._time[runs], np.full(len(runs), side), self._exact[runs])

    def finish(self) -> None:
        """Judge the undecided runs on what is known of them."""
        self._runs = np.flatnonzero(self.verdicts == 0)
        for parts in self._changes.values():
            changes = _joined(parts)
            parts[:] = [changes.at(self.verdicts[changes.run] == 0)]
        verdicts = np.full(len(self.verdicts), -1, np.int8)
        verdicts[self._times(self._schedule.root, hopeful=True)[0].run] = 0
        verdicts[self._times(self._schedule.root, hopeful=False)[0].run] = 1
        self.verdicts[self._runs] = verdicts[self._runs]

    def _times(self, part: Part, hopeful: bool) -> Times:
        runs = self._runs if part.span[0] <= part.span[1] else self._runs[:0]
        whole = _cuts(runs, part.span[0], BEFORE), _cuts(runs, part.span[1], AFTER)
        if not runs.size:
            return whole
        if part.kind == "state":
            return self._state(part, hopeful, whole)
        if part.kind == "not":
            return self._cover([whole, self._times(part.operands[0], not hopeful)[::-1]], 1)
        operands = [self._times(operand, hopeful) for operand in part.operands]
        if isinstance(part.formula, Until):
            return self._until(operands[0], operands[1], part.formula.start, part.formula.end, whole)
        return self._cover(operands, len(operands) if part.kind == "and" else 1)

    def _state(self, part: Part, hopeful: bool, whole: Times) -> Times:
        runs, (opens, closes) = self._runs, (self._schedule.slot[end] for end in part.span)
        slot, truth = self._slot[runs], self._truth[self._schedule.states.index(part), runs]
        seen = self._present(runs, SOON).at((opens < slot) & (slot < closes) & (truth != hopeful))
        parts = [self._changes[part.number][0], seen]
        if hopeful:
            parts += whole[0].at(slot < opens), whole[1].at(slot < closes)
        cuts = _joined(parts)
        cuts = cuts.at(np.argsort(cuts.run, kind="stable"))
        return cuts.at(slice(0, None, 2)), cuts.at(slice(1, None, 2))

    def _until(self, hold: Times, goal: Times, start: Fraction, end: Fraction, whole: Times) -> Times:
        spells = self._cover([hold, goal], 1)[0]
        spell_ranks, goal_ranks = self._ranks([spells, goal[0]])[0]
        opening = spells.at(np.searchsorted(spell_ranks, goal_ranks, side="right") - 1).earlier(start)
        lead = goal[0].earlier(end)
        later = np.greater(*self._ranks([opening, lead])[0])
        starts = Cuts(lead.run, *(np.where(later, one, other) for one, other in zip(opening[1:], lead[1:])))
        needed = [whole, self._cover([(starts, goal[1].earlier(start))], 1)]
        if start:
            ends = hold[1]._replace(side=np.maximum(hold[1].side, AFTER)).earlier(start)
            lasting = np.less(*self._ranks([hold[0], ends])[0])
            needed.append((hold[0].at(lasting), ends.at(lasting)))
        return self._cover(needed, len(needed))

    def _ranks(self, parts: Sequence[Cuts]) -> tuple[list[Indices], Cuts]:
        """Whole numbers in the order of the cuts, equal where their times differ only by rounding. Also one cut for
        each three ranks."""
        cuts = _joined(parts)
        # Complex numbers sort by their real part first, and a stable sort merges the parts that are in order.
        order = np.argsort(cuts.run + 1j * cuts.time, kind="stable")
        line = cuts.at(order)
        new = np.ones(len(order), bool)
        new[1:] = (line.run[1:] != line.run[:-1]) | (line.time[1:] - line.time[:-1] > self._blur[line.run[1:]])
        if self._checks_ties:
            self.doubtful[line.run[1:][~new[1:] & (line.exact[1:] != line.exact[:-1])]] = True
        ranks = np.empty(len(order), np.intp)
        ranks[order] = 3 * (np.cumsum(new) - 1) + line.side
        return np.split(ranks, np.cumsum([len(part.run) for part in parts[:-1]])), line.at(new)

    def _cover(self, sets: Sequence[Times], least: int) -> Times:
        """The times in at least so many of the intervals. A reversed interval counts as minus one."""
        (starts, ends), points = self._ranks([_joined([s for s, _ in sets]), _joined([e for _, e in sets])])
        size = 3 * len(points.run)
        depth = np.cumsum(np.bincount(starts, minlength=size) - np.bincount(ends, minlength=size))
        edges = np.flatnonzero(np.diff(depth >= least, prepend=False))
        cuts = points.at(edges // 3)._replace(side=edges % 3)
        return cuts.at(slice(0, None, 2)), cuts.at(slice(1, None, 2))
