from fractions import Fraction

import pytest
from hypothesis import given
from hypothesis import strategies as st

import hpngcheck
from hpngcheck.estimate import Estimate
from hpngcheck.experiments.expectations import agrees


def test_the_most_specific_line_in_force_counts(folder):
    lines = [
        "RESULT: 0.1",
        "RESULT (t=2): 4/5",
        "RESULT (t=2, fail=uniform(0, 4)): 0.5 // half",
        "RESULT (time=3): 0.7",
    ]
    text = "const t = 2;\n" + "".join(f"// {line}\n" for line in lines) + "up = 1 @ t"
    assert hpngcheck.verify("net.xml", text)[0].expected == Fraction(4, 5)
    results = hpngcheck.verify("net.xml", text, set={"fail.b": [10, 4], "t": [2, 3, 9]})
    assert [float(result.expected) for result in results] == [0.8, 0.7, 0.1, 0.5, 0.7, 0.1]
    assert [result.passed for result in results] == [True] * 4 + [False] * 2


@pytest.mark.parametrize(("expected", "status"), [("false", 0), ("true", 1), ("0.5", 1)])
def test_only_an_expected_violation_is_well(folder, expected, status):
    assert hpngcheck.verify("net.xml", f"// RESULT: {expected}\nP>0.6 [ up = 1 ] @ 5").exit_status == status


@pytest.mark.parametrize("line", ["RESULT: much", "RESULT: 2", "RESULT (k=1): 1", "RESULT (up): 1", "RESULT: 1 2"])
def test_a_faulty_line_is_named(folder, line):
    with pytest.raises(hpngcheck.InputError, match="<property>:2: "):
        hpngcheck.verify("net.xml", f"\n// {line}\nup = 1")


@given(st.lists(st.floats(0, 1), min_size=3, max_size=3), st.fractions(0, 1), st.fractions(0, 1))
def test_an_unfinished_estimate_is_judged_as_any_truth_within_its_bounds(points, value, within):
    lower, truth, upper = sorted(points)
    estimate = Estimate(lower, lower, upper, "numerical", limit="time limit")
    assert agrees(estimate, value, within) in (None, abs(Fraction(truth) - value) <= within)
