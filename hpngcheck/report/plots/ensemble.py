"""Many sampled runs, with their mean and quantiles."""

from collections.abc import Sequence
from fractions import Fraction
from pathlib import Path

import numpy as np

from hpngcheck.budget import Budget
from hpngcheck.errors import InputError
from hpngcheck.expressions.parsing import TIME
from hpngcheck.logic.colours import vocabulary_of
from hpngcheck.logic.questions import Model
from hpngcheck.net.conventions import Conventions
from hpngcheck.net.model import Net
from hpngcheck.report.plots.drawing import caption, colour, legend, wrapped
from hpngcheck.report.plots.figure import Picture, new_figure
from hpngcheck.report.plots.trace import MAX_PLACES, cut_short, require_places
from hpngcheck.simulation.arrays import Floats
from hpngcheck.simulation.dynamics import dynamics_of
from hpngcheck.simulation.paths import sample_paths

_STEPS, _LINES = 200, 30


def _changes(values: Floats) -> bool:
    return len(np.unique(values[~np.isnan(values)])) > 1


def _summary(values: Floats) -> list[float]:
    """The mean and the quantiles, over the runs in which a colour has a token."""
    if not (values := values[~np.isnan(values)]).size:
        return [np.nan] * 6
    return [values.mean(), *np.quantile(values, [0.05, 0.25, 0.5, 0.75, 0.95], method="inverted_cdf")]


def ensemble_figure(
    net: Model, conventions: Conventions, horizon: Fraction, places: Sequence[str], seed: int, size: int, budget: Budget
) -> Picture:
    times = [horizon * Fraction(step, _STEPS) for step in range(_STEPS + 1)]
    known = [place.id for place in net.places] if isinstance(net, Net) else vocabulary_of(net).names() - {TIME}
    require_places(known, places)
    paths = sample_paths(dynamics_of(net, conventions), times, seed, size, _LINES, budget)
    # Runs with few events get further, so the quantiles end where the slowest run does.
    if (reached := paths.reached) < 2:
        raise InputError(f"there is no run to draw: {budget.reason}")
    stops = paths.stops[:reached]
    moving = [name for row, name in enumerate(paths.places) if _changes(paths.at_stops[:, row])]
    shown = list(dict.fromkeys(places)) or (moving if moving and len(paths.places) > 6 else paths.places)[:MAX_PLACES]
    if not shown:
        raise InputError("the net has no place to draw")
    rows = list(map(paths.places.index, shown))
    heights = [1.6 if row < paths.continuous else 0.7 for row in rows]
    figure = new_figure(8.5, 1.3 + sum(heights))
    plots = figure.subplots(len(shown), sharex=True, squeeze=False, height_ratios=heights)[:, 0]
    for plot, name, row in zip(plots, shown, rows):
        level, values = row < paths.continuous, paths.at_stops[:reached, row]
        hue, style = colour(0 if level else 1), "default" if level else "steps-post"
        for run in paths.runs:
            (line,) = plot.plot(run[:, 0], run[:, 1 + row], color="0.45", alpha=0.3, linewidth=0.5, drawstyle=style)
        mean, low, lower, median, upper, high = np.array([_summary(at_stop) for at_stop in values]).T
        entries = {
            "mean": plot.plot(stops, mean, color="black", zorder=4, label=name)[0],
            "median": plot.plot(stops, median, color=hue, linestyle="--", zorder=3)[0],
            "25% to 75%": plot.fill_between(stops, lower, upper, color=hue, alpha=0.3, linewidth=0),
            "5% to 95%": plot.fill_between(stops, low, high, color=hue, alpha=0.15, linewidth=0),
            f"{len(paths.runs)} of the runs": line,
        }
        if plot is plots[0]:
            legend(plot, entries)
        plot.set_ylabel(wrapped(name, 24), rotation=0, ha="right", va="center", fontsize=9)
        plot.tick_params(labelsize=8)
        plot.spines[["top", "right"]].set_visible(False)
    plots[-1].set(xlabel="time", xlim=(0, stops[-1]))
    figure.align_ylabels()
    if not places and len(shown) < len(paths.places):
        figure.hints.append(f"shown are {len(shown)} of {len(paths.places)} places; --place chooses others")
    title = f"{size} run{'s' * (size > 1)}" + (f" of {Path(net.file).name}" if net.file else "") + f", seed {seed}"
    figure.complete = reached == len(times)
    caption(figure, title, [] if figure.complete else [cut_short(budget, stops[-1])])
    return figure
