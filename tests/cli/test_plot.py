from pathlib import Path

import pytest

from hpngcheck.cli.main import main

MODELS = Path(__file__).resolve().parents[2] / "models"


def plot(kind, *options, output):
    with pytest.raises(SystemExit) as end:
        main(["plot", kind, str(MODELS / "reservoir.xml"), *options, "-o", str(output)])
    return end.value.code


@pytest.mark.parametrize(
    "arguments, text",
    [
        (["net"], ">fill<"),
        (["diagram", "--set", "g1=3"], "delay of g2"),
        (["sat", str(MODELS / "reservoir.stl"), "--name", "both work at 5"], "probability 0.250000"),
        (["trace", "--fix", "g1=2"], "g1 = 2, g2 = 5"),
        (["curve", "-p", "x >= 3"], "check time"),
        (["curve", "-p", "p1 >= 1", "--at", "1", "--set", "g1=exp(1),uniform(0,2)"], "uniform(0,2)"),
    ],
)
def test_each_kind_is_written(arguments, text, tmp_path):
    assert plot(*arguments, output=tmp_path / "a.SVG") == 0
    assert text in (tmp_path / "a.SVG").read_text("utf-8")


@pytest.mark.parametrize(
    "arguments, cause",
    [
        (["sat"], "no property"),
        (["sat", "-p", "x >= 1", "--at", "1,2"], "one value"),
        (["diagram", "--set", "g1.mu=1,2"], "one value"),
        (["diagram", "--axis", "g3"], "no delay 'g3'"),
        (["diagram", "--axis", "g1=3:1"], "LOW below HIGH"),
        (["diagram", "--axis", "g1", "--fix", "g1=2"], "both an axis and fixed"),
        (["diagram", "--horizon", "0"], "above 0"),
        (["trace", "--fix", "g1"], "DELAY=VALUE"),
        (["trace", "--set", "g1=uniform(1,2)", "--fix", "g1=3"], "cannot be 3"),
        (["trace", "--place", "xx"], "did you mean 'x'"),
        (["curve", "-p", "x >= 1", "--at", "1"], "several values"),
        (["curve", "-p", "x >= 1", "--at", "1,2", "--axis", "g1"], "does not vary"),
    ],
)
def test_bad_input_leaves_an_earlier_picture(arguments, cause, tmp_path, capsys):
    (output := tmp_path / "a.png").write_text("earlier")
    assert plot(*arguments, output=output) == 2
    assert cause in capsys.readouterr().err
    assert output.read_text() == "earlier"


def test_an_unknown_format_is_refused(tmp_path, capsys):
    assert plot("trace", output=tmp_path / "a.gif") == 2
    assert ".svg, .png or .pdf" in capsys.readouterr().err
