"""Finds where functions on [0, 1] first turn negative, also if they come back. A column is a run."""

from collections.abc import Callable
from math import comb

import numpy as np
from numpy.typing import NDArray

from hpngcheck.simulation.arrays import Floats

NODES = np.linspace(0, 1, 5)
"""Five values fix a quartic, which is what a linear function of the state is within one step."""

_TO_POWERS = np.linalg.inv(np.vander(NODES, increasing=True))
_TO_BERNSTEIN = np.array([[comb(i, k) / comb(4, k) for k in range(5)] for i in range(5)]) @ _TO_POWERS
_BITS, _CELLS = 50, 100_000
_AROUND = np.array([-(2.0**-43), 2.0**-43])


def first_negative(values: Floats, evaluate: Callable[[NDArray[np.intp], Floats], Floats]) -> Floats:
    """A point in the first stretch where some function is negative, or inf.

    `values` holds the functions at `NODES`, by function, node and run; `evaluate` gives them for some runs elsewhere.
    """
    found: Floats = np.where((values[:, 1:] < 0).any(axis=0), NODES[1:, None], np.inf).min(axis=0)
    # A polynomial lies between its Bernstein coefficients, and is monotonic if they are.
    hull = _TO_BERNSTEIN @ values
    functions, runs = np.nonzero((hull[:, 1:] < 0).any(axis=1) & (hull[:, 1:] > hull[:, :-1]).any(axis=1))
    if len(runs):
        turns = _turning_points(_TO_POWERS @ values[functions, :, runs].T)
        np.minimum.at(found, runs, np.where((evaluate(runs, turns) < 0).any(axis=0), turns, np.inf).min(axis=0))
    return found


def highest(values: Floats) -> Floats:
    """The supremum of each quartic, from its values at `NODES`, by function, node and run."""
    found: Floats = values.max(axis=1)
    functions, runs = np.nonzero((_TO_BERNSTEIN @ values).max(axis=1) > found + 1e-14 * np.abs(found))
    if len(runs):
        powers = _TO_POWERS @ values[functions, :, runs].T
        peaks = np.polynomial.polynomial.polyval(_turning_points(-powers), powers, tensor=False).max(axis=0)
        found[functions, runs] = np.fmax(found[functions, runs], peaks)
    return found


def _turning_points(powers: Floats) -> Floats:
    """Three points that include the minima of each quartic. Its slope is monotonic between its inflections."""
    _, a, b, c, d = powers
    half = -(3 * c + np.copysign(np.sqrt(np.maximum(9 * c * c - 24 * b * d, 0)), c))
    inflections = np.sort(np.clip(np.nan_to_num([half / (12 * d), 2 * b / half]), 0, 1), axis=0)
    low, high = np.vstack([np.zeros_like(a), inflections]), np.vstack([inflections, np.ones_like(a)])
    for _ in range(_BITS):
        x = (low + high) / 2
        falling = a + x * (2 * b + x * (3 * c + x * 4 * d)) < 0
        low, high = np.where(falling, x, low), np.where(falling, high, x)
    return high


def narrow(functions: Callable[[Floats], Floats], high: Floats) -> Floats:
    """The first point in (0, high] at which one is negative, to rounding. Few runs try many points in each round.

    The first round looks around where a straight line would cross, which often leaves little to do.
    """
    first, last = functions(np.array([0 * high, high])).transpose(1, 0, 2)
    shares = np.where((last < 0) & (first >= 0), first / (first - last), 1)
    guess = np.nan_to_num(shares, nan=1).min(axis=0, initial=1)
    points, runs = int(np.clip(min(1024, _CELLS // (1 + len(first))) // len(high), 1, 63)), np.arange(len(high))
    grid, low, enough = np.linspace(0, 1, points + 2)[1:-1, None], np.zeros_like(high), high * 2.0**-_BITS
    inner = np.clip(guess + _AROUND[:, None], 2.0**-_BITS, 1) * high
    for _ in range(_BITS + 1):
        negative = np.vstack([(functions(inner) < 0).any(axis=0), np.ones(len(high), bool)]).argmax(axis=0)
        ends = np.vstack([low, inner, high])
        low, high = ends[negative, runs], ends[negative + 1, runs]
        if (high - low <= enough).all():
            break
        inner = low + grid * (high - low)
    return high
