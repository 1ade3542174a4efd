"""Runs that remember which random delays ended, and when, up to the moment that settles their worth."""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np
from numpy.random import SeedSequence

from hpngcheck.budget import Budget
from hpngcheck.logic.quantities import Count
from hpngcheck.logic.windows import Schedule
from hpngcheck.rationals import ZERO
from hpngcheck.simulation.arrays import Flags, Floats, Indices, Signs
from hpngcheck.simulation.dynamics import Dynamics
from hpngcheck.simulation.observers import Observer
from hpngcheck.simulation.runner import follow
from hpngcheck.simulation.runs import Given, Runs, Task


class Chronicle(NamedTuple):
    value: float
    firings: list[tuple[float, str]]
    end: float


class _Scribe(Observer):
    def __init__(self, schedule: Schedule, task: Task, runs: Runs, rows: dict[str, int]) -> None:
        super().__init__(schedule, task, runs)
        self._rows, self.ends = rows, np.zeros(len(runs.time))
        self.entries = list[tuple[str, Indices, Floats]]()

    def observe(self, slots: tuple[Indices, Indices], signs: tuple[Signs, Signs]) -> Flags:
        runs = self._runs
        self.ends[runs.ids] = runs.time
        for name, row in self._rows.items():
            at = np.arange(len(runs.ids)).repeat(np.rint(runs.gain(row).value).astype(int))
            self.entries.append((name, runs.ids[at], runs.time[at]))
        return super().observe(slots, signs)


class Chronicler:
    """It notes the firings of `transitions`. Near ties are left as rounding decides them."""

    def __init__(self, dynamics: Dynamics, schedule: Schedule, transitions: Sequence[str]) -> None:
        task, counts = Task.of([schedule], careful=True), [Count(ZERO, ZERO, (name,)) for name in transitions]
        terms = list(dict.fromkeys([*task.terms, *counts]))
        self._schedule, self._task = schedule, task._replace(marks=sorted({ZERO, *task.marks}), terms=terms)
        self._rows = {name: terms.index(count) for name, count in zip(transitions, counts)}
        self._starter = dynamics.starter(self._task)

    def unusual(
        self, base: float, seed: SeedSequence, size: int, given: Given, budget: Budget
    ) -> Iterator[tuple[int, Chronicle]]:
        """By their numbers, those of `size` runs whose value is not `base`. Raises BudgetSpentError."""
        first = 0
        for runs in self._starter.portions(seed, size, given) if size else ():
            scribe = _Scribe(self._schedule, self._task, runs, self._rows)
            follow(runs, [scribe], self._task.marks, budget)
            budget.check()
            values, firings = scribe.finish()[0], defaultdict(list)
            differs = ~np.isclose(values, base, rtol=1e-12, atol=0)
            for name, ids, times in scribe.entries:
                for run, time in zip(ids[differs[ids]].tolist(), times[differs[ids]].tolist()):
                    firings[run].append((time, name))
            for run in np.flatnonzero(differs).tolist():
                yield first + run, Chronicle(float(values[run]), firings[run], float(scribe.ends[run]))
            first += len(values)
