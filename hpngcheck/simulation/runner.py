"""Follows batches of runs, each until its worth is known."""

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
from hpngcheck.simulation.statistics.means import Moments

_MOST_NESTED, _MOST_DECIDED = 4096, 1 << 17
_ARRAY_STEP = 8


def retain_memory() -> None:
    """Once glibc has seen a block this large freed, it stops handing every array back to the system."""
    np.empty(30 << 20, np.uint8)


class Runner:
    """A run is worth the schedule's quantity, or 1 if it has none, where its formula holds; and else 0."""

    def __init__(
        self, dynamics: Dynamics, schedule: Schedule, careful: bool = False, condition: Schedule | None = None
    ) -> None:
        self._schedules = [schedule, condition] if condition else [schedule]
        self._task, self._deciders = Task.of(self._schedules, careful), dynamics.deciders(self._schedules)
        self.batch_size, self.steps = _MOST_DECIDED, 0
        """`steps` is what the latest batch cost, in steps of the compiled loop."""
        if not self._deciders:
            self._starter, nested = dynamics.starter(self._task), any(each.nested for each in self._schedules)
            self.batch_size = min(self._starter.batch_size, _MOST_NESTED if nested else _MOST_DECIDED)
        retain_memory()

    def batch(self, seed: SeedSequence, size: int, budget: Budget) -> Moments | None:
        values = self.values(seed, size, budget)
        return None if values is None else Moments.of(values)

    def values(self, seed: SeedSequence, size: int, budget: Budget, given: Given | None = None) -> Floats | None:
        """Of the runs that meet the condition; None if the budget ran out. Careful runs can be `given` first draws."""
        rows = (self._decided if self._deciders else self._observed)(seed, size, budget, given)
        return None if rows is None else rows[0][rows[1] > 0] if len(rows) > 1 else rows[0]

    def _decided(self, seed: SeedSequence, size: int, budget: Budget, given: Given | None) -> list[Floats] | None:
        rows, self.steps = [], 0
        for decider in self._deciders:
            if (values := decider.values(seed, size, budget, given)) is None:
                return None
            rows.append(values)
            self.steps += decider.steps
        return rows

    def _observed(self, seed: SeedSequence, size: int, budget: Budget, given: Given | None) -> list[Floats] | None:
        rows, self.steps = [[np.zeros(0)] for _ in self._schedules], 0
        for runs in self._starter.portions(seed, size, given) if size else ():
            observers = [Observer(schedule, self._task, runs) for schedule in self._schedules]
            if (doubtful := follow(runs, observers, self._task.marks, budget)) is None:
                return None
            found, unsure = zip(*(observer.finish() for observer in observers))
            doubtful = reduce(np.logical_or, unsure, doubtful)
            for schedule, values, portions in zip(self._schedules, found, rows):
                for run, replay in runs.replays(doubtful, budget):
                    if (value := replay.value(schedule)) is None:
                        return None
                    values[run] = value
                portions.append(values)
            self.steps += _ARRAY_STEP * sum(observer.work for observer in observers)
        return list(map(np.concatenate, rows))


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
