"""The road: query -> Question -> Engine.answer -> Estimate -> Result."""

import os
import time
from collections.abc import Callable, Sequence
from dataclasses import replace

from hpngcheck.budget import Budget, Progress
from hpngcheck.errors import HpngError
from hpngcheck.experiments.engines import Engines, Outcome, ask
from hpngcheck.experiments.expectations import unchecked
from hpngcheck.experiments.journal import Journal
from hpngcheck.experiments.parallel import ask_workers
from hpngcheck.experiments.queries import Query
from hpngcheck.experiments.results import Result, Results
from hpngcheck.experiments.solving import Solver
from hpngcheck.experiments.time_limit import Account, Attempt, Shares, Turn
from hpngcheck.experiments.verdicts import failed, judged
from hpngcheck.logic.questions import Engine
from hpngcheck.workers import ALONE_SECONDS, Pool

Watcher = Callable[[int, int], Progress | None]
"""Told before each query how many are done, and of how many. Returns whom to tell that query's bounds."""


def answer(queries: Sequence[Query], budget: Budget, watcher: Watcher, engine: Engine | None = None) -> Results:
    """A query that fails gets a result with its error. If all fail, the first error is raised.

    The queries' options choose the engine, unless the caller has one that is to see them all.
    """
    sheet = Sheet(len(queries), budget, watcher, engine=engine)
    sheet.fill((queries, None))
    if sheet.errors and len(sheet.errors) == len(queries):
        raise sheet.errors[id(queries[0])]
    return sheet.results(queries, unchecked((query.property, query.expectation) for query in queries))


class Sheet:
    """Collects results in whatever order they come."""

    def __init__(
        self, total: int, budget: Budget, watcher: Watcher, journal: Journal | None = None, engine: Engine | None = None
    ) -> None:
        self._total, self._budget, self._watcher, self._journal, self._engine = total, budget, watcher, journal, engine
        self._engines = Engines(reuse=total > 1)
        self._results: dict[int, tuple[Result, tuple[str, ...]]] = {}
        self._asked: list[Query] = []
        self._solvers: dict[int, Solver] = {}
        self.errors: dict[int, Exception] = {}

    def fill(self, *checks: tuple[Sequence[Query], Account | None]) -> None:
        """A check has an account if it has limits of its own."""
        turns = []
        for queries, account in checks:
            for query in map(queries.__getitem__, _model_by_model(queries)):
                if known := query.error or self._journal and self._journal.recall(query):
                    self._settle(query, known)
                else:
                    pooled, resumes = query.options.pools_time, bool(query.unknown)
                    turns.append(Turn(len(self._asked), query.question(), account, pooled, resumes))
                    self._asked.append(query)
        shares = Shares(turns, self._budget)
        start, asked, engaged = time.monotonic(), 0, set[tuple[int, str | None]]()
        while waiting := shares.waiting:
            elapsed = time.monotonic() - start
            much_left = asked and min(elapsed, elapsed / asked * len(waiting)) > ALONE_SECONDS
            if much_left and (team := self._team(waiting[0])) and team not in engaged:
                engaged.add(team)
                theirs = sorted((turn for turn in waiting if self._team(turn) == team), key=lambda turn: turn.number)
                shares.withdraw(self._delegate(theirs, len(theirs) / len(waiting), *team))
            else:
                asked += 1
                self._record(*shares.first(self._ask))
        for turn, attempt in shares.second(self._ask):
            self._record(turn, attempt)

    def _ask(self, turn: Turn, budget: Budget) -> Outcome:
        query = self._asked[turn.number]
        if query.unknown:
            solver = self._solvers.setdefault(turn.number, Solver(query, self._engines.seeded(query.options)))
            return solver.outcome(budget, self._progress())
        engine = self._engine or self._engines.of(query.options)
        return ask(engine, turn.question, query.tiny_value(), budget, self._progress())

    def _progress(self) -> Progress | None:
        return self._watcher(min(len(self._results), self._total - 1), self._total)

    def _team(self, turn: Turn) -> tuple[int, str | None] | None:
        """None unless workers can answer in the engine's stead."""
        options = self._asked[turn.number].options
        return (options.workers, options.scheduler) if options.parallel and not (turn.account or self._engine) else None

    def _delegate(self, turns: list[Turn], part: float, workers: int, scheduler: str | None) -> list[Turn]:
        """Gives those that workers have answered, in this `part` of the time that is left.

        Too few to keep all workers busy are left, since each can still be shared out by itself.
        """
        answered = []

        def settle(index: int, attempt: Attempt) -> None:
            answered.append(turn := turns[index])
            self._record(turn, turn.keep(attempt))

        def show(lower: float, upper: float) -> None:
            if progress := self._progress():
                progress(lower, upper)

        with Pool(workers, scheduler=scheduler) as pool:
            if len(turns) >= max(2, pool.size):
                queries = [self._asked[turn.number] for turn in turns]
                jobs = [replace(query, options=self._engines.seeded(query.options).alone()) for query in queries]
                ask_workers(jobs, pool, self._budget, part * self._budget.seconds_left(), settle, show)
        return answered

    def _record(self, turn: Turn, attempt: Attempt) -> None:
        self._settle(self._asked[turn.number], attempt.outcome, attempt.reason)

    def _settle(self, query: Query, outcome: Outcome, reason: str | None = None) -> None:
        if isinstance(outcome, Exception):
            if not isinstance(outcome, HpngError) and os.environ.get("HPNGCHECK_DEBUG"):
                raise outcome
            self.errors[id(query)] = outcome.with_traceback(None)
            self._results[id(query)] = failed(query, outcome), ()
            return
        result, _ = self._results[id(query)] = judged(query, outcome, reason or self._budget.reason)
        if self._journal:
            self._journal.keep(query, outcome, result)

    def results(self, queries: Sequence[Query], notes: Sequence[str] = ()) -> Results:
        doubts = {id(query.property.warnings): query.property.warnings for query in queries}
        warnings = [*(str(doubt) for found in doubts.values() for doubt in found), *notes]
        for query in map(queries.__getitem__, _model_by_model(queries)):
            warnings += [*map(str, query.model.warnings), *self._results[id(query)][1]]
        return Results((self._results[id(query)][0] for query in queries), warnings, queries)


def _model_by_model(queries: Sequence[Query]) -> list[int]:
    """An engine shares work between consecutive queries on one model."""
    by_model: dict[int, list[int]] = {}
    for index, query in enumerate(queries):
        by_model.setdefault(id(query.model), []).append(index)
    return [index for indices in by_model.values() for index in indices]
