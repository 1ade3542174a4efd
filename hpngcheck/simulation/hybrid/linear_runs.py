"""A batch of runs under rates that are constant between events. Each call takes every run to its own next event."""

from collections.abc import Iterator, Sequence

import numpy as np

from hpngcheck.budget import Budget
from hpngcheck.logic.quantities import Count, Greatest, Integral
from hpngcheck.simulation.arrays import Flags, Floats, Indices, Signs
from hpngcheck.simulation.hybrid.clocks import Clocks
from hpngcheck.simulation.hybrid.gauges import Gauges
from hpngcheck.simulation.hybrid.jump_tables import Leap
from hpngcheck.simulation.hybrid.replay import Replay
from hpngcheck.simulation.hybrid.runs import HybridRuns
from hpngcheck.simulation.hybrid.term_tables import TermTables
from hpngcheck.simulation.rounding import PRIME, PRODUCTS, ROUNDING, Marks, Residues, TooClose, residue
from hpngcheck.simulation.runs import Amounts

_HALF = (PRIME + 1) // 2


class LinearRuns(HybridRuns):
    """Events that depend on no new delay coincide if they are closer than their rounding errors, and their residues
    show whether rightly so. A level that reaches a threshold is set to it, and which side of a threshold it is on is
    part of the mode, so nothing chatters.
    """

    def __init__(self, clocks: Clocks, gauges: Gauges, marks: Marks, terms: TermTables) -> None:
        super().__init__(clocks, gauges, marks, terms)
        places, size = self._structure.continuous_places, len(clocks.ids)
        self._exact = np.array([residue(place.level) for place in places], np.int64)[:, None].repeat(size, axis=1)
        self._fastest = np.zeros_like(self.levels)
        """The greatest speed of each level so far. With the start and the time, it bounds the level."""
        self._sizes = self.levels.copy() if self._structure.jumps else self._initial
        """Of the start of each level, or of the numbers that its last jump was worked out from."""
        self._gauge_start = np.abs(gauges.weights) @ self._sizes
        self._lag = np.zeros(size)
        """The greatest error in the time of an event so far."""
        self._ahead: tuple[Floats, Floats] | None = None
        self._gains: dict[int, Amounts] = {}
        self._land()

    def keep(self, positions: Indices) -> None:
        super().keep(positions)
        self._lag, self._exact = self._lag[positions], self._exact.take(positions, axis=1)
        self._fastest = self._fastest.take(positions, axis=1)
        if self._structure.jumps:
            self._sizes, self._gauge_start = self._sizes[:, positions], self._gauge_start[:, positions]
        if self._ahead:
            self._ahead = self._ahead[0].take(positions, axis=1), self._ahead[1].take(positions, axis=1)

    def residues(self) -> Residues:
        return self.clocks.now

    def replays(self, doubtful: Flags, budget: Budget) -> Iterator[tuple[int, Replay]]:
        if doubtful.any():
            if not (draws := self.clocks.draws).keeps:
                raise TooClose.without("these runs cannot be done again in exact arithmetic")
            for run, drawn in draws.of(np.flatnonzero(doubtful)):
                yield run, Replay(self.clocks.tables.rules, drawn, draws.generator, budget)

    def blur(self) -> Floats:
        return self._blur(self.time)

    def _blur(self, time: Floats) -> Floats:
        return self._lag + ROUNDING * self._steps * time

    def _weighed(self, weights: Floats, rows: Floats) -> Floats:
        """A matrix product that skips the many places that no gauge reads."""
        total = np.zeros((len(weights), rows.shape[1]))
        for row, place in zip(*np.nonzero(weights)):
            total[row] += weights[row, place] * rows[place]
        return total

    def signs(self) -> tuple[Signs, Signs]:
        gauges, modes = self._gauges, self.clocks.mode
        value, slope = gauges.read(modes)
        if not gauges.weights.any():
            now = np.sign(value).astype(np.int8)
            return now, now
        value += self._weighed(gauges.weights, self.levels)
        error = self._weighed(np.abs(gauges.weights), self._fastest) * (2 * self.blur())
        error += ROUNDING * self._steps * self._gauge_start
        now = (value > error).view(np.int8) - (value < -error).view(np.int8)
        for row in np.flatnonzero(gauges.weights.any(axis=1)).tolist():
            if (zeros := np.flatnonzero(now[row] == 0)).size:
                self.doubtful[zeros[gauges.exact_value(row, modes, self._exact, zeros) != 0]] = True
        heading = (slope > 0).view(np.int8) - (slope < 0).view(np.int8)
        if not all(gauges.silent):
            with np.errstate(all="ignore"):
                pace = -1 / slope
                self._ahead = np.where(now * heading < 0, value * pace, np.inf), np.where(heading, pace, 1.0)
        return now, np.where(now, now, heading)

    def present(self, row: int) -> Amounts:
        return self._sum(row, self.clocks.mode)

    def _sum(self, row: int, modes: Indices) -> Amounts:
        """Of a term's places, with the present levels and the markings of these modes."""
        sums = self._terms.sums
        sums.catch_up()
        weights, offset = sums.weights[row : row + 1], sums.offset.row(row, modes)
        error = self._weighed(np.abs(weights), self._fastest)[0] * (2 * self.blur())
        error += ROUNDING * (self._steps * (np.abs(weights[0]) @ self._sizes) + np.abs(offset))
        exact = sums.exact_value(row, modes, self._exact, np.arange(len(modes)))
        return Amounts(offset + self._weighed(weights, self.levels)[0], error, exact)

    def _gain(self, row: int) -> Amounts:
        return self._gains[row]

    def _gained(self, row: int, wait: Floats, exact_wait: Residues) -> Amounts:
        """In a step whose time has passed, before anything fires."""
        term, modes = self._terms.terms[row], self.clocks.mode
        if isinstance(term, Greatest):
            # A line is greatest at an end, and `present` has given the start.
            return self._sum(row, modes)
        mean, error, exact = (
            self._mean_sum(row, wait, exact_wait) if isinstance(term, Integral) else self._terms.rates(row, modes)
        )
        assert exact is not None
        return Amounts(mean * wait, error * wait + 2 * self.blur() * np.abs(mean), exact * exact_wait % PRIME)

    def _mean_sum(self, row: int, wait: Floats, exact_wait: Residues) -> Amounts:
        sums, modes = self._terms.sums, self.clocks.mode
        end, error, exact = self._sum(row, modes)
        assert exact is not None
        half = exact_wait * _HALF % PRIME
        for place, coefficient in sums.levels[row]:
            slope = self.clocks.tables.exact_drift.row(place, modes) * residue(coefficient) % PRIME
            exact = (exact - slope * half) % PRIME
        return Amounts(end - sums.slope.row(row, modes) * wait / 2, 2 * error, exact)

    def _advance(self, stop: Floats | float, watched: Flags | None) -> Flags:
        clocks, tables = self.clocks, self.clocks.tables
        drift, target, pace = tables.drift[clocks.mode], tables.target[clocks.mode], tables.pace[clocks.mode]
        np.maximum(self._fastest, np.abs(drift), out=self._fastest)
        arrival, start, speed = (target - self.levels) * pace, self._sizes, self._fastest
        if self._ahead and watched is not None:
            arrival = np.vstack([arrival, np.where(watched, self._ahead[0], np.inf)])
            pace, start = np.vstack([pace, self._ahead[1]]), np.vstack([start, self._gauge_start])
            speed = np.vstack([speed, self._weighed(np.abs(self._gauges.weights), speed)])
        to_stop = stop - self.time
        fixed, drawn = clocks.waits()
        timer = np.minimum(fixed, to_stop)
        first = np.minimum(timer, arrival.min(axis=0, initial=np.inf))
        wait = np.maximum(np.minimum(first, drawn), 0)
        then = self.time + wait

        # A delay that has just been drawn coincides with nothing. The others do if their error bars meet the first.
        random = drawn < first
        error = speed * (then * (ROUNDING * self._steps))
        error += start * (ROUNDING * self._steps)
        error *= np.abs(pace, out=pace)
        latest = np.minimum(timer, (arrival + error).min(axis=0, initial=np.inf))
        reach = latest + self._blur(then)
        self.doubtful |= np.abs(drawn - first) <= reach - first
        limit = np.where(random, -np.inf, reach)
        on_stop, hits = to_stop <= limit, [hit.nonzero()[0] for hit in arrival - error <= limit]
        due, before = clocks.due(limit, np.where(random, drawn, -np.inf)), clocks.now
        arrivals = [(at, before[at] + self._exact_wait(row, at)) for row, at in enumerate(hits) if at.size]
        self.doubtful[clocks.meet(due, [*arrivals, self._marks.reached(stop, on_stop)])] = True

        gain = tables.exact_drift[clocks.mode]
        self._exact += np.multiply(gain, clocks.now - before, out=gain)
        if self._steps % PRODUCTS == 0:
            self._exact %= PRIME
        self.levels += np.multiply(drift, wait, out=drift)
        events = list(zip(range(tables.places), hits))
        for place, at in events:
            self.levels[place][at] = target[place][at]
        self.time = np.where(on_stop, stop, then)
        self._lag = np.maximum(self._lag, np.where(random, 0, latest - first))
        self._ahead = None
        for row, term in enumerate(self._terms.terms):
            if not isinstance(term, Count):
                self._gains[row] = self._gained(row, wait, (clocks.now - before) % PRIME)
        clocks.elapse(wait)
        clocks.step(events + due, self.time)
        return on_stop

    def _jump(self, leaps: Sequence[Leap]) -> None:
        tables, events = self.clocks.tables.jumps, []
        old = self.levels.copy(), self._exact % PRIME, self._fastest.copy(), self._sizes.copy()
        for leap in leaps:
            runs, places, weights = leap.runs, leap.places, leap.exact_weights
            fastest, size = leap.of(old[2], constant=False, absolute=True), leap.of(old[3], absolute=True)
            exact = ((weights[:-1] * old[1][:, runs] % PRIME).sum(axis=0) + weights[-1]) % PRIME
            error = fastest * 2 * self.blur()[runs] + ROUNDING * self._steps * size
            zones, levels, near = tables.landings(places, leap.of(old[0]), error)
            inside, threshold = zones % 2 == 1, tables.exact_thresholds[places, zones // 2]
            self.doubtful[runs] |= (near > 1) | (near == 1) & (exact != threshold)
            self.levels[places, runs], self._exact[places, runs] = levels, np.where(inside, exact, threshold)
            self._fastest[places, runs], self._sizes[places, runs] = fastest * inside, np.where(inside, size, levels)
            events += [(zone, runs[zones == zone]) for zone in np.unique(zones).tolist()]
        self._gauge_start = np.abs(self._gauges.weights) @ self._sizes
        self.clocks.step(events, self.time)

    def _exact_wait(self, row: int, positions: Indices) -> Residues:
        """Until a level reaches its target. After the rows of the places come those of the gauges."""
        tables, modes = self.clocks.tables, self.clocks.mode
        if row >= tables.places:
            return self._gauges.exact_wait(row - tables.places, modes, self._exact, positions)
        distance = (tables.exact_target.row(row, modes := modes[positions]) - self._exact[row][positions]) % PRIME
        wait: Residues = distance * tables.exact_pace.row(row, modes)
        return wait
