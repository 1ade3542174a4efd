"""The part of a report that shows why results are what they are."""

import sys
from collections.abc import Callable, Iterator, Mapping, Sequence
from fractions import Fraction
from typing import Any, TypeVar

from hpngcheck.budget import Budget
from hpngcheck.errors import UnsupportedError
from hpngcheck.estimate import Goal
from hpngcheck.experiments.options import checked_options
from hpngcheck.experiments.queries import Query
from hpngcheck.experiments.results import VIOLATED, Result
from hpngcheck.report.explanation import explanation_lines
from hpngcheck.report.findings import title
from hpngcheck.report.markup import Element, attempt, note, picture, preformatted, tag
from hpngcheck.report.numbers import bounds_text
from hpngcheck.report.plots.satisfaction import satisfaction_figure
from hpngcheck.verification.explanation import explain
from hpngcheck.verification.verifier import Verifier

SEARCH_SECONDS = 2
STEP_SECONDS = 6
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
    return result.status == VIOLATED, result.known, min(result.probability, 1 - result.probability)


def reasons(query: Query, result: Result) -> Element:
    body = attempt("The explanation", lambda: tag("div", *_reasons(query, result.options)))
    return tag("details", tag("summary", title(result)), body, open="")


def _reasons(query: Query, recorded: Mapping[str, Any]) -> Iterator[Element]:
    given = {name.replace("-", "_"): value for name, value in recorded.items()}
    if (
        isinstance(horizon := given["horizon"], float)
        and float(ratio := Fraction(horizon).limit_denominator()) == horizon
    ):
        given["horizon"] = ratio  # it was recorded as a float
    names = "tolerance", "negative_delays", "until", "one_shot", "horizon"
    options = checked_options(**{name: given[name] for name in names}, time_limit=None, workers=1)
    goal, budget = Goal(options.tolerance), Budget(SEARCH_SECONDS)
    evidence = Verifier(options.conventions).evidence(query.net, query.property.formula, query.time, goal, budget)
    if (size := len(evidence.satisfying) + len(evidence.violating) + len(evidence.unexplored)) > MAX_BRANCHES:
        raise UnsupportedError(f"the search has {size} branches, too many for a report; try verify --explain")
    if query.property.name:
        yield tag("p", tag("code", query.property.text))
    if evidence.estimate.limit:
        bounds = bounds_text(evidence.estimate.lower, evidence.estimate.upper)
        yield note(f"This rests on a search that was cut short at the bounds {bounds}. Likelier ways may be missing.")

    yield picture("The satisfaction set", lambda: _in_time(satisfaction_figure, evidence, query.property.name or ""))
    yield attempt("The explanation", lambda: preformatted(explanation_lines(_in_time(explain, evidence))))


def _in_time(work: Callable[..., _T], *arguments: object) -> _T:
    """Stops work that takes no budget. A profile hook does so on every platform and thread, unlike an alarm."""
    budget = Budget(STEP_SECONDS)

    def check(frame: object, event: str, argument: object) -> None:
        if event == "call" and budget.spent():
            raise UnsupportedError(f"it takes more than {STEP_SECONDS} seconds")

    if sys.getprofile() is not None:  # a profiler is running
        return work(*arguments)
    sys.setprofile(check)
    try:
        return work(*arguments)
    finally:
        sys.setprofile(None)
