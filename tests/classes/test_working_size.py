"""Large chains, independent parts and long horizons, against closed forms."""

from fractions import Fraction as Q
from math import exp, fsum

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import stats

from hpngcheck import UnsupportedError, load, measure
from hpngcheck.classes import measurer, timeline


def net(tokens, **transitions):
    ends = (each.get(key) for each in transitions.values() for key in ("from", "to"))
    places = {name: {} for name in ends if name} | {name: {"tokens": count} for name, count in tokens.items()}
    return load({"kind": "hybrid", "memory": "restart", "places": places, "transitions": transitions})


def step(source, target, delay=None, **more):
    return {key: value for key, value in (("from", source), ("to", target), ("delay", delay)) if value} | more


def holds(model, text, value, **options):
    (result,) = measure(model, text, **options)
    assert result.limit is None and result.lower - 1e-13 <= value <= result.upper + 1e-13, result
    return result


def machines(count):
    """Each fails at rate 1, is mended at once one time in four, and else at rate 2."""
    quick, slow = step("seen", "up", weight=1), step("seen", "down", weight=3)
    return net(
        {"up": count},
        fail=step("up", "seen", "exp(up)"),
        quick=quick,
        slow=slow,
        mend=step("down", "up", "exp(2*down)"),
    )


def test_a_chain_of_many_markings():
    model, share = machines(400), 3 / 11
    now = share * (1 - exp(-2.75 * 0.5))
    holds(model, "S=? [ down <= 110 ]", stats.binom.cdf(110, 400, share))
    holds(model, "P=? [ down <= 80 ] @ 0.5", stats.binom.cdf(80, 400, now))
    holds(model, "S=? [ down + count(quick) ]", 400 * (share + (1 - share) / 4))
    down_hours = 400 * (share * 0.5 - now / 2.75)
    holds(model, "E=? [ integral[0,0.5](down) + down ] @ 0", down_hours)
    holds(model, "E=? [ count[0,0.5](slow) ]", 0.75 * (200 - down_hours))


def test_absorption_in_a_long_chain():
    walk = net(
        {"n": 500},
        up=step(None, "n", "exp(1)", when="n > 0 & n < 2500"),
        down=step("n", None, "exp(1)", when="n < 2500"),
    )
    holds(walk, "P=? [ F n = 2500 ]", 1 / 5)
    holds(walk, 'T=? [ F "deadlock" ]', 500 * 2000 / 2)
    assert holds(walk, 'P=? [ F "deadlock" ]', 1).exact == 1
    with pytest.raises(UnsupportedError, match="infinite"):
        measure(walk, "T=? [ F n = 0 ]")
    decay = net({"n": 400}, go=step("n", None, "exp(n)"))
    holds(decay, "T=? [ F n = 0 ]", fsum(1 / k for k in range(1, 401)))
    holds(decay, "n > 0 U[6,7] n = 0", (1 - exp(-7)) ** 400 - (1 - exp(-6)) ** 400)


def test_a_chain_with_no_end_is_cut_where_it_does_not_matter():
    queue = net({}, come=step(None, "n", "exp(30)"), go=step("n", None, "exp(n)"))
    holds(queue, "n <= 25 @ 2", stats.poisson.cdf(25, 30 * (1 - exp(-2))))


@settings(max_examples=15, deadline=None, derandomize=True)
@given(st.lists(st.tuples(st.sampled_from("abcd"), st.sampled_from("abcd"), st.integers(0, 4)), min_size=3, max_size=7))
def test_floats_enclose_the_fractions_of_small_chains(arcs):
    steps = {
        f"t{i}": step(a, b, f"exp({rate}*{a})" if rate or a >= b else None)
        for i, (a, b, rate) in enumerate(arcs)
        if rate or a < b
    }
    model, texts = (
        net({"a": 2, "b": 1, "c": 0, "d": 0}, **steps),
        "S=? [ a >= 1 ]\nS=? [ 2*c - d ]\nP=? [ a <= 2 U d >= 2 ]",
    )
    exact = measure(model, texts)
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(measurer, "_FEW_MARKINGS", 0)
        for fraction, floats in zip(exact, measure(model, texts)):
            assert floats.limit is None and floats.lower <= fraction.exact <= floats.upper


def loop(name, life, repair):
    return {
        f"fail_{name}": step(f"up_{name}", f"down_{name}", life),
        f"mend_{name}": step(f"down_{name}", f"up_{name}", repair),
    }


def test_independent_parts_are_factored():
    model = net({"up_a": 1, "up_b": 1}, **loop("a", "exp(0.1)", 1), **loop("b", "uniform(0,6)", 1))
    found = measure(model, "S=? [ up_a = 1 & up_b = 1 ]\nS=? [ up_a + up_b = 1 ]\nS=? [ up_a = 1 ]")
    assert [result.exact for result in found] == [Q(30, 44), Q(13, 44), Q(10, 11)]


def test_parts_that_keep_step_are_not():
    model = net({"up_a": 1, "up_b": 1}, **loop("a", 1, 1), **loop("b", 1, 1))
    assert measure(model, "S=? [ up_a = 1 & up_b = 1 ]")[0].exact == Q(1, 2)


def test_a_long_horizon_from_regenerations():
    """With k repairs of length 1 over, the part is up at t if exactly k failures fit into t - k."""
    model = net({"up_a": 1}, **loop("a", "exp(0.5)", 1))
    holds(model, "up_a = 1 @ 90.5", fsum(stats.poisson.pmf(k, 0.5 * (90.5 - k)) for k in range(91)))
    hours = fsum(2 * stats.gamma.cdf(90.5 - k, k + 1, scale=2) for k in range(91))
    holds(model, "E=? [ duration[0,90.5](up_a = 1) ]", hours)


@pytest.mark.parametrize(
    "text", ["Ok = 1 @ 7.3", "F<=7 Ko = 1", "Late = 0 U<8 Ko = 1", "E=? [ integral[1,6](Ok) + Late ] @ 1"]
)
def test_regenerations_agree_with_the_classes(text, monkeypatch):
    model = net(
        {"Ok": 1, "Clock": 1},
        age=step("Ok", "Old", "erlang(2,1)"),
        fail=step("Old", "Ko", "uniform(1,3)"),
        tick=step("Clock", "Late", 4),
        renew=step("Late", "Clock", "uniform(0,1)", set={"Ok": 1, "Old": 0, "Ko": 0}, reset=["age"]),
    )
    (classes,) = measure(model, text, max_classes=5000)
    monkeypatch.setattr(timeline, "_BRIEF", 1)
    monkeypatch.setattr(timeline.Timeline, "_may_be_exact", lambda *_: False)
    result = holds(model, text, (classes.lower + classes.upper) / 2, tolerance=1e-8)
    assert classes.upper - classes.lower < result.upper - result.lower
