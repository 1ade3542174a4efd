"""Gives a finished picture the title, labels, size and scales that the user asked for."""

import numpy as np
from matplotlib.axes import Axes
from matplotlib.collections import Collection
from matplotlib.patches import Patch
from matplotlib.text import Text
from matplotlib.ticker import LogLocator, NullFormatter

from hpngcheck.errors import InputError
from hpngcheck.options.looks import Look
from hpngcheck.report.plots.drawing import caption
from hpngcheck.report.plots.figure import Picture

_TITLE_INCHES, _MARGIN = 0.4, 1.3


def restyle(figure: Picture, look: Look) -> None:
    if figure.to_scale:
        _fit(figure, look)
        return
    if look.size:
        figure.set_size_inches(*look.size)
    labelled = [plot for plot in figure.axes if plot.get_ylabel()]
    if look.ylabel is not None and len({plot.get_ylabel() for plot in labelled}) > 1:
        figure.supylabel(look.ylabel, fontsize=10)
    elif look.ylabel is not None:
        (labelled or figure.axes)[0].set_ylabel(look.ylabel)
    for plot in figure.axes:
        if look.xlabel is not None and plot.get_xlabel():
            plot.set_xlabel(look.xlabel)
    notes = list(figure.notes)
    for axis in "x" * look.log_x + "y" * look.log_y:
        if hidden := sum(_logarithmic(plot, axis) for plot in figure.axes):
            notes.append(f"The logarithmic {axis} axis cannot show {hidden} point{'s' * (hidden > 1)} at or below 0.")
            figure.hints.append(notes[-1])
    caption(figure, figure.heading if look.title is None else look.title, notes)


def _logarithmic(plot: Axes, axis: str) -> int:
    """Says how many marked points it loses."""
    column = "xy".index(axis)
    lines = [line for line in plot.lines if axis == "x" or line.get_transform() == plot.transData]
    values = [np.asarray(line.get_xydata())[:, column] for line in lines]
    bands = [each for each in plot.collections if each.get_transform() == plot.transData]
    known = np.concatenate([[], *values, *(np.asarray(p.vertices)[:, column] for b in bands for p in b.get_paths())])
    if not (positive := known[known > 0]).size:
        raise InputError(f"--log-{axis}: no value on that axis is above 0")
    plot.set(**{f"{axis}lim": (positive.min() / _MARGIN, positive.max() * _MARGIN), f"{axis}scale": "log"})
    # Matplotlib's own labels are formulas, and all text here is plain.
    ticks = plot.xaxis if axis == "x" else plot.yaxis
    ticks.set_major_locator(LogLocator(subs=(1, 2, 5) if positive.max() < 200 * positive.min() else (1,)))
    ticks.set_major_formatter("{x:g}")
    ticks.set_minor_formatter(NullFormatter())
    return sum(int((row <= 0).sum()) for row, line in zip(values, lines) if line.get_marker() != "None")


def _fit(figure: Picture, look: Look) -> None:
    """A drawing keeps its shape, and its letters and strokes shrink with it."""
    (width, height), strip = figure.get_size_inches(), _TITLE_INCHES * bool(look.title)
    page = look.size or (width, height + strip)
    factor = min(page[0] / width, (page[1] - strip) / height)
    for text in figure.findobj(Text):
        text.set_fontsize(factor * float(text.get_fontsize()))
    for patch in figure.findobj(Patch):
        patch.set_linewidth(factor * patch.get_linewidth())
    for strokes in figure.findobj(Collection):
        strokes.set_linewidth((factor * np.asarray(strokes.get_linewidth())).tolist())
    figure.set_size_inches(*page)
    across, up = factor * width / page[0], factor * height / page[1]
    figure.axes[0].set_position(((1 - across) / 2, (1 - strip / page[1] - up) / 2, across, up))
    if look.title:
        figure.suptitle(look.title, fontsize=11, y=1 - strip / page[1] / 2, va="center")
