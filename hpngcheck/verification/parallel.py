"""Splits a long search among workers, and adds up their tallies."""

import math
import time as clock
from collections.abc import Callable
from fractions import Fraction
from functools import partial
from typing import NamedTuple

from hpngcheck.budget import Budget
from hpngcheck.integration.bounds import NO_MASS, Bounds
from hpngcheck.logic.measures import Payoff
from hpngcheck.net.conventions import Conventions
from hpngcheck.net.model import Net
from hpngcheck.options.engines import VerifyOptions
from hpngcheck.verification.explorer import Explorer
from hpngcheck.verification.search import Search
from hpngcheck.verification.subtree import Partition, Subtree
from hpngcheck.verification.tally import Exploration, Tally, Watch
from hpngcheck.workers import ALONE_SECONDS, Pool, TaskBudget

_UNKNOWN = Tally(NO_MASS, NO_MASS, Bounds(0.0, 0.0, 1.0), False, None, None)


def explore_in_parallel(
    explorer: Explorer,
    options: VerifyOptions,
    held: Callable[[], bool],
    net: Net,
    payoff: Payoff,
    time: Fraction,
    budget: Budget,
    watch: Watch,
) -> Exploration:
    """While it is `held`, the search stays in this process."""
    start, attempt = partial(explorer.explore, net, payoff, time), _Attempt(budget, held)
    first = start(attempt, watch)
    if not isinstance(first, Search):
        return first
    attempt.due = clock.monotonic() + ALONE_SECONDS
    job = _Job(net, payoff, time, options.conventions, options.audit, explorer.may_sample)
    pool = partial(Pool, options.workers, scheduler=options.scheduler)
    return _ParallelSearch(first, attempt, job, pool, budget, watch, partial(start, budget, watch))


class _Attempt(Budget):
    def __init__(self, whole: Budget, held: Callable[[], bool]) -> None:
        super().__init__(within=whole)
        self.due, self._held = math.inf, held

    def spent(self) -> bool:
        if self.reason is None and clock.monotonic() >= self.due and not self._held():
            self.reason = "shared out"
        return super().spent()


class _Job(NamedTuple):
    net: Net
    payoff: Payoff
    time: Fraction
    conventions: Conventions
    audit: bool
    may_sample: bool


class _Report(NamedTuple):
    tally: Tally
    fingerprints: tuple[int, ...]
    costly: bool


class _ParallelSearch:
    """Works alone until the `attempt` is spent. Workers keep nothing, so each round repeats the calls so far."""

    def __init__(
        self,
        first: Search,
        attempt: Budget,
        job: _Job,
        pool: Callable[[], Pool],
        budget: Budget,
        watch: Watch,
        afresh: Callable[[], Exploration],
    ) -> None:
        self._own: Exploration | None = first
        self._attempt, self._job, self._pool = attempt, job, pool
        self._budget, self._watch, self._afresh = budget, watch, afresh
        self._calls: list[float | None] = []
        """Tolerances, and None for `ration`."""
        self._partition: Partition | None = None
        self._best, self._first, self._start = _UNKNOWN, first, clock.monotonic()

    @property
    def effort(self) -> float:
        """Workers are not in step, so once they have the search the clock must do."""
        return (
            self._first.effort if self._partition is None else max(self._first.effort, clock.monotonic() - self._start)
        )

    def run(self, tolerance: float) -> None:
        self._calls.append(tolerance)
        if self._own is not None:
            self._own.run(tolerance)
            if self._partition or self._attempt.reason is None or self._budget.spent():
                return
        with self._pool() as pool:
            if isinstance(self._own, Search):
                self._best, self._partition, self._own = self._own.tally(), Partition.after(self._own, pool.size), None
            agreed = self._gather(pool)
        if not agreed:
            self._own = self._afresh()
            _repeat(self._calls, self._own, 1)

    def _gather(self, pool: Pool) -> bool:
        """False if the workers grew different trees."""
        partition = self._partition
        assert partition
        reports = [_Report(_UNKNOWN, (), False)] * partition.parts
        agreed, tolerance = True, min(filter(None, self._calls))

        def receive(index: int, report: _Report) -> bool:
            nonlocal agreed
            if any(a != b for other in reports for a, b in zip(other.fingerprints, report.fingerprints)):
                agreed = False
                return True
            reports[index] = report
            total = Tally.total(report.tally for report in reports)
            total.check()
            if total.exact is not None or total.bounds.width <= self._best.bounds.width:
                self._best = total
            content = self._watch(self._best.bounds, any(report.costly for report in reports))
            all_reported = all(report.tally is not _UNKNOWN for report in reports)
            inexact = all_reported and total.exact_satisfying is None and total.exact_violating is None
            return content or inexact and total.bounds.width <= tolerance / 2

        tasks = [partial(_work, self._job, partition, i, self._calls) for i in range(partition.parts)]
        pool.gather(tasks, self._budget, receive)
        return agreed

    def ration(self) -> None:
        self._calls.append(None)
        if self._own is not None:
            self._own.ration()

    def tally(self) -> Tally:
        return self._best if self._own is None else self._own.tally()


def _repeat(calls: list[float | None], exploration: Exploration, parts: int) -> None:
    for tolerance in calls:
        if tolerance is None:
            exploration.ration()
        else:
            exploration.run(tolerance / parts)


def _work(job: _Job, partition: Partition, index: int, calls: list[float | None], budget: TaskBudget) -> _Report:
    was_costly = False

    def report() -> _Report:
        return _Report(Tally(*subtree.tally()), subtree.fingerprints, was_costly)

    def watch(_: Bounds, costly: bool) -> bool:
        nonlocal was_costly
        was_costly = costly
        budget.post_at_times(report)
        return False

    whole = Explorer(job.conventions, job.audit, may_sample=job.may_sample).explore(
        job.net, job.payoff, job.time, budget, watch
    )
    assert isinstance(whole, Search)
    subtree = Subtree(whole, partition, index)
    _repeat(calls, subtree, partition.parts)
    return report()
