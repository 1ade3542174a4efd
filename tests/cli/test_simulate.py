"""A tank fills at rate 1 until a pump fails at a time uniform on [0, 10], so P(tank >= 4) = 0.6 from time 4 on."""

import csv
import json
import shlex
import shutil
from pathlib import Path

import jsonschema
import numpy as np
import pytest
from scipy import stats

import hpngcheck
from hpngcheck.budget import Budget
from hpngcheck.cli.main import main
from hpngcheck.estimate import Estimate
from hpngcheck.net.conventions import Conventions
from hpngcheck.report.plots.ensemble import ensemble_figure
from hpngcheck.verification.verifier import Verifier

HIGH = "net.xml", "-p", "tank >= 4", "--at", "8"
GROWTH = """<HPnG><places><continuousPlace id="x" level="1" capacity="100"/></places>
<transitions><dynamicTransition id="grow" rateFunction="x"/></transitions>
<arcs><continuousArc fromNode="grow" toNode="x"/></arcs></HPnG>"""


@pytest.fixture(autouse=True)
def net(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    b = hpngcheck.NetBuilder().discrete_place("up", 1).continuous_place("tank", capacity=20)
    b.general_transition("fail", "uniform(0,10)").continuous_transition("fill", 1)
    net = b.arc("up", "fail").guard("up", "fill").arc("fill", "tank").build()
    hpngcheck.save(net, "net.xml")
    return net


@pytest.fixture
def call(capsys):
    def call(*arguments):
        with pytest.raises(SystemExit) as end:
            main(arguments)
        return end.value.code, *capsys.readouterr()

    return call


def test_a_chosen_seed_is_recorded_and_repeats_the_answer(call):
    status, out, _ = call("simulate", *HIGH, "--runs", "5000", "--json")
    schema = Path(hpngcheck.__file__).parent / "schemas" / "results.schema.json"
    jsonschema.validate(json.loads(out), json.loads(schema.read_text("utf-8")))
    (first,) = json.loads(out)["results"]
    assert (status, first["runs"], first["confidence"], first["guarantee"]) == (0, 5000, 0.99, "statistical")
    exact = stats.binomtest(round(first["probability"] * 5000), 5000).proportion_ci(0.99)
    assert (first["lower"], first["upper"]) == pytest.approx(exact)
    (again,) = hpngcheck.simulate("net.xml", "tank >= 4", at=8, runs=5000, seed=first["seed"])
    assert again.probability == first["probability"]


@pytest.mark.parametrize(("threshold", "status"), [("0.5", 0), ("0.7", 1), ("0.6", 3)])
def test_thresholds_set_the_exit_status(call, threshold, status):
    text = f"P>={threshold} [ tank >= 4 ] @ 8"
    assert call("simulate", "net.xml", "-p", text, "--seed", "1", "--tolerance", "0.02")[0] == status


def test_dropped_mass_is_scaled_and_named(net):
    settings = {"fail": "uniform(-10,10)"}
    results = hpngcheck.simulate(net, "tank >= 4", at=8, set=settings, negative_delays="drop", tolerance=0.01, seed=1)
    assert 0.28 < results[0].lower < 0.3 < results[0].upper < 0.32
    assert "negative with probability 0.5" in results.warnings[0]


def test_a_time_limit_leaves_bounds(net):
    (result,) = hpngcheck.simulate(net, "tank >= 4", at=8, tolerance=1e-9, time_limit=0.2, seed=1)
    assert result.limit == "time limit" and result.lower < 0.6 < result.upper


@pytest.mark.parametrize(
    "option", ["--runs=0", "--runs=1.5", "--seed=-1", "--seed=x", "--confidence=99", "--confidence=1", "--trace-runs=3"]
)
def test_a_bad_option_is_named(call, option):
    status, _, errors = call("simulate", *HIGH, option)
    assert status == 2 and errors.startswith(f"error: {option.split('=')[0]}")


def test_an_experiment_judges_intervals_and_resumes():
    Path("a.toml").write_text(
        'model = "net.xml"\nengine = "simulate"\n[options]\nruns = 4000\nseed = 1\n'
        '[[check]]\nproperty = "tank >= 4"\nat = [8, 9]\nexpect = [0.6, 0.65]\n'
    )
    first, again = hpngcheck.run("a.toml"), hpngcheck.run("a.toml", resume=True)
    assert [(result.passed, result.runs, result.seed) for result in first] == [(True, 4000, 1), (False, 4000, 1)]
    assert again.resumed == 2 and list(again) == list(first)


def test_a_trace_holds_each_event(call):
    assert call("simulate", *HIGH, "--runs=9", "--seed=1", "--trace=t.csv", "--trace-runs=40")[0] == 0
    rows = list(csv.DictReader(Path("t.csv").read_text("utf-8").splitlines()))
    for number in range(1, 41):
        run = [(float(row["time"]), float(row["tank"]), row["up"]) for row in rows if row["run"] == str(number)]
        failure = run[1][0]
        assert run in ([(0, 0, "1"), (8, 8, "1")], [(0, 0, "1"), (failure, failure, "0"), (8, failure, "0")])


def test_the_mean_of_many_runs_follows_the_closed_form(net):
    figure = ensemble_figure(net, Conventions(), 10, ["tank"], 1, 2000, Budget())
    (mean,) = (line for line in figure.axes[0].lines if line.get_label() == "tank")
    times, levels = mean.get_data()
    assert np.abs(levels - (times - times**2 / 20)).max() < 0.25


def test_a_cross_check_passes_a_right_answer_and_withholds_a_wrong_one(call, monkeypatch):
    status, out, errors = call("verify", *HIGH, "--cross-check")
    assert status == 0 and "exact 3/5" in out and "1 of 1 results agree" in errors
    monkeypatch.setattr(Verifier, "_searched", lambda *_: Estimate(0.62, 0.62, 0.62, "numerical"))
    status, out, errors = call("verify", *HIGH, "--cross-check")
    assert (status, out) == (2, "") and "cross-check failed" in errors


@pytest.mark.parametrize("kind", ["coloured", "non-linear"])
def test_verify_refuses_with_a_command_that_works(call, kind):
    if kind == "coloured":
        shutil.copy(Path(__file__).parents[2] / "models" / "aircraft.toml", model := "it's mine.toml")
        asked = ["-p", "F<=1 true", "--at", "0,1"]
    else:
        Path(model := "it's mine.xml").write_text(GROWTH)
        Path("a b.stl").write_text("x >= 1")
        asked = ["a b.stl", "-p", '"big": F<=1 x > 5', "--at", "0", "--set", "x=2", "--one-shot", "--horizon", "3"]
    status, _, errors = call("verify", model, *asked, "--tolerance", "1e-9", "--no-sampling")
    pasted = shlex.split(errors.split("note: try: ")[1])
    assert status == 2 and pasted == ["hpngcheck", "simulate", model, *asked]
    status, out, _ = call(*pasted[1:], "--runs", "10", "--json")
    assert [result["probability"] for result in json.loads(out)["results"]] == [1, 1]  # 2e is above 5


def test_other_faults_of_verify_suggest_no_simulation(call):
    status, _, errors = call("verify", "net.xml", "-p", "tnak > 1")
    assert status == 2 and "simulate" not in errors


@pytest.mark.parametrize(("tolerance", "radius"), [(None, 0.2 * 0.002), (2e-4, 2e-4)])
def test_a_relative_tolerance(net, tolerance, radius):
    (found,) = hpngcheck.simulate(net, "up = 0", at=0.02, relative_tolerance=0.2, tolerance=tolerance, seed=1)
    reach = max(found.upper - found.probability, found.probability - found.lower)
    assert found.limit is None and found.lower < 0.002 < found.upper
    assert radius / 2 < reach <= min(0.2 * found.probability, tolerance or 1)
    assert (found.options["relative-tolerance"], found.options["tolerance"]) == (0.2, tolerance)


def test_a_relative_tolerance_replaces_the_default_and_makes_runs_a_limit(net):
    (coarse,) = hpngcheck.simulate(net, "up = 0", at=5, relative_tolerance=0.2, seed=1)
    (never,) = hpngcheck.simulate(net, "up = 2", at=5, relative_tolerance=0.2, runs=1000, seed=1)
    assert coarse.limit is None and coarse.runs < 2000 and coarse.lower < 0.5 < coarse.upper
    assert (never.limit, never.runs, never.lower) == ("run limit", 1000, 0)


def test_a_count_to_a_relative_tolerance(net):
    (found,) = hpngcheck.simulate(net, count="fail", at=1, relative_tolerance=0.1, seed=1)
    assert found.limit is None and found.lower < 0.1 < found.upper
    assert 0.002 < found.upper - found.mean_count <= 0.1 * found.mean_count


def test_the_points_of_a_sweep_share_their_runs():
    """Only some runs draw for `second`, so one stream for all runs would fall out of step."""
    b = hpngcheck.NetBuilder().discrete_place("a", 1).discrete_place("b", 0).discrete_place("c", 0)
    b.general_transition("first", "exp(1)").general_transition("second", "exp(1)")
    net = b.arc("a", "first").arc("first", "b").arc("b", "second").arc("second", "c").build()
    by_time = hpngcheck.simulate(net, "c = 1", at="1:0.02:1.2", runs=500, seed=1)
    by_rate = hpngcheck.simulate(net, "c = 1", at=1, set={"first": [f"exp(1.{n})" for n in range(6)]}, runs=500, seed=1)
    for curve in by_time, by_rate:
        values = [result.probability for result in curve]
        assert values == sorted(values) and values[0] < values[-1]
    assert all(result.lower < stats.gamma(2).cdf(float(result.time)) < result.upper for result in by_time)
