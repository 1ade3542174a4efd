"""Levels that firings set, clocks that start at an age, and rates that the time or the marking sets."""

import math
from dataclasses import replace
from fractions import Fraction as Q
from unittest.mock import patch

import pytest

import hpngcheck
from hpngcheck.budget import Budget
from hpngcheck.errors import EvolutionError
from hpngcheck.laws.notation import parse_law
from hpngcheck.net.conventions import Conventions
from hpngcheck.net.evolution import evolution
from hpngcheck.net.model import GuardArc, MarkingTransition, NonlinearTransition, ProfileTransition, StaticTransition
from hpngcheck.net.rules import Rules
from hpngcheck.net.validation import faults_in
from hpngcheck.simulation.dynamics import dynamics_of
from hpngcheck.simulation.hybrid.dynamics import HybridDynamics
from hpngcheck.simulation.paths import sample_paths
from tests.nets import Builder


def exact(builder, *texts, **options):
    """What `verify` gives, once every kind of run has borne it out."""
    results = hpngcheck.verify(net := builder.net, texts, **options)
    nodes = (NonlinearTransition(t.id, str(t.rate)) if isinstance(t, StaticTransition) else t for t in net.transitions)
    for model, deciders in (net, HybridDynamics.deciders), (net, None), (replace(net, transitions=(*nodes,)), None):
        with patch.object(HybridDynamics, "deciders", deciders or (lambda *_: [])):
            sampled = hpngcheck.simulate(model, texts, runs=2000, seed=1, confidence=0.99999, **options)
        for result, sample in zip(results, sampled):
            assert sample.lower - 1e-8 <= result.exact <= sample.upper + 1e-8
    return [result.exact for result in results]


def trucks():
    b = Builder().tank("bottle", 0, 3).tank("shipped").tokens(trucks=2).flow("fill", 1, None, "bottle")
    return b.fire("truck", "uniform(0,4)", "trucks").sets("truck", bottle=0, shipped="shipped + bottle")


def test_a_truck_takes_what_there_is():
    """Each takes min(U, 3), whose mean is 15/8. Both exceed 5 on a square of side 2 less a triangle of area 1/2."""
    texts = "shipped >= 5 @ 10", "E=? [ shipped ] @ 10", "E=? [ max[0,4](bottle) given G<=2 trucks = 2 ]"
    assert exact(trucks(), *texts) == [Q(7, 32), Q(15, 4), Q(11, 4)]


def test_one_evolution():
    states = list(evolution(Rules(trucks().net), lambda delay: Q(7, 2) / delay.draw, Q(6)))
    assert [(s.time, s.levels["shipped"]) for s in states if s.fired] == [(Q(7, 2), 3), (Q(21, 4), Q(19, 4))]


def test_a_level_is_clipped_and_decides_what_fires_next():
    b = Builder().tank("x", 0, 4).tank("clock").flow("tick", 1, None, "clock").tokens(a=1, b=0, high=0)
    b.fire("read", "uniform(0,8)", "a", "b").sets("read", x="clock - 2*b").fire("alarm", None, "b", "high")
    b.guard("x", "alarm", 3)
    assert exact(b, "x = 0", "x = 4", "high = 1", "E=? [ count[0,9](alarm) ] @ 0", at=9) == [
        Q(1, 4),
        Q(1, 4),
        Q(3, 8),
        Q(3, 8),
    ]


def test_jumps_follow_each_other_within_an_instant():
    b = Builder().tank("x", Q(7, 2)).tokens(cups=0).fire("scoop", None, None, "cups").guard("x", "scoop", 1)
    assert exact(b.sets("scoop", x="x - 1"), "cups = 3 & x = 0.5", "E=? [ max[0,1](x) ]") == [1, Q(1, 2)]
    with pytest.raises(EvolutionError, match=r"endless firing of scoop .* at time 0"):
        exact(b.sets("scoop", x="x + 1"), "cups = 3")


def test_other_clocks_run_on_through_a_jump():
    b = trucks().tokens(on=1).fire("stop", "uniform(0,10)", "on", policy="repeatdifferent").guard("bottle", "stop", 0)
    assert exact(b, "on = 0 & shipped >= 0 @ 6") == [Q(3, 5)]


@pytest.mark.parametrize(
    ("policy", "chance"),
    [("resume", Q(3, 6)), ("repeatidentical", Q(1, 6)), ("repeatdifferent", Q(1, 6) + Q(5, 6) / 5)],
)
def test_an_age_conditions_the_first_draw_until_a_restart(policy, chance):
    """A delay below 10 has lasted 4, and is paused from 1 to 2."""
    b = Builder().tokens(on=1, once=1, paused=0).fire("burn", "uniform(0,10)", "on", policy=policy)
    b.change("burn", age=Q(4)).fire("pause", 1, "once", "paused").fire("go", 1, "paused")
    assert exact(b.guard("paused", "burn", inhibitor=True), "on = 0 @ 4") == [chance]


@pytest.mark.parametrize("age", [10, 70])
def test_an_age_far_in_the_tail(age):
    b = Builder().tokens(on=1).fire("burn", "weibull(2,10)", "on").change("burn", age=Q(age))
    result = hpngcheck.verify(b.net, "F<=1 on = 0")[0]
    assert result.lower <= -math.expm1((age**2 - (age + 1) ** 2) / 100) <= result.upper < result.lower + 1e-6


@pytest.mark.parametrize(
    ("change", "message"),
    [
        (lambda b: b.sets("truck", bottle="bottle * shipped"), "must be linear in the levels"),
        (lambda b: b.sets("truck", bottle="min(bottle, 1)"), "must be linear in the levels"),
        (lambda b: b.sets("truck", trucks="bottle"), "cannot set a level of the discrete place"),
        (lambda b: b.change("truck", age=Q(4)), "does not last to the age 4"),
    ],
)
def test_faults(change, message):
    [fault] = faults_in(change(trucks()).net)
    assert message in fault.cause


def test_runs_start_at_an_age():
    b = Builder().tokens(on=1).fire("burn", "weibull(2,10)", "on").change("burn", age=Q(30))
    for options in {"runs": 4000}, {"runs": 20, "importance": "1 - on"}:
        result = hpngcheck.simulate(b.net, "F<=1 on = 0", seed=1, confidence=0.9999, **options)[0]
        assert result.lower <= -math.expm1(-0.61) <= result.upper < result.lower + 0.07


@pytest.mark.parametrize("delay", [None, 1])
def test_a_reset_ends_an_age_before_its_clock_runs(delay):
    b = Builder().tokens(on=0, new=1).fire("burn", "uniform(0,10)", "on").change("burn", age=Q(8))
    b.fire("swap", delay, "new", "on").change("swap", resets=("burn",))
    assert exact(b, f"on = 1 @ {(delay or 0) + 4}") == [Q(3, 5)]


@pytest.mark.parametrize("text", ["F<=1 x = 3", "F<=1 G<=1 x = 3"])
def test_runs_name_jumps_without_end(text):
    b = Builder().tank("x", 1).fire("scoop", None).guard("x", "scoop", 1).sets("scoop", x="x + 1")
    with pytest.raises(EvolutionError, match=r"endless firing of scoop .* at time 0"):
        hpngcheck.simulate(b.net, text, runs=2)


def test_a_sample_run_has_both_ends_of_a_jump():
    net = trucks().change("truck", law=parse_law("uniform(3.5,4)")).net
    [run] = sample_paths(dynamics_of(net, Conventions()), [Q(0), Q(5)], 1, 1, 1, Budget()).runs
    assert run[2:4, 1:3].tolist() == [[3, 0], [0, 3]] and run[2, 0] == run[3, 0]


def town(*steps, period=None):
    b = Builder().tank("x", 10).tokens(on=1).flow("use", 0, "x").fire("stop", "uniform(0,20)", "on").guard("on", "use")
    b.transitions[0] = ProfileTransition("use", tuple((Q(time), Q(rate)) for time, rate in steps), period and Q(period))
    return b


def test_profiles():
    """The tank is empty at 7.5 if the rates repeat every 3, and at 5.5 if the last stays."""
    assert exact(town((0, 1), (1, 2), (1.5, 2), (2, 1), period=3), "F<=20 x <= 0") == [Q(5, 8)]
    texts = "F<=20 x <= 0", "E=? [ flow[0,2](use) given on = 1 ] @ 1"
    assert exact(town((0, 1), (1, 2)), *texts) == [Q(29, 40), Q(72, 19)]


def test_a_flow_that_reads_the_marking():
    """It is 2 until the first stop, and 1 until the second. 2U + V passes 5 on a triangle of area 1/4."""
    b = Builder().tank("x").tokens(up=2).flow("fill", 0, None, "x").fire("stop", "uniform(0,2)", "up")
    b.transitions[0] = MarkingTransition("fill", "up")
    assert exact(b, "E=? [ x ] @ 4", "F<=9 x >= 5") == [3, Q(1, 16)]


@pytest.mark.parametrize(("capacity", "passed"), [(2, 0), (3, 3)])
def test_a_level_at_rest_on_a_threshold_passes_only_the_lenient_guard(capacity, passed):
    b = Builder().tank("x", 0, capacity).tank("y").tank("z").flow("fill", 1, None, "x")
    b.flow("lenient", 1, None, "y").guard("x", "lenient", 2).flow("strict", 1, None, "z")
    b.arcs.append(GuardArc("x", "strict", Q(2), strict=True))
    assert exact(b, "E=? [ y ] @ 5", "E=? [ z ] @ 5") == [3, passed]
