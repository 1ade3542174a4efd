"""Clocks whose copies draw the rest of their delays afresh, given how long they have run."""

from functools import lru_cache

import numpy as np
from numpy.random import SeedSequence

from hpngcheck.net.distributions import distribution
from hpngcheck.net.laws import Law
from hpngcheck.net.model import GeneralTransition
from hpngcheck.simulation.clocks import Clocks
from hpngcheck.simulation.draws import Draws
from hpngcheck.simulation.tables import Floats, Indices, Tables

_DEEPEST = 600.0
"""The cumulative hazard beyond which a survival function nears the end of floating point."""


class _Ages(Draws):
    """Notes when a clock starts with a new delay."""

    ages: dict[int, Floats]

    def __call__(self, source: int, runs: Indices, positions: Indices) -> Floats:
        if source in self.ages:
            self.ages[source][positions] = 0.0
        return super().__call__(source, runs, positions)


class AgedClocks(Clocks):
    """A delay under `repeatidentical` is part of a run's past, so copies share it."""

    def __init__(self, tables: Tables, seed: SeedSequence, size: int) -> None:
        nodes = tables.rules.structure.discrete_transitions
        self._laws = {
            (row, t): node.law
            for row, t in enumerate(tables.clocked)
            if isinstance(node := nodes[t], GeneralTransition)
            and node.policy != "repeatidentical"
            and row not in tables.paced
        }
        self._ages = _Ages(tables.rules.structure, seed, size)
        self._ages.ages = {t: np.zeros(size) for _, t in self._laws}
        super().__init__(tables, self._ages, size)

    def elapse(self, wait: Floats) -> None:
        for row, t in self._laws:
            self._ages.ages[t] += np.where(np.isfinite(self._left[row]), wait, 0.0)
        super().elapse(wait)

    def keep(self, positions: Indices) -> None:
        """The copies of a run stand side by side."""
        super().keep(positions)
        copies = np.flatnonzero(positions[1:] == positions[:-1]) + 1
        for (row, t), law in self._laws.items():
            ages = self._ages.ages[t] = self._ages.ages[t][positions]
            running = np.isfinite(self._left[row, copies])
            self._redraw(law, self._left[row], ages, copies[running])
            if row in self._paused:
                self._redraw(law, self._paused[row], ages, copies[~running])

    def _redraw(self, law: Law, left: Floats, ages: Floats, at: Indices) -> None:
        if not (at := at[np.isfinite(left[at]) & (left[at] > 0)]).size:
            return
        spent = _hazard(law, ages[at])
        at, spent = at[spent < _DEEPEST - 50], spent[spent < _DEEPEST - 50]
        delays = delay_at(law, spent + self._ages.generator.standard_exponential(len(at)))
        left[at] = np.maximum(delays - ages[at], np.spacing(ages[at]))


@np.errstate(all="ignore")
def _hazard(law: Law, ages: Floats) -> Floats:
    survival = distribution(law).sf(ages)
    hazard: Floats = -np.log(survival)
    if (young := survival > 0.999).any():
        hazard[young] = -np.log1p(-distribution(law).cdf(ages[young]))
    return hazard


@lru_cache(maxsize=64)
def _table(law: Law) -> tuple[Floats, Floats]:
    """Cumulative hazards, and the first delays that reach them. Positive floats are ordered as their bits are."""
    hazards = np.concatenate([np.geomspace(1e-18, 1, 1024), np.linspace(1, _DEEPEST, 4096)[1:]])
    low, high = np.zeros(len(hazards), np.int64), np.full(len(hazards), 1e300).view(np.int64)
    for _ in range(63):
        middle = low + (high - low) // 2
        below = _hazard(law, middle.view(np.float64)) < hazards
        low, high = np.where(below, middle, low), np.where(below, high, middle)
    return hazards, high.view(np.float64)


@np.errstate(all="ignore")
def delay_at(law: Law, hazards: Floats) -> Floats:
    """The delays with these cumulative hazards, by Newton's method within a cell of the table."""
    known, delays = _table(law)
    cell = np.clip(np.searchsorted(known, hazards), 1, len(known) - 1)
    low, high, found = delays[cell - 1], delays[cell], np.interp(hazards, known, delays)
    open_ = np.arange(len(found))
    for _ in range(50):
        x = found[open_]
        reached = _hazard(law, x)
        excess = reached - hazards[open_]
        lo, hi = np.where(excess < 0, x, low[open_]), np.where(excess < 0, high[open_], x)
        step = x - excess * np.exp(-reached) / distribution(law).pdf(x)
        found[open_], low[open_], high[open_] = np.where((lo <= step) & (step <= hi), step, (lo + hi) / 2), lo, hi
        if not (open_ := open_[np.abs(found[open_] - x) > 1e-7 * x]).size:
            break
    return found
