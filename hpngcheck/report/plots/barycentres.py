"""A layered layout by barycentres, for installations without fast-sugiyama."""

from collections import defaultdict
from collections.abc import Sequence
from itertools import pairwise
from statistics import fmean

_SWEEPS = 12


def arrange(
    count: int, edges: Sequence[tuple[int, int]], spacing: float
) -> tuple[list[tuple[int, float]], list[tuple[int, int]]]:
    """Cells of the nodes and of the bends of long edges, and the steps between them. Edges are sorted, with a < b."""
    columns, steps = _columns(count, edges), list[tuple[int, int]]()
    for a, b in edges:
        first = len(columns)
        columns += range(columns[a] + 1, columns[b])
        steps += pairwise([a, *range(first, len(columns)), b])
    before, after = defaultdict(list), defaultdict(list)
    for a, b in steps:
        before[b].append(a)
        after[a].append(b)
    layers: list[list[int]] = [[] for _ in range(max(columns) + 1)]
    rows = []
    for vertex, column in enumerate(columns):
        rows.append(len(layers[column]) * spacing)
        layers[column].append(vertex)
    for sweep in range(_SWEEPS + 1):
        for layer in layers[::-1] if sweep % 2 else layers:
            neighbours = after if sweep % 2 else before
            wishes = {v: fmean([rows[n] for n in neighbours[v] or [v]]) for v in layer}
            layer.sort(key=wishes.__getitem__)
            for vertex, row in zip(layer, _spread([wishes[v] for v in layer], spacing)):
                rows[vertex] = row
    top = min(rows)
    return [(column, row - top) for column, row in zip(columns, rows)], steps


def _columns(count: int, edges: Sequence[tuple[int, int]]) -> list[int]:
    """Longest paths, after which nodes move towards their successors where that shortens the edges."""
    columns, surplus, successors = [0] * count, [0] * count, defaultdict(list)
    for a, b in edges:
        columns[b] = max(columns[b], columns[a] + 1)
        successors[a].append(b)
        surplus[a] += 1
        surplus[b] -= 1
    for node in reversed(range(count)):
        if surplus[node] > 0:
            columns[node] = min(columns[b] for b in successors[node]) - 1
    return columns


def _spread(wishes: list[float], spacing: float) -> list[float]:
    """The rows nearest to the sorted wishes that keep the spacing, by pooling neighbours that are too close."""
    pools: list[tuple[float, int]] = []
    for index, wish in enumerate(wishes):
        total, size = wish - index * spacing, 1
        while pools and pools[-1][0] / pools[-1][1] > total / size:
            other = pools.pop()
            total, size = total + other[0], size + other[1]
        pools.append((total, size))
    starts = [round(total / size) for total, size in pools for _ in range(size)]
    return [start + index * spacing for index, start in enumerate(starts)]
