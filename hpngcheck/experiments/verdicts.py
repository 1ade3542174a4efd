"""Holds an estimate against the threshold and the expected value of its query."""

import math
from dataclasses import replace
from fractions import Fraction

from hpngcheck.errors import HpngError
from hpngcheck.estimate import Estimate
from hpngcheck.experiments.expectations import TINY_PART, agrees, agrees_in_proportion, is_simulated
from hpngcheck.experiments.queries import Query
from hpngcheck.experiments.results import Result
from hpngcheck.logic.measures import FiringCount, MeanTime, Optimal, is_value
from hpngcheck.rationals import rational

_BLUNT = "no run hit, so a tiny expected value passes just as 0 would; more runs or --importance tell them apart"
_BLUNT_MEAN = "the interval holds 0, so a tiny expected value passes just as 0 would; more runs tell them apart"


def judged(query: Query, estimate: Estimate, reason: str | None) -> tuple[Result, tuple[str, ...]]:
    """The result, and its warnings. `reason` is that of a spent budget."""
    verdict, limit, within, passed, warnings = estimate.throughout, estimate.limit, None, None, estimate.warnings
    if (threshold := query.property.threshold) and not query.unknown:
        verdict = threshold.verdict(estimate)
        if verdict is None:
            limit = limit or reason or "threshold within the bounds"
    if expected := query.expectation:
        if isinstance(expected.value, bool):
            passed = None if verdict is None else verdict == expected.value
        elif sought := query.unknown:
            within = (Fraction(0) if sought.whole else sought.precision) if expected.within is None else expected.within
            passed = _in_bracket(estimate, expected.value, within, sought.whole)
        elif tiny := query.tiny_value():
            within = abs(tiny) * TINY_PART
            if (passed := agrees_in_proportion(estimate, tiny)) is None:
                limit = limit or "the bounds are not within 1% of the expected value"
            elif passed and is_simulated(estimate) and estimate.lower <= 0 <= estimate.upper:
                warnings += (_BLUNT_MEAN if is_value(query.property.measure) else _BLUNT,)
        else:
            within = rational(query.options.margin) if expected.within is None else expected.within
            if (passed := agrees(estimate, expected.value, within)) is None:
                limit = limit or "the expected value needs a smaller tolerance"
    result = replace(
        _blank(query),
        lower=estimate.lower,
        upper=estimate.upper,
        exact=estimate.exact,
        guarantee=estimate.guarantee,
        verdict=verdict,
        limit=limit,
        within=None if within is None else float(within),
        passed=passed,
        strategy=estimate.strategy,
    )
    if sample := estimate.sample:
        result = replace(result, runs=sample.runs, seed=sample.seed, confidence=sample.confidence)
    if estimate.explored:
        result = replace(result, explored_lower=estimate.explored[0], explored_upper=estimate.explored[1])
    mean = estimate.value if estimate.upper < math.inf else None
    if query.unknown or is_value(query.property.measure):
        return replace(result, value=mean if estimate.lower > -math.inf else None), warnings
    match query.property.measure:
        case MeanTime():
            return replace(result, mean_time=mean), warnings
        case FiringCount():
            return replace(result, mean_count=mean), warnings
    return replace(result, probability=estimate.value), warnings


def _in_bracket(estimate: Estimate, value: Fraction, within: Fraction, whole: bool) -> bool | None:
    """Of two whole neighbours, only the one at which the property holds is the answer."""
    if estimate.upper == math.inf:
        return None if estimate.limit else False
    ends = (estimate.value,) * 2 if whole and not estimate.limit else (estimate.lower, estimate.upper)
    lower, upper = map(rational, ends)
    return lower - within <= value <= upper + within and (None if estimate.limit else True)


def failed(query: Query, error: Exception) -> Result:
    if isinstance(error, HpngError):
        cause = str(error)
    elif isinstance(error, MemoryError):
        cause = "out of memory"
    else:
        cause = f"internal error {error!r}; please report it, with the traceback from HPNGCHECK_DEBUG=1"
    return replace(_blank(query), error=cause)


def _blank(query: Query) -> Result:
    return Result(
        name=query.property.name,
        property=query.property.text,
        time=query.time,
        parameters=dict(query.parameters),
        solved_for=query.unknown.range.name if query.unknown else None,
        lower=query.blank().lower,
        upper=query.blank().upper,
        expected=query.expectation.value if query.expectation else None,
        model=query.file,
        model_hash=query.model_hash,
        engine=query.options.engine,
        options=query.options.record(),
        knowledge=getattr(query.options, "knowledge", None) if isinstance(query.property.measure, Optimal) else None,
    )
