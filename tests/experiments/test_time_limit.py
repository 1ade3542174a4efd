"""Sharing a time limit, on a clock that only the engine moves."""

import math
import time
from fractions import Fraction

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from hpngcheck.budget import Budget
from hpngcheck.estimate import Estimate, Sample
from hpngcheck.experiments import parallel
from hpngcheck.experiments.answering import Sheet
from hpngcheck.experiments.queries import plan, sources
from hpngcheck.experiments.time_limit import Account
from hpngcheck.net.model import ContinuousPlace, Net
from hpngcheck.options.engines import VerifyOptions
from hpngcheck.workers import Pool

NET = Net((ContinuousPlace("tank"),), (), ())


class Slow:
    """The question at time i takes costs[i] seconds. It has bounds after `start` seconds, which then narrow."""

    def __init__(self, costs, start=0.0, interrupt_at=math.inf):
        self.costs, self.start, self.interrupt_at = costs, start, interrupt_at
        self.now, self.spent = 0.0, [0.0] * len(costs)

    def answer(self, question, budget, progress=None):
        cost = self.costs[index := int(question.time)]
        taken = min(cost, budget.seconds_left() + 1e-9)
        self.now, self.spent[index] = self.now + taken, self.spent[index] + taken
        if self.now >= self.interrupt_at:
            self.whole.interrupt()
        if taken == cost:
            return Estimate(0.5, 0.5, 0.5, "exact", Fraction(1, 2))
        assert budget.spent()
        radius = 0.5 if taken < self.start else 0.4 / math.sqrt(1 + taken)
        return Estimate(0.5, 0.5 - radius, 0.5 + radius, "statistical", limit=budget.reason, sample=Sample(1, 1, 0.9))

    def sweep(self, seconds, own=None):
        queries = plan(NET, sources("tank > 1"), range(len(self.costs)), {}, VerifyOptions())
        with pytest.MonkeyPatch.context() as patch:
            patch.setattr(time, "monotonic", lambda: self.now)
            self.whole = Budget(seconds)
            sheet = Sheet(len(queries), self.whole, lambda done, total: None, engine=self)
            sheet.fill((queries, own and Account(own)))
        assert not sheet.errors
        return sheet.results(queries)


@pytest.mark.parametrize("limits", [(100, None), (None, 100), (1000, 100), (100, 1000)])
def test_hard_points_share_what_the_easy_ones_leave(limits):
    engine = Slow([math.inf, 1, 1, math.inf, 1, 1, 1, 1, 1, 1])
    results = engine.sweep(*limits)
    assert [result.limit for result in results] == ["time limit" if cost > 1 else None for cost in engine.costs]
    assert engine.now == pytest.approx(100)
    assert all(results[i].upper - results[i].lower < 0.8 / math.sqrt(27) for i in (0, 3))


@settings(derandomize=True, max_examples=30, deadline=None)
@given(st.lists(st.integers(1, 50), min_size=1, max_size=8))
def test_rising_costs_lose_no_time(costs):
    engine = Slow(sorted(costs))
    assert engine.sweep(sum(costs) + 0.01).exit_status == 0 and engine.spent == sorted(costs)


def test_a_point_that_needs_most_of_the_time_gets_it():
    assert Slow([80] + [1] * 9).sweep(100).exit_status == 0


def test_shares_grow_until_they_give_bounds():
    results = Slow([1] * 100, start=1).sweep(20)
    assert sum(result.exact is not None for result in results) >= 15


def test_an_interrupt_ends_all_and_keeps_the_narrower_bounds():
    engine = Slow([math.inf, 1, 1, 1], interrupt_at=26)
    results = engine.sweep(100)
    assert [result.limit for result in results] == ["time limit", "interrupted", "interrupted", None]
    assert engine.now == pytest.approx(26) and results[0].lower > 0.4


def test_a_worker_shares_its_time_among_all_chunks(monkeypatch):
    engine, attempts, options = Slow([math.inf] * 6), {}, VerifyOptions()
    jobs = plan(NET, sources("tank > 1"), range(6), {}, options)
    monkeypatch.setattr(parallel.Engines, "of", lambda *_: engine)
    with pytest.MonkeyPatch.context() as patch:
        for clock in "time", "monotonic":
            patch.setattr(time, clock, lambda: engine.now)
        parallel.ask_workers(jobs, Pool(1), Budget(60), 60, attempts.__setitem__, lambda *_: None)
    assert engine.spent == pytest.approx([9] * 6)
    assert [(attempt.cut, attempt.outcome.limit) for attempt in attempts.values()] == [(True, "time limit")] * 6
