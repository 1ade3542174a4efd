"""A batch of runs under rates that are constant between events. Each call takes every run to its own next event."""

from typing import Any, Protocol

import numpy as np
from numpy.typing import NDArray

from hpngcheck.simulation.clocks import Clocks
from hpngcheck.simulation.gauges import Gauges
from hpngcheck.simulation.rounding import greatest_drifts
from hpngcheck.simulation.tables import Flags, Floats, Indices

Signs = NDArray[np.int8]

ROUNDING = 16 * 2.0**-52
"""What one step may add to the relative error of a time or a level."""


class Runs(Protocol):
    """Arrays have one column for each run."""

    time: Floats
    levels: Floats
    clocks: Clocks
    tied: Flags

    def markings(self) -> NDArray[Any]: ...

    def signs(self) -> tuple[Signs, Signs]:
        """Of each gauge, now and just after."""
        ...

    def advance(self, stop: Floats | float, watched: Flags | None = None) -> Flags:
        """Go to the next event, or to `stop`, and say which runs are now on it. After `signs`, a gauge that reaches
        zero is an event in the `watched` runs."""
        ...

    def blur(self) -> Floats:
        """How far rounding may have moved each run's times."""
        ...

    def keep(self, positions: Indices) -> None: ...


class LinearRuns:
    """Events that depend on no new delay coincide if they are closer than their rounding errors. A level that
    reaches a threshold is set to it, and which side of a threshold it is on is part of the mode, so nothing chatters.
    """

    def __init__(self, clocks: Clocks, gauges: Gauges, note_ties: bool = False) -> None:
        self.clocks, self._gauges = clocks, gauges
        structure, size = clocks.tables.rules.structure, len(clocks.ids)
        initial = np.array([float(place.level) for place in structure.continuous_places])[:, None]
        self.time, self.levels = np.zeros(size), initial * np.ones(size)
        fastest = np.array([float(drift) for drift in greatest_drifts(structure)])[:, None]
        self._size = initial, fastest
        self._gauge_size = np.abs(gauges.weights) @ initial, np.abs(gauges.weights) @ fastest
        self._steps = 1
        self._lag = np.zeros(size)
        """The greatest error in the time of an event so far."""
        self._ahead: tuple[Floats, Floats] | None = None
        self._crossed = np.zeros((len(gauges.gauges), size), bool)
        self.tied = np.zeros(size if note_ties else 0, bool)
        """With `note_ties`: by their first numbers, the runs in which two things were taken to coincide."""

    def markings(self) -> NDArray[Any]:
        modes, inverse = np.unique(self.clocks.mode, return_inverse=True)
        return np.array([self.clocks.tables.modes[mode].marking for mode in modes]).T[:, inverse]

    def keep(self, positions: Indices) -> None:
        self.clocks.keep(positions)
        self.time, self._lag = self.time[positions], self._lag[positions]
        self.levels, self._crossed = self.levels.take(positions, axis=1), self._crossed.take(positions, axis=1)
        if self._ahead:
            self._ahead = self._ahead[0].take(positions, axis=1), self._ahead[1].take(positions, axis=1)

    def blur(self) -> Floats:
        return self._blur(self.time)

    def _blur(self, time: Floats) -> Floats:
        return self._lag + 16 * ROUNDING * self._steps * time

    def signs(self) -> tuple[Signs, Signs]:
        value, slope = self._gauges.read(self.clocks.mode)
        for place in np.flatnonzero(self._gauges.weights.any(axis=0)):
            value += self._gauges.weights[:, place, None] * self.levels[place]
        start, speed = self._gauge_size
        error = ROUNDING * self._steps * start + 2 * speed * self.blur()
        now = ((value > error) & ~self._crossed).view(np.int8) - ((value < -error) & ~self._crossed).view(np.int8)
        heading = (slope > 0).view(np.int8) - (slope < 0).view(np.int8)
        if self.tied.size:
            sure = self._crossed | (value == 0) & np.array(self._gauges.on_threshold)[:, None] | (error == 0)
            self.tied[self.clocks.ids] |= ((now == 0) & ~sure).any(axis=0)
        with np.errstate(all="ignore"):
            pace = -1 / slope
            self._ahead = np.where(now * heading < 0, value * pace, np.inf), np.where(heading, pace, 1.0)
        return now, np.where(now, now, heading)

    def advance(self, stop: Floats | float, watched: Flags | None = None) -> Flags:
        clocks, tables = self.clocks, self.clocks.tables
        target, pace = tables.target[clocks.mode], tables.pace[clocks.mode]
        arrival, (start, speed) = (target - self.levels) * pace, self._size
        if self._ahead and watched is not None:
            arrival = np.vstack([arrival, np.where(watched, self._ahead[0], np.inf)])
            pace = np.vstack([pace, self._ahead[1]])
            start, speed = np.vstack([start, self._gauge_size[0]]), np.vstack([speed, self._gauge_size[1]])
        to_stop = stop - self.time
        fixed, drawn = clocks.waits()
        timer = np.minimum(fixed, to_stop)
        first = np.minimum(timer, arrival.min(axis=0, initial=np.inf))
        wait = np.maximum(np.minimum(first, drawn), 0)
        then = self.time + wait

        # A delay that has just been drawn coincides with nothing. The others do if their error bars meet the first.
        random = drawn < first
        error = (start + speed * then) * np.abs(pace) * (ROUNDING * self._steps)
        latest = np.minimum(timer, (arrival + error).min(axis=0, initial=np.inf))
        limit = np.where(random, -np.inf, latest + self._blur(then))
        hits, on_stop = arrival - error <= limit, to_stop <= limit
        events = [(place, np.flatnonzero(hit)) for place, hit in zip(range(tables.places), hits)]
        events += clocks.due(limit, np.where(random, drawn, -np.inf))
        self._crossed = hits[tables.places :] if len(hits) > tables.places else np.zeros_like(self._crossed)
        if self.tied.size:
            count = on_stop + self._crossed[~np.array(self._gauges.on_threshold, bool)].sum(axis=0)
            for _, positions in events:
                count[positions] += 1
            self.tied[clocks.ids] |= count > 1

        self.levels += tables.drift[clocks.mode] * wait
        np.copyto(self.levels, target, where=hits[: tables.places])
        self.time = np.where(on_stop, stop, then)
        self._lag = np.maximum(self._lag, np.where(random, 0, latest - first))
        self._steps, self._ahead = self._steps + 1, None
        clocks.elapse(wait)
        clocks.step(events, self.time)
        return on_stop
