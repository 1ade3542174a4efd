"""The patterns of unlikely firings without which a run is sure to add nothing, as a decision tree."""

import heapq
from collections.abc import Callable, Mapping
from functools import cache
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from hpngcheck.simulation.arrays import Floats

Hopeless = Callable[[int], bool]
"""Whether a run is sure to add nothing if the transitions in this bit set never fire."""


class NeededFirings(NamedTuple):
    """Node 0 is the root. A node at depth i asks whether the delay of the i-th transition is early or late."""

    mass: float
    """The chance of the patterns that leave hope."""
    chances: Floats
    """Of an early delay at each node, given such a pattern. It is 0 at a leaf, where the delay keeps its own law."""
    children: NDArray[np.intp]
    """After a late delay and after an early one. A leaf is its own child."""
    tests: int


def needed_firings(early: Mapping[int, float], hopeless: Hopeless, most: int) -> NeededFirings:
    """`early` has the chance that each transition can fire in time. At `most` nodes are split, the likeliest first."""
    order, hopeless = list(early.items()), cache(hopeless)
    masses, children, splits = [1.0], [[0, 0]], list[tuple[int, float]]()
    queue = [(-1.0, 0, 0, 0)] if order else []
    while queue:
        weight, node, depth, late = heapq.heappop(queue)
        if not hopeless(late | sum(1 << t for t, _ in order[depth:])):
            continue
        if hopeless(late):
            masses[node] = 0.0
        elif len(splits) < most:
            (t, chance), first = order[depth], len(masses)
            splits.append((node, chance))
            masses += 1.0, 1.0
            children[node] = [first, first + 1]
            children += [first, first], [first + 1, first + 1]
            heapq.heappush(queue, (weight * (1 - chance), first, depth + 1, late | 1 << t))
            heapq.heappush(queue, (weight * chance, first + 1, depth + 1, late))
    chances = np.zeros(len(masses))
    for node, chance in reversed(splits):
        without, within = (1 - chance) * masses[children[node][0]], chance * masses[children[node][1]]
        masses[node] = without + within
        chances[node] = within / masses[node] if masses[node] else 0.0
    return NeededFirings(masses[0], chances, np.array(children), hopeless.cache_info().misses)
