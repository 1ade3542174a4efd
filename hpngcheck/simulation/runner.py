"""Follows batches of runs, each until it decides a formula or has counted its firings."""

from collections.abc import Sequence
from fractions import Fraction

import numpy as np
from numpy.random import SeedSequence

from hpngcheck.budget import Budget
from hpngcheck.logic.windows import Schedule
from hpngcheck.simulation.arrays import Flags, Floats
from hpngcheck.simulation.dynamics import Dynamics
from hpngcheck.simulation.monitors import FlatMonitor, Monitor, StateFormulas
from hpngcheck.simulation.nested import NestedMonitor
from hpngcheck.simulation.runs import Given, Runs, Task

_MOST_NESTED, _MOST_DECIDED = 4096, 1 << 17
_ARRAY_STEP = 8


def retain_memory() -> None:
    """Once glibc has seen a block this large freed, it stops handing every array back to the system."""
    np.empty(30 << 20, np.uint8)


class Runner:
    def __init__(self, dynamics: Dynamics, schedule: Schedule, careful: bool = False) -> None:
        self._schedule, self._formulas = schedule, StateFormulas(schedule.root.formula)
        self._decider = dynamics.decider(schedule)
        self.batch_size, self.steps = _MOST_DECIDED, 0
        """`steps` is what the latest batch cost, in steps of the compiled loop."""
        if self._decider is None:
            self._starter = dynamics.starter(Task(schedule.marks, schedule.root.formula, careful=careful))
            self.batch_size = min(self._starter.batch_size, _MOST_NESTED if schedule.nested else _MOST_DECIDED)
        retain_memory()

    def batch(self, seed: SeedSequence, size: int, budget: Budget) -> int | None:
        """How many of `size` runs satisfy the formula; None if the budget ran out first."""
        satisfied = self.verdicts(seed, size, budget)
        return None if satisfied is None else int(satisfied.sum())

    def verdicts(self, seed: SeedSequence, size: int, budget: Budget, given: Given | None = None) -> Flags | None:
        """Of each run. A careful runner can be `given` their first draws."""
        if self._decider:
            satisfied, self.steps = self._decider.verdicts(seed, size, budget, given), self._decider.steps
            return satisfied
        schedule, portions, self.steps = self._schedule, [np.zeros(0, bool)], 0
        for runs in self._starter.portions(seed, size, given) if size else ():
            nested = NestedMonitor(schedule, self._formulas, runs) if schedule.nested else None
            monitor = nested or FlatMonitor(schedule, self._formulas, len(runs.time))
            if (doubtful := follow(runs, monitor, schedule.marks, budget)) is None:
                return None
            satisfied = monitor.verdicts > 0
            for run, replay in runs.replays(doubtful | nested.doubtful if nested else doubtful, budget):
                if (verdict := replay.verdict(schedule)) is None:
                    return None
                satisfied[run] = verdict
            portions.append(satisfied)
            self.steps += _ARRAY_STEP * (nested.observations if nested else len(satisfied))
        return np.concatenate(portions)


def follow(runs: Runs, monitor: Monitor, marks: Sequence[Fraction], budget: Budget) -> Flags | None:
    """Advance each run until the monitor lets it go. Says which are doubtful."""
    size = len(runs.time)
    stops = np.array([float(mark) for mark in marks])
    slot, on_mark, doubtful = np.full(size, -1), np.full(size, marks[0] == 0), np.zeros(size, bool)
    while not budget.spent():
        if (after := slot + 2 * on_mark).max() >= 0:
            signs = runs.signs()
            going = monitor.observe(runs.ids, runs.time, runs.blur(), (slot + on_mark, signs[0]), (after, signs[1]))
            if not going.all():
                doubtful[runs.ids[runs.doubtful]] = True
                if not going.any():
                    monitor.finish()
                    return doubtful
                positions = np.flatnonzero(going)
                runs.keep(positions)
                after = after[positions]
        slot = after
        on_mark = runs.advance(stops.take((slot + 1) >> 1), slot >= 0)
    return None


class Counter:
    def __init__(self, dynamics: Dynamics, transitions: Sequence[str], time: Fraction, careful: bool) -> None:
        self._time, self._starter = time, dynamics.starter(Task([time], counted=transitions, careful=careful))
        self.batch_size = self._starter.batch_size
        retain_memory()

    def batch(self, seed: SeedSequence, size: int, budget: Budget) -> Floats | None:
        """For each of `size` runs, a number whose mean is the expected count. None if the budget ran out."""
        portions = []
        for runs in self._starter.portions(seed, size):
            counts, doubtful = runs.counts().copy(), np.zeros(len(runs.time), bool)
            while self._time:
                if budget.spent():
                    return None
                if (done := runs.advance(float(self._time))).any():
                    counts[runs.ids], doubtful[runs.ids] = runs.counts(), runs.doubtful
                    if done.all():
                        break
                    runs.keep(np.flatnonzero(~done))
            for run, replay in runs.replays(doubtful, budget):
                if (count := replay.count(self._time)) is None:
                    return None
                counts[run] = count
            portions.append(counts)
        return np.concatenate(portions)
