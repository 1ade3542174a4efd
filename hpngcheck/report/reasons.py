"""The part of a report that shows why results are what they are."""

from collections.abc import Callable, Iterator, Sequence
from typing import TypeVar

from hpngcheck.budget import MEMORY_LIMIT, Budget, BudgetSpentError
from hpngcheck.errors import UnsupportedError
from hpngcheck.experiments.queries import Query
from hpngcheck.experiments.results import VIOLATED, Result
from hpngcheck.report.explaining import causes_of, evidence_of
from hpngcheck.report.explanation import cause_lines, explanation_lines
from hpngcheck.report.findings import number_of, title
from hpngcheck.report.markup import Element, attempt, picture, preformatted, tag
from hpngcheck.report.plots.satisfaction import satisfaction_figure
from hpngcheck.report.strategy import strategy_lines
from hpngcheck.verification.explanation import explain

SEARCH_SECONDS = 2
STEP_SECONDS = 6
SAMPLE_SECONDS = 30
MAX_BRANCHES = 2000

_T = TypeVar("_T")


def telling(answered: Sequence[tuple[Query, Result]]) -> list[tuple[Query, Result]]:
    """For each verified property, the result that a reader most wants explained. Failures come first."""
    chosen: dict[object, tuple[Query, Result]] = {}
    for query, result in answered:
        key = result.model, result.name, result.property
        if result.engine == "verify" and (key not in chosen or _interest(result) > _interest(chosen[key][1])):
            chosen[key] = query, result
    return sorted(chosen.values(), key=lambda pair: pair[1].status != VIOLATED)


def _interest(result: Result) -> tuple[bool, bool, float]:
    number = number_of(result) or 0.0
    return (
        result.status == VIOLATED,
        number_of(result) is not None,
        min(number, 1 - number) if result.known else abs(number),
    )


def reasons(query: Query, result: Result) -> Element:
    if result.strategy:
        body = preformatted(list(strategy_lines(result.strategy)))
    else:
        body = attempt("The explanation", lambda: tag("div", *_reasons(query, result)))
    return tag("details", tag("summary", title(result)), body, open="")


def _reasons(query: Query, result: Result) -> Iterator[Element]:
    evidence = evidence_of(query, Budget(SEARCH_SECONDS))
    size = len(evidence.satisfying) + len(evidence.violating) + len(evidence.unexplored)
    if query.property.name:
        yield tag("p", tag("code", query.property.text))
    if evidence.estimate.limit or size > MAX_BRANCHES:
        causes = _in_time(causes_of, query, result, seconds=SAMPLE_SECONDS)
        yield preformatted(cause_lines(causes, evidence.valued))
        return
    if not evidence.valued:
        yield picture(
            "The satisfaction set", lambda: _in_time(satisfaction_figure, evidence, query.property.name or "")
        )
    yield attempt("The explanation", lambda: preformatted(explanation_lines(_in_time(explain, evidence))))


def _in_time(work: Callable[..., _T], *arguments: object, seconds: float | None = None) -> _T:
    budget = Budget(seconds := seconds or STEP_SECONDS)
    try:
        return work(*arguments, budget=budget)
    except BudgetSpentError:
        cause = "too much memory" if budget.reason == MEMORY_LIMIT else f"more than {seconds} seconds"
        raise UnsupportedError(f"it takes {cause}") from None
