"""A batch of runs of a net with rate functions. Each call takes every run to its own next event."""

from collections.abc import Iterable, Iterator, Sequence
from itertools import chain
from typing import Any

import numpy as np
from numpy.typing import NDArray

from hpngcheck.budget import Budget
from hpngcheck.logic.quantities import Greatest
from hpngcheck.net.model import DeterministicTransition
from hpngcheck.net.rules import EndlessFiring
from hpngcheck.simulation.arrays import Flags, Floats, Indices, Signs
from hpngcheck.simulation.equations.ode import SUM_ERROR
from hpngcheck.simulation.hybrid.clocks import Clocks
from hpngcheck.simulation.hybrid.gauges import Gauges
from hpngcheck.simulation.hybrid.jump_tables import Leap
from hpngcheck.simulation.hybrid.motion import Lines, Motion
from hpngcheck.simulation.hybrid.nonlinear_rules import NonlinearRules
from hpngcheck.simulation.hybrid.regimes import Regime
from hpngcheck.simulation.hybrid.replay import Replay
from hpngcheck.simulation.hybrid.runs import HybridRuns
from hpngcheck.simulation.hybrid.term_tables import TermTables
from hpngcheck.simulation.rounding import ROUNDING, Marks, TooClose, grain, nearly_round
from hpngcheck.simulation.runs import Amounts

TIE = 1e-12
"""Times or levels that differ by less than this part of their size are the same."""

_LONGEST_LAG = 1e-9
_GLANCE, _GLANCES = 1e-10, 3
"""The length, as a part of the horizon, and the number of the steps that tell whether a gauge stays at rest."""


class NonlinearRuns(HybridRuns):
    """As in `LinearRuns`, a level that reaches a threshold is set to it, and its side is part of the mode."""

    def __init__(self, clocks: Clocks, gauges: Gauges, marks: Marks, terms: TermTables) -> None:
        super().__init__(clocks, gauges, marks, terms)
        assert isinstance(clocks.tables.rules, NonlinearRules)
        self._rules = clocks.tables.rules
        self._horizon = float(marks.times[-1]) or 1.0
        size, self._places = len(clocks.ids), clocks.tables.places
        self._step = np.full(size, self._horizon)
        self._told = np.full((len(gauges.gauges), size), np.nan)
        """The sign of a gauge where the last step knows better than its value: just crossed, or creeping."""
        self._signs: tuple[Signs, Signs] | None = None
        self._groups: list[tuple[Regime, Indices]] | None = None
        structure = self._structure
        delays = [node.delay for node in structure.discrete_transitions if isinstance(node, DeterministicTransition)]
        delays += {length for calendar in structure.calendars for length in calendar.lengths}
        fixed = [*marks.times, *(delay for delay in delays if delay < 2 * self._horizon)]
        self._tick = np.full(size, float(grain(fixed)))
        """The finest step between timers: that of the fixed times, or the shortest wait for a drawn delay."""
        self._odd = any(map(nearly_round, chain(fixed, *structure.thresholds, (bound for _, bound in gauges.gauges))))
        """Whether a tie between a level and a timer may be no more than a near miss."""
        self._inexact = np.zeros(size, bool)
        """A run is inexact once a level has had an event, since the residue of that time is unknown."""
        self._gains = np.zeros((len(terms.terms), size))
        self._latest = clocks.mode, np.zeros(size)
        """The modes of the latest step, and its length."""
        self._land()

    def keep(self, positions: Indices) -> None:
        super().keep(positions)
        self._inexact, self._tick, self._step = self._inexact[positions], self._tick[positions], self._step[positions]
        self._told, self._groups = self._told.take(positions, axis=1), None
        if self._signs:
            self._signs = self._signs[0].take(positions, axis=1), self._signs[1].take(positions, axis=1)

    def residues(self) -> None:
        return None

    def replays(self, doubtful: Flags, budget: Budget) -> Iterator[tuple[int, Replay]]:
        if doubtful.sum() > 1:  # one may be an accident
            raise TooClose.without("a net with a rateFunction cannot be run in exact arithmetic")
        return iter(())

    def present(self, row: int) -> Amounts:
        weights, offset = self._terms.sums.weights[row], self._terms.sums.read(self.clocks.mode)[0][row]
        return Amounts(weights @ self.levels + offset, SUM_ERROR * (np.abs(weights) @ self.levels + np.abs(offset)))

    def _gain(self, row: int) -> Amounts:
        (modes, wait), highest = self._latest, isinstance(self._terms.terms[row], Greatest)
        tokens, fluid = self._terms.sums.read(modes)[0][row] * (1 if highest else wait), self._gains[row]
        return Amounts(fluid + tokens, SUM_ERROR * (np.abs(fluid) + np.abs(tokens)))

    def blur(self) -> Floats:
        return self._blur(self.time)

    def _blur(self, time: Floats) -> Floats:
        return (TIE + ROUNDING * (self._steps - 1)) * time

    def _motions(self) -> Iterator[tuple[Regime, Motion, Indices, tuple[Floats, Floats, Floats]]]:
        """The runs in each regime, with their times, levels and tokens."""
        regimes = self._rules.regimes
        if self._groups is None:
            found: dict[Regime, list[Indices]] = {}
            for runs in _classes(self.clocks.mode):
                mode = self.clocks.tables.modes[self.clocks.mode[runs[0]]]
                for regime, at in regimes.split(mode.marking, mode.zones, self.time[runs], self.levels.take(runs, 1)):
                    found.setdefault(regime, []).append(runs[at])
            self._groups = [(regime, np.sort(np.concatenate(parts))) for regime, parts in found.items()]
        counted = regimes.functions.counted
        tokens = self.clocks.tables.markings(self.clocks.mode)[counted] if counted else np.empty((0, len(self.time)))
        for regime, runs in self._groups:
            state = self.time[runs], self.levels.take(runs, axis=1), tokens.take(runs, axis=1)
            yield regime, Motion(regimes.functions, regime, self._horizon), runs, state

    @np.errstate(all="ignore")
    def signs(self) -> tuple[Signs, Signs]:
        weights, drifts = self._gauges.weights, np.zeros_like(self.levels)
        for _, motion, runs, state in self._motions() if weights.any() else ():
            drifts[:, runs] = np.nan_to_num(motion.drifts(*state), posinf=0, neginf=0)
        offsets = self._gauges.read(self.clocks.mode)[0]
        value, slope = weights @ self.levels + offsets, weights @ drifts
        error = TIE * (np.abs(weights) @ self.levels) + np.abs(slope) * self.blur()
        now = np.where(np.isnan(self._told), np.sign(value) * (np.abs(value) > error), self._told).astype(np.int8)
        if self._odd:
            unexplained = (now == 0) & np.isnan(self._told) & (error > 0)
            self.doubtful |= unexplained[~np.array(self._gauges.silent, bool)].any(axis=0)
        after = np.where(now, now, self._headings(drifts))
        if (resting := np.flatnonzero(((after == 0) & np.any(weights, axis=1, keepdims=True)).any(axis=0))).size:
            for at in _classes(self.clocks.mode[resting]):
                self._glance(resting[at], drifts[:, resting[at]], after)
        self._signs = now, after
        return self._signs

    def _headings(self, drifts: Floats) -> Signs:
        slope, noise = self._gauges.weights @ drifts, TIE * (np.abs(self._gauges.weights) @ np.abs(drifts))
        return np.asarray((slope > noise).view(np.int8) - (slope < -noise).view(np.int8))

    def _glance(self, runs: Indices, drifts: Floats, after: Signs) -> None:
        """Fill in `after` for gauges that leave zero with no speed, as under a rate of `time^2`."""
        mode, regimes = self.clocks.tables.modes[self.clocks.mode[runs[0]]], self._rules.regimes
        time, levels, step = self.time[runs], self.levels[:, runs], _GLANCE * self._horizon
        tokens = np.array([mode.marking[p] for p in regimes.functions.counted], float)[:, None]
        for _ in range(_GLANCES):
            time, levels = time + step, levels + step * drifts
            for regime, at in regimes.split(mode.marking, mode.zones, time, levels):
                drifts[:, at] = Motion(regimes.functions, regime, self._horizon).drifts(time[at], levels[:, at], tokens)
            after[:, runs] = np.where(after[:, runs], after[:, runs], self._headings(drifts))

    @np.errstate(all="ignore")
    def _advance(self, stop: Floats | float, watched: Flags | None) -> Flags:
        clocks, places, size = self.clocks, self._places, len(self.time)
        offsets, sides = self._gauges.read(clocks.mode)[0], np.zeros(self._told.shape)
        resting = np.zeros(sides.shape, bool)
        if self._signs and watched is not None:
            sides, resting = np.where(watched, self._signs[1], 0.0), watched & (self._signs[1] == 0)
        to_stop = stop - self.time
        fixed, drawn = clocks.waits()
        span = np.maximum(np.minimum(np.minimum(fixed, to_stop), drawn), 0)

        arrived, self._gains = np.zeros(size, bool), np.zeros((len(self._terms.terms), size))
        wait, lag, moves = np.zeros(size), np.zeros(size), np.zeros((places, size), np.intp)
        for regime, motion, runs, state in self._motions():
            lines = self._lines(regime, state[1], offsets[:, runs], sides[:, runs], resting[:, runs])
            # A level that this regime takes off a threshold must change its zone first.
            wait[runs], levels = self._move(motion, runs, state, lines, span[runs] * (not any(regime.headings)))
            then = state[0] + wait[runs]
            rows = slice(2 * places, 2 * places + len(sides))
            unmoved = (lines.gaps(state[1])[rows] == 0) & (lines.gaps(levels)[rows] == 0) & (lines.sides[rows] != 0)
            met, creeping, lag[runs] = self._met(regime, lines, then, levels, motion.drifts(then, levels, state[2]))
            arrived[runs] = met.any(axis=0)
            down, up = met[:places], met[places : 2 * places]
            levels = np.clip(levels, regime.floors, regime.ceilings)
            self.levels[:, runs] = np.where(down, regime.floors, np.where(up, regime.ceilings, levels))
            moves[:, runs] = up.view(np.int8) - down.view(np.int8)
            kept = creeping[rows] | unmoved
            self._told[:, runs] = np.where(met[rows], 0, np.where(kept, lines.sides[rows], np.nan))

        # A delay that has just been drawn coincides with no other timer.
        then, random = self.time + wait, (drawn <= wait) & (drawn < np.minimum(fixed, to_stop))
        limit = np.where(random, -np.inf, wait + lag + self._blur(then))
        events, on_stop = clocks.due(limit, np.where(random, drawn, -np.inf)), to_stop <= limit
        self._compare(clocks.meet(events, [self._marks.reached(stop, on_stop)]), limit - wait)
        self._inexact |= wait < span
        self._tick = np.where(random, np.minimum(self._tick, drawn), self._tick)
        timer = np.minimum(fixed, to_stop)
        self.doubtful |= (np.abs(drawn - timer) <= self._blur(then)) & (span <= wait) | self._odd & arrived & (
            timer <= limit
        )
        self.time = np.where(on_stop, stop, then)
        self._signs, self._groups, self._latest = None, None, (clocks.mode, wait)
        clocks.elapse(wait)
        self._enter(moves, events)
        return on_stop

    def _compare(self, clashes: Indices, window: Floats) -> None:
        """Timers that levels have started may coincide although their residues differ, unless delays are that fine."""
        self.doubtful[clashes[~self._inexact[clashes] | (self._tick[clashes] <= window[clashes])]] = True

    def _lines(self, regime: Regime, levels: Floats, offsets: Floats, sides: Floats, resting: Flags) -> Lines:
        """Each level's floor and ceiling, each gauge, and two lines close around a gauge that rests on zero."""
        weights, own, ones = self._gauges.weights, np.eye(self._places), np.ones(levels.shape[1])
        between, closed = regime.floors < regime.ceilings, np.isfinite(regime.ceilings)
        value, width = weights @ levels, 4 * TIE * (np.abs(weights) @ levels)
        ceilings = np.where(closed, regime.ceilings, 0)
        return Lines(
            np.vstack([own, own, weights, weights, weights]),
            np.vstack([-regime.floors * ones, -ceilings * ones, offsets, width - value, -width - value]),
            np.vstack([between * ones, (between & closed) * -ones, sides, resting, -1.0 * resting]),
            2 * self._places + len(weights),
        )

    def _move(
        self, motion: Motion, runs: Indices, state: tuple[Floats, Floats, Floats], lines: Lines, span: Floats
    ) -> tuple[Floats, Floats]:
        """A run that stalls goes as far as it can, as that may decide it. It fails when it is asked to go on."""
        end, self._gains[:, runs] = motion.advance(*state, lines, span, self._step[runs], self._terms)
        self._step[runs] = end.step
        for run in np.flatnonzero(end.stalled & (end.elapsed <= self._blur(state[0]))):
            raise motion.failure(state[0][[run]] + end.elapsed[run], end.state[:, [run]], state[2][:, [run]])
        return end.elapsed, end.state

    def _met(
        self, regime: Regime, lines: Lines, time: Floats, levels: Floats, drifts: Floats
    ) -> tuple[Flags, Flags, Floats]:
        """The lines that are reached, those that are only crept towards, and how uncertain the time of arrival is."""
        gaps, speeds = lines.gaps(levels), -lines.sides * (lines.weights @ np.nan_to_num(drifts))
        noise, creeping = TIE * lines.sizes(levels), lines.creeping(regime, time, levels, drifts)
        near = (
            (speeds > 0) & (gaps <= noise + np.minimum(speeds, 1e300) * self._blur(time)) & np.isfinite(drifts).all(0)
        )
        met = (near | (gaps < 0) & (speeds >= 0) | (gaps < -noise)) & ~creeping
        lag = np.where(met & near, noise / speeds, 0).max(axis=0, initial=0)
        return met, creeping, np.minimum(lag, _LONGEST_LAG * time)

    def _jump(self, leaps: Sequence[Leap]) -> None:
        tables, old = self.clocks.tables, self.levels.copy()
        moves = np.zeros(old.shape, np.intp)
        for leap in leaps:
            zones, levels, _ = tables.jumps.landings(leap.places, leap.of(old), TIE * leap.of(old, absolute=True))
            modes = self.clocks.mode[leap.runs].tolist()
            before = [tables.modes[mode].zones[place] for mode, place in zip(modes, leap.places.tolist())]
            self.levels[leap.places, leap.runs], moves[leap.places, leap.runs] = levels, zones - before
        self._told[self._gauges.weights @ (self.levels - old) != 0] = np.nan
        self._enter(moves, ())

    def _enter(self, moves: Indices, events: Iterable[tuple[int, Indices]]) -> None:
        """`moves` says by how many zones each level has risen."""
        offsets = self._gauges.read(self.clocks.mode)[0]
        self._fire(moves, events)
        self._told[self._gauges.read(self.clocks.mode)[0] != offsets] = np.nan

    def _fire(self, moves: Indices, events: Iterable[tuple[int, Indices]]) -> None:
        clocks, tables = self.clocks, self.clocks.tables
        transitions, due = [*tables.clocked, *tables.racing], {}
        for event, positions in events:
            if positions.size:
                due[transitions[event - tables.places]] = np.bincount(positions, minlength=len(self.time))
        first = np.empty(len(self.time), np.intp)
        for runs in _classes(clocks.mode, *(moves - moves.min(initial=0)), *due.values()):
            mode = tables.modes[clocks.mode[runs[0]]]
            zones = tuple(zone + move for zone, move in zip(mode.zones, moves[:, runs[0]].tolist()))
            expired = sum(1 << t for t, flags in due.items() if flags[runs[0]])
            time, levels = self.time[runs], self.levels.take(runs, axis=1)
            try:
                first[runs] = self._rules.first_outcomes(tables, mode, zones, expired, time, levels)
            except EndlessFiring as error:
                raise error.at(f"{time[0]:.12g}") from None
        clocks.enter(first)


def _classes(labels: Indices, *digits: NDArray[Any]) -> list[Indices]:
    """The positions that agree in their label and in each of the digits, which are small and not negative."""
    for digit in digits:
        labels = (int(digit.max()) + 1) * labels + digit
        if labels.max() > 2**40:
            labels = np.unique(labels, return_inverse=True)[1]
    order = np.argsort(labels, kind="stable")
    return np.split(order, np.flatnonzero(np.diff(labels[order])) + 1)
