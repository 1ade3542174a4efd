"""What all distributions share: the ends of the support, and differences of tails."""

import math
from abc import ABC, abstractmethod
from collections.abc import Callable
from fractions import Fraction
from functools import cached_property

import numpy as np
from numpy.typing import ArrayLike

from hpngcheck.laws.densities.special import Array, short_integral

ACCURACY = 1e-13
LEAST_ACCURACY = 1e-6
_ODDS = np.linspace(-30, 30, 1201)


class Distribution(ABC):
    """A delay law conditioned on a delay >= 0. The methods take and give arrays of any shape.

    `negative_mass` and `kept_mass` belong to the law before conditioning. `accuracy` bounds the relative error
    of `pdf` where both tails exceed 1e-30; further out the error grows with the logarithm of the density.
    Subclasses see only flat arrays of points strictly inside the support.
    """

    negative_mass = 0.0
    kept_mass = 1.0
    accuracy = ACCURACY
    knots: Array = np.empty(0)
    """Where the density of measurements steps."""
    _low = 0.0
    _high = math.inf
    _pdf_at_low = 0.0
    _pdf_at_high = 0.0

    @abstractmethod
    def _log_pdf(self, x: Array) -> Array: ...

    @abstractmethod
    def _cdf(self, x: Array) -> Array: ...

    @abstractmethod
    def _sf(self, x: Array) -> Array: ...

    def pdf(self, x: ArrayLike) -> Array:
        """The density. At an end of the support it is the limit from inside, which may be infinite."""
        points = np.asarray(x, dtype=np.float64)
        values = self._evaluate(lambda inner: np.exp(self._log_pdf(inner)), points, 0.0, 0.0)
        values[points == self._low] = self._pdf_at_low
        values[points == self._high] = self._pdf_at_high
        return values

    def cdf(self, x: ArrayLike) -> Array:
        """The chance of a delay up to x."""
        return self._evaluate(lambda inner: np.clip(self._cdf(inner), 0, 1), x, 0.0, 1.0)

    def sf(self, x: ArrayLike) -> Array:
        """The chance of a delay beyond x."""
        return self._evaluate(lambda inner: np.clip(self._sf(inner), 0, 1), x, 1.0, 0.0)

    def mass(self, lo: ArrayLike, hi: ArrayLike) -> Array:
        """The chance of a delay in [lo, hi], from the smaller tail; 0 where hi <= lo."""
        starts, ends = np.broadcast_arrays(np.asarray(lo, dtype=np.float64), np.asarray(hi, dtype=np.float64))
        result = np.zeros(starts.shape)
        solid = ends > starts
        starts, ends = starts[solid], ends[solid]
        whole = self.sf(starts)
        rest = np.empty_like(whole)
        right = whole < 0.5
        left = ~right
        rest[right] = self.sf(ends[right])
        whole[left], rest[left] = self.cdf(ends[left]), self.cdf(starts[left])
        with np.errstate(all="ignore"):
            result[solid] = self._difference(whole, rest, starts, ends)
        return result

    def between(self, uniform: Array, low: Array, high: Array | None = None) -> tuple[Array, Array]:
        """Delays conditioned on their ranges, which rise with `uniform`, and the masses of those ranges."""
        if high is None or self.cdf(low.min()) > 0.5:
            start, end = self.sf(low), 0.0 if high is None else self.sf(high)
            mass = np.maximum(start - end, 0.0)
            delays = self.quantile(start - uniform * mass, upper=True)
        else:
            start = self.cdf(low)
            mass = np.maximum(self.cdf(high) - start, 0.0)
            delays = self.quantile(start + uniform * mass, upper=False)
        return np.minimum(np.maximum(delays, low), 1e308 if high is None else high), mass

    def quantile(self, tail: Array, upper: bool) -> Array:
        """The delays with this mass above them if `upper`, and else below them."""
        with np.errstate(all="ignore"):
            return self._quantile(tail.clip(1e-300, 1 - 2.0**-53), upper)

    def _quantile(self, tail: Array, upper: bool) -> Array:
        """Newton's method from a table, and bisection where that fails, as at a kink or in a far tail."""
        odds = np.log(tail / (1 - tail)) * (-1 if upper else 1)
        delays = np.exp(np.interp(odds, _ODDS, self._log_quantiles))
        for _ in range(3):
            excess = tail - self.sf(delays) if upper else self.cdf(delays) - tail
            delays = delays - excess / self.pdf(delays)
        wrong = ~(np.abs(excess) <= 1e-7 * np.minimum(tail, 1 - tail) + 1e-15 * tail) | ~np.isfinite(delays)
        if wrong.any():
            delays[wrong] = self._bisected(tail[wrong], upper)
        return np.asarray(delays)

    @cached_property
    def _log_quantiles(self) -> Array:
        smaller = 1 / (1 + np.exp(np.abs(_ODDS)))
        return np.asarray(
            np.log(np.concatenate([self._bisected(smaller[(_ODDS > 0) == upper], upper) for upper in (False, True)]))
        )

    def _bisected(self, tail: Array, upper: bool) -> Array:
        """Positive floats are in the order of their bits."""
        low, high = (np.full(len(tail), end).view(np.int64) for end in (5e-324, 1e308))
        for _ in range(63):
            middle = low + (high - low) // 2
            early = self.sf(middle.view(np.float64)) > tail if upper else self.cdf(middle.view(np.float64)) < tail
            low, high = np.where(early, middle, low), np.where(early, high, middle)
        return high.view(np.float64)

    def _difference(self, whole: Array | float, rest: Array | float, lo: Array | float, hi: Array) -> Array:
        """The mass of [lo, hi] as whole - rest, with the digits that cancel taken from the density."""
        plain: Array = np.maximum(np.subtract(whole, rest), 0.0)
        cancels = plain < whole / 256
        if cancels.any():
            start = np.broadcast_to(lo, hi.shape)[cancels]
            direct = short_integral(self.pdf, start, hi[cancels] - start)
            # Near a kink or a pole the quadrature is the worse of the two, and then they disagree.
            rounding = 4 * self.accuracy * np.broadcast_to(whole, hi.shape)[cancels]
            plain[cancels] = np.where(np.abs(direct - plain[cancels]) <= rounding, direct, plain[cancels])
        return plain

    def _evaluate(self, function: Callable[[Array], Array], x: ArrayLike, below: float, above: float) -> Array:
        points = np.asarray(x, dtype=np.float64)
        inside = (points > self._low) & (points < self._high)
        with np.errstate(all="ignore"):
            if points.size and inside.all():
                return function(points.ravel()).reshape(points.shape)
            values = np.where(points <= self._low, below, np.where(points >= self._high, above, math.nan))
            if inside.any():
                values[inside] = function(points[inside])
        return values


def power_limit(exponent: Fraction, factor: float) -> float:
    """The limit at 0 of a density that starts like x^exponent, and at `factor` if that is x^0."""
    return factor if exponent == 0 else 0.0 if exponent > 0 else math.inf
