"""Execution against closed forms. Each interval has the confidence 1 - 1e-5, and each seed is fixed."""

import math

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import hpngcheck
from hpngcheck.formats.coloured.reader import ColouredModel
from hpngcheck.laws.draws import sampler
from hpngcheck.laws.law import FAMILIES, make_law
from hpngcheck.net.conventions import Conventions
from hpngcheck.simulation.coloured.variates import variates
from hpngcheck.simulation.dynamics import dynamics_of
from hpngcheck.simulation.runs import Task


def model(places, **transitions):
    return ColouredModel({"places": places, "transitions": transitions})


def clocks(*starts, flow=1):
    return {"colour": ["x"], "flow": {"x": flow}, "tokens": [{"x": start} for start in starts]}


def agrees(net, text, expected, runs=4000, **options):
    (result,) = hpngcheck.simulate(net, text, runs=runs, seed=1, confidence=0.99999, **options)
    assert result.lower <= expected <= result.upper


def surely(net, *texts):
    results = hpngcheck.simulate(net, texts, runs=8, seed=1)
    assert {result.property: result.probability for result in results} == dict.fromkeys(texts, 1)


def test_r0_an_immediate_transition_goes_before_a_guard():
    net = model(
        {"p": clocks(1), "a": {}, "b": {}},
        guarded={"from": "p", "guard": "x >= 1", "to": "a"},
        prompt={"from": "p", "to": "b"},
    )
    surely(net, "b = 1 & a = 0")


def test_r1_disjoint_tokens_fire_one_transition_at_once():
    # One after the other, the first firing would inhibit the second.
    fire = {"from": "p", "inhibitor": "q", "guard": "x >= 1", "to": "q"}
    surely(model({"p": clocks(0, 0, -1), "q": {}}, t=fire), "q = 2 & p = 1 @ 1", "q = 2 @ 3")
    surely(model({"p": {"tokens": 3}, "q": {}}, t={"from": "p", "inhibitor": "q", "to": "q"}), "q = 3")


def test_r2_one_of_overlapping_vectors_is_drawn():
    net = model(
        {"p": clocks(1, 2, 3, flow=0), "key": {"tokens": 1}, "q": {"colour": ["x"]}},
        t={"from": ["p", "key"], "to": "q"},
    )
    surely(net, "q = 1 & p = 2")
    agrees(net, "q.x = 3", 1 / 3)


def test_r3_transitions_with_disjoint_tokens_fire_at_once():
    net = model(
        {"p": clocks(0), "q": clocks(0.7, flow=0.1), "shared": {"tokens": 1}, "a": {}, "b": {}},
        s={"from": "p", "enabling": "shared", "inhibitor": "b", "guard": "x >= 3", "to": "a"},
        t={"from": "q", "enabling": "shared", "inhibitor": "a", "guard": "x >= 1", "to": "b"},
    )
    surely(net, "a = 1 & b = 1 @ 3", "G[0,5] a = b")


def test_r4_rival_transitions_have_one_chance_whatever_their_vectors():
    net = model(
        {"key": {"tokens": 1}, "p": clocks(1, 2, 3), "a": {}, "b": {}},
        s={"from": ["key", "p"], "to": "a"},
        t={"from": "key", "to": "b"},
    )
    surely(net, "a + b = 1")
    agrees(net, "a = 1", 1 / 2)


def test_each_input_vector_has_its_own_delay():
    net = model(
        {"p": {"tokens": 3}, "c": clocks(1, 2, flow=0), "q": {}},
        t={"from": "p", "enabling": "c", "rate": "x", "to": "q"},
    )
    agrees(net, "q = 3 @ 0.5", (1 - math.exp(-1.5)) ** 3)


def test_arrivals_that_each_stay_for_a_fixed_time_are_poisson():
    net = model(
        {"p": clocks()}, come={"rate": 2, "to": {"p": {"x": 0}}}, go={"from": "p", "guard": "x >= 1.5", "to": []}
    )
    agrees(net, "p = 2 @ 2", 4.5 * math.exp(-3), runs=800)
    agrees(net, "any(p, x > 1) @ 2", 1 - math.exp(-1), runs=800)
    surely(net, "G[0,2] all(p, x <= 1.5 & x <= p.x)")


@pytest.mark.parametrize(
    ("rate", "hazard"),
    [("x^2", 8 / 3), ("1 / (1 + time)", math.log(3)), ("if(x > 1.01 & x < 1.02, 50, 0)", 0.5), ("max(x - 1, 0)", 0.5)],
)
def test_a_rate_is_integrated(rate, hazard):
    net = model({"p": clocks(0), "q": {}}, t={"from": "p", "rate": rate, "to": "q"})
    agrees(net, "F[0,2] q = 1", 1 - math.exp(-hazard), runs=2000)


def test_steady_and_varying_rates_compete():
    net = model(
        {"p": clocks(0), "a": {}, "b": {}},
        s={"from": "p", "rate": 1, "to": "a"},
        t={"from": "p", "rate": "2 * x", "to": "b"},
    )
    agrees(net, "F[0,9] a = 1", math.sqrt(math.pi) / 2 * math.exp(0.25) * math.erfc(0.5))


@settings(max_examples=12, derandomize=True, deadline=None)
@given(st.integers(1, 30), st.integers(1, 30), st.integers(1, 5))
def test_ties_come_out_as_in_the_reals(speed, tenths, laps):
    bound, end = f"{speed * tenths} / 70", f"{laps * tenths} / 10"
    lap = {"from": "p", "guard": f"x > {bound}", "to": [{"p": {"x": 0}}, "n"]}
    net = model({"p": clocks(0, flow=f"{speed} / 7"), "n": {}}, t=lap)
    surely(net, f"n = {laps} & p.x = 0 @ {end}", f"G[0,{end}] p.x <= {bound}", f"n = {laps - 1} @ {end} - 1e-7")


def test_crossings_of_atoms_are_located():
    ball = {"colour": ["z", "v"], "flow": {"z": "v", "v": -2}, "tokens": [{"z": 0, "v": 2}]}
    net = model({"p": ball, "q": {"colour": ["z"]}}, land={"from": "p", "guard": "z <= 0 & v < 0", "to": "q"})
    surely(net, "F[0,50] p.z > 0.9999", "!F[0,50] p.z > 1.0001", "F[0,9] p.z = 0.3", "q.z = 0 @ 2", "q = 0 @ 1.999999")
    surely(net, "F[0,1] G[0,1] p.z >= 0.75", "!F[0,1] G[0,1] p.z > 0.75", "p.z < 0.75 U[0.5,0.5] p.z = 0.75")


@pytest.mark.parametrize(
    "near",
    ["abs(p.x - 3.3) < 0.001", "sqrt((p.x - 3.3)^2 + 1e-4) < 0.011", "exp(-20 * (p.x - 3.3)^2) + p.x / 1000 > 0.99"],
)
def test_a_brief_dip_of_a_curved_comparison_is_found(near):
    surely(model({"p": clocks(0)}), f"F[0,90] {near}")


def test_quantifiers_and_empty_places():
    net = model({"p": clocks(0, 5), "none": clocks(), "plain": {"tokens": 2}})
    surely(net, "all(none, x > 1) & !any(none, true) & !(none.x = 0) & !(none.x != 0)", "any(plain, p.x = 0)")
    surely(net, "any(p, x = 5) & !all(p, x = 5) & p.x = 0", "!all(p, x > 2) U[2,2] all(p, x >= 2)")


def test_a_flow_needs_no_value_where_there_is_no_token():
    net = model(
        {"p": clocks(1, flow="1 / x"), "q": {}},
        s={"from": "p", "guard": "log(x) >= log(3)", "to": "q"},
        t={"from": "p", "rate": 0.25},
    )
    agrees(net, "q = 1 @ 5", math.exp(-1), runs=1000)


def test_choices_and_draws():
    choices = [{"weight": "x", "to": {"q": {"x": "u"}}}, {"weight": 1}]
    net = model(
        {"p": clocks(3), "q": {"colour": ["x"]}},
        t={"from": "p", "draws": {"u": "normal(-x, 2)"}, "choices": choices},
    )
    agrees(net, "q.x < -1", 0.75 * (1 + math.erf(0.5**0.5)) / 2)


@pytest.mark.parametrize("family", FAMILIES)
def test_a_draw_has_the_law_of_the_delay_of_its_name(family):
    random, parameters = np.random.default_rng(1), (2, 3, 5)[: len(FAMILIES[family])]
    drawn = variates(family, [np.full(8000, float(value)) for value in parameters], random)
    delays = sampler(make_law(family, zip(FAMILIES[family], parameters)))(random, 8000)
    shares = (drawn[drawn >= 0, None] < np.quantile(delays, [0.2, 0.5, 0.8])).mean(axis=0)
    assert shares == pytest.approx([0.2, 0.5, 0.8], abs=0.035)


def test_copies_of_a_run_have_independent_futures():
    net = model({"p": clocks(0), "q": {}}, t={"from": "p", "rate": "x", "to": "q"}).expand()
    runs = dynamics_of(net, Conventions()).starter(Task([2], copied=True)).start(np.random.SeedSequence(1), 50)
    runs.advance(1.0)
    runs.keep(np.repeat(np.flatnonzero(runs.values(["p"])[0])[0], 4000))
    assert runs.values(["p.x"])[0] == pytest.approx(1)
    runs.advance(2.0)
    assert runs.values(["q"]).mean() == pytest.approx(1 - math.exp(-1.5), abs=0.03)


@pytest.mark.parametrize(
    ("place", "transition", "cause"),
    [
        ({"tokens": 1}, {"from": "p", "to": "p"}, "endless firing of t in zero time at time 0"),
        ({"tokens": 1}, {"from": "p", "to": ["p", "p"]}, "'p' gets more than the limit of 1000000 tokens"),
        (clocks(1), {"from": "p", "guard": "x > 0", "to": ["p", "p"]}, "'p' gets more than the limit of 1000 tokens"),
        (clocks(0), {"from": "p", "rate": "x - 1", "to": "p"}, "the rate of 't' is -1"),
        (clocks(0), {"from": "p", "rate": "0.001 - x", "to": "p"}, "the rate of 't' is -"),
        (clocks(1, flow="x^2"), {"from": "p", "guard": "x < 0", "to": "p"}, "no finite value just after time"),
        (clocks(-1), {"from": "p", "guard": "sqrt(x) > 1", "to": "p"}, "has no value"),
        (clocks(0), {"from": "p", "guard": "x >= (1 - time)", "to": {"p": {"x": 0}}}, "endless firing of t"),
    ],
)
def test_a_run_without_meaning_is_an_error(place, transition, cause, monkeypatch):
    monkeypatch.setattr("hpngcheck.simulation.coloured.net_runs.MAX_ROUNDS", 50)
    with pytest.raises(hpngcheck.EvolutionError, match=cause):
        hpngcheck.simulate(model({"p": place}, t=transition), "G[0,2] p >= 0", runs=2, seed=1)
