"""Explains a result of `verify`: by its likeliest ways where the tree is small, and else by its failures."""

from collections.abc import Iterator
from dataclasses import replace
from typing import Any

from hpngcheck.budget import Budget
from hpngcheck.errors import UnsupportedError
from hpngcheck.estimate import Goal
from hpngcheck.experiments.queries import Query
from hpngcheck.experiments.results import Result, Results
from hpngcheck.formats.strategies import strategy_document
from hpngcheck.logic.measures import Conditional, Payoff
from hpngcheck.options.engines import VerifyOptions
from hpngcheck.report.explanation import explanation_document, explanation_lines
from hpngcheck.report.findings import title
from hpngcheck.report.strategy import strategy_lines
from hpngcheck.report.terminal import harmless
from hpngcheck.verification.evidence import Evidence
from hpngcheck.verification.explanation import Causes, Explanation, explain
from hpngcheck.verification.verifier import Verifier


def _options(query: Query) -> VerifyOptions:
    return query.options if isinstance(query.options, VerifyOptions) else query.options.shared_as(VerifyOptions)


def evidence_of(query: Query, budget: Budget) -> Evidence:
    question = replace(query.question(), goal=Goal(query.options.tolerance))
    return Verifier(_options(query)).evidence(question, budget, brief=True)


def causes_of(query: Query, result: Result, budget: Budget) -> Causes:
    from hpngcheck.verification.causes import causes

    return causes(query.question(), _options(query), result.lower + result.upper > 1, budget)


class Explanations:
    """Together they get the time limit once more. After Ctrl-C they are only begun."""

    def __init__(self, results: Results) -> None:
        self._results = results
        budget = next((query.options.budget() for query in results.queries if query), Budget())
        self._found = [self._of(query, result, budget) for query, result in zip(results.queries, results)]

    @staticmethod
    def _of(query: Query | None, result: Result, budget: Budget) -> Explanation | None:
        if not query or result.error or not isinstance(query.property.measure, Payoff | Conditional):
            return None
        hasty = result.limit == "interrupted"
        explanation = explain(evidence := evidence_of(query, budget.share(0.1 if hasty else budget.seconds_left() / 2)))
        if hasty or not evidence.estimate.limit:
            return explanation
        try:
            return explanation._replace(causes=causes_of(query, result, budget))
        except UnsupportedError:  # the time is up, or the net cannot be sampled
            return explanation

    def fields(self) -> list[dict[str, Any]]:
        return [
            {"explanation": explanation and explanation_document(explanation)}
            | (
                {"strategy": strategy_document(result.strategy)}
                if result.strategy and result.knowledge != "future"
                else {}
            )
            for explanation, result in zip(self._found, self._results)
        ]

    def texts(self) -> Iterator[str]:
        """Empty where there is nothing to say."""
        for explanation, result in zip(self._found, self._results):
            strategy = strategy_lines(result.strategy) if result.strategy else ()
            lines = list(explanation_lines(explanation) if explanation else strategy)
            yield "\n".join(map(harmless, (title(result), *lines))) if lines else ""
