"""Hybrid nets in TOML: what they mean, how they convert, and their faults."""

import math
from dataclasses import replace
from fractions import Fraction as Q
from pathlib import Path

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from lxml import etree

import hpngcheck
from hpngcheck import InputError, NetBuilder
from hpngcheck.formats.hybrid.writer import hybrid_text
from hpngcheck.formats.models import parse_model
from hpngcheck.formats.settings import apply_settings
from hpngcheck.formats.xml_writer import xml_text
from hpngcheck.net.model import GuardArc
from hpngcheck.structure.mistakes import mistakes_in
from tests.nets import nets

ROOT = Path(__file__).parents[2]
SAMPLE = ROOT / "tests" / "samples" / "hybrid.toml"
SCHEMA = etree.XMLSchema(etree.parse(ROOT / "hpngcheck" / "schemas" / "model.xsd"))
PUMPS = {
    "constants": {"n": 2, "life": 4},
    "places": {"x": {"level": 0}},
    "agents": {
        "pump": {
            "count": "n",
            "places": {"up": {"tokens": 1}},
            "transitions": {"fail": {"from": "up", "delay": "uniform(0, life)"}},
        }
    },
    "transitions": {"fill": {"to": "x", "flow": "3 * pump.up"}},
}


def exact(model, *texts, **options):
    return [result.exact for result in hpngcheck.verify(model, texts, **options)]


def shape(net):
    """All but the order of the arcs, and how the trees of expressions are nested."""
    return sorted(xml_text(replace(net, constants={})).splitlines())


def test_agents_constants_and_sums():
    """Each pump delivers 3 for half its greatest life."""
    assert exact(PUMPS, "E=? [ x ] @ 9", "pump.up = n @ 1", "E=? [ count[0,1](pump.fail) ]") == [12, Q(9, 16), Q(1, 2)]
    assert exact(PUMPS, "E=? [ x ] @ 9", set={"n": [1, 3], "life": 2}) == [3, 9]
    assert exact(PUMPS, "E=? [ x ] @ 9", set={"pump.fail": 1, "pump_2.fail": 5}) == [18]
    assert exact(PUMPS, "E=? [ x ] @ 9", set={"fill->x.weight": 2}) == [24]
    [found] = hpngcheck.solve(PUMPS, "E>=20 [ x ] @ 9", {"n": (1, 6)})
    assert (found.lower, found.upper) == (3, 4)


def test_equal_agents_stay_twins_under_a_sum():
    """Twelve delays have too many orders to be walked one by one. The sum of their lives is symmetric about 24."""
    assert exact(PUMPS, "x >= 72 @ 4", set={"n": 12}) == [Q(1, 2)]


def test_others_leaves_out_the_own_copy():
    fail = {"from": "up", "delay": "uniform(0, life)", "when": "others.up >= 1"}
    model = PUMPS | {"agents": {"pump": PUMPS["agents"]["pump"] | {"transitions": {"fail": fail}}}}
    assert exact(model, "pump.up = 1 @ 4") == [1]


@given(st.sampled_from(["<", "<=", "=", "!=", ">=", ">"]), st.integers(-2, 6), st.integers(0, 3), st.booleans())
def test_a_condition_on_tokens_means_what_it_says(relation, halves, tokens, negated):
    text = f"{'!' * negated}({halves}/2 {relation} 3 - p)"
    model = {
        "places": {"p": {"tokens": tokens}, "q": {}},
        "transitions": {"t": {"when": text, "set": {"q": 1}, "delay": 1}},
    }
    assert exact(model, "q = 1 @ 1") == exact(model, text)


@pytest.mark.parametrize(
    ("when", "hours"),
    [("x >= 2", 3), ("x > 2", 0), ("x < 2", 2), ("2 >= x", 5), ("x = 2", 3), ("!(x < 1 | x >= 2)", 1), ("x >= 0", 5)],
)
def test_a_condition_on_a_level_that_comes_to_rest(when, hours):
    flows = {"fill": {"to": "x", "flow": 1}, "meter": {"to": "y", "flow": 1, "when": when}}
    model = {"places": {"x": {"capacity": 2}, "y": {"level": 0}}, "transitions": flows}
    assert exact(model, "E=? [ y ] @ 5") == [hours]


def test_a_rate_that_reads_the_marking_and_one_that_reads_a_level():
    model = {"places": {"lit": {"tokens": 3}}, "transitions": {"burn": {"from": "lit", "delay": "exp(mean=10/lit)"}}}
    assert hpngcheck.verify(model, "F<=10 lit = 0")[0].probability == pytest.approx((1 - 1 / math.e) ** 3, abs=1e-6)
    model = {"places": {"x": {"level": 1}}, "transitions": {"leak": {"from": "x", "flow": "x / 2"}}}
    assert hpngcheck.simulate(model, "E=? [ x ] @ 2", runs=2)[0].value == pytest.approx(1 / math.e)


@pytest.mark.parametrize(
    "path",
    [SAMPLE, *(ROOT / "models").glob("*.xml"), ROOT / "models" / "house.toml", ROOT / "models" / "water.toml"],
    ids=lambda path: path.name,
)
def test_a_net_goes_through_both_formats(path):
    net = hpngcheck.load(path)
    assert SCHEMA.validate(etree.fromstring((text := xml_text(net)).encode())), SCHEMA.error_log
    assert xml_text(again := parse_model(text, "n.xml")) == text and again.constants == net.constants
    unnamed = replace(net, arcs=tuple(replace(arc, id=None) for arc in net.arcs))
    assert shape(parse_model(hybrid_text(again), "n.toml")) == shape(unnamed)


@settings(max_examples=30)
@given(nets())
def test_random_nets_keep_their_answers(net):
    text = "E=? [ integral[0,5](x0) + off0 ] @ 1"
    assert exact(parse_model(hybrid_text(net), "n.toml"), text) == exact(net, text)


@pytest.mark.parametrize("name", ["house", "water"])
def test_the_plants_agree_with_their_twins_in_xml(name):
    """With the same delays, the level is the same."""
    toml, xml = (hpngcheck.load(ROOT / "models" / f"{name}.{ending}") for ending in ("toml", "xml"))
    fixed = {node.id: 9 + 2 * len(node.id) % 7 for node in xml.transitions if hasattr(node, "law")}
    text = f"E=? [ integral[0,60]({'battery' if name == 'house' else 'tower'}) ]"
    assert exact(toml, text, set=fixed) == exact(xml, text, set=fixed)
    assert all(toml.nodes[id].law == xml.nodes[id].law for id in fixed)
    assert len(hpngcheck.simulate(toml, ROOT / "models" / f"{name}-owner.stl", runs=50, seed=1)) == 5


def test_the_builder_says_what_the_sample_does():
    b = NetBuilder().continuous_place("tank", 5, capacity=10).continuous_place("shipped").discrete_place("up", 2)
    b.discrete_place("down").continuous_transition("fill", "3*up", when="tank <= 8").arc("fill", "tank", 2, priority=1)
    b.profile_transition("town", [(0, 4), (16, 1.5)], every=24).arc("tank", "town")
    b.dynamic_transition("waste", {"town": "1/10"}, floor="0.2").arc("tank", "waste", share=2)
    b.general_transition("fail", "weibull(mean=40, sd=10)", age=20).arc("up", "fail").arc("fail", "down")
    b.general_transition(
        "mend", "empirical(1, 2, 2, 4)", policy="repeatdifferent", when="up != 1", set={"up": "up + 1"}
    )
    b.arc("down", "mend").general_transition("trip", "exp(up/100)", reset="fail", weight="1 + down")
    b.deterministic_transition("truck", 12, priority=2, set={"tank": 0, "shipped": "shipped + tank"})
    assert shape(b.build()) == shape(hpngcheck.load(SAMPLE))


def test_the_builder_starts_from_a_net():
    b = NetBuilder(hpngcheck.load(PUMPS)).remove("fill", arcs=False).continuous_transition("fill", 1, when="x < 2")
    assert exact(b.build(), "E=? [ x + life ] @ 9") == [6]


def test_arcs_are_set_by_id_or_by_their_ends():
    net = hpngcheck.load(SAMPLE)
    guard = next(arc for arc in net.arcs if isinstance(arc, GuardArc))
    named = replace(net, arcs=tuple(replace(arc, id="float") if arc is guard else arc for arc in net.arcs))
    assert (
        replace(guard, weight=Q(7)) in apply_settings(parse_model(xml_text(named), "n.xml"), {"float.weight": 7}).arcs
    )
    for name, cause in ("tank->twon.weight", "did you mean 'tank->town'"), ("up->fail.share", r"set \.weight"):
        with pytest.raises(InputError, match=cause):
            apply_settings(net, {name: 2})


HEAD = 'kind = "hybrid"\n[places]\nx = { capacity = 5 }\nup = { tokens = 1 }\n[transitions]\n'


@pytest.mark.parametrize(
    ("line", "cause"),
    [
        ('t = { form = "up" }', "unknown key 'form'; did you mean 'from'"),
        ("t = { delay = 1, flow = 1 }", "a delay or a flow, not both"),
        ('t = { delay = "8h" }', "has a unit; write 8"),
        ("t = { delay = 8h }", "has a unit; write 8"),
        ('t = { weight = "99%" }', "write 0.99"),
        ('t = { delay = "exp(mean=8h)" }', "has a unit"),
        ('t = { delay = "weibul(1, 2)" }', "did you mean 'weibull'"),
        ('t = { delay = "exp(1) + exp(2)" }', "two transitions in a row"),
        ("t = { flow = { steps = [[0, 1], [9, 2], [3, 1]] } }", "time 3 follows 9"),
        ("t = { flow = { steps = [[1, 1]] } }", "must be at time 0"),
        ("t = { flow = { steps = [[0, 1], [24, 2]], every = 24 } }", "must come earlier"),
        ("t = { flow = { steps = [0, 1] } }", "each step is a time and a rate"),
        ('t = { flow = { file = "load.csv" } }', "there is no file"),
        ('t = { flow = { file = "../load.csv" } }', "outside the model's folder"),
        ("t = { delay = \"empirical('link.csv')\" }", "outside the model's folder"),
        ('t = { flow = 1, when = "x > 1 | up = 0" }', "one transition for each case"),
        ('t = { flow = 1, from = "up" }', "'up' holds tokens"),
        ('t = { from = "x" }', "change the level with set"),
        ('t = { set = { x = "x * x" } }', "linear in the levels"),
        ("t = { delay = 3, age = 1 }", "only a delay that is a law"),
        ('t = { to = "upp" }', "did you mean 'up'"),
    ],
)
def test_a_fault_has_its_line_and_its_fix(tmp_path, line, cause):
    (folder := tmp_path / "model").mkdir()
    (tmp_path / "load.csv").write_text("1\n2\n")
    (folder / "link.csv").symlink_to(tmp_path / "load.csv")
    (folder / "m.toml").write_text(HEAD + line)
    with pytest.raises(InputError, match=cause) as caught:
        hpngcheck.load(folder / "m.toml")
    assert [fault.line for fault in caught.value.faults] == [6]


def test_all_faults_come_at_once_and_once_for_all_copies():
    text = (
        HEAD + 't = { dlay = 1 }\n[agents.a]\ncount = 3\nplaces.y = { level = 9, capacity = 1 }\nplaces.z.tokens = "n"'
    )
    with pytest.raises(InputError) as caught:
        parse_model(text, "m.toml")
    assert [fault.line for fault in caught.value.faults] == [6, 9, 10]


@pytest.mark.parametrize("engine", [hpngcheck.verify, hpngcheck.simulate])
def test_a_hybrid_file_without_its_kind(tmp_path, engine):
    (tmp_path / "m.toml").write_text(HEAD.partition("\n")[2])
    with pytest.raises(InputError, match='m.toml:2: .*write kind = "hybrid"'):
        engine(tmp_path / "m.toml", "x > 0")


def test_the_numbers_of_a_file_count_in_the_hash(tmp_path):
    (tmp_path / "m.toml").write_text(HEAD + 't = { to = "x", flow = { file = "d.csv" } }')
    found = []
    for rate in 1, 2:
        (tmp_path / "d.csv").write_text(f"0,{rate}\n1,0\n")
        found += hpngcheck.verify(tmp_path / "m.toml", "E=? [ x ] @ 3")
    assert [result.exact for result in found] == [1, 2] and found[0].model_hash != found[1].model_hash


def test_a_failure_that_no_flow_feels_is_named():
    model = PUMPS | {"transitions": {"fill": {"to": "x", "flow": 3}}}
    assert [mistake.kind for mistake in mistakes_in(hpngcheck.load(model))] == ["no-consequence"] * 2
    assert not mistakes_in(hpngcheck.load(PUMPS))


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("F<=1 tank > 10", "never more than 10"),
        ("E=? [ duration[0,1](shipped < 0) ]", "never less than 0"),
        ("up = 0.5", "tokens are whole"),
        ("F<=1 tank >= 10 & up > 2 & shipped > 99", None),
    ],
)
def test_an_atom_that_can_never_hold_is_warned_of(text, cause):
    warnings = hpngcheck.simulate(SAMPLE, text, runs=1).warnings
    assert [cause in warning for warning in warnings] == [True] * bool(cause)
