"""The Stochastic Time Diagram: time against one delay, in slices along a second."""

from collections import deque
from collections.abc import Mapping
from fractions import Fraction
from itertools import islice
from pathlib import Path
from typing import NamedTuple

from matplotlib.artist import Artist
from matplotlib.patches import Patch

from hpngcheck.budget import Budget
from hpngcheck.diagram.delay_set import TIME, Delay, DelaySet, delays_in
from hpngcheck.diagram.diagram import Diagram
from hpngcheck.diagram.location import Edge, Location
from hpngcheck.diagram.region import Region
from hpngcheck.geometry.affine import Affine
from hpngcheck.rationals import ZERO
from hpngcheck.report.plots.delays import Span, laws_of, quantile, support
from hpngcheck.report.plots.drawing import caption, colour, draw_shape, legend
from hpngcheck.report.plots.figure import Picture, new_figure
from hpngcheck.report.plots.slices import Shape, Slice, choose_axes, held, outline, panels

MAX_REGIONS = 1500
_MAX_EFFORT, _SURVEYED = 2_000_000, 60


class _Tile(NamedTuple):
    shape: Shape
    event: str
    part: DelaySet


def diagram_figure(
    diagram: Diagram,
    horizon: Fraction,
    axes: Mapping[Delay, Span | None] | None = None,
    fixed: Mapping[Delay, Fraction] | None = None,
    budget: Budget | None = None,
) -> Picture:
    """Each region has the colour of the event with which it begins."""
    net, axes, fixed = diagram.structure.net, axes or {}, fixed or {}
    first = [DelaySet.of(r.location, r.polytope) for r in islice(diagram.regions(horizon), _SURVEYED)]
    fired = [name for part in first for name in part.variables[: part.variables.index(TIME)] if isinstance(name, Delay)]
    across, along = [*choose_axes(axes, fired or delays_in(first), fixed, 2), None, None][:2]
    spans = {delay: axes.get(delay) or _span(diagram, delay, horizon) for delay in (across, along) if delay}
    box = {across: spans[across]} if across else {Delay(""): (ZERO, Fraction(1))}
    beyond = along is not None and quantile(laws_of(net)[along.transition], 0.5) > horizon
    slices = panels(net, along, spans[along] if along and (beyond or axes.get(along)) else None)

    figure = new_figure(4.4 + 2.6 * len(slices), 4.6)
    plots = figure.subplots(1, len(slices), sharey=True, squeeze=False)[0]
    events: dict[str, Artist] = {}
    views = [Slice(net, dict([*box.items(), (TIME, (ZERO, horizon))]), {**fixed, **values}) for _, values in slices]
    drawn, complete = _tiles(diagram, views, horizon, budget or Budget())
    parts = [tile.part for tiles in drawn for tile in tiles]
    for plot, (title, _), tiles in zip(plots, slices, drawn):
        width = 0.5 if len(tiles) < 80 else 0.15
        for shape, event, part in tiles:
            key = events.setdefault(event, Patch(facecolor=colour(len(events), light=True), edgecolor="0.3"))
            assert isinstance(key, Patch)
            edge = "0.25" if part.chance == 1 else "0.6"
            style = {"facecolor": (key.get_facecolor(), float(part.chance)), "edgecolor": edge, "linewidth": width}
            draw_shape(plot, shape, label=event, hatch="/" if part.chance < 1 else None, **style)
        plot.set(xlim=[float(end) for end in next(iter(box.values()))], ylim=(0, float(horizon)))
        plot.set_title(title, fontsize=10)
        if across:
            plot.set_xlabel(f"delay of {across}")
        else:
            plot.set_xticks([])
    plots[0].set_ylabel("time")
    legend(plots[-1], events, "region begins with")
    notes = [held(fixed, bool(set(delays_in(parts)) - spans.keys() - fixed.keys()))]
    if any(part.chance < 1 for part in parts):
        notes.append("Hatched regions follow a random choice: they overlap, each as opaque as it is likely.")
    if not complete:
        notes.append("Incomplete: a limit was reached, and white is unexplored.")
        figure.hints.append("the diagram is incomplete; try a smaller --horizon")
    caption(figure, "Stochastic Time Diagram" + (f" of {Path(net.file).name}" if net.file else ""), notes)
    return figure


def _span(diagram: Diagram, delay: Delay, horizon: Fraction) -> Span:
    low, high = support(laws_of(diagram.structure.net)[delay.transition])
    if low >= horizon:
        return low, high or 2 * low
    return low, min(high or horizon, horizon)


def _tiles(diagram: Diagram, views: list[Slice], horizon: Fraction, budget: Budget) -> tuple[list[list[_Tile]], bool]:
    """The regions that meet each slice, and whether these are all. What follows a region that misses one does too."""
    end, regions, effort = Affine.constant(horizon), 0, 0
    tiles: list[list[_Tile]] = [[] for _ in views]
    queue = deque((way.entry, "start", list(zip(views, tiles))) for way in diagram.start())
    while queue and regions < MAX_REGIONS and effort < _MAX_EFFORT and not budget.spent():
        entry, event, candidates = queue.popleft()
        region = Region.above(entry, [end])
        part, met = DelaySet.of(region.location, region.polytope), []
        effort += len(candidates) * len(part.rows) * len(part.variables) + 10 * len(region.polytope.vertices)
        for view, found in candidates:
            if section := view.section(part):
                met.append((view, found))
                found += [_Tile(shape, event, part)] if (shape := outline(section)) else []
        if met:
            regions += 1
            ways = region.exits(last=end)
            queue.extend((way.entry, _event(region.location, way.edge), met) for way in ways if way.edge)
    return tiles, not queue


def _event(location: Location, edge: Edge) -> str:
    structure = location.timing.rules.structure
    reached = [
        f"{structure.continuous_places[place].id} = {float(level):g}"
        for place, level in location.mode.targets
        if edge.reached >> place & 1
    ]
    return ", ".join(reached + [structure.discrete_transitions[t].id for t in edge.fired])
