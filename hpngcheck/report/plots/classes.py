"""The graph of stochastic state classes."""

from collections import defaultdict

from matplotlib.patches import FancyBboxPatch, Polygon

from hpngcheck.errors import InputError
from hpngcheck.report.class_graph import Document, chance_text, marking_text
from hpngcheck.report.plots.figure import Picture
from hpngcheck.report.plots.layout import Box, lay_out
from hpngcheck.report.plots.net import canvas
from hpngcheck.report.plots.symbols import INK
from hpngcheck.report.terminal import width

MAX_CLASSES = 200
_FONT, _LINE, _PAD, _HEAD = 8.5, 11.0, 6.0, 7.0
_LETTER = 0.6 * _FONT


def classes_figure(document: Document) -> Picture:
    """The initial class is shaded, and those not expanded are dashed."""
    nodes, edges = document["classes"], document["edges"]
    if len(nodes) > MAX_CLASSES:
        raise InputError(f"a picture can show at most {MAX_CLASSES} classes; lower --max-classes, or use classes --dot")
    texts = [[f"{node['id']}: {marking_text(node['marking'])}", *node["domain"]] for node in nodes]
    labels = [f"{edge['transition']}: {chance_text(edge)}" for edge in edges]
    leaving, ends = defaultdict[int, list[int]](lambda: [0]), defaultdict[int, int](int)
    for edge, label in zip(edges, labels):
        leaving[edge["source"]].append(width(label))
        ends[edge["target"]] += 1
    sizes = [
        (max(map(width, lines)) * _LETTER + _PAD, max(len(lines), len(leaving[i]) - 1 + ends[i] / 2) * _LINE + _PAD)
        for i, lines in enumerate(texts)
    ]
    boxes = [Box(w + 2 * (_HEAD + max(leaving[i]) * _LETTER * 0.9), h + 6, h - _PAD) for i, (w, h) in enumerate(sizes)]
    layout = lay_out(boxes, [(edge["source"], edge["target"]) for edge in edges])

    axes = canvas(layout)
    for node, lines, (w, h), (x, y) in zip(nodes, texts, sizes, layout.centres):
        fill, dash = "white" if node["id"] else "#e3edf7", "-" if node["expanded"] else "--"
        shape = FancyBboxPatch((x - w / 2, y - h / 2), w, h, "round,pad=0,rounding_size=4", zorder=3)
        shape.set(facecolor=fill, edgecolor=INK, linestyle=dash, linewidth=0.9)
        axes.add_patch(shape)
        axes.text(x, y, "\n".join(lines), ha="center", va="center", size=_FONT, color=INK, zorder=4)
    for edge, label, route in zip(edges, labels, layout.routes):
        line, sides = list(route), []
        for end, inner, index in (0, 1, edge["source"]), (-1, -2, edge["target"]):
            sides.append(side := 1 if route[inner][0] > route[end][0] else -1)
            line[end] = route[end][0] + side * sizes[index][0] / 2, route[end][1]
        axes.plot(*zip(*line), color=INK, linewidth=0.8)
        (x, y), base = line[-1], line[-1][0] + sides[1] * _HEAD
        axes.add_patch(Polygon([(x, y), (base, y - 2.5), (base, y + 2.5)], color=INK, linewidth=0))
        (x, y), anchor = line[0], "left" if sides[0] > 0 else "right"
        backing = {"facecolor": "white", "edgecolor": "none", "pad": 0.3}
        axes.text(x + sides[0] * 5, y, label, ha=anchor, va="center", size=_FONT - 1.5, color="#1f5fa8", bbox=backing)
    assert isinstance(axes.figure, Picture)
    return axes.figure
