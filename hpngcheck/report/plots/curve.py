"""Results against the check time or a parameter, with its bounds."""

import math
from collections import defaultdict
from collections.abc import Sequence
from decimal import ROUND_CEILING, Context
from fractions import Fraction

from matplotlib.artist import Artist
from matplotlib.axes import Axes

from hpngcheck.errors import InputError, nearest
from hpngcheck.experiments.results import Result
from hpngcheck.options.sweeps import Value, spell_value
from hpngcheck.report.findings import noun, number_of, title
from hpngcheck.report.plots.drawing import caption, colour, legend
from hpngcheck.report.plots.figure import Picture, new_figure

CHECK_TIME = "check time"
_GAP = math.nan, math.nan, math.nan
_DOT, _LOG_DOT = 0.1, 2
"""Bounds get a dot if they are no further apart than this part of the axis or, if it is logarithmic, this factor."""


def sweep_axes(results: Sequence[Result]) -> list[str]:
    """What varies for some property, the one with the most values first. Without any there is no curve."""
    values = defaultdict(set)
    for result in results:
        for name, value in _point(result).items():
            values[name, result.name, result.property].add(value)
    ranked = sorted(values, key=lambda key: -len(values[key]))
    return list(dict.fromkeys(key[0] for key in ranked if len(values[key]) > 1))


def curve_figure(results: Sequence[Result], axis: str | None = None, logarithmic: bool = False) -> Picture:
    """One line for each property and each combination of what else varies. `axis` is a parameter, or "time"."""
    # Points of which nothing is known would flatten the others, so they are crosses, unless that leaves no curve.
    drawn = [result for result in results if number_of(result) is not None and result.upper - result.lower < math.inf]
    drawn = drawn if sweep_axes(drawn) else [r for r in results if not r.error and r.upper - r.lower < math.inf]
    if results and not drawn:
        raise InputError(f"no point of the curve has a value: {_why(results[0])}")
    shown = set(map(id, drawn))
    varied = sweep_axes(results)
    if not varied:
        raise InputError("a curve needs several values: give a range to --set, or to --at for a property without @")
    axis = CHECK_TIME if axis == "time" and axis not in varied else axis or varied[0]
    if axis not in varied:
        hint = nearest(axis, varied) or f"; what varies is {', '.join(varied)}"
        raise InputError(f"'{axis}' does not vary, so it cannot be the axis{hint}")
    results = [result for result in results if axis in _point(result)]
    single = len({result.name or result.property for result in results}) == 1
    panels: dict[str, dict[str, list[Result]]] = defaultdict(lambda: defaultdict(list))
    for result in results:
        point = _point(result)
        others = (f"{name} = {spell_value(point[name])}" for name in varied if name != axis and name in point)
        panels[noun(result)][", ".join([result.name or result.property, *others][single:])].append(result)
    values = list(dict.fromkeys(_point(result)[axis] for result in results))
    numeric = all(isinstance(value, Fraction) for value in values)
    position = {value: float(value) if numeric else i for i, value in enumerate(values)}

    several = sum(map(len, panels.values())) > 1
    figure = new_figure(8.4 if several else 6.4, 1.8 + 2.4 * len(panels))
    plots, undotted = figure.subplots(len(panels), sharex=True, squeeze=False)[:, 0], False
    for plot, (name, lines) in zip(plots, panels.items()):
        placed = {label: [(position[_point(r)[axis]], r) for r in line] for label, line in lines.items()}
        undotted |= _panel(plot, name, placed, shown, numeric, several, logarithmic)
    if not numeric:
        plot.set_xticks(range(len(values)), [spell_value(value) for value in values], rotation=20, ha="right")
    plot.set(xlabel=axis)
    width = max(result.upper - result.lower for result in drawn)
    apart = Context(prec=2, rounding=ROUND_CEILING).create_decimal(width)
    note = f"{'Bands' if numeric else 'Bars'} show the bounds, at most {apart:g} apart."
    note += " Wide ones have no dot." * undotted
    if all(result.guarantee == "exact" for result in drawn):
        note = "Every point is exact."
    if missing := [result for result in results if id(result) not in shown]:
        note += f" A cross marks a point with no value ({len(missing)} of {len(results)})."
        figure.hints += (f"no value for {title(result)}: {_why(result)}" for result in missing)
    steady = [
        f"{name} = {spell_value(value)}"
        for name, value in _point(results[0]).items()
        if (value or name != CHECK_TIME) and all(_point(result).get(name) == value for result in results)
    ]
    notes = [f"With {', '.join(steady)}." * bool(steady), note, "Lines only join the points." * numeric]
    caption(figure, results[0].name or results[0].property if single else "", notes)
    return figure


def _panel(
    plot: Axes,
    name: str,
    lines: dict[str, list[tuple[float, Result]]],
    shown: set[int],
    joined: bool,
    keyed: bool,
    logarithmic: bool,
) -> bool:
    """Results of one kind, each at its position. Says whether some bounds are too wide for a dot."""
    results = [result for line in lines.values() for _, result in line if id(result) in shown]
    bottom, top = min([0, *(result.lower for result in results)]), max([0, *(result.upper for result in results)])
    top = 1 if top == bottom or name == "probability" and top > 0.3 else 1.1 * top
    keys = dict[str, Artist]()

    def narrow(low: float, high: float) -> bool:
        return high <= max(_LOG_DOT * low, 0) if logarithmic else high - low <= _DOT * (top - bottom)

    for i, (label, line) in enumerate(lines.items()):
        rows = sorted((at, r.lower, r.upper, number_of(r) or 0.0) if id(r) in shown else (at, *_GAP) for at, r in line)
        if gaps := [at for at, result in line if id(result) not in shown]:
            plot.plot(gaps, [0.03] * len(gaps), "x", color=colour(i), transform=plot.get_xaxis_transform())
        x, lower, upper, _ = zip(*rows)
        dots = [value if narrow(low, high) else math.nan for _, low, high, value in rows]
        style, size = "-" if joined else "none", 3 if joined and len(rows) > 1 else 6
        keys[label] = plot.plot(x, dots, color=colour(i), linestyle=style, marker="o", ms=size, label=label)[0]
        plot.vlines(x, lower, upper, color=colour(i), linewidth=1)
        if joined:
            plot.fill_between(x, lower, upper, color=colour(i), alpha=0.2, linewidth=0)
    plot.set(ylabel=name, ylim=(bottom - 0.03 * (top - bottom), top + 0.03 * (top - bottom)))
    plot.grid(color="0.92")
    plot.set_axisbelow(True)
    if keyed:
        legend(plot, keys)
    return not all(narrow(result.lower, result.upper) for result in results)


def _why(result: Result) -> str:
    return (result.error or result.limit or "its bounds are too wide").partition("\n")[0]


def _point(result: Result) -> dict[str, Value]:
    return {CHECK_TIME: result.time, **result.parameters}
