from fractions import Fraction

import pytest

from hpngcheck import InputError, NetBuilder, verify


def test_a_built_net_gives_the_closed_form():
    b = NetBuilder().arc("on", "fail").arc("copy", "x", "1/2").guard("on", "pump")
    b.discrete_place("on", "1").continuous_place("x", 0.1, capacity=10).general_transition("fail", "uniform(0,8)")
    b.continuous_transition("pump", 2).dynamic_transition("copy", {"pump": 2})
    assert verify(b.build(), "x >= 6.1", at=9)[0].exact == Fraction(5, 8)


@pytest.mark.parametrize(
    ("step", "cause"),
    [
        (lambda b: b.discrete_place("q", 0.5), "'q': '0.5' is not a whole number"),
        (lambda b: b.discrete_place(7), "an id is a string"),
        (lambda b: b.continuous_place("x", float("nan")), "not a number"),
        (lambda b: b.continuous_place("x", 3, capacity=2), "above the capacity"),
        (lambda b: b.general_transition("g", "nromal(1,2)"), "did you mean 'normal'"),
        (lambda b: b.general_transition("g", "exp(1)", policy="again"), "no policy"),
        (lambda b: b.deterministic_transition("d", -1), "not be negative"),
        (lambda b: b.arc("p", "u"), "no node 'u'"),
        (lambda b: b.arc("p", "t", 1.5), "whole weight"),
        (lambda b: b.guard("t", "p"), "starts at its place"),
    ],
)
def test_faults(step, cause):
    with pytest.raises(InputError, match=cause):
        step(NetBuilder().discrete_place("p").immediate_transition("t")).build()


def test_a_net_shows_briefly_and_its_text_stays_text():
    net = NetBuilder().discrete_place("<b>", 3).discrete_place("q").build()
    assert repr(net) == "<Net: 2 places, 0 transitions, 0 arcs>"
    assert "<td>&lt;b&gt;</td><td>discrete place</td><td>3</td>" in net._repr_html_()
