"""Sample runs as CSV."""

import math
from collections.abc import Iterator, Sequence
from fractions import Fraction

from hpngcheck.budget import Budget
from hpngcheck.experiments.queries import Query
from hpngcheck.logic.measures import reach
from hpngcheck.logic.questions import Model
from hpngcheck.net.model import Net, is_linear
from hpngcheck.options.engines import SimulateOptions
from hpngcheck.rationals import plain
from hpngcheck.report.spreadsheet import csv_text
from hpngcheck.simulation.dynamics import dynamics_of
from hpngcheck.simulation.paths import sample_paths

_CURVED_STEPS = 200


def traces(queries: Sequence[Query], options: SimulateOptions, seed: int, size: int, budget: Budget) -> str:
    """For each model of a sweep, `size` runs up to the horizon, or as far as any property looks."""
    return csv_text(_rows([query for query in queries if not query.error], options, seed, size, budget))


def _rows(
    queries: list[Query], options: SimulateOptions, seed: int, size: int, budget: Budget
) -> Iterator[Sequence[object]]:
    groups: dict[int, list[Query]] = {}
    for query in queries:
        groups.setdefault(id(query.model), []).append(query)
    heading: list[str] | None = None
    for group in groups.values():
        model, settings = group[0].model, group[0].parameters
        end = options.horizon or max(query.time + reach(query.property.measure) for query in group)
        columns, rows = trace_table(model, options, end, seed, size, budget)
        if columns != heading:  # constants can change which places a coloured net has
            yield [*(f"set {name}" for name in settings), *(heading := columns)]
        for row in rows:
            yield [*map(plain, settings.values()), *("" if x is None else x for x in row)]


def trace_table(
    model: Model, options: SimulateOptions, end: Fraction, seed: int, size: int, budget: Budget
) -> tuple[list[str], list[list[float | None]]]:
    """The heading, and a row for each event. A colour is None while its place has no token."""
    steps = 1 if isinstance(model, Net) and is_linear(model) else _CURVED_STEPS
    times = sorted({end * Fraction(step, steps) for step in range(steps + 1)})
    paths = sample_paths(dynamics_of(model, options.conventions, options.step), times, seed, size, size, budget)
    places, split = [f"place {n}" if n in ("run", "time") else n for n in paths.places], 1 + paths.continuous
    return ["run", "time", *places], [
        [number, *(None if math.isnan(x) else x for x in row[:split]), *map(int, row[split:])]
        for number, run in enumerate(paths.runs, 1)
        for row in run.tolist()
    ]
