"""Where the firings of one instant end, with what chance, and how often some transitions fire on the way."""

from collections.abc import Hashable, Sequence
from fractions import Fraction
from typing import NamedTuple, TypeVar

from hpngcheck.graphs import components
from hpngcheck.rationals import ONE, ZERO

COUNTED_IN_LOOP = "a loop of immediate firings has any count, so only E=? takes it, and no comparison"

State = TypeVar("State", bound=Hashable)
Graph = dict[State, list[tuple[Fraction, int | None, State]]]
"""The moves of each state: a chance, the transition that fires if any, and the next state. The first is the start."""
Counts = tuple[Fraction | int, ...]
"""For each group of transitions."""
Groups = Sequence[frozenset[int]]


class Trapped(Exception):
    """No way leads from this state to an end."""

    def __init__(self, state: Hashable) -> None:
        self.state = state


class Paths(NamedTuple):
    """The chance of some paths, and for each group the sum over them of chance times count."""

    chance: Fraction
    moments: Counts

    def then(self, other: "Paths") -> "Paths":
        moments = tuple(self.chance * b + a * other.chance for a, b in zip(self.moments, other.moments))
        return Paths(self.chance * other.chance, moments)

    def besides(self, other: "Paths | None") -> "Paths":
        if other is None:
            return self
        return Paths(self.chance + other.chance, tuple(a + b for a, b in zip(self.moments, other.moments)))

    def repeated(self) -> "Paths":
        """Any number of times, or not at all."""
        visits = 1 / (1 - self.chance)
        return Paths(visits, tuple(moment * visits**2 for moment in self.moments))


class End(NamedTuple):
    chance: Fraction
    counts: Counts
    averaged: bool
    """Whether a loop fires a counted transition, so that the counts are means over the paths to this end."""


def ends(graph: Graph[State], groups: Groups) -> list[tuple[State, End]]:
    """A state stands once for each way to count, unless there are infinitely many."""
    last = next(reversed(graph))
    if all(len(moves) < 2 for moves in graph.values()) and not graph[last]:
        counts = tuple(sum(t in group for moves in graph.values() for _, t, _ in moves) for group in groups)
        return [(last, End(ONE, counts, False))]
    found = _absorbed(graph, groups)
    averaged = any(any(paths.moments) for paths in found.values())
    if averaged and not _counts_in_loop(graph, groups):
        counting = _absorbed(_with_counts(graph, groups), ())
        return [(state, End(paths.chance, counts, False)) for (state, counts), paths in counting.items()]
    return [(state, End(p.chance, tuple(m / p.chance for m in p.moments), averaged)) for state, p in found.items()]


def _absorbed(graph: Graph[State], groups: Groups) -> dict[State, Paths]:
    """Eliminating the other states one by one also sums the loops that end."""
    number = {state: i for i, state in enumerate(graph)}
    states, source = list(graph), len(graph)
    out: list[dict[int, Paths]] = [{} for _ in graph] + [{0: Paths(ONE, (ZERO,) * len(groups))}]
    into: list[set[int]] = [set() for _ in graph]
    into[0].add(source)
    for i, moves in enumerate(graph.values()):
        for chance, t, after in moves:
            j = number[after]
            out[i][j] = Paths(chance, tuple(chance * (t in group) for group in groups)).besides(out[i].get(j))
            into[j].add(i)
    for i, moves in enumerate(graph.values()):
        if not moves:
            continue
        if (loop := out[i].pop(i, None)) and loop.chance == 1:
            raise Trapped(states[i])
        into[i].discard(i)
        for before in into[i]:
            through = out[before].pop(i)
            through = through.then(loop.repeated()) if loop else through
            for j, onward in out[i].items():
                out[before][j] = through.then(onward).besides(out[before].get(j))
                into[j].add(before)
        for j in out[i]:
            into[j].discard(i)
    return {states[i]: paths for i, paths in out[source].items()}


def _counts_in_loop(graph: Graph[State], groups: Groups) -> bool:
    number, counted = {state: i for i, state in enumerate(graph)}, frozenset[int]().union(*groups)
    ring = components({number[state]: [number[after] for *_, after in moves] for state, moves in graph.items()})
    steps = ((state, after) for state, moves in graph.items() for _, t, after in moves if t in counted)
    return any(ring[number[state]] == ring[number[after]] for state, after in steps)


def _with_counts(graph: Graph[State], groups: Groups) -> Graph[tuple[State, Counts]]:
    queue: list[tuple[State, Counts]] = [(next(iter(graph)), (0,) * len(groups))]
    counting: Graph[tuple[State, Counts]] = {queue[0]: []}
    for state, counts in queue:
        for chance, t, after in graph[state]:
            target = after, tuple(count + (t in group) for count, group in zip(counts, groups))
            counting[state, counts].append((chance, t, target))
            if target not in counting:
                counting[target] = []
                queue.append(target)
    return counting
