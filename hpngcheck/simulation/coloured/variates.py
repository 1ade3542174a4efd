"""Draws of a firing measure. Unlike a delay, each run has its own parameters, and a draw may be negative."""

from collections.abc import Callable, Sequence
from functools import lru_cache
from typing import Any

import numpy as np
from numpy.random import Generator

from hpngcheck.laws.distributions import distribution
from hpngcheck.laws.draws import DRAWS, sampler
from hpngcheck.laws.law import FAMILIES
from hpngcheck.laws.notation import parse_law
from hpngcheck.simulation.arrays import Flags, Floats

_SIGNED = ("uniform", "normal", "foldednormal", "lognormal", "cauchy", "laplace", "logistic")
"""The first parameter of these is a location, and their spread may be 0."""
_STANDARD: dict[str, Callable[..., tuple[Any, ...]]] = {
    "uniform": lambda a, b: ("uniform", a, b - a),
    "normal": lambda mu, sigma: ("norm", mu, sigma),
    "halfnormal": lambda sigma: ("halfnorm", 0, sigma),
    "exp": lambda rate: ("expon", 0, 1 / rate),
    "gamma": lambda shape, rate: ("gamma", 0, 1 / rate, shape),
    "inversegamma": lambda shape, scale: ("invgamma", 0, scale, shape),
    "inversenormal": lambda mu, shape: ("invgauss", 0, shape, mu / shape),
    "weibull": lambda shape, scale: ("weibull_min", 0, scale, shape),
    "pareto": lambda shape, scale: ("pareto", 0, scale, shape),
    "beta": lambda a, b: ("beta", 0, 1, a, b),
    "cauchy": lambda centre, scale: ("cauchy", centre, scale),
    "laplace": lambda mu, beta: ("laplace", mu, beta),
    "logistic": lambda mu, s: ("logistic", mu, s),
    "rayleigh": lambda scale: ("rayleigh", 0, scale),
    "chisquare": lambda n: ("chi2", 0, 1, n),
    "student": lambda n: ("t", 0, 1, n),
    "fisherf": lambda n, m: ("f", 0, 1, n, m),
    "triangular": lambda low, mode, high: ("triang", low, high - low, (mode - low) / (high - low)),
}
"""The name of each family in scipy, with its location, its scale and its shapes."""
_OF_NORMAL = {"foldednormal": np.abs, "lognormal": np.exp}


def variates(
    family: str, parameters: Sequence[Floats], random: Generator, tails: tuple[Flags, Floats] | None = None
) -> Floats:
    """One for each run, in these `tails` if any are given. Raises ValueError if a parameter is out of its range."""
    if family == "uniform":
        if (parameters[0] > parameters[1]).any():
            raise ValueError("a is above b")
    elif family == "triangular":
        if not (
            (parameters[0] <= parameters[1]) & (parameters[1] <= parameters[2]) & (parameters[0] < parameters[2])
        ).all():
            raise ValueError("low, mode and high are out of order")
    else:
        for name, values in list(zip(FAMILIES[family], parameters))[family in _SIGNED :]:
            if (bad := values < 0 if family in _SIGNED else values <= 0).any():
                raise ValueError(f"{name} must be positive, but is {values[bad][0]:.6g}")
    if tails is None:
        return DRAWS[family](random, len(parameters[0]), *parameters)
    return _quantiles(family, parameters, *tails)


def fixed_variates(text: str, count: int, random: Generator, tails: tuple[Flags, Floats] | None = None) -> Floats:
    """Of a law that is the same in all runs, and never negative."""
    if tails is None:
        return sampler(_law(text))(random, count)
    quantile = distribution(_law(text)).quantile
    return np.where(tails[0], quantile(tails[1], upper=True), quantile(tails[1], upper=False))


_law = lru_cache(maxsize=64)(parse_law)


def _quantiles(family: str, parameters: Sequence[Floats], upper: Flags, mass: Floats) -> Floats:
    from scipy import stats

    if family in _OF_NORMAL:
        return np.asarray(_OF_NORMAL[family](_quantiles("normal", parameters, upper, mass)))
    name, location, scale, *shapes = _STANDARD[family](*parameters)
    law, values = getattr(stats, name), np.empty(len(mass))
    for side, inverse in ((upper, law.isf), (~upper, law.ppf)):
        values[side] = inverse(mass[side], *(shape[side] for shape in shapes))
    return np.asarray(location + scale * values)
