from fractions import Fraction as Q
from functools import partial

import numpy as np
import pytest
from hypothesis import given, settings
from scipy import stats

from hpngcheck.budget import Budget
from hpngcheck.errors import EvolutionError
from hpngcheck.logic.formula import And, always, eventually
from hpngcheck.logic.windows import Schedule
from hpngcheck.net.conventions import Conventions
from hpngcheck.simulation import runner
from hpngcheck.simulation.dynamics import dynamics_of
from hpngcheck.simulation.rounding import carefully
from hpngcheck.simulation.runner import Runner
from tests.nets import Builder, atom, estimate, queries, rewritten, slowed


def runner_for(net, formula, time, careful=False):
    conventions = Conventions()
    return Runner(dynamics_of(net, conventions), Schedule(formula, Q(time), conventions.horizon), careful)


def successes(net, formula, time=0, runs=2000):
    recipe = partial(runner_for, net, formula, time)
    return int(carefully(lambda careful: recipe(careful).values(np.random.SeedSequence(7), runs, Budget())).sum())


def plausible(count, chance, runs=2000):
    return stats.binomtest(count, runs, float(chance)).pvalue > 1e-6


@given(queries())
def test_simulation_agrees_with_verification(query):
    """In thirds of a tenth, no time is a binary fraction."""
    net, formula, time = query
    tenth = Q(1, 30)
    count = successes(slowed(net, tenth), rewritten(formula, stretch=tenth), time * tenth)
    assert plausible(count, estimate(net, formula, time).exact)


@settings(max_examples=40)
@given(queries(depth=2))
def test_floating_point_gives_every_run_its_exact_verdict(query):
    net, formula, time = query
    tenth = Q(1, 10)
    net, formula, time = slowed(net, tenth), rewritten(formula, stretch=tenth), time * tenth
    # A careless runner objects unless it finds every tie to be a true one.
    runner_for(net, formula, time).batch(np.random.SeedSequence(7), 200, Budget())
    batch = partial(runner_for(net, formula, time, careful=True).batch, np.random.SeedSequence(7), 30)
    rounded, follow = batch(Budget()), runner.follow
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(runner, "follow", lambda *arguments: follow(*arguments) | True)
        assert batch(Budget()) == rounded


def three_tenths(rival):
    b = Builder().tokens(go=1, ready=0, a=3, b=1).fire("start", "exp(1)", "go", "ready").fire("step", Q("0.1"), "a")
    b.fire("rival", Q(rival), "b", priority=1).guard("ready", "step").guard("ready", "rival").guard("b", "step")
    return b.net, eventually(Q(0), Q(50), atom("a", "=", 0))


@pytest.mark.parametrize(("rival", "count"), [("0.3", 0), ("0.300000001", 200), ("0.30000000000000000001", 200)])
def test_ties_are_those_of_the_rationals(rival, count):
    assert successes(*three_tenths(rival), runs=200) == count


def test_a_tank_fills_just_as_a_timer_ends():
    b = Builder().tokens(go=1, on=0).tank("x", 0, Q("0.21")).flow("f", Q("0.7"), None, "x").guard("on", "f")
    b.fire("start", "uniform(0,9)", "go", "on").fire("stop", Q("0.3"), "on")
    assert successes(b.net, And((atom("x", "=", "0.21"), atom("on", "=", 0))), 10) == 2000


def test_a_delay_too_short_for_the_clock_still_counts():
    b = Builder().tokens(s=1, t=0).fire("blink", "gamma(0.01,1)", "s", "t").fire("wait", 1, "t")
    assert successes(b.net, And((atom("s", "=", 0), atom("t", "=", 0))), 1, runs=200) == 0


def test_two_thousand_ticks_end_on_time():
    net = Builder().tokens(n=0).fire("tick", Q("0.1"), None, "n").net
    assert successes(net, atom("n", "=", 2000), 200, runs=2) == 2


def test_a_nested_formula():
    """On until the delay, which is uniform on [0, 10], and off for good."""
    net = Builder().tokens(on=1).fire("t", "uniform(0,10)", "on").net
    assert plausible(successes(net, eventually(Q(1), Q(3), always(Q(0), Q(2), atom("on", "=", 1)))), 0.7)


def test_a_run_stops_once_it_is_decided():
    b = (
        Builder()
        .tokens(s=1, t=0, u=0)
        .fire("go", 2, "s", "t")
        .fire("ping", None, "t", "u")
        .fire("pong", None, "u", "t")
    )
    assert successes(b.net, eventually(Q(1), Q(5), atom("s", "=", 1))) == 2000
    with pytest.raises(EvolutionError, match="ping, pong in zero time at time 2"):
        successes(b.net, atom("s", "=", 1), 3)


@settings(max_examples=50)
@given(queries(depth=2))
def test_simulation_agrees_with_verification_on_nested_formulas(query):
    assert plausible(successes(*query), estimate(*query).exact)
