from fractions import Fraction

import pytest

from hpngcheck.errors import InputError
from hpngcheck.formats.settings import apply_settings, names_part
from hpngcheck.laws.law import Law
from hpngcheck.net.model import (
    ContinuousPlace,
    DeterministicTransition,
    DiscretePlace,
    DynamicTransition,
    GeneralTransition,
    ImmediateTransition,
    Net,
    StaticTransition,
)

NET = Net(
    (DiscretePlace("p", 1), ContinuousPlace("x", 2, 10), DiscretePlace("x.1"), ContinuousPlace("v1.0")),
    (
        ImmediateTransition("now"),
        DeterministicTransition("timer", 3, priority=2),
        GeneralTransition("tts", Law("uniform", (1, 2)), "repeatidentical", weight=5),
        StaticTransition("pump", 1),
        DynamicTransition("load", (("pump", 1),)),
    ),
    (),
)


def tts(family, *parameters, policy="repeatidentical"):
    return GeneralTransition("tts", Law(family, parameters), policy, weight=5)


@pytest.mark.parametrize(
    ("settings", "node"),
    [
        ({"p": "3"}, DiscretePlace("p", 3)),
        ({"x": 0.1}, ContinuousPlace("x", Fraction(1, 10), 10)),
        ({"x": 50, "x.capacity": "inf"}, ContinuousPlace("x", 50, None)),
        ({"x.1": 4}, DiscretePlace("x.1", 4)),
        ({"v1.0.capacity": 4}, ContinuousPlace("v1.0", 0, 4)),
        ({"now.weight": "1/3", "now.priority": 1}, ImmediateTransition("now", priority=1, weight=Fraction(1, 3))),
        ({"timer.discTime": 7}, DeterministicTransition("timer", 7, priority=2)),
        ({"timer": "exp(2)"}, GeneralTransition("timer", Law("exp", (2,)), priority=2)),
        ({"tts": "48"}, DeterministicTransition("tts", 48, weight=5)),
        ({"tts.mu": 42, "tts": "normal(40,6)"}, tts("normal", 42, 6)),
        ({"tts.a": 5, "tts.b": 6}, tts("uniform", 5, 6)),
        ({"tts": "exp(1)", "tts.mean": 4}, tts("exp", Fraction(1, 4))),
        ({"tts.policy": "Resume"}, tts("uniform", 1, 2, policy="resume")),
        ({"pump": "2.5"}, StaticTransition("pump", Fraction(5, 2))),
        ({"load.factor": 2}, DynamicTransition("load", (("pump", 1),), factor=2)),
        ({"load": 2}, StaticTransition("load", 2)),
    ],
)
def test_a_setting_changes_its_node_only(settings, node):
    assert apply_settings(NET, settings).nodes == NET.nodes | {node.id: node}


@pytest.mark.parametrize(
    ("settings", "cause"),
    [
        ({"tst": 1}, "did you mean 'tts'"),
        ({"x.capcity": 1}, "did you mean 'capacity'"),
        ({"tts.mu": 1}, "no attribute 'mu', only a, b"),
        ({"x": 11}, "above the capacity"),
        ({"p": 1.5}, "whole number"),
        ({"p": -1}, "negative"),
        ({"tts.a": 2}, "a < b"),
        ({"tts.policy": "resum"}, "did you mean 'resume'"),
        ({"now": 1}, "no delay"),
        ({"pump": "normal(1,2)"}, "not a number"),
    ],
)
def test_refusal(settings, cause):
    with pytest.raises(InputError, match=cause):
        apply_settings(NET, settings)


def test_all_faulty_settings_are_reported():
    with pytest.raises(InputError) as error:
        apply_settings(NET, {"nobody": 1, "p": "many", "pump": -1})
    assert len(error.value.faults) == 3


def test_an_ambiguous_law_warns():
    assert "HYPEG" in apply_settings(NET, {"tts": "weibull(alpha=2,beta=3)"}).warnings[0].cause


def test_names_part():
    assert all(names_part(NET, name) for name in ("x", "x.1", "v1.0.level", "tts.misspelt"))
    assert not any(names_part(NET, name) for name in ("needed", "v1", "other.level"))
