"""Sampling for expected values, comparisons and conditions, against closed forms and against the exact search."""

import math
from fractions import Fraction as Q
from functools import partial

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import stats

import hpngcheck
from hpngcheck.budget import Budget
from hpngcheck.errors import InputError
from hpngcheck.logic.measures import Expected
from hpngcheck.logic.quantities import Count, Quantity
from hpngcheck.net.conventions import Conventions
from hpngcheck.simulation.statistics.batches import Source
from hpngcheck.verification import combination, handover, strata, stratified
from hpngcheck.verification.allocation import Risks
from hpngcheck.verification.explorer import Explorer, reduced
from hpngcheck.verification.replicates import Design, Subject, replicate
from hpngcheck.verification.stakes import Origin
from hpngcheck.verification.stratum import Stratum
from tests.nets import Builder, nets
from tests.verification.test_expected import exact, pump, terms
from tests.verification.test_sampling import arrivals, pumps

pytestmark = pytest.mark.usefixtures("at_once")


@pytest.fixture(autouse=True)
def small_stages(monkeypatch):
    monkeypatch.setattr(strata, "_PILOT_POINTS", 512)
    monkeypatch.setattr(stratified, "_FIRST_STAGE", 0.02)
    monkeypatch.setattr(combination, "_GLANCE", 0.02)


def holds(found, truth, width):
    assert (found.guarantee, found.limit) == ("statistical", None)
    assert found.explored_lower <= found.lower <= truth <= found.upper <= found.explored_upper
    assert 0 < found.upper - found.lower <= width


@settings(max_examples=15)
@given(st.data(), nets(), st.integers(0, 8), st.integers(-2, 2))
def test_strata_add_up_to_the_exact_value_from_any_base(data, net, steps, base):
    measure = Expected(Quantity(((data.draw(terms(net)), Q(data.draw(st.sampled_from([-2, 1])))),)))
    truth, net, conventions = exact(net, measure), reduced(net, measure), Conventions(one_shot=True)
    checker = Explorer(conventions).checker(net, measure, Q(0), reduce=True)
    branches, laws = checker.roots(), checker.diagram.laws(net)
    for _ in range(steps):
        children = checker.expand(branches[0])
        branches = branches[1:] + (children if all(child.verdict is None for child in children) else branches[:1])
    parts = [Stratum(branch, laws, checker, 8, Origin(Q(base))) for branch in branches]
    source = Source(partial(Subject, net, checker.schedule, conventions, laws))
    sums = replicate(
        source, Design(parts, [16] * len(parts), [False] * len(parts)), 8, np.random.SeedSequence(1), Budget()
    )
    most = [max(part.most(sums.farthest.max())) for part in parts]
    assert (sums.heaviest <= 1.000001 * np.array(most) + 1e-12).all()
    doubt = math.sqrt(sums.squares.sum() / 128) + max(most) / 64
    assert base + sums.means.sum(axis=0).mean() == pytest.approx(float(truth), abs=4 * doubt)


def test_a_count_gets_its_upper_bound_from_samples_with_any_number_of_workers():
    ask = partial(hpngcheck.verify, arrivals("weibull(1,1)"), "E=? [ count[0,9](arrive) ]", tolerance=0.1)
    [found], [shared] = ask(), ask(workers=2)
    holds(found, 9, 0.1)
    assert (found.explored_upper, found.bounds) == (math.inf, shared.bounds)


def test_a_value_of_either_sign_meets_a_relative_tolerance():
    downtime = (5 + math.expm1(-5.5) / 1.1) / 11
    text = "E=? [ 1 - 10*duration[0,5](out0 = 1) ]"
    [found] = hpngcheck.verify(pumps(1, 0.1), text, relative_tolerance=0.05)
    holds(found, 1 - 10 * downtime, 0.05 * abs(found.value))


def test_a_comparison_is_sampled():
    [found] = hpngcheck.verify(arrivals("gamma(1.5,1)"), "count[0,20](arrive) >= 12", tolerance=0.02)
    holds(found, stats.gamma.cdf(20, 18), 0.02)


def test_an_integral_in_a_comparison_is_sampled():
    """The area T*(10 - T/2) passes 20 at a root of that parabola."""
    ask = partial(hpngcheck.verify, pump("uniform(0,8)").net, "integral[0,10](x) > 20", tolerance=1e-2)
    [found], [unsampled], truth = ask(), ask(no_sampling=True), (math.sqrt(60) - 2) / 8
    holds(found, truth, 1e-2)
    assert unsampled.guarantee == "numerical" and unsampled.lower <= truth <= unsampled.upper


@pytest.mark.parametrize(("term", "truth"), [("count[0,5](arrive)", 1.25e-9), ("duration[0,5](n >= 1)", 8.49e-10)])
def test_a_value_that_no_run_has_shown_keeps_an_upper_bound(term, truth):
    """Two conflicts, each won once in 1e5 times, stand before the arrivals."""
    b = Builder().tokens(a=1, b=0, c=0, on=0, n=0).fire("start", "weibull(1,1)", "a", "b")
    b.fire("slip", None, "b", "c").fire("hold", None, "b", "a", weight=10**5)
    b.fire("fall", None, "c", "on").fire("catch", None, "c", "a", weight=10**5)
    b.fire("arrive", "weibull(1,1)", None, "n").guard("on", "arrive")
    [found] = hpngcheck.verify(b.net, f"E=? [ {term} ]", tolerance=1e-2)
    assert found.lower < truth and 1e-8 < found.upper <= 1e-2


def test_a_rare_burst_of_firings_is_allowed_for():
    """One run in a million has a storm, with up to 500 firings. Few runs would do, were each to add at most a few."""
    b = Builder().tokens(calm=1, wild=0, n=0).fire("storm", "weibull(1,1e6)", "calm", "wild")
    b.fire("surge", "weibull(1,0.002)", None, "n").guard("wild", "surge")
    measure = Expected(Quantity(((Count(Q(0), Q(1), ("surge",)), Q(1)),)))
    checker = Explorer(Conventions()).checker(b.net, measure, Q(0), reduce=True)
    source = Source(partial(Subject, b.net, checker.schedule, Conventions(), checker.diagram.laws(b.net)))
    origin = strata.Strata(checker, source, 0, Risks(0.001), Budget()).origin
    assert origin.stake(checker, checker.roots()[0]).reach(0.0)[1] > 500


@pytest.mark.parametrize(
    ("text", "truth"),
    [("E=? [ count[1,5](arrive)", 4), ("P=? [ count[1,5](arrive) >= 3", stats.poisson.sf(2, 4))],
)
def test_a_quotient_of_samples_meets_the_tolerance(text, truth, monkeypatch):
    """What follows an unlikely start of a Poisson process is independent of it."""
    monkeypatch.setattr(handover.Handover, "vast", True)
    [found] = hpngcheck.verify(arrivals("weibull(1,1)"), f"{text} given F<=0.001 n >= 1 ]", tolerance=truth / 20)
    holds(found, truth, truth / 20)


def test_a_condition_that_cannot_happen_in_a_vast_tree_is_an_error():
    with pytest.raises(InputError, match="has probability 0"):
        hpngcheck.verify(pumps(3, 1), "E=? [ count[0,20](fail0) given F<=20 out0 = 2 ]")
