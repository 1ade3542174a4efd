"""An explanation in words, as plain text and as JSON."""

import math
from collections.abc import Iterator, Sequence
from fractions import Fraction
from typing import Any

from hpngcheck.diagram.delay_set import DelaySet, Variable
from hpngcheck.digits import claim_text, fraction_text
from hpngcheck.geometry.affine import Row
from hpngcheck.net.profiles import CHANGES
from hpngcheck.rationals import spell
from hpngcheck.verification.explanation import Cause, Causes, Explanation, Step, Way

SHOWN_CONDITIONS = 3
_SHOWN_STEPS, _SHOWN_CAUSES = 30, 5


def number(value: Fraction) -> str:
    return text if len(text := spell(value)) <= 12 else f"{float(value):.9g}"


def inequality(row: Row, variables: Sequence[Variable]) -> str:
    """`row >= 0`, solved for its last variable."""
    *others, (subject, lead) = ((name, c) for name, c in zip(variables, row[1:]) if c)
    right = ""
    for name, factor in (*((str(name), Fraction(-c, lead)) for name, c in others), ("", Fraction(-row[0], lead))):
        if factor:
            term = name if name and abs(factor) == 1 else number(abs(factor)) + (name and f"*{name}")
            right += (" - " if factor < 0 else " + ") + term if right else "-" * (factor < 0) + term
    return f"{subject} {'>=' if lead > 0 else '<='} {right or 0}"


def condition(delays: DelaySet) -> list[str]:
    """The inequalities by variable. That a delay is not negative goes without saying."""
    rows = [row for row in delays.rows if row[0] or sum(map(bool, row)) > 1]
    rows.sort(key=lambda row: max((i, -c) for i, c in enumerate(row) if c))
    return [inequality(row, delays.variables) for row in rows]


def event(step: Step) -> str:
    parts = [f"{place} reaches {number(level)}" if level else f"{place} runs empty" for place, level in step.reached]
    return ", ".join(parts + [name if name.endswith(CHANGES) else f"{name} fires" for name in step.fired])


def probability(way: Way) -> str:
    if way.exact is None:
        return claim_text(way.lower, way.upper)
    value = f"{way.probability:.6g}" if way.probability > 1e-300 else claim_text(way.exact, way.exact)
    return value + (f" = {fraction_text(way.exact)}" if way.exact.denominator > 1 else "")


def run_lines(way: Way) -> Iterator[str]:
    """One line for each state: what fired, the markings that changed, and the levels."""
    before: dict[str, int] = {}
    for state in way.run:
        changed = {place: tokens for place, tokens in state.marking.items() if tokens != before.get(place, 0)}
        values = [f"{place}={tokens}" for place, tokens in changed.items()]
        values += [f"{place}={number(level)}" for place, level in state.levels.items()]
        yield f"at {number(state.time)}: " + "; ".join(filter(None, (", ".join(state.fired), " ".join(values))))
        before = state.marking


def sections(explanation: Explanation) -> Iterator[tuple[str, list[Way]]]:
    """A heading and its ways, for each verdict."""
    if explanation.valued:
        ways, count = explanation.satisfying, explanation.satisfying_count
        most = f"Ways that add most to the expected value ({len(ways)} of {count})"
        yield most if ways else "No way that adds to the expected value was found", ways
        return
    for verb, ways, count in (
        ("satisfy", explanation.satisfying, explanation.satisfying_count),
        ("violate", explanation.violating, explanation.violating_count),
    ):
        if not ways:
            yield f"No way to {verb} it was found", ways
        else:
            yield f"Ways to {verb} it" + (f" (the likeliest {len(ways)} of {count})" if count > len(ways) else ""), ways


def _failures(cause: Cause) -> str:
    parts = [f"{name} {({1: 'once', 2: 'twice'}).get(count, f'{count} times')}" for name, count in cause.failures]
    return ", ".join(parts) or "no failure"


def cause_lines(causes: Causes, valued: bool) -> Iterator[str]:
    subject = (
        "the expected value" if valued else f"the probability that it {'is violated' if causes.violated else 'holds'}"
    )
    subject = f"the distance from the usual value {causes.base:.6g}" if causes.base else subject
    if not causes.groups:
        yield f"No run was found that adds to {subject}"
        return
    yield f"Shares of {subject}, by the failures until then" + f" (from {causes.runs} runs)" * bool(causes.runs)
    for cause in causes.groups[:_SHOWN_CAUSES]:
        yield f"  {100 * cause.share:5.1f}% ± {math.ceil(1000 * cause.error) / 10:<4} {_failures(cause)}"
        if cause.firings is not None:
            events = _abridged([f"{name} at {time:.4g}" for time, name in cause.firings])
            yield f"{'':16}typical: {', '.join([*events, f'settled at {cause.end:.4g}'])}"
    if rest := causes.groups[_SHOWN_CAUSES:]:
        yield f"  {100 * sum(cause.share for cause in rest):5.1f}%{'':8}{len(rest)} rarer combinations"


def explanation_lines(explanation: Explanation) -> Iterator[str]:
    if explanation.causes:
        yield from cause_lines(explanation.causes, explanation.valued)
        return
    if explanation.conditional:
        yield "These figures are not divided by the probability of the condition. A way that misses it violates."
    for heading, ways in sections(explanation):
        yield heading
        for rank, way in enumerate(ways, 1):
            adds = f"adds {claim_text(way.adds.lower, way.adds.upper)}, with " if way.adds else ""
            yield f"  {rank}. {adds}probability {probability(way)}"
            yield "     events: " + (" -> ".join(_abridged([event(step) for step in way.steps])) or "none")
            for i, delays in enumerate(way.conditions[:SHOWN_CONDITIONS]):
                yield f"     {'or:    ' if i else 'when:  '} {', '.join(condition(delays)) or 'always'}"
            if len(way.conditions) > SHOWN_CONDITIONS:
                yield f"     or:     {len(way.conditions) - SHOWN_CONDITIONS} less likely conditions"
            yield "     run:    " + (", ".join(f"{d} = {number(x)}" for d, x in way.delays.items()) or "no delay ends")
            yield from (f"       {line}" for line in _abridged(list(run_lines(way))))


def _abridged(parts: list[str]) -> list[str]:
    if len(parts) <= _SHOWN_STEPS:
        return parts
    half = _SHOWN_STEPS // 2
    return [*parts[:half], f"({len(parts) - 2 * half} more)", *parts[-half:]]


def explanation_document(explanation: Explanation) -> dict[str, Any]:
    document: dict[str, Any] = {
        "satisfying": [*map(_way, explanation.satisfying)],
        "violating": [*map(_way, explanation.violating)],
    }
    if causes := explanation.causes:
        groups = [*map(_cause, causes.groups)]
        document["causes"] = {"violated": causes.violated, "base": causes.base, "runs": causes.runs, "groups": groups}
    return document


def _cause(cause: Cause) -> dict[str, Any]:
    firings = [{"time": time, "fired": name} for time, name in cause.firings or ()]
    run = None if cause.firings is None else {"firings": firings, "end": cause.end}
    return {"failures": dict(cause.failures), "share": cause.share, "error": cause.error, "run": run}


def _way(way: Way) -> dict[str, Any]:
    return {
        "probability": way.probability,
        "exact": None if way.exact is None else str(way.exact),
        **({"adds": way.adds.value} if way.adds else {}),
        "events": [event(step) for step in way.steps],
        "conditions": [condition(delays) for delays in way.conditions],
        "delays": {str(name): float(value) for name, value in way.delays.items()},
        "run": [
            {
                "time": float(state.time),
                "fired": list(state.fired),
                "marking": state.marking,
                "levels": {place: float(level) for place, level in state.levels.items()},
            }
            for state in way.run
        ],
    }
