"""Sampling of open strata, against closed forms and against the exact search."""

import json
import math
from fractions import Fraction as Q
from functools import partial
from pathlib import Path

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import linalg, stats

import hpngcheck
from hpngcheck.budget import Budget
from hpngcheck.errors import HpngError
from hpngcheck.logic.formula import And, eventually
from hpngcheck.logic.measures import Probability
from hpngcheck.net.conventions import Conventions
from hpngcheck.report.document import document
from hpngcheck.simulation.statistics.batches import Source
from hpngcheck.verification import combination, handover
from hpngcheck.verification.allocation import Risks
from hpngcheck.verification.explorer import Explorer, reduced
from hpngcheck.verification.replicates import Design, Subject, replicate
from hpngcheck.verification.strata import Strata
from hpngcheck.verification.stratum import Stratum
from tests.nets import Builder, atom, estimate, queries


@settings(max_examples=25)
@given(st.sampled_from([1, 2]).flatmap(lambda depth: queries(depth=depth)), st.integers(1, 12), st.booleans())
def test_strata_and_cells_add_up_to_the_exact_probability(query, steps, hurried):
    net, formula, time = query
    try:
        truth = estimate(net, formula, time, one_shot=True).exact
    except HpngError:
        return
    net, conventions = reduced(net, Probability(formula)), Conventions(one_shot=True)
    checker = Explorer(conventions).checker(net, Probability(formula), Q(time), reduce=True)
    branches, laws = checker.roots(), checker.diagram.laws(net)
    for _ in range(steps):
        if (branch := next((b for b in branches if b.verdict is None), None)) is not None:
            branches = [b for b in branches if b is not branch] + checker.expand(branch)
    # Decided branches are sampled too, which tests that their runs really enter them.
    strata = [Stratum(branch, laws, checker, 8 * (branch.verdict is None)) for branch in branches]
    source = Source(partial(Subject, net, checker.schedule, conventions, laws))
    design = Design(strata, [16] * len(strata), [hurried] * len(strata))
    sums = replicate(source, design, 8, np.random.SeedSequence(1), Budget())
    assert not any(sums.means[i].any() for i, branch in enumerate(branches) if branch.verdict is False)
    assert all(sums.heaviest[i] <= 1.000001 * (1 + hurried) * stratum.ceiling for i, stratum in enumerate(strata))
    doubt = math.sqrt(sums.squares.sum() / 128) + max(stratum.ceiling for stratum in strata) / 64
    assert sums.means.sum(axis=0).mean() == pytest.approx(float(truth), abs=4 * doubt)


def arrivals(law):
    return Builder().tokens(n=0).fire("arrive", law, None, "n").net


def pumps(count, rate):
    b = Builder().tokens(down=0)
    for i in range(count):
        b.tokens(**{f"up{i}": 1, f"out{i}": 0}).fire(f"fail{i}", f"weibull(1,{1 / rate})", f"up{i}", f"out{i}")
        b.fire(f"fix{i}", "weibull(1,1)", f"out{i}", f"up{i}")
    return b.net


def all_down(count, rate, time):
    chain = np.zeros((count + 1, count + 1))
    for k in range(count):
        chain[k, k + 1], chain[k, k] = (count - k) * rate, -(count - k) * rate - k
        chain[k, max(k - 1, 0)] += k
    return linalg.expm(chain * time)[0, count]


MANY = arrivals("gamma(1.5,1)"), "F<=20 n >= 12", stats.gamma.cdf(20, 18)


def test_a_vast_tree_is_sampled_within_its_explored_bounds(at_once):
    net, formula, truth = MANY
    results = hpngcheck.verify(net, formula, tolerance=5e-3)
    [found], [fields] = results, json.loads(document(results))["results"]
    assert (found.guarantee, found.confidence, found.limit) == ("statistical", 0.999, None)
    assert fields["explored_lower"] <= found.lower <= truth <= found.upper <= fields["explored_upper"]
    assert found.upper - found.lower <= 5e-3


def test_the_seed_alone_decides_the_answer(at_once):
    one, same, shared, other = (
        hpngcheck.verify(*MANY[:2], tolerance=2e-2, **options)[0] for options in ({}, {}, {"workers": 2}, {"seed": 1})
    )
    assert one.bounds == same.bounds == shared.bounds != other.bounds


def test_a_nested_formula_is_sampled(at_once):
    """The second arrival comes more than 2 after the first."""
    [found] = hpngcheck.verify(arrivals("weibull(1,1)"), "F<=30 (n = 1 & G<=2 n = 1)", tolerance=1e-2)
    assert found.guarantee == "statistical"
    assert found.lower <= math.exp(-2) <= found.upper


def test_a_rare_event_needs_no_importance(at_once):
    [found] = hpngcheck.verify(pumps(2, 1e-4), "F<=5 out0 + out1 = 2", relative_tolerance=0.3)
    assert found.lower <= all_down(2, 1e-4, 5) <= found.upper <= found.lower + 0.3 * found.probability


def test_strata_without_a_hit_keep_an_upper_bound(at_once, monkeypatch):
    monkeypatch.setattr(combination, "PATIENCE", 0.01)
    monkeypatch.setattr(Strata, "plan", lambda *_: 0.0)
    [found] = hpngcheck.verify(arrivals("gamma(1.5,1)"), "F<=5 n >= 14")
    assert found.lower <= stats.gamma.cdf(5, 21) <= found.upper


def test_without_a_tolerance_it_stops_and_says_what_is_met(at_once, monkeypatch):
    monkeypatch.setattr(combination, "PATIENCE", 0.2)
    results = hpngcheck.verify(*MANY[:2])
    assert (results.exit_status, results[0].guarantee) == (3, "statistical")
    met = float(results.warnings[0].split("--tolerance ")[1].split(";")[0])
    assert 0.9 * met <= results[0].upper - results[0].lower <= met
    assert "one more digit takes about" in results.warnings[0]


def test_a_threshold_ends_the_sampling(at_once):
    [found] = hpngcheck.verify(MANY[0], f"P>0.5 [ {MANY[1]} ]")
    assert (found.verdict, found.limit, found.guarantee) == (True, None, "statistical")


def test_no_sampling_keeps_to_the_search(at_once):
    [found] = hpngcheck.verify(*MANY[:2], no_sampling=True, time_limit=0.5)
    assert (found.guarantee, found.explored_lower) == ("numerical", None)
    assert found.lower <= MANY[2] <= found.upper


WATER = Path(__file__).resolve().parents[2] / "models" / "water.xml"


def test_a_likely_event_stops_at_its_relative_tolerance():
    """A plain simulation in C gives 0.9536 for this week."""
    [found] = hpngcheck.verify(WATER, "G<=168 tower > 0", relative_tolerance=0.1, no_sampling=True, time_limit=60)
    assert found.limit is None and found.lower < 0.9536 < found.upper and found.upper - found.lower > 0.01


def test_a_threshold_inside_a_loose_tolerance_is_decided_by_samples():
    [found] = hpngcheck.verify(WATER, "P>=0.94 [ G<=168 tower > 0 ]", tolerance=0.2)
    assert found.verdict and found.lower < 0.9536 < found.upper


def test_a_relative_tolerance_narrows_the_search():
    [found] = hpngcheck.verify(arrivals("exp(1)"), "F<=0.1 n >= 7", relative_tolerance=0.01)
    assert found.guarantee == "numerical"
    assert found.lower <= stats.gamma.cdf(0.1, 7) <= found.upper <= 1.01 * found.lower


@pytest.mark.parametrize(("net", "vast"), [(pumps(3, 1), True), (pumps(1, 1), False)])
def test_only_a_vast_tree_is_given_up(net, vast):
    down = And(tuple(atom(place.id, "=", 1) for place in net.places if place.id.startswith("out")))
    checker = Explorer(Conventions()).checker(net, Probability(eventually(0, 20, down)), Q(0), reduce=False)
    decider = handover.Handover(lambda: checker, None, Budget())
    assert [decider.is_due(effort, 0.9, 1e-6) for effort in (1, 20)] == [False, vast]


def test_the_risk_is_shared_between_the_two_ends():
    risks = Risks(0.003)
    assert 2 * stats.t.sf(risks.student(32), 31) + math.exp(-risks.unseen) == pytest.approx(0.003)
