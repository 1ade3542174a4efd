"""Expolynomials on zones: integrating variables out, and adding up on disjoint zones.

Polytopes are bounded and zones need not be, so these steps work on the matrices themselves.
"""

from collections import Counter
from collections.abc import Iterable, Iterator
from functools import lru_cache, reduce
from math import inf

from hpngcheck.classes.zone import Anchor, Bound, Wall, Zone
from hpngcheck.geometry.affine import NOTHING, Affine
from hpngcheck.geometry.overlay import joined
from hpngcheck.integration.expolynomial import Expolynomial

Piece = tuple[Zone, Expolynomial]
"""An integrable function on a zone, and zero elsewhere. Pieces in a list add up."""


@lru_cache(maxsize=1 << 12)
def form(variable: int, offset: Bound = 0) -> Affine:
    """A variable of a zone plus an offset."""
    return (Affine.variable(variable - 1) if variable else NOTHING).shifted(offset)


def marginal(pieces: Iterable[Piece], dimension: int) -> list[Piece]:
    """Integrate over all but the first `dimension` variables. The pieces that result may overlap or be negative."""
    left = _gathered(pieces)
    while left and left[0][0].dimension > dimension:
        left = _gathered(part for piece in left for part in _without_last(*piece))
    return left


def total(pieces: Iterable[Piece]) -> Expolynomial:
    """The integral, as a constant."""
    return sum((value for _, value in marginal(pieces, 0)), Expolynomial.constant(0))


def _gathered(pieces: Iterable[Piece]) -> list[Piece]:
    sums: dict[Zone, Expolynomial] = {}
    for zone, function in pieces:
        sums[zone] = sums[zone] + function if zone in sums else function
    return [piece for piece in sums.items() if piece[1]]


def _without_last(zone: Zone, function: Expolynomial) -> Iterator[Piece]:
    last = zone.dimension
    shadow, primitive = zone.projected(last - 1), function.antiderivative()
    others = [form(i) for i in range(1, last)]

    def ends(anchors: list[Anchor], sign: int) -> list[Piece]:
        """Where each anchor is the tightest, with the antiderivative there. That vanishes at infinity."""
        found = []
        for i, a in anchors:
            if part := shadow.cut_all([(i, j, b - a) if sign > 0 else (j, i, a - b) for j, b in anchors if j != i]):
                value = primitive.at([*others, form(i, a)], last - 1)
                found.append((part, value if sign > 0 else value.times(-1)))
        return found

    upper = ends([(i, c) for i, c in enumerate(zone.bounds[last][:last]) if c != inf], 1)
    lower = ends([(i, -row[last]) for i, row in enumerate(zone.bounds[:last]) if row[last] != inf], -1)
    if shadow.bounded or not upper or not lower:
        yield from upper + lower
        return
    for top, above in upper:  # on an unbounded zone only the difference is sure to be integrable
        for bottom, below in lower:
            if both := top.cut_all(bottom.walls()):
                yield both, above + below


def overlay(pieces: Iterable[Piece]) -> list[Piece]:
    """The same sum on disjoint zones, without zeros. Neighbours with equal sums are joined where that is a zone."""
    distinct = _gathered(pieces)
    if len(distinct) <= 1:
        return distinct
    hull = reduce(Zone.hull, (zone for zone, _ in distinct))
    groups: list[tuple[Expolynomial, list[Zone]]] = []
    for cell, function in _partition(hull, None, [(list(zone.walls()), function) for zone, function in distinct]):
        if function:
            group = next((members for other, members in groups if other == function), None)
            groups.append((function, [cell])) if group is None else group.append(cell)
    return [(cell, function) for function, members in groups for cell in joined(members, Zone.union)]


def _partition(
    cell: Zone, base: Expolynomial | None, items: list[tuple[list[Wall], Expolynomial]]
) -> list[tuple[Zone, Expolynomial | None]]:
    """Split along the walls that still cross `cell`. `base` is the sum of what covers all of it."""
    bounds, crossing = cell.bounds, []
    for walls, function in items:
        undecided = [wall for wall in walls if wall[2] < bounds[wall[0]][wall[1]]]
        if not undecided:
            base = function if base is None else base + function
        elif all(c > -bounds[j][i] for i, j, c in undecided):
            crossing.append((undecided, function))
    if not crossing:
        return [(cell, base or None)]
    counts = Counter((i, j, c) if i < j else (j, i, -c) for walls, _ in crossing for i, j, c in walls)
    [((i, j, c), _)] = counts.most_common(1)
    halves = cell.cut(i, j, c), cell.cut(j, i, -c)
    parts = [part for half in halves if half for part in _partition(half, base, crossing)]
    return [(cell, parts[0][1])] if all(part[1] == parts[0][1] for part in parts[1:]) else parts
