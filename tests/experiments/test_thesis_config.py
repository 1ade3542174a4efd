import math
import re
from fractions import Fraction

import pytest

import hpngcheck


def phi(x):
    return math.erfc(-x / math.sqrt(2)) / 2


def run(folder, formula="d(0,1,>=)", function="uniformCDF", parameters="0.0, 10.0", extra=""):
    (folder / "c.cfg").write_text(
        f'model = "net.xml"\nmax_time = 6.0\nformula = "{formula}"\ntime_to_check = 2.0\n'
        f'distributions = ({{ function = "{function}"; parameters = ({parameters}); }})\n{extra}'
    )
    return hpngcheck.run("c.cfg")[0]


@pytest.mark.parametrize("kind", ["CDF", "PDF"])
@pytest.mark.parametrize(
    ("law", "parameters", "survival"),
    [
        ("normal", "1.0, 2.0", phi(-0.5)),
        ("foldedNormal", "1.0, 2.0", phi(-0.5) + phi(-1.5)),
        ("logNormal", "1.0, 2.0", phi((1 - math.log(2)) / 2)),
        ("uniform", "1, 5", 0.75),
        ("exponential", "0.25", math.exp(-0.5)),
        ("weibull", "3.0, 4.0", math.exp(-0.125)),
    ],
)
def test_laws(folder, kind, law, parameters, survival):
    assert run(folder, function=law + kind, parameters=parameters).probability == pytest.approx(survival, abs=1e-6)


@pytest.mark.parametrize(
    ("formula", "tenths"),
    [
        ("!(d(0,1,>=))", 2),
        ("!d(up,1,=)", 2),
        ("AND(f(1,1.0,>=), NOT(d(0,1,>=)))", 1),
        ("|(f(1,1,<), d(0,0,>))", 9),
        ("U(true, d(0,0,=), 1.0, 80.0)", 3),  # first hit after time 3, and cut at time 6
    ],
)
def test_formulas(folder, formula, tenths):
    assert run(folder, formula).exact == Fraction(tenths, 10)


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"formula": "f(0,1,>=)"}, "c.cfg:3: f(0, ...) needs a continuous place"),
        ({"formula": "d(7,1,>=)"}, "c.cfg:3: there is no place 7"),
        ({"formula": "U(true, true, 1"}, "c.cfg:3: the formula ends too soon"),
        ({"function": "normlCDF"}, "c.cfg:5: unknown function 'normlCDF'; did you mean 'normalCDF'"),
        ({"parameters": "1.0"}, "c.cfg:5: "),
        ({"extra": "max_tim = 1"}, "c.cfg:6: unknown key 'max_tim'; did you mean 'max_time'"),
        ({"extra": "?"}, "c.cfg:6: this is not valid libconfig"),
    ],
)
def test_faults(folder, change, message):
    with pytest.raises(hpngcheck.InputError, match=re.escape(message)):
        run(folder, **change)


def test_listing_7_1_runs_as_printed(shared, folder, monkeypatch):
    (paper,) = shared.glob("papers/godde*.txt")
    (folder / "listing").write_text(re.search(r"(?ms)^1 # Path to.*?^20 \)", paper.read_text("utf-8"))[0])
    for name in ("HOME", "USERPROFILE"):
        monkeypatch.setenv(name, str(folder))
    net = (folder / "net.xml").read_text().replace('"up"', '"p1"').replace('"tank"', '"p9"')
    net = net.replace('capacity="20"', 'capacity="9000"').replace('rate="1"', 'rate="20"')
    idle = '<generalTransition id="idle" cdf="exp"><parameter name="lambda" value="1"/></generalTransition>'
    (folder / "models").mkdir()
    (folder / "models" / "hpng.xml").write_text(net.replace("</transitions>", idle + "</transitions>"))
    # The level reaches 1000 at time 50, the median of the failure.
    assert hpngcheck.run("listing")[0].probability == pytest.approx(0.5, abs=1e-6)
