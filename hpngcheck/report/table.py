"""Results as a plain table."""

from hpngcheck.experiments.queries import spell_value
from hpngcheck.experiments.results import Result, Results
from hpngcheck.report.numbers import bounds_text, decimals_for, fraction_text, probability_text
from hpngcheck.report.terminal import harmless, width

MAX_FRACTION = 40


def table(results: Results, tolerance: float) -> str:
    """One row for each result. Settings that do not vary and columns that would be empty are left out."""
    decimals = decimals_for(tolerance)
    names = dict.fromkeys(name for result in results for name in result.parameters)
    swept = [name for name in names if len({result.parameters.get(name) for result in results}) > 1]
    columns = [
        ["property", *(result.name or result.property for result in results)],
        *([name, *(spell_value(result.parameters.get(name, "")) for result in results)] for name in swept),
        ["time", *(spell_value(result.time) for result in results)],
        ["probability", *(probability_text(result.probability, decimals) for result in results)],
        ["guarantee", *(_guarantee(result, decimals) for result in results)],
        ["verdict", *(_verdict(result) for result in results)],
    ]
    padded = [_pad([harmless(cell) for cell in column]) for column in columns if any(column[1:])]
    return "\n".join("  ".join(row).rstrip() for row in zip(*padded))


def _pad(column: list[str]) -> list[str]:
    widths = list(map(width, column))
    widest = max(widths)
    return [cell + " " * (widest - taken) for cell, taken in zip(column, widths)]


def _guarantee(result: Result, decimals: int) -> str:
    if result.exact is None:
        return f"{result.guarantee} {bounds_text(result.lower, result.upper, decimals)}"
    fraction = fraction_text(result.exact)
    return f"exact {fraction}" if len(fraction) <= MAX_FRACTION else "exact (--json has the fraction)"


def _verdict(result: Result) -> str:
    if result.verdict is None:
        return f"undecided ({result.limit})" if result.limit else ""
    word = "true" if result.verdict else "false"
    return f"{word} ({result.limit})" if result.limit else word
