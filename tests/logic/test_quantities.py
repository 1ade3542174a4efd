from fractions import Fraction as Q

import pytest

from hpngcheck.errors import InputError, UnsupportedError
from hpngcheck.logic.formula import TRUE, Atom, eventually, first_hit
from hpngcheck.logic.measures import Conditional, Expected, LongRunMean, Probability
from hpngcheck.logic.properties import Source, Specification
from hpngcheck.logic.quantities import (
    Count,
    Duration,
    First,
    Greatest,
    Integral,
    Quantity,
    Shortfall,
    Throughput,
    compared,
)
from hpngcheck.logic.windows import Schedule
from hpngcheck.net.model import ContinuousPlace, DeterministicTransition, DiscretePlace, Net, StaticTransition

X, DRY = (("x", 1),), Atom((("x", 1),), "<=", 0)


def read(text, places=(), measures=False):
    nodes = ContinuousPlace("x"), *map(DiscretePlace, ("up", *places))
    net = Net(nodes, (StaticTransition("use", Q(1)), DeterministicTransition("fix", Q(1))), ())
    return [each.measure for each in Specification([Source(text, "q.stl")], net, measures=measures).properties()]


@pytest.mark.parametrize(
    ("text", "terms", "constant"),
    [
        ("x", [(Greatest(0, 0, X), 1)], 0),
        ("integral[1,2](x + 3)", [(Integral(1, 2, X), 1), (Duration(1, 2, TRUE), 3)], 0),
        ("max<=2 (x - 1)", [(Greatest(0, 2, X), 1)], -1),
        ("min[1,2](x + 1)", [(Greatest(1, 2, (("x", -1),)), -1)], 1),
        ("duration<=4(x <= 0) / 4", [(Duration(0, 4, DRY), Q(1, 4))], 0),
        ("-first[0,4](x <= 0) + max(1, 2)", [(First(0, 4, DRY), -1)], 2),
        (
            "flow[0,1](use) + 2*shortfall[0,1]('use')",
            [(Throughput(0, 1, ("use",)), 1), (Shortfall(0, 1, ("use",)), 2)],
            0,
        ),
        ("count[0,9](fix) + count<=9 (fix)", [(Count(0, 9, ("fix",)), 2)], 0),
    ],
)
def test_terms(text, terms, constant):
    assert read(f"E=? [ {text} ]") == [Expected(Quantity(tuple(terms), constant))]


def test_given_binds_most_loosely():
    expected = Conditional(Probability(eventually(0, 2, DRY)), eventually(0, 1, DRY))
    assert read("P=? [ F<=2 x <= 0 given F<=1 x <= 0 ]\nF<=2 x <= 0 given F<=1 x <= 0") == [expected] * 2


def test_a_comparison_is_an_event_whatever_until_means():
    [measure] = read("P=? [ duration[1,4](x <= 0) > 2 ]")
    formula = compared(Quantity(((Duration(Q(1), Q(4), Atom((("x", Q(1)),), "<=", Q(0))), Q(1)),), Q(-2)), ">")
    assert measure == Probability(formula) == Probability(first_hit(formula))


@pytest.mark.parametrize("name", ["count", "E", "given", "max", "first", "R"])
def test_the_new_words_are_not_reserved(name):
    atom = Atom(((name, 1),), "<=", 3)
    text = f"{name} <= 3\n({name} <= 3)\nF<=2 {name} <= 3\nP=? [ {name} <= 3 given {name} <= 3 ]\nE>=-1 [ {name} ]"
    assert read(text, [name]) == [
        *[Probability(atom)] * 2,
        Probability(eventually(0, 2, atom)),
        Conditional(Probability(atom), atom),
        Expected(Quantity(((Greatest(0, 0, ((name, 1),)), 1),))),
    ]
    assert read(f"const {name} = 1; P>={name} [ F<={name} (x <= 0) ]") == [Probability(eventually(0, 1, DRY))]


def test_long_run_means():
    assert read("S=? [ 2*up - 3*count(fix) + 1 ]", measures=True) == [LongRunMean(1, (("up", 2),), (("fix", -3),))]


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("E=? [ flow[0,1](fix) ]", r"'fix' is discrete, and has no flow; count\[a,b\]\(fix\)"),
        ("E=? [ count[0,1](use) ]", r"'use' is continuous, and never fires; flow\[a,b\]\(use\)"),
        ("E=? [ count[0,1](fiz) ]", "did you mean 'fix'"),
        ("E=? [ flow[0,1](x) ]", "'x' is a place"),
        ("E=? [ max[0,1](use) ]", "'use' is a transition"),
        ("E=? [ duration[0,1](F<=1 x > 0) ]", "takes a state formula"),
        (
            "E=? [ integral[0,1](x * up) ]",
            "multiplied by the place 'up', but comparisons and quantities must be linear",
        ),
        ("E=? [ integral[0,1](x > 1) ]", "duration"),
        ("E=? [ max[0,1](count[0,1](fix)) ]", "no term with a window"),
        ("E=? [ count(fix) ]", "needs a window"),
        ("E=? [ count[3](fix) ]", r"a time bound is \[a,b\]"),
        ("E=? [ durration[0,1](x > 1) ]", "did you mean 'duration'"),
        ("E=? [ x > 1 ]", r"ask P=\?"),
        ("E=? x", "E takes its quantity in square brackets"),
        ("E=3 [ x ]", r"write E=\?"),
        ("count[0,1](fix)", r"ask E=\?"),
        ("F<=1 count[0,1](fix) > 1", "cannot stand under F, G or U"),
        ("P=? [ x > 1 ] given up = 1", "inside the square brackets"),
        ('R{"cost"}=? [ C<=10 ]', r"E=\?"),
        ("R=? [ C<=10 ]", r"E=\?"),
    ],
)
def test_bad_questions(text, message):
    with pytest.raises(InputError, match=f"q.stl:1: .*{message}"):
        read(text)


def test_the_horizon_cuts_windows():
    [mean, event] = read("E=? [ count[1,9](fix) ]; count[1,9](fix) > 1")
    for schedule in Schedule(TRUE, Q(1), Q(5), mean.quantity), Schedule(event.formula, Q(1), Q(5)):
        assert (schedule.marks, schedule.meters) == ([1, 2, 5], [(Count(1, 4, ("fix",)), 2, 4)])
    with pytest.raises(UnsupportedError, match="starts after --horizon"):
        Schedule(TRUE, Q(1), Q(1), mean.quantity)
