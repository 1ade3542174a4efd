"""Run i is the same evolution whatever is asked of it, and its draws have their laws."""

from fractions import Fraction as Q
from itertools import islice

import numpy as np
import pytest
from scipy import stats

import hpngcheck
from hpngcheck.budget import Budget
from hpngcheck.logic.formula import eventually
from hpngcheck.logic.windows import Schedule
from hpngcheck.net.conventions import Conventions
from hpngcheck.net.numbering import Structure
from hpngcheck.simulation.dynamics import dynamics_of
from hpngcheck.simulation.hybrid.streams import CONFLICT, Streams, _mixed
from hpngcheck.simulation.runner import Runner
from tests.nets import Builder, atom

SEED = np.random.SeedSequence(1)


def arrivals(law):
    return Builder().tokens(n=0).fire("come", law, None, "n").net


def test_the_generator_is_splitmix():
    """Its first outputs from the seed 0."""
    known = [0xE220A8397B1DCDAF >> 2, 0x6E789E6AA1B965F4 >> 2, 0x06C45D188009454F >> 2]
    assert [_mixed(n) for n in (1, 2, 3)] == _mixed(np.arange(1, 4)).tolist() == known


@pytest.mark.parametrize(
    ("law", "reference"),
    [
        ("uniform(-1,3)", stats.uniform(0, 3)),
        ("exp(4)", stats.expon(0, 0.25)),
        ("weibull(1.5,30)", stats.weibull_min(1.5, 0, 30)),
        ("gamma(2,4)", stats.gamma(2, 0, 0.25)),
    ],
)
def test_draws_have_their_law_and_are_uncorrelated(law, reference):
    streams = Streams(Structure(arrivals(law)), SEED, 10_000)
    delays, choices = (np.hstack([streams.tier(source, tier) for tier in range(7)]) for source in (0, CONFLICT))
    assert list(islice(streams.of_run(9999)[0], 12)) == delays[9999].tolist()
    uniforms = np.hstack([reference.cdf(delays), choices])
    assert len(np.unique(uniforms)) == uniforms.size
    assert stats.kstest(uniforms.ravel(), "uniform").pvalue > 1e-3
    correlations = np.corrcoef(np.hstack([uniforms[1:], uniforms[:-1]]).T)
    assert np.abs(correlations - np.eye(48)).max() < 0.05


@pytest.mark.parametrize("law", ["uniform(0,2)", "exp(1)", "weibull(2,1.1)", "gamma(2,2)"])
@pytest.mark.parametrize("nested", [False, True])
def test_each_run_is_the_same_at_every_check_time_and_for_every_formula(law, nested):
    """So many have come if the sum of so many draws has passed."""
    net = arrivals(law)
    streams = Streams(Structure(net), SEED, 30)
    sums = np.hstack([streams.tier(0, tier) for tier in range(10)]).cumsum(axis=1)
    for count, time in (2, 1), (2, 3), (20, 19), (20, 21), (25, 24):
        formula = eventually(0, 1, atom("n", ">=", count))
        schedule = Schedule(eventually(0, 0, formula) if nested else formula, Q(time - 1), None)
        assert bool(schedule.nested) == nested
        verdicts = Runner(dynamics_of(net, Conventions()), schedule, nested).values(SEED, 30, Budget()) > 0
        assert verdicts.tolist() == (sums[:, count - 1] <= time).tolist()


@pytest.mark.parametrize("formula", ["n >= 10", "F<=1 G<=1 n >= 10"])
def test_a_monotone_event_has_a_monotone_curve_without_a_seed(formula):
    results = hpngcheck.simulate(arrivals("exp(1)"), formula, at="8:0.25:10", runs=100)
    values = [result.probability for result in results]
    assert values == sorted(values) and values[0] < values[-1]
