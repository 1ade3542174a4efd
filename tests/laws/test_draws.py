"""Draws follow their laws, by Kolmogorov-Smirnov tests against scipy.stats."""

import math

import numpy as np
import pytest
from scipy import stats

from hpngcheck.laws.draws import sampler
from hpngcheck.laws.law import FAMILIES
from hpngcheck.laws.notation import parse_law

LAWS = {
    "uniform(2,5)": stats.uniform(2, 3),
    "uniform(-9,1)": stats.uniform(-9, 10),
    "normal(1,2)": stats.norm(1, 2),
    "normal(-0.1,2)": stats.norm(-0.1, 2),
    "normal(-60,2)": stats.norm(-60, 2),
    "foldednormal(-1,2)": stats.foldnorm(0.5, scale=2),
    "lognormal(1,0.5)": stats.lognorm(0.5, scale=math.e),
    "halfnormal(3)": stats.halfnorm(scale=3),
    "exp(4)": stats.expon(scale=0.25),
    "gamma(0.3,2)": stats.gamma(0.3, scale=0.5),
    "inversegamma(3,2)": stats.invgamma(3, scale=2),
    "inversenormal(2,3)": stats.invgauss(2 / 3, scale=3),
    "inversenormal(1e9,1)": stats.levy(),
    "weibull(0.7,3)": stats.weibull_min(0.7, scale=3),
    "pareto(3,2)": stats.pareto(3, scale=2),
    "beta(0.5,3)": stats.beta(0.5, 3),
    "cauchy(3,2)": stats.cauchy(3, 2),
    "cauchy(-1e6,2)": stats.cauchy(-1e6, 2),
    "laplace(1,2)": stats.laplace(1, 2),
    "laplace(-200,2)": stats.laplace(-200, 2),
    "logistic(1,2)": stats.logistic(1, 2),
    "logistic(-1,2)": stats.logistic(-1, 2),
    "logistic(-200,2)": stats.logistic(-200, 2),
    "rayleigh(2)": stats.rayleigh(scale=2),
    "chisquare(3)": stats.chi2(3),
    "student(2.5)": stats.t(2.5),
    "fisherf(3,7)": stats.f(3, 7),
    "triangular(-1,2,3)": stats.triang(0.75, -1, 4),
}


def test_every_family_is_tested():
    assert {parse_law(text).family for text in LAWS} == set(FAMILIES)


@pytest.mark.parametrize(("text", "reference"), LAWS.items(), ids=LAWS)
def test_draws_follow_the_law_above_zero(text, reference):
    draws = sampler(parse_law(text))(np.random.default_rng(1), 20_000)
    assert draws.shape == (20_000,) and draws.min() >= 0
    assert stats.kstest(draws, lambda x: 1 - reference.sf(x) / reference.sf(0)).pvalue > 1e-3
