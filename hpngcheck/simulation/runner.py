"""Follows batches of runs, each until it decides a formula or has counted its firings."""

from collections.abc import Sequence
from fractions import Fraction
from functools import reduce

import numpy as np
from numpy.random import SeedSequence

from hpngcheck.budget import Budget
from hpngcheck.logic.windows import Schedule
from hpngcheck.simulation.arrays import Flags, Floats
from hpngcheck.simulation.dynamics import Dynamics
from hpngcheck.simulation.observers import Observer
from hpngcheck.simulation.runs import Given, Runs, Task

_MOST_NESTED, _MOST_DECIDED = 4096, 1 << 17
_ARRAY_STEP = 8


def retain_memory() -> None:
    """Once glibc has seen a block this large freed, it stops handing every array back to the system."""
    np.empty(30 << 20, np.uint8)


class Runner:
    def __init__(self, dynamics: Dynamics, schedule: Schedule, careful: bool = False) -> None:
        self._schedule, self._task = schedule, Task.of([schedule], careful)
        self._decider = dynamics.decider(schedule)
        self.batch_size, self.steps = _MOST_DECIDED, 0
        """`steps` is what the latest batch cost, in steps of the compiled loop."""
        if self._decider is None:
            self._starter = dynamics.starter(self._task)
            self.batch_size = min(self._starter.batch_size, _MOST_NESTED if schedule.nested else _MOST_DECIDED)
        retain_memory()

    def batch(self, seed: SeedSequence, size: int, budget: Budget) -> int | None:
        """How many of `size` runs satisfy the formula; None if the budget ran out first."""
        satisfied = self.verdicts(seed, size, budget)
        return None if satisfied is None else int(satisfied.sum())

    def verdicts(self, seed: SeedSequence, size: int, budget: Budget, given: Given | None = None) -> Flags | None:
        """Of each run, under a schedule without a quantity."""
        values = self.values(seed, size, budget, given)
        return None if values is None else values > 0

    def values(self, seed: SeedSequence, size: int, budget: Budget, given: Given | None = None) -> Floats | None:
        """Of each run: the quantity, or 1 if there is none, where the formula holds; and else 0. A careful runner can
        be `given` their first draws."""
        if self._decider:
            values, self.steps = self._decider.values(seed, size, budget, given), self._decider.steps
            return values
        schedule, portions, self.steps = self._schedule, [np.zeros(0)], 0
        for runs in self._starter.portions(seed, size, given) if size else ():
            observer = Observer(schedule, self._task, runs)
            if (doubtful := follow(runs, [observer], self._task.marks, budget)) is None:
                return None
            found, unsure = observer.finish()
            for run, replay in runs.replays(doubtful | unsure, budget):
                if (value := replay.value(schedule)) is None:
                    return None
                found[run] = value
            portions.append(found)
            self.steps += _ARRAY_STEP * observer.work
        return np.concatenate(portions)


def follow(runs: Runs, observers: Sequence[Observer], marks: Sequence[Fraction], budget: Budget) -> Flags | None:
    """Advance each run until all observers let it go. Says which are doubtful."""
    size = len(runs.time)
    stops = np.array([float(mark) for mark in marks])
    slot, on_mark, doubtful = np.full(size, -1), np.full(size, marks[0] == 0), np.zeros(size, bool)
    while not budget.spent():
        if (after := slot + 2 * on_mark).max() >= 0:
            signs = runs.signs()
            going = reduce(np.logical_or, [each.observe((slot + on_mark, after), signs) for each in observers])
            if not going.all():
                doubtful[runs.ids[runs.doubtful]] = True
                if not going.any():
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
