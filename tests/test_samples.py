"""Files that users keep. Inputs keep their meaning, and outputs keep every field. Never rewrite a stored sample."""

import csv
import json
import math
import shutil
from fractions import Fraction
from pathlib import Path

import pytest
from lxml import etree

import hpngcheck
from hpngcheck.cli.main import _status

SAMPLES = Path(__file__).resolve().parent / "samples"
STATE = Path(".hpngcheck/experiment.toml.json")
PRINTED = {
    "results.json": "run experiment.toml --json",
    "simulated.json": "simulate net.xml -p working=1 --runs 100 --seed 1 --json",
    "explained.json": "verify timed.xml -p won=2 --at 2 --explain --json",
    "measures.json": "classes timed.xml -p fires(quick) --json",
    "class-graph.json": "classes timed.xml --json",
    "duration.json": "classes timed.xml --duration quick --json",
    "inspection.json": "inspect timed.xml --json",
    "coloured-inspection.json": "inspect coloured.toml --json",
    "process-inspection.json": "inspect process.toml --json",
    "hybrid-inspection.json": "inspect hybrid.toml --json",
    "values.json": "verify trip.toml questions.stl --json",
}
WRITTEN = {
    "results.csv": "run experiment.toml --csv",
    "junit.xml": "run experiment.toml --junit",
    "satisfaction-set.json": "verify net.xml -p tank>=4 --at 3 --satisfaction-set",
    "strategy.json": "verify trip.toml -p Pmax=?[F<=6(there=1)] --strategy",
    "diagram.json": "verify net.xml -p tank>=1 --horizon 1 --diagram",
}
SEARCHED = {
    "solved.json": "solve trip.toml -p P>=0.5[F<=6(there=1)] --for sail.b=7:70 --precision 1 --json",
    "causes.json": "verify plant.toml -p F<=72(basin<=0) --tolerance 2e-3 --explain --json",
}
"""Another search or sample may give other numbers, so only the shape counts."""
FREE = {"version", "seconds", "model_hash", "message", "reason"}
"""Fields that must be there, with a value that may change."""


@pytest.fixture(autouse=True)
def workspace(tmp_path, monkeypatch):
    shutil.copytree(SAMPLES, tmp_path, dirs_exist_ok=True)
    monkeypatch.chdir(tmp_path)


def differences(stored, today, where=""):
    if isinstance(stored, dict) and isinstance(today, dict):
        for key, value in stored.items():
            if key not in today:
                yield f"{where}.{key} is gone"
            elif key not in FREE:
                yield from differences(value, today[key], f"{where}.{key}")
    elif isinstance(stored, list) and isinstance(today, list) and len(stored) == len(today):
        for index, pair in enumerate(zip(stored, today)):
            yield from differences(*pair, f"{where}[{index}]")
    elif today != (pytest.approx(stored, abs=1e-9) if isinstance(stored, float) else stored):
        yield f"{where} was {stored!r} and is {today!r}"


def read(path):
    if path.suffix == ".xml":
        cases = etree.parse(path).iter("testsuite", "testcase")
        return [{"tag": case.tag, **case.attrib, "time": "time" in case.attrib} for case in cases]
    text = path.read_text("utf-8")
    return list(csv.DictReader(text.splitlines())) if path.suffix == ".csv" else json.loads(text)


def test_only_additions_pass():
    assert not list(differences({"a": [{"b": 1}], "version": "1"}, {"a": [{"b": 1, "c": 2}], "version": "2"}))
    assert len(list(differences({"a": [1], "b": 0.5, "version": "1"}, {"a": [], "b": 0.6}))) == 3


@pytest.mark.parametrize("name", PRINTED)
def test_printed_documents_keep_their_fields(name, capsys):
    assert _status(PRINTED[name].split()) == 0
    assert list(differences(read(SAMPLES / name), json.loads(capsys.readouterr().out))) == []


@pytest.mark.parametrize("name", WRITTEN)
def test_written_files_keep_their_fields(name):
    assert _status([*WRITTEN[name].split(), f"new-{name}"]) == 0
    assert list(differences(read(SAMPLES / name), read(Path(f"new-{name}")))) == []


def test_nets_properties_and_experiments_keep_their_meaning():
    results = hpngcheck.run("experiment.toml")
    assert [str(result.exact) for result in results] == ["3/8", "1/4", "7/8", "1", "7/8", "3/4"]
    assert all(result.passed for result in results) and results["full"].verdict
    assert hpngcheck.measure("timed.xml", "F won = 2")[0].exact == Fraction(3, 4)


@pytest.mark.parametrize(
    ("name", "kind", "formula", "hazard"),
    [
        ("coloured.toml", hpngcheck.ColouredModel, "F[0,2] failed = 1", 0.8 / 3),
        ("process.toml", hpngcheck.ProcessModel, "F[0,5] broken = 1", 0.4),
    ],
)
def test_coloured_nets_and_processes_keep_their_meaning(name, kind, formula, hazard):
    assert isinstance(model := hpngcheck.load(name), kind)
    (result,) = hpngcheck.simulate(model, formula, runs=3000, seed=1, confidence=0.9999)
    assert result.lower < 1 - math.exp(-hazard) < result.upper < result.lower + 0.08


def test_a_stored_state_for_resuming_gives_the_same_results():
    stored, fresh = read(SAMPLES / "resume.json"), [result.exact for result in hpngcheck.run("experiment.toml")]
    # The keys depend on the version, so that a new one computes afresh.
    renewed = dict(zip(read(STATE), stored.values(), strict=True))
    for state in stored, renewed:
        STATE.write_text(json.dumps(state))
        results = hpngcheck.run("experiment.toml", resume=True)
        assert [result.exact for result in results] == fresh
    assert results.resumed == len(fresh)


def shape(value):
    if isinstance(value, dict):
        return {key: shape(inner) for key, inner in value.items() if key != "failures"}
    return [shape(inner) for inner in value[:1]] if isinstance(value, list) else type(value).__name__


@pytest.mark.parametrize("name", SEARCHED)
def test_searched_documents_keep_their_shape(name, capsys):
    assert _status(SEARCHED[name].split()) == 0
    assert list(differences(shape(read(SAMPLES / name)), shape(json.loads(capsys.readouterr().out)))) == []


def test_experiments_that_solve_and_read_measurements_keep_their_meaning():
    assert [result.passed for result in hpngcheck.run("sizing.toml")] == [True, True]


def test_files_of_other_tools_keep_their_meaning():
    assert hpngcheck.verify("pump.hpng", "F<=10 tank >= 10")[0].exact == Fraction(3, 8)
    assert hpngcheck.verify("pump.hpng", Path("formula.xml"), at=6)[0].exact == Fraction(1, 4)
    assert hpngcheck.verify("job.xpn", "F<=2 busy = 0")[0].exact == Fraction(1, 4)


def test_a_strategy_is_still_followed():
    (run,) = hpngcheck.simulate("trip.toml", "F<=6 there = 1", follow="strategy.json", runs=40_000, seed=1)
    assert run.probability == pytest.approx(109 / 140, abs=0.01)
