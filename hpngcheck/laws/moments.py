"""The parameters that give a law a mean and a standard deviation."""

import math
from fractions import Fraction

from hpngcheck.errors import InputError
from hpngcheck.rationals import spell

BY_MOMENTS = ("uniform", "normal", "lognormal", "gamma", "weibull")
_LEAST_SPREAD, _MOST_SPREAD = Fraction(1, 10**5), 1000


def parameters_with(family: str, mean: Fraction, sd: Fraction) -> tuple[Fraction, Fraction]:
    """Exact for the normal and the gamma law, and else to the precision of a float."""
    if sd <= 0:
        raise InputError(f"{family} needs sd > 0, but it is {spell(sd)}; a fixed delay is just a number")
    if family == "normal":
        return mean, sd
    if family == "uniform":
        return mean - (reach := sd * Fraction(math.sqrt(3))), mean + reach
    if mean <= 0:
        raise InputError(f"{family} needs mean > 0, but it is {spell(mean)}")
    if family == "gamma":
        return (mean / sd) ** 2, mean / sd**2
    if not _LEAST_SPREAD <= sd / mean <= _MOST_SPREAD:
        raise InputError(f"{family} needs an sd from {spell(_LEAST_SPREAD)} to {_MOST_SPREAD} times its mean")
    spread = math.log1p((sd / mean) ** 2)
    if family == "lognormal":
        centre = math.log(mean.numerator) - math.log(mean.denominator)
        return Fraction(centre - spread / 2), Fraction(math.sqrt(spread))
    low, high = 0.0, 20.0  # one over the shape
    while low < (middle := (low + high) / 2) < high:
        low, high = (middle, high) if _weibull_spread(middle) < spread else (low, middle)
    return Fraction(1 / high), mean / Fraction(math.gamma(1 + high))


def _weibull_spread(x: float) -> float:
    """The logarithm of the second moment over the squared mean. Near 0 its series, in which nothing cancels."""
    if x > 1e-3:
        return math.lgamma(1 + 2 * x) - 2 * math.lgamma(1 + x)
    zetas = math.pi**2 / 6, 1.2020569031595942, math.pi**4 / 90, 1.03692775514337, math.pi**6 / 945
    return math.fsum(zeta * (2**k - 2) * (-x) ** k / k for k, zeta in enumerate(zetas, 2))
