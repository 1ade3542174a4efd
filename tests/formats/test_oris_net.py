from fractions import Fraction
from importlib.resources import files
from pathlib import Path

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from lxml import etree

import hpngcheck
from hpngcheck.errors import InputError
from hpngcheck.experiments.points import model_hash
from hpngcheck.expressions.marking_functions import parse_function
from hpngcheck.expressions.tree import evaluate, written
from hpngcheck.formats.dot import dot_text
from hpngcheck.formats.settings import apply_settings
from hpngcheck.formats.xml_net import parse_net
from hpngcheck.formats.xml_writer import xml_text
from hpngcheck.laws.notation import parse_law
from hpngcheck.net.model import DiscreteArc, GuardArc
from tests.timed_nets import attributes, timed_net, transition

PEERS = sorted((Path(__file__).resolve().parents[3] / "shared" / "peers" / "oris").glob("*.xpn"))


def node(kind, name, *properties):
    inside = "".join(f"<property {attributes(p)}/>" for p in ({"id": "0.default.name", "name": name}, *properties))
    return f'<{kind} uuid="u{name}" x="1" y="2"><features/><properties>{inside}</properties></{kind}>'


def timed(name, kind, values=(), enabling="", update="", reset=""):
    return node(
        "transition",
        name,
        {"id": "10.default.enablingFunction", "enabling-function": enabling},
        {"id": "11.default.markingUpdate", "marking-update": update},
        {"id": "12.default.resetTransitions", "reset-transitions": reset},
        {"id": "transition.stochastic", "property-data-type": f"0.type.{kind}", **dict(values)},
    )


def oris(*lines):
    return parse_net("\n".join(["<tpn-editor><tpn-entities>", *lines, "</tpn-entities></tpn-editor>"]), "net.xpn")


PLACES = node("place", "p", {"id": "default.marking", "marking": 2}) + node("place", "q")
NET = oris(
    PLACES,
    timed(
        "a", "immediate", {"weight": "0.3+6*q", "priority": 2}, "p>0 && !(q==1)", "p=max(p,q), q=If(p>1,0,1)", "b, c"
    ),
    timed("b", "exponential", {"lambda": "0.01*p"}),
    timed("c", "expolynomial", {"expressions": "x;2 * Exp[-3 x]", "efts": "0;1", "lfts": "1;Infinity"}),
    timed("d", "uniform", {"eft": 2, "lft": 2}),
    '<joint uuid="j"/><joint uuid="k"/><arc from="k" to="ua"/><arc from="j" to="k"/><arc from="up" to="j"/>',
    '<joint uuid="l"/><arc from="uq" to="l"/><inhibitor-arc from="l" to="ub"/><note uuid="n"/>',
)


def test_every_part_is_read():
    a, b, c, d = NET.transitions
    assert NET.memory == "restart"
    assert NET.arcs == (DiscreteArc("p", "a"), GuardArc("q", "b", inhibitor=True))
    assert (a.priority, a.resets, d.delay) == (2, ("b", "c"), 2)
    assert evaluate(a.weight_function, {"q": 1}) == Fraction(63, 10)
    assert [evaluate(a.enabling, {"p": 1, "q": q}) for q in (0, 1)] == [1, 0]
    assert {place: evaluate(value, {"p": 1, "q": 4}) for place, value in a.updates} == {"p": 4, "q": 1}
    assert evaluate(b.rate_function, {"p": 3}) == Fraction(3, 100)
    assert c.law.pieces == ((0, 1, ((1, 1, 0),)), (1, None, ((2, 0, 3),)))
    assert ["has mass 0.53319137" in warning.cause for warning in NET.warnings] == [True]


def test_conversion_keeps_everything():
    text = xml_text(NET)
    assert parse_net(text) == NET
    assert model_hash(parse_net(text)) == model_hash(NET)
    schema = etree.XMLSchema(etree.fromstring((files("hpngcheck") / "schemas" / "model.xsd").read_bytes()))
    schema.assertValid(etree.fromstring(text.encode()))
    assert all(part in dot_text(NET) for part in ("exp(0.01*p)", "p := max(p, q)", "resets b, c"))


@pytest.mark.parametrize(
    "edit", [("restart", "keep"), ("0.01*p", "p"), ("p &gt; 0", "p &gt; 1"), ("max(", "min("), ("-3*x", "-4*x")]
)
def test_the_hash_sees_every_part(edit):
    assert model_hash(parse_net(xml_text(NET).replace(*edit))) != model_hash(NET)


def test_a_setting_replaces_only_its_own_function():
    a, b, *_ = apply_settings(NET, {"a.weight": 3, "b.lambda": 2}).transitions
    assert (a.weight, a.weight_function, a.updates) == (3, None, NET.transitions[0].updates)
    assert (str(b.law), b.rate_function) == ("exp(2)", None)
    net = timed_net({"p": 1}, [transition("t", 1, {"p": 0}, enablingFunction="p > 0")])
    [changed] = apply_settings(net, {"t": "uniform(0,1)"}).transitions
    assert (changed.updates, changed.enabling) == (net.transitions[0].updates, net.transitions[0].enabling)


def test_all_faults_come_at_once():
    with pytest.raises(InputError) as caught:
        oris(
            PLACES,
            timed("a", "immediate", {"weight": "sin(p)"}),
            timed("b", "immediate", enabling="pp > 0"),
            timed("c", "immediate", update="p"),
            timed("d", "immediate", reset="p"),
            timed("e", "weibull"),
            timed("f", "uniform", {"eft": 3, "lft": 2}),
            timed("g", "expolynomial", {"expressions": "1-x", "efts": 0, "lfts": 1.5}),
            node("transition", "h"),
            '<arc from="up" to="nowhere"/>',
            '<joint uuid="j"/><arc from="up" to="j"/>',
        )
    causes = ["'sin'", "did you mean 'p'", "place = expression", "cannot reset", "'weibull'", "a < b", "negative"]
    causes += ["not stochastic", "'nowhere'", "one arc in and one out"]
    assert [(fault.file, fault.line) for fault in caught.value.faults] == [("net.xpn", n) for n in range(3, 13)]
    assert all(cause in fault.cause for cause, fault in zip(causes, caught.value.faults))


@pytest.mark.parametrize(
    ("pieces", "cause"),
    [
        ("x", "no piece"),
        ("x on [0,inf]", "must decay"),
        ("1 on [0,2]; 1 on [1,3]", "overlap"),
        ("1 on [-1,2]", "0 <= lower"),
        ("0 on [0,1]", "no mass"),
        ("(x-0.31)*(x-0.3101) on [0,1]", "negative at x = 0.310"),
        ("exp(-2x) - exp(-x)/1000 on [0,inf]", "negative"),
        ("exp(x^2) on [0,1]", "multiple of x"),
        ("x^99 on [0,1]", "whole number"),
        ("exp(x) on [0,1e9]", "above the limit"),
        ("1 + on [0,1]", "incomplete"),
    ],
)
def test_faulty_expolynomials(pieces, cause):
    with pytest.raises(InputError, match=cause):
        parse_law(f"expolynomial({pieces})")


def combined(parts):
    forms = ["{} + {}", "{} - {}", "{} * {}", "{} / {}", "({} - {})", "-({} * {})", "min({}, {})", "({} + {})**2"]
    return st.builds(str.format, st.sampled_from(forms), parts, parts)


@settings(max_examples=100, derandomize=True, deadline=None)
@given(st.recursive(st.sampled_from(["p", "q", "-p"]), combined, max_leaves=8))
def test_expressions_mean_what_python_says_and_read_back(text):
    tree = parse_function(text.replace("**", "^"))
    assert parse_function(written(tree)) == tree
    try:
        expected = eval(text, {"p": Fraction(3), "q": Fraction(7)})
    except ZeroDivisionError:
        with pytest.raises(ArithmeticError):
            evaluate(tree, {"p": 3, "q": 7})
    else:
        assert evaluate(tree, {"p": 3, "q": 7}) == expected


@pytest.mark.parametrize("path", PEERS, ids=lambda path: getattr(path, "stem", None))
def test_files_of_others_simulate_alike_before_and_after_conversion(path):
    net = hpngcheck.load(path)
    moved = " | ".join(f"{place.id} != {place.marking}" for place in net.places)
    first, second = (
        hpngcheck.simulate(model, moved, at=10, runs=200, seed=1)[0].probability
        for model in (net, parse_net(xml_text(net)))
    )
    assert first == second > 0
