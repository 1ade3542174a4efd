"""Rates worked out on paper from the semantics."""

from fractions import Fraction as Q

import pytest

from hpngcheck.errors import UnsupportedError
from hpngcheck.net.model import DynamicTransition
from hpngcheck.net.rules import Rules
from tests.nets import Builder


def flow(builder):
    rules = Rules(builder.net)
    drifts, rates = rules.start()[0].mode.flow
    nodes = [*rules.structure.continuous_places, *rules.structure.continuous_transitions]
    return {node.id: value for node, value in zip(nodes, drifts + rates)}


def test_priorities_come_first_and_then_share_times_rate():
    b = Builder().tank("hub").flow("feed", 4, None, "hub").flow("a", 1, "hub", priority=2)
    b.flow("b", 2, "hub", priority=1, share=2).flow("c", 5, "hub", priority=1).flow("d", 1, "hub")
    assert flow(b) == {"hub": 0, "feed": 4, "a": 1, "b": Q(4, 3), "c": Q(5, 3), "d": 0}


def test_what_a_blocked_transition_leaves_goes_to_the_others():
    b = Builder().tank("hub").tank("full", 1, 1).flow("feed", 4, None, "hub")
    b.flow("a", 4, "hub", "full").flow("b", 4, "hub").flow("leak", Q(1, 2), "full")
    assert (flow(b)["a"], flow(b)["b"]) == (Q(1, 2), Q(7, 2))


def test_places_of_capacity_zero_pass_on_the_least_rate():
    b = Builder().tank("p", 0, 0).tank("q", 0, 0).flow("feed", 4, None, "p")
    b.flow("a", 4, "p", "q").flow("b", 4, "p").flow("c", 3, "q")
    assert flow(b) == {"p": 0, "q": 0, "feed": 4, "a": 2, "b": 2, "c": 2}


def test_a_closed_ring_circulates_at_its_least_rate():
    b = Builder().tank("p").tank("q").flow("a", 3, "p", "q").flow("b", 2, "q", "p")
    assert flow(b) == {"p": 0, "q": 0, "a": 2, "b": 2}


@pytest.mark.parametrize("feed", [0, 1])
def test_a_leaking_ring_gets_the_exact_sum_of_its_series(feed):
    b = Builder().tank("p").tank("q").flow("feed", feed, None, "p")
    b.flow("a", 100, "p", "q").flow("back", 90, "q", "p").flow("out", 10, "q")
    assert flow(b) == {"p": 0, "q": 0, "feed": feed, "a": 10 * feed, "back": 9 * feed, "out": feed}


def test_a_dynamic_rate_follows_the_actual_rate():
    twice = DynamicTransition("twice", (("use", Q(2)),), constant=Q(-1))
    b = Builder().tank("p").tank("sum").flow("feed", 2, None, "p").flow("use", 5, "p").flow("twice", twice, None, "sum")
    assert flow(b)["sum"] == 3


def test_an_irrational_rate_is_refused():
    echo = DynamicTransition("echo", (("use", Q(1)),))
    b = Builder().tank("p").flow("feed", 1, None, "p").flow("use", 1, "p").flow("echo", echo, "p")
    with pytest.raises(UnsupportedError, match="no exact rates"):
        flow(b)


def weir():
    b = Builder().tank("pond", 5).flow("rain", 1, None, "pond")
    return b.flow("weir", 3, "pond", "river").guard("pond", "weir", 5)


def test_sliding_mixes_all_drifts():
    b = weir().tank("river").tank("hours").flow("meter", 6, None, "hours").guard("pond", "meter", 5)
    assert [flow(b)[place] for place in ("pond", "river", "hours")] == [0, 1, 2]


def test_two_weirs_in_a_row_both_slide():
    b = weir().tank("river", 2).tank("sea").flow("dam", 4, "river", "sea").guard("river", "dam", 2)
    assert [flow(b)[place] for place in ("pond", "river", "sea")] == [0, 0, 1]


@pytest.mark.parametrize(("drain", "rise"), [(2, 0), (Q(1, 4), Q(3, 4))])
def test_an_empty_place_below_a_weir_sees_the_mean_inflow(drain, rise):
    b = weir().tank("river").tank("sea").flow("drain", drain, "river", "sea")
    assert [flow(b)[place] for place in ("pond", "river", "sea")] == [0, rise, 1 - rise]


def test_weight_zero_means_not_empty():
    b = Builder().tank("p").tank("q").flow("meter", 1, None, "q").guard("p", "meter", 0)
    assert flow(b)["q"] == 0
    assert flow(b.flow("feed", 1, None, "p"))["q"] == 1
