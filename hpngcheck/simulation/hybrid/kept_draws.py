"""The random numbers of runs in arrays, which can be kept so that single runs can be done again."""

from collections import Counter, defaultdict
from collections.abc import Iterator
from itertools import chain, islice

import numpy as np

from hpngcheck.simulation.arrays import Floats, Indices
from hpngcheck.simulation.hybrid.streams import Streams

_TIERS = 14
"""Those of a run's first 128 draws. Each takes memory for the whole batch, so later draws come as they are needed."""


class Draws:
    def __init__(self, streams: Streams, keep: bool = False) -> None:
        """Only draws that are kept follow the streams, and what those were given. The others are cheaper."""
        self._streams, self.keeps, self.generator = streams, keep, np.random.default_rng(streams.seed)
        self._rows = defaultdict(lambda: np.empty((streams.size, 0)), streams.given)
        self._used = defaultdict[int, Indices](lambda: np.zeros(streams.size, np.intp))
        self._tiers, self._kept = Counter[int](), list[tuple[int, Indices, Floats]]()

    def __call__(self, source: int, runs: Indices, positions: Indices) -> Floats:
        """One number for each of `runs[positions]`."""
        sample = self._streams.samplers[source]
        if not self.keeps:
            return sample(self.generator, len(positions))
        numbers = self._used[source][chosen := runs[positions]]
        self._used[source][chosen] += 1
        if numbers.max(initial=-1) >= self._rows[source].shape[1] and self._tiers[source] < _TIERS:
            self._rows[source] = np.hstack([self._rows[source], self._streams.tier(source, self._tiers[source])])
            self._tiers[source] += 1
        values, known = np.empty(len(chosen)), numbers < self._rows[source].shape[1]
        values[known] = self._rows[source][chosen[known], numbers[known]]
        if (later := np.flatnonzero(~known)).size:
            values[later] = sample(self.generator, len(later))
        self._kept.append((source, chosen, values.copy()))
        return values

    def aged(self, source: int, runs: Indices) -> Floats:
        """The first draw of a transition with an age."""
        return self(source, runs, runs) if self.keeps else self._streams.given[source][:, 0].copy()

    def of(self, runs: Indices) -> Iterator[tuple[int, dict[int, Iterator[float]]]]:
        """By source, what each of these runs drew, and then what it would draw."""
        drawn: dict[int, dict[int, list[float]]] = {run: defaultdict(list) for run in runs.tolist()}
        wanted = np.zeros(self._streams.size, bool)
        wanted[runs] = True
        for source, ids, values in self._kept:
            for run, value in zip(ids[wanted[ids]].tolist(), values[wanted[ids]].tolist()):
                drawn[run][source].append(value)
        for run, past in drawn.items():
            streams = self._streams.of_run(run).items()
            yield (
                run,
                {source: chain(past[source], islice(draws, len(past[source]), None)) for source, draws in streams},
            )
