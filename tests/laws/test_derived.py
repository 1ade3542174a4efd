"""Laws by their moments, shifted, in polynomial pieces and measured, against scipy and closed forms."""

import math
from fractions import Fraction as Q

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import integrate, stats

import hpngcheck
from hpngcheck.errors import InputError
from hpngcheck.laws.distributions import distribution
from hpngcheck.laws.draws import sampler
from hpngcheck.laws.law import change_law
from hpngcheck.laws.notation import parse_law
from hpngcheck.laws.spread import spread
from tests.simulation.coloured.test_runs import agrees, model

SCIPY = {
    "uniform": lambda a, b: stats.uniform(a, b - a),
    "normal": stats.norm,
    "lognormal": lambda mu, sigma: stats.lognorm(sigma, scale=math.exp(mu)),
    "gamma": lambda shape, rate: stats.gamma(shape, scale=1 / rate),
    "weibull": lambda shape, scale: stats.weibull_min(shape, scale=scale),
}
LAWS = {
    "erlang(3, 2)": stats.erlang(3, scale=0.5),
    "triangular(1, 1, 4)": stats.triang(0, 1, 3),
    "triangular(0, 1, 4) - 2": stats.triang(0.25, -2, 4),
    "2 + exp(1)": stats.expon(2),
    "weibull(0.5, 1) + 0.5": stats.weibull_min(0.5, 0.5),
    "1 + beta(0.5, 0.5)": stats.beta(0.5, 0.5, 1),
    "gamma(2, 1) - 1": stats.gamma(2, -1),
    "-3 + lognormal(0, 1)": stats.lognorm(1, -3),
    "1 + student(3)": stats.t(3, 1),
    "student(3) - 1": stats.t(3, -1),
    "1 + normal(0, 1)": stats.norm(1),
    "1 + expolynomial(x on [0,2])": stats.triang(1, 1, 2),
    "1 + expolynomial(exp(-x) on [0,inf])": stats.expon(1),
    "empirical(1, 2, 2, 4) + 0.5": stats.rv_histogram(([3, 3], [1.5, 2.5, 4.5]), density=False),
}


def relay(first, second):
    stages = {"a": {"from": "p", "to": "q", "delay": first}, "b": {"from": "q", "to": "r", "delay": second}}
    return {"places": {"p": {"tokens": 1}, "q": {}, "r": {}}, "transitions": stages}


@given(st.sampled_from(list(SCIPY)), st.integers(1, 500), st.sampled_from([Q(1, 2000), Q(1, 10), 1, 3]))
def test_a_law_has_the_moments_that_it_is_given(family, mean, part):
    law = parse_law(f"{family}(mean={mean}, sd={mean * part})")
    found = SCIPY[family](*map(float, law.parameters))
    assert (found.mean(), found.std()) == pytest.approx((mean, float(mean * part)), rel=1e-7)
    assert parse_law(law.text()) == law and change_law(law, {"mean": 7}) == parse_law(
        f"{family}(mean=7, sd={mean * part})"
    )


@pytest.mark.parametrize("text", LAWS)
def test_numerics_draws_and_spread(text):
    law, truth, kept = parse_law(text), LAWS[text], LAWS[text].sf(0)
    points = truth.isf(kept * (shares := np.array([0.95, 0.7, 0.3, 0.05])))
    assert distribution(law).sf(points) == pytest.approx(shares) and parse_law(law.text()) == law
    assert distribution(law).cdf(points) == pytest.approx(1 - shares)
    assert distribution(law).pdf(points) == pytest.approx(truth.pdf(points) / kept)
    assert (sampler(law)(np.random.default_rng(1), 8000)[:, None] > points).mean(axis=0) == pytest.approx(
        shares, abs=0.02
    )
    mean = integrate.quad(truth.sf, 0, np.inf)[0] / kept
    assert spread(law) == pytest.approx((mean, points[0], points[-1]), rel=1e-3)


@pytest.mark.parametrize("convention", ["truncate", "drop"])
@pytest.mark.parametrize("text", LAWS)
def test_the_bounds_hold_a_convolution(text, convention):
    truth = LAWS[text]
    [found] = hpngcheck.verify(relay("uniform(0,4)", text), "r = 1 @ 3.5", negative_delays=convention)
    kinks = [0.5, 1, 1.5, 2, 2.5, 3]
    expected = integrate.quad(lambda x: (truth.sf(0) - truth.sf(x)) / 4, 0, 3.5, points=kinks)[0]
    expected /= truth.sf(0) if convention == "truncate" else 1
    assert found.lower - 1e-9 <= expected <= found.upper + 1e-9 and not found.limit


def test_polynomial_pieces_give_fractions_and_rounded_ends_do_not():
    def exact(first, second, text, **options):
        return hpngcheck.verify(relay(first, second), text, **options)[0].exact

    # The triangle is the sum of two uniform laws, and three of those stay below 1 with the chance 1/6.
    assert exact("triangular(0,1,2)", "uniform(0,1)", "r = 1 @ 2") == Q(5, 6)
    assert exact("triangular(-1,1,2)", 0, "r = 1 @ 1", negative_delays="drop") == Q(2, 3) - Q(1, 6)
    assert exact("expolynomial(1 on [0,1]; 1 on [2,3])", 0, "r = 1 @ 1.5") == Q(1, 2)
    assert exact("uniform(mean=5, sd=1)", 0, "r = 1 @ 4") is None


def test_classes_take_the_piecewise_laws():
    [found] = hpngcheck.measure(relay("2 + erlang(2, 4)", "triangular(0,1,5)"), "T=? [ F r = 1 ]")
    assert found.mean_time == pytest.approx(4.5)


@pytest.mark.parametrize("second", ["exp(1)", "itself"])
def test_thousands_of_measurements(second):
    values = np.unique(np.round(np.random.default_rng(1).lognormal(0, 0.5, 3000), 6))
    law = f"empirical({', '.join(map(str, values))})"
    [found] = hpngcheck.verify(relay(law, law if second == "itself" else second), "r = 1 @ 2", tolerance=1e-5)
    shares = np.linspace(0, 1, len(values))
    left = 2 - np.interp((np.arange(10**6) + 0.5) / 10**6, shares, values)
    expected = (np.interp(left, values, shares) if second == "itself" else -np.expm1(-left.clip(0))).mean()
    assert found.lower - 1e-8 <= expected <= found.upper + 1e-8 and (found.guarantee, found.limit) == (
        "numerical",
        None,
    )


@pytest.mark.parametrize(
    ("text", "mean"),
    [("2 + exp(1)", 3), ("empirical(1, 3)", 2), ("gamma(mean=4, sd=1)", 4), ("triangular(-3, 0, 6)", 1)],
)
def test_coloured_nets_draw_from_them(text, mean):
    agrees(model({"p": {"colour": ["x"], "tokens": [{"draws": {"d": text}, "x": "d"}]}}), "E=? [ p.x ]", mean)


@pytest.mark.parametrize("text", ["cauchy(1,1)", "pareto(1,2)", "student(1)"])
def test_a_heavy_tail_has_no_mean(text):
    assert spread(parse_law(text)).mean is None


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("erlang(1.5, 2)", "whole number of phases"),
        ("triangular(0, 5, 4)", "low <= mode <= high"),
        ("lognormal(mean=5, sigma=2)", "'mean' together with 'sd'"),
        ("2 * exp(1)", "not scaled"),
        ("beta(1, 1) - 2", "no delay above zero"),
        ("empirical(3, 3)", "write the number 3"),
        ("empirical(repairs.csv)", "single quotes"),
    ],
)
def test_faults(text, cause):
    with pytest.raises(InputError, match=cause):
        parse_law(text)
