"""The mass of a slab under any laws, by convolving the masses that the CDFs give to the steps of a grid.

Each step's mass is exact, and only its place within the step is not. How far it sits off centre is bounded by how
much the masses of neighbouring steps differ: a peak or a pole makes them differ by the whole mass. That unevenness
is convolved along with the masses, and gives the error, which falls with the square of the step for smooth laws.
"""

import math
from collections import Counter
from collections.abc import Iterable
from fractions import Fraction
from functools import lru_cache
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from hpngcheck.integration.bounds import Bounds
from hpngcheck.integration.shape import Array
from hpngcheck.integration.slab import Clock, Side, Slab
from hpngcheck.laws.distributions import distribution

_FIRST_STEPS, _LAST_STEPS = 1 << 8, 1 << 19
_RAGGED_STEPS = 1 << 22
"""The error of measured delays falls fast only once the steps are finer than the gaps between them."""
_CACHED_STEPS = 1 << 16
_EPSILON = 2.0**-52


class _Spectrum(NamedTuple):
    masses: NDArray[np.complexfloating[Any, Any]]
    unevenness: NDArray[np.complexfloating[Any, Any]]
    total: float
    doubt: float
    """Bounds the error of all the masses together."""


class Convolution:
    """lower <= value <= upper. It is `spent` once a finer grid is too large, or cannot beat rounding."""

    def __init__(self, slab: Slab) -> None:
        self._slab, sides = slab, slab.all_sides()
        self._span, self._count = float(sum(side.span for side in sides)), len(sides)
        self._step = 2.0 ** math.ceil(math.log2(self._span / _FIRST_STEPS))
        # Points of the grid must differ by much more than their rounding.
        most = _RAGGED_STEPS if any(side.law.is_ragged for side in sides) else _LAST_STEPS
        self._finest = max(self._span / most, *(1e-8 * abs(s.weight) * float(s.high) for s in sides))
        self.bounds, self.spent = Bounds(0.0, 0.0, math.inf), self._step < self._finest

    def refine(self) -> int:
        """Go to the next grid. Gives the work done."""
        size = 1 << math.ceil(math.log2(self._span / self._step + 2 * self._count + 2))
        masses, _, error, most = _weighed(self._slab, self._step, size)
        value, noise = float(masses.sum()), most * _EPSILON * 64 * self._count * math.sqrt(size)
        error += noise

        chance = float(self._slab.chance)
        lower, upper = max(0.0, chance * (value - error)), max(0.0, chance * min(value + error, most + noise))
        self.bounds = self.bounds.revised(Bounds(lower, min(max(chance * value, lower), upper), upper))
        self._step /= 2
        self.spent = self._step < self._finest or error < 4 * noise
        return size * self._count


def _weighed(slab: Slab, step: float, size: int) -> tuple[Array, Array, float, float]:
    """The masses of the sum within its limits and under its clocks, their unevenness, the error of their total, and
    an upper bound on the mass of the box. Of n sides, the k-th mass sits at k + n / 2 steps."""
    sides = slab.all_sides()
    count, spectra = len(sides), []
    for side, copies in Counter(slab.sides).items():
        spectra += [(_cached if size <= _CACHED_STEPS else _spectrum)(side, step, size)] * copies
    box = math.prod(spectrum.total + spectrum.doubt for spectrum in spectra)
    for inner in slab.inner:
        part, uneven, doubt, most = _weighed(inner, step, size)
        spectra.append(_Spectrum(np.fft.rfft(part), np.fft.rfft(uneven), abs(float(part.sum())), doubt))
        box *= most
    masses: Any = 1.0
    unevenness: Any = 0.0
    total, error = 1.0, 0.0
    for spectrum in spectra:
        unevenness = unevenness * spectrum.masses + masses * spectrum.unevenness
        masses = masses * spectrum.masses
        total, error = total * spectrum.total, error * (spectrum.total + spectrum.doubt) + total * spectrum.doubt
    # Empty steps in front leave room for the sums below the least midpoint.
    masses, unevenness = (np.roll(np.fft.irfft(spectrum, size), count) for spectrum in (masses, unevenness))

    low = -math.inf if slab.low <= 0 else float(slab.low)
    high = math.inf if slab.high >= sum(side.span for side in sides) else float(slab.high)
    edges = np.clip((np.arange(size + 1) - (count + 1) / 2) * step, low, high)
    middle, spread = _survival(slab.clocks, edges)
    weights = np.diff(edges) / step * middle

    nearby = np.abs(unevenness)
    for _ in range(count // 2 + 1):
        nearby = np.maximum(nearby, np.maximum(np.roll(nearby, 1), np.roll(nearby, -1)))
    change = np.maximum(np.abs(np.diff(weights, append=weights[-1])), spread)
    error += float(np.sum(nearby * change + np.abs(masses) * np.minimum(spread, _unevenness(spread)))) / 2
    unevenness = unevenness * weights + masses * (change + np.roll(change, 1))
    return np.roll(masses * weights, -count), np.roll(unevenness, -count), error, box


def ceiling(slabs: Iterable[Slab]) -> float:
    """A cheap upper bound on the least of their masses."""
    least = math.inf
    for grid in map(Convolution, slabs):
        for _ in range(4):
            if not grid.spent and grid.bounds.lower < 0.7 * min(least, grid.bounds.upper):
                grid.refine()
        least = min(least, grid.bounds.upper)
    return least


def _spectrum(side: Side, step: float, size: int) -> _Spectrum:
    law, low, high = distribution(side.law), float(side.low), float(side.high)
    offsets = np.arange(math.ceil(side.span / Fraction(step)) + 1) * (step / side.weight)
    edges = np.clip((low if side.weight > 0 else high) + offsets, low, high)
    plain = law.mass(np.minimum(edges[:-1], edges[1:]), np.maximum(edges[:-1], edges[1:]))
    middle, spread = _survival(side.clocks, edges)
    masses = plain * middle
    total = float(masses.sum())
    doubt = float(np.minimum(plain * spread, _unevenness(plain) * spread + plain * _unevenness(spread)).sum()) / 2
    # The ends of the side were rounded, which matters where it is thin or ends in a pole.
    ends = np.array([low, high])
    rounded = np.array([Fraction(low) != side.low, Fraction(high) != side.high])
    doubt += float(law.mass(ends * (1 - _EPSILON), ends * (1 + _EPSILON))[rounded].sum())
    doubt += 4 * total * (law.accuracy + sum(distribution(clock.law).accuracy for clock in side.clocks))
    jumps = np.abs(np.diff(masses, prepend=0.0, append=0.0))
    return _Spectrum(np.fft.rfft(masses, size), np.fft.rfft(jumps, size), total, doubt)


_cached = lru_cache(maxsize=128)(_spectrum)


def _survival(clocks: tuple[Clock, ...], edges: Array) -> tuple[Array, Array]:
    """The middle and the width of the range that the product of the survivals has on each step."""
    least = most = np.ones(len(edges) - 1)
    for law, offset, slope in clocks:
        if slope:
            # Clipping has made many edges equal.
            new = np.diff(edges, prepend=math.nan) != 0
            values = distribution(law).sf(float(offset) + float(slope) * edges[new])[np.cumsum(new) - 1]
            least, most = least * np.minimum(values[:-1], values[1:]), most * np.maximum(values[:-1], values[1:])
        else:
            value = distribution(law).sf(float(offset))
            least, most = least * value, most * value
    return (least + most) / 2, most - least


def _unevenness(values: Array) -> Array:
    jumps = np.abs(np.diff(values, prepend=0.0, append=0.0))
    return np.asarray(jumps[:-1] + jumps[1:])
