"""Levels that firings set, and clocks that start at an age."""

import math
from fractions import Fraction as Q

import pytest

import hpngcheck
from hpngcheck.errors import EvolutionError
from hpngcheck.net.evolution import evolution
from hpngcheck.net.rules import Rules
from hpngcheck.net.validation import faults_in
from tests.nets import Builder


def exact(builder, *texts, **options):
    return [result.exact for result in hpngcheck.verify(builder.net, texts, **options)]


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
