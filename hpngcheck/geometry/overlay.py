"""The sum of functions that are each given on a polytope, as one function on disjoint polytopes."""

from collections import Counter
from collections.abc import Callable, Iterable
from functools import partial
from typing import Protocol, Self, TypeVar

from hpngcheck.geometry.affine import Affine, Row, negated
from hpngcheck.geometry.polytope import Polytope


class Summand(Protocol):
    """Compared with ==, and false where it is zero."""

    def __add__(self, other: Self, /) -> Self: ...
    def __bool__(self) -> bool: ...


F = TypeVar("F", bound=Summand)
_Cell = TypeVar("_Cell")


def overlay(pieces: Iterable[tuple[Polytope, F]]) -> list[tuple[Polytope, F]]:
    """Parts where the sum is zero are left out, and neighbours with equal sums are joined where that is convex."""
    distinct = gathered(pieces)
    if len(distinct) <= 1:
        return distinct
    hull = _bounding_box([polytope for polytope, _ in distinct])
    cells = _partition(hull, None, [(_rows(polytope), function) for polytope, function in distinct])
    union = partial(_convex_union, hull=hull)
    groups: list[tuple[F, list[Polytope]]] = []
    for cell, function in cells:
        if function:
            group = next((members for other, members in groups if other == function), None)
            groups.append((function, [cell])) if group is None else group.append(cell)
    return [(cell, function) for function, members in groups for cell in joined(members, union)]


def gathered(pieces: Iterable[tuple[Polytope, F]]) -> list[tuple[Polytope, F]]:
    """Only add up the functions on equal polytopes."""
    sums: dict[frozenset[Row], tuple[Polytope, F]] = {}
    for polytope, function in pieces:
        key = frozenset(polytope.vertices)
        sums[key] = (polytope, sums[key][1] + function) if key in sums else (polytope, function)
    return [(polytope, function) for polytope, function in sums.values() if function]


def _rows(polytope: Polytope) -> list[Row]:
    return [Affine.of(list(row)).row for row in polytope.facets.values()]


def _bounding_box(polytopes: list[Polytope]) -> Polytope:
    axes = ([p.extent(Affine.variable(i)) for p in polytopes] for i in range(polytopes[0].dimension))
    return polytopes[0].box((min(low for low, _ in axis), max(high for _, high in axis)) for axis in axes)


def _partition(cell: Polytope, base: F | None, items: list[tuple[list[Row], F]]) -> list[tuple[Polytope, F | None]]:
    """A binary space partition by the facets that still cross `cell`. `base` is the sum of what covers all of it."""
    signs = {row: cell.sign(row) for row in {row for rows, _ in items for row in rows}}
    crossing = []
    for rows, function in items:
        if all(signs[row] != -1 for row in rows):
            if undecided := [row for row in rows if signs[row] is None]:
                crossing.append((undecided, function))
            else:
                base = function if base is None else base + function
    if not crossing:
        return [(cell, base or None)]
    [(wall, _)] = Counter(max(row, negated(row)) for rows, _ in crossing for row in rows).most_common(1)
    parts = [part for half in cell.split(wall) if half for part in _partition(half, base, crossing)]
    return [(cell, parts[0][1])] if all(part[1] == parts[0][1] for part in parts[1:]) else parts


def joined(cells: list[_Cell], unite: Callable[[_Cell, _Cell], _Cell | None]) -> list[_Cell]:
    """Unites pairs until `unite` gives None for all. Empties `cells`."""
    done: list[_Cell] = []
    while cells:
        cell = cells.pop()
        for other in done:
            if (union := unite(cell, other)) is not None:
                done.remove(other)
                cells.append(union)
                break
        else:
            done.append(cell)
    return done


def _convex_union(first: Polytope, second: Polytope, hull: Polytope) -> Polytope | None:
    """Of two polytopes on either side of a wall, if each meets all the other's remaining inequalities."""
    mine, theirs = _rows(first), _rows(second)
    wall = next((row for row in mine if negated(row) in theirs), None)
    if wall is None:
        return None
    mine.remove(wall)
    theirs.remove(negated(wall))
    convex = all(second.sign(row) == 1 for row in mine) and all(first.sign(row) == 1 for row in theirs)
    return hull.cut_all(mine + theirs) if convex else None
