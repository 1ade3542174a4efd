"""The distribution function of a quantity, from sampled runs."""

import math
from collections.abc import Mapping

import numpy as np
from matplotlib.artist import Artist

from hpngcheck.report.plots.drawing import caption, colour, legend
from hpngcheck.report.plots.figure import Picture, new_figure
from hpngcheck.simulation.arrays import Floats

_POINTS = 400


def steps(values: Floats) -> tuple[Floats, Floats]:
    """Points of the empirical distribution function, close along both axes. A jump has one at its foot and its top."""
    ordered = np.sort(values)
    grid = np.linspace(ordered[0], ordered[-1], _POINTS)
    at = np.unique(np.r_[grid, np.quantile(ordered, np.linspace(0, 1, _POINTS), method="inverted_cdf")])
    shares = np.stack([np.searchsorted(ordered, at, "left"), np.searchsorted(ordered, at, "right")], axis=1)
    return at.repeat(2), shares.ravel() / len(ordered)


def band(runs: int, confidence: float) -> float:
    """How far the true function may lie from the empirical one, anywhere (Dvoretzky, Kiefer and Wolfowitz)."""
    return math.sqrt(math.log(2 / (1 - confidence)) / (2 * runs))


def distribution_figure(samples: Mapping[str, Floats], title: str, confidence: float, seed: int) -> Picture:
    """One line for each labelled sample."""
    figure = new_figure(6.4 if len(samples) == 1 else 8.4, 4.2)
    plot, keys = figure.subplots(), dict[str, Artist]()
    low, high = min(values.min() for values in samples.values()), max(values.max() for values in samples.values())
    margin = 0.03 * (high - low) or 1.0
    for i, (label, values) in enumerate(samples.items()):
        (x, y), width = steps(values), band(len(values), confidence)
        x, y = np.r_[low - margin, x, high + margin], np.r_[0, y, 1]
        keys[label] = plot.plot(x, y, color=colour(i), label=label)[0]
        plot.fill_between(x, (y - width).clip(0), (y + width).clip(max=1), color=colour(i), alpha=0.2, linewidth=0)
    plot.set(xlabel="value", ylabel="probability of at most this value")
    plot.set(xlim=(low - margin, high + margin), ylim=(-0.03, 1.03))
    plot.grid(color="0.92")
    plot.set_axisbelow(True)
    if len(samples) > 1:
        legend(plot, keys)
    fewest = min(map(len, samples.values()))
    runs = f"From {'at least ' * (len(samples) > 1)}{fewest} runs, seed {seed}."
    sure = f"The band of ±{band(fewest, confidence):.2g} holds the whole curve with confidence {confidence:g}."
    caption(figure, title, [runs, sure])
    return figure
