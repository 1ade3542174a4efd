"""Results as one JSON document."""

import json
from collections.abc import Sequence
from typing import Any

from hpngcheck.digits import fraction_text
from hpngcheck.experiments.results import FORMAT_VERSION, Result, Results, finite
from hpngcheck.rationals import plain
from hpngcheck.version import __version__


def document(results: Results, extras: Sequence[dict[str, Any]] = ()) -> str:
    """`extras` holds further fields for each result."""
    content = {
        "format_version": FORMAT_VERSION,
        "version": __version__,
        "results": [record(result) | extra for result, extra in zip(results, extras or [{}] * len(results))],
        "warnings": list(results.warnings),
    }
    return json.dumps(content, indent=2, allow_nan=False)


def record(result: Result) -> dict[str, object]:
    return {
        "name": result.name,
        "property": result.property,
        "time": plain(result.time),
        "parameters": {name: plain(value) for name, value in result.parameters.items()},
        "probability": finite(result.probability),
        "value": result.value,
        "solved_for": result.solved_for,
        "mean_time": result.mean_time,
        "mean_count": result.mean_count,
        "lower": finite(result.lower),
        "upper": finite(result.upper),
        "exact": None if result.exact is None else fraction_text(result.exact),
        "guarantee": result.guarantee,
        "verdict": result.verdict,
        "limit": result.limit,
        "expected": plain(result.expected),
        "within": result.within,
        "passed": result.passed,
        "error": result.error,
        "model": result.model,
        "model_hash": result.model_hash,
        "engine": result.engine,
        "options": dict(result.options),
        "runs": result.runs,
        "seed": result.seed,
        "confidence": result.confidence,
        "explored_lower": finite(result.explored_lower),
        "explored_upper": finite(result.explored_upper),
        "knowledge": result.knowledge,
    }
