"""Puts queries to an engine and judges its estimates."""

from collections.abc import Callable, Sequence
from fractions import Fraction
from typing import Protocol

from hpngcheck.budget import Budget, Progress
from hpngcheck.errors import EvolutionError, Fault, UnsupportedError
from hpngcheck.estimate import Estimate, Goal
from hpngcheck.experiments.queries import Query, spell_value
from hpngcheck.experiments.results import Result, Results
from hpngcheck.logic.formula import Formula
from hpngcheck.net.model import Net

Watcher = Callable[[int, int], Progress | None]
"""Told before each query how many are done, and of how many. Returns whom to tell that query's bounds."""


class Engine(Protocol):
    def probability(
        self, net: Net, formula: Formula, time: Fraction, goal: Goal, budget: Budget, progress: Progress | None = None
    ) -> Estimate: ...


def answer(queries: Sequence[Query], engine: Engine, tolerance: float, budget: Budget, watcher: Watcher) -> Results:
    # An engine shares work between consecutive queries on one net.
    by_net: dict[int, list[int]] = {}
    for index, query in enumerate(queries):
        by_net.setdefault(id(query.net), []).append(index)
    results: dict[int, Result] = {}
    warnings: list[str] = []
    for indices in by_net.values():
        warnings += map(str, queries[indices[0]].net.warnings)
        for index in indices:
            query = queries[index]
            progress = watcher(len(results), len(queries))
            try:
                estimate = engine.probability(
                    query.net, query.property.formula, query.time, _goal(query, tolerance), budget, progress
                )
            except (UnsupportedError, EvolutionError) as error:
                if len(queries) == 1:
                    raise
                raise type(error)(f"{error}\n{_whereabouts(query)}") from None
            warnings += estimate.warnings
            results[index] = _result(query, estimate, budget)
    return Results((results[index] for index in range(len(queries))), warnings)


def _goal(query: Query, tolerance: float) -> Goal:
    threshold = query.property.threshold
    if threshold is None or threshold.verdict(Fraction(0), Fraction(1)) is not None:
        return Goal(tolerance)
    return Goal(tolerance, threshold.value)


def _whereabouts(query: Query) -> str:
    point = "".join(f", {name}={spell_value(value)}" for name, value in query.parameters.items())
    cause = f"while checking {query.property.name or query.property.text} at time {spell_value(query.time)}{point}"
    return str(Fault(cause, query.property.file, query.property.line))


def _result(query: Query, estimate: Estimate, budget: Budget) -> Result:
    verdict, limit = None, estimate.limit
    if threshold := query.property.threshold:
        if estimate.exact is not None:
            verdict = threshold.verdict(estimate.exact, estimate.exact)
        else:
            verdict = threshold.verdict(Fraction(estimate.lower), Fraction(estimate.upper))
        if verdict is None:
            limit = limit or budget.reason or "threshold within the bounds"
    return Result(
        name=query.property.name,
        property=query.property.text,
        time=query.time,
        parameters=dict(query.parameters),
        probability=estimate.probability,
        lower=estimate.lower,
        upper=estimate.upper,
        exact=estimate.exact,
        guarantee=estimate.guarantee,
        verdict=verdict,
        limit=limit,
    )
