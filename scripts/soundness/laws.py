"""The numerical bounds against closed forms, for every law at ordinary and at extreme parameters.

Of two equal, independent delays each comes first with chance 1/2. So with F the CDF at the check time, which scipy
supplies, the first has won with chance (1 - (1 - F)^2) / 2, and both have ended in this order with chance F^2 / 2.
Neither integral is trivial to the engine: its cubature sees a density times a survival, and a triangle.
"""

import math
from collections.abc import Callable, Iterator
from fractions import Fraction
from typing import Any, NamedTuple

from scipy import integrate, stats

import hpngcheck

_SHAPES = [0.05, 0.4, 1, 1.5, 7.3, 400]
_SPREADS = [(5, 2), (5, 1e-6), (-3, 1), (1e6, 1), (1e-6, 1e-6)]
_SCALED = [(shape, scale) for shape in _SHAPES for scale in (1e-5, 3e4)]
_SINGLE = [(1e-7,), (1,), (1e7,)]

FAMILIES: dict[str, tuple[Callable[..., Any], list[tuple[float, ...]]]] = {
    "uniform": (lambda a, b: stats.uniform(a, b - a), [(-1, 3), (1e6, 1e6 + 1), (0, 1e-9)]),
    "normal": (stats.norm, _SPREADS),
    "foldednormal": (lambda mu, sigma: stats.foldnorm(abs(mu) / sigma, scale=sigma), _SPREADS),
    "lognormal": (lambda mu, sigma: stats.lognorm(sigma, scale=math.exp(mu)), [(0, 1), (2, 1e-5), (-20, 8), (15, 0.1)]),
    "halfnormal": (lambda sigma: stats.halfnorm(scale=sigma), _SINGLE),
    "exp": (lambda rate: stats.expon(scale=1 / rate), _SINGLE),
    "gamma": (lambda shape, rate: stats.gamma(shape, scale=1 / rate), _SCALED),
    "inversegamma": (lambda shape, scale: stats.invgamma(shape, scale=scale), _SCALED),
    "inversenormal": (
        lambda mu, shape: stats.invgauss(mu / shape, scale=shape),
        [(1, 1), (1, 1e-3), (5, 1e5), (1e5, 2)],
    ),
    "weibull": (lambda shape, scale: stats.weibull_min(shape, scale=scale), _SCALED),
    "pareto": (lambda shape, scale: stats.pareto(shape, scale=scale), _SCALED),
    "beta": (stats.beta, [(0.05, 2), (0.5, 0.5), (2, 3), (3, 0.3), (400, 600), (1.5, 1e4)]),
    "cauchy": (stats.cauchy, _SPREADS),
    "laplace": (stats.laplace, _SPREADS),
    "logistic": (stats.logistic, _SPREADS),
    "rayleigh": (lambda scale: stats.rayleigh(scale=scale), _SINGLE),
    "chisquare": (stats.chi2, [(0.2,), (1,), (3,), (5000,)]),
    "student": (stats.t, [(0.3,), (1,), (4,), (1e5,)]),
    "fisherf": (stats.f, [(0.3, 5), (1, 1), (4, 0.5), (300, 400)]),
}


class Trial(NamedTuple):
    law: str
    formula: str
    time: float
    expected: float


def trials() -> Iterator[Trial]:
    for family, (make, parameter_sets) in FAMILIES.items():
        for parameters in parameter_sets:
            law, reference = f"{family}({','.join(map(repr, parameters))})", make(*parameters)
            below, kept = reference.cdf(0), reference.sf(0)
            for part in (1e-6, 0.4, 0.9999):
                time = float(reference.isf(kept * (1 - part)))
                if 1e-200 < time < 1e200:
                    ended = (reference.cdf(time) - below if below < 0.5 else kept - reference.sf(time)) / kept
                    if ended * kept < 1e-3 * min(below, kept):  # the difference has lost its digits
                        ended = integrate.quad(reference.pdf, 0, time, epsabs=0, epsrel=1e-10)[0] / kept
                    yield Trial(law, "a_first = 1", time, ended * (2 - ended) / 2)
                    yield Trial(law, "a_first = 1 & b = 0", time, ended**2 / 2)


def attempt(trial: Trial) -> tuple[str | None, bool]:
    """A fault, if there is one, and whether the tolerance was met."""
    builder = hpngcheck.NetBuilder().discrete_place("a_first")
    for name in "ab":
        builder.discrete_place(name, 1).general_transition(f"{name}_ends", trial.law).arc(name, f"{name}_ends")
    builder.immediate_transition("note").arc("note", "a_first").guard("b", "note")
    net = builder.guard("a", "note", inhibitor=True).guard("a_first", "note", inhibitor=True).build()
    tolerance = 1e-5 * trial.expected
    try:
        [result] = hpngcheck.verify(net, trial.formula, at=Fraction(trial.time), tolerance=tolerance, time_limit=5)
    except hpngcheck.HpngError as error:
        return f"{trial}: {error}", False
    # The reference is computed in floats.
    slack = 0.01 * tolerance
    if result.lower - slack <= trial.expected <= result.upper + slack:
        return None, result.limit is None
    return f"{trial}: the bounds are [{result.lower}, {result.upper}]", False
