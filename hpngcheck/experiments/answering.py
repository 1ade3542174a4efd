"""Puts queries to an engine and judges its estimates."""

import os
from collections.abc import Callable, Sequence
from dataclasses import replace
from fractions import Fraction
from typing import Any, Protocol

from hpngcheck.budget import Budget, Progress
from hpngcheck.errors import HpngError
from hpngcheck.estimate import Estimate, Goal
from hpngcheck.experiments.engines import Engine, Method
from hpngcheck.experiments.expectations import agrees
from hpngcheck.experiments.queries import Query
from hpngcheck.experiments.results import Result, Results
from hpngcheck.rationals import rational

Watcher = Callable[[int, int], Progress | None]
"""Told before each query how many are done, and of how many. Returns whom to tell that query's bounds."""


class Memory(Protocol):
    def recall(self, query: Query, method: Method) -> Estimate | None: ...
    def keep(self, query: Query, method: Method, estimate: Estimate, result: Result) -> None: ...


def answer(
    queries: Sequence[Query],
    engine: Engine,
    tolerance: float,
    budget: Budget,
    watcher: Watcher,
    method: Method | None = None,
    memory: Memory | None = None,
) -> Results:
    """A query that fails gets a result with its error. If all fail, the first error is raised."""
    results, errors = answer_each(queries, engine, tolerance, budget, watcher, method, memory)
    if errors and len(errors) == len(queries):
        raise errors[0]
    return results


def answer_each(
    queries: Sequence[Query],
    engine: Engine,
    tolerance: float,
    budget: Budget,
    watcher: Watcher,
    method: Method | None,
    memory: Memory | None,
) -> tuple[Results, list[Exception]]:
    # An engine shares work between consecutive queries on one net.
    by_net: dict[int, list[int]] = {}
    for index, query in enumerate(queries):
        by_net.setdefault(id(query.net), []).append(index)
    origin: dict[str, Any] = {"engine": method.engine, "options": method.recorded()} if method else {}
    results: dict[int, Result] = {}
    warnings: list[str] = []
    errors: list[Exception] = []
    for indices in by_net.values():
        warnings += map(str, queries[indices[0]].net.warnings)
        for index in indices:
            query = queries[index]
            progress = watcher(len(results), len(queries))
            try:
                if query.error:
                    raise query.error
                estimate = memory.recall(query, method) if memory and method else None
                estimate = estimate or _estimate(query, engine, tolerance, budget, progress)
            except Exception as error:
                if not isinstance(error, HpngError) and os.environ.get("HPNGCHECK_DEBUG"):
                    raise
                errors.append(error.with_traceback(None))
                results[index] = replace(_blank(query), error=_cause(error), **origin)
                continue
            warnings += estimate.warnings
            results[index] = replace(_result(query, estimate, tolerance, budget), **origin)
            if memory and method:
                memory.keep(query, method, estimate, results[index])
    return Results((results[index] for index in range(len(queries))), warnings, queries), errors


def _estimate(query: Query, engine: Engine, tolerance: float, budget: Budget, progress: Progress | None) -> Estimate:
    if budget.spent():
        return Estimate(0.5, 0.0, 1.0, "numerical", limit=budget.reason)
    threshold = query.property.threshold
    in_doubt = threshold.value if threshold and threshold.verdict(Fraction(0), Fraction(1)) is None else None
    goal = Goal(tolerance, in_doubt, query.wants_only_verdict())
    return engine.probability(query.net, query.property.formula, query.time, goal, budget, progress)


def _cause(error: Exception) -> str:
    if isinstance(error, HpngError):
        return str(error)
    if isinstance(error, MemoryError):
        return "out of memory"
    return f"internal error {error!r}; please report it, with the traceback from HPNGCHECK_DEBUG=1"


def _blank(query: Query) -> Result:
    return Result(
        name=query.property.name,
        property=query.property.text,
        time=query.time,
        parameters=dict(query.parameters),
        expected=query.expectation.value if query.expectation else None,
        model=query.model,
        model_hash=query.model_hash,
    )


def _result(query: Query, estimate: Estimate, tolerance: float, budget: Budget) -> Result:
    verdict, limit, within, passed = None, estimate.limit, None, None
    if threshold := query.property.threshold:
        if estimate.exact is not None:
            verdict = threshold.verdict(estimate.exact, estimate.exact)
        else:
            verdict = threshold.verdict(Fraction(estimate.lower), Fraction(estimate.upper))
        if verdict is None:
            limit = limit or budget.reason or "threshold within the bounds"
    if expected := query.expectation:
        if isinstance(expected.value, bool):
            passed = None if verdict is None else verdict == expected.value
        else:
            within = rational(tolerance) if expected.within is None else expected.within
            if (passed := agrees(estimate, expected.value, within)) is None:
                limit = limit or "the expected value needs a smaller tolerance"
    return replace(
        _blank(query),
        probability=estimate.probability,
        lower=estimate.lower,
        upper=estimate.upper,
        exact=estimate.exact,
        guarantee=estimate.guarantee,
        verdict=verdict,
        limit=limit,
        within=None if within is None else float(within),
        passed=passed,
        **(vars(estimate.sample) if estimate.sample else {}),
    )
