"""Densities that come from other things: a law that is shifted, and measurements."""

from fractions import Fraction

import numpy as np

from hpngcheck.errors import InputError
from hpngcheck.laws.densities.base import Distribution
from hpngcheck.laws.densities.special import Array
from hpngcheck.laws.measurements import Measurements


class Shifted(Distribution):
    """With `mirrored`, the law to be shifted is the base's upper half and its mirror image."""

    def __init__(self, base: Distribution, shift: Fraction, mirrored: bool) -> None:
        self._base, self._shift, self._mirrored = base, float(shift), mirrored
        self._low, self._high = 0.0 if mirrored else max(0.0, base._low + self._shift), base._high + self._shift
        self.kept_mass, self.negative_mass = (float(self._tail(np.zeros(1), upper)[0]) for upper in (True, False))
        if not self.kept_mass > 1e-250:
            raise InputError("has no delay above zero, or hardly any")
        self.accuracy, self.knots = 2 * base.accuracy, base.knots + self._shift
        ends = np.array([max(-self._shift, base._low), base._high])
        ends[0] = abs(self._shift) if mirrored else ends[0]
        self._pdf_at_low, self._pdf_at_high = base.pdf(ends) / (self.kept_mass * (1 + mirrored))

    def _tail(self, x: Array, upper: bool) -> Array:
        """Before conditioning."""
        if not self._mirrored:
            return (self._base.sf if upper else self._base.cdf)(x - self._shift)
        far = self._base.sf(np.abs(x - self._shift)) / 2
        return np.where((x > self._shift) == upper, far, 1 - far)

    def _log_pdf(self, x: Array) -> Array:
        offset = np.abs(x - self._shift) if self._mirrored else x - self._shift
        return np.asarray(np.log(self._base.pdf(offset) / (self.kept_mass * (1 + self._mirrored))))

    def _cdf(self, x: Array) -> Array:
        if self.negative_mass > 0.5:
            return self._difference(1.0, self._sf(x), 0.0, x)
        below = self._tail(x, False) / self.kept_mass
        return self._difference(below, self.negative_mass / self.kept_mass, 0.0, x)

    def _sf(self, x: Array) -> Array:
        return self._tail(x, True) / self.kept_mass


class Empirical(Distribution):
    def __init__(self, measured: Measurements) -> None:
        self.knots = np.array([float(value) for value in measured.values])
        if not (widths := np.diff(self.knots)).all():
            raise InputError("has values that differ only beyond their 16th digit")
        weights = np.array([0, *measured.weights, 0], float)
        self._before, self._after = (
            np.cumsum(weights)[:-1] / weights.sum(),
            np.cumsum(weights[::-1])[-2::-1] / weights.sum(),
        )
        self._heights = weights[1:-1] / weights.sum() / widths
        self._low, self._high = self.knots[[0, -1]]
        self._pdf_at_low, self._pdf_at_high = self._heights[[0, -1]]

    def _log_pdf(self, x: Array) -> Array:
        return np.asarray(np.log(self._heights[np.searchsorted(self.knots, x, "right") - 1]))

    def _cdf(self, x: Array) -> Array:
        return np.asarray(np.interp(x, self.knots, self._before))

    def _sf(self, x: Array) -> Array:
        return np.asarray(np.interp(-x, -self.knots[::-1], self._after[::-1]))

    def _quantile(self, tail: Array, upper: bool) -> Array:
        return (
            np.interp(tail, self._after[::-1], self.knots[::-1]) if upper else np.interp(tail, self._before, self.knots)
        )
