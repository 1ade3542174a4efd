"""The numerics of a delay law, conditioned on a delay of at least zero. Importing this module imports numpy."""

import math
from collections.abc import Callable
from fractions import Fraction
from functools import lru_cache

from hpngcheck.errors import InputError, nearest
from hpngcheck.laws.densities import gamma, positive, symmetric
from hpngcheck.laws.densities.base import Distribution
from hpngcheck.laws.densities.derived import Empirical, Shifted
from hpngcheck.laws.law import Law

__all__ = ["Distribution", "distribution"]

_FAMILIES: dict[str, Callable[..., Distribution]] = {
    "uniform": positive.Uniform,
    "normal": symmetric.Normal,
    "foldednormal": positive.FoldedNormal,
    "lognormal": positive.LogNormal,
    "halfnormal": lambda sigma: positive.FoldedNormal(Fraction(0), sigma),
    "exp": lambda rate: positive.Weibull(Fraction(1), 1 / rate),
    "gamma": gamma.Gamma,
    "inversegamma": gamma.InverseGamma,
    "inversenormal": positive.InverseNormal,
    "weibull": positive.Weibull,
    "pareto": positive.Pareto,
    "beta": gamma.Beta,
    "cauchy": symmetric.Cauchy,
    "laplace": symmetric.Laplace,
    "logistic": symmetric.Logistic,
    "rayleigh": lambda scale: positive.Weibull(Fraction(2), scale * Fraction(math.sqrt(2))),
    "chisquare": lambda n: gamma.Gamma(n / 2, Fraction(1, 2)),
    "student": symmetric.Student,
    "fisherf": gamma.Fisher,
}


@lru_cache(maxsize=1024)
def distribution(law: Law) -> Distribution:
    """The law conditioned on a delay >= 0. Raises InputError where floating point cannot hold it."""
    if law.family not in _FAMILIES and not (law.pieces or law.base or law.measured):
        raise InputError(f"unknown delay law '{law.family}'{nearest(law.family, _FAMILIES)}")
    base = law.base and distribution(law.base)
    try:
        if base:
            return Shifted(base, law.parameters[0], law.support[0] is None)
        if law.measured:
            return Empirical(law.measured)
        if law.pieces:
            from hpngcheck.laws.densities.expolynomial import Expolynomial

            return Expolynomial(law.pieces)
        return _FAMILIES[law.family](*map(Fraction, law.parameters))
    except InputError as error:
        cause = str(error)
    except (ArithmeticError, ValueError):
        cause = "has a parameter outside the range that can be computed with"
    name = law if law.pieces or not law.is_plain else f"{law.family}({', '.join(map(str, law.parameters))})"
    raise InputError(f"the delay law {name} {cause}")
