"""Nets small enough for a page: the copies of an agent stand once, and local nets as closed boxes."""

from collections import Counter
from dataclasses import replace

from hpngcheck.coloured.model import ColouredNet
from hpngcheck.formats.coloured.reader import ColouredModel
from hpngcheck.formats.coloured.sketch import Link, Sketch, expanded_sketch
from hpngcheck.logic.measures import COPY
from hpngcheck.net.model import Net
from hpngcheck.options.sweeps import Value, numbers
from hpngcheck.report.plots.coloured import coloured_figure, fits
from hpngcheck.report.plots.figure import Picture
from hpngcheck.report.plots.net import net_figure

PAGE = 18.0, 12.5
"""Inches. Printed on A4, the letters of such a drawing are still above 5 points."""


def on_a_page(figure: Picture) -> bool:
    return all(side <= most for side, most in zip(sorted(figure.get_size_inches(), reverse=True), PAGE))


def hybrid_picture(net: Net, form: str | None = None) -> Picture:
    if form == "expanded" or (short := folded(net)) is net:
        return net_figure(net)
    figure = net_figure(short)
    figure.hints.append("each agent is drawn as its first copy; --form expanded draws them all")
    return figure


def folded(net: Net) -> Net:
    copies = {id: found for id in net.nodes if (found := COPY.match(id))}
    kinds = {id: (found[1], id[found.end() :]) for id, found in copies.items()}
    counts, first = Counter(kinds.values()), {kinds[id] for id, found in copies.items() if found[2] == "1"}
    many = {id: kind for id, kind in kinds.items() if counts[kind] > 1 and kind in first}
    if not many:
        return net
    names = {id: id for id in net.nodes if id not in many}
    names |= {id: f"{kind[0]}.{kind[1]} × {counts[kind]}" for id, kind in many.items() if copies[id][2] == "1"}
    arcs = (arc for arc in net.arcs if arc.source in names and arc.target in names)
    return Net(
        tuple(replace(place, id=names[place.id]) for place in net.places if place.id in names),
        tuple(replace(node, id=names[node.id]) for node in net.transitions if node.id in names),
        tuple(replace(arc, source=names[arc.source], target=names[arc.target]) for arc in arcs),
    )


def coloured_picture(model: ColouredModel, settings: dict[str, Value], form: str | None) -> Picture:
    """With no `form`, the fullest that fits a page."""
    before, after = model._sketches(numbers(settings))
    if form or not any(before.counts()["boxes"].values()):
        return coloured_figure({"": after if form == "expanded" else before})
    if fits(after) and on_a_page(figure := coloured_figure({"As written": before, "Expanded": after})):
        return figure
    if fits(before) and on_a_page(figure := coloured_figure({"": before})):
        figure.hints.append("the expanded net is too large for a page, so only the written form is drawn")
        return figure
    figure = coloured_figure({"": closed(before)})
    figure.hints.append("local nets are drawn as closed boxes, to fit a page; --form written opens them")
    return figure


def flat_picture(net: ColouredNet) -> Picture | None:
    return coloured_figure({"": sketch}) if fits(sketch := expanded_sketch(net)) else None


def closed(sketch: Sketch) -> Sketch:
    """One arc of each kind stands for all between two boxes."""
    nets = {mark.id for mark in sketch.marks if mark.kind == "net"}
    home = {mark.id: mark.box if mark.box in nets else mark.id for mark in sketch.marks}
    merged = {link.source: home[link.target] for link in sketch.links if link.kind == "merging"}
    home |= merged
    places = Counter(mark.box for mark in sketch.marks if mark.kind == "place")
    marks = [
        mark._replace(notes=(f"({places[mark.id]} places)",)) if mark.id in nets else mark
        for mark in sketch.marks
        if home[mark.id] == mark.id
    ]
    links = (
        Link(str(home[link.source]), str(home[link.target]), "enabling" if link.kind == "branch" else link.kind)
        for link in sketch.links
    )
    return Sketch(marks, [link for link in dict.fromkeys(links) if link.source != link.target])
