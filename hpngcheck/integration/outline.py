"""A polytope in floats, for drawing points in it one coordinate after another."""

from collections.abc import Callable, Iterable

import numpy as np

from hpngcheck.geometry.affine import Affine
from hpngcheck.geometry.polytope import Polytope
from hpngcheck.integration.shape import Array

Draw = Callable[[Array, Array, Array], tuple[Array, Array]]
"""Turns uniform numbers into weighted points between a low and a high end."""


class Outline:
    def __init__(self, domain: Polytope) -> None:
        size = domain.dimension
        self.ranges = np.array([domain.extent(Affine.variable(i)) for i in range(size)], float).reshape(size, 2)
        rows = [Affine(row, max(map(abs, row))).coefficients(size) for row in domain.facets.values()]
        self.facets = np.array(rows, float).reshape(len(rows), size + 1)
        self._most = np.maximum(self.facets[:, 1:] * self.ranges[:, 0], self.facets[:, 1:] * self.ranges[:, 1])

    def points(self, uniforms: Array, draws: Iterable[tuple[list[int], Draw]]) -> tuple[Array, Array]:
        """A point and a weight for each column. A coordinate comes from the range that those before it leave.

        Several coordinates with one draw come from their whole range and are sorted, so their point may lie outside.
        """
        points, weights = np.empty_like(uniforms), np.ones(uniforms.shape[1])
        # The most that each facet's row can still become.
        room = (self.facets[:, 0] + self._most.sum(axis=1))[:, None] + np.zeros_like(weights)
        for run, draw in draws:
            slopes, first, last = self.facets[:, 1:][:, run], self.ranges[run[0], 0], self.ranges[run[-1], 1]
            room -= self._most[:, run].sum(axis=1)[:, None]
            if len(run) == 1:
                rising, falling = slopes[:, 0] > 0, slopes[:, 0] < 0
                low = (-room[rising] / slopes[rising]).max(axis=0, initial=first)
                high = (-room[falling] / slopes[falling]).min(axis=0, initial=last)
                points[run[0]], shares = draw(uniforms[run[0]], low, np.maximum(low, high))
                weights *= shares
                room += slopes * points[run[0]]
            else:
                drawn, shares = draw(uniforms[run], first, last)
                points[run] = np.sort(drawn, axis=0)
                weights *= shares.prod(axis=0)
                room += slopes @ points[run]
        return points, weights

    def longest(self, i: int, corners: Array) -> float:
        """No range that a single coordinate is drawn from is longer. `corners` has a column (1, x) for each vertex."""
        slopes = self.facets[:, i + 1, None]
        room = self.facets[:, : i + 1] @ corners[: i + 1] + self._most[:, i + 1 :].sum(axis=1)[:, None]
        lows, highs = (-room[side] / slopes[side] for side in (slopes[:, 0] > 0, slopes[:, 0] < 0))
        return float((highs[:, None] - lows).max(axis=2).min(initial=np.inf))
