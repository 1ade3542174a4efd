from dataclasses import replace
from fractions import Fraction
from importlib.resources import files
from pathlib import Path

import pytest
from hypothesis import given, settings
from lxml import etree

from hpngcheck import InputError, NetBuilder, save
from hpngcheck.formats.dot import dot_text
from hpngcheck.formats.xml_net import parse_net
from hpngcheck.formats.xml_writer import xml_text
from hpngcheck.laws.law import FAMILIES
from hpngcheck.net.model import NonlinearTransition
from tests.nets import nets

SCHEMA = etree.XMLSchema(etree.fromstring((files("hpngcheck") / "schemas" / "model.xsd").read_bytes()))
MODELS = Path(__file__).resolve().parents[2] / "models"


def check_round_trip(net):
    text = xml_text(net)
    SCHEMA.assertValid(etree.fromstring(text.encode()))
    assert parse_net(text) == net


@settings(max_examples=50)
@given(nets())
def test_a_round_trip_gives_the_same_net(net):
    check_round_trip(net)


def test_every_law_transition_and_odd_value():
    b = (
        NetBuilder()
        .continuous_place('<ä & "x">', Fraction(1, 3), capacity="1e300")
        .immediate_transition("i", priority=-2)
    )
    b.continuous_transition("f", "1e-300").dynamic_transition("d", {"f": -2}, constant=-1, factor=3, floor=0.5)
    for family, names in FAMILIES.items():
        b.general_transition(family, f"{family}({','.join(['1/3', '2', '3'][: len(names)])})", policy="repeatidentical")
    net = b.build()
    check_round_trip(replace(net, transitions=(*net.transitions, NonlinearTransition("n", "1 - time"))))
    follower = NonlinearTransition("n", "time", (("f", Fraction(-1, 3)),), enabling=False)
    check_round_trip(replace(net, transitions=(*net.transitions, follower)))


def test_the_schema_takes_our_models_and_not_faulty_ones():
    models = [tree for tree in map(etree.parse, MODELS.glob("*.xml")) if tree.getroot().tag == "HPnG"]
    assert models
    for model in models:
        SCHEMA.assertValid(model)
    text = (MODELS / "reservoir.xml").read_bytes()
    for old, new in [(b'toNode="x"', b'toNode="y"'), (b'rate="2"', b'rate="-2"'), (b"marking", b"tokens")]:
        assert not SCHEMA.validate(etree.fromstring(text.replace(old, new)))


@pytest.mark.parametrize(("node", "name"), [(" p", "n.xml"), ("p\x01", "n.xml"), ("p", "n.pdf")])
def test_what_cannot_be_written_leaves_the_old_file(tmp_path, node, name):
    (tmp_path / name).write_text("old")
    with pytest.raises(InputError):
        save(NetBuilder().discrete_place(node).build(), tmp_path / name)
    assert (tmp_path / name).read_text() == "old"


def test_text_stays_text_in_dot():
    b = NetBuilder().discrete_place('a"\\N&lt;', 2).immediate_transition("t").guard('a"\\N&lt;', "t", 3, inhibitor=True)
    text = dot_text(b.build())
    assert r'n0 [label="a\"\\N&amp;lt;\n2", shape=circle];' in text
    assert 'n0 -> n1 [label="3", style=dashed, arrowhead=odot];' in text
