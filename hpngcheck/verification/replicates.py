"""Runs in strata, from scrambled Sobol points. Each replicate is an unbiased estimate of what they add."""

import warnings
from collections.abc import Iterator, Mapping, Sequence
from typing import NamedTuple

import numpy as np
from numpy.random import SeedSequence
from numpy.typing import NDArray

from hpngcheck.budget import Budget
from hpngcheck.laws.law import Law
from hpngcheck.logic.windows import Schedule
from hpngcheck.net.conventions import Conventions
from hpngcheck.net.model import Net
from hpngcheck.simulation.arrays import Floats
from hpngcheck.simulation.dynamics import dynamics_of
from hpngcheck.simulation.runner import Runner
from hpngcheck.simulation.statistics.batches import Source
from hpngcheck.verification.effort import COORDINATE, RUN_STEP, VISIT
from hpngcheck.verification.stratum import Stratum
from hpngcheck.verification.tilt import STRAIGHT, Hits, Tilt

_CHUNK, _BITS = 1 << 14, 32
_TILTED = 256
"""Fewer points in a replicate are not worth a tilt."""
NOISE = 1e-12
"""A value within this part of the base is the base, but for rounding."""


class Subject:
    def __init__(self, net: Net, schedule: Schedule, conventions: Conventions, laws: Mapping[int, Law]) -> None:
        self.runner, self.laws = Runner(dynamics_of(net, conventions), schedule, careful=True), laws


class Design(NamedTuple):
    strata: Sequence[Stratum]
    sizes: Sequence[int]
    """The points of each stratum in one replicate, a power of two."""
    hurried: Sequence[bool]
    tilts: Mapping[int, Tilt] = {}
    """By the index of the stratum, which has at least `STRAIGHT` points."""


class Sums(NamedTuple):
    """By stratum."""

    means: Floats
    """Of the weight times the value, counted from the base, with a column for each replicate."""
    amounts: Floats
    squares: Floats
    heaviest: Floats
    """Of the same without its sign: the mean, the mean square and the greatest."""
    farthest: Floats
    """The greatest distance of a value from the base."""
    seconds: Floats
    """The effort for one point."""
    hits: dict[int, Hits]
    """Where there are enough to fit a tilt. Weights are in parts of the ceiling, times the values."""
    visits: int = 1

    def effort(self, design: Design) -> float:
        return float(self.means.shape[1] * (self.seconds @ design.sizes)) + VISIT * self.visits * len(self.means)

    def joined(self, earlier: "Sums | None") -> "Sums":
        """With more replicates of the same design."""
        if earlier is None:
            return self
        means = np.hstack([earlier.means, self.means])
        part = self.means.shape[1] / means.shape[1]
        amounts = part * self.amounts + (1 - part) * earlier.amounts
        squares = part * self.squares + (1 - part) * earlier.squares
        seconds = part * self.seconds + (1 - part) * earlier.seconds
        hits = earlier.hits | {i: own.joined(earlier.hits.get(i)) for i, own in self.hits.items()}
        heaviest, farthest = np.maximum(self.heaviest, earlier.heaviest), np.maximum(self.farthest, earlier.farthest)
        return Sums(means, amounts, squares, heaviest, farthest, seconds, hits, self.visits + earlier.visits)


def replicate(source: Source[Subject], design: Design, count: int, seed: SeedSequence, budget: Budget) -> Sums | None:
    """`count` replicates; None if the budget ran out. Each stratum and replicate shifts the same points its own way."""
    subject, random, size = source.runner, np.random.default_rng(seed), len(design.strata)
    digits, blocks = _sobol(max(stratum.dimension for stratum in design.strata), max(design.sizes), random)
    sums = Sums(
        np.zeros((size, count)), np.zeros(size), np.zeros(size), np.zeros(size), np.zeros(size), np.zeros(size), {}
    )
    for i, (stratum, points) in enumerate(zip(design.strata, design.sizes)):
        shifts = random.integers(2**_BITS, size=(stratum.dimension, count, 1), dtype=np.uint32)
        offsets = random.uniform(1e-6, 1 - 1e-6, shifts.shape)  # the digits that the points lack
        tilt = design.tilts.get(i)
        for rows, block in _chunks(count, points):
            shift = shifts[:, rows] ^ blocks[: stratum.dimension, block, None, None]
            shifted = ((digits[: stratum.dimension, None, :points] ^ shift) + offsets[:, rows]) * 2.0**-_BITS
            if tilt:
                tilt.bend(shifted[:, :, max(0, points // STRAIGHT - block * _CHUNK) :])
            uniforms = shifted.reshape(stratum.dimension, -1)
            weights, given = stratum.draws(uniforms, subject.laws, design.hurried[i])
            runs = np.flatnonzero(weights)
            values = subject.runner.values(SeedSequence(random.integers(2**63)), len(runs), budget, given)
            if values is None:
                return None
            if stratum.base:
                values = np.where(np.abs(values - stratum.base) > NOISE * abs(stratum.base), values - stratum.base, 0)
            weights[runs] *= values
            hits, farthest = runs[values != 0], np.abs(values).max(initial=0.0)
            if tilt:
                weights[hits] /= tilt.density(uniforms[:, hits])
            # One block of each part tells enough, and keeps the share of the straight runs.
            if points >= _TILTED and len(hits) and block % max(1, points // _CHUNK // STRAIGHT) == 0:
                sums.hits[i] = Hits.of(uniforms[:, hits], weights[hits] / max(stratum.ceiling, 5e-324)).joined(
                    sums.hits.get(i)
                )
            sums.means[i, rows] += weights.reshape(shifted.shape[1:]).sum(axis=1) / points
            amounts = np.abs(weights[hits])
            sums.amounts[i] += amounts.sum() / (points * count)
            sums.squares[i] += np.square(amounts).sum() / (points * count)
            sums.heaviest[i], sums.farthest[i] = amounts.max(initial=sums.heaviest[i]), max(sums.farthest[i], farthest)
            seconds = RUN_STEP * subject.runner.steps + COORDINATE * uniforms.size
            sums.seconds[i] += seconds / (points * count)
    return sums


def _sobol(dimension: int, points: int, random: np.random.Generator) -> tuple[NDArray[np.uint32], NDArray[np.uint32]]:
    """The digits of the first block of points, and the shifts that make each block of it, in columns."""
    from scipy.stats import qmc  # slow to import

    def digits(count: int) -> NDArray[np.uint32]:
        with warnings.catch_warnings(action="ignore"):
            return np.asarray(sobol.random(count).T * 2.0**_BITS).astype(np.uint32, order="C")

    sobol = qmc.Sobol(dimension, bits=_BITS, seed=random)
    first, blocks = digits(min(points, _CHUNK)), np.zeros((dimension, 1), np.uint32)
    while (done := blocks.shape[1] * _CHUNK) < points:
        sobol.fast_forward(done - sobol.num_generated)
        blocks = np.hstack([blocks, blocks ^ digits(1) ^ first[:, :1]])
    return first, blocks


def _chunks(count: int, points: int) -> Iterator[tuple[slice, int]]:
    """Some replicates and a block of their points, so that the arrays stay in the cache."""
    together = max(1, _CHUNK // points)
    for first in range(0, count, together):
        for block in range(max(1, points // _CHUNK)):
            yield slice(first, first + together), block
