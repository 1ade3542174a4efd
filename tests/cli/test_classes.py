"""The `classes` command and its pictures, on figures 1 and 7 of Bucci, Piovosi, Sassoli and Vicario."""

import csv
import json
from pathlib import Path

import pytest

import hpngcheck
from hpngcheck.cli.main import _status

MODELS = Path(__file__).parents[2] / "models"
TIMERS, LOOPS = str(MODELS / "three-timers.xml"), str(MODELS / "two-loops.xml")


@pytest.fixture
def cli(capsys, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    return lambda *words: (_status(words), *capsys.readouterr())


def test_the_graph_as_json(cli):
    status, out, _ = cli("classes", TIMERS, "--json")
    graph = json.loads(out)
    assert (status, graph["state_classes"], graph["stochastic_classes"], graph["complete"]) == (0, 8, 11, True)
    assert graph["classes"][0]["marking"] == {"p4": 1, "p5": 1, "p6": 1}
    assert graph["classes"][0]["domain"] == ["5 <= t1 <= 10", "2 <= t2 <= 8", "3 <= t3 <= 9"]
    assert graph["classes"][0]["density"] == [{"zone": [], "value": "1/180"}]
    assert [e["exact"] for e in graph["edges"] if (e["source"], e["transition"]) == (0, "t3")] == ["29/90"]
    assert graph == hpngcheck.class_graph(TIMERS)


@pytest.mark.parametrize(
    ("limit", "reason"),
    [
        ("--max-classes=9", "class limit"),
        ("--threshold=0.1", "probability threshold"),
        ("--time-limit=0", "time limit"),
    ],
)
def test_an_endless_graph_stops(cli, limit, reason):
    status, out, _ = cli("classes", LOOPS, "--json", limit)
    graph = json.loads(out)
    assert (status, graph["complete"], graph["surely_finite"], graph["limit"]) == (3, False, False, reason)


def test_names_stay_text_in_dot(cli):
    net = hpngcheck.NetBuilder().discrete_place('a"b', 1).deterministic_transition("t\\", 1).arc('a"b', "t\\")
    hpngcheck.save(net.build(), "net.xml")
    assert cli("classes", "net.xml", "--dot", "graph.dot")[0] == 0
    text = Path("graph.dot").read_text()
    assert 'label="0: a\\"b' in text and 'c0 -> c1 [label="t\\\\\\n1"]' in text


def test_a_duration():
    found = hpngcheck.duration(TIMERS, ["t1"], set={"t2": "uniform(20,21)", "t3": "uniform(20,21)"})
    assert [found[key] for key in ("exact", "earliest", "latest", "mean")] == ["1", 5, 10, 7.5]
    assert [piece["value"] for piece in found["density"]] == ["1/5"]


def test_a_mean_time_is_no_probability(cli):
    # The first timer's law, since the others do not touch p1.
    status, out, _ = cli("classes", TIMERS, "-p", "T=? [ F p1 = 1 ]", "--json", "--csv", "a.csv", "--junit", "a.xml")
    [result] = json.loads(out)["results"]
    assert (status, result["probability"], result["mean_time"], result["exact"]) == (0, None, 7.5, "15/2")
    [row] = csv.DictReader(Path("a.csv").read_text("utf-8-sig").splitlines())
    assert (row["probability"], row["mean_time"]) == ("", "7.5")
    assert "mean time 7.5 (15/2)" in Path("a.xml").read_text()


def test_run_holds_measures_under_regression(cli):
    checks = [("T=? [ F p1 = 1 ]", 7.5), ("T=? [ F p1 = 1 ]", 7), ("fires(t3)", "29/90")]
    tables = "".join(f'[[check]]\nproperty = "{text}"\nexpect = "{value}"\n' for text, value in checks)
    Path("a.toml").write_text(f"model = '{TIMERS}'\nengine = 'classes'\n[options]\nmax-classes = 50\n{tables}")
    status, out, _ = cli("run", "a.toml", "--json", "--report", "a.html")
    assert (status, [result["passed"] for result in json.loads(out)["results"]]) == (1, [True, False, True])


@pytest.mark.parametrize(
    ("words", "cause"),
    [
        (["--max-classes", "0"], "at least 1"),
        (["--threshold", "1"], "below 1"),
        (["--duration", "t4"], "never fires first"),
        (["--duration", "t1", "-p", "F p1 = 1"], "one of these at a time"),
        (["--csv", "a.csv"], "need a property"),
        (["-p", "F p1 = 1", "--at", "2"], "starts at time 0"),
    ],
)
def test_bad_usage(cli, words, cause):
    status, out, err = cli("classes", TIMERS, *words)
    assert (status, out) == (2, "") and cause in err


@pytest.mark.parametrize(
    ("words", "label"),
    [
        (["classes"], "t3: 29/90"),
        (["density", "--class", "3", "--axis", "t2"], ">t2<"),
        (["density", "--axis", "t3", "--axis", "t1"], ">t3<"),
        (["density", "--duration", "t1", "--set", "t1=exp(1)", "--set", "p5=0", "--set", "p6=0"], "duration of t1"),
    ],
)
def test_pictures(cli, words, label):
    assert cli("plot", *words, TIMERS, "-o", "a.svg")[0] == 0
    assert label in Path("a.svg").read_text("utf-8")
