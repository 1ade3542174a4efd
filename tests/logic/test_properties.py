from contextlib import suppress
from fractions import Fraction

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from hpngcheck.errors import InputError
from hpngcheck.logic.formula import FALSE, SIGNS, TRUE, And, Atom, Not, Or, Truth, Until, always, eventually
from hpngcheck.logic.measures import Ever, Firings, LongRun, MeanTime, Probability
from hpngcheck.logic.properties import Source, Specification, Threshold
from hpngcheck.net.model import DiscretePlace, ImmediateTransition, Net

PLACES = ("a", "b", "c", "battery", "e-car", "Füllstand")
AWKWARD = (*PLACES, "F", "G", "U", "P", "const", "label", "min")


def read(text, places=PLACES, **overrides):
    net = Net(tuple(map(DiscretePlace, places)), (ImmediateTransition("fail"),), ())
    return Specification([Source(text, "f.stl")], net).properties(overrides)


def formula(text, places=PLACES):
    (only,) = read(text, places)
    return only.formula


def atom(place, relation=">", bound=1):
    return Atom(((place, 1),), relation, bound)


A, B, C = map(atom, "abc")


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ("a>1 | b>1 & !c>1", Or((A, And((B, Not(C)))))),
        ("a>1 => b>1 => c>1", Or((Not(A), Or((Not(B), C))))),
        ("a>1 & b>1 U[1,2] c>1 | a>1", Until(And((A, B)), Or((C, A)), 1, 2)),
        ("F<=1 a>1 & G<=2 b>1", eventually(0, 1, And((A, always(0, 2, B))))),
        ("a>1 & F<=1 b>1 U<=2 c>1", And((A, eventually(0, 1, Until(B, C, 0, 2))))),
        ("!F[0,1] a>1 | b>1", Not(eventually(0, 1, Or((A, B))))),
        ("const T=2; F<=2*T (a>1)", eventually(0, 4, A)),
        ("const double T=2\nG[T/4,max(T,3)] true", always(Fraction(1, 2), 3, TRUE)),
        ("a + 2*b - 1 == (a - c)/2 + 0.05", Atom((("a", 0.5), ("b", 2), ("c", 0.5)), "=", Fraction(21, 20))),
        ("a > -2^2 + 2^-1 + floor(2.5) + 1e1", atom("a", ">", 8.5)),
        ("a > 8/4/2 - 1 - 1", atom("a", ">", -1)),
        ("a - a > 0", FALSE),
        ("¬(a ≤ −1) ∧ ‘e-car’ ≥ 1", And((Not(atom("a", "<=", -1)), atom("e-car", ">=")))),
        ("label “l” = a>1\n“l” → Füllstand ≠ 1 ∨ false", Or((Not(A), Or((atom("Füllstand", "!="), FALSE))))),
        ("a>1 // why\n & b>1 |\n c>1 # because", Or((And((A, B)), C))),
        ("G<=5\n a>1\n U[0,1]\n (b>1\n)", always(0, 5, Until(A, B, 0, 1))),
    ],
)
def test_meaning(text, expected):
    assert formula(text) == expected


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ("F<=5", atom("F", "<=", 5)),
        ("F<=5 F<=3 & G>1", eventually(0, 5, And((atom("F", "<=", 3), atom("G"))))),
        ("U<=1 U<=2 U<=3", None),
        ("P>=1 U[0,1] U>1", Until(atom("P", ">="), atom("U"), 0, 1)),
        ("P>=0.5 [ P>1 ]", atom("P")),
        ("const>1 & label>1 & min>1", And((atom("const"), atom("label"), atom("min")))),
    ],
)
def test_places_named_like_operators(text, expected):
    assert formula(text, AWKWARD) == (expected or Until(atom("U", "<="), atom("U", "<=", 3), 0, 2))


def test_file():
    text = (
        'const needed = 81000;\r\nlabel "on" = a > 1\r\n// RESULT: 0.25\r\n// RESULT (needed=2): 1/32\r\n'
        '"charged": P>=0.9 [ "on" U[0,144]\r\n   battery >= needed ]\r\n'
        "// Results follow\r\nP=? [ a > 1 ] @ 54\r\n(b > 1); c > 1"
    )
    charged, level, third, fourth = read(text, needed=Fraction(2))
    assert (charged.name, charged.line, charged.threshold) == ("charged", 5, Threshold(">=", Fraction(9, 10)))
    assert charged.formula == Until(A, atom("battery", ">=", 2), 0, 144)
    assert charged.text == 'P>=0.9 [ "on" U[0,144] battery >= needed ]'
    assert [(e.text, e.line) for e in charged.expectations] == [("RESULT: 0.25", 3), ("RESULT (needed=2): 1/32", 4)]
    assert (level.name, level.time, level.threshold, level.expectations) == (None, 54, None, ())
    assert (third.formula, fourth.formula, fourth.time) == (B, C, None)


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("batery > 1", "did you mean 'battery'"),
        ('label "plugged" = a>1; "pluged"', "did you mean 'plugged'"),
        ("const needed = 1; a > neded", "did you mean 'needed'"),
        ("fail > 1", "is a transition"),
        ("e-car > 1", "needs single quotes"),
        ("a * b > 1", "linear"),
        ("1 / a > 1", "linear"),
        ("a > 1/0", "division by zero"),
        ("a > 9^9^9", "too large"),
        ("a > sin(2)", "no exact rational value"),
        ("F[2,1] a>1", "ends before it starts"),
        ("F[-1,1] a>1", "negative"),
        ("F[0,b] a>1", "reads the place 'b'"),
        ("F a>1", "'F' needs a time bound"),
        ("a>1 U b>1", "'U' needs a time bound"),
        ("a > 0,5", "decimal point"),
        ("P>=0,9 [a>1]", "decimal point"),
        ("1 < a < 2", "do not chain"),
        ("a>1 and b>1", "write &"),
        ("(a>1", "closing"),
        ("a >", "incomplete"),
        ("a & b>1", "compare it"),
        ("(a>1) + 1 > 1", "where a number must"),
        ("a > 1 $", "dollar sign"),
        ("'a > 1", "not closed"),
        ("P>=90 [a>1]", "not a probability"),
        ("P=0.5 [a>1]", "threshold takes"),
        ("F<=1 P>0 [a>1]", "nested"),
        ("P=? (a>1)", "square brackets"),
        ("n: a>1", "double quotes"),
        ("a>1 @ -1", "negative"),
        ("const T; a>T", "--set T="),
        ("const a = 1", "name of a place"),
        ('"n": a>1; "n": b>1', "two properties"),
        pytest.param("!" * 3000 + "a>1", "nested more deeply", id="deep"),
        pytest.param(
            'label "0"=a>1;' + "".join(f'label "{n + 1}"="{n}"&"{n}";' for n in range(40)), "larger than", id="wide"
        ),
    ],
)
def test_faults(text, cause):
    with pytest.raises(InputError) as caught:
        read("// first line\n" + text)
    fault = caught.value.faults[0]
    assert (fault.file, fault.line) == ("f.stl", 2)
    assert cause in fault.cause


def test_each_unknown_name_is_reported_on_its_own_line():
    with pytest.raises(InputError) as caught:
        read("x > 1\na > 1 &\n y > 1")
    assert [fault.line for fault in caught.value.faults] == [1, 3]


def test_parentheses_and_long_chains_are_not_depth():
    assert formula("(" * 200 + "a>1" + ")" * 200) == A
    assert formula("&".join(["a>1"] * 1000)) == And((A,) * 1000)


def written(node):
    match node:
        case Truth():
            return str(node.value).lower()
        case Atom():
            return f"{node.terms[0][0]} {node.relation} {node.bound}"
        case Not():
            return f"!({written(node.operand)})"
        case Until():
            return f"({written(node.hold)}) U[{node.start},{node.end}] ({written(node.goal)})"
    return (" & " if isinstance(node, And) else " | ").join(f"({written(part)})" for part in node.operands)


FORMULAS = st.recursive(
    st.builds(Truth, st.booleans())
    | st.builds(atom, st.sampled_from("aFGUP"), st.sampled_from(list(SIGNS)), st.fractions(-9, 9, max_denominator=9)),
    lambda inner: (
        st.builds(Not, inner)
        | st.builds(And, st.tuples(inner, inner))
        | st.builds(Or, st.tuples(inner, inner))
        | st.builds(Until, inner, inner, st.integers(0, 2), st.integers(2, 5))
    ),
    max_leaves=8,
)


@settings(derandomize=True, deadline=None, max_examples=60)
@given(FORMULAS)
def test_a_written_formula_reads_back(tree):
    assert formula(written(tree), AWKWARD) == tree


@settings(derandomize=True, deadline=None, max_examples=200)
@given(st.lists(st.sampled_from([*"aFUP10()[],<=>!&-*^?@:;\n", "<=", "const", "label", '"l"', "min"]), max_size=10))
def test_any_text_gives_properties_or_an_input_error(words):
    with suppress(InputError):
        assert all(found.text for found in read(" ".join(words)))


def measure(text, places=PLACES):
    net = Net(tuple(map(DiscretePlace, places)), (ImmediateTransition("fail"), ImmediateTransition("go")), ())
    (only,) = Specification([Source(text)], net, measures=True).properties()
    return only.measure


@pytest.mark.parametrize("name", ["x", "S", "T", "F", "G", "U", "P", "fires", "duration"])
def test_measures_leave_their_words_to_places_constants_and_labels(name):
    definitions = [(f"{name} > 1", "", [name]), (f'"{name}"', f'label "{name}" = {name} > 1\n', [name])]
    for state, definition, places in definitions:
        assert measure(f"{definition}{state}", places) == Probability(atom(name))
        assert measure(f"{definition}S=? [ {state} ]", places) == LongRun(atom(name))
        assert measure(f"{definition}T=? [ F {state} ]", places) == MeanTime(atom(name))
        assert measure(f"{definition}G {state}", places) == Ever(TRUE, Not(atom(name)), True)
    assert measure(f"{name} <= 1 U {name} > 1", [name]) == Ever(atom(name, "<="), atom(name))
    assert measure(f"const {name} = 1\na > {name} U b > {name}") == Ever(atom("a"), atom("b"))
    assert measure(f"const {name} = 2\nduration(go, 'fail') > {name}") == Firings(("go", "fail"), (">", 2))
    assert measure("P>0.5 [ fires(go, go) ]", [name]) == Firings(("go", "go"))


def test_a_measure_of_several_lines_is_named_in_full():
    net = Net((DiscretePlace("a"),), (), ())
    (only,) = Specification([Source("S=? [\n  a > 1 // busy\n]")], net, measures=True).properties()
    assert (only.text, only.measure) == ("S=? [ a > 1 ]", LongRun(atom("a")))


@pytest.mark.parametrize("text", ["S=? [ a > 1 ]", "T=? [ F a > 1 ]", "F a > 1", "fires(fail)", "duration(fail) > 1"])
def test_measures_are_read_only_on_request(text):
    with pytest.raises(InputError, match="unexpected|only classes takes|needs a window"):
        read(text)
