"""Results as one JSON document."""

import json
from fractions import Fraction

from hpngcheck.experiments.results import Result, Results
from hpngcheck.report.numbers import fraction_text


def document(results: Results) -> str:
    content = {"results": [record(result) for result in results], "warnings": list(results.warnings)}
    return json.dumps(content, indent=2, allow_nan=False)


def record(result: Result) -> dict[str, object]:
    return {
        "name": result.name,
        "property": result.property,
        "time": _plain(result.time),
        "parameters": {name: _plain(value) for name, value in result.parameters.items()},
        "probability": result.probability,
        "lower": result.lower,
        "upper": result.upper,
        "exact": None if result.exact is None else fraction_text(result.exact),
        "guarantee": result.guarantee,
        "verdict": result.verdict,
        "limit": result.limit,
    }


def _plain(value: Fraction | str) -> int | float | str:
    if isinstance(value, str):
        return value
    return value.numerator if value.denominator == 1 else float(value)
