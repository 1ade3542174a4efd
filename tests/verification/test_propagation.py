import math
from fractions import Fraction as Q

import pytest
from hypothesis import assume, given, settings
from scipy import special

from hpngcheck import verify
from hpngcheck.verification import plan
from tests.nets import Builder, atom, estimate, queries


def plain(net, formula, time):
    return estimate(net, formula, time, reduce=False)


def repairable(fail, repair):
    b = Builder().tokens(up=1, down=0).tank("uptime").flow("meter", 1, None, "uptime").guard("up", "meter")
    return b.fire("fail", fail, "up", "down").fire("repair", repair, "down", "up").net


@given(queries() | queries(depth=2))
def test_integrating_out_gives_what_the_plain_exploration_gives(query):
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(plan, "worth_propagating", lambda *_: True)
        assert estimate(*query).exact == plain(*query).exact is not None


@settings(max_examples=40)
@given(queries())
def test_so_it_does_with_exponential_and_erlang_laws(query):
    from hpngcheck.formats.settings import apply_settings

    net, formula, time = query
    net = apply_settings(net, {"stop0": "exp(0.5)"} | ({"stop1": "gamma(2,1)"} if "stop1" in net.nodes else {}))
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(plan, "worth_propagating", lambda *_: True)
        symbolic = estimate(net, formula, time)
    numerical = plain(net, formula, time)
    assume(numerical.limit is None)
    assert numerical.lower - 1e-6 <= symbolic.lower <= symbolic.upper <= numerical.upper + 1e-6


def test_the_audit_covers_the_new_coordinates():
    pytest.importorskip("cdd.gmp")
    query = repairable("uniform(0,8)", "uniform(0,4)"), atom("uptime", "<=", 5), 9, 1e-3
    assert estimate(*query, audit=True) == estimate(*query)


def test_unavailability_after_dozens_of_repairs():
    result = estimate(repairable("exp(1)", "exp(3)"), atom("down", "=", 1), 20, 1e-12)
    assert result.lower <= (1 - math.exp(-80)) / 4 <= result.upper <= result.lower + 1e-12


def test_the_rounded_chance_of_an_age_loses_no_mass(monkeypatch):
    """The first wait has the density (t + 1/2) exp(-t) / 1.5, and the second outlasts s with (1 + s) exp(-s)."""
    monkeypatch.setattr(plan, "worth_propagating", lambda *_: True)
    tick = {"delay": "gamma(2,1)", "age": 0.5, "set": {"x": "1 + x/2"}}
    net = {"kind": "hybrid", "places": {"x": {"level": 4}}, "transitions": {"tick": tick}}
    (result,) = verify(net, "x > 2.9", at=4, tolerance=1e-12)
    assert result.lower <= math.exp(-4) * (5.5 + 74 / 3) / 1.5 <= result.upper <= result.lower + 1e-12


def test_uptime_follows_takacs():
    """The downtime exceeds 3 if the repairs of the failures within an uptime of 9 do."""
    expected = sum(math.exp(-4.5) * 4.5**n / math.factorial(n) * special.gammaincc(n, 6) for n in range(1, 60))
    result = estimate(repairable("exp(0.5)", "exp(2)"), atom("uptime", "<=", 9), 12, 1e-9)
    assert result.lower <= expected <= result.upper <= result.lower + 1e-9


def test_uniform_repairs_follow_irwin_and_hall():
    def within(n, x):
        return sum(Q((-1) ** k * math.comb(n, k) * max(x - k, 0) ** n, math.factorial(n)) for k in range(n + 1))

    expected = sum(within(n, 6) - within(n + 1, 6) for n in range(1, 60, 2))
    result = estimate(repairable("uniform(0,1)", "uniform(0,1)"), atom("down", "=", 1), 6, 1e-9)
    assert result.lower <= expected <= result.upper <= result.lower + 1e-9


def test_a_decided_threshold_ends_an_endless_search():
    [result] = verify(repairable("weibull(2,6)", "normal(2,1)"), "P<=0.9 [ down = 1 ] @ 40")
    assert (result.verdict, result.limit) == (True, None)
    assert result.upper - result.lower > 1e-6
