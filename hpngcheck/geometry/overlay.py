"""The sum of functions that are each given on a convex set, as one function on disjoint sets."""

from collections import Counter
from collections.abc import Callable, Iterable
from itertools import chain
from typing import Any, Protocol, Self, TypeVar

Wall = tuple[Any, ...]
"""A half-space, as each kind of set writes it."""


class Convex(Protocol):
    """A set of full dimension: a polytope, or a zone of state classes."""

    @property
    def key(self) -> object:
        """Equal for equal sets."""

    def walls(self) -> Iterable[Wall]: ...
    def opposite(self, wall: Wall, /) -> Wall: ...
    def sign(self, wall: Wall, /) -> int | None: ...
    def split(self, wall: Wall, /) -> tuple[Self | None, Self | None]: ...
    def cut_all(self, walls: Iterable[Wall], /) -> Self | None: ...
    def hull(self, *others: Self) -> Self: ...


class Summand(Protocol):
    """Compared with ==, and false where it is zero."""

    def __add__(self, other: Self, /) -> Self: ...


C = TypeVar("C", bound=Convex)
F = TypeVar("F", bound=Summand)
Tick = Callable[[int], None] | None
"""Is told how many walls each step looks at, and may raise."""


def overlay(pieces: Iterable[tuple[C, F]], tick: Tick = None) -> list[tuple[C, F]]:
    """Parts where the sum is zero are left out, and neighbours with equal sums are joined where that is convex."""
    distinct = gathered(pieces)
    if len(distinct) <= 1:
        return distinct
    hull = distinct[0][0].hull(*(cell for cell, _ in distinct[1:]))
    groups: list[tuple[F, list[C]]] = []
    items = [(list(cell.walls()), function) for cell, function in distinct]
    for cell, function in _partition(hull, None, items, tick):
        if function:
            group = next((members for other, members in groups if other == function), None)
            groups.append((function, [cell])) if group is None else group.append(cell)
    return [(cell, function) for function, members in groups for cell in joined(members, hull)]


def gathered(pieces: Iterable[tuple[C, F]]) -> list[tuple[C, F]]:
    """Only add up the functions on equal sets."""
    sums: dict[object, tuple[C, F]] = {}
    for cell, function in pieces:
        earlier = sums.get(key := cell.key)
        sums[key] = cell, earlier[1] + function if earlier else function
    return [piece for piece in sums.values() if piece[1]]


def _partition(cell: C, base: F | None, items: list[tuple[list[Wall], F]], tick: Tick) -> list[tuple[C, F | None]]:
    """A binary space partition by the walls that still cross `cell`. `base` is the sum of what covers all of it."""
    signs = {wall: cell.sign(wall) for wall in set(chain.from_iterable([walls for walls, _ in items]))}
    if tick:
        tick(len(signs))
    beyond = {wall for wall, sign in signs.items() if sign == -1}
    crossing = []
    for walls, function in items:
        if beyond.isdisjoint(walls):
            if undecided := [wall for wall in walls if signs[wall] is None]:
                crossing.append((undecided, function))
            else:
                base = function if base is None else base + function
    if not crossing:
        return [(cell, base or None)]
    counts = Counter([max(wall, cell.opposite(wall)) for walls, _ in crossing for wall in walls])
    wall = max(counts, key=counts.__getitem__)
    parts = [part for half in cell.split(wall) if half for part in _partition(half, base, crossing, tick)]
    return [(cell, parts[0][1])] if all(part[1] == parts[0][1] for part in parts[1:]) else parts


def joined(cells: list[C], hull: C) -> list[C]:
    """Unites two on either side of a wall, as long as each meets all the other's remaining inequalities."""
    if len(cells) == 1:
        return cells
    done: dict[C, list[Wall]] = {}
    while cells:
        cell = cells.pop()
        mine = list(cell.walls())
        facing = {cell.opposite(wall): wall for wall in mine}
        for other, theirs in done.items():
            if shared := next((wall for wall in theirs if wall in facing), None):
                outer = [wall for wall in mine + theirs if wall not in (shared, facing[shared])]
                if all(cell.sign(w) == other.sign(w) == 1 for w in outer) and (union := hull.cut_all(outer)):
                    del done[other]
                    cells.append(union)
                    break
        else:
            done[cell] = mine
    return list(done)
