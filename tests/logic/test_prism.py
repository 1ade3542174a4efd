"""PRISM's notation. The tank fills at rate 1 until the pump stops, at a time that is uniform on [0, 10]."""

from fractions import Fraction as Q
from math import exp

import pytest

from hpngcheck import InputError, UnsupportedError, load, measure, simulate, verify


def pump(**more):
    places = {"on": {"tokens": 1}, "off": {}, "x": {"level": 0}} | more
    stop, fill = {"from": "on", "to": "off", "delay": "uniform(0,10)"}, {"to": "x", "flow": 1, "when": "on = 1"}
    return load({"kind": "hybrid", "places": places, "transitions": {"stop": stop, "fill": fill}})


def discrete(**transitions):
    return load({"kind": "hybrid", "places": {"a": {"tokens": 1}, "b": {}, "c": {}}, "transitions": transitions})


@pytest.mark.parametrize(
    "text, value",
    [
        ("F<2 x >= 2", 0),
        ("F<3 x >= 2", Q(4, 5)),
        ("F<0 true", 0),
        ("G<2 x < 2", 1),
        ("on = 1 U<2 x >= 2", 0),
        ("on = 1 U<3 x >= 2", Q(4, 5)),
        ("F<=1 F<1 x >= 2", 0),
        ("F=3 off = 1", Q(3, 10)),
        ("on = 1 W<=3 x >= 4", Q(7, 10)),
        ("on = 1 W<=5 x >= 2", Q(4, 5)),
        ("x >= 2 R<=5 on = 1", Q(4, 5)),
        ("on = 1 <=> x >= 2 @ 5", Q(7, 10)),
        ("(on = 1 ? x > 4 : x < 1) @ 5", Q(3, 5)),
        ("x + (off = 1 ? 10 : 0) > 12 @ 5", Q(3, 10)),
        ("const t = mod(-1, 4) + round(0.5) + sqrt(4) + log(8, 2) - 6; F<=t off = 1", Q(3, 10)),
        ("const bool long = 2 > 1; const t = long ? 4 : 2; long & F<=t off = 1", Q(2, 5)),
        ("formula low = deep < 1; formula deep = x - 1; low @ 5", Q(1, 5)),
        ('F<=4 "deadlock"', Q(2, 5)),
        ('"init"', 1),
        ('"init" @ 1', 0),
        ('label "init" = off = 1; "init" @ 1', Q(1, 10)),
    ],
)
def test_meaning(text, value):
    assert verify(pump(), text)[0].exact == value
    (run,) = simulate(pump(), text, runs=400, seed=1, confidence=0.9999)
    assert run.lower <= value <= run.upper


def test_a_horizon_cuts_an_open_window_and_first_hit_keeps_it():
    assert verify(pump(), "F<8 off = 1", horizon=4)[0].exact == Q(2, 5)
    assert verify(pump(), "F<3 x >= 2", until="first-hit")[0].exact == Q(4, 5)


@pytest.mark.parametrize("name", ["W", "R", "formula", "mod", "round", "bool", "Pmax", "X", "filter", "F", "S"])
def test_a_place_wins_over_each_new_word(name):
    net = pump(**{name: {"tokens": 2}})
    texts = f"{name} = 2\n{name} < 3 & on = 1\nF<=1 {name} > 1\non = 1 U[0,1] {name} >= 2"
    assert [result.exact for result in verify(net, texts)] == [1] * 4


@pytest.mark.parametrize(
    "text, cause",
    [
        ("filter(max, P=? [ F<=1 on = 1 ], on = 1)", "no filters"),
        ("P=? [ F<=1 on = 1 {on = 1} ]", "no filters"),
        ('R{"cost"}=? [ C<=5 ]', "no reward structures"),
        ("Rmax=? [ F on = 1 ]", "no reward structures"),
        ("P=? [ X on = 1 ]", "no X"),
        ("P=? [ F<=1 P>0.5 [ F<=1 on = 1 ] ]", "cannot be nested"),
        ("P=? [ F on = 1 ]", "only classes takes"),
        ("P=? [ F>=2 on = 1 ]", "only classes takes"),
        ("P=? [ on = 1 W off = 1 ]", "only classes takes"),
        ("Smin=? [ on = 1 ]", "only classes takes"),
        ("A [ G on = 1 ]", "write P>=1"),
        ("formula f = g; formula g = f; f > 1", "depends on itself"),
        ("formula on = 1; on = 1", "name of a place"),
        ("const bool b = on = 1; b", "must be constant"),
        ("const t = sqrt(-1); true", "no finite real number"),
    ],
)
def test_what_has_no_meaning_is_named(text, cause):
    with pytest.raises(InputError, match=cause):
        verify(pump(), text)


@pytest.mark.parametrize("delay, late", [("exp(2)", exp(-2)), ("uniform(0,4)", 3 / 4)])
def test_windows_with_no_end_in_classes(delay, late):
    net = discrete(go={"from": "a", "to": "b", "delay": delay})
    for result in measure(net, "a = 1 U>=1 b = 1\nF>1 a = 1\n!(G>=1 b = 1)"):
        assert result.probability == pytest.approx(late, abs=1e-9)


def test_an_open_end_in_classes():
    net = discrete(go={"from": "a", "to": "b", "delay": 2})
    assert [result.exact for result in measure(net, "F<2 b = 1\nF<=2 b = 1\nG<2 a = 1\nF=2 a = 1")] == [0, 1, 1, 0]


@pytest.mark.parametrize("delay", ["exp(1)", "uniform(0,2)"])
def test_classes_takes_a_minimum_only_where_schedulers_agree(delay):
    go = {"from": "a", "to": "b", "delay": delay}
    assert measure(discrete(go=go, on={"from": "b", "to": "c"}), "Tmax=? [ F c = 1 ]")[0].exact == 1
    with pytest.raises(UnsupportedError, match="difference in on, off"):
        measure(discrete(go=go, on={"from": "b", "to": "c"}, off={"from": "b"}), "Smin=? [ c = 1 ]")
