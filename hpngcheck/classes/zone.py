"""Zones: sets given by bounds on differences, as matrices in normal form."""

from collections.abc import Iterable, Iterator, Sequence
from fractions import Fraction
from math import inf
from typing import Any, NamedTuple

Bound = Any
"""An int, a Fraction or `inf`. No other float occurs, and whole numbers are ints because those are faster."""

Wall = tuple[int, int, Bound]
"""(i, j, c) stands for x_i - x_j <= c."""

Anchor = tuple[int, Bound]
"""A variable plus an offset."""


def bound(value: Fraction | None) -> Bound:
    return inf if value is None else value.numerator if value.denominator == 1 else value


class Zone(NamedTuple):
    """`bounds[i][j]` is the least upper bound of x_i - x_j, where x_0 = 0.

    A zone has full dimension and may be unbounded. Flat sets have no mass, so a cut that would leave one gives None.
    """

    bounds: tuple[tuple[Bound, ...], ...] = ((0,),)

    @property
    def dimension(self) -> int:
        return len(self.bounds) - 1

    @property
    def bounded(self) -> bool:
        return all(row[0] != inf for row in self.bounds) and inf not in self.bounds[0]

    def interval(self, variable: int) -> tuple[Bound, Bound]:
        """The range of a variable, counted from 1."""
        return -self.bounds[0][variable], self.bounds[variable][0]

    def extended(self, low: Bound, high: Bound) -> "Zone":
        """With a last variable that is independent of the others."""
        rows = [(*row, row[0] - low) for row in self.bounds]
        return Zone((*rows, (*(high + b for b in self.bounds[0]), 0)))

    def projected(self, dimension: int) -> "Zone":
        """The shadow on the first variables."""
        return Zone(tuple([row[: dimension + 1] for row in self.bounds[: dimension + 1]]))

    def rebased(self, anchors: Sequence[Anchor]) -> "Zone":
        """In new variables: each anchor less the first."""
        bounds = self.bounds
        return Zone(tuple([tuple([bounds[i][j] + (a - b) for j, b in anchors]) for i, a in anchors]))

    def cut(self, i: int, j: int, limit: Bound) -> "Zone | None":
        """The part where x_i - x_j <= limit."""
        bounds = self.bounds
        if limit >= bounds[i][j]:
            return self
        if limit <= -bounds[j][i]:
            return None
        rows, onward = [], bounds[j]
        for row in bounds:
            via = row[i] + limit
            rows.append(row if via >= row[j] else tuple([a if a <= (c := via + b) else c for a, b in zip(row, onward)]))
        return Zone(tuple(rows))

    def cut_all(self, walls: Iterable[Wall]) -> "Zone | None":
        part: Zone | None = self
        for wall in walls:
            if part is None:
                break
            part = part.cut(*wall)
        return part

    def walls(self) -> Iterator[Wall]:
        """The bounds that no others imply."""
        bounds, indices = self.bounds, range(len(self.bounds))
        for i, row in enumerate(bounds):
            for j, limit in enumerate(row):
                if i != j and limit != inf and [row[k] + bounds[k][j] for k in indices].count(limit) == 2:
                    yield i, j, limit

    def hull(self, other: "Zone") -> "Zone":
        return Zone(tuple([tuple(map(max, mine, theirs)) for mine, theirs in zip(self.bounds, other.bounds)]))

    def union(self, other: "Zone") -> "Zone | None":
        """Of two zones on either side of a wall, if that is a zone."""
        for i, row in enumerate(self.bounds):
            for j, limit in enumerate(row):
                if i != j and limit == -other.bounds[j][i]:
                    hull = self.hull(other)
                    return hull if hull.cut(i, j, limit) == self and hull.cut(j, i, -limit) == other else None
        return None

    def holds(self, point: Sequence[Fraction]) -> bool:
        values = (Fraction(0), *point)
        return all(x - y <= limit for x, row in zip(values, self.bounds) for y, limit in zip(values, row))

    def inner_point(self) -> list[Fraction]:
        """A point of the interior, at odd proportions so that it is unlikely to lie on the wall of a smaller zone."""
        values = [Fraction(0)]
        for k in range(1, len(self.bounds)):
            low = max(x - self.bounds[i][k] for i, x in enumerate(values))
            high = min(x + self.bounds[k][i] for i, x in enumerate(values))
            if low == -inf:
                low = min(high, 0) - 1
            if high == inf:
                high = low + 1
            values.append(low + (high - low) * Fraction(40 + k, 101 + 6 * k))
        return values[1:]
