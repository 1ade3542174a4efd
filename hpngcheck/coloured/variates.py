"""Draws of a firing measure. Unlike a delay, each run has its own parameters, and a draw may be negative."""

from collections.abc import Sequence

from numpy.random import Generator

from hpngcheck.coloured.batch import Floats
from hpngcheck.net.laws import FAMILIES
from hpngcheck.net.sampling import DRAWS

_SIGNED = ("uniform", "normal", "foldednormal", "lognormal", "cauchy", "laplace", "logistic")
"""The first parameter of these is a location, and their spread may be 0."""


def variates(family: str, parameters: Sequence[Floats], random: Generator) -> Floats:
    """One for each run. Raises ValueError if a parameter is out of its range."""
    if family == "uniform":
        if (parameters[0] > parameters[1]).any():
            raise ValueError("a is above b")
    else:
        for name, values in list(zip(FAMILIES[family], parameters))[family in _SIGNED :]:
            if (bad := values < 0 if family in _SIGNED else values <= 0).any():
                raise ValueError(f"{name} must be positive, but is {values[bad][0]:.6g}")
    return DRAWS[family](random, len(parameters[0]), *parameters)
