"""Where the delays of a law lie, to a few digits."""

from functools import lru_cache
from typing import NamedTuple

import numpy as np

from hpngcheck.laws.distributions import distribution
from hpngcheck.laws.law import Law


class Spread(NamedTuple):
    mean: float | None
    """None if it is infinite, or rests on delays too rare for floating point."""
    low: float
    high: float
    """The quantiles 0.05 and 0.95."""


@lru_cache(maxsize=1024)
def spread(law: Law) -> Spread:
    """Of the law conditioned on a delay >= 0. The mean is the area under the quantiles, on a scale of log odds."""
    numerics, tails = distribution(law), np.array([0.05])
    odds = np.concatenate([np.arange(0, 10, 0.01), np.arange(10, 40, 0.25), np.arange(40, 400, 2.0)])
    smaller = 1 / (1 + np.exp(odds))
    heights = (
        (numerics.quantile(smaller, upper=True) + numerics.quantile(smaller, upper=False)) * smaller * (1 - smaller)
    )
    mean = float(np.diff(odds) @ (heights[1:] + heights[:-1]) / 2)
    finite = heights[-1] < 1e-5 * mean and numerics.quantile(smaller[-1:], upper=True)[0] < 1e307
    return Spread(mean if finite else None, *(float(numerics.quantile(tails, upper)[0]) for upper in (False, True)))
