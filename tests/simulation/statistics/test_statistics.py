"""Intervals against scipy, and the coverage of the stopping rules on coins of known bias."""

import math
from fractions import Fraction
from functools import partial

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import stats

from hpngcheck.budget import Budget
from hpngcheck.estimate import Goal, Sample
from hpngcheck.simulation import simulator
from hpngcheck.simulation.statistics.estimation import mean_of
from hpngcheck.simulation.statistics.intervals import clopper_pearson, confidence_sequence
from hpngcheck.simulation.statistics.means import Moments
from hpngcheck.workers import Pool


class Coin:
    batch_size = 4096

    def __init__(self, chance):
        self.chance = chance

    def batch(self, seed, size, budget):
        return Moments(size, np.random.default_rng(seed).binomial(size, self.chance) / size)


def tossed(chance, goal, seed=1, confidence=0.99, budget=None, progress=None, runs=None, insist=False, kept=1):
    sample, coin = Sample(runs, seed, confidence), partial(Coin, chance)
    with Pool(1) as pool:
        return mean_of(coin, sample, goal, insist, pool, budget or Budget(), progress, kept)


@settings(max_examples=40)
@given(st.integers(0, 9), st.integers(1, 9), st.floats(0, 1), st.sampled_from([0.9, 0.01, 1e-6]))
def test_clopper_pearson_is_a_pair_of_beta_quantiles(digits, lead, share, risk):
    runs = lead * 10**digits
    for k in {0, 1, round(share * runs), runs - 1, runs}:
        lower, _, upper = clopper_pearson(k, runs, risk)
        if runs < 10**7:
            assert lower == pytest.approx(stats.beta.ppf(risk / 2, k, runs - k + 1) if k else 0, rel=1e-7)
            assert upper == pytest.approx(stats.beta.isf(risk / 2, k + 1, runs - k) if k < runs else 1, rel=1e-7)
        elif 1000 < k < runs - 1000:
            assert stats.binom.sf(k - 1, runs, lower) == pytest.approx(risk / 2, rel=1e-4)
            assert stats.binom.cdf(k, runs, upper) == pytest.approx(risk / 2, rel=1e-4)


def test_no_success_gives_the_closed_form():
    assert clopper_pearson(0, 1000, 0.01) == pytest.approx((0, 0, 1 - 0.005**0.001))
    assert confidence_sequence(1000, 1000, 0.01) == pytest.approx(((0.01 / 1001) ** 0.001, 1, 1))


@pytest.mark.parametrize("chance", [0.02, 0.5])
def test_the_sequence_covers_at_all_counts_at_once(chance):
    """Exactly: follows the mass of the paths that no interval has missed yet."""
    alive = np.ones(1)
    for runs in range(1, 70):
        alive = np.convolve(alive, [1 - chance, chance])
        intervals = (confidence_sequence(k, runs, 0.2) for k in range(runs + 1))
        alive *= [interval.lower <= chance <= interval.upper for interval in intervals]
    assert 0.8 <= alive.sum() < 0.999


@pytest.mark.parametrize("chance", [0.004, 0.1, 0.5])
def test_a_tolerance_is_met_with_the_stated_coverage(chance):
    estimates = [tossed(chance, Goal(0.01), seed, confidence=0.8) for seed in range(200)]
    assert all(max(e.upper - e.value, e.value - e.lower) <= 0.01 and not e.limit for e in estimates)
    assert 0.8 <= np.mean([e.lower <= chance <= e.upper for e in estimates]) < 0.97


@pytest.mark.parametrize("chance", [0.1, 0.5])
def test_a_tolerance_takes_little_more_than_the_normal_count(chance):
    assert 1 < tossed(chance, Goal(1e-3)).sample.runs / (2.576**2 * chance * (1 - chance) / 1e-6) < 1.2


def test_a_threshold_at_the_chance_is_rarely_decided():
    estimates = [tossed(0.3, Goal(0.03, Fraction(3, 10), True), seed, confidence=0.9) for seed in range(100)]
    assert np.mean([e.lower <= 0.3 <= e.upper for e in estimates]) >= 0.9


def test_a_clear_threshold_stops_early_unless_a_tolerance_is_asked_for():
    goal = Goal(1e-3, Fraction(1, 2), True)
    quick, precise = tossed(0.9, goal), tossed(0.9, goal, insist=True)
    assert quick.lower > 0.5 and quick.sample.runs < 200
    assert precise.upper - precise.lower <= 2e-3


def test_a_rare_threshold_is_decided_below_the_tolerance():
    assert tossed(1e-5, Goal(1e-3, Fraction(1, 10_000), True)).upper < 1e-4


def test_runs_beside_a_tolerance_are_a_limit():
    estimate = tossed(0.5, Goal(1e-3), runs=5000, insist=True)
    assert (estimate.limit, estimate.sample.runs) == ("run limit", 5000)


def test_an_interrupt_gives_the_bounds_so_far():
    budget = Budget()
    estimate = tossed(
        0.3, Goal(1e-9), budget=budget, progress=lambda low, high: high - low < 0.1 and budget.interrupt()
    )
    assert estimate.limit == "interrupted"
    assert 0.2 < estimate.lower < 0.3 < estimate.upper < 0.4


def test_dropped_mass_scales_the_interval():
    estimate = tossed(1, Goal(1), runs=100, kept=Fraction(1, 4))
    assert (estimate.lower, estimate.upper) == pytest.approx((math.pow(0.005, 0.01) / 4, 1 / 4))


def test_workers_leave_the_answer_as_it_is(monkeypatch):
    import hpngcheck

    arguments = "models/reservoir.xml", ["P=? [ p1 >= 1 ] @ 5"]
    monkeypatch.chdir(hpngcheck.__path__[0] + "/..")
    (alone,) = hpngcheck.simulate(*arguments, seed=5, tolerance=0.004)
    monkeypatch.setattr(simulator, "Pool", partial(Pool, alone=0))
    assert hpngcheck.simulate(*arguments, seed=5, tolerance=0.004, workers=2)[0] == alone
