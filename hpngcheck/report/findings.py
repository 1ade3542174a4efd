"""One result in words."""

import math
from fractions import Fraction

from hpngcheck.digits import UNKNOWN, bounds_text, fraction_text, value_text
from hpngcheck.experiments.results import Result
from hpngcheck.options.sweeps import spell_value

_DECIMALS = 12


def title(result: Result) -> str:
    """Tells a result from the others of its run."""
    if result.model_hash is None:
        return result.name or result.property
    point = "".join(f", {name}={spell_value(value)}" for name, value in result.parameters.items())
    return f"{result.name or result.property} at time {spell_value(result.time)}{point}"


def finding(result: Result) -> str:
    if result.error:
        return result.error.replace("\n", "; ")
    text = _solution(result) if result.solved_for else _answer(result)
    if text is None:
        return f"not computed ({result.limit})"
    if result.expected is not None:
        within = "" if result.within is None else f" within {result.within:g}"
        text = f"expected {expected_text(result.expected)}{within}, got {text}"
    return f"{text} ({result.limit})" if result.limit else text


def _solution(result: Result) -> str | None:
    if result.value is not None:
        return f"{result.solved_for} = {setting_text(result.value)}, with the change in {bracket_text(result)}"
    if result.verdict is None:
        return None
    return f"{str(result.verdict).lower()} at both ends of the range of {result.solved_for}"


def setting_text(value: float | None) -> str:
    """A value that was tried, with all its digits."""
    return repr(value).removesuffix(".0")


def bracket_text(result: Result) -> str:
    return "" if result.value is None else f"[{setting_text(result.lower)}, {setting_text(result.upper)}]"


def _answer(result: Result) -> str | None:
    blank = result.lower == -math.inf == -result.upper if result.of_mean else not result.known
    if blank and result.verdict is None:
        return None
    text = noun(result)
    if result.exact is None:
        value = value_text(result.lower, result.upper, _DECIMALS)
        text += f" {value}" * (value != UNKNOWN) + f" in {bounds_text(result.lower, result.upper, _DECIMALS)}"
    elif 1e-300 < abs(result.exact) < 1e300 or not result.exact:
        text += f" {float(result.exact)!r}"
        text += f" ({fraction_text(result.exact)})" if 1 < result.exact.denominator < 10**20 else ""
    else:
        text += f" {value_text(*result.bounds)}"
    if result.verdict is not None:
        text = f"{str(result.verdict).lower()} for {result.property}, with {text}"
    return text


def noun(result: Result) -> str:
    """What was asked for."""
    means = {result.solved_for or "value": result.value, "mean time": result.mean_time, "mean count": result.mean_count}
    return next((name for name, mean in means.items() if mean is not None), "mean" if result.of_mean else "probability")


def number_of(result: Result) -> float | None:
    """The probability, the mean or the solution, if anything is known of it."""
    means = result.value, result.mean_time, result.mean_count
    return result.probability if result.known else next((mean for mean in means if mean is not None), None)


def expected_text(value: Fraction | bool) -> str:
    if isinstance(value, bool):
        return str(value).lower()
    short = repr(float(value))
    return short if 0 < abs(value) < 1e-6 and Fraction(short) == value else spell_value(value)
