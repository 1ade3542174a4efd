import json
import shutil
from pathlib import Path

import pytest
from click.testing import CliRunner

from hpngcheck import load
from hpngcheck.cli.main import _status, group

MODEL = str(Path(__file__).resolve().parents[2] / "models" / "reservoir.xml")


@pytest.mark.parametrize(
    ("setting", "status", "kinds"), [("x=1", 0, []), ("g1=normal(1,1)", 0, ["negative-mass"]), ("x=11", 2, ["reading"])]
)
def test_inspect_as_json(capsys, setting, status, kinds):
    assert _status(["inspect", MODEL, "--json", "--set", setting]) == status
    document = json.loads(capsys.readouterr().out)
    assert [finding["kind"] for finding in document["findings"]] == kinds
    assert (
        (document["summary"] is None) if status else document["summary"]["places"] == {"discrete": 2, "continuous": 1}
    )


def test_convert_applies_settings_and_keeps_its_input(tmp_path, capsys):
    source, target = str(shutil.copy(MODEL, tmp_path)), str(tmp_path / "out.xml")
    assert _status(["convert", source, target, "--set", "x.capacity=4"]) == 0
    assert load(target).nodes["x"].capacity == 4
    assert _status(["convert", source, target, "--set", "x=1,2"]) == 2
    assert _status(["convert", source, source]) == 2
    assert Path(source).read_bytes() == Path(MODEL).read_bytes()


@pytest.mark.parametrize(
    ("words", "offer"),
    [
        ("ins", "plain,inspect"),
        ("inspect --j", "plain,--json"),
        ("verify --until f", "plain,first-hit"),
        ("convert a", "file,a"),
    ],
)
def test_shell_completion(words, offer):
    env = {
        "_HPNGCHECK_COMPLETE": "bash_complete",
        "COMP_WORDS": f"hpngcheck {words}",
        "COMP_CWORD": str(len(words.split())),
    }
    assert CliRunner().invoke(group, env=env, prog_name="hpngcheck").output.split() == [offer]
