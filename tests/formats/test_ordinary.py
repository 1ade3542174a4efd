"""Files as people save them mean what clean ones do, and slips are named with file and line."""

import re
import shutil
import unicodedata
from fractions import Fraction
from pathlib import Path

import pytest

from hpngcheck import InputError, load, run, verify
from hpngcheck.formats.configs import read_checks
from hpngcheck.logic.properties import Source, Specification

MODELS = Path(__file__).resolve().parents[2] / "models"
WEAR = (MODELS / "wear.toml").read_text("utf-8")
CAFE = """<HPnG><places><discretePlace id="café" marking="1"/></places>
<transitions><generalTransition id="arrêt" cdf="uniform(0,8)"/></transitions>
<arcs><discreteArc fromNode="café" toNode="arrêt"/></arcs></HPnG>"""
CHECK = 'model = "reservoir.xml"\n[[check]]\nproperty = "x >= 1"\n'
THESIS = """model = "reservoir.xml"
max_time = 10.0
formula = "f(x,5.0,>=)"
time_to_check = 1.0
distributions = ({ function = "uniformCDF"; parameters = (0, 10); }, { function = "expCDF"; parameters = (2); })
"""


def apart(text):
    return unicodedata.normalize("NFD", text)


@pytest.fixture
def write(tmp_path):
    shutil.copy(MODELS / "reservoir.xml", tmp_path)

    def written(name, text):
        (tmp_path / name).write_text(text, "utf-8")
        return tmp_path / name

    return written


def meaning(text, net):
    return [(p.formula, p.threshold, p.expectations) for p in Specification([Source(text)], net).properties()]


@pytest.mark.parametrize(
    ("typed", "clean"),
    [
        ("TRUE u[0,1] False", "true U[0,1] false"),
        ('Const Double T = MAX(1, 2)\nLABEL "l" = x > T\np>=.5 [ f<=T g[0,1] "l" ]', "P>=0.5 [ F<=2 G[0,1] x > 2 ]"),
        ("// Result: 1/2\nx > 1", "// RESULT: 1/2\nx > 1"),
        ("// Result: the tank fills\nx > 1", "x > 1"),
        ("x\u200b\u00a0≥ 1", "x >= 1"),
    ],
)
def test_properties_as_typed(typed, clean):
    net = load(MODELS / "reservoir.xml")
    assert meaning(typed, net) == meaning(clean, net)


@pytest.mark.parametrize("name", ["True", "f", "p", "Max", "Const"])
def test_a_place_goes_before_a_keyword(write, name):
    net = load(write("net.xml", CAFE.replace("café", name)))
    assert meaning(f"{name} <= 1 & 0 < {name} U[0,1] true", net) == meaning(
        f"'{name}' <= 1 & 0 < '{name}' U[0,1] true", net
    )


@pytest.mark.parametrize("model", [CAFE, apart(CAFE), CAFE.replace("é", "e&#x301;", 1)])
@pytest.mark.parametrize("form", [str, apart])
def test_accents(write, model, form):
    (result,) = verify(write("net.xml", model), form("café = 0"), at=1, set={form("arrêt.b"): 4})
    assert result.exact == Fraction(1, 4)


def test_an_experiment_as_typed(write, tmp_path):
    (tmp_path / "sub").mkdir()
    write(apart("sub/mon café.xml"), CAFE)
    text = "Model = 'sub\\mon café.xml'\nEngine = 'Verify'\n[Options]\nUntil = 'First-Hit'\nOne-Shot = 1\n"
    (result,) = run(write("a.toml", text + "[[Check]]\nProperty = 'café = 0'\nAT = 2\nExpect = '1/4'"))
    assert result.exact == Fraction(1, 4)


def test_a_thesis_file_as_typed(write):
    typed = re.sub(r"\w+ =", lambda key: key[0].upper(), THESIS).replace("f(x,5.0,>=)", "F(x,5.0,≥)")
    assert read_checks(write("a.cfg", typed)) == read_checks(write("a.cfg", THESIS))


def test_a_coloured_net_as_typed(write):
    clean = WEAR + 'draws = { d = "normal(0, sqrt(2))" }\n'
    typed = re.sub(r"\b(format|constants|colours?|places|transitions|flow|tokens|from|rate|to|sqrt)\b", _upper, clean)
    assert load(write("a.toml", typed.replace("normal", "Gaussian"))).expand() == load(write("a.toml", clean)).expand()


def _upper(match):
    return match[0].upper()


@pytest.mark.parametrize(
    ("read", "name", "text", "line", "cause"),
    [
        (load, "a.xml", CAFE.replace('marking="1"', 'marking="1.000,5"'), 1, "has a comma"),
        (load, "a.xml", CAFE.replace('marking="1"', 'marking="NaN"'), 1, "not a number"),
        (load, "a.xml", CAFE.replace("uniform(0,8)", "normal(1,0)"), 2, "sigma > 0"),
        (load, "a.xml", CAFE.replace("uniform(0,8)", "expolynomial(0,5*x on [0,2])"), 2, "has a comma"),
        (load, "a.xml", CAFE.replace("<discreteArc", '<h:discreteArc xmlns:h="h" h:wieght="2"'), 3, "mean 'weight'"),
        (load, "a.stl", "# about x\nx > 1", 1, "the model comes first"),
        (load, "a.txt", "P=? [ x > 1 ]", 1, "the model comes first"),
        (load, "a.xml", "<STLFormula><True/></STLFormula>", 1, "the model comes first"),
        (load, "a.cfg", THESIS, 1, "an experiment file"),
        (load, "a.toml", WEAR.replace("0.1", "0,1"), 6, "'0,1' has a comma"),
        (load, "a.toml", WEAR.replace("0.1", '"0,1"'), 6, "'0,1' has a comma"),
        (load, "a.toml", WEAR.replace("k = 0.1", "k = nan"), 6, "'nan'"),
        (load, "a.toml", WEAR + 'Rate = "1"', 23, "given twice"),
        (load, "a.toml", WEAR[:-4], 22, "not valid TOML"),
        (read_checks, "a.toml", "", 1, "empty"),
        (read_checks, "a.toml", CHECK + "at = 2,5", 4, "'2,5' has a comma"),
        (read_checks, "a.toml", CHECK + "at =\u00a05", 4, "no-break"),
        (read_checks, "a.toml", CHECK + "at = .5", 4, "digit on both sides"),
        (read_checks, "a.toml", CHECK + "expect = True", 4, "lower case"),
        (read_checks, "a.toml", CHECK + "name = “a”", 4, "straight quotes"),
        (read_checks, "a.toml", 'model = "C:\\models\\a.xml"', 1, "backslash"),
        (read_checks, "a.toml", CHECK + "at = 1\nAt = 2", 4, "given twice"),
        (read_checks, "a.cfg", THESIS.replace("= 1.0", "= 1,5"), 4, "'1,5' has a comma"),
        (read_checks, "a.cfg", THESIS.replace("5.0", "5,5"), 3, "'5,5' has a comma"),
        (read_checks, "a.cfg", THESIS + "max_time = 20.0", 6, "given twice"),
        (read_checks, "a.cfg", THESIS[:-9], 5, "not valid libconfig"),
        (read_checks, "a.cfg", THESIS + '@include "reservoir.xml"', 6, "@include is not allowed"),
    ],
    ids=lambda value: value[-24:] if isinstance(value, str) else None,
)
def test_slips_are_named(write, read, name, text, line, cause):
    with pytest.raises(InputError) as caught:
        read(file := write(name, text))
    fault = caught.value.faults[0]
    assert (fault.file, fault.line) == (str(file), line) and cause in fault.cause
