from fractions import Fraction as Q

import pytest

from hpngcheck.errors import EvolutionError
from tests.nets import Builder, atom, estimate


def test_priority_then_weight():
    b = Builder().tokens(s=1, a=0, b=0, c=0).fire("ta", None, "s", "a", priority=1)
    b.fire("tb", None, "s", "b", priority=1, weight=3).fire("tc", None, "s", "c", weight=9)
    assert [estimate(b.net, atom(p, "=", 1)).exact for p in "abc"] == [Q(1, 4), Q(3, 4), 0]


def test_a_loop_that_ends_is_summed():
    b = Builder().tokens(s=1, t=0, a=0, b=0).fire("on", None, "s", "t").fire("back", None, "t", "s")
    b.fire("ta", None, "s", "a").fire("tb", None, "t", "b")
    assert estimate(b.net, atom("a", "=", 1)).exact == Q(2, 3)


def test_endless_firing_names_the_transitions_and_the_time():
    b = Builder().tokens(s=1, t=0, u=0).fire("go", Q(5, 2), "s", "t")
    b.fire("ping", None, "t", "u").fire("pong", 0, "u", "t")
    with pytest.raises(EvolutionError, match="endless firing of ping, pong in zero time at time 2.5"):
        estimate(b.net, atom("s", "=", 1), 3)


def test_an_endless_source_of_tokens_is_an_error():
    with pytest.raises(EvolutionError, match="endless firing of make .* at time 0"):
        estimate(Builder().tokens(s=0).fire("make", None, None, "s").net, atom("s", "=", 1))


def test_a_clock_that_has_run_out_fires_on_the_threshold():
    b = Builder().tokens(s=1).tank("x").flow("f", 1, None, "x").fire("t", 2, "s").guard("x", "t", 2, inhibitor=True)
    assert estimate(b.net, atom("s", "=", 0), 2).exact == 1


@pytest.mark.parametrize(
    ("policy", "chance"),
    [("resume", Q(3, 4)), ("repeatdifferent", 1 - Q(1, 2) * Q(3, 4)), ("repeatidentical", Q(1, 2))],
)
def test_policies_apply_to_a_pause_of_no_time(policy, chance):
    b = Builder().tokens(todo=1, up=1, down=0).fire("job", "uniform(0,4)", "todo", policy=policy).guard("up", "job")
    b.fire("blink", 2, "up", "down").fire("back", None, "down", "up")
    assert estimate(b.net, atom("todo", "=", 0), 3).exact == chance


@pytest.mark.parametrize(("convention", "chance"), [("truncate", Q(1, 3)), ("clamp", Q(1, 2)), ("drop", Q(1, 4))])
def test_negative_delays(convention, chance):
    net = Builder().tokens(s=1).fire("t", "uniform(-1,3)", "s").net
    result = estimate(net, atom("s", "=", 0), 1, negative_delays=convention)
    assert result.exact == chance
    assert "'t' is negative with probability 0.25" in result.warnings[0]


def test_clamped_delays_of_zero_compete_by_weight():
    b = Builder().tokens(s=1, a=0).fire("ta", "uniform(-1,1)", "s", "a", weight=3).fire("tb", "uniform(-1,1)", "s")
    assert estimate(b.net, atom("a", "=", 1), negative_delays="clamp").exact == Q(1, 4) + Q(1, 4) * Q(3, 4)
