"""What states are worth some time before, by Jensen's uniformisation, with a bound on truncation and rounding."""

import math

import numpy as np
from scipy import sparse

from hpngcheck.budget import Budget
from hpngcheck.classes.markov.markings import EPSILON, Chain, Flags, Floats

_TAIL = 1e-18
MAX_WORK = 2e10
"""Steps times entries of the matrix, where a step counts as 3,000 more."""


class TooLong(Exception):
    pass


def _poisson(mean: float, aim: float) -> tuple[int, Floats, float]:
    """The first count, the weights from there on, and a bound on the mass outside (by Bernstein)."""
    level = math.log(2 / aim)
    reach = math.sqrt(2 * level * mean) + level
    first, last, mode = max(0, math.floor(mean - reach)), math.ceil(mean + reach), math.floor(mean)
    below, above = np.cumprod(np.arange(mode, first, -1) / mean), np.cumprod(mean / np.arange(mode + 1, last + 1))
    weights = np.concatenate([below[::-1], [1], above])
    return first, weights / math.fsum(weights), aim + 4 * EPSILON * len(weights)


def earlier(
    chain: Chain, moving: Flags, worth: Floats, length: float, aim: float, budget: Budget, mean: bool = False
) -> tuple[Floats, float]:
    """The mean worth of the state after `length`, or with `mean` over all that time; and its error.

    States that are not `moving` are never left. `aim` is a part of the greatest worth.
    """
    rates = sparse.csr_array(sparse.diags_array(moving.astype(float)) @ chain.rates).astype(float)
    worth = worth.astype(float)
    exits, size = rates.sum(axis=1), float(np.abs(worth).max())
    if not (length and size and (pace := 1.02 * float(exits.max()))):
        return worth, 0.0
    if not 1e-290 < (steps := pace * length) < 1e12:
        raise TooLong
    step, noise = rates / pace + sparse.diags_array(1 - exits / pace), 2 * chain.rounding
    noise += EPSILON * (2 * int(np.diff(rates.indptr).max()) + 10)
    first, weights, outside = _poisson(steps, _TAIL)
    early = 0.0
    if mean:  # the time that is spent after each number of steps
        later = np.append(np.cumsum(weights[::-1])[::-1][1:], 0)
        early, weights = 1 / (whole := first + math.fsum(later)), later / whole
        outside = 2 * outside + _TAIL * len(weights)
    total, left = np.zeros(len(worth)), 1.0
    for count in range(first + len(weights)):
        if count % 32 == 31:
            if (spread := float(np.ptp(worth))) <= aim * size:  # no further step leaves this range
                return total + left * worth, spread + size * (2 * outside + count * noise)
            if budget.spent() or count * (rates.nnz + 3000) > MAX_WORK:
                raise TooLong
        if weight := weights[count - first] if count >= first else early:
            total += weight * worth
            left -= weight
        worth = step @ worth
    return total, size * (2 * outside + (first + len(weights)) * noise)
