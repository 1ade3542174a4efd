from fractions import Fraction

import pytest

from hpngcheck import InputError, NetBuilder, verify
from hpngcheck.formats.xml_formula import property_text

ON = '<DiscreteAtomicProperty place="F" value="1"/>'
ABOVE = '<Negation><Formula><ContinuousAtomicProperty place="e-car" value="3"/></Formula></Negation>'
UNTIL = f'<UntilFormula maxtime="5"><GoalFormula>{ABOVE}</GoalFormula><PreFormula>{ON}</PreFormula></UntilFormula>'


@pytest.mark.parametrize(
    ("formula", "time", "eighths"),
    [(ON, 2, 6), (ABOVE, 3, 0), (UNTIL, 0, 5), (f"<Conjunction>{ON}{ABOVE}</Conjunction>", 4, 4), ("<False/>", 0, 0)],
)
def test_meaning(tmp_path, formula, time, eighths):
    b = NetBuilder().discrete_place("F", 1).general_transition("g", "uniform(0,8)").arc("F", "g")
    b.continuous_place("e-car").continuous_transition("f", 1).arc("f", "e-car")
    (tmp_path / "f.xml").write_text(f"<STLFormula><Formula>{formula}</Formula></STLFormula>")
    assert verify(b.build(), tmp_path / "f.xml", at=time)[0].exact == Fraction(eighths, 8)


@pytest.mark.parametrize(
    "formula",
    [
        "",
        ON + ON,
        f"{ON}<Zzz/>",
        f"<Conjunction>{ON}</Conjunction>",
        UNTIL.replace("maxtime", 'start="1" maxtime'),
        UNTIL.replace("PreFormula", "GoalFormula"),
        ON.replace('"F"', "\"a' = 1 | 'b\""),
    ],
)
def test_faults(formula):
    with pytest.raises(InputError, match="f.xml:1"):
        property_text(f"<STLFormula>{formula}</STLFormula>", "f.xml")


def test_the_formulas_of_hpnmg(shared):
    texts = {path.stem: property_text(path.read_text()).strip() for path in shared.glob("peers/hpnmg/formulas/*")}
    assert texts["RobustnessFormula"] == "(true) U[0,15] (in_lot = 0 & !(ev <= 40))"
    assert texts["InterleavedFormula"] == "!(disc1 = 13 & disc2 = 27)"
