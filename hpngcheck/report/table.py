"""Results as a plain table."""

import math
import os
import re
from collections.abc import Sequence
from functools import partial

from hpngcheck.digits import UNKNOWN, bounds_text, decimals_for, estimate_text, fraction_text
from hpngcheck.experiments.results import Result, Results
from hpngcheck.options.sweeps import spell_value
from hpngcheck.report.findings import bracket_text, expected_text, setting_text
from hpngcheck.report.terminal import harmless, width

MAX_FRACTION = 40
_BLANK = {(0.0, 1.0, False): "[0, 1]", (0.0, math.inf, True): "[0, ∞]", (-math.inf, math.inf, True): "[-∞, ∞]"}


def table(results: Results, tolerance: float) -> str:
    return aligned(columns(results, tolerance))


def aligned(cells: Sequence[Sequence[str]]) -> str:
    """`cells` go column by column."""
    padded = [_pad([harmless(cell) for cell in column]) for column in cells]
    return "\n".join("  ".join(row).rstrip() for row in zip(*padded))


def columns(results: Results, tolerance: float) -> list[list[str]]:
    """A heading, then a cell for each result. Settings that do not vary and empty columns are left out."""
    decimals = partial(_decimals, least=decimals_for(tolerance))
    names = dict.fromkeys(name for result in results for name in result.parameters)
    # Rows that a name or a model tells apart need no column for their settings.
    groups: dict[object, list[Result]] = {}
    for result in results:
        groups.setdefault((result.name or result.property, result.model), []).append(result)
    swept = [n for n in names if any(len({r.parameters.get(n) for r in group}) > 1 for group in groups.values())]
    several = len({result.model for result in results} - {None}) > 1
    candidates = [
        ["model", *(os.path.basename(result.model or "") if several else "" for result in results)],
        ["property", *(result.name or result.property for result in results)],
        *([name, *(spell_value(result.parameters.get(name, "")) for result in results)] for name in swept),
        ["time", *(spell_value(r.time) if r.model_hash or not r.error else "" for r in results)],
        ["knowledge", *(result.knowledge or "" for result in results)],
        ["probability", *(_probability(r, decimals(r)) for r in results)],
        ["for", *(result.solved_for or "" for result in results)],
        ["value", *("" if r.value is None else _mean(r, decimals(r)) for r in results)],
        ["mean time", *("" if r.mean_time is None else _mean(r, decimals(r)) for r in results)],
        ["mean count", *("" if r.mean_count is None else _mean(r, decimals(r)) for r in results)],
        ["guarantee", *(_guarantee(result, decimals(result)) for result in results)],
        ["settled by polytopes", *(_settled(result, decimals(result)) for result in results)],
        ["confidence", *(str(result.confidence or "") for result in results)],
        ["runs", *("" if result.runs is None else str(result.runs) for result in results)],
        ["seed", *("" if result.seed is None else str(result.seed) for result in results)],
        ["verdict", *(_verdict(result) for result in results)],
        ["expected", *(_expected(result) for result in results)],
    ]
    return [column for column in candidates if any(column[1:])]


def _decimals(result: Result, least: int) -> int:
    """As many as a relative tolerance asks for."""
    part = (result.options or {}).get("relative-tolerance")
    size = max(result.upper, -result.lower)
    if not isinstance(part, float) or not 0 < part * size < math.inf:
        return least
    return max(least, math.ceil(-math.log10(part * size)))


def _pad(column: list[str]) -> list[str]:
    widths = list(map(width, column))
    widest = max(widths)
    return [cell + " " * (widest - taken) for cell, taken in zip(column, widths)]


def _probability(result: Result, decimals: int) -> str:
    if result.known:
        return estimate_text(*result.bounds, decimals)
    return "" if result.of_mean else UNKNOWN


def _mean(result: Result, decimals: int) -> str:
    if result.solved_for:
        return setting_text(result.value)
    text = estimate_text(*result.bounds, decimals)
    return text if result.exact is None else re.sub(r"(\.\d*[1-9])0+$|\.0+$", r"\1", text)


def _guarantee(result: Result, decimals: int) -> str:
    if result.error:
        return ""
    if result.solved_for:
        return (
            f"{result.guarantee} {bracket_text(result)}".rstrip()
            if result.value is not None or not result.limit
            else ""
        )
    if result.exact is None and (blank := _BLANK.get((result.lower, result.upper, result.of_mean))):
        return f"none {blank}"
    if result.exact is None:
        return f"{result.guarantee} {bounds_text(result.lower, result.upper, decimals)}"
    fraction = fraction_text(result.exact)
    return f"exact {fraction}" if len(fraction) <= MAX_FRACTION else "exact (--json has the fraction)"


def _settled(result: Result, decimals: int) -> str:
    if result.explored_lower is None or result.explored_upper is None:
        return ""
    if result.of_mean:
        return bounds_text(result.explored_lower, result.explored_upper, decimals)
    return f"{math.floor(1000 * (1 - result.explored_upper + result.explored_lower)) / 10:g}%"


def _expected(result: Result) -> str:
    if result.expected is None:
        return ""
    return expected_text(result.expected) + {True: " ok", False: " FAILED", None: ""}[result.passed]


def _verdict(result: Result) -> str:
    if result.error:
        return "error"
    if result.verdict is None:
        return f"undecided ({result.limit})" if result.limit else ""
    word = str(result.verdict).lower() + " at both ends" * bool(result.solved_for)
    return f"{word} ({result.limit})" if result.limit else word
