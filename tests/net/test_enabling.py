"""An enabling function on a continuous transition, in all that reasons on a net."""

from fractions import Fraction

import pytest

import hpngcheck
from hpngcheck.experiments.points import model_hash
from hpngcheck.formats.xml_net import parse_net
from hpngcheck.formats.xml_writer import xml_text
from hpngcheck.structure.mistakes import mistakes_in

PUMP = """<HPnG>
<places><continuousPlace id="tank" level="12" capacity="12"/><discretePlace id="working" marking="1"/></places>
<transitions>
<continuousTransition id="demand" rate="2"/>
<continuousTransition id="pump" rate="3" enablingFunction="working = 1"/>
<generalTransition id="fail" cdf="uniform(0,20)"/>
</transitions>
<arcs>
<continuousArc fromNode="tank" toNode="demand"/><continuousArc fromNode="pump" toNode="tank"/>
<discreteArc fromNode="working" toNode="fail"/>
</arcs>
</HPnG>"""
STATIC = 'continuousTransition id="pump" rate="3"'
DYNAMIC, NONLINEAR = 'dynamicTransition id="pump" parameter="3"', 'dynamicTransition id="pump" rateFunction="3 + time"'


@pytest.mark.parametrize("pump", [STATIC, DYNAMIC])
@pytest.mark.parametrize("settings", [{}, {"pump": 4}])
def test_the_tank_runs_dry_six_units_after_the_pump_stops(pump, settings):
    net = parse_net(PUMP.replace(STATIC, pump))
    assert parse_net(xml_text(net)) == net and not mistakes_in(net)
    assert hpngcheck.verify(net, "G<=8 tank > 0", set=settings)[0].exact == Fraction(9, 10)


@pytest.mark.parametrize("pump", [STATIC, NONLINEAR])
def test_simulation_stops_the_pump(pump):
    (result,) = hpngcheck.simulate(parse_net(PUMP.replace(STATIC, pump)), "G<=8 tank > 0", runs=2000, seed=1)
    assert 0.87 < result.lower < 0.9 < result.upper < 0.93


def test_two_components_that_a_function_tells_apart_are_no_twins():
    spare = (
        PUMP.replace("</places>", '<discretePlace id="spare" marking="1"/></places>')
        .replace("</transitions>", '<generalTransition id="lose" cdf="uniform(0,20)"/></transitions>')
        .replace("</arcs>", '<discreteArc fromNode="spare" toNode="lose"/></arcs>')
        .replace("working = 1", "2*working + spare >= 2")
    )
    assert hpngcheck.verify(parse_net(spare), "G<=8 tank > 0")[0].exact == Fraction(9, 10)


def test_the_function_counts_in_the_hash_and_compares_levels_only_with_numbers():
    assert model_hash(parse_net(PUMP)) != model_hash(parse_net(PUMP.replace("working = 1", "working = 0")))
    with pytest.raises(hpngcheck.InputError, match=r"m\.xml:5: .*compares one level with a number"):
        parse_net(PUMP.replace("working = 1", "tank > working"), "m.xml")
