from fractions import Fraction as Q
from math import exp

from hypothesis import given
from hypothesis import strategies as st

from hpngcheck.integration.bounds import Bounds
from hpngcheck.integration.hazard import greatest_rate, mean_wait, mismatch
from hpngcheck.laws.notation import parse_law

shapes, ages = st.sampled_from([0.5, 1, 1.5, 3]), st.integers(0, 8)


def survival(shape, age, span):
    return exp((age / 40) ** shape - ((age + span) / 40) ** shape)


@given(shapes, ages, st.lists(ages, min_size=3, max_size=3).map(sorted), st.lists(ages, min_size=2, max_size=2))
def test_other_ages_keep_what_is_promised_of_firing_in_a_window_and_of_its_complement(shape, own, others, window):
    youngest, other, oldest = others
    apart = mismatch([(parse_law(f"weibull({shape},40)"), Q(own), (Q(youngest), Q(oldest)))], Q(8))
    known, true = (survival(shape, age, min(window)) - survival(shape, age, max(window)) for age in (own, other))
    for chance, wanted in ((known, true), (1 - known, 1 - true)):
        kept, lost = apart.kept(Bounds(chance, chance, chance)), apart.loss(Bounds(chance, chance, chance))
        assert kept.upper <= wanted + 1e-15
        assert abs(kept.value + lost.value - chance) < 1e-15


@given(shapes, ages, ages)
def test_the_greatest_rate_is_above_every_earlier_one(shape, age, more):
    rate = shape / 40 * ((age + 1) / 40) ** (shape - 1)
    assert rate <= greatest_rate(parse_law(f"weibull({shape},40)"), Q(age + 1 + more))


@given(st.lists(ages, min_size=3, max_size=3).map(sorted), st.integers(1, 20))
def test_the_mean_wait_for_a_uniform_delay_is_bounded(three, span):
    youngest, age, oldest = three
    left = 10 - age
    wait = min(span, left)
    assert wait - wait**2 / (2 * left) <= mean_wait(parse_law("uniform(0,10)"), Q(youngest), Q(oldest), Q(span))
