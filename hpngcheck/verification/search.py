"""Best-first search for the probability of one formula, or for an expected value."""

import math
from collections import defaultdict, deque
from collections.abc import Callable, Iterable
from typing import Literal

from hpngcheck.budget import Budget
from hpngcheck.checking.branch import Branch, Checker
from hpngcheck.diagram.cell import Cell
from hpngcheck.integration.bounds import Bounds
from hpngcheck.integration.measure import Integrator, Measure
from hpngcheck.rationals import ZERO
from hpngcheck.verification.effort import DENSITY, SEARCH_STEP
from hpngcheck.verification.endless import inhibiting_places, seems_endless
from hpngcheck.verification.frontier import Frontier, within_reach
from hpngcheck.verification.tally import Tally, Watch
from hpngcheck.verification.worth import Scale, Worth, gains_and_losses, share

MAX_STEPS = 2_000_000
MAX_WORK = 2e10
"""Limits that hold when the user gives none, in expansions and in evaluations of a density."""

_SMALL_TREE, _SMALL_EXACT_TREE, _EXACT_TREE = 500, 5000, 200_000
"""Steps. Small trees are walked without weighing a branch; larger ones are still finished for an exact answer."""
DESCENT = 200
COSTLY_STEPS, COSTLY_WORK = 3000, 3e7
CHECKED = 1e-6
"""The total mass is checked this closely, or to the tolerance if that is wider."""
_ROUNDING = 1e-15

Account = bool | Literal["gain", "loss"]
"""A verdict, or the side of an expected value, that a cell's mass counts for."""
ACCOUNTS: tuple[Account, ...] = True, False, "gain", "loss"
Decided = defaultdict[Account, list[Cell]]


class Search:
    """Sorts all mass into satisfying, violating and unexplored. The bounds are sound between any two steps."""

    def __init__(self, checker: Checker, integrator: Integrator, watch: Watch, keep: bool = False) -> None:
        self.checker, self.integrator, self.watch = checker, integrator, watch
        self._budget: Budget = integrator.budget
        self.satisfying, self.violating = Measure(integrator), Measure(integrator)
        self._gain, self._loss = Measure(integrator, math.inf), Measure(integrator, math.inf)
        roots = checker.roots()
        self._scale = scale_of(checker, roots)
        self.frontier = Frontier(integrator, roots, self._scale and (self._scale, checker.stake))
        self.steps, self._in_transit = 0, False
        self.leaves: list[Branch] | None = [] if keep else None
        self.max_steps, self.max_work = MAX_STEPS, MAX_WORK
        self._decided: Decided = defaultdict(list)
        self._inhibiting = inhibiting_places(checker.diagram.structure)

    def run(self, tolerance: float) -> None:
        if not self.steps:
            if self.integrator.polynomial:
                self._finish(_SMALL_EXACT_TREE)
            else:
                self._walk(lambda branch: branch.entry.domain.dimension <= 3, _SMALL_TREE)
        while self.frontier and not self._budget.spent():
            self.frontier.weigh(tolerance / (20 * len(self.frontier)))
            unexplored = self.frontier.doubt
            self._narrow(max(tolerance / 4, unexplored / 8))
            if self._content():
                return
            if unexplored <= 0.7 * tolerance or self.tally().bounds.width <= tolerance or self.exhausted():
                break
            if self.frontier.beyond_reach() > max(tolerance, unexplored / 4):
                break
            heaviest = self.frontier.take_heaviest(0.6 * tolerance, max(16, min(self.steps // 16, 2000)))
            if not heaviest:
                break
            for branch in heaviest:
                self._descend(branch)
            self._measure()
        if self.frontier and self.integrator.polynomial:
            self._finish(_EXACT_TREE)
            self.frontier.weigh(tolerance / (20 * len(self.frontier) + 1))
        self._narrow(max(tolerance / 4, 0.9 * (tolerance - self.frontier.doubt)))
        if self.integrator.work < 3e6:
            # Where it costs next to nothing, make the printed digits right too.
            self._narrow(tolerance / 50, self.integrator.work + 3e6)

    @property
    def effort(self) -> float:
        return SEARCH_STEP * self.steps + DENSITY * self.integrator.work

    def ration(self) -> None:
        self.max_steps = min(self.max_steps, 10 * self.steps + 5000)
        self.max_work = min(self.max_work, 10 * self.integrator.work + 2e8)

    def exhausted(self) -> bool:
        return self.steps >= self.max_steps or self.integrator.work >= self.max_work

    def _expand(self, branch: Branch) -> Iterable[Branch]:
        self.steps += 1
        for child in self.checker.expand(branch):
            if child.verdict is None:
                yield child
            else:
                self._book(child)
                if self.leaves is not None:
                    self.leaves.append(child)

    def _book(self, leaf: Branch) -> None:
        self._decided[bool(leaf.verdict)] += leaf.cells
        if self._scale:
            for gained, cell in gains_and_losses(leaf, self._scale.base):
                self._decided["gain" if gained else "loss"].append(cell)

    def _descend(self, root: Branch) -> None:
        last = self.steps + DESCENT
        self.frontier.fresh += descend(root, self._expand, lambda: self.steps < last and not self._budget.spent())

    def _walk(self, allowed: Callable[[Branch], bool], steps: int) -> None:
        """Expand breadth first, whatever the masses, up to the first branch that is not `allowed`."""
        queue, last = deque(self.frontier.branches()), min(self.steps + steps, self.max_steps)
        if not all(map(allowed, queue)):
            return
        self.frontier.clear()
        while queue and self.steps < last and allowed(queue[0]) and within_reach(queue[0]):
            if self.steps % 64 == 63:
                self._measure()
                self._report()
            if self._budget.spent():
                break
            queue += self._expand(queue.popleft())
        self.frontier.fresh += queue
        self._measure()

    def _finish(self, steps: int) -> None:
        """Try to explore all that is left. A cycle may turn a few times, since the formula may yet cut it short."""
        patience = self.steps + 200

        def hopeful(branch: Branch) -> bool:
            young = self.steps < patience and len(branch.entry.domain.vertices) < 24
            return young and branch.entry.domain.dimension < 8 or not seems_endless(branch, self._inhibiting)

        self._walk(hopeful, steps)

    def take_decided(self) -> Decided:
        """The cells that are not measured yet."""
        decided, self._decided = self._decided, defaultdict(list)
        return decided

    def _measure(self) -> None:
        decided = self.take_decided()
        for account, measure in zip(ACCOUNTS, (self.satisfying, self.violating, self._gain, self._loss)):
            measure.add(decided[account])

    def _narrow(self, width: float, max_work: float = math.inf) -> None:
        """Only the lighter side, or the expected value, needs the full accuracy. The rest checks the total."""
        max_work, size = min(max_work, self.max_work), self._scale.size if self._scale else 1.0
        for measure in (self.satisfying, self.violating):
            measure.narrow(max(width / size, CHECKED), max_work, self._content)
        if not self._scale:
            self._lighter().narrow(width, max_work, self._content)
            return
        self._loss.narrow(width / 2, max_work, self._content)
        self._gain.narrow(max(width / 2, width - self._loss.bounds.width), max_work, self._content)

    def _lighter(self) -> Measure:
        return min(self.satisfying, self.violating, key=lambda measure: measure.bounds.value)

    def _report(self) -> None:
        """Show the bounds while some mass is neither measured nor on the frontier."""
        self._in_transit = True
        self.watch(self.tally().bounds, False)
        self._in_transit = False

    def _content(self) -> bool:
        costly = self.steps > COSTLY_STEPS or self.integrator.work > COSTLY_WORK
        return self.watch(self.tally().bounds, costly)

    def tally(self) -> Tally:
        good, bad = self.satisfying, self.violating
        unexplored = self.frontier.mass._replace(upper=1.0) if self._in_transit else self.frontier.mass
        masses, finished = (good.bounds, bad.bounds, unexplored), not (self.frontier or self._in_transit)
        sampled = any(measure.sampled for measure in ((self._gain, self._loss) if self._scale else ()) + (good, bad))
        return Tally(*masses, finished, good.exact, bad.exact, sampled, good.positive, bad.positive, self._worth())

    def _worth(self) -> Worth | None:
        if not (scale := self._scale):
            return None
        gain, loss, open_ = self._gain, self._loss, self.frontier.worth
        if self.frontier.fresh or self._in_transit:
            left = max(0.0, 1 - self.satisfying.bounds.lower - self.violating.bounds.lower) + _ROUNDING
            open_ = share(Bounds(0.0, left, left), scale.stake(scale[:2]))
        exact = None if gain.exact is None or loss.exact is None else gain.exact - loss.exact
        return Worth(scale, gain.bounds, loss.bounds, open_, exact)


def scale_of(checker: Checker, roots: list[Branch]) -> Scale | None:
    """None for a probability. The base is the value nearest to 0."""
    if checker.schedule.quantity is None:
        return None
    lows, highs = zip(*map(checker.stake, roots))
    least, most = min(lows), max(highs)
    return Scale(least, most, least if least > 0 else most if most < 0 else ZERO)


def descend(root: Branch, expand: Callable[[Branch], Iterable[Branch]], may_go_on: Callable[[], bool]) -> list[Branch]:
    """What is open at the next firing of a general transition, since only that makes a branch much lighter."""
    queue, ends = deque([root]), list[Branch]()
    while queue and may_go_on():
        for child in expand(queue.popleft()):
            same = child.entry.domain.dimension == root.entry.domain.dimension and within_reach(child)
            (queue if same else ends).append(child)
    return [*ends, *queue]
