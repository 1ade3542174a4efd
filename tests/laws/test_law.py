from fractions import Fraction

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from hpngcheck.errors import InputError
from hpngcheck.laws.law import FAMILIES, Law, make_law
from hpngcheck.laws.notation import parse_law


@pytest.mark.parametrize(
    ("text", "family", "parameters"),
    [
        ("normal(40,6)", "normal", (40, 6)),
        (" Normal ( sigma = 6, MU = -4e1 ) ", "normal", (-40, 6)),
        ("normal(40, sigma=.5)", "normal", (40, Fraction(1, 2))),
        ("exp(5)", "exp", (5,)),
        ("exponential(mean=5)", "exp", (Fraction(1, 5),)),
        ("foldednormal{1,2}", "foldednormal", (1, 2)),
        ("chauchy(0,1)", "cauchy", (0, 1)),
        ("log-normal(0,1)", "lognormal", (0, 1)),
        ("uniform(-1,1/3)", "uniform", (-1, Fraction(1, 3))),
    ],
)
def test_parse(text, family, parameters):
    assert parse_law(text) == Law(family, parameters)


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("normal(1,0)", "sigma > 0"),
        ("uniform(2,1)", "a < b"),
        ("uniform(1,1)", "deterministic"),
        ("uniform(-2,0)", "b > 0"),
        ("inversenormal(-1,1)", "mu > 0"),
        ("exp(mean=0)", "mean > 0"),
        ("exp(1,5)", "too many"),
        ("normal(1)", "lacks the parameter 'sigma'"),
        ("normal(1,mu=2)", "twice"),
        ("normal(mu=1,sigam=2)", "did you mean 'sigma'"),
        ("normal(nan,1)", "not a number"),
        ("nromal(1,2)", "did you mean 'normal'"),
        ("normal(1,2", "not a law"),
    ],
)
def test_refusal(text, cause):
    with pytest.raises(InputError, match=cause) as error:
        parse_law(text)
    assert len(error.value.faults) == 1


def test_rate_and_mean_exclude_each_other():
    with pytest.raises(InputError, match="twice"):
        make_law("exp", {"lambda": 1, "mean": 2})


@pytest.mark.parametrize(("family", "scale"), [("weibull", Fraction(1, 4)), ("pareto", 4)])
def test_alpha_and_beta_follow_hypeg_with_a_warning(family, scale):
    heard = []
    assert make_law(family, {"shape": 2, "scale": 4}, heard.append).parameters == (2, 4)
    assert not heard
    assert make_law(family, {"alpha": 2, "beta": 4}, heard.append).parameters == (2, scale)
    assert "'shape' and 'scale'" in heard[0]


@settings(derandomize=True, max_examples=60, deadline=None)
@given(st.sampled_from(list(FAMILIES)), st.sets(st.fractions(Fraction(1, 999), 999), min_size=3, max_size=3))
def test_a_printed_law_reads_back(family, values):
    law = make_law(family, zip(FAMILIES[family], sorted(values)))
    assert parse_law(str(law)) == law
