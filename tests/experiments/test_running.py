import csv
import json
import shutil
import subprocess
import sys
import time
import tomllib
from fractions import Fraction
from pathlib import Path

import jsonschema
import pandas
import pytest
from lxml import etree

import hpngcheck
from hpngcheck.estimate import Estimate, Sample
from hpngcheck.verification.verifier import Verifier

ROOT = Path(__file__).parents[2]
UP = 'property = "up = 1"\n'


@pytest.fixture
def asked(monkeypatch):
    """The engine and check time of each computation."""
    calls, answer = [], Verifier.answer

    def noting(self, question, *rest):
        calls.append((self, question.time))
        return answer(self, question, *rest)

    monkeypatch.setattr(Verifier, "answer", noting)
    return calls


def test_the_thesis_table(tmp_path):
    for name in ("models", "configs"):
        shutil.copytree(ROOT / name, tmp_path / name)
    results = hpngcheck.run(tmp_path / "configs" / "thesis.toml")
    assert [result.passed for result in results] == [True] * 16


def test_regression_covers_every_model():
    checks = tomllib.loads((ROOT / "configs" / "regression.toml").read_text())["check"]
    assert {Path(check["model"]).name for check in checks} >= {path.name for path in ROOT.glob("models/*.xml")}


def test_floats_are_decimals_and_dotted_keys_are_settings(config):
    (result,) = hpngcheck.run(config(UP + "at = 0.100000000000000000001\nset.fail.b = 2_0.0"))
    assert result.exact == 1 - Fraction("0.100000000000000000001") / 20


def test_checks_with_the_same_conventions_share_an_engine(config, asked):
    hpngcheck.run(config(UP, UP + "options.one-shot = true", UP + "options.tolerance = 1e-3"))
    assert asked[0][0] is asked[2][0] is not asked[1][0]


@pytest.mark.parametrize(
    ("check", "message"),
    [
        (UP + "expct = 1", "c.toml:6: unknown key 'expct'; did you mean 'expect'?"),
        (UP + "[check.options]\nuntill = 1", "c.toml:7: verify has no option 'untill'; did you mean 'until'?"),
        (UP + "options = { one-shot = 'no' }", "c.toml:6: one-shot takes true or false"),
        (UP + "options = { tolerance = 2 }", "c.toml:4: tolerance must lie"),
        (UP + "engine = 'verfy'", "did you mean 'verify'"),
        (UP + "model = 'lost.xml'", "c.toml:6: lost.xml: there is no such file"),
        (UP + "at = true", "c.toml:6: at takes"),
        (UP + "set = { upp = 1 }", "c.toml:6: set upp"),
        (UP + "expect = true", "c.toml:6: 'true' is expected, but"),
        (UP + "expect = [1, 1]", "lists 2 values"),
        (UP + "within = 0.1", "needs an expected value"),
        ("property = 'tnak > 1'", "c.toml:5: "),
        ("at = 1", "c.toml:4: the check needs property"),
    ],
)
def test_a_broken_check_loses_no_other(config, check, message):
    before, broken, after = results = hpngcheck.run(config(UP.strip(), check, UP + "at = 5"))
    assert message in broken.error
    assert (before.exact, after.exact, results.exit_status) == (1, Fraction(1, 2), 2)
    assert [query is None for query in results.queries] == [False, True, False]


@pytest.mark.parametrize(
    ("top", "message"),
    [
        ("\nmodle = 'net.xml'", "c.toml:2: unknown key 'modle'; did you mean 'model'"),
        ("\n= 1", "c.toml:2: this is not"),
    ],
)
def test_a_broken_file(config, top, message):
    with pytest.raises(hpngcheck.InputError, match=message):
        hpngcheck.run(config(UP, top=top))


def test_a_broken_sweep_point_loses_no_other(folder):
    results = hpngcheck.verify("net.xml", "const t; up = 1 @ t", set={"t": [-1, 2], "fail.b": [0, 4]})
    assert [result.exact for result in results] == [None, None, None, Fraction(1, 2)]
    assert [bool(result.error) for result in results] == [True, True, True, False]


def test_an_engine_error_loses_no_other_result(folder, monkeypatch):
    answer = Verifier.answer
    monkeypatch.setattr(Verifier, "answer", lambda *a: answer(*a) if a[1].time else 1 / 0)
    broken, good = hpngcheck.verify("net.xml", "up = 1", at=[0, 5])
    assert "ZeroDivisionError" in broken.error and good.exact == Fraction(1, 2)


def test_all_outputs(config, command, folder):
    checks = ['name = "=<b>\\u0001"\nat = [2, 5]\nexpect = 0.8\n' + UP, "oops = 1", UP + "options.time-limit = 0"]
    status, out, err = command("run", config(*checks), "--json", "--csv", "r.csv", "--junit", "r.xml")
    assert status == 2 and "expected 0.8 within 1e-06, got probability 0.5" in err
    document = json.loads(out)
    schema = json.loads((ROOT / "hpngcheck" / "schemas" / "results.schema.json").read_text())
    jsonschema.validate(document, schema)
    assert set(document["results"][0]) == set(schema["$defs"]["result"]["properties"])
    assert [result["passed"] for result in document["results"]] == [True, False, None, None]
    rows = list(csv.DictReader((folder / "r.csv").read_text().splitlines()))
    assert [row["probability"] for row in rows] == ["0.8", "0.5", "", ""]
    assert rows[0]["name"].startswith("'=") and rows[0]["model_hash"] == document["results"][0]["model_hash"]
    assert dict(etree.parse("r.xml").getroot().attrib) == {
        "name": "hpngcheck",
        "tests": "4",
        "failures": "1",
        "errors": "2",
    }


@pytest.mark.parametrize("target", ["net.xml", "c.toml", "nowhere/r.xml"])
def test_results_need_a_place_that_is_no_input(config, command, folder, target):
    status, out, _ = command("run", config(UP), "--junit", target)
    assert (status, out, hpngcheck.run("c.toml")[0].exact) == (2, "", 1)


def test_a_query_that_never_started_shows_no_probability(folder, command):
    status, out, _ = command("verify", "net.xml", "-p", "up = 1", "--time-limit", "0")
    assert status == 3 and "0.5" not in out and "time limit" in out


def test_notebook_and_data_frame(config):
    results = hpngcheck.run(config(UP + 'name = "<b>"\nat = 2\nset = { "fail.b" = [4, 8] }'))
    assert "&lt;b&gt;" in results._repr_html_() and "<b>" not in results._repr_html_()
    assert list(pandas.DataFrame(results)["probability"]) == [0.5, 0.75]
    assert list(pandas.DataFrame(results.rows())["fail.b"]) == [4, 8]


def test_resume_computes_what_is_missing_or_changed(config, folder, asked, monkeypatch):
    def computed(check):
        asked.clear()
        results = hpngcheck.run(config(check), resume=True)
        return [time for _, time in asked], results

    assert hpngcheck.run(config(UP + "at = [1, 2]"), time_limit=0).exit_status == 3
    assert computed(UP + "at = [1, 2]")[0] == [1, 2]
    times, results = computed(UP + "at = [1, 2, 3]\nexpect = 0.8")
    assert (times, [result.passed for result in results]) == ([3], [False, True, False])
    for changed in (UP + "options.one-shot = true", UP + "set.fail.b = 5", 'property = "up = 0"'):
        assert (computed(UP)[1].exit_status, computed(changed)[0], computed(changed)[0]) == (0, [0], [])
    for change in (
        lambda: (folder / "net.xml").write_text((folder / "net.xml").read_text().replace('"10"', '"5"')),
        lambda: monkeypatch.setattr("hpngcheck.experiments.journal.__version__", "next"),
        lambda: (folder / ".hpngcheck" / "c.toml.json").write_text("{"),
    ):
        computed(UP)
        change()
        assert computed(UP)[0] == [0]


def test_a_killed_run_keeps_its_rows(config, folder, asked):
    script = (
        "import time; from hpngcheck.cli.main import main; from hpngcheck.verification.verifier import Verifier as V;"
        "p = V.answer; V.answer = lambda *a: time.sleep(60) if a[1].time == 3 else p(*a);"
        "main(['run', 'c.toml', '--csv', 'r.csv'])"
    )
    config(UP + "at = '1:4'")
    rows, deadline = folder / "r.csv", time.monotonic() + 50
    with subprocess.Popen([sys.executable, "-c", script]) as process:
        while not (rows.exists() and len(rows.read_text().splitlines()) == 3) and time.monotonic() < deadline:
            time.sleep(0.05)
        process.kill()
    results = hpngcheck.run("c.toml", resume=True)
    assert [time for _, time in asked] == [3, 4]
    assert [result.exact for result in results] == [1 - Fraction(t, 10) for t in (1, 2, 3, 4)]


def test_an_expected_count_above_one_fits_the_schema():
    from hpngcheck.report.document import document

    net = hpngcheck.NetBuilder().discrete_place("n").general_transition("tick", "exp(3)").arc("tick", "n").build()
    written = json.loads(document(hpngcheck.simulate(net, count="tick", at=2, runs=2000, seed=1)))
    schema = Path(hpngcheck.__file__).parent / "schemas" / "results.schema.json"
    jsonschema.validate(written, json.loads(schema.read_text()))
    assert written["results"][0]["lower"] < 6 < written["results"][0]["upper"]


def test_sampled_results_of_verify_are_resumed_whole(config, monkeypatch):
    sampled = Estimate(0.8, 0.79, 0.81, "statistical", sample=Sample(4096, 7, 0.9), explored=(0.5, 0.875))
    seen = []
    monkeypatch.setattr(Verifier, "_searched", lambda self, *_: seen.append(self.options) or sampled)
    options = UP + "options = { relative-tolerance = 0.1, no-sampling = false, seed = 7, confidence = 0.9%s }"
    first, again = hpngcheck.run(config(options % "")), hpngcheck.run("c.toml", resume=True)
    assert [(o.relative_tolerance, o.no_sampling, o.seed, o.confidence) for o in seen] == [(0.1, False, 7, 0.9)]
    assert again.resumed == 1 and again[0] == first[0]
    assert (again[0].explored_lower, again[0].explored_upper, again[0].runs) == (0.5, 0.875, 4096)
    # The default tolerance asks for more once it is spelt out.
    assert hpngcheck.run(config(options % ", tolerance = 1e-6"), resume=True).resumed == 0


def test_a_relative_tolerance_sets_the_digits(folder, command):
    asked = "verify", "net.xml", "-p", "up = 0", "--at", "0.0000021234567", "--relative-tolerance"
    assert " 2.123e-7 " in command(*asked, "0.1")[1] and " 2.123457e-7 " in command(*asked, "1e-6")[1]
