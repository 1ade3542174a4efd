import math
from dataclasses import replace
from fractions import Fraction
from pathlib import Path

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.integrate import solve_ivp

from hpngcheck import EvolutionError, NetBuilder, UnsupportedError, load, simulate
from hpngcheck.budget import Budget
from hpngcheck.net.conventions import Conventions
from hpngcheck.net.model import NonlinearTransition, StaticTransition
from hpngcheck.simulation.dynamics import dynamics_of
from hpngcheck.simulation.runs import Task
from tests.nets import estimate, queries
from tests.simulation.test_runner import runner_for

PEERS = Path(__file__).resolve().parents[4] / "shared" / "peers"


def net(places, *flows, more=lambda builder: None):
    """A place is a level or (level, capacity). Flow i is transition `ti`: source, rate or rate function, target."""
    builder = NetBuilder()
    for name, place in places.items():
        level, capacity = place if isinstance(place, tuple) else (place, "inf")
        builder.continuous_place(name, level, capacity=capacity)
    for i, (source, rate, target) in enumerate(flows):
        builder.continuous_transition(f"t{i}", 1 if isinstance(rate, str) else rate)
        for ends in ((source, f"t{i}"), (f"t{i}", target)):
            if all(ends):
                builder.arc(*ends)
    more(builder)
    built = builder.build()
    curved = {
        f"t{i}": NonlinearTransition(f"t{i}", flow[1]) for i, flow in enumerate(flows) if isinstance(flow[1], str)
    }
    return replace(built, transitions=tuple(curved.get(node.id, node) for node in built.transitions))


def levels(model, time):
    runs = dynamics_of(model, Conventions()).starter(Task([Fraction(time)])).start(np.random.SeedSequence(0), 1)
    for _ in range(200):
        if runs.advance(float(time)).all():
            return runs.levels[:, 0].tolist()
    raise AssertionError("chatter")


def chance(model, formula, at=0, runs=4):
    return simulate(model, formula, at=at, runs=runs, seed=1)[0].probability


def near(expected):
    return pytest.approx(expected, rel=1e-7, abs=1e-12)


@pytest.mark.parametrize(
    ("places", "flows", "time", "expected"),
    [
        ({"x": 3}, [("x", "0.5*x", None)], 4, [3 * math.exp(-2)]),
        ({"x": 0}, [(None, "time^2", "x")], 3, [9]),
        ({"x": 0}, [(None, "cos(time)", "x")], 7, [2 + math.sin(7)]),
        ({"x": 0}, [(None, "cos(x)^2", "x")], 5, [math.atan(5)]),
        ({"x": 4}, [("x", "sqrt(x)", None)], 3, [0.25]),
        ({"x": 4}, [("x", "sqrt(x)", None)], 5, [0]),
        ({"time": 2, "x": 0}, [(None, "time", "x")], 3, [2, 6]),
        ({"a": 9, "b": 1}, [("a", "0.1*a", "b"), ("b", "0.1*b", "a")], 5, [5 + 4 / math.e, 5 - 4 / math.e]),
        # Full until the drain overtakes the feed at time 2.
        ({"x": (5, 5), "y": 20}, [("y", 2, "x"), ("x", "time", None)], 3, [4.5, 16]),
        # Empty, and shared 1 : time, so y is the integral of 1/2 / (1 + time).
        ({"x": 0, "y": 0}, [(None, 0.5, "x"), ("x", 1, "y"), ("x", "time", None)], 3, [0, math.log(4) / 2]),
        # Full all along, but for the while in which the drain exceeds the feed.
        ({"x": (5, 5)}, [(None, 1, "x"), ("x", "2*sin(time)", None)], math.pi / 2, [5 + math.pi / 3 - math.sqrt(3)]),
    ],
)
def test_closed_forms(places, flows, time, expected):
    assert levels(net(places, *flows), time) == near(expected)


def test_a_full_tank_is_exactly_full():
    tank = net({"x": (1, 7.3)}, (None, "x", "x"), ("x", "0.1*sqrt(x)", None))
    assert levels(tank, 5) == [7.3]
    assert (chance(tank, "x >= 7.3", 5), chance(tank, "F[0,5] x > 7.3")) == (1, 0)


def test_sliding_ends_when_the_weir_cannot_keep_up():
    pond = net({"x": 4.5, "y": 0}, (None, "time", "x"), ("x", 3, "y"), more=lambda b: b.guard("x", "t1", 5))
    assert levels(pond, 2) == [5, near(1.5)]
    assert levels(pond, 4) == near([5.5, 7])


def test_two_levels_in_a_row_slide_at_once():
    flows = (None, "1+time", "x"), ("x", 9, "y"), ("y", 20, "z")
    ponds = net({"x": 5, "y": 5, "z": 0}, *flows, more=lambda b: b.guard("x", "t1", 5).guard("y", "t2", 5))
    assert levels(ponds, 1) == [5, 5, near(1.5)]


def test_two_levels_that_slide_and_feed_each_other_are_refused():
    flows = (None, "1+time", "x"), ("x", 9, "y"), ("y", 20, None), ("y", 1, "x")

    def weirs(b):
        return b.guard("x", "t1", 5).guard("y", "t2", 5).guard("y", "t3", 5)

    with pytest.raises(UnsupportedError, match="x, y slide at once"):
        levels(net({"x": 5, "y": 5}, *flows, more=weirs), 1)


@settings(derandomize=True, deadline=None, max_examples=8)
@given(st.integers(1, 9), st.integers(1, 9), st.integers(1, 9))
def test_agrees_with_scipy(a, b, c):
    flows = (None, f"{a}*sin(time)", "x"), ("x", f"x*y/(10*{b})", "y"), ("y", f"y^2/{c}", None)

    def slope(t, v):
        return max(0, a * math.sin(t)) - v[0] * v[1] / (10 * b), v[0] * v[1] / (10 * b) - v[1] ** 2 / c

    expected = solve_ivp(slope, (0, 8), [1, 2], "LSODA", rtol=1e-11, atol=1e-12, max_step=0.1).y[:, -1]
    assert levels(net({"x": 1, "y": 2}, *flows), 8) == near(expected.tolist())


@settings(derandomize=True, deadline=None, max_examples=12)
@given(queries())
def test_constant_rate_functions_agree_with_verify(query):
    model, formula, time = query
    nodes = [
        NonlinearTransition(t.id, str(t.rate)) if isinstance(t, StaticTransition) else t for t in model.transitions
    ]
    runner = runner_for(replace(model, transitions=tuple(nodes)), formula, time)
    share, exact = (
        runner.batch(np.random.SeedSequence(1), 400, Budget()).mean,
        estimate(model, formula, time).value,
    )
    assert abs(share - exact) <= 5 * math.sqrt(max(0, exact * (1 - exact)) / 400) + 0.005


@pytest.mark.parametrize("rate", ["time^2", "time^5", "z", "y"])
def test_a_level_that_starts_with_no_speed_has_left_at_once(rate):
    model = net({"x": 0, "y": 0, "z": 0}, (None, rate, "x"), (None, "z", "y"), (None, 1, "z"))
    assert chance(model, "F[0,2] (x <= 0 & z > 0)") == 0


def _timer(builder, law=None):
    builder.discrete_place("on", 1).discrete_place("off")
    builder.general_transition("end", law) if law else builder.deterministic_transition("end", 0.3)
    return builder.arc("on", "end").arc("end", "off")


def test_a_random_time_against_a_decay():
    decay = net({"x": 1}, ("x", "x*on", None), more=lambda b: _timer(b, "exp(2)"))
    assert chance(decay, "F[0,5] x <= 0.5", runs=4000) == pytest.approx(0.25, abs=0.025)


@pytest.mark.parametrize("rate", [0.1, "0.1", "time*2/3"])
def test_a_level_ties_with_a_timer_and_a_check_time(rate):
    def rivals(builder):
        _timer(builder).discrete_place("won").immediate_transition("win").arc("on", "win").arc("win", "won")
        builder.guard("x", "win", 7.03)

    model = net({"x": 7, "y": 1}, (None, rate, "x"), ("y", "y", None), more=rivals)
    assert chance(model, "won = 1 & x = 7.03", 0.3) == 1


@pytest.mark.parametrize(
    ("formula", "expected"),
    [
        ("F[0,3] x >= 1.999999", 1), ("F[0,3] x >= 2.000001", 0), ("x <= 1.5 U[0,3] x > 1.5", 1),
        ("F[0,3] G[0,2.09] x > 1.5", 1), ("F[0,3] G[0,2.1] x > 1.5", 0),
    ],
)  # fmt: skip
def test_formulas_on_a_sine(formula, expected):
    assert chance(net({"x": 1}, (None, "1+cos(time)", "x"), ("x", 1, None)), formula) == expected


@pytest.mark.parametrize("capacity", [5, "inf"])
def test_an_asymptote_is_not_reached(capacity):
    model = net({"x": (0, capacity), "y": 1}, (None, "5-x", "x"), ("y", "y", None))
    assert chance(model, "F[0,60] (x >= 5 | y <= 0)") == 0


@pytest.mark.parametrize(
    ("rate", "time"), [("1/(2-time)", "2"), ("sqrt(2-time)", "2"), ("x^2", "1"), ("1/(x-1)", "0"), ("9^9^9^9", "0")]
)
def test_a_rate_that_stops_being_finite(rate, time):
    with pytest.raises(EvolutionError, match=f"'t1' stops being finite at time {time}$"):
        chance(net({"x": 1, "y": 1}, ("y", "y", None), (None, rate, "x")), "x < 0", 3)


def test_no_error_in_a_decided_run_or_a_disabled_transition():
    assert chance(net({"x": 1}, (None, "x^2", "x")), "F[0,3] x >= 1000") == 1
    guarded = net({"x": 6, "y": 0}, ("x", 1, None), (None, "sqrt(x-5)", "y"), more=lambda b: b.guard("x", "t1", 5))
    assert levels(guarded, 3) == near([3, 2 / 3])


@pytest.mark.parametrize(
    "file",
    [f for f in sorted(PEERS.rglob("*.xml")) if b"rateFunction" in f.read_bytes()],
    ids=lambda file: getattr(file, "stem", None),
)
def test_peers_simulate(file):
    model = load(file)
    assert chance(model, f"{model.places[0].id} >= 0", 3, runs=8) == 1


@pytest.mark.parametrize(
    ("function", "coefficient", "level"),
    [("1", 1, 5), ("time - 1", 1, 3.5), ("-time", 1, 1.5), ("time", -1, 4), ("y", 0.5, math.exp(3) - math.exp(2))],
)
def test_a_rate_function_adds_the_actual_rates_of_its_terms_before_the_cut_at_zero(function, coefficient, level):
    """`t0` runs at rate 2 until `x` is empty at time 1."""
    plain = net({"x": 2, "y": 0}, ("x", 2, None), (None, function, "y"))
    follower = NonlinearTransition("t1", function, (("t0", Fraction(coefficient)),))
    assert levels(replace(plain, transitions=(plain.transitions[0], follower)), 3) == pytest.approx([0, level])
