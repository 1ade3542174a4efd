"""Expected values and conditions, by identities and closed forms."""

import math
from fractions import Fraction as Q

import pytest
from hypothesis import assume, given, settings
from hypothesis import strategies as st
from scipy.integrate import quad
from scipy.stats import gamma, poisson

import hpngcheck
from hpngcheck.budget import Budget
from hpngcheck.errors import InputError, UnsupportedError
from hpngcheck.estimate import Goal
from hpngcheck.geometry.polytope import Polytope
from hpngcheck.geometry.quadratic import Quadratic
from hpngcheck.logic import formula as f
from hpngcheck.logic.measures import Conditional, Expected, Probability
from hpngcheck.logic.quantities import (
    Count,
    Duration,
    First,
    Greatest,
    Integral,
    Quantity,
    Shortfall,
    Throughput,
    compared,
)
from hpngcheck.logic.questions import Question
from hpngcheck.net.model import ContinuousArc, DiscreteArc
from hpngcheck.options.engines import VerifyOptions
from hpngcheck.verification.verifier import Verifier
from tests.nets import Builder, atom, formulas, nets

windows = st.tuples(st.integers(0, 2), st.integers(0, 3)).map(lambda w: (Q(w[0]), Q(sum(w))))
times = st.integers(0, 2)
few = settings(max_examples=25)


def exact(net, measure, time=0):
    value = Verifier(VerifyOptions()).answer(Question(net, measure, Q(time), Goal(1e-6)), Budget()).exact
    assert value is not None
    return value


def mean(net, *terms, time=0):
    return exact(net, Expected(Quantity(tuple(terms))), time)


def one(place):
    return ((place, Q(1)),)


def terms(net):
    """Those that are affine on a cell."""
    places = st.sampled_from([p.id for p in net.places])
    sums = st.builds(lambda place, sign: ((place, Q(sign)),), places, st.sampled_from([1, -1]))
    kinds = (Greatest, sums), (Duration, formulas(net, 0)), (First, formulas(net, 0))
    kinds += tuple((kind, st.just((name,))) for kind, name in [(Throughput, "f0"), (Shortfall, "f1"), (Count, "stop0")])
    return st.one_of(st.builds(lambda w, x, kind=kind: kind(*w, x), windows, read) for kind, read in kinds)


@few
@given(nets(), windows, times, st.sampled_from(["x0", "on0"]))
def test_a_place_changes_by_what_comes_less_what_goes(net, window, time, place):
    assume(time + window[0] > 0)
    arcs = [a for a in net.arcs if isinstance(a, ContinuousArc | DiscreteArc) and place in (a.source, a.target)]
    kind = Throughput if place == "x0" else Count
    moved = [(kind(*window, (a.source,)), 1) if a.target == place else (kind(*window, (a.target,)), -1) for a in arcs]
    before, after = (mean(net, (Greatest(0, 0, one(place)), 1), time=time + end) for end in window)
    assert after - before == mean(net, *moved, time=time)


@few
@given(st.data(), nets(), windows, times)
def test_a_formula_and_its_negation_fill_the_window(data, net, window, time):
    condition = data.draw(formulas(net, 0))
    holds, fails = (mean(net, (Duration(*window, each), 1), time=time) for each in (condition, f.Not(condition)))
    assert holds + fails == window[1] - window[0]


@few
@given(nets(), windows)
def test_what_flows_and_what_lacks_add_up_to_the_nominal_rate(net, window):
    [switch] = [a.source for a in net.arcs if a.target == "f0"]
    nominal = net.nodes["f0"].rate * mean(net, (Integral(*window, one(switch)), 1))
    assert mean(net, (Throughput(*window, ("f0",)), 1)) + mean(net, (Shortfall(*window, ("f0",)), 1)) == nominal


@few
@given(st.data(), nets(), times)
def test_the_mean_is_the_integral_of_the_tail(data, net, time):
    """The tail falls, so sums of its values on a grid enclose the integral."""
    term, grid = data.draw(terms(net)), [Q(k, 2) for k in range(-10, 11)]
    tails = [exact(net, Probability(compared(Quantity(((term, Q(1)),), -c), ">")), time) for c in grid]
    assume(tails[0] == 1 and tails[-1] == 0)
    assert grid[0] + sum(tails[1:]) / 2 <= mean(net, (term, 1), time=time) <= grid[0] + sum(tails[:-1]) / 2


@few
@given(st.data(), nets(), windows, st.integers(0, 3))
def test_extremes_and_first_times_agree_with_formulas(data, net, window, level):
    exceeds = compared(Quantity(((Greatest(*window, one("x0")), Q(1)),), Q(-level)), ">")
    assert exact(net, Probability(exceeds)) == exact(net, Probability(f.eventually(*window, atom("x0", ">", level))))
    goal = data.draw(formulas(net, 0))
    early = compared(Quantity(((First(*window, goal), Q(1)),), -window[1]), "<")
    assert exact(net, Probability(f.And((early, f.Not(f.eventually(*window, goal)))))) == 0


@few
@given(st.data(), nets(), windows, st.booleans())
def test_total_expectation(data, net, window, of_formula):
    condition = data.draw(formulas(net, data.draw(st.integers(1, 2))))
    quantity = Quantity(((data.draw(terms(net)), Q(2)), (Integral(*window, one("x0")), Q(-1))), Q(1))
    payoff = Probability(data.draw(formulas(net))) if of_formula else Expected(quantity)
    parts = [(exact(net, Probability(each)), each) for each in (condition, f.Not(condition))]
    assert sum(p * exact(net, Conditional(payoff, each)) for p, each in parts if p) == exact(net, payoff)


def pump(law):
    return (
        Builder()
        .tokens(on=1, off=0)
        .tank("x")
        .flow("fill", 1, None, "x")
        .guard("on", "fill")
        .fire("stop", law, "on", "off")
    )


def answer(builder, text, **options):
    return hpngcheck.verify(builder.net, text, **options)[0]


def test_numerical_bounds_hold():
    """The level is min(T, t), whose integral is T*(10 - T/2) up to 10."""
    law = gamma(2.5, scale=2)
    area = quad(lambda t: t * (10 - t / 2) * law.pdf(t), 0, 10)[0] + 50 * law.sf(10)
    result = answer(pump("gamma(2.5, 0.5)"), "E=? [ 1000 - integral[0,10](x) ]")
    assert result.lower <= 1000 - area <= result.upper < result.lower + 1e-6
    assert (result.guarantee, result.limit, math.isnan(result.probability)) == ("numerical", None, True)


def test_an_unlikely_condition_meets_the_tolerance():
    """An exponential delay forgets its past."""
    for text, truth in ("E=? [ max[0,32](x)", 31 - math.exp(-2)), ("P=? [ F<=31 off = 1", 1 - 1 / math.e):
        result = answer(pump("exp(1)"), f"{text} given G<=30 on = 1 ]")
        assert result.lower <= truth <= result.upper < result.lower + 1e-6


def test_a_condition_that_cannot_happen_is_an_error():
    with pytest.raises(InputError, match="has probability 0"):
        answer(pump("exp(1)"), "E=? [ x given F<=2 x > 3 ]")


def test_dropped_mass_adds_nothing_and_cancels_under_a_condition():
    texts = ["E=? [ x + 1 ] @ 9", "E=? [ x given x > 1 ] @ 9"]
    results = hpngcheck.verify(pump("uniform(-1,3)").net, texts, negative_delays="drop")
    assert [result.exact for result in results] == [Q(3, 4) * Q(5, 2), 2]


def test_counts_see_what_lasts_no_time_and_time_zero_only_from_zero():
    b = Builder().tokens(a=1, b=0, c=0).fire("direct", None, "a", "c").fire("round", None, "a", "b", weight=2)
    b.fire("about", None, "b", "c")
    texts = [
        "E=? [ count[0,1](about) ]",
        "count[0,0](about) = 1",
        "E=? [ max[0,1](b) ]",
        "E=? [ count[0,1](about) ] @ 1",
    ]
    assert [result.exact for result in hpngcheck.verify(b.net, texts)] == [Q(2, 3), Q(2, 3), 0, 0]


def test_a_loop_has_a_mean_count_but_is_not_compared():
    b = Builder().tokens(a=1, c=0).fire("again", None, "a", "a", weight=3).fire("leave", None, "a", "c")
    assert answer(b, "E=? [ count[0,1](again) ]").exact == 3
    with pytest.raises(UnsupportedError, match="loop of immediate firings"):
        answer(b, "count[0,1](again) > 1")


def test_a_count_without_a_greatest_value_has_no_sure_upper_bound():
    b = Builder().tokens(a=1).fire("tick", "exp(1)", "a", "a")
    result = answer(b, "E=? [ count[0,1](tick) ]", no_sampling=True, tolerance=1e-2)
    assert 0.98 < result.lower <= 1 and (result.upper, result.value, result.status) == (math.inf, None, 3)
    few = answer(b, "count[0,1](tick) <= 2")
    assert few.lower <= poisson.cdf(2, 1) <= few.upper < few.lower + 1e-6


def test_a_weir_that_is_merely_shut_has_no_shortfall():
    b = Builder().tank("x", 4).flow("feed", 1, None, "x").flow("weir", 3, "x").guard("x", "weir", 4)
    texts = ["E=? [ flow[0,6](weir) ]", "E=? [ shortfall[0,6](weir) ]"]
    assert [result.exact for result in hpngcheck.verify(b.net, texts)] == [6, 0]


def test_thresholds_of_any_size():
    results = hpngcheck.verify(pump("uniform(0,8)").net, ["E>=4 [ x ] @ 9", "E>4 [ x ] @ 9", "E<-3 [ -x ] @ 9"])
    assert [result.verdict for result in results] == [True, False, True]


@few
@given(st.data(), nets(), times)
def test_reductions_and_stakes_keep_the_value(data, net, time):
    """The plain search closes no branch early, and what a branch comes to lies within its stake."""
    quantity = Quantity(((data.draw(terms(net)), Q(-1)), (Integral(*data.draw(windows), one("x0")), Q(1, 2))))
    event = compared(Quantity(((data.draw(terms(net)), Q(1)),), Q(-1)), data.draw(st.sampled_from(sorted(f.SIGNS))))
    payoff = Expected(quantity, data.draw(st.just(f.TRUE) | st.just(event) | formulas(net)))
    verifier = Verifier(VerifyOptions())
    plain = verifier.evidence(Question(net, payoff, Q(time), Goal(1e-6)), Budget()).estimate
    assert exact(net, payoff, time) == plain.exact
    checker = verifier.explorer.checker(net, payoff, Q(time), reduce=False)
    queue = [(root, -math.inf, math.inf) for root in checker.roots()]
    for branch, least, most in queue:
        if branch.verdict is None:
            low, high = checker.stake(branch)
            queue += ((child, max(least, low), min(most, high)) for child in checker.expand(branch))
        else:
            point = Polytope.box((x, x + Q(1, 10**9)) for x in branch.entry.domain.centre())
            low, high = (branch.value or Quadratic()).enclosure(point)
            assert least <= high and low <= most


def test_twins_are_told_apart_by_what_a_quantity_reads():
    b = Builder().tokens(a=1, b=1, down=0)
    for name in "ab":
        b.fire(f"{name}_fails", "uniform(0,2)", name, "down").guard("down", f"{name}_fails", inhibitor=True)
    texts = ["E=? [ count[0,2](a_fails) ]", "E=? [ count[0,2](b_fails) ]", "E=? [ duration[0,2](b = 0) ]"]
    assert [result.exact for result in hpngcheck.verify(b.net, texts)] == [Q(1, 2), Q(1, 2), Q(2, 3)]
