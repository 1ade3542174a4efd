"""`solve` on a tank that fills at rate 1 until a time uniform on [0, 10], and its bracket on plain functions."""

import json
from fractions import Fraction as Q

import pytest
from hypothesis import given
from hypothesis import strategies as st

import hpngcheck
from hpngcheck.errors import InputError
from hpngcheck.experiments.bracket import Bracket, Trial

QUANTILE = "const T; P>=0.9 [ F<=T up = 0 ]"
SHAPES = {"line": lambda x: x, "cube": lambda x: x**3, "jump": lambda x: (x > 0) - 0.5, "tail": lambda x: 2**x - 1}


@given(st.sampled_from(list(SHAPES)), st.integers(1, 63), st.sampled_from([-1, 1]), st.booleans())
def test_a_bracket_closes_around_the_root_in_few_trials(shape, root, sign, whole):
    """The root is a round number, on which a trial is never decided."""
    bracket, trials = Bracket(Q(0), Q(64), Q(1) if whole else Q(1, 1000), whole, 0.25), 0
    while probe := bracket.probe():
        excess = sign * SHAPES[shape](float(probe.point - root) - whole / 2)
        lower, upper = excess - probe.width / 2, excess + probe.width / 2
        bracket.add(probe, Trial(probe.point, None if lower <= 0 <= upper else excess > 0, excess, lower, upper))
        assert (trials := trials + 1) < 90
    left, right = bracket.ends
    assert bracket.closed and left.point <= root + whole / 2 <= right.point and left.verdict == (sign < 0)


@pytest.mark.parametrize(
    ("text", "name", "ends", "root"),
    [
        (QUANTILE, "T", (0, 20), 9),
        ("P>=0.5 [ F<=10 tank >= 6 ]", "fill", (0.1, 4), 1.2),
        ("E<=3.2 [ tank ] @ 10", "tank.capacity", (1, 9), 4),
    ],
)
def test_the_value_is_the_end_at_which_the_property_holds(folder, text, name, ends, root):
    [found] = hpngcheck.solve("net.xml", text, {name: ends}, precision=0.01)
    assert found.lower <= root <= found.upper <= found.lower + 0.01
    assert found.value == (found.lower if "<=3.2" in text else found.upper) and found.status == 0


def test_a_whole_parameter_ends_with_two_neighbours(folder):
    [tokens] = hpngcheck.solve("net.xml", "P>=0.9 [ G<=10 up >= 1 ]", {"up": (0, 9)})
    [count] = hpngcheck.solve("net.xml", "const int T; P>=0.45 [ F<=T up = 0 ]", {"T": (0, 9)})
    # Four uniform delays add up to less than one range with the chance 1/24, and three with 1/6.
    assert (tokens.lower, tokens.upper, count.lower, count.upper) == (3, 4, 4, 5)


def test_simulated_trials_share_one_confidence(folder):
    [found] = hpngcheck.solve("net.xml", QUANTILE, {"T": (0, 20)}, precision=0.5, engine="simulate", seed=1)
    assert found.lower <= 9 <= found.upper <= found.lower + 0.5
    assert (found.guarantee, found.confidence) == ("statistical", 0.99)


def test_a_sweep_is_one_command_and_one_curve(folder, command):
    words = "solve", "net.xml", "-p", QUANTILE, "--for", "T=0:40", "--set", "fail.b=10,20,30"
    status, output, _ = command(*words, "--json", "--report", "page.html")
    assert status == 0
    for result, root in zip(json.loads(output)["results"], (9, 18, 27), strict=True):
        assert result["lower"] <= root <= result["upper"] and result["probability"] is result["exact"] is None
    assert 'alt="The curve"' in (folder / "page.html").read_text("utf-8")


def test_equal_verdicts_at_both_ends_are_named(folder, command):
    status, _, errors = command("solve", "net.xml", "-p", QUANTILE, "--for", "T=0:4")
    assert status == 1 and "false at both T=0" in errors


def test_a_verdict_that_changes_often_is_warned_of(folder):
    text = "const T; P>=0.1 [ tank > 1 & tank < 4 & up = 1 | tank > 7 & up = 1 ] @ T"
    assert "more than once" in " ".join(hpngcheck.solve("net.xml", text, {"T": (0, 8)}).warnings)


@pytest.mark.parametrize(
    ("text", "sought", "cause"),
    [
        ("P=? [ up = 1 ]", {"fill": (1, 2)}, "needs a property with a threshold"),
        ("P>0.5 [ up = 1 ]", {"fil": (1, 2)}, "did you mean 'fill'"),
        ("P>0.5 [ up = 1 ]", {"fill": (2, 1)}, "below"),
    ],
)
def test_bad_questions(folder, text, sought, cause):
    with pytest.raises(InputError, match=cause):
        hpngcheck.solve("net.xml", text, sought)
