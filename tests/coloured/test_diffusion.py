"""Brownian terms against closed forms."""

import math
from pathlib import Path

import pytest

import hpngcheck
from hpngcheck.coloured.reader import ColouredModel

DRIFT = Path(__file__).parents[2] / "models" / "drift.toml"


def phi(z):
    return math.erfc(-z / math.sqrt(2)) / 2


def passage(mu, sigma, barrier, time):
    spread = sigma * math.sqrt(time)
    mirrored = math.exp(2 * mu * barrier / sigma**2) * phi((-mu * time - barrier) / spread)
    return phi((mu * time - barrier) / spread) + mirrored


def walker(flow, noise, start=0, count=1, **transitions):
    place = {"colour": ["x"], "flow": {"x": flow}, "noise": {"x": noise}, "tokens": [{"x": start, "count": count}]}
    return ColouredModel({"places": {"p": place, "q": {}}, "transitions": transitions})


def agrees(model, text, expected, runs=6000, **options):
    (result,) = hpngcheck.simulate(model, text, runs=runs, seed=2, confidence=0.9999, **options)
    assert result.lower <= expected <= result.upper


@pytest.mark.parametrize(("mu", "sigma", "barrier"), [(0.5, 1, 2), (-1, 3, 0.1), (2, 0.5, 8), (-0.2, 40, 30)])
@pytest.mark.parametrize("step", [None, 4])
def test_first_passage_is_right_at_any_step(mu, sigma, barrier, step):
    expected = passage(mu, sigma, barrier, 4)
    agrees(DRIFT, "F[0,4] hit = 1", expected, set={"mu": mu, "sigma": sigma, "barrier": barrier}, step=step)


def test_the_time_of_a_passage_within_a_step_is_right():
    stamp = {"from": "p", "guard": "x >= 1", "to": {"q": {"at": "time"}}}
    places = {"p": {"colour": ["x"], "noise": {"x": 1}, "tokens": 1}, "q": {"colour": ["at"]}}
    agrees(
        ColouredModel({"places": places, "transitions": {"t": stamp}}), "q.at < 1.3 @ 9", passage(0, 1, 1, 1.3), step=9
    )


def test_atoms_have_bridges_and_share_them_with_guards():
    agrees(walker(0, 1), "F[0,1] p.x > 1", passage(0, 1, 1, 1), step=1)
    agrees(walker(0, 1), "G[0,1] p.x <= 1", 1 - passage(0, 1, 1, 1), step=1)
    agrees(DRIFT, "F[0,4] (hit = 1 | moving.x >= 2 | 2 * moving.x > 4)", passage(0.5, 1, 2, 4), step=4)


def test_noise_leaves_a_boundary_on_both_sides():
    results = hpngcheck.simulate(walker(0, 1), ["G[0,1] p.x >= 0", "G[0,1] p.x <= 0"], runs=50, seed=1)
    assert [result.probability for result in results] == [0, 0]


def test_tokens_have_independent_noise():
    agrees(walker(0, 1, count=3), "F[0,1] any(p, x > 1)", 1 - (1 - passage(0, 1, 1, 1)) ** 3, runs=3000)


def test_a_corridor():
    stays = (
        4 / math.pi * sum((-1) ** k / (2 * k + 1) * math.exp(-((2 * k + 1) ** 2) * math.pi**2 / 8) for k in range(9))
    )
    agrees(walker(0, 1), "G[0,1] abs(p.x) < 1", stays)
    agrees(
        walker(0, 1, t={"from": "p", "guard": "x > 0.1 | x < -0.3", "to": "q"}), "p.x < 0.05 U[0,9] p.x < -0.25", 1 / 6
    )


def test_flows_and_coefficients_that_depend_on_the_colour():
    agrees(walker("-30 * x", 1, start=1), "p.x > 0.1 @ 0.5", 1 - phi(0.1 * math.sqrt(60)), runs=3000)
    agrees(walker("0.1 * x", "0.5 * x", start=1), "F[0,2] p.x > 2", passage(0.1 - 0.125, 0.5, math.log(2), 2))


def test_a_rate_that_reads_a_noisy_colour():
    # Cameron and Martin: E exp(-∫ W²) = cosh(√2 t)^(-1/2).
    agrees(walker(0, 1, t={"from": "p", "rate": "x^2", "to": "q"}), "p = 1 @ 1", math.cosh(math.sqrt(2)) ** -0.5)


def test_a_clock_beside_noise_keeps_its_ties():
    place = {"colour": ["x", "c"], "flow": {"c": 1}, "noise": {"x": 1}, "tokens": 1}
    freeze = {"from": "p", "guard": "c >= 0.7", "to": "q"}
    model = ColouredModel({"places": {"p": place, "q": {"colour": ["x"]}}, "transitions": {"t": freeze}})
    assert hpngcheck.simulate(model, "q = 1 @ 0.7", runs=50, seed=1)[0].probability == 1
    agrees(model, "q.x > 1 @ 5", 1 - phi(1 / math.sqrt(0.7)), step=5)


def test_the_step_error_is_named_and_estimated():
    (plain,) = hpngcheck.simulate(DRIFT, "F[0,1] hit = 1", runs=100, seed=1).warnings
    assert "leaves out the error of its steps" in plain
    warnings = hpngcheck.simulate(DRIFT, "F[0,1] hit = 1", runs=2000, seed=1, step_error=True).warnings
    assert "no step error shows" in warnings[-1]
