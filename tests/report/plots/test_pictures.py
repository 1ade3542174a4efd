"""What is drawn, against shapes worked out by hand."""

from fractions import Fraction as Q
from math import log

import pytest
import shapely
from hypothesis import given, settings
from hypothesis import strategies as st
from lxml import etree

from hpngcheck import load, verify
from hpngcheck.budget import Budget
from hpngcheck.diagram.delay_set import Delay
from hpngcheck.diagram.diagram import Diagram
from hpngcheck.laws.notation import parse_law
from hpngcheck.net.rules import Rules
from hpngcheck.options.engines import VerifyOptions
from hpngcheck.options.looks import FORMATS
from hpngcheck.report.plots import diagram
from hpngcheck.report.plots.curve import curve_figure
from hpngcheck.report.plots.delays import quantile
from hpngcheck.report.plots.diagram import diagram_figure
from hpngcheck.report.plots.figure import render
from hpngcheck.report.plots.satisfaction import satisfaction_figure
from hpngcheck.report.plots.trace import trace_figure
from hpngcheck.report.polytopes import satisfaction_set
from hpngcheck.verification.verifier import Verifier
from tests.nets import Builder, atom, question


def pumps(count, capacity=None, tank="x"):
    """Each pump fills the tank at rate 1 until it fails, at a time uniform on [0, 10]."""
    builder = Builder().tank(tank, capacity=capacity)
    for i in range(count):
        builder.tokens(**{f"up{i}": 1}).fire(f"fail{i}", "uniform(0,10)", f"up{i}")
        builder.flow(f"fill{i}", 1, target=tank).guard(f"up{i}", f"fill{i}")
    return builder


def coin():
    """After a delay uniform on [0, 10], the token goes to `good` by either of two ways with chance 3/4 in all."""
    builder = Builder().tokens(start=1, toss=0, good=0, also=0, bad=0).fire("wait", "uniform(0,10)", "start", "toss")
    builder.fire("a", None, "toss", "good").fire("b", None, "toss", "good", weight=2).fire("c", None, "toss", "bad")
    return builder.net


def areas(plot):
    found = {}
    for patch in plot.patches:
        area = sum(shapely.Polygon(ring).area for ring in patch.get_path().to_polygons())
        found[patch.get_label()] = found.get(patch.get_label(), 0) + area
    return found


def sat(net, formula, time, budget=None, **options):
    evidence = Verifier(VerifyOptions()).evidence(question(net, formula, time), budget or Budget())
    return satisfaction_figure(evidence, **options)


def test_regions_of_one_delay():
    (plot,) = diagram_figure(Diagram(pumps(1, capacity=4).net), Q(10)).axes
    assert areas(plot) == pytest.approx({"start": 32, "x = 4": 18, "fail0": 50})
    assert (plot.get_xlabel(), plot.get_ylabel()) == ("delay of fail0", "time")


@settings(max_examples=8)
@given(st.integers(0, 4), st.integers(1, 12), st.integers(1, 10))
def test_regions_tile_every_slice_even_where_delays_are_equal(count, capacity, horizon):
    for plot in diagram_figure(Diagram(pumps(count, capacity).net), Q(horizon)).axes:
        left, right = plot.get_xlim()
        assert sum(areas(plot).values()) == pytest.approx((right - left) * horizon)


def test_regions_after_a_conflict_are_as_opaque_as_they_are_likely():
    figure = diagram_figure(Diagram(coin()), Q(10))
    hatched = [patch.get_facecolor()[3] for patch in figure.axes[0].patches if patch.get_hatch()]
    assert sum(hatched) == pytest.approx(1) and 0.25 in hatched
    assert "overlap" in figure.get_supxlabel()


def test_an_endless_diagram_says_that_it_is_cut_short(monkeypatch):
    monkeypatch.setattr(diagram, "MAX_REGIONS", 5)
    net = Builder().tokens(p=1).fire("tick", "exp(1)", "p", "p").net
    assert "Incomplete" in diagram_figure(Diagram(net), Q(100)).get_supxlabel()
    assert "Incomplete" not in diagram_figure(Diagram(pumps(1).net), Q(10)).get_supxlabel()


@pytest.mark.parametrize(
    "count, level, expected", [(0, 0, [1]), (0, 1, [0]), (1, 4, [6]), (2, 4, [92]), (3, 11, [50, 82, 98])]
)
def test_the_satisfaction_set_is_where_the_delays_add_up(count, level, expected):
    plots = sat(pumps(count).net, atom("x", ">=", level), 10).axes
    assert [areas(plot).get("holds", 0) for plot in plots] == pytest.approx(expected, abs=1e-5)


def test_cells_merge_into_one_outline_on_the_chosen_axes():
    axes = {Delay("fail2"): (Q(0), Q(5)), Delay("fail0"): None}
    (plot,) = sat(pumps(3).net, atom("x", ">=", 4), 10, axes=axes, fixed={Delay("fail1"): Q(2)}).axes
    assert len(plot.patches[0].get_path().to_polygons()) == 1
    assert areas(plot) == pytest.approx({"holds": 48})
    assert plot.get_xlabel() == "delay of fail2 ~ uniform(0,10)"
    assert plot.images[0].get_array().mean() == pytest.approx(1 / 100)


def test_chances_of_overlapping_sets_add_up():
    assert areas(sat(coin(), atom("good", ">=", 1), 6).axes[0]) == pytest.approx({"holds with chance 0.75": 6})


def test_what_is_unexplored_is_not_shown_as_violated():
    (budget := Budget()).interrupt()
    figure = sat(pumps(2).net, atom("x", ">=", 4), 10, budget)
    assert "undecided" in areas(figure.axes[0]) and "interrupted" in figure.get_suptitle()


def test_a_trace_follows_the_fixed_delay():
    level, marking = trace_figure(Rules(pumps(1).net), Q(8), fixed={Delay("fail0"): Q(3)}).axes
    assert level.lines[0].get_xydata().tolist() == [[0, 0], [3, 3], [8, 3]]
    assert marking.lines[0].get_xydata().tolist() == [[0, 1], [3, 0], [8, 0]]


def test_a_seed_decides_the_run():
    ends = [trace_figure(Rules(pumps(1).net), Q(10), ["x"], seed=s).axes[0].lines[0].get_ydata()[-1] for s in (1, 1, 2)]
    assert ends[0] == ends[1] != ends[2]


@pytest.mark.parametrize("share", [0.001, 0.5, 0.9])
def test_quantiles(share):
    assert quantile(parse_law("exp(2)"), share, digits=9) == pytest.approx(-log(1 - share) / 2)
    assert quantile(parse_law("uniform(1000,1001)"), share) == pytest.approx(1000 + share, abs=0.005)


def test_a_curve_has_a_line_for_each_value_of_the_other_sweep():
    results = verify(pumps(1).net, "up0 >= 1", at="0:2:8", set={"fail0.b": "10,20"})
    (plot,) = curve_figure(results).axes
    assert [line.get_label() for line in plot.lines] == ["fail0.b = 10", "fail0.b = 20"]
    assert plot.lines[1].get_ydata() == pytest.approx([1, 0.9, 0.8, 0.7, 0.6])
    bars = plot.collections[0].get_segments()
    assert [bar[:, 1].tolist() for bar in bars] == [[r.lower, r.upper] for r in results[:5]]
    assert curve_figure(results, "fail0.b").axes[0].lines[-1].get_ydata() == pytest.approx([0.2, 0.6])


@pytest.mark.parametrize("format", FORMATS)
def test_bytes_are_reproducible_and_names_stay_text(format):
    name = r"_$\bad{$<b>&"
    first, second = (render(trace_figure(Rules(pumps(0, tank=name).net), Q(1)), format) for _ in range(2))
    assert first == second
    if format == "svg":
        assert name in etree.fromstring(first).itertext()


def test_an_aged_delay_is_drawn_and_exported_given_its_age():
    burn = {"from": "on", "delay": "uniform(0,10)", "age": 6}
    net = load({"kind": "hybrid", "places": {"on": {"tokens": 1}}, "transitions": {"burn": burn}})
    evidence = Verifier(VerifyOptions()).evidence(question(net, atom("on", "<=", 0), 3), Budget())
    (plot,) = satisfaction_figure(evidence).axes
    assert plot.get_xlim() == (6, 10) and areas(plot) == pytest.approx({"holds": 3})
    assert plot.lines[0].get_ydata() == pytest.approx(1 / 4)
    exported = satisfaction_set(evidence)
    assert exported["variables"][0]["age"] == "6" and [cell["chance"] for cell in exported["cells"]] == ["1"]
