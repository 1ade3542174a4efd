"""Writing a net as a Graphviz drawing."""

from fractions import Fraction

from hpngcheck.net import model as m
from hpngcheck.rationals import spell

_SHAPES = (
    (m.DiscretePlace, "shape=circle"),
    (m.ContinuousPlace, "shape=doublecircle"),
    (m.ImmediateTransition, "shape=box, style=filled, fillcolor=black, fontcolor=white, height=0.2"),
    (m.DeterministicTransition, "shape=box, style=filled, fillcolor=gray80"),
    (m.GeneralTransition, "shape=box"),
    (m.ContinuousTransition, "shape=box, peripheries=2"),
)


def dot_text(net: m.Net) -> str:
    # Nodes go by number, so that a user's text stands only in labels.
    names = {node_id: f"n{number}" for number, node_id in enumerate(net.nodes)}
    lines = ["rankdir=LR", 'node [fontname="Helvetica", fontsize=11]', 'edge [fontname="Helvetica", fontsize=10]']
    for node in net.nodes.values():
        shape = next(shape for kind, shape in _SHAPES if isinstance(node, kind))
        lines.append(f"{names[node.id]} [label={dot_label(node.id, m.main_value(node), *node.notes)}, {shape}]")
    lines += (f"{names[arc.source]} -> {names[arc.target]} [{_style(arc)}]" for arc in net.arcs)
    return "digraph net {\n" + "".join(f"  {line};\n" for line in lines) + "}\n"


def _style(arc: m.Arc) -> str:
    notes, style = [spell(Fraction(arc.weight))] * (arc.weight != 1), ""
    if isinstance(arc, m.ContinuousArc):
        notes += [f"priority {arc.priority}"] * (arc.priority != 0) + [f"share {spell(arc.share)}"] * (arc.share != 1)
        style = ', color="black:invis:black"'
    elif isinstance(arc, m.GuardArc):
        notes += ["strict"] * arc.strict
        style = ", style=dashed, " + ("arrowhead=odot" if arc.inhibitor else "dir=both")
    return f"label={dot_label(*notes)}{style}"


def dot_label(*lines: str) -> str:
    """Graphviz reads backslash escapes and HTML entities in a label."""
    escapes = {"\\": "\\\\", '"': '\\"', "&": "&amp;"}
    escaped = ("".join(escapes.get(c, c) if c.isprintable() else " " for c in line) for line in lines if line)
    return '"' + "\\n".join(escaped) + '"'
