"""Learns the signs of differences that are too small for floating point, so that the loop can look them up.

A difference is sought in the exact evolution of the run that met it, by the residue that the loop found. The loop gives
the end of a drawn delay an arbitrary residue and the evolution its true one, so the two agree only if the draws cancel.
The difference is then a constant, and its residue names it in every run.
"""

from collections import deque
from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import suppress
from fractions import Fraction
from itertools import chain
from math import ulp
from sys import maxsize

import numpy as np

from hpngcheck.budget import Budget
from hpngcheck.errors import HpngError
from hpngcheck.net.evolution import Delay, State, Waits, evolution
from hpngcheck.net.rules import Outcome
from hpngcheck.simulation.hybrid.exact_meters import reading
from hpngcheck.simulation.hybrid.gauges import Gauges
from hpngcheck.simulation.hybrid.replay import chosen
from hpngcheck.simulation.hybrid.streams import CONFLICT
from hpngcheck.simulation.hybrid.tables import Tables
from hpngcheck.simulation.kernel.memory import EVENT_BITS, MARK, RESIDUE_BITS, ZERO
from hpngcheck.simulation.rounding import STALL, residue

Drawn = Mapping[int, Iterator[float]]

_MOST = 4096
"""The more differences are known, the likelier it is that another has the residue of one."""
_NEVER = 1e308


class NearTies:
    """The `ties` and `orders` of a `Watch`."""

    def __init__(self, tables: Tables, gauges: Gauges, marks: Sequence[Fraction]) -> None:
        self._tables, self._gauges, self._marks = tables, gauges.gauges, marks
        self.keys, self.signs = np.zeros(0, np.int64), np.zeros(0, np.int64)
        self._varying: set[int] = set()
        self._run: object = None
        self._states: Iterator[tuple[State, Waits]] = iter(())
        self._latest: list[tuple[State, Waits]] = []

    def learn(
        self, key: int, run: object, drawn: Callable[[], Drawn], time: float, blur: float, budget: Budget
    ) -> bool:
        """Whether the difference, which a run has met at about this time, is a constant."""
        if key in self._varying:
            return False
        if len(self.keys) + len(self._varying) >= _MOST:
            self.keys, self.signs, self._varying = self.keys[:0], self.signs[:0], set()
        if run != self._run:  # one evolution serves all the ties of a run
            self._run, self._states, self._latest = run, self._evolution(drawn()), []
        pair, wanted = divmod(key, 1 << RESIDUE_BITS)
        other, event = divmod(pair, 1 << EVENT_BITS)
        near = 0
        with suppress(HpngError):  # past the tie, where the run may never get
            for state, waits in chain(self._latest, self._states):
                if budget.spent():
                    return False
                if state.until < time - blur:
                    continue
                if state.time > time + blur or (near := near + 1) > STALL:
                    break
                for difference in self._differences(state, waits, other + ZERO, event):
                    if residue(difference) == wanted:
                        at, self._latest = np.searchsorted(self.keys, key), [(state, waits)]
                        self.keys = np.insert(self.keys, at, key)
                        self.signs = np.insert(self.signs, at, 1 if difference > 0 else -1)
                        return True
        self._varying.add(key)
        return False

    def _evolution(self, drawn: Drawn) -> Iterator[tuple[State, Waits]]:
        rules, waits = self._tables.rules, deque[Waits](maxlen=1)

        def delay(name: Delay) -> Fraction:
            return Fraction(min(max(next(drawn[rules.structure.number[name.transition]]), ulp(0)), _NEVER))

        def choose(outcomes: Sequence[Outcome]) -> Outcome:
            return chosen(outcomes, next(drawn[CONFLICT]) if len(outcomes) > 1 else 0)

        for state in evolution(rules, delay, self._marks[-1], choose, maxsize, waits.append):
            yield state, waits[0]

    def _differences(self, state: State, waits: Waits, other: int, event: int) -> list[Fraction]:
        """All that the loop can have meant, had it been in this state."""
        tables = self._tables
        first_gauge = tables.places + len(tables.clocked)
        times = {p: [state.time + wait] for p, wait in waits.places.items()}
        for row, t in enumerate(tables.clocked, tables.places):
            times[row] = [state.time + waits.transitions[t]] if t in waits.transitions else []
        readings = [reading(gauge, state) for gauge in self._gauges]
        for row, (value, slope) in enumerate(readings, first_gauge):
            times[row] = [state.time - value / slope] if slope else []
        times[MARK] = list(self._marks)
        if other != ZERO:
            return [own - time for own in times.get(event, ()) for time in times.get(other, ())]
        value, slope = readings[event]
        stops = {state.time, *(time for row in times.values() for time in row if state.time <= time <= state.until)}
        return [value + slope * (time - state.time) for time in stops]
