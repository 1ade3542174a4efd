"""Random numbers with an address: the k-th draw of a source in run i is the same whatever else is drawn.

Uniform, exponential and Weibull draws are computed from their address. Other laws have samplers that work in bulk.
For them the draws of a run fall into *tiers* of growing width. A tier lies run after run, and is cut into *chunks*.
Each chunk has a seed of its own and is made only if some run needs it, so that a few long runs cost the others little.
"""

from collections.abc import Iterator, Mapping
from functools import cached_property
from itertools import count
from typing import Any, NamedTuple, TypeVar

import numpy as np

from hpngcheck.laws.distributions import distribution
from hpngcheck.laws.draws import sampler
from hpngcheck.net.model import GeneralTransition
from hpngcheck.net.numbering import Structure
from hpngcheck.simulation.arrays import Floats, Indices

CONFLICT = -1
"""The source of the uniform numbers that settle conflicts. Any other source is a general transition."""
CHUNK_BITS = 13
TIER_BITS = (0, 0, *(bits for bits in range(CHUNK_BITS) for _ in range(2)), CHUNK_BITS)
"""A run has 2 ** bits draws in each tier. All further tiers are like the last."""
CHUNKED, UNIFORM, WEIBULL = range(3)
_LEAST_SHAPE = 0.1
"""Of a Weibull law whose powers stay far from overflow."""
_STRIDE, _FIRST, _SECOND = (odd - 2**64 for odd in (0x9E3779B97F4A7C15, 0xBF58476D1CE4E5B9, 0x94D049BB133111EB))
_W = TypeVar("_W", int, Indices)


class Recipe(NamedTuple):
    form: int
    key: int
    parameters: tuple[float, float]
    """The least value and the width, or the scale and the inverse of the shape."""


def _mixed(position: _W) -> _W:
    """The leading 62 bits at a position of SplitMix64 (Steele, Lea and Flood, 2014). The masks give the same bits
    whether integers wrap or grow."""
    bits = position * _STRIDE
    bits = (bits ^ bits >> 30 & 2**34 - 1) * _FIRST
    bits = (bits ^ bits >> 27 & 2**37 - 1) * _SECOND
    return (bits ^ bits >> 31 & 2**33 - 1) >> 2 & 2**62 - 1


def uniform_at(key: int, run: Any, number: Any) -> Any:
    """Strictly between 0 and 1. It also takes arrays."""
    return ((_mixed(_mixed(key + run) + number) >> 10) + 0.5) * 2.0**-52


def _bits(tier: int) -> int:
    return TIER_BITS[min(tier, len(TIER_BITS) - 1)]


class Streams:
    """Of a batch of runs."""

    def __init__(
        self, structure: Structure, seed: np.random.SeedSequence, size: int, given: Mapping[int, Floats] | None = None
    ) -> None:
        """`given` has, by source, a row of draws for each run, which come before the first tier. A transition
        with an age is given one that exceeds it."""
        self.given, self.seed, self.size = dict(given or {}), seed, size
        nodes = enumerate(structure.discrete_transitions)
        self._laws = {t: node.law for t, node in nodes if isinstance(node, GeneralTransition)}
        self.samplers = {t: sampler(law) for t, law in self._laws.items()}
        self.samplers[CONFLICT] = lambda random, size: random.random(size)
        for t in structure.ages.keys() - self.given.keys():
            uniforms, age = uniform_at(self._keys[t - CONFLICT], np.arange(size), -1), float(structure.ages[t])
            self.given[t] = distribution(self._laws[t]).between(uniforms, np.full(size, age))[0][:, None]

    def _generator(self, *key: int) -> np.random.Generator:
        seed = np.random.SeedSequence(self.seed.entropy, spawn_key=(*self.seed.spawn_key, *key))
        return np.random.Generator(np.random.SFC64(seed))

    def spare(self, run: int) -> np.random.Generator:
        """For the digits that a run's draws lack."""
        return self._generator(run)

    @cached_property
    def _keys(self) -> list[int]:
        return list(map(int, self._generator().integers(2**62, size=max(self.samplers) + 2)))

    def recipe(self, source: int) -> Recipe:
        key = self._keys[source - CONFLICT]
        if source == CONFLICT:
            return Recipe(UNIFORM, key, (0.0, 1.0))
        match self._laws[source].family, self._laws[source].parameters:
            case "uniform", (low, high):
                return Recipe(UNIFORM, key, (max(float(low), 0.0), float(high) - max(float(low), 0.0)))
            case "exp", (rate,):
                return Recipe(WEIBULL, key, (1 / float(rate), 1.0))
            case "weibull", (shape, scale) if shape >= _LEAST_SHAPE:
                return Recipe(WEIBULL, key, (float(scale), 1 / float(shape)))
        return Recipe(CHUNKED, key, (0.0, 0.0))

    @np.errstate(over="ignore")
    def chunk(self, source: int, tier: int, number: int) -> Floats:
        bits, start = _bits(tier), number << CHUNK_BITS
        length, (form, key, (first, second)) = min(1 << CHUNK_BITS, (self.size << bits) - start), self.recipe(source)
        if form == CHUNKED:
            return self.samplers[source](self._generator(source - CONFLICT, tier, number), length)
        runs, numbers = np.divmod(np.arange(start, start + length), 1 << bits)
        uniforms: Floats = uniform_at(key, runs, numbers + sum(1 << _bits(earlier) for earlier in range(tier)))
        return first + second * uniforms if form == UNIFORM else first * (-np.log(uniforms)) ** second

    def tier(self, source: int, tier: int) -> Floats:
        """A row for each run."""
        numbers = range(((self.size << _bits(tier)) - 1 >> CHUNK_BITS) + 1)
        return np.concatenate([self.chunk(source, tier, number) for number in numbers]).reshape(self.size, -1)

    def of_run(self, run: int) -> dict[int, Iterator[float]]:
        """All its draws, by source."""

        def draws(source: int) -> Iterator[float]:
            if source in self.given:
                yield from self.given[source][run].tolist()
            for tier in count():
                number, start = divmod(run << _bits(tier), 1 << CHUNK_BITS)
                yield from self.chunk(source, tier, number)[start : start + (1 << _bits(tier))].tolist()

        return {source: draws(source) for source in self.samplers}
