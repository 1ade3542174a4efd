"""Best-first search for the probability of one formula."""

from collections import deque
from collections.abc import Callable, Iterable

from hpngcheck.budget import Budget
from hpngcheck.checking.branch import Branch, Checker
from hpngcheck.diagram.cell import Cell
from hpngcheck.integration.measure import Integrator, Measure
from hpngcheck.verification.effort import DENSITY, SEARCH_STEP
from hpngcheck.verification.endless import inhibiting_places, seems_endless
from hpngcheck.verification.frontier import Frontier, within_reach
from hpngcheck.verification.tally import Tally, Watch

MAX_STEPS = 2_000_000
MAX_WORK = 2e10
"""Limits that hold when the user gives none, in expansions and in evaluations of a density."""

_SMALL_TREE, _SMALL_EXACT_TREE, _EXACT_TREE = 500, 5000, 200_000
"""Steps. Small trees are walked without weighing a branch; larger ones are still finished for an exact answer."""
DESCENT = 200
COSTLY_STEPS, COSTLY_WORK = 3000, 3e7
CHECKED = 1e-6
"""The total mass is checked this closely, or to the tolerance if that is wider."""


class Search:
    """Sorts all mass into satisfying, violating and unexplored. The bounds are sound between any two steps."""

    def __init__(self, checker: Checker, integrator: Integrator, watch: Watch, keep: bool = False) -> None:
        self.checker, self.integrator, self.watch = checker, integrator, watch
        self._budget: Budget = integrator.budget
        self.satisfying, self.violating = Measure(integrator), Measure(integrator)
        self.frontier = Frontier(integrator, checker.roots())
        self.steps, self._in_transit = 0, False
        self.leaves: list[Branch] | None = [] if keep else None
        self.max_steps, self.max_work = MAX_STEPS, MAX_WORK
        self._decided: dict[bool, list[Cell]] = {True: [], False: []}
        self._inhibiting = inhibiting_places(checker.diagram.structure)

    def run(self, tolerance: float) -> None:
        if not self.steps:
            if self.integrator.polynomial:
                self._finish(_SMALL_EXACT_TREE)
            else:
                self._walk(lambda branch: branch.entry.domain.dimension <= 3, _SMALL_TREE)
        while self.frontier and not self._budget.spent():
            self.frontier.weigh(tolerance / (20 * len(self.frontier)))
            unexplored = self.frontier.mass.upper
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
        self._narrow(max(tolerance / 4, 0.9 * (tolerance - self.frontier.mass.upper)))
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
                self._decided[child.verdict] += child.cells
                if self.leaves is not None:
                    self.leaves.append(child)

    def _descend(self, root: Branch) -> None:
        """Follow a branch up to the next firing of a general transition, since only that makes it much lighter."""
        queue, last = deque([root]), self.steps + DESCENT
        while queue and self.steps < last and not self._budget.spent():
            for child in self._expand(queue.popleft()):
                same = child.entry.domain.dimension == root.entry.domain.dimension and within_reach(child)
                (queue if same else self.frontier.fresh).append(child)
        self.frontier.fresh += queue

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

    def take_decided(self) -> dict[bool, list[Cell]]:
        """The cells that are not measured yet, by verdict."""
        decided, self._decided = self._decided, {True: [], False: []}
        return decided

    def _measure(self) -> None:
        decided = self.take_decided()
        self.satisfying.add(decided[True])
        self.violating.add(decided[False])

    def _narrow(self, width: float, max_work: float = float("inf")) -> None:
        """Only the lighter side needs the full accuracy. The other one is there to check the total."""
        max_work = min(max_work, self.max_work)
        for measure in (self.satisfying, self.violating):
            measure.narrow(max(width, CHECKED), max_work, self._content)
        self._lighter().narrow(width, max_work, self._content)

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
        return Tally(*masses, finished, good.exact, bad.exact, good.sampled or bad.sampled, good.positive, bad.positive)
