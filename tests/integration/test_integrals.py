import math
from fractions import Fraction as Q

import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import special, stats

from hpngcheck.geometry.affine import Affine
from hpngcheck.geometry.polytope import Polytope
from hpngcheck.integration.exact import integrate
from tests.nets import Builder, atom, estimate


@given(st.lists(st.integers(0, 3), min_size=1, max_size=4))
def test_monomials_over_a_simplex_follow_dirichlet(powers):
    simplex = Polytope.box([(0, 1)] * len(powers)).cut((1, *[-1] * len(powers)))
    factors = [((Q(0),) * power + (Q(1),), Affine.variable(i)) for i, power in enumerate(powers)]
    expected = Q(math.prod(map(math.factorial, powers)), math.factorial(sum(powers) + len(powers)))
    assert integrate(simplex, factors) == expected


def chain(*laws):
    b = Builder().tokens(p0=1)
    for i, law in enumerate(laws):
        b.tokens(**{f"p{i + 1}": 0}).fire(f"t{i}", law, f"p{i}", f"p{i + 1}")
    return b.net, atom(f"p{len(laws)}", "=", 1)


def race(first, second):
    return Builder().tokens(s=1, won=0).fire("a", first, "s", "won").fire("b", second, "s").net, atom("won", "=", 1)


def test_whole_beta_parameters_are_exact():
    assert estimate(*race("beta(2,1)", "beta(3,1)"), 1).exact == Q(3, 5)


@pytest.mark.parametrize(
    ("query", "time", "tolerance", "expected"),
    [
        (chain("gamma(0.4,1)", "gamma(0.3,1)"), 1, 1e-6, special.gammainc(0.7, 1)),
        (chain("gamma(1.5,2)", "gamma(2.5,2)", "exp(2)"), 2, 1e-6, special.gammainc(5, 4)),
        (chain("gamma(0.01,1)"), 1, 1e-9, special.gammainc(0.01, 1)),
        (chain("normal(100,0.003)", "normal(200,0.004)"), "300.005", 1e-7, stats.norm.cdf(1)),
        (chain("inversenormal(1,2)", "inversenormal(1,2)"), 3, 1e-7, stats.invgauss.cdf(3, 2 / 8, scale=8)),
        (chain("inversegamma(0.5,0.5)", "inversegamma(0.5,0.5)"), 10**6, 1e-6, stats.levy.cdf(1e6, scale=4)),
        (chain(*["exp(1e-4)"] * 3), 2, 1e-18, special.gammainc(3, 2e-4)),
        (race("normal(5000,3e-7)", "normal(5000.0000005,4e-7)"), 10**4, 1e-6, stats.norm.cdf(1)),
        (race("exp(0.001)", "normal(700,0.001)"), 1000, 1e-8, 1 - math.exp(-0.7)),
        (race("weibull(0.3,1)", "weibull(0.3,8)"), 10**6, 1e-6, 1 / (1 + 8**-0.3)),
        (race("pareto(0.5,2)", "pareto(1,1)"), 10**6, 1e-8, (1 - 500_000**-1.5) / 6),
        (race("beta(1,0.1)", "beta(1,0.2)"), 1, 1e-6, 1 / 3),
        (race("laplace(50,1)", "laplace(51,1)"), 200, 1e-8, 1 - 0.75 * math.exp(-1)),
    ],
)
def test_bounds_hold_the_closed_form(query, time, tolerance, expected):
    result = estimate(*query, Q(time), tolerance)
    assert result.lower <= expected <= result.upper <= result.lower + tolerance
    assert result.limit is None
