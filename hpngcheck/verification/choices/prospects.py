"""The least and the greatest score below each node, once the open branches are given a score."""

import math
from collections.abc import Iterator
from fractions import Fraction

from hpngcheck.geometry.quadratic import Quadratic, constant
from hpngcheck.verification.choices.game import Game, Node
from hpngcheck.verification.effort import FORESIGHT


class Prospects:
    """An open branch scores the best that it still can if `hopeful`, and else the worst."""

    def __init__(self, game: Game, hopeful: bool) -> None:
        self._game, self.finite = game, True
        self.ranges: dict[Node, tuple[Fraction, Fraction]] = {}
        for node in reversed(nodes := game.nodes()):
            if node.below:
                lows, highs = zip(*map(self.ranges.__getitem__, node.below))
                self.ranges[node] = (max if node.options else min)(lows), max(highs)
            elif node.branch.verdict is not None:
                self.ranges[node] = game.score(node.branch).enclosure(node.branch.entry.domain)
            elif math.isfinite(end := game.scores(game.checker.stake(node.branch))[hopeful]):
                self.ranges[node] = Fraction(end), Fraction(end)
            else:
                self.finite = False
                break
        game.effort.add(FORESIGHT * len(nodes) * (1 if game.valued else 0.1))

    def score(self, node: Node) -> Quadratic | None:
        """Where one polynomial gives it."""
        low, high = self.ranges[node]
        return constant(low) if low == high else None if node.below else self._game.score(node.branch)

    def options(self, choice: Node) -> dict[int, Node]:
        """The safest, and then those that may beat it."""
        safest = max(choice.options, key=lambda t: self.ranges[choice.options[t]])
        rivals = {t: option for t, option in choice.options.items() if self.ranges[option][1] > self.ranges[choice][0]}
        return {safest: choice.options[safest]} | rivals

    def trunk(self) -> Iterator[Node]:
        """The first choices that matter, and the nodes with a score that come before any."""
        stack = list(self._game.roots)
        while stack:
            node = stack.pop()
            if self.score(node) is not None or node.options and len(self.options(node)) > 1:
                yield node
            else:
                stack += node.children or self.options(node).values()
