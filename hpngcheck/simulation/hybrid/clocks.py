"""The discrete side of a batch of runs: their modes, and the time left on their clocks."""

from collections.abc import Iterable
from random import Random

import numpy as np

from hpngcheck.net.model import GeneralTransition
from hpngcheck.net.rules import EndlessFiring
from hpngcheck.simulation.arrays import Floats, Indices
from hpngcheck.simulation.hybrid.kept_draws import Draws
from hpngcheck.simulation.hybrid.streams import CONFLICT
from hpngcheck.simulation.hybrid.tables import RAN, RENEWED, REWOUND, RUNS, Tables
from hpngcheck.simulation.rounding import PRIME, Residues


class Clocks:
    """One column for each run. Clocks count down, so a very short delay keeps its digits."""

    def __init__(self, tables: Tables, draws: Draws, size: int) -> None:
        self.tables, self.draws = tables, draws
        nodes = [tables.rules.structure.discrete_transitions[t] for t in tables.clocked]
        self.now: Residues = np.zeros(size, np.int64)
        """The residue of the time."""
        self._ends = np.zeros((tables.fixed, size), np.int64)
        """The residue of the time at which a deterministic clock runs out, or of what is left while it stands."""
        self._arbitrary = Random(0)
        self.ids = np.arange(size)
        """The number that each run had at the start."""
        self._left = np.full((len(nodes), size), np.inf)
        """Infinite while a clock stands."""
        self._paused: dict[int, Floats] = {}
        """What is left on a clock that stands; NaN if it will start afresh."""
        self._whole = {
            row: np.full(size, np.nan)
            for row, node in enumerate(nodes)
            if isinstance(node, GeneralTransition) and node.policy == "repeatidentical"
        }
        for row in np.flatnonzero(tables.ages).tolist():
            delays = draws.aged(tables.clocked[row], self.ids)
            self._paused[row] = np.maximum(delays - tables.ages[row], np.spacing(delays))
            if row in self._whole:
                self._whole[row] = delays
        self._race = np.empty(0)
        self.mode: Indices = np.empty(0, np.intp)
        self.outcome: Indices
        self.enter(np.full(size, tables.start))

    def keep(self, positions: Indices) -> None:
        """Go on with these runs, which may repeat."""
        self.ids, self.mode, self.outcome = self.ids[positions], self.mode[positions], self.outcome[positions]
        self._left = self._left.take(positions, axis=1)
        self.now, self._ends = self.now[positions], self._ends.take(positions, axis=1)
        for rows in (self._paused, self._whole):
            rows.update({row: values.take(positions) for row, values in rows.items()})

    def waits(self) -> tuple[Floats, Floats]:
        """The time until a deterministic transition is due, and until a general one is."""
        fixed = self._left[: self.tables.fixed].min(axis=0, initial=np.inf)
        drawn = self._left[self.tables.fixed :].min(axis=0, initial=np.inf)
        if self.tables.racing:
            with np.errstate(divide="ignore"):
                self._race = self.draws.generator.standard_exponential(len(self.mode))
                self._race /= self.tables.rates.row(-1, self.mode)
            drawn = np.fmin(drawn, self._race)
        return fixed, drawn

    def due(self, fixed_limit: Floats, drawn_limit: Floats) -> list[tuple[int, Indices]]:
        """The events of the clocks with at most so much time left, each with the positions of its runs."""
        tables, count = self.tables, self.tables.fixed
        events = [
            (tables.places + row, (left <= (fixed_limit if row < count else drawn_limit)).nonzero()[0])
            for row, left in enumerate(self._left)
        ]
        if tables.racing and (won := np.flatnonzero(self._race <= drawn_limit)).size:
            sums = tables.rates[self.mode[won]]
            winner = (sums <= self.draws.generator.random(len(won)) * sums[-1]).sum(axis=0)
            events += [(tables.places + len(self._left) + i, won[winner == i]) for i in range(len(sums))]
        return events

    def meet(self, due: Iterable[tuple[int, Indices]], others: Iterable[tuple[Indices, Residues]]) -> Indices:
        """Move `now` to the events of clocks, and to others at the given residues. Gives the positions where they
        are not all at one time."""
        times = list(others)
        for event, positions in due:
            if positions.size:
                row = event - self.tables.places
                fixed = row < len(self._ends)
                times.append((positions, self._ends[row][positions] if fixed else self._anytime(len(positions))))
        positions, residues = (np.concatenate(column) for column in zip(*times))
        self.now, residues = self._anytime(len(self.now)), residues % PRIME
        self.now[positions] = residues
        clashes: Indices = positions[self.now[positions] != residues]
        return clashes

    def _anytime(self, size: int) -> Residues:
        return np.full(size, self._arbitrary.randrange(PRIME), np.int64)

    def elapse(self, wait: Floats) -> None:
        self._left -= wait

    def step(self, events: Iterable[tuple[int, Indices]], time: Floats) -> None:
        """Let the events happen, and everything fire that they set off."""
        tables = self.tables
        nodes = tables.idle.row(0, self.mode)
        for event, positions in events:
            if positions.size:
                nodes[positions] = tables.with_event(nodes[positions], event)
        try:
            self.enter(tables.first_outcomes(nodes))
        except EndlessFiring as error:
            raise error.at(f"{time[nodes == tables.current].min():.12g}") from None

    def enter(self, outcomes: Indices) -> None:
        """Take one of the outcomes of each run's step, given the first."""
        tables = self.tables
        if (torn := tables.in_conflict(outcomes)).size:
            outcomes[torn] = self._choose(outcomes[torn], torn)
        self.outcome = outcomes
        # A clock with a speed of its own is switched in units of its delay, and runs in units of time.
        if tables.paced and self.mode.size:
            self._left[tables.paced] *= tables.speeds[self.mode]
        self.mode = tables.leads_to.row(0, outcomes)
        present = np.flatnonzero(np.bincount(outcomes))
        for row in np.flatnonzero(tables.actions[present].any(axis=1)).tolist():
            actions = tables.actions.row(row, outcomes)
            positions = (actions != 0).nonzero()[0]
            self._switch(row, positions, actions[positions])
        if tables.paced:
            self._left[tables.paced] /= tables.speeds[self.mode]

    def _choose(self, first: Indices, positions: Indices) -> Indices:
        return self.tables.chosen(first, self.draws(CONFLICT, self.ids, positions))

    def _switch(self, row: int, positions: Indices, actions: Indices) -> None:
        ran, runs, renewed = actions & RAN != 0, actions & RUNS != 0, actions & RENEWED != 0
        if fixed := row < self.tables.fixed:
            delay, exact = (
                table.row(row, self.mode[positions]) for table in (self.tables.delays, self.tables.exact_delays)
            )
            if row not in self._paused and (renewed | ~ran).all():
                # The usual case: no deterministic clock keeps any time.
                self._left[row][positions] = np.where(runs, delay, np.inf)
                self._ends[row][positions] = self.now[positions] + exact
                return
        stood = self._paused[row][positions] if row in self._paused else np.nan
        left = np.where(ran, self._left[row][positions], stood)
        if row in self._whole:
            left = np.where(actions & REWOUND, self._whole[row][positions], left)
        left[renewed] = np.nan
        if fixed:
            now = self.now[positions]
            rest = np.where(np.isnan(left), exact, self._ends[row][positions] - now * ran)
            self._ends[row][positions] = rest + now * runs
        if (fresh := (runs & np.isnan(left)).nonzero()[0]).size:
            if fixed:
                left[fresh] = delay[fresh]
            else:
                left[fresh] = self.draws(self.tables.clocked[row], self.ids, positions[fresh])
                if row in self._whole:
                    self._whole[row][positions[fresh]] = left[fresh]
        self._left[row][positions] = np.where(runs, left, np.inf)
        if row not in self._paused and not (runs | np.isnan(left)).all():
            self._paused[row] = np.full(len(self.ids), np.nan)
        if row in self._paused:
            self._paused[row][positions] = left
