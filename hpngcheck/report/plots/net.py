"""A net in the notation of hybrid Petri nets."""

from matplotlib.axes import Axes
from matplotlib.collections import LineCollection, PatchCollection
from matplotlib.patches import Circle, Patch, Polygon

from hpngcheck.errors import InputError
from hpngcheck.net.model import Arc, ContinuousArc, DiscretePlace, GuardArc, Net, Transition
from hpngcheck.report.plots import symbols
from hpngcheck.report.plots.figure import Picture, new_figure
from hpngcheck.report.plots.layout import Box, Layout, Point, lay_out
from hpngcheck.report.plots.symbols import FLUID, HEIGHT, INK, Node
from hpngcheck.report.terminal import width

MAX_ELEMENTS = 1500
_GUARD = "#b3541e"
_FONT, _LINE, _MARGIN, _HEAD = 8.5, 10.5, 10.0, 7.0
_LETTER = 0.6 * _FONT


def net_figure(net: Net) -> Picture:
    """The figure grows with the net, so that symbols and labels keep their size."""
    if (size := len(net.nodes) + len(net.arcs)) > MAX_ELEMENTS:
        raise InputError(f"the net has {size} nodes and arcs, and a picture can show at most {MAX_ELEMENTS}")
    # A cycle reads best from where its tokens start.
    nodes = sorted(net.nodes.values(), key=lambda n: not (isinstance(n, DiscretePlace) and n.marking))
    index = {node.id: number for number, node in enumerate(nodes)}
    texts = symbols.arc_labels(net)
    arcs = sorted((arc for arc in net.arcs if arc in texts), key=lambda arc: isinstance(arc, GuardArc))
    edges = [(index[arc.source], index[arc.target]) for arc in arcs]
    labels = dict.fromkeys(net.nodes, 0)
    for arc in arcs:
        labels[_labelled_end(net, arc)] = max(labels[_labelled_end(net, arc)], len(texts[arc]))
    layout = lay_out([_box(node, labels[node.id]) for node in nodes], edges)

    axes = canvas(layout)
    patches: list[Patch] = []
    for node, centre in zip(nodes, layout.centres):
        patches += symbols.symbol(node, centre)
        _label_node(axes, node, centre)
    for arc, (source, target), route in zip(arcs, edges, layout.routes):
        line = list(route)
        for end, inner, node_index in (0, 1, source), (-1, -2, target):
            (x, y), side = line[end], _side(route[end], route[inner])
            line[end] = (x + side * symbols.reach(nodes[node_index], y - layout.centres[node_index][1]), y)
        patches += _draw_arc(axes, arc, line, _side(route[0], route[1]), _side(route[-1], route[-2]))
        end, inner = (0, 1) if _labelled_end(net, arc) == arc.source else (-1, -2)
        _label_arc(axes, arc, texts[arc], line[end], _side(route[end], route[inner]))
    axes.add_collection(PatchCollection(patches, match_original=True, zorder=3), autolim=False)
    assert isinstance(axes.figure, Picture)
    return axes.figure


def _box(node: Node, arc_letters: int) -> Box:
    above, below = symbols.name_lines(node), symbols.detail_lines(node)
    widest = max(map(width, [*above, *below]), default=0) * _LETTER
    sides = 2 * (symbols.reach(node) + _HEAD + 3 + arc_letters * _LETTER)
    return Box(max(widest, sides), HEIGHT + 4 + 2 * _LINE * max(len(above), len(below)), HEIGHT - 8)


def canvas(layout: Layout) -> Axes:
    """One unit is one point."""
    figure = new_figure((layout.width + 2 * _MARGIN) / 72, (layout.height + 2 * _MARGIN) / 72)
    figure.set_layout_engine("none")
    figure.to_scale = True
    axes = figure.add_axes((0, 0, 1, 1))
    axes.set(xlim=(-_MARGIN, layout.width + _MARGIN), ylim=(layout.height + _MARGIN, -_MARGIN))
    axes.set_axis_off()
    return axes


def _label_node(axes: Axes, node: Node, centre: Point) -> None:
    x, y = centre
    for text, level, anchor, colour in (
        ("\n".join(symbols.name_lines(node)), y - HEIGHT / 2 - 2, "bottom", INK),
        ("\n".join(symbols.detail_lines(node)), y + HEIGHT / 2 + 3, "top", "#555555"),
        (symbols.inscription(node), y, "center", INK),
    ):
        if text:
            axes.text(x, level, text, ha="center", va=anchor, size=_FONT, color=colour, zorder=4, parse_math=False)


def _side(end: Point, inner: Point) -> int:
    return 1 if inner[0] > end[0] else -1


def _labelled_end(net: Net, arc: Arc) -> str:
    """Labels stand by the transition, where fewer arcs meet."""
    return arc.source if isinstance(net.nodes[arc.source], Transition) else arc.target


def _colour(arc: Arc) -> str:
    return FLUID if isinstance(arc, ContinuousArc) else _GUARD if isinstance(arc, GuardArc) else INK


def _label_arc(axes: Axes, arc: Arc, text: str, end: Point, side: int) -> None:
    """The label sits on its arc, so that it cannot be taken for a neighbour's."""
    if text:
        backing = {"facecolor": "white", "edgecolor": "none", "pad": 0.3}
        x, anchor = end[0] + side * (_HEAD + 4), "left" if side > 0 else "right"
        axes.text(x, end[1], text, ha=anchor, va="center", size=_FONT - 1.5, color=_colour(arc), bbox=backing, zorder=4)


def _draw_arc(axes: Axes, arc: Arc, line: list[Point], leaving: int, arriving: int) -> list[Patch]:
    """Draws the shaft, and returns the heads."""
    colour = _colour(arc)

    def head(end: int, side: int, half: float, fill: str) -> Patch:
        x, y = line[end]
        line[end] = (base := x + side * _HEAD, y)
        return Polygon([(x, y), (base, y - half), (base, y + half)], edgecolor=colour, facecolor=fill, linewidth=0.8)

    strokes = [(0.9, colour)]
    if isinstance(arc, ContinuousArc):
        heads, strokes = [head(-1, arriving, 4.5, "white")], [(4.0, colour), (2.4, "white")]
    elif not isinstance(arc, GuardArc):
        heads = [head(-1, arriving, 2.5, colour)]
    elif arc.inhibitor:
        x, y = line[-1]
        heads = [Circle((x + 3.5 * arriving, y), 3, edgecolor=colour, facecolor="white")]
        line[-1] = (x + 3.5 * arriving, y)
    else:
        heads = [head(-1, arriving, 2.5, colour), head(0, leaving, 2.5, colour)]
    widths, colours = zip(*strokes)
    axes.add_collection(LineCollection([line] * len(strokes), linewidths=widths, colors=colours), autolim=False)
    return heads
