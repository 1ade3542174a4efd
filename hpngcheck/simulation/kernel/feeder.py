"""Feeds the loop with tables, draws and near ties, and does again in rationals the runs that it doubts."""

from collections.abc import Callable, Sequence
from contextlib import suppress
from fractions import Fraction
from functools import partial
from typing import Any, NamedTuple

import numpy as np
from numpy.random import SeedSequence
from numpy.typing import NDArray

from hpngcheck.budget import Budget
from hpngcheck.errors import HpngError
from hpngcheck.logic.windows import Schedule
from hpngcheck.net.rules import EndlessFiring, Rules
from hpngcheck.simulation.arrays import Flags, Floats
from hpngcheck.simulation.hybrid.gauges import Gauges
from hpngcheck.simulation.hybrid.replay import Replay
from hpngcheck.simulation.hybrid.streams import CHUNK_BITS, CONFLICT, TIER_BITS, Streams
from hpngcheck.simulation.hybrid.tables import Tables
from hpngcheck.simulation.kernel import memory as a
from hpngcheck.simulation.kernel.compilation import LOOP, interpreted
from hpngcheck.simulation.kernel.decisions import Decisions
from hpngcheck.simulation.kernel.meter_tables import MeterTables, gauges_of
from hpngcheck.simulation.kernel.near_ties import NearTies
from hpngcheck.simulation.rounding import ROUNDING, residue, standstill
from hpngcheck.simulation.runs import Given

_TRUNK = 500


def _floats(values: Sequence[object]) -> NDArray[np.float64]:
    return np.array(values, np.float64)


def _whole(values: Sequence[object]) -> NDArray[np.int64]:
    return np.array(values, np.int64)


class Log(NamedTuple):
    """By run."""

    skipped: Flags
    taken: NDArray[np.int64]
    """The outcome of each conflict, as far as there is room. A run that is replayed fills its row with 0."""


class Kernel:
    """For a net with linear rates and a formula without nesting."""

    def __init__(self, rules: Callable[[], Rules], schedule: Schedule) -> None:
        self._rules, self._schedule, self.steps = rules, schedule, 0
        self._reset()

    def _reset(self) -> None:
        rules, schedule = self._rules(), self._schedule
        self.tables = Tables(rules, race=False)
        tables, structure = self.tables, rules.structure
        read, self._signed = gauges_of(schedule)
        self._gauges = gauges = Gauges(tables, read)
        levels = [place.level for place in structure.continuous_places]
        self._sources = [*tables.clocked[tables.fixed :], CONFLICT]
        self._chunks = np.empty((len(TIER_BITS), len(self._sources), 1 << CHUNK_BITS))
        bounds = tables.jumps.thresholds, tables.jumps.exact_thresholds, tables.jumps.tops
        self._net = _whole(tables.paced), _floats(levels), _residues(levels), _floats(tables.ages), *bounds
        self._start = tables.start, int(schedule.marks[0] == 0)

        terms, decisions = [term for row in gauges.levels for term in row], Decisions(schedule, gauges.gauges)
        self._formula = (
            _whole([0, *np.cumsum([len(row) for row in gauges.levels])]),
            _whole([place for place, _ in terms]),
            *(form([weight for _, weight in terms]) for form in (_floats, _residues)),
            _whole(gauges.silent[: self._signed]),
            _floats(schedule.marks),
            _residues(schedule.marks),
            _whole(decisions.tests),
            _whole(decisions.windows),
            decisions.satisfied,
            decisions.violated,
        )
        self._meters, self._windows = MeterTables(tables, schedule, decisions, read), len(decisions.windows)
        self._ties, self._batch = NearTies(tables, gauges, schedule.marks), 0
        self._trunk: tuple[NDArray[Any], ...] = np.zeros((0, 1)), np.zeros((0, 1), np.int64)
        self._grow_trunk()

    def values(
        self, seed: SeedSequence, size: int, budget: Budget, given: Given | None = None, log: Log | None = None
    ) -> Floats | None:
        """What each run is worth; None if the budget ran out first."""
        if self.tables.crowding > 1:
            self._reset()
        streams = Streams(self.tables.rules.structure, seed, size, given)
        inputs, state = self._inputs(streams, log), self._state()
        counts, plant, watch, meters = state.counts, *self._arrays()
        self._batch += 1
        while not budget.spent():
            stop = LOOP((plant, watch, inputs, state, meters), budget)
            if stop == a.DONE:
                self.steps = int(counts[a.WORK])
                return np.asarray(inputs.values)
            if stop in (a.UNKNOWN_EVENT, a.UNKNOWN_STEP):
                self._extend(stop, state)
                plant, watch, meters = self._arrays()
            elif stop == a.SHORT_OF_DRAWS:
                self._restock(streams, inputs, state)
            elif stop == a.UNKNOWN_TIE and self._learn(streams, state, budget):
                plant, watch, meters = self._arrays()
            elif stop in (a.UNKNOWN_TIE, a.DOUBTFUL):
                if (value := self._replay(streams, int(counts[a.RUN]), budget)) is None:
                    break
                inputs.values[counts[a.RUN]], inputs.taken[counts[a.RUN]] = value, 0
                counts[a.RUN], counts[a.MODE] = counts[a.RUN] + 1, a.FRESH
            elif stop == a.STALLED:
                nodes = self.tables.rules.structure.discrete_transitions
                fired = {nodes[t].id for t in self.tables.outcomes[counts[a.ASKED]].fired}
                raise standstill(sorted(fired), state.times[a.TIME])
        return None

    def _arrays(self) -> tuple[a.Plant, a.Watch, a.Meters]:
        """A table moves when it grows."""
        t, g = self.tables, self._gauges
        g.catch_up()
        by_mode = t.drift, t.target, t.pace, t.exact_drift, t.exact_target, t.exact_pace, t.speeds, t.idle
        by_step = t.next_node, t.first_outcome, t.leads_to, t.share, t.actions, t.switched, t.quiet
        starts = t.delays, t.exact_delays, t.jumps.spans, t.jumps.places, t.jumps.weights, t.jumps.exact_weights
        grown = (table.data for table in (*by_mode, *by_step, *starts))
        plant = a.Plant._make((*grown, *self._net, *self._trunk, *self._start))
        gauges = g.offset, g.slope, g.exact_offset, g.exact_pace, g.side
        ties = self._ties.keys, self._ties.signs
        return plant, a.Watch._make((*(table.data for table in gauges), *self._formula, *ties)), self._meters.arrays()

    def _inputs(self, streams: Streams, log: Log | None = None) -> a.Inputs:
        given = [streams.given.get(source, np.empty((streams.size, 0))) for source in self._sources]
        columns, held = _whole([0, *np.cumsum([part.shape[1] for part in given])]), np.full(self._chunks.shape[:2], -1)
        recipes = map(np.array, zip(*map(streams.recipe, self._sources)))
        chunks = self._chunks, held, _whole(TIER_BITS)
        log = log or Log(np.zeros(streams.size, bool), np.zeros((streams.size, 0), np.int64))
        return a.Inputs._make((np.hstack(given), columns, *recipes, *chunks, *log, np.zeros(streams.size)))

    def _state(self) -> a.State:
        """The blocks start with what the trunk holds."""
        places, clocks, gauges = self.tables.places, len(self.tables.clocked), self._signed
        sources, signs, meters = len(self._sources), 2 * gauges + self._windows, len(self._schedule.meters)
        events = places + clocks + gauges
        reals = {"times": a.WORTH + 1, "levels": places, "fastest": places, "arrival": events, "paused": clocks}
        reals |= {"sizes": places, "readings": 2 * meters}
        wholes = {"exact": places, "ends": clocks, "signs": signs, "exact_readings": 3 * meters, "counts": a.WORK + 1}
        arrays: dict[str, a.Array] = {"used": np.zeros(sources, np.int64), "offered": np.zeros(sources)}
        arrays |= {
            "whole": np.zeros(clocks),
            "gauge_speeds": np.zeros(len(self._gauges.gauges)),
            "gauge_sizes": np.zeros(len(self._gauges.gauges)),
            "leaps": np.zeros((places, 3)),
            "exact_leaps": np.zeros(places, np.int64),
            "error": np.zeros(events),
        }
        for name, sizes, kind in ("reals", reals, np.float64), ("wholes", wholes, np.int64):
            ends = np.cumsum(list(sizes.values()))
            block = arrays[name] = np.zeros(ends[-1], kind)
            arrays |= zip(sizes, np.split(block, ends))
        for name, width in ("readings", 2), ("exact_readings", 3):
            arrays[name] = arrays[name].reshape(meters, width)
        arrays["counts"][[a.MODE, a.PENDING]] = a.FRESH, -1
        return a.State(**arrays, left=arrays["arrival"][places : places + clocks])

    def _grow_trunk(self) -> None:
        """It ends where a general transition's clock is switched, or anything else needs more than a step."""
        tables, endless = self.tables, {source: np.full((1, 2), np.inf) for source in self._sources}
        streams, fixed = Streams(tables.rules.structure, SeedSequence(0), 1, endless), tables.fixed
        inputs, state, rows = self._inputs(streams), self._state(), list[tuple[NDArray[Any], ...]]()
        with suppress(HpngError):
            while len(rows) < _TRUNK and not tables.paced and not any(tables.ages):
                plant, watch, meters = self._arrays()
                stop = interpreted((plant, watch, inputs, state, meters), 1)
                if stop in (a.UNKNOWN_EVENT, a.UNKNOWN_STEP):
                    self._extend(stop, state)
                    continue
                if stop == a.UNKNOWN_TIE and self._learn(streams, state, Budget()):
                    continue
                if stop != a.PAUSED or state.counts[a.RUN] or state.used[-1]:
                    break
                if state.counts[a.STEPS] == 1:
                    continue
                if tables.switched.data[1, state.counts[a.ASKED]] > fixed:
                    break
                rows.append((state.reals.copy(), state.wholes[: a.RUN - len(state.counts)].copy()))
        if rows:
            self._trunk = tuple(map(np.array, zip(*rows)))

    def _extend(self, stop: int, state: a.State) -> None:
        node = state.counts[a.NODE : a.NODE + 1]
        if stop == a.UNKNOWN_EVENT:
            self.tables.with_event(node, int(state.counts[a.ASKED]))
            return
        try:
            self.tables.first_outcomes(node)
        except EndlessFiring as error:
            raise error.at(f"{state.times[a.NEXT]:.12g}") from None

    def _restock(self, streams: Streams, inputs: a.Inputs, state: a.State) -> None:
        row, source = divmod(state.counts[a.ASKED], len(self._sources))
        chunk = streams.chunk(self._sources[source], *divmod(int(inputs.held[row, source]), 1 << a.NUMBER_BITS))
        inputs.chunks[row, source, : len(chunk)] = chunk

    def _learn(self, streams: Streams, state: a.State, budget: Budget) -> bool:
        counts, time = state.counts.tolist(), float(state.times[a.TIME])
        blur = 4 * (float(state.times[a.LAG]) + ROUNDING * counts[a.STEPS] * time)
        run, drawn = (self._batch, counts[a.RUN]), partial(streams.of_run, counts[a.RUN])
        return self._ties.learn(counts[a.ASKED], run, drawn, time, blur, budget)

    def _replay(self, streams: Streams, run: int, budget: Budget) -> float | None:
        return Replay(self.tables.rules, streams.of_run(run), streams.spare(run), budget).value(self._schedule)


def _residues(values: Sequence[Fraction]) -> NDArray[np.int64]:
    return _whole(list(map(residue, values)))
