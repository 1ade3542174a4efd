"""Results as a notebook shows them."""

import math
from collections.abc import Sequence
from fractions import Fraction
from html import escape
from itertools import takewhile
from typing import Any

from hpngcheck.digits import bound_text, value_text

MAX_ROWS = 60
_DECIMALS = 10

Bounds = tuple[float | Fraction, float | Fraction]


def html_table(rows: list[dict[str, Any]], bounds: Sequence[Bounds], warnings: Sequence[str]) -> str:
    """Leaves out empty columns, and those that record where a result comes from."""
    shown = [_supported(row, *ends) for row, ends in zip(rows[:MAX_ROWS], bounds)]
    names = takewhile(lambda name: name != "model", rows[0] if rows else ())
    columns = [name for name in names if any(row[name] is not None for row in shown)]
    head = "".join(f"<th>{_text(name)}</th>" for name in columns)
    body = "".join(f"<tr>{''.join(f'<td>{_text(row[name])}</td>' for name in columns)}</tr>" for row in shown)
    notes = [f"{len(rows) - MAX_ROWS} more results are in rows()"] if len(rows) > MAX_ROWS else []
    below = "".join(f"<p>{_text(note)}</p>" for note in [*notes, *(f"warning: {warning}" for warning in warnings)])
    # The classes keep MathJax from reading dollar signs as formulas.
    table = f"<table><thead><tr>{head}</tr></thead><tbody>{body}</tbody></table>"
    return f'<div class="tex2jax_ignore mathjax_ignore">{table}{below}</div>'


def _supported(row: dict[str, Any], lower: float | Fraction, upper: float | Fraction) -> dict[str, Any]:
    values = (name for name in ("probability", "value", "mean_time", "mean_count") if row.get(name) is not None)
    ends = {"lower": bound_text(lower, math.floor, _DECIMALS), "upper": bound_text(upper, math.ceil, _DECIMALS)}
    return row | dict.fromkeys(values, value_text(lower, upper, _DECIMALS)) | ends


def _text(value: object) -> str:
    if value is None or isinstance(value, Fraction) and value.denominator > 10**20:
        return ""
    return f"{value:.10g}" if isinstance(value, float) else escape(str(value))
