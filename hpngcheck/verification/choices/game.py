"""The tree of a checker in which a scheduler settles the offers, grown from its heaviest open branches."""

import math
from collections import deque
from collections.abc import Iterator
from fractions import Fraction

from hpngcheck.budget import Budget
from hpngcheck.checking.branch import Branch, Checker
from hpngcheck.geometry.affine import Affine
from hpngcheck.geometry.quadratic import Quadratic, constant
from hpngcheck.integration.measure import Integrator
from hpngcheck.net.offers import OfferingRules
from hpngcheck.net.rules import MAX_JUMPS
from hpngcheck.rationals import ONE, ZERO
from hpngcheck.structure.future_bounds import Range
from hpngcheck.verification.effort import DENSITY, SEARCH_STEP
from hpngcheck.verification.frontier import Frontier, within_reach
from hpngcheck.verification.search import DESCENT, descend, scale_of
from hpngcheck.verification.worth import Scale


class Exhausted(Exception):
    """The effort that was allowed is used up, or the budget."""


class Effort:
    """In seconds on an ordinary core."""

    def __init__(self, integrator: Integrator) -> None:
        self._integrator, self._own, self.allowed = integrator, 0.0, math.inf

    @property
    def spent(self) -> float:
        return self._own + DENSITY * self._integrator.work

    @property
    def max_work(self) -> float:
        """For the integrator."""
        return (self.allowed - self._own) / DENSITY

    def add(self, seconds: float) -> None:
        self._own += seconds
        if self.spent > self.allowed or self._integrator.budget.spent():
            raise Exhausted


class Node:
    """A branch. It is decided, or open, or a choice with `options`, or else its `children` share its evolutions."""

    __slots__ = ("branch", "heard", "times", "children", "options")

    def __init__(self, branch: Branch, heard: tuple[int | tuple[int, ...], ...], times: tuple[Affine, ...]) -> None:
        self.branch, self.heard = branch, heard
        self.times = times
        """Of the general firings so far."""
        self.children: list[Node] = []
        self.options: dict[int, Node] = {}

    @property
    def offer(self) -> tuple[int, ...]:
        return self.branch.entry.location.mode.offer

    @property
    def below(self) -> list["Node"]:
        return self.children or list(self.options.values())


class Game:
    """The scheduler wants the greatest *score*: the value less its base, negated if the least is asked for.

    With `hears_offers`, those are a part of what a node has `heard`, beside the firings.
    """

    def __init__(self, checker: Checker, integrator: Integrator, greatest: bool, hears_offers: bool) -> None:
        rules = checker.diagram.timing.rules
        assert isinstance(rules, OfferingRules)
        self.checker, self.rules, self.integrator, self.effort = checker, rules, integrator, Effort(integrator)
        self.sense, self._hears_offers, self.steps = 1 if greatest else -1, hears_offers, 0
        self._budget: Budget = integrator.budget
        self.open: dict[Branch, Node] = {}
        self.roots = [self._node(branch, None) for branch in checker.roots()]
        fresh = list(self._settled(self.roots))
        self.valued = scale_of(checker, fresh)
        """None for a probability."""
        self.scale = self.valued or Scale(ZERO, ONE, ZERO)
        self.frontier = Frontier(integrator, fresh, self.valued and (self.valued, checker.stake))

    def _node(self, branch: Branch, parent: Node | None) -> Node:
        heard, times = (parent.heard, parent.times) if parent else ((), ())
        if branch.trail and not (parent and parent.branch.trail is branch.trail):
            heard += self.rules.seen(branch.trail.fired)
        return Node(branch, heard, (*times, branch.entry.time) if branch.entry.domain.dimension > len(times) else times)

    def _settled(self, nodes: list[Node]) -> Iterator[Branch]:
        """Takes new nodes to the end of their instant, and gives the open branches."""
        stack = [(node, 0) for node in reversed(nodes)]
        while stack:
            node, picks = stack.pop()
            if not node.offer:
                if node.branch.verdict is None:
                    self.open[node.branch] = node
                    yield node.branch
                continue
            if picks == MAX_JUMPS:
                raise self.rules.endless_jumps(node.offer)
            self._budget.check()
            mode, heard = node.branch.entry.location.mode, node.heard + (node.offer,) * self._hears_offers
            for t in self.rules.options(mode):
                node.options[t] = option = Node(node.branch, heard, node.times)
                after = self.checker.pick(node.branch, self.rules.pick(mode, t))
                option.children = [self._node(branch, option) for branch in after]
                stack += ((child, picks + 1) for child in option.children)
                self.steps += 1

    def _expand(self, branch: Branch) -> list[Branch]:
        node = self.open.pop(branch)
        after = _halves(branch) if branch.curved else self.checker.expand(branch)
        node.children = [self._node(child, node) for child in after]
        self.steps += 1
        return list(self._settled(node.children))

    def walk(self, steps: int) -> None:
        """Breadth first, since a small tree needs no weighing."""
        queue, before, most = deque(self.frontier.branches()), self.steps, 6 if self.integrator.polynomial else 4
        self.frontier.clear()
        while queue and self.steps < steps and within_reach(queue[0]) and queue[0].entry.domain.dimension <= most:
            self._budget.check()
            queue += self._expand(queue.popleft())
        self.frontier.fresh += queue
        self.effort.add(SEARCH_STEP * (1 + self.steps - before))

    def grow(self, steps: int, doubt: float) -> bool:
        """By about so many steps, or until the open branches leave only this doubt. Says whether it has grown."""
        first = self.steps
        while self.frontier and self.steps < first + steps:
            self.weigh(doubt)
            before, batch = self.steps, max(16, min(self.steps // 8, 2000))
            heaviest = self.frontier.take_heaviest(doubt / 2, batch, curved=True) if self.frontier.doubt > doubt else []
            if not heaviest:
                break
            for branch in heaviest:
                self._descend(branch)
            self.effort.add(SEARCH_STEP * (self.steps - before))
        return self.steps > first

    def weigh(self, doubt: float) -> None:
        self.frontier.weigh(doubt / (20 * len(self.frontier) + 1))
        self.effort.add(0)

    def _descend(self, root: Branch) -> None:
        last = self.steps + DESCENT
        self.frontier.fresh += descend(root, self._expand, lambda: self.steps < last and not self._budget.spent())

    def score(self, leaf: Branch) -> Quadratic:
        value = leaf.value or constant(bool(leaf.verdict))
        return Quadratic().plus(value.plus(constant(self.scale.base), -1), self.sense)

    def scores(self, values: Range) -> Range:
        least, most = max(values[0], self.scale.least), min(values[1], self.scale.most)
        low, high = sorted(self.sense * (end - self.scale.base) for end in (least, most))
        return low, high

    def values(self, scores: Range) -> Range:
        low, high = sorted(self.sense * end + self.scale.base for end in scores)
        return max(low, self.scale.least), min(high, self.scale.most)

    def nodes(self) -> list[Node]:
        """Each before those below it."""
        found = list(self.roots)
        for node in found:
            found += node.below
        return found


def _halves(branch: Branch) -> list[Branch]:
    """No plane decides a curved branch, but smaller parts of it may lie on one side."""
    domain = branch.entry.domain
    axes = ((domain.extent(axis), axis) for axis in map(Affine.variable, range(domain.dimension)))
    (low, high), axis = max(axes, key=lambda pair: pair[0][1] - pair[0][0])
    parts = domain.split(axis.shifted(-middle(low, high)).row)
    return [Branch(branch.entry._replace(domain=part), branch.memory, branch.trail) for part in parts if part]


def middle(low: Fraction, high: Fraction) -> Fraction:
    """A number of few digits near the middle."""
    width = high - low
    step = Fraction(2) ** (width.numerator.bit_length() - width.denominator.bit_length() - 3)
    return round((low + high) / 2 / step) * step
