"""One replication of multilevel splitting: weighted runs, copied as their importance rises and thinned as it falls.

A run is replaced by a random number of copies whose weights add up to its own on average, so the weight that
satisfies the formula is an unbiased estimate, whatever the importance. This is the weighted ensemble of Huber and Kim
(Biophysical Journal 70, 1996), which unlike fixed stages compares runs that have equally far to go.
"""

from collections.abc import Callable
from typing import NamedTuple, Protocol

import numpy as np
from numpy.random import Generator, SeedSequence

from hpngcheck.budget import Budget
from hpngcheck.errors import EvolutionError
from hpngcheck.logic.windows import Schedule
from hpngcheck.simulation.monitors import FlatMonitor
from hpngcheck.simulation.rounding import RESOLUTION
from hpngcheck.simulation.runner import STALL, retain_memory
from hpngcheck.simulation.runs import Signs
from hpngcheck.simulation.tables import Flags, Floats, Indices

_WINDOW = 2.0
"""A run is left alone while its weight is within this factor of what it should be."""
_OFFSET = 0.381966
"""Keeps the pauses off round times, where transitions may be due."""
_EARLY, _GROWTH = 70, 0.08
"""The number of early pauses, and how much later each is than the one before."""


class Copyable(Protocol):
    """A batch of runs in which `keep` gives the copies of a run independent futures."""

    time: Floats

    def signs(self) -> tuple[Signs, Signs]: ...
    def advance(self, stop: Floats | float, watched: Flags | None = None) -> Flags: ...
    def blur(self) -> Floats: ...
    def keep(self, positions: Indices) -> None: ...


class Subject(Protocol):
    """A net of either kind, with a formula and an importance."""

    schedule: Schedule
    batch_size: int
    continuous: bool
    """Whether the importance can change between two firings."""

    def start(self, seed: SeedSequence, size: int) -> tuple[Copyable, FlatMonitor, Callable[[Indices], Floats]]:
        """Fresh runs, their monitor, and what tells the present importance of those at some positions."""
        ...


class Design(NamedTuple):
    size: int
    """About so many runs are alive at any time."""
    pauses: int = 0
    """How often runs are compared between their events."""
    early: bool = False
    """Whether further pauses come near the start, for an event that happens soon or never."""
    floor: float = 0.0
    """Runs that are rarer than this get no further copies."""
    levels: tuple[float, ...] | None = None
    """None makes each value of the importance a level. Without any, runs are plain."""


def replicate(subject: Subject, design: Design, seed: SeedSequence, budget: Budget) -> float | None:
    """The weight of the runs that satisfy the formula; None if the budget ran out first."""
    retain_memory()
    own, theirs = (SeedSequence(seed.entropy, spawn_key=(*seed.spawn_key, part)) for part in range(2))
    generator, marks = np.random.default_rng(own), np.array([float(mark) for mark in subject.schedule.marks])
    runs, monitor, importance = subject.start(theirs, design.size)
    weights, satisfied = np.full(design.size, 1 / design.size), 0.0
    slot, on_mark = np.full(design.size, -1), np.full(design.size, marks[0] == 0)
    steps, checkpoint, values = 0, np.full(design.size, -1.0), np.full(design.size, -np.inf)
    pauses = np.append(marks[-1] * _pauses(design), np.inf)
    while not budget.spent():
        after, signs = slot + 2 * on_mark, runs.signs()
        monitor.verdicts = np.zeros(len(weights), np.int8)
        phases = (slot + on_mark, signs[0]), (after, signs[1])
        going = np.flatnonzero(monitor.observe(np.arange(len(weights)), runs.time, runs.blur(), *phases))
        satisfied += float(weights[monitor.verdicts > 0].sum())
        weights = weights[going]
        if going.size and design.levels != ():
            # Without a value, as when a token has left its place, a run may be about to succeed: it keeps its last.
            values = np.where(np.isnan(present := importance(going)), values[going], present)
            ranks = np.searchsorted(design.levels, values, side="right").astype(float) if design.levels else values
            chosen, weights = resample(ranks, weights, design.size, max(design.floor, satisfied / 20), generator)
            going, values, monitor.known = going[chosen], values[chosen], monitor.known.take(chosen, axis=1)
        if not going.size:
            return satisfied
        runs.keep(going)
        slot, checkpoint = after[going], checkpoint[going]
        mark = stop = marks.take((slot + 1) >> 1)
        if design.pauses:
            stop = np.minimum(mark, pauses.take(np.searchsorted(pauses, runs.time * (1 + 1e-9), side="right")))
        on_mark = runs.advance(stop, slot >= 0) & (stop == mark)
        if (steps := steps + 1) % STALL == 0:
            if (stalled := runs.time - checkpoint <= RESOLUTION * runs.time).any():
                raise EvolutionError(f"endless firing or switching in zero time at time {runs.time[stalled][0]:.12g}")
            checkpoint = runs.time.copy()
    return None


def _pauses(design: Design) -> Floats:
    """As parts of the horizon."""
    even = (np.arange(design.pauses) + _OFFSET) / max(1, design.pauses)
    if not design.early:
        return even
    joint = even[round(1 / _GROWTH)]
    return np.concatenate([joint * (1 + _GROWTH) ** np.arange(-_EARLY, 0.0), even[even >= joint]])


def resample(values: Floats, weights: Floats, size: int, floor: float, generator: Generator) -> tuple[Indices, Floats]:
    """The positions of about `size` copies, and their weights.

    A copy's weight is in proportion to the chance of its level or a higher one, so each decade gets equal effort.
    """
    order = np.argsort(-values, kind="stable")
    values, weights = values[order], weights[order]
    last = np.flatnonzero(np.append(values[1:] != values[:-1], True))
    tail = np.repeat(np.cumsum(weights)[last], np.diff(last, prepend=-1))
    wanted = weights / np.maximum(tail, max(floor, 1e-280))
    wanted *= size / wanted.sum()
    # Runs that cannot matter any more are not worth a full batch.
    wanted *= tail[-1] / max(tail[-1], floor)
    wanted[(wanted > 1 / _WINDOW) & (wanted < _WINDOW)] = 1.0
    copies = np.diff(np.floor(np.cumsum(wanted) + generator.random()), prepend=0).astype(np.intp)
    chosen = np.repeat(np.arange(len(order)), copies)
    return order[chosen], weights[chosen] / wanted[chosen]
