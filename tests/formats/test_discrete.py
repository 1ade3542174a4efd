"""PNML and GreatSPN, and the words of ORIS, HYPEG, the Fluid Survival Tool and libconfig."""

from fractions import Fraction as Q
from math import exp
from pathlib import Path

import pytest

import hpngcheck
from hpngcheck import InputError, load, measure, simulate, verify
from hpngcheck.cli.main import _status
from hpngcheck.expressions.marking_functions import parse_function
from hpngcheck.expressions.parsing import ORIS, parse_expression
from hpngcheck.expressions.tree import evaluate
from hpngcheck.formats.fst_laws import delay_of
from hpngcheck.formats.models import parse_model
from hpngcheck.formats.thesis_config import _parse
from hpngcheck.laws.notation import parse_law
from hpngcheck.laws.piece_syntax import parse_piece
from hpngcheck.laws.pieces import without_dips

SAMPLES = Path(__file__).resolve().parent.parent / "samples"


def pnml(*parts, head='type="PTNet">'):
    return parse_model(f"<pnml><net id='n' {head}<page id='g'>{''.join(parts)}</page></net></pnml>", "net.xml")


def labels(**values):
    return "".join(f"<{key}><value>{value}</value></{key}>" for key, value in values.items())


def node(kind, id, inner="", **values):
    return f"<{kind} id='{id}'>{inner}{labels(**values)}</{kind}>"


def arc(source, target, inner="", **values):
    return f"<arc id='{source}{target}' source='{source}' target='{target}'>{inner}{labels(**values)}</arc>"


def prom(**values):
    listed = "".join(f"<property key='{key}'>{value}</property>" for key, value in values.items())
    return f"<toolspecific tool='StochasticPetriNet'>{listed}</toolspecific>"


def timed(id, kind, parameters):
    return node("transition", id, prom(distributionType=kind, distributionParameters=parameters))


def test_pipe_has_capacities_servers_and_named_rates():
    """An Erlang loss system with two lines and a load of 2 is full 2/5 of the time."""
    net = pnml(
        "<definition name='calls' expression='2.0' type='rate'/>",
        node("place", "P0", name="busy", initialMarking="Default,0", capacity=2),
        node("transition", "T0", rate="calls", timed="true"),
        node("transition", "T1", rate=1, timed="true", infiniteServer="true"),
        arc("T0", "P0", inscription="Default,1"),
        arc("P0", "T1"),
    )
    assert measure(net, "S=? [ busy = 2 ]")[0].exact == Q(2, 5)


def test_pages_references_weights_priorities_and_inhibitors():
    def choice(id, rate, priority):
        return node("transition", id, rate=rate, timed="false", priority=priority) + arc("again", id)

    inner = "<page id='h'><referencePlace id='r' ref='s'/><referencePlace id='again' ref='r'/>"
    inner += choice("a", "3*#(s)", 2) + choice("b", 1, 2) + choice("c", 9, 1) + choice("d", 9, 3) + "</page>"
    ends = (
        node("place", "s", initialMarking=1),
        node("place", "won"),
        arc("a", "won"),
        node("place", "no", initialMarking=1),
    )
    assert verify(pnml(inner, *ends, arc("no", "d", "<type value='inhibitor'/>")), "won = 1")[0].exact == Q(3, 4)


@pytest.mark.parametrize(
    "kind, parameters, law",
    [("EXPONENTIAL", "4", "exp(mean=4)"), ("GAMMA", "2;4", "gamma(2,0.25)"), ("WEIBULL", "2;3", "weibull(2,3)")],
)
def test_prom_gives_means_and_scales(kind, parameters, law):
    assert pnml(node("place", "p"), timed("t", kind, parameters)).nodes["t"].law == parse_law(law)


@pytest.mark.parametrize(
    "policy, chance", [("age memory", Q(3, 4)), ("enabling memory", Q(5, 8)), ("resampling", Q(5, 8))]
)
def test_memory_policies(policy, chance):
    """Work of up to 4 hours is paused from 1 to 2. By 4 it has had 3 hours, or else 1 and then 2 afresh."""
    places = [node("place", name, initialMarking=1) for name in ("job", "first")] + [node("place", "pause")]
    steps = timed("work", "UNIFORM", "0;4"), timed("halt", "DETERMINISTIC", 1), timed("resume", "DETERMINISTIC", 1)
    arcs = arc("job", "work"), arc("first", "halt"), arc("halt", "pause"), arc("pause", "resume")
    guard = arc("pause", "work", "<arctype><text>inhibitor</text></arctype>")
    net = pnml(*places, *steps, *arcs, guard, head=f"type='PTNet'>{prom(executionPolicy=f'race ({policy})')}")
    assert verify(net, "job = 0 @ 4")[0].exact == chance


@pytest.mark.parametrize(
    "parts, head, cause",
    [
        ([node("place", "p")], "type='http://www.pnml.org/version-2009/grammar/symmetricnet'>", "coloured PNML"),
        ([node("place", "p", initialMarking="Default,1,Red,2")], ">", "coloured tokens"),
        ([node("place", "p"), arc("p", "q")], ">", "no node with the id 'q'"),
        ([node("place", "p"), "<referencePlace id='r' ref='r'/>"], ">", "leads to no node"),
        ([node("place", "p"), timed("t", "LOGSPLINE", "1;2")], ">", "LOGSPLINE is not read"),
        ([node("place", "p"), timed("t", "UNIFORM", "1")], ">", "takes 2"),
        ([node("place", "p")], f">{prom(executionPolicy='global preselection')}", "preselection"),
    ],
)
def test_faulty_pnml(parts, head, cause):
    with pytest.raises(InputError, match=f"net.xml:1: .*{cause}"):
        pnml(*parts, head=head)


@pytest.mark.parametrize("suffix", ["xml", "toml", "pnml"])
def test_a_net_with_no_timing_is_converted_but_not_run(tmp_path, suffix):
    hpngcheck.save(
        pnml(node("place", "p", initialMarking=1), node("transition", "t"), arc("p", "t")),
        path := tmp_path / f"n.{suffix}",
    )
    for engine in verify, simulate, measure:
        with pytest.raises(InputError, match="no delay for 't'"):
            engine(path, "p = 1")
    assert verify(path, "p = 1 @ 1", set={"t": "uniform(0,4)"})[0].exact == Q(3, 4)


@pytest.mark.parametrize("name", ["timed.xml", "net.pnml", "trip.toml"])
def test_pnml_reads_back_as_the_same_net(tmp_path, name):
    hpngcheck.save(net := load(SAMPLES / name), tmp_path / "n.pnml")
    assert load(tmp_path / "n.pnml") == net


def test_greatspn_has_templates_guards_and_servers():
    """Of N machines each fails at rate 1. Up to `crew` are mended at rate 2 each, by default all."""
    path, full = SAMPLES / "project.PNPRO", "S=? [ down = 0 ]"
    assert [r.exact for r in measure(path, full, set={"N": 2, "crew": [1, 2]})] == [Q(2, 5), Q(4, 9)]
    assert measure(path, full, set={"N": 2, "crew": 1, "most": 1})[0].exact == Q(1, 2)
    with pytest.raises(InputError, match="template 'N' has no value"):
        measure(path, full)
    with pytest.raises(InputError, match="symmetric nets"):
        parse_model(path.read_text().replace('name="down"', 'name="down" domain="C"'), "p.PNPRO")


@pytest.mark.parametrize(
    "text, value",
    [
        ("2*n%4*3", 6),
        ("-n%2", -1),
        ("ToInteger(-n/2)", -1),
        ("round(n/2)", 2),
        ("If(n>2, sqrt(n+1), 0)", 2),
        ("log(1)+exp(0)", 1),
    ],
)
def test_the_functions_of_oris(text, value):
    assert evaluate(parse_function(text, dialect=ORIS), {"n": 3}) == value


def test_a_density_may_dip_only_by_rounding():
    (piece,) = without_dips(parse_piece("1.99999 - 2*x", "0", "1"))
    assert piece.lower == 0 and 0.9999 < piece.upper < 0.999995
    assert without_dips(wrong := parse_piece("1.9 - 2*x", "0", "1")) == [wrong]


@pytest.mark.parametrize(
    "function, rate",
    [("log(2, 8)", 3), ("4 + mod(-7, 3)", 3), ("if(x > 2, 6, 0)", 3), ("3*sgn(x + 1)", 3), ("1 + delta_x/2", 3)],
)
def test_the_functions_of_hypeg(function, rate):
    text = f"""<HPnG><places><continuousPlace id="x" level="0" capacity="inf"/>
        <continuousPlace id="y" level="0" capacity="inf"/></places>
        <transitions><continuousTransition id="grow" rate="4"/>
        <dynamicContinuousTransition id="in" rateFunction="{function}"/></transitions>
        <arcs><continuousArc fromNode="grow" toNode="x"/><continuousArc fromNode="in" toNode="y"/></arcs></HPnG>"""
    assert simulate(parse_model(text, "n.xml"), "E=? [ y ] @ 1", runs=2, seed=1)[0].value == pytest.approx(
        rate, rel=1e-6
    )


def test_only_hypeg_and_properties_have_a_base():
    with pytest.raises(InputError, match="takes 1 argument"):
        parse_expression("log(2, 8)", ())


def test_gamma_of_the_fluid_survival_tool_has_a_scale():
    assert delay_of("gamma{2,4}") == parse_law("erlang(2,0.25)")


def test_leading_zeros_in_libconfig():
    assert _parse("a = 08; b = -007; c = 0;", "c.cfg") == {"a": 8, "b": -7, "c": 0}
    with pytest.raises(InputError, match="octal"):
        _parse("a = 010;", "c.cfg")


def test_coloured_nets_read_markings(tmp_path):
    """The wind drops at rate 1. A token that moves at 1 + wind is at 2 by time 1.5 if the wind lasts half an hour."""
    (path := tmp_path / "n.toml").write_text(
        '[places]\ns = { colour = ["x"], flow = { x = "1 + kite.wind" }, tokens = [{ x = 0 }] }\nlate = {}\n'
        '[transitions]\nend = { from = "s", to = "late", guard = "x >= 1.9 & kite.wind = 0" }\n'
        '[agents.kite]\nplaces.wind = { tokens = 1 }\ntransitions.drop = { from = "wind", rate = "1 + late" }\n'
    )
    for target, flags in ("flat.toml", []), ("process.toml", ["--to", "process"]):
        assert _status(["convert", str(path), str(tmp_path / target), *flags]) == 0
    for name in "n.toml", "flat.toml", "process.toml":
        (run,) = simulate(tmp_path / name, "late = 1 @ 1.4", runs=3000, seed=1, confidence=0.9999)
        assert run.lower <= exp(-0.5) - exp(-1.4) <= run.upper


def test_an_unbounded_net_has_no_process(tmp_path, capsys):
    (path := tmp_path / "n.toml").write_text(
        '[places]\nq = { colour = ["x"], flow = { x = 1 } }\nsource = { tokens = 1 }\n[transitions]\n'
        'come = { enabling = "source", rate = 1, to = { q = { x = 0 } } }\ngo = { from = "q", guard = "x >= 2" }\n'
    )
    assert _status(["convert", str(path), str(tmp_path / "p.toml"), "--to", "process"]) == 2
    assert "'q' has no bound" in capsys.readouterr().err
