"""Rates worked out on paper from the semantics."""

from fractions import Fraction as Q

import pytest
from hypothesis import assume, given
from hypothesis import strategies as st

from hpngcheck.errors import UnsupportedError
from hpngcheck.net.adaptation import Adaptation
from hpngcheck.net.model import ContinuousArc, DynamicTransition
from hpngcheck.net.numbering import Structure
from hpngcheck.net.rules import Rules
from tests.nets import Builder


def flow(builder):
    rules = Rules(builder.net)
    drifts, rates, _ = rules.start()[0].mode.flow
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


def test_rates_that_starve_each_other_end_at_zero():
    """The drain asks for twice what `b` gets, which is less than a third of the flow, so nothing can flow."""
    drain, echo = (DynamicTransition(name, ((other, Q(2)),)) for name, other in (("drain", "b"), ("echo", "a")))
    b = Builder().tank("p", 0, 0).flow("a", 4, None, "p").flow("b", Q(3, 2), None, "p")
    assert set(flow(b.flow("drain", drain, "p").flow("echo", echo, None, "p", share=3)).values()) == {0}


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


def test_a_level_downstream_does_not_flip_one_upstream():
    """Both readings of `x` are consistent, so its test holds, although `y` then has to slide."""
    b = Builder().tank("x", 5, 5).flow("keep", 2, None, "x").guard("x", "keep", 5).flow("use", 1, "x")
    b.tank("y", 2).flow("feed", 2, None, "y").guard("x", "feed", 5).flow("leak", 1, "y")
    found = flow(b.flow("weir", 3, "y").guard("y", "weir", 2))
    assert [found[name] for name in ("x", "keep", "y", "weir")] == [0, 1, 0, 1]


def test_a_level_is_settled_first_within_a_ring_of_throttled_places():
    """The hub ties `x` to `y` in the graph, but it serves `x` first, so `y` cannot influence it."""
    b = Builder().tank("hub").flow("source", 10, None, "hub").tank("x", 5).tank("y", 2)
    b.flow("keep", 2, "hub", "x", priority=1).guard("x", "keep", 5).flow("use", 1, "x")
    b.flow("feed", 2, "hub", "y").guard("x", "feed", 5, inhibitor=True).guard("y", "feed", 2).flow("leak", 1, "y")
    assert [flow(b)[place] for place in ("hub", "x", "y")] == [8, 1, -1]


def test_a_guard_on_two_sliding_levels_in_a_row_takes_the_product_of_their_parts():
    b = weir().tank("river", 2).flow("dam", 4, "river").guard("river", "dam", 2).tank("hours")
    b.flow("meter", 12, None, "hours").guard("pond", "meter", 5).guard("river", "meter", 2)
    assert flow(b)["hours"] == 12 * Q(1, 3) * Q(1, 4)


def test_an_overflow_at_the_capacity_carries_off_what_comes():
    b = Builder().tank("pond", 5, 5).tank("river").flow("rain", 1, None, "pond")
    assert flow(b.flow("weir", 3, "pond", "river").guard("pond", "weir", 5)) == {
        "pond": 0,
        "river": 1,
        "rain": 1,
        "weir": 1,
    }


def test_a_refill_only_while_empty_is_refused_and_one_below_a_level_slides():
    def net(level):
        b = Builder().tank("p", level).flow("use", 1, "p").flow("refill", 3, None, "p")
        return b.guard("p", "refill", level, inhibitor=True)

    with pytest.raises(UnsupportedError, match="level of p start a refill only while it is empty"):
        flow(net(0))
    assert flow(net(Q(1, 1000))) == {"p": 0, "use": 1, "refill": 1}


def test_two_levels_that_lock_each_other_out_are_refused():
    b = Builder().tank("p").tank("q").flow("a", 1, None, "p").flow("b", 1, None, "q")
    with pytest.raises(UnsupportedError, match="levels of p, q switch each other"):
        flow(b.guard("q", "a", 0, inhibitor=True).guard("p", "b", 0, inhibitor=True))


def test_rivals_that_overshoot_in_turn_get_their_rates():
    """With split = s: `mid` halves it, `top` leaves 4 - s, and the full `end` needs s + s/2 = s/2 + 2 (4 - s)."""
    b = Builder().tank("top").tank("mid").tank("end", 5, 5).flow("feed", 4, None, "top")
    b.flow("split", 4, "top", "mid", share=2).flow("pass", 4, "mid", "end").flow("mix", 2, "mid", share=2)
    b.flow("draw", 3, "top")
    b.arcs += [ContinuousArc("split", "end", Q(1), 0, Q(2)), ContinuousArc("end", "mix", Q(1), 0, Q(1))]
    b.arcs += [ContinuousArc("end", "draw", Q(2), 0, Q(1))]
    assert [flow(b)[name] for name in ("split", "pass", "mix", "draw")] == [Q(8, 3), Q(4, 3), Q(4, 3), Q(4, 3)]


def plumb(b, rng, names, watched=()):
    """Tanks on thresholds, and flows between them under guards of their own and of the `watched` tanks."""
    for name in names:
        b.tank(name, rng.choice([0, 2, 2, 5]), 5)
    levels = {place.id: place.level for place in b.places}
    for i in range(rng.randint(2, 5)):
        b.flow(name := f"{names[0]}_flow{i}", rng.randint(1, 4), *rng.sample([None, *names], 2), rng.randint(0, 1))
        for place in rng.sample([*names, *watched], rng.randint(0, 2)):
            b.guard(place, name, levels[place], rng.random() < 0.5)
    return b


@given(st.randoms(use_true_random=False))
def test_a_part_downstream_changes_nothing_upstream(rng):
    b = plumb(Builder(), rng, ["x", "y"])
    try:
        alone, whole = flow(b), flow(plumb(b, rng, ["u", "v"], watched=["x", "y"]))
    except UnsupportedError:
        assume(False)
    assert alone.items() <= whole.items()


@given(st.randoms(use_true_random=False))
def test_the_search_finds_the_rates_that_the_iteration_does(rng):
    b = Builder().tank("a").tank("b", 5, 5).tank("c").tank("d", 5, 5)
    for i in range(6):
        ends = sorted(rng.sample(range(6), 2))
        b.flow(f"f{i}", rng.randint(1, 4), *([None, *"abcd", None][end] for end in ends), rng.randint(0, 1))
    adaptation = Adaptation(Structure(b.net), range(6), [0, 2], [1, 3])
    assert adaptation._searched() == adaptation._iterated()


def test_in_a_ring_a_reading_without_sliding_comes_first():
    """If `q` stayed empty, `p` would have to slide."""
    b = Builder().tank("p", 5).tank("q").flow("feed", 1, None, "q").guard("p", "feed", 5)
    b.flow("mix", 2, "q").guard("q", "mix", 0, inhibitor=True).arcs.append(ContinuousArc("p", "mix", Q(1), 0, Q(1)))
    assert [flow(b)[place] for place in "pq"] == [0, 1]
