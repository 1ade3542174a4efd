"""Any law as a polynomial in pieces, with the distance between the two."""

import heapq
import math
from bisect import bisect_right
from fractions import Fraction
from functools import lru_cache
from typing import NamedTuple

from hpngcheck.laws.law import Law
from hpngcheck.laws.polynomials import Polynomial, PolynomialLaw, polynomial_pieces, value_at
from hpngcheck.rationals import ONE, ZERO

_DEGREE, _PROBES, _MOST_PIECES = 10, 96, 64
_FINEST = 1e-13


class Approximation(NamedTuple):
    pieces: tuple[PolynomialLaw, ...]
    heights: tuple[float, ...]
    """The density of each piece stays below this."""
    distance: float
    """In total variation. It is estimated, as the error of a cubature is."""

    def height(self, low: Fraction, high: Fraction) -> float:
        first, last = (bisect_right(self.pieces, end, key=lambda piece: piece.start) for end in (low, high))
        return max(self.heights[max(first - 1, 0) : max(last, 1)])


class _Fit(NamedTuple):
    lack: float
    """The integral of the density's error, negated so that the worst comes first."""
    start: Fraction
    end: Fraction
    series: tuple[float, ...]
    """In Chebyshev polynomials."""


def approximation(law: Law, longest: Fraction | None, distance: float) -> Approximation:
    """For delays up to `longest`, and within `distance` if few pieces can do that."""
    if pieces := polynomial_pieces(law):
        ends = (*(piece.start for piece in pieces[1:]), law.support[1] or ZERO)
        return Approximation(pieces, tuple(map(_height, pieces, ends)), 0.0)
    return _fitted(law, longest, 2.0 ** math.floor(math.log2(max(distance, _FINEST))))


def _height(piece: PolynomialLaw, end: Fraction) -> float:
    return float(sum(map(abs, _substituted(piece.density, (piece.start + end) / 2, (end - piece.start) / 2))))


@lru_cache(maxsize=256)
def _fitted(law: Law, longest: Fraction | None, distance: float) -> Approximation:
    import numpy as np

    from hpngcheck.laws.distributions import distribution

    start, tail = max(law.support[0] or ZERO, ZERO), distance / 16
    far = Fraction(f"{1.01 * distribution(law).quantile(np.array([tail]), upper=True)[0]:.3g}")
    end = min(bound for bound in (longest, law.support[1], far) if bound is not None)
    lost, fits = tail * (end == far), [_fit(law, start, end, distance / 16)] if start < end else []
    while 2 * (lost - sum(fit.lack for fit in fits)) > distance and len(fits) < _MOST_PIECES:
        _, low, high, _ = heapq.heappop(fits)
        # Most laws are rough only where they begin.
        cut = low + (high - low) / (4 if low == start and len(fits) > 2 else 2)
        for part in (low, cut), (cut, high):
            heapq.heappush(fits, _fit(law, *part, distance / (16 + 4 * len(fits))))
    pieces, heights, left = [], [], ONE
    for _, low, high, series in sorted(fits, key=lambda fit: fit.start):
        density = _substituted(_powers(series), (low + high) / (low - high), 2 / (high - low))
        falling = (ZERO, *(-c / (k + 1) for k, c in enumerate(density)))
        pieces.append(PolynomialLaw(low, density, (left - value_at(falling, low), *falling[1:])))
        heights.append(sum(map(abs, series)))
        left = value_at(pieces[-1].survival, high)
    rest = PolynomialLaw(max(start, end), (ZERO,), (left,))
    return Approximation((*pieces, rest), (*heights, 0.0), 2 * (lost - sum(fit.lack for fit in fits)) + _FINEST / 8)


def _fit(law: Law, start: Fraction, end: Fraction, allowed: float) -> _Fit:
    """Of the least degree that errs by no more than is `allowed`. Exact masses show what lies between the probes."""
    import numpy as np
    from numpy.polynomial import chebyshev

    from hpngcheck.laws.distributions import distribution

    numerics, centre, radius = distribution(law), float(start + end) / 2, float(end - start) / 2
    edges = -np.cos(np.linspace(0, np.pi, _PROBES + 1))
    middles, widths = (edges[1:] + edges[:-1]) / 2, radius * np.diff(edges)
    heights = numerics.pdf(centre + radius * middles)
    masses = numerics.mass(centre + radius * edges[:-1], centre + radius * edges[1:])
    best = _Fit(-float(masses.sum()), start, end, (0.0,))
    full = chebyshev.chebfit(middles, heights, _DEGREE) if np.isfinite(heights).all() else np.zeros(0)
    for count in range(1, len(full) + 1):
        if -best.lack <= allowed:
            break
        seen = np.abs(chebyshev.chebval(middles, full[:count]) - heights) * widths
        unseen = np.abs(radius * np.diff(chebyshev.chebval(edges, chebyshev.chebint(full[:count]))) - masses)
        if (lack := -1.5 * float(np.maximum(seen, unseen).sum())) > best.lack:
            best = _Fit(lack, start, end, tuple(full[:count].tolist()))
    return best


def _powers(series: tuple[float, ...]) -> Polynomial:
    total, older, newer = [ZERO] * len(series), [0, 1], [1]
    for coefficient in series:
        for k, entry in enumerate(newer):
            total[k] += Fraction(coefficient) * entry
        older, newer = newer, [2 * a - b for a, b in zip([0, *newer], [*older, 0, 0])]
    return tuple(total)


def _substituted(polynomial: Polynomial, offset: Fraction, slope: Fraction) -> Polynomial:
    """With offset + slope * x in the place of x."""
    result: list[Fraction] = []
    for coefficient in reversed(polynomial):
        result = [offset * a + slope * b for a, b in zip([*result, ZERO], [ZERO, *result])]
        result[0] += coefficient
    return tuple(result)
