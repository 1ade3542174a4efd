"""Runs in strata, from scrambled Sobol points. Each replicate is an unbiased estimate of their satisfying mass."""

import warnings
from collections.abc import Iterator, Mapping, Sequence
from typing import NamedTuple

import numpy as np
from numpy.random import SeedSequence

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

_CHUNK, _BITS = 1 << 14, 32


class Subject:
    def __init__(self, net: Net, schedule: Schedule, conventions: Conventions, laws: Mapping[int, Law]) -> None:
        self.runner, self.laws = Runner(dynamics_of(net, conventions), schedule, careful=True), laws


class Design(NamedTuple):
    strata: Sequence[Stratum]
    sizes: Sequence[int]
    """The points of each stratum in one replicate."""
    hurried: Sequence[bool]


class Sums(NamedTuple):
    """By stratum."""

    means: Floats
    """Of the weight that satisfies the formula, with a column for each replicate."""
    squares: Floats
    """The mean square of the same."""
    heaviest: Floats
    seconds: Floats
    """The effort for one point."""
    visits: int = 1

    def effort(self, design: Design) -> float:
        return float(self.means.shape[1] * (self.seconds @ design.sizes)) + VISIT * self.visits * len(self.means)

    def joined(self, earlier: "Sums | None") -> "Sums":
        """With more replicates of the same design."""
        if earlier is None:
            return self
        means = np.hstack([earlier.means, self.means])
        part = self.means.shape[1] / means.shape[1]
        squares = part * self.squares + (1 - part) * earlier.squares
        seconds = part * self.seconds + (1 - part) * earlier.seconds
        return Sums(means, squares, np.maximum(self.heaviest, earlier.heaviest), seconds, self.visits + earlier.visits)


def replicate(source: Source[Subject], design: Design, count: int, seed: SeedSequence, budget: Budget) -> Sums | None:
    """`count` replicates; None if the budget ran out. Each stratum and replicate shifts the same points its own way."""
    from scipy.stats import qmc  # slow to import

    subject, random, size = source.runner, np.random.default_rng(seed), len(design.strata)
    sobol = qmc.Sobol(max(stratum.dimension for stratum in design.strata), bits=_BITS, seed=random)
    with warnings.catch_warnings(action="ignore"):
        digits = (sobol.random(max(design.sizes)).T * 2.0**_BITS).astype(np.uint32, order="C")
    sums = Sums(np.zeros((size, count)), np.zeros(size), np.zeros(size), np.zeros(size))
    for i, (stratum, points) in enumerate(zip(design.strata, design.sizes)):
        shifts = random.integers(2**_BITS, size=(stratum.dimension, count, 1), dtype=np.uint32)
        offsets = random.uniform(1e-6, 1 - 1e-6, shifts.shape)  # the digits that the points lack
        for rows, part in _chunks(count, points):
            shifted = digits[: stratum.dimension, None, part] ^ shifts[:, rows]
            uniforms = ((shifted + offsets[:, rows]) * 2.0**-_BITS).reshape(stratum.dimension, -1)
            weights, given = stratum.draws(uniforms, subject.laws, design.hurried[i])
            runs = np.flatnonzero(weights)
            satisfied = subject.runner.verdicts(SeedSequence(random.integers(2**63)), len(runs), budget, given)
            if satisfied is None:
                return None
            weights[runs[~satisfied]] = 0
            sums.means[i, rows] += weights.reshape(shifted.shape[1:]).sum(axis=1) / points
            sums.squares[i] += np.square(weights).sum() / (points * count)
            sums.heaviest[i] = max(sums.heaviest[i], weights.max())
            seconds = RUN_STEP * subject.runner.steps + COORDINATE * uniforms.size
            sums.seconds[i] += seconds / (points * count)
    return sums


def _chunks(count: int, points: int) -> Iterator[tuple[slice, slice]]:
    """Of the replicates and of their points, so that the arrays stay in the cache."""
    together = max(1, _CHUNK // points)
    for first in range(0, count, together):
        for start in range(0, points, _CHUNK):
            yield slice(first, first + together), slice(start, min(points, start + _CHUNK))
