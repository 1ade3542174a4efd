"""Which conflicts within one instant make a difference."""

from graphlib import CycleError, TopologicalSorter

from hpngcheck.net.firing import Moment, Move

Ending = tuple[Moment, tuple[int, ...]]
"""The last moment, and the firings before it in sorted order."""


class Instant:
    """`graph` has the moves of each moment. Of one with a loop, nothing more is known than that."""

    def __init__(self, graph: dict[Moment, list[Move]]) -> None:
        self.graph, self.loop = graph, list[int]()
        """The transitions that fire on one loop."""
        self._endings: dict[Moment, set[Ending]] = {}
        self._left_to_chance: set[Moment] = set()
        try:
            order = list(TopologicalSorter({at: [m[2] for m in moves] for at, moves in graph.items()}).static_order())
        except CycleError as error:
            ring = set(error.args[1])
            self.loop = [t for at in ring for _, t, after in graph[at] if t is not None and after in ring]
            return
        for at in order:
            moves = graph[at]
            self._endings[at] = set[Ending]().union(*map(self._after, moves)) or {(at, ())}
            if len(moves) > 1 and not at.offer or any(after in self._left_to_chance for _, _, after in moves):
                self._left_to_chance.add(at)

    def _after(self, move: Move) -> set[Ending]:
        _, t, after = move
        endings = self._endings[after]
        return endings if t is None else {(last, tuple(sorted((t, *fired)))) for last, fired in endings}

    def is_settled(self, moment: Moment) -> bool:
        """Whether only the order of the firings is open from here on."""
        return not self.loop and len(self._endings[moment]) == 1

    def choice(self) -> tuple[int, ...]:
        """An offer that makes a difference, if there is one."""
        return next((at.offer for at in reversed(self.graph) if at.offer and not self.is_settled(at)), ())

    def distinct(self, moment: Moment) -> list[int]:
        """Of an offer, the first transition and each that can lead where no earlier one can."""
        kept, reached = [], set[Ending]()
        for t, move in zip(moment.offer, self.graph[moment], strict=True):
            if moment in self._left_to_chance or not self._after(move) <= reached:
                kept.append(t)
                reached |= self._after(move)
        return kept
