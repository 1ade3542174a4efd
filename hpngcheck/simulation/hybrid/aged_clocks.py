"""Clocks whose copies draw the rest of their delays afresh, given how long they have run."""

from functools import lru_cache

import numpy as np
from numpy.random import SeedSequence

from hpngcheck.laws.distributions import distribution
from hpngcheck.laws.law import Law
from hpngcheck.net.model import GeneralTransition
from hpngcheck.simulation.arrays import Floats, Indices
from hpngcheck.simulation.hybrid.clocks import Clocks
from hpngcheck.simulation.hybrid.kept_draws import Draws
from hpngcheck.simulation.hybrid.streams import Streams
from hpngcheck.simulation.hybrid.tables import REWOUND, Tables
from hpngcheck.simulation.scouts import NONE, Ageing, Scouts

_DEEPEST = 600.0
"""The cumulative hazard beyond which a survival function nears the end of floating point."""


class _Ages(Draws):
    """Notes when a clock starts with a new delay."""

    ages: dict[int, Floats]
    """By transition, how far its clock has run, and the farthest that it has with this delay."""

    def __call__(self, source: int, runs: Indices, positions: Indices) -> Floats:
        if source in self.ages:
            self.ages[source][:, positions] = 0.0
        return super().__call__(source, runs, positions)


class AgedClocks(Clocks):
    """No two runs share the unknown part of a delay. Scouts see the general clocks first, and then the race."""

    def __init__(self, tables: Tables, seed: SeedSequence, size: int, scouts: Scouts | None = None) -> None:
        nodes, self._scouts = tables.rules.structure.discrete_transitions, scouts
        self._laws = {
            (row, t): node.law
            for row, t in enumerate(tables.clocked)
            if isinstance(node := nodes[t], GeneralTransition)
        }
        self._ages = _Ages(Streams(tables.rules.structure, seed, size))
        self._ages.ages = {t: np.full((2, size), tables.ages[row]) for row, t in self._laws}
        super().__init__(tables, self._ages, size)

    def _speeds(self, row: int) -> Floats:
        """0 where the clock stands."""
        tables, running = self.tables, np.isfinite(self._left[row])
        speeds = tables.speeds.row(tables.paced.index(row), self.mode) if row in tables.paced else 1.0
        return np.where(running, speeds, 0.0)

    @np.errstate(all="ignore")
    def rates(self) -> Floats:
        """For a clock, the mean rate over its next three units of hazard."""
        rates = np.zeros((len(self._laws), len(self.mode)))
        for rate, ((row, t), law) in zip(rates, self._laws.items()):
            speeds = self._speeds(row)
            age, farthest = self._ages.ages[t][:, at := np.flatnonzero(speeds)]
            ahead = np.interp(farthest, *_outlook(law)) - age
            rate[at] = np.where(ahead > 0, 3 * speeds[at] / ahead, 0)
        return np.vstack([rates, self.tables.own_rates[self.mode]])

    @np.errstate(all="ignore")
    def _rates_after(self, runs: Indices, waits: Floats) -> Floats:
        rates = np.zeros((len(self._laws), len(runs)))
        for rate, ((row, t), law) in zip(rates, self._laws.items()):
            speeds, (age, farthest) = self._speeds(row)[runs], self._ages.ages[t][:, runs]
            age = age + speeds * waits
            if (at := np.flatnonzero((speeds > 0) & (age >= farthest))).size:
                rate[at] = speeds[at] * distribution(law).pdf(age[at]) / distribution(law).sf(age[at])
        return np.vstack([rates, self.tables.own_rates[self.mode[runs]]])

    def waits(self) -> tuple[Floats, Floats]:
        fixed, drawn = super().waits()
        if not self._scouts:
            return fixed, drawn
        ages, clocks = self._ages.ages, self._laws.items()
        self._scouts.aim([Ageing(*_table(law)[::-1], ages[t][0].copy(), self._speeds(row)) for (row, t), law in clocks])
        return fixed, np.minimum(drawn, self._scouts.waits)

    def due(self, fixed_limit: Floats, drawn_limit: Floats) -> list[tuple[int, Indices]]:
        events, fixed = super().due(fixed_limit, drawn_limit), self.tables.fixed
        if self._scouts and (runs := np.flatnonzero(drawn_limit >= 0)).size:
            rows, first, waits = np.full(len(self.mode), NONE), self.tables.places + fixed, drawn_limit[runs]
            for event, positions in events[fixed:]:
                rows[positions] = event - first
            own = rows[runs]
            rows = self._scouts.fire(runs, own, self._rates_after(runs, waits), waits)
            due = dict(events)
            for row in np.unique(rows[rows != own]).tolist():
                due[first + row] = np.append(due.get(first + row, runs[:0]), runs[(rows == row) & (own == NONE)])
            events = list(due.items())
        return events

    def _choose(self, first: Indices, positions: Indices) -> Indices:
        if not self._scouts:
            return super()._choose(first, positions)
        return first + self._scouts.choose(positions, self.tables.chances(first))

    def elapse(self, wait: Floats) -> None:
        for row, t in self._laws:
            age, farthest = self._ages.ages[t]
            age += self._speeds(row) * wait
            np.maximum(farthest, age, out=farthest)
        super().elapse(wait)

    def _switch(self, row: int, positions: Indices, actions: Indices) -> None:
        if row in self._whole:
            self._ages.ages[self.tables.clocked[row]][0, positions[actions & REWOUND != 0]] = 0.0
        super()._switch(row, positions, actions)

    def keep(self, positions: Indices) -> None:
        """The copies of a run stand side by side."""
        super().keep(positions)
        copies = np.flatnonzero(positions[1:] == positions[:-1]) + 1
        for (row, t), law in self._laws.items():
            self._ages.ages[t] = self._ages.ages[t].take(positions, axis=1)
            speeds = self._speeds(row)
            at = self._redraw(law, row, self._left[row], copies[speeds[copies] > 0])
            self._left[row, at] /= speeds[at]
            if row in self._paused:
                self._redraw(law, row, self._paused[row], copies[speeds[copies] == 0])

    def _redraw(self, law: Law, row: int, left: Floats, at: Indices) -> Indices:
        """Says which of the delays it has drawn again."""
        ages, farthest = self._ages.ages[self.tables.clocked[row]]
        if not (at := at[np.isfinite(left[at]) & (left[at] > 0)]).size:
            return at
        spent = _hazard(law, farthest[at])
        at, spent = at[spent < _DEEPEST - 50], spent[spent < _DEEPEST - 50]
        delays = delay_at(law, spent + self._ages.generator.standard_exponential(len(at)))
        left[at] = np.maximum(delays - ages[at], np.spacing(ages[at]))
        if row in self._whole:
            self._whole[row][at] = delays
        return at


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
    hazards = np.concatenate(
        [np.geomspace(1e-60, 1e-18, 128)[:-1], np.geomspace(1e-18, 1, 1024), np.linspace(1, _DEEPEST, 4096)[1:]]
    )
    low, high = np.zeros(len(hazards), np.int64), np.full(len(hazards), 1e300).view(np.int64)
    for _ in range(63):
        middle = low + (high - low) // 2
        below = _hazard(law, middle.view(np.float64)) < hazards
        low, high = np.where(below, middle, low), np.where(below, high, middle)
    return hazards, high.view(np.float64)


@lru_cache(maxsize=64)
def _outlook(law: Law) -> tuple[Floats, Floats]:
    """Some ages, and for each the age with three more units of hazard. A short table is quick to search."""
    hazards, delays = _table(law)
    some = np.concatenate([[0], np.geomspace(0.01, _DEEPEST, 48)])
    return np.interp(some, hazards, delays), np.interp(some + 3, hazards, delays)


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
        inside = (lo <= step) & (step <= hi)
        found[open_], low[open_], high[open_] = np.where(inside, step, (lo + hi) / 2), lo, hi
        # Newton's step squares the error.
        settled = inside & (np.abs(excess) < 3e-4 * reached) | (np.abs(found[open_] - x) <= 1e-7 * x)
        if not (open_ := open_[~settled]).size:
            break
    return found
