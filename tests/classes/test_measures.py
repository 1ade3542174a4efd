"""The measures, against closed forms, `verify` and `simulate`."""

import math
from decimal import Decimal
from fractions import Fraction
from pathlib import Path

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import hpngcheck
from hpngcheck import InputError, NetBuilder, UnsupportedError

MODELS = Path(__file__).parents[2] / "models"
TIMERS, LOOPS = MODELS / "three-timers.xml", MODELS / "two-loops.xml"


def net_of(marked, *transitions):
    """Each transition is (id, delay, from, to): a law, a number, or a weight in a list for an immediate one."""
    net = NetBuilder(memory="restart")
    for place in dict.fromkeys([*marked, *(place for t in transitions for place in t[2] + t[3])]):
        net.discrete_place(place, marked.count(place))
    for name, delay, sources, targets in transitions:
        if isinstance(delay, list):
            net.immediate_transition(name, weight=delay[0])
        else:
            (net.general_transition if isinstance(delay, str) else net.deterministic_transition)(name, delay)
        for place in sources:
            net.arc(place, name)
        for place in targets:
            net.arc(name, place)
    return net.build()


def one(net, text, **options):
    [result] = hpngcheck.measure(net, text, **options)
    return result


FORK = net_of(
    "s",
    ("go", 1, "s", "c"),
    ("left", [1], "c", "a"),
    ("right", [2], "c", "u"),
    ("stop", [1], "c", "z"),
    ("ab", "uniform(0,2)", "a", "b"),
    ("ba", 3, "b", "a"),
    ("uv", "exp(1)", "u", "v"),
    ("vu", "exp(1/2)", "v", "u"),
)
"""One of two cycles, or a deadlock."""


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ("F b = 1", "1/4"),
        ("P=? [ G v = 0 ]", "1/2"),
        ("a = 0 U b + z = 1", "1/4"),
        ("F c = 1", "0"),
        ("F<=1 c = 1", "0"),
        ("c = 0 U u = 1", "1/2"),
        ("S=? [ c = 1 ]", "0"),
        ("S=? [ a = 1 ]", "1/16"),
        ("S=? [ b + u + z = 1 ]", "29/48"),  # 1/4 * 3/4 + 1/2 * 1/3 + 1/4
        ("T=? [ F s = 0 ]", "1"),
        ("T=? [ F s = 1 ]", "0"),
        ("T=? [ F b + v + z = 1 ]", "7/4"),
        ("fires(go, left, ab, ba)", "1/4"),
        ("fires(left)", "0"),
        ("duration(go, left, ab) > 2.5", "1/16"),
        ("duration(go, stop) <= 1", "1/4"),
        ("duration(go, stop) < 1", "0"),
        ("P=? [ duration(go, stop) >= 1 ];", "1/4"),
        ("z = 1 @ 1", "1/4"),
        ("z = 1 @ 0.99", "0"),
        ("s = 1 U[1,1] z = 1", "1/4"),
        ("s = 1 U[1.5,2] z = 1", "0"),
    ],
)
def test_closed_forms(text, expected):
    assert one(FORK, text).exact == Fraction(expected)


def test_irrational_values_are_enclosed():
    race = net_of("a", ("fail", "exp(1)", "a", "b"), ("renew", 1, "a", "c"), ("fix", 2, "b", "a"), ("on", 1, "c", "a"))
    p = 1 - math.exp(-1)
    for text, value in [
        ("c = 0 U b = 1", p),
        ("S=? [ b = 1 ]", 2 * p / (p + 2 * p + 1 - p)),
        ("T=? [ F b = 1 ]", 1 + (1 - p) / p),
        ("F<=2.5 b = 1", p + (1 - p) * (1 - math.exp(-0.5))),
        ("duration(fail, fix) > 2.5", math.exp(-0.5) - math.exp(-1)),
    ]:
        result = one(race, text)
        assert result.exact is None and result.limit is None
        assert result.lower < result.upper and (result.lower, result.upper) == pytest.approx((value, value), rel=1e-14)


def test_a_law_with_an_irrational_normalising_constant():
    net = net_of("a", ("t", "expolynomial(exp(-x) on [0,1])", "a", "b"), ("u", "uniform(0,1)", "b", "c"))
    assert one(net, "F<=1 b = 1").probability == pytest.approx(1, rel=1e-12)
    assert one(net, "F<=1 c = 1").probability == pytest.approx(1 / (math.e - 1), rel=1e-12)


def test_an_endless_graph_gives_bounds():
    # A loop counts its rounds until a rival fires. Three rounds end first with probability 1/4!.
    net = net_of("ab", ("tick", "uniform(0,1)", "a", "an"), ("rival", "uniform(0,1)", "b", "z"))
    cut = one(net, "b = 1 U n >= 3", max_classes=4)
    assert (cut.lower, cut.limit, cut.exact) == (0, "class limit", None) and 1 / 24 < cut.upper < 1
    assert one(net, "b = 1 U n >= 3", max_classes=60).exact == Fraction(1, 24)
    assert one(net, "b = 1 U n >= 3", threshold="0.2", max_classes=60).limit == "probability threshold"
    assert one(net, "T=? [ F n = 1 ]", max_classes=30).exact == Fraction(1, 2)
    late = one(net, "F<=1 n >= 5", max_classes=3)
    assert late.limit == "class limit" and late.lower <= 1 / 120 <= late.upper
    assert not one(net, "S=? [ z = 1 & n > 0 ]", max_classes=30).known
    mean = one(net, "T=? [ F n = 50 ]", max_classes=30)
    assert 0 < mean.lower <= 25 and (mean.upper, mean.mean_time, mean.limit) == (math.inf, None, "class limit")


def test_a_mean_time_that_is_infinite_is_refused():
    with pytest.raises(UnsupportedError, match="infinite"):
        one(FORK, "T=? [ F z = 1 ]")


@pytest.mark.parametrize("text", ["S=? [ a = 1 ]", "F z = 1", "F<=2 z = 1"])
def test_endless_firing_in_zero_time_is_an_error(text):
    net = net_of("s", ("go", 1, "s", "a"), ("ab", [1], "a", "b"), ("ba", [1], "b", "a"), ("t", 1, "b", "z"))
    with pytest.raises(hpngcheck.EvolutionError, match="zero time"):
        one(net, text)


def test_labels_constants_and_expectations_work_in_measures():
    text = """const d; label "out" = z = 1;
    // RESULT: 1/4
    "ever": S>0.2 [ "out" ];
    P=? [ duration('go', left, ab) <= d ] // comment
    """
    results = hpngcheck.measure(FORK, text, set={"d": "2,3"})
    assert [result.exact * 8 for result in results] == [2, 1, 2, 2]
    assert (results[0].name, results[0].property, results[0].passed) == ("ever", 'S>0.2 [ "out" ]', True)


def test_places_may_have_the_names_of_operators():
    net = net_of("S", ("t", 1, "S", "F"), ("u", 1, "F", "T"))
    assert [r.exact for r in hpngcheck.measure(net, ["S = 1", "F F = 1", "S=? [ S >= 1 ]", "T >= 1"])] == [1, 1, 0, 0]


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("F<=1 G<=1 a = 1", "around the whole"),
        ("F G a = 1", "around the whole"),
        ("s = 1 & F a = 1", "around the whole"),
        ('label "x" = F a = 1\n"x"', "not in a label"),
        ("s = 1 &\n(F a = 1)", "stands on one line"),
        ("F a = 1; F<=1 a = 1", "line of its own"),
        ("S=? [ F a = 1 ]", "state formula"),
        ("T=? [ F<=1 a = 1 ]", "mean time is written"),
        ("T=? [ a = 1 ]", "mean time is written"),
        ("fires(goo)", "did you mean 'go'"),
        ("fires()", "stands alone"),
        ("!fires(go)", "stands alone"),
        ("fires(go) & a = 1", "stands alone"),
        ("duration(go) = 1", "stands alone"),
        ("duration(go) > 1 & a = 1", "unexpected"),
    ],
)
def test_faulty_measures(text, cause):
    with pytest.raises(InputError, match=cause):
        one(FORK, text)


@st.composite
def nets(draw):
    """Tokens move only to later places, so `verify` ends with a fraction."""
    transitions = []
    for number in range(draw(st.integers(2, 5))):
        source = draw(st.integers(0, 3))
        low, length = draw(st.integers(0, 2)), draw(st.integers(1, 3))
        delay = draw(st.sampled_from([*[f"uniform({low},{low + length})"] * 4, length, [length]]))
        targets = draw(st.sets(st.sampled_from("abcde"[source + 1 :]), min_size=1, max_size=1 + (source > 1)))
        transitions.append((f"t{number}", delay, "abcde"[source], "".join(sorted(targets))))
    return net_of(draw(st.sampled_from(["ab", "ac", "abc", "aa", "bd"])), *transitions)


@given(nets(), st.data())
@settings(max_examples=60)
def test_deadline_probabilities_equal_those_of_verify(net, data):
    place, time = st.sampled_from([p.id for p in net.places]), st.integers(0, 6).map(lambda n: n / 2)
    p, q, a, b, at = (data.draw(part) for part in (place, place, time, time, time))
    texts = [f"F<={a + b} {p} = 1", f"{p} = 0 @ {at}", f"G[{a},{a + b}] {q} <= {p}"]
    texts += [f"{p} >= {q} U[{a},{a + b}] {q} = 1 @ {at}", f"{p} >= 1 U<={b} {q} = 0 @ {at}"]
    expected = [result.exact for result in hpngcheck.verify(net, texts, tolerance=1e-15)]
    assert None not in expected
    assert [result.exact for result in hpngcheck.measure(net, texts)] == expected
    assert one(net, f"{p} >= {q} U {q} = 2").exact == hpngcheck.verify(net, f"{p} >= {q} U<=99 {q} = 2")[0].exact


@pytest.mark.parametrize(
    ("name", "text"),
    [
        ("FaultTreeWithMaintenance", "F<=3 Repair = 1"),
        ("NoCompositeStates", "State3 = 1 @ 6"),
        ("SimpleExitStatesOnBorder", "State4 = 1 @ 7"),
        ("coordinated-sequentialRej", "Rej = 1 @ 0.35"),
        ("uncoordinatedRej", "F<=10 Err >= 1"),
    ],
)
def test_oris_files_agree_with_simulation(shared, name, text):
    net = hpngcheck.load(shared / "peers" / "oris" / f"{name}.xpn")
    result = one(net, text, tolerance=1e-3)
    [sampled] = hpngcheck.simulate(net, text, runs=20_000, seed=1, confidence=0.9999)
    assert result.upper - result.lower <= 2e-3 and 0 < sampled.probability < 1
    assert sampled.lower <= result.upper and result.lower <= sampled.upper


def test_a_long_run_agrees_with_a_late_simulation(shared):
    net = hpngcheck.load(shared / "peers" / "oris" / "FaultTreeWithMaintenance.xpn")
    [sampled] = hpngcheck.simulate(net, "Repair = 1", at=150, runs=5000, seed=1, confidence=0.9999)
    assert 0 < sampled.lower < one(net, "S=? [ Repair = 1 ]").exact < sampled.upper


RACE = net_of("s", ("fail", "exp(1)", "s", "f"), ("end", 1, "s", "e"))


@pytest.mark.parametrize("text", ["F f = 1", "F<=0.5 f = 1", "S=? [ f = 1 ]", "fires(fail)", "T=? [ F s = 0 ]"])
def test_a_tolerance_finer_than_floats_is_not_met(text):
    assert one(RACE, text, tolerance="1e-25").status == 3
    assert one(RACE, text, tolerance="1e-15").status == 0


@pytest.mark.parametrize("rate", [150, 700, 800, 5000])
@pytest.mark.parametrize(
    ("rare", "usual"),
    [
        ("P{} [ F e = 1 ]", "P{} [ G e = 0 ]"),
        ("P{} [ G f = 0 ]", "P{} [ F f = 1 ]"),
        ("P{} [ F<=2 e = 1 ]", "P{} [ G<=2 e = 0 ]"),
        ("P{} [ G<=2 f = 0 ]", "P{} [ F<=2 f = 1 ]"),
        ("S{} [ e = 1 ]", "S{} [ f = 1 ]"),
        ("P{} [ fires(end) ]", "P{} [ fires(fail) ]"),
    ],
)
def test_a_chance_too_small_for_floats_stays_positive(rate, rare, usual):
    net = net_of("s", ("fail", f"exp({rate})", "s", "f"), ("end", 1, "s", "e"))
    small, large = one(net, rare.format(">0")), one(net, usual.format("<1"))
    assert Decimal(small.lower) <= Decimal(-rate).exp() <= Decimal(small.upper) <= 1.001 * math.exp(-rate) + 5e-324
    assert large.lower < 1 and small.exact is None and large.exact is None
    assert small.verdict is True and large.verdict is True


def test_what_is_certain_is_exact_under_irrational_steps():
    assert [one(RACE, text).exact for text in ("S=? [ s = 0 ]", "F s = 0", "F<=2 s = 0", "G<=2 s = 1")] == [1, 1, 1, 0]
