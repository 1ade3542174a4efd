"""The colours, captions and marks that pictures share."""

from collections.abc import Iterable
from textwrap import fill
from typing import Any

import shapely
from matplotlib import colormaps
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.patches import PathPatch
from matplotlib.path import Path
from shapely.geometry.polygon import orient

from hpngcheck.report.plots.figure import Picture

_LETTERS_PER_INCH, _MAX_LEGEND = 11, 20


def colour(index: int, light: bool = False) -> tuple[float, float, float, float]:
    """One of twenty colours. Ten strong ones come first, or with `light` ten pale ones."""
    return colormaps["tab20"](2 * index % 20 + (index // 10 + light) % 2)


def wrapped(text: str, width: int, lines: int = 2) -> str:
    return fill(text, width, max_lines=lines, placeholder=" …", break_on_hyphens=False)


def caption(figure: Picture, title: str, notes: Iterable[str] = ()) -> None:
    """The title above the picture, and under it what a reader must know to read it rightly."""
    figure.heading, figure.notes = title, list(filter(None, notes))
    width = int(figure.get_figwidth() * _LETTERS_PER_INCH)
    figure.suptitle("\n".join(wrapped(line, width) for line in title.split("\n")), fontsize=11)
    if text := " ".join(figure.notes):
        figure.supxlabel(wrapped(text, int(width * 1.25), 12), fontsize=8.5, color="0.3")


def legend(axes: Axes, entries: dict[str, Artist], title: str | None = None) -> None:
    """To the right of `axes`. Matplotlib would leave out a name that starts with an underscore."""
    shown = dict(list(entries.items())[:_MAX_LEGEND])
    if len(shown) < len(entries):
        title = f"{title or ''} (first {len(shown)} of {len(entries)})".strip()
    box = axes.legend(
        list(shown.values()),
        ["name"] * len(shown),
        title=title,
        loc="upper left",
        bbox_to_anchor=(1.01, 1),
        fontsize=8,
        title_fontsize=8.5,
        frameon=False,
        alignment="left",
    )
    for text, name in zip(box.get_texts(), shown):
        text.set_text(wrapped(name, 34))


def draw_shape(axes: Axes, shape: Any, **style: Any) -> PathPatch:
    """Shapely's polygons, with their holes."""
    polygons = map(orient, shapely.get_parts(shape))
    rings = [Path(ring.coords, closed=True) for part in polygons for ring in (part.exterior, *part.interiors)]
    patch = PathPatch(Path.make_compound_path(*rings), **style)
    axes.add_artist(patch)
    return patch
