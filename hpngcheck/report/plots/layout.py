"""Lays out a directed graph in columns, from left to right. Lengths are in points, and y grows downwards."""

from collections import defaultdict
from collections.abc import Sequence
from itertools import pairwise
from typing import NamedTuple

from hpngcheck.report.plots.layers import Grid, grids

Point = tuple[float, float]

_ROW_GAP, _COLUMN_GAP, _LANE, _PORT_GAP = 9.0, 34.0, 3.0, 9.0
_BEND = [step / 12 for step in range(1, 12)]


class Box(NamedTuple):
    """The room that a node takes around its centre."""

    width: float
    height: float
    ports: float
    """The height over which the ends of its edges are spread."""


class Layout(NamedTuple):
    centres: list[Point]
    routes: list[list[Point]]
    """For each edge, a polyline. It leaves and arrives level, and its ends lie above or below the nodes' centres."""
    width: float
    height: float


def lay_out(boxes: Sequence[Box], edges: Sequence[tuple[int, int]]) -> Layout:
    """Edges are pairs of indices into `boxes`. They may be parallel, form cycles, or lead from a node to itself."""
    centres: dict[int, Point] = {}
    routes: dict[int, list[Point]] = {}
    parts = [(grid, _place(grid, boxes)) for grid in grids(len(boxes), edges)]
    shelf = max([500.0, *(part.width for _, part in parts)])
    left = top = width = height = 0.0
    for grid, part in parts:
        if left + part.width > shelf:
            left, top = 0.0, height + 2 * _ROW_GAP
        centres |= {node: (x + left, y + top) for node, (x, y) in zip(grid.nodes, part.centres)}
        routes |= {edge: [(x + left, y + top) for x, y in route] for edge, route in zip(grid.chains, part.routes)}
        width, height = max(width, left + part.width), max(height, top + part.height)
        left += part.width + _COLUMN_GAP
    return Layout([centres[n] for n in range(len(boxes))], [routes[e] for e in range(len(edges))], width, height)


def _place(grid: Grid, boxes: Sequence[Box]) -> Layout:
    room = [boxes[node] for node in grid.nodes] + [Box(0, _LANE, 0)] * (len(grid.cells) - len(grid.nodes))
    column = [c for c, _ in grid.cells]
    y = _heights(grid, room)
    offset = _ports(grid, room, y)

    widths, gaps = [0.0] * (max(column) + 1), [_COLUMN_GAP] * (max(column) + 1)
    for vertex, box in enumerate(room):
        widths[column[vertex]] = max(widths[column[vertex]], box.width)
    for chain in grid.chains.values():
        for a, b in pairwise(chain):  # steep edges need room to be told apart
            first = min(column[a], column[b])
            gaps[first] = max(gaps[first], min(abs(y[a] - y[b]) / 4, 5 * _COLUMN_GAP))
    middles, right = [], 0.0
    for width, gap in zip(widths, gaps):
        middles.append(right + width / 2)
        right += width + gap

    routes = []
    for edge, chain in grid.chains.items():
        stops = [(column[v], y[v] + offset.get((edge, v), 0.0)) for v in chain]
        route = [(middles[stops[0][0]], stops[0][1])]
        for (a, y0), (b, y1) in pairwise(stops):
            side = 1 if b > a else -1
            x0, x1 = middles[a] + side * widths[a] / 2, middles[b] - side * widths[b] / 2
            route += [(x0, y0), *((x0 + (x1 - x0) * t, y0 + (y1 - y0) * t * t * (3 - 2 * t)) for t in _BEND), (x1, y1)]
        route.append((middles[stops[-1][0]], stops[-1][1]))
        if len(chain) == 1:
            (x, level), reach = route[0], widths[stops[0][0]] / 2 + _COLUMN_GAP / 3
            route = [(x, level - 3), (x + reach, level - 3), (x + reach, level + 3), (x, level + 3)]
        routes.append(route)
    centres = [(middles[column[v]], y[v]) for v in range(len(grid.nodes))]
    width = right - gaps[-1] + _COLUMN_GAP / 3
    return Layout(centres, routes, width, max(level + box.height / 2 for level, box in zip(y, room)))


def _heights(grid: Grid, room: list[Box]) -> list[float]:
    """Moves the grid's rows as close together as the boxes allow. What was level stays level."""
    rows = defaultdict(list)
    for vertex, (_, row) in enumerate(grid.cells):
        rows[row].append(vertex)
    y, level = [0.0] * len(room), 0.0
    free: dict[int, float] = defaultdict(float)
    for row in sorted(rows):
        level = max(level, *(free[grid.cells[v][0]] + room[v].height / 2 for v in rows[row]))
        for vertex in rows[row]:
            column = grid.cells[vertex][0]
            y[vertex] = max(level, free[column] + room[vertex].height / 2)
            free[column] = y[vertex] + room[vertex].height / 2 + _ROW_GAP
    return y


def _ports(grid: Grid, room: list[Box], y: list[float]) -> dict[tuple[int, int], float]:
    """How far below a vertex's centre each edge passes, in the order of the edges' other ends."""
    sides = defaultdict(list)
    for edge, chain in grid.chains.items():
        if len(chain) > 1:
            for end, other in (chain[0], chain[1]), (chain[-1], chain[-2]):
                sides[end, grid.cells[other][0]].append((y[other], edge))
    offset = {}
    for (end, _), edges in sides.items():
        step = min(_PORT_GAP, room[end].ports / max(len(edges) - 1, 1))
        for position, (_, edge) in enumerate(sorted(edges)):
            offset[edge, end] = (position - (len(edges) - 1) / 2) * step
    return offset
