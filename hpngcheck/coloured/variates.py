"""Draws of a firing measure. Unlike a delay, each run has its own parameters, and a draw may be negative."""

from collections.abc import Callable, Sequence

import numpy as np
from numpy.random import Generator

from hpngcheck.coloured.batch import Floats
from hpngcheck.net.laws import FAMILIES

_SIGNED = ("uniform", "normal", "foldednormal", "lognormal", "cauchy", "laplace", "logistic")
"""The first parameter of these is a location, and their spread may be 0."""

_LAWS: dict[str, Callable[..., Floats]] = {
    "uniform": Generator.uniform,
    "normal": Generator.normal,
    "foldednormal": lambda random, mu, sigma: np.abs(random.normal(mu, sigma)),
    "lognormal": Generator.lognormal,
    "halfnormal": lambda random, sigma: np.abs(random.normal(0, sigma)),
    "exp": lambda random, rate: random.exponential(1 / rate),
    "gamma": lambda random, shape, rate: random.gamma(shape, 1 / rate),
    "inversegamma": lambda random, shape, scale: scale / random.standard_gamma(shape),
    "inversenormal": Generator.wald,
    "weibull": lambda random, shape, scale: scale * random.weibull(shape),
    "pareto": lambda random, shape, scale: scale * (1 + random.pareto(shape)),
    "beta": Generator.beta,
    "cauchy": lambda random, centre, scale: centre + scale * random.standard_cauchy(len(centre)),
    "laplace": Generator.laplace,
    "logistic": Generator.logistic,
    "rayleigh": Generator.rayleigh,
    "chisquare": Generator.chisquare,
    "student": Generator.standard_t,
    "fisherf": Generator.f,
}


def variates(family: str, parameters: Sequence[Floats], random: Generator) -> Floats:
    """One for each run. Raises ValueError if a parameter is out of its range."""
    if family == "uniform":
        if (parameters[0] > parameters[1]).any():
            raise ValueError("a is above b")
    else:
        for name, values in list(zip(FAMILIES[family], parameters))[family in _SIGNED :]:
            if (bad := values < 0 if family in _SIGNED else values <= 0).any():
                raise ValueError(f"{name} must be positive, but is {values[bad][0]:.6g}")
    return _LAWS[family](random, *parameters)
