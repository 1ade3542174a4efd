"""Densities of times to fire and of durations, in one or two variables."""

from collections.abc import Callable, Sequence
from fractions import Fraction
from math import inf

import numpy as np

from hpngcheck.classes.density import Density, rebased
from hpngcheck.classes.ratio import ratio
from hpngcheck.errors import InputError, nearest
from hpngcheck.integration.marginal import marginal, total
from hpngcheck.report.plots.figure import Picture, new_figure

_POINTS, _CELLS, _TAIL = 400, 110, 1e-3


def density_figure(density: Density, names: Sequence[str], chosen: Sequence[str], title: str) -> Picture:
    """The marginal of the `chosen` variables, or else of the first two."""
    if not names:
        raise InputError(f"{title} has no density to draw: its times are fixed, immediate or exponential")
    for name in chosen:
        if name not in names:
            raise InputError(f"--axis {name}: {title} has the variables {', '.join(names)}{nearest(name, names)}")
    if len(chosen) > 2 or len(set(chosen)) < len(chosen):
        raise InputError("--axis names one variable, or two different ones")
    shown = list(chosen or names[:2])
    density = _marginal(density, [names.index(name) + 1 for name in shown])
    spans = [_span(_marginal(density, [i + 1])) for i in range(len(shown))]
    figure = new_figure(6.4, 4.0 if len(shown) == 1 else 5.0)
    axes = figure.add_subplot(xlabel=shown[0], title=title[0].upper() + title[1:])
    if len(shown) == 1:
        xs = _middles(*spans[0], _POINTS)
        curve = [float(x) for x in xs], [float(density.value([x])) for x in xs]
        axes.plot(*curve, color="#1f5fa8")
        axes.fill_between(*curve, color="#1f5fa8", alpha=0.15)
        axes.set(ylabel="density", ylim=(0, None))
        return figure
    xs, ys = (_middles(*span, _CELLS) for span in spans)
    values = np.ma.masked_less_equal([[float(density.value([x, y])) for x in xs] for y in ys], 0)
    extent = float(spans[0][0]), float(spans[0][1]), float(spans[1][0]), float(spans[1][1])
    image = axes.imshow(values, origin="lower", extent=extent, aspect="auto", vmin=0, interpolation="nearest")
    axes.set(ylabel=shown[1])
    figure.colorbar(image, label="density")
    return figure


def _marginal(density: Density, variables: list[int]) -> Density:
    order = [0, *variables, *(i for i in range(1, density.dimension + 1) if i not in variables)]
    return Density.of(marginal(rebased(density.pieces, [(i, 0) for i in order]), len(variables)), density.mass)


def _span(density: Density) -> tuple[Fraction, Fraction]:
    """The support in one variable, without the far tail of an endless one."""
    lows, highs = zip(*(zone.interval(1) for zone, _ in density.pieces))
    low, high = Fraction(min(lows)), max(highs)

    def heavy(length: Fraction) -> bool:
        tail = [(part, f) for zone, f in density.pieces if (part := zone.cut(0, 1, -low - length))]
        return float(ratio(total(tail), density.mass)) > _TAIL

    return low, low + _first_light(heavy) if high == inf else Fraction(high)


def _first_light(heavy: Callable[[Fraction], bool]) -> Fraction:
    length = Fraction(1)
    while not heavy(length):
        length /= 2
    while heavy(length):
        length *= 2
    return length


def _middles(low: Fraction, high: Fraction, count: int) -> list[Fraction]:
    return [low + (high - low) * Fraction(2 * i + 1, 2 * count) for i in range(count)]
