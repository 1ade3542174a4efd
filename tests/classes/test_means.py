"""Expected values and long-run means, against closed forms and `verify`."""

import math
from fractions import Fraction as F

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import hpngcheck
from hpngcheck import InputError
from tests.classes.test_measures import FORK, net_of, one
from tests.classes.test_random_nets import POLYNOMIAL, SEEDED, graph_of, nets


def part(life, repair):
    return net_of("u", ("fail", life, "u", "d"), ("fix", repair, "d", "u"))


def encloses(result, value):
    return result.limit is None and result.lower - 1e-12 <= value <= result.upper + 1e-12


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ("S=? [ a ]", "1/16"),
        ("S=? [ 3*z - 6*u + 1 ]", "3/4"),  # 3/4 - 6 * 1/2 * 1/3 + 1
        ("S=? [ c ]", "0"),
        ("S=? [ count(ab) ]", "1/16"),
        ("S=? [ count(uv) - 2*count(ba) + b ]", "11/48"),  # 1/6 - 1/8 + 3/16
        ("S=? [ count(go) + count(stop) ]", "0"),
        ("E=? [ 4*z + c - 2 ] @ 1", "-1"),
        ("E=? [ z ] @ 0.99", "0"),
        ("E=? [ count[0,1](left) + count[1,2](right) ]", "1/4"),
        ("E=? [ count[0,1](ab) ] @ 1.5", "1/8"),
        ("E=? [ integral[0,3](b + 1) ]", "13/4"),
        ("E=? [ duration[1,2](a = 1) ] @ 1", "1/16"),
        ("E=? [ first[0,3](b = 1) ]", "11/4"),
        ("E=? [ first[0,3](c = 1) + max[0,3](c) ]", "3"),
        ("E=? [ max[2,9](a) - min[0,1](s) ] @ 0", "1/4"),
        ("E=? [ max[2,3](a) + min[0,0.5](s) ]", "9/8"),
        ("E=? [ 7 ]", "7"),
    ],
)
def test_closed_forms(text, expected):
    result = one(FORK, text)
    assert encloses(result, F(expected)) and result.exact in (F(expected), None)
    assert result.exact is not None or text.startswith("E")


def test_alternating_renewal():
    net = part("uniform(5,15)", "uniform(1,3)")
    assert one(net, "S=? [ 100*d + 6*count(fix) ]").exact == F(100 * 2 + 6, 12)
    # The renewal function tends to t/m + E[X^2]/2m^2 - 1.
    limit = F(120, 12) + (144 + F(104, 12)) / 288 - 1
    assert abs(one(net, "E=? [ count[0,120](fix) ]").exact - limit) < 1e-4
    assert [one(net, f"S{sign}2 [ 12*d ]").verdict for sign in (">=", ">")] == [True, False]


def test_a_part_with_exponential_times():
    net, rest = part("exp(0.1)", "exp(0.4)"), 1 - math.exp(-0.5 * 50)
    down = 0.2 * (50 - rest / 0.5)
    assert encloses(one(net, "E=? [ d ] @ 3"), 0.2 * (1 - math.exp(-1.5)))
    assert encloses(one(net, "E=? [ duration[0,50](d = 1) - 3*count[0,50](fix) ]"), down - 3 * 0.4 * down)
    assert one(net, "E<=9.7 [ integral[0,50](d) ]").verdict is True


def test_delays_that_can_be_very_short():
    assert encloses(one(net_of("a", ("t", "uniform(0,1)", "a", "a")), "E=? [ count[0,1](t) ]"), math.e - 1)
    erlang = net_of("a", ("t", "gamma(2,1)", "a", "a"))
    assert encloses(one(erlang, "E=? [ count[0,3](t) ]"), 3 / 2 - (1 - math.exp(-6)) / 4)


def test_a_queue_with_three_places():
    net = net_of("fff", ("come", "exp(1)", "f", "q"), ("serve", "exp(2)", "q", "f"))
    assert one(net, "S=? [ q ]").exact == F(4 + 2 * 2 + 3 * 1, 15)
    assert one(net, "S=? [ count(serve) ]").exact == F(14, 15)
    assert one(net, "S=? [ count(come) - count(serve) ]").exact == 0


def test_littles_law_and_firings_in_a_loop_of_immediate_transitions():
    loop = ("try", [1], "w", "x"), ("again", [3], "x", "w"), ("enter", [1], "x", "s")
    net = net_of("i", ("come", "exp(1)", "i", "w"), *loop, ("serve", "uniform(1,3)", "s", "i"))
    assert one(net, "S=? [ s - 2*count(enter) ]").exact == 0
    assert one(net, "S=? [ count(try) ]").exact == F(4, 3)
    assert encloses(one(net, "E=? [ count[0,1](try) ]"), 4 * (1 - math.exp(-1)))


def test_an_endless_graph_gives_only_the_bounds_that_hold():
    source = net_of("a", ("come", "exp(2)", "a", "an"))
    assert encloses(one(source, "E=? [ n + integral[0,1](n) ] @ 1"), 2 + 3)
    cut = one(source, "E=? [ n ] @ 5", max_classes=3)
    assert cut.limit == "class limit" and cut.lower <= 10 <= cut.upper < math.inf
    mean = one(source, "S=? [ n ]", max_classes=20)
    assert (mean.lower, mean.upper, mean.value, mean.limit) == (0, math.inf, None, "class limit")
    assert one(source, "S=? [ 1 - n ]", max_classes=20).lower == -math.inf
    pace = one(source, "S=? [ count(come) ]", max_classes=20)
    assert pace.exact == 2  # the endless place has no influence on it
    pace = one(source, "S=? [ count(come) - n ]", max_classes=20)
    assert (pace.lower, pace.upper) == (-math.inf, 2)


def test_a_peak_above_the_mean_rise_can_still_be_passed():
    net = net_of("aknnn", ("come", "exp(1)", "a", "an"), ("drop", 1, "knnn", ""))
    # With A and B arrivals in the two hours, the peak is A + max(3, B).
    assert encloses(one(net, "E=? [ max[0,2](n) ]", tolerance=1e-3), 1 + 1 + (3 + 2 + 1 / 2) / math.e)


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("E=? [ duration[0,2](F a = 1) ]", "state formula"),
        ("E=? [ count(ab) ]", "needs a window"),
        ("S=? [ count[0,1](ab) ]", "S takes"),
        ("E=? [ a given b = 1 ]", "verify"),
    ],
)
def test_refusals(text, cause):
    with pytest.raises(InputError, match=cause):
        one(FORK, text)


TERMS = ["p3", "count[0,2](t0)", "count[1,2](t1)", "integral[0.5,2](p1 - p2)", "duration[0,2](p3 = 1)"]
TERMS += ["first[1,2](p3 > 0)", "max[0,1](p2 - p0)", "min[1,2](p1 + p3)"]


@settings(SEEDED, max_examples=25)
@given(nets(POLYNOMIAL, cyclic=False), st.permutations(TERMS), st.sampled_from([0, 1]), st.integers(1, 4))
def test_means_equal_those_of_the_diagram(net, terms, time, limit):
    graph_of(net, 1)
    text = f"E=? [ {terms[0]} - 2*{terms[1]} + 3*{terms[2]} ] @ {time}"
    [expected] = hpngcheck.verify(net, text, tolerance=1e-13)
    assert expected.exact is not None and one(net, text).exact == expected.exact
    cut = one(net, text, max_classes=limit)
    assert cut.lower <= expected.exact <= cut.upper
