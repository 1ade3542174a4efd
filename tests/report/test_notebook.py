"""Pictures, runs and explanations from Python."""

import json
import math
from pathlib import Path

import pytest

import hpngcheck
from hpngcheck import InputError, explain, inspect, plot, trace, verify, write_report
from hpngcheck.budget import Budget
from hpngcheck.report.explaining import causes_of
from hpngcheck.verification import causes

ROOT = Path(__file__).resolve().parents[2]
PUMP = {
    "kind": "hybrid",
    "constants": {"life": 10},
    "places": {"on": {"tokens": 1}, "x": {"level": 0}},
    "transitions": {
        "stop": {"from": "on", "delay": "uniform(0,life)"},
        "fill": {"to": "x", "flow": 1, "when": "on = 1"},
    },
}


def race():
    """`a` breaks at rate 1, and is mended at once. `b` ends the day at rate 1, and `c` at rate 2."""
    places = {"up": {"tokens": 1}, "down": {}, "day": {"tokens": 1}}
    transitions = {
        "a": {"from": "up", "to": "down", "delay": "exp(1)"},
        "mend": {"from": "down", "to": "up", "delay": "uniform(0,0.0001)"},
        "b": {"from": "day", "delay": "exp(1)", "when": "up = 1"},
        "c": {"from": "day", "delay": "exp(2)"},
    }
    return {"kind": "hybrid", "places": places, "transitions": transitions}


@pytest.mark.parametrize("text, violated", [("F<=0.2 day = 0", False), ("G<=0.2 day = 1", True)])
def test_failures_have_the_shares_of_a_race(text, violated):
    results = verify(race(), text, tolerance=1e-2)
    found = causes_of(results.queries[0], results[0], Budget())
    shares, first = {each.failures: each.share for each in found.groups}, (1 - math.exp(-0.8)) / (1 - math.exp(-0.6))
    assert found.violated == violated and sum(shares.values()) == pytest.approx(1)
    assert shares[(("c", 1),)] == pytest.approx(first / 2, abs=0.01)
    assert shares[(("b", 1),)] == pytest.approx(first / 4, abs=0.01)
    assert not any("mend" in dict(failures) for failures in shares)


def test_a_plant_is_explained_by_its_failures():
    (found,) = explain(ROOT / "models/water.toml", "E=? [ duration[0,72](tower <= 0) ]", tolerance=0.1)
    top = found["explanation"]["causes"]["groups"][0]
    assert top["failures"] == {"transfer_fails": 1} and top["run"]["firings"][0]["fired"] == "transfer_fails"
    assert "Shares of the expected value" in found["text"]


def test_a_rare_event_gets_runs_until_its_shares_are_sharp(monkeypatch):
    monkeypatch.setattr(causes, "_RUNS", 2000)
    results = verify(race(), "F<=0.2 day = 0", tolerance=1e-2)
    monkeypatch.setattr(causes, "_HITS", 10**9)
    many = causes_of(results.queries[0], results[0], Budget()).groups[0]
    monkeypatch.setattr(causes, "_HITS", 0)
    few = causes_of(results.queries[0], results[0], Budget()).groups[0]
    assert many.share == pytest.approx((1 - math.exp(-0.8)) / (1 - math.exp(-0.6)) / 2, abs=0.02)
    assert 0 < 2 * many.error < few.error


def test_a_small_net_is_explained_by_its_ways():
    (found,) = explain(PUMP, "F<=5 x >= 4")
    assert found["explanation"]["satisfying"][0]["exact"] == "3/5" and "causes" not in found["explanation"]


@pytest.mark.parametrize("engine, error", [("verify", 1e-9), ("simulate", 0.01)])
def test_a_curve_by_either_engine(engine, error):
    look = {"title": "A $1 $2", "xlabel": "h", "ylabel": "risk", "size": "5x3in", "log_y": True}
    figure = plot("curve", PUMP, "on = 0", at=[1, 2, 4], engine=engine, tolerance=4e-3, **look)
    (axes,) = figure.axes
    assert list(axes.lines[0].get_ydata()) == pytest.approx([0.1, 0.2, 0.4], abs=error)
    shown = figure.get_suptitle(), axes.get_xlabel(), axes.get_ylabel(), axes.get_yscale(), *figure.get_size_inches()
    assert shown == ("A $1 $2", "h", "risk", "log", 5, 3) and figure._repr_png_().startswith(b"\x89PNG")


def test_no_point_is_dropped_in_silence():
    figure = plot("curve", verify(PUMP, "on = 0 @ 1", set={"life": [-1, 2, 4]}))
    assert "no value (1 of 3)" in " ".join(figure.notes) and "life=-1" in figure.hints[0]
    assert "cannot show 1 point" in plot("curve", PUMP, "on = 0", at=[0, 1, 2], log_y=True).notes[-1]


def test_bounds_that_reach_zero_get_no_dot_on_a_logarithmic_axis():
    results = hpngcheck.simulate(PUMP, "on = 0", at=["1e-9", 5], runs=1000, seed=1)
    assert not math.isnan(plot("curve", results).axes[0].lines[0].get_ydata()[0])
    figure = plot("curve", results, log_y=True)
    unseen, half = figure.axes[0].lines[0].get_ydata()
    assert math.isnan(unseen) and half == pytest.approx(0.5, abs=0.06) and "no dot" in " ".join(figure.notes)


def test_an_exact_marking_is_one_guard():
    labels = [text.get_text() for text in plot("net", PUMP).axes[0].texts]
    assert "= 1" in labels and "2" not in labels


@pytest.mark.parametrize("runs", [None, 20])
def test_a_trace_ends_where_its_time_ran_out(runs, monkeypatch):
    polls = iter(range(10**6))
    monkeypatch.setattr(Budget, "spent", lambda budget: next(polls) > 50 and not setattr(budget, "reason", "limit"))
    clock = {"kind": "hybrid", "places": {"n": {}}, "transitions": {"tick": {"to": "n", "delay": 1}}}
    figure = plot("trace", clock, horizon=200, runs=runs)
    assert not figure.complete and "Incomplete (limit)" in figure.notes[-1] and figure.axes[0].get_xlim()[1] < 60


def test_a_large_net_fits_a_page_and_its_hint_stays_out_of_the_image():
    figure = plot("net", ROOT / "models/runways.toml")
    assert max(figure.get_size_inches()) < 12 and "--form written" in figure.hints[0]
    assert not any("--form" in text.get_text() for text in figure.axes[0].texts)


def test_runs_inspection_and_report(tmp_path):
    assert trace(PUMP, 3, set={"stop": 2})[-1] == {"run": 1, "time": 3, "x": 2, "on": 0}
    assert inspect(PUMP, set={"life": 4})["summary"]["delays"]["stop"]["mean"] == pytest.approx(2)
    write_report(verify(PUMP, "F<=5 x >= 4"), tmp_path / "r.html")
    assert "3/5" in (tmp_path / "r.html").read_text("utf-8")


def test_bad_requests():
    for kind, options in ("pie", {}), ("net", {"size": "9"}), ("net", {"size": "0x4in"}), ("sat", {}):
        with pytest.raises(InputError):
            plot(kind, PUMP, **options)
    with pytest.raises(TypeError, match="log_y"):
        plot("net", PUMP, log_y=True)


def test_the_example_notebook_runs(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    names = {}
    for cell in json.loads((ROOT / "docs/tank.ipynb").read_text("utf-8"))["cells"]:
        exec("".join(cell["source"]) if cell["cell_type"] == "code" else "", names)
    assert names["hpngcheck"] is hpngcheck and names["size"].value == pytest.approx(14, abs=0.02)
    assert (tmp_path / "tank.html").exists()
