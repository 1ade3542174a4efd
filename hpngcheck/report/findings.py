"""One result in words."""

from fractions import Fraction

from hpngcheck.experiments.queries import spell_value
from hpngcheck.experiments.results import Result
from hpngcheck.report.numbers import fraction_text


def title(result: Result) -> str:
    """Tells a result from the others of its run."""
    if result.model_hash is None:
        return result.name or result.property
    point = "".join(f", {name}={spell_value(value)}" for name, value in result.parameters.items())
    return f"{result.name or result.property} at time {spell_value(result.time)}{point}"


def finding(result: Result) -> str:
    if result.error:
        return result.error.replace("\n", "; ")
    if not result.known and result.mean_time is None and result.mean_count is None:
        return f"not computed ({result.limit})"
    noun, value = ("probability", result.probability) if result.mean_time is None else ("mean time", result.mean_time)
    if result.mean_count is not None:
        noun, value = "mean count", result.mean_count
    text = f"{noun} {value!r}"
    if result.exact is None:
        text = f"{noun} {value:.15g} in [{result.lower!r}, {result.upper!r}]"
    elif 1 < result.exact.denominator < 10**20:
        text += f" ({fraction_text(result.exact)})"
    if result.verdict is not None:
        text = f"{str(result.verdict).lower()} for {result.property}, with {text}"
    if result.expected is not None:
        within = "" if result.within is None else f" within {result.within:g}"
        text = f"expected {expected_text(result.expected)}{within}, got {text}"
    return f"{text} ({result.limit})" if result.limit else text


def expected_text(value: Fraction | bool) -> str:
    return str(value).lower() if isinstance(value, bool) else spell_value(value)
