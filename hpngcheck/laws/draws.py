"""Random draws from the laws. Importing this module imports numpy."""

import math
from collections.abc import Callable

import numpy as np
from numpy.random import Generator

from hpngcheck.laws.densities.special import Array
from hpngcheck.laws.distributions import distribution
from hpngcheck.laws.law import Law

Sampler = Callable[[Generator, int], Array]


def sampler(law: Law) -> Sampler:
    """Delays, conditioned on being at least zero. Takes a generator and a count. Beyond floats, a draw is infinite."""
    numerics = distribution(law)  # refuses the laws that floating point cannot hold
    if law.base and law.parameters[0] > 0 and law.support[0] is not None:
        base, shift = sampler(law.base), float(law.parameters[0])
        return lambda random, count: base(random, count) + shift
    if law.base or law.measured:
        return lambda random, count: numerics.quantile(1 - random.random(count), upper=True)
    if law.pieces:
        from hpngcheck.laws.densities.expolynomial import Expolynomial

        assert isinstance(numerics, Expolynomial)
        return numerics.sample
    draw, parameters = _CONDITIONED.get(law.family, DRAWS[law.family]), tuple(map(float, law.parameters))

    def sample(random: Generator, count: int) -> Array:
        with np.errstate(all="ignore"):
            return draw(random, count, *parameters)

    return sample


def _accepted(propose: Callable[[int], Array], count: int) -> Array:
    """Draws again wherever a proposal is negative."""
    draws = propose(count)
    again = np.flatnonzero(draws < 0)
    while again.size:
        draws[again] = fresh = propose(again.size)
        again = again[fresh < 0]
    return draws


def _normal(random: Generator, count: int, mu: float, sigma: float) -> Array:
    if mu >= 0:
        return _accepted(lambda n: random.normal(mu, sigma, n), count)
    # Exponential proposals for a tail: C. P. Robert, Simulation of truncated normal variables (1995).
    start = -mu / sigma
    rate = (start + math.hypot(start, 2)) / 2

    def propose(n: int) -> Array:
        excess = random.standard_exponential(n) / rate
        return np.where((start + excess - rate) ** 2 <= 2 * random.standard_exponential(n), sigma * excess, -1.0)

    return _accepted(propose, count)


def _cauchy(random: Generator, count: int, centre: float, scale: float) -> Array:
    angle = (1 - random.random(count)) * math.atan2(scale, -centre)
    return np.maximum(centre + scale / np.tan(angle), 0.0)


def _laplace(random: Generator, count: int, mu: float, beta: float) -> Array:
    return _accepted(lambda n: random.laplace(mu, beta, n), count) if mu > 0 else random.exponential(beta, count)


def _logistic(random: Generator, count: int, mu: float, s: float) -> Array:
    if mu >= 0:
        return _accepted(lambda n: random.logistic(mu, s, n), count)
    hazard = random.standard_exponential(count)
    return s * (hazard + np.log1p(-math.exp(mu / s) * np.expm1(-hazard)))


def _inverse_normal(random: Generator, count: int, mu: float, shape: float) -> Array:
    """The method of Michael, Schucany and Haas (1976), by the larger root, in which nothing cancels."""
    half = mu / (2 * shape) * random.standard_normal(count) ** 2
    ratio = 1 + half + np.sqrt(half) * np.sqrt(half + 2)
    draws: Array = np.where(random.random(count) * (1 + ratio) < 1, mu * ratio, mu / ratio)
    return draws


def _log_gamma(random: Generator, count: int, shape: float) -> Array:
    """The logarithm of a gamma draw, which itself underflows for a small shape."""
    logs: Array = np.log(random.standard_gamma(shape + 1, count)) - random.standard_exponential(count) / shape
    return logs


def _fisher(random: Generator, count: int, n: float, m: float) -> Array:
    return m / n * np.exp(_log_gamma(random, count, n / 2) - _log_gamma(random, count, m / 2))


DRAWS: dict[str, Callable[..., Array]] = {
    "uniform": lambda random, count, a, b: random.uniform(a, b, count),
    "normal": lambda random, count, mu, sigma: random.normal(mu, sigma, count),
    "foldednormal": lambda random, count, mu, sigma: np.abs(random.normal(mu, sigma, count)),
    "lognormal": lambda random, count, mu, sigma: random.lognormal(mu, sigma, count),
    "halfnormal": lambda random, count, sigma: np.abs(random.normal(0.0, sigma, count)),
    "exp": lambda random, count, rate: random.exponential(1 / rate, count),
    "gamma": lambda random, count, shape, rate: random.gamma(shape, 1 / rate, count),
    "inversegamma": lambda random, count, shape, scale: scale / random.standard_gamma(shape, count),
    "inversenormal": _inverse_normal,
    "weibull": lambda random, count, shape, scale: scale * random.standard_exponential(count) ** (1 / shape),
    "pareto": lambda random, count, shape, scale: scale * np.exp(random.standard_exponential(count) / shape),
    "beta": lambda random, count, a, b: random.beta(a, b, count),
    "cauchy": lambda random, count, centre, scale: centre + scale * random.standard_cauchy(count),
    "laplace": lambda random, count, mu, beta: random.laplace(mu, beta, count),
    "logistic": lambda random, count, mu, s: random.logistic(mu, s, count),
    "rayleigh": lambda random, count, scale: random.rayleigh(scale, count),
    "chisquare": lambda random, count, n: random.chisquare(n, count),
    "student": lambda random, count, n: random.standard_t(n, count),
    "fisherf": _fisher,
    "triangular": lambda random, count, low, mode, high: random.triangular(low, mode, high, count),
}
"""Each takes a generator, a count and the parameters, which may be arrays of that length. A draw may be negative."""

_CONDITIONED: dict[str, Callable[..., Array]] = {
    "uniform": lambda random, count, a, b: random.uniform(max(a, 0.0), b, count),
    "normal": _normal,
    "cauchy": _cauchy,
    "laplace": _laplace,
    "logistic": _logistic,
    "student": lambda random, count, n: np.abs(random.standard_t(n, count)),
}
"""The families that reach below zero."""
