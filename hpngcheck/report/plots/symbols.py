"""The symbols and labels of places, transitions and arcs. Lengths are in points."""

import math
from fractions import Fraction
from textwrap import wrap

from matplotlib.patches import Circle, Patch, Rectangle

from hpngcheck.net import model
from hpngcheck.rationals import spell
from hpngcheck.report.plots.layout import Point

INK, FLUID, GREY = "#1c1c1c", "#1f5fa8", "#9a9a9a"
RADIUS, HEIGHT = 15.0, 30.0
_MAX_LINE, _MAX_LINES = 26, 3
_TOKENS: dict[int, list[Point]] = {1: [(0, 0)], 2: [(-5, 0), (5, 0)], 3: [(-5, 3), (5, 3), (0, -5.5)]}

Node = model.Place | model.Transition


def reach(node: Node, offset: float = 0.0) -> float:
    """How far the symbol extends sideways, at `offset` below its centre."""
    if isinstance(node, model.Place):
        return math.sqrt(max(RADIUS**2 - offset**2, 0))
    if isinstance(node, model.ImmediateTransition):
        return 1.75
    return 8.0 if isinstance(node, model.ContinuousTransition) else 6.0


def symbol(node: Node, centre: Point) -> list[Patch]:
    x, y = centre

    def circle(radius: float, colour: str, fill: str = "white") -> Patch:
        return Circle(centre, radius, edgecolor=colour, facecolor=fill)

    def box(inset: float, colour: str, fill: str = "white") -> Patch:
        dx, dy = reach(node) - inset, HEIGHT / 2 - inset
        return Rectangle((x - dx, y - dy), 2 * dx, 2 * dy, edgecolor=colour, facecolor=fill)

    match node:
        case model.DiscretePlace():
            tokens = [Circle((x + dx, y + dy), 3, color=INK) for dx, dy in _TOKENS.get(node.marking, ())]
            return [circle(RADIUS, INK), *tokens]
        case model.ContinuousPlace():
            return [circle(RADIUS, FLUID), circle(RADIUS - 3, FLUID)]
        case model.ImmediateTransition():
            return [box(0, INK, INK)]
        case model.DeterministicTransition():
            return [box(0, INK, GREY)]
        case model.GeneralTransition():
            return [box(0, INK)]
    return [box(0, FLUID), box(3, FLUID, "white" if isinstance(node, model.Source) else FLUID)]


def inscription(node: Node) -> str:
    """A count of tokens that are too many to draw."""
    return _number(node.marking) if isinstance(node, model.DiscretePlace) and node.marking > len(_TOKENS) else ""


def name_lines(node: Node) -> list[str]:
    return _wrapped(node.id)


def detail_lines(node: Node) -> list[str]:
    """Defaults are left out."""
    lines = []
    match node:
        case model.ContinuousPlace():
            lines = [f"{_number(node.level)} / {'∞' if node.capacity is None else _number(node.capacity)}"]
        case model.DeterministicTransition():
            lines = [f"delay {_number(node.delay)}"]
        case model.GeneralTransition():
            lines = [f"{node.law.family}({', '.join(map(_number, node.law.parameters))})"]
            if not node.law.is_plain or node.rate_function is not None:
                lines = [node.law_text]
            lines += [node.policy] * (node.policy != "resume")
        case model.StaticTransition():
            lines = [f"rate {_number(node.rate)}"]
        case model.DynamicTransition():
            lines = [f"rate {_dynamic_rate(node)}"]
        case model.ContinuousTransition():
            lines = [model.main_value(node)]
    if isinstance(node, model.DiscreteTransition):
        lines += _unusual(("priority", node.priority, 0), ("weight", node.weight, 1))
    return [part for line in lines + node.notes for part in _wrapped(line)]


def arc_labels(net: model.Net) -> dict[model.Arc, str]:
    """The arcs to draw. A test for n tokens and an inhibitor at n + 1 are one arc, `= n`."""
    labels = {arc: _arc_label(arc) for arc in net.arcs}
    guards = {(a.source, a.target, a.weight, a.inhibitor): a for a in net.arcs if isinstance(a, model.GuardArc)}
    for (place, transition, weight, inhibitor), arc in guards.items():
        above = guards.get((place, transition, weight + 1, True))
        if above and not inhibitor and isinstance(net.nodes[place], model.DiscretePlace):
            labels[arc] = f"= {_number(weight)}"
            del labels[above]
    return labels


def _arc_label(arc: model.Arc) -> str:
    if isinstance(arc, model.GuardArc) and arc.strict:
        return f"{'≤' if arc.inhibitor else '>'} {_number(arc.weight)}"
    parts = [_number(arc.weight)] * (arc.weight != 1)
    if isinstance(arc, model.ContinuousArc):
        parts += _unusual(("p", arc.priority, 0), ("s", arc.share, 1), between="=")
    return " ".join(parts)


def _unusual(*attributes: tuple[str, Fraction | int, int], between: str = " ") -> list[str]:
    return [f"{name}{between}{_number(value)}" for name, value, default in attributes if value != default]


def _dynamic_rate(node: model.DynamicTransition) -> str:
    terms = [name if k == 1 else f"-{name}" if k == -1 else f"{_number(k)}·{name}" for name, k in node.terms]
    if node.constant or not terms:
        terms.append(_number(node.constant))
    text = terms[0] + "".join(f" - {term[1:]}" if term.startswith("-") else f" + {term}" for term in terms[1:])
    if node.factor != 1:
        text = f"{_number(node.factor)}·({text})"
    return f"max({_number(node.floor)}, {text})" if node.floor > 0 else text


def _number(value: Fraction | int) -> str:
    text = spell(Fraction(value))
    return text if len(text) <= 10 else f"≈{float(value):.5g}"


def _wrapped(text: str) -> list[str]:
    lines = wrap(text, _MAX_LINE)
    return lines if len(lines) <= _MAX_LINES else [*lines[: _MAX_LINES - 1], lines[_MAX_LINES - 1] + "…"]
