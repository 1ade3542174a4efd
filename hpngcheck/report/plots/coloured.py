"""A coloured net in the notation of Everdij and Blom, as it is written and as it expands."""

import math
from textwrap import wrap

from matplotlib.axes import Axes
from matplotlib.collections import LineCollection, PatchCollection
from matplotlib.patches import Circle, FancyBboxPatch, Patch, Polygon, Rectangle

from hpngcheck.errors import InputError
from hpngcheck.formats.coloured.sketch import Link, Mark, Sketch
from hpngcheck.report.plots.figure import Picture
from hpngcheck.report.plots.layout import Box, Layout, Point
from hpngcheck.report.plots.nesting import Nesting
from hpngcheck.report.plots.net import MAX_ELEMENTS, canvas
from hpngcheck.report.plots.symbols import FLUID, GREY, HEIGHT, INK, RADIUS
from hpngcheck.report.terminal import width

_READS = "#b3541e"
_FONT, _LINE, _HEAD, _HEADING, _MAX_LINE, _MAX_LINES = 8.5, 10.5, 7.0, 30.0, 26, 4
_BOXES = {"net": ("#f4f7fb", "solid"), "cluster": ("none", "solid"), "agent": ("none", "dashed")}
_LETTERS = {"guard": "G", "delay": "D", "immediate": "I"}


def fits(sketch: Sketch) -> bool:
    return len(sketch.marks) + len(sketch.links) <= MAX_ELEMENTS


def coloured_figure(sketches: dict[str, Sketch]) -> Picture:
    """One below the other, under their headings."""
    for sketch in sketches.values():
        if not fits(sketch):
            size = len(sketch.marks) + len(sketch.links)
            raise InputError(f"the net has {size} nodes and arcs, and a picture can show at most {MAX_ELEMENTS}")
    nestings = [_nesting(sketch) for sketch in sketches.values()]
    heading = _HEADING * (len(sketches) > 1)
    axes = canvas(Layout([], [], max(n.width for n in nestings), sum(n.height + 1.5 * heading for n in nestings)))
    top = 0.0
    for (title, sketch), nesting in zip(sketches.items(), nestings):
        if heading:
            axes.text(0, top + heading / 2, title, size=_FONT + 2, weight="bold", color=INK)
        _draw(axes, sketch, nesting, top + heading)
        top += nesting.height + 1.5 * heading
    assert isinstance(axes.figure, Picture)
    return axes.figure


def _nesting(sketch: Sketch) -> Nesting:
    # A cycle reads best from where its tokens start.
    marks = sorted(sketch.marks, key=lambda mark: not mark.tokens)
    edges = [(link.source, link.target) for link in sketch.links]
    return Nesting({mark.id: mark.box for mark in marks}, {mark.id: _room(mark) for mark in marks}, edges)


def _labels(mark: Mark) -> tuple[list[str], list[str]]:
    if mark.kind == "merge":
        return [], []
    notes = [line for note in mark.notes for line in wrap(note, _MAX_LINE)]
    name = mark.id.rpartition(".")[2] if mark.box else mark.id
    return wrap(name, _MAX_LINE + 8), notes if len(notes) <= _MAX_LINES else [*notes[: _MAX_LINES - 1], "…"]


def _room(mark: Mark) -> Box:
    above, below = _labels(mark)
    if mark.kind == "merge":
        return Box(10, 10, 0)
    widest = max(map(width, [" ".join(above + below)] if mark.kind in _BOXES else above + below)) * 0.62 * _FONT
    height = HEIGHT + 4 + 2 * _LINE * max(len(above), len(below))
    return Box(max(widest + 14 * (mark.kind in _BOXES), 2 * (_reach(mark, 0) + _HEAD + 3)), height, HEIGHT - 8)


def _reach(mark: Mark, offset: float) -> float:
    if mark.kind == "place":
        return math.sqrt(max(RADIUS**2 - offset**2, 0))
    return 7.0 if mark.kind in _LETTERS else 0.0


def _draw(axes: Axes, sketch: Sketch, nesting: Nesting, top: float) -> None:
    marks, patches = {mark.id: mark for mark in sketch.marks}, []
    for mark in sketch.marks:
        x, y = nesting.centres[mark.id]
        if mark.kind in _BOXES:
            _draw_box(axes, mark, (x, y + top), nesting.room[mark.id])
        else:
            patches += _symbol(axes, mark, x, y + top)
    for link, route in zip(sketch.links, nesting.routes):
        line, side = [(x, y + top) for x, y in route], 0
        for end, node, onward in (0, link.source, route), (-1, link.target, route[::-1]):
            x, y = onward[0]
            side = next((1 if other > x else -1 for other, _ in onward if abs(other - x) > 0.01), -1)
            shut = marks[node].kind in _BOXES and x == nesting.centres[node][0]
            reach = nesting.room[node].width / 2 if shut else _reach(marks[node], y - nesting.centres[node][1])
            line[end] = (x + side * reach, y + top)
        patches += _draw_link(axes, link, line, side)
    axes.add_collection(PatchCollection(patches, match_original=True, zorder=3), autolim=False)


def _draw_box(axes: Axes, mark: Mark, centre: Point, room: Box) -> None:
    (fill, style), corner = _BOXES[mark.kind], (centre[0] - room.width / 2, centre[1] - room.height / 2)
    shape = "round,pad=0,rounding_size=8"
    box = FancyBboxPatch(corner, room.width, room.height, shape, fc=fill, ec=GREY, linestyle=style, zorder=0)
    axes.add_artist(box)
    title = " ".join(part for lines in _labels(mark) for part in lines)
    axes.text(corner[0] + 7, corner[1] + 4, title, va="top", size=_FONT, weight="bold", color=FLUID)


def _symbol(axes: Axes, mark: Mark, x: float, y: float) -> list[Patch]:
    if mark.kind == "merge":
        return [Rectangle((x - 3, y - 3), 6, 6, color=INK)]
    above, below = _labels(mark)
    for text, level, anchor, colour in (
        ("\n".join(above), y - HEIGHT / 2 - 2, "bottom", INK),
        ("\n".join(below), y + HEIGHT / 2 + 3, "top", "#555555"),
        (_LETTERS.get(mark.kind, str(mark.tokens) * (mark.tokens > 1)), y, "center", INK),
    ):
        if text:
            axes.text(x, level, text, ha="center", va=anchor, size=_FONT, color=colour, zorder=4)
    if mark.kind == "place":
        return [Circle((x, y), RADIUS, ec=INK, fc="white"), *[Circle((x, y), 3, color=INK)] * (mark.tokens == 1)]
    return [Rectangle((x - 7, y - HEIGHT / 2), 14, HEIGHT, ec=INK, fc="white")]


def _draw_link(axes: Axes, link: Link, line: list[Point], side: int) -> list[Patch]:
    """Draws the shaft, and returns the head: an arrow, a dot for an enabling arc, or a ring for an inhibitor."""
    colour, (x, y) = INK if link.kind == "ordinary" else _READS, line[-1]
    axes.add_collection(LineCollection([line], linewidths=0.9, colors=colour), autolim=False)
    if link.note:
        backing = {"facecolor": "white", "edgecolor": "none", "pad": 0.3}
        axes.text(*line[len(line) // 2], link.note, ha="center", va="center", size=7, color=colour, bbox=backing)
    if link.kind == "ordinary":
        return [Polygon([(x, y), (x + side * _HEAD, y - 2.5), (x + side * _HEAD, y + 2.5)], color=colour, lw=0.8)]
    fill = "white" if link.kind == "inhibitor" else colour
    return [] if link.kind == "branch" else [Circle((x + 3 * side, y), 2.6, ec=colour, fc=fill)]
