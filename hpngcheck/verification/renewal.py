"""Best-first search in which all branches that have recovered to one state share the exploration of its future.

A branch has recovered if the time, the levels, the clocks that are not exponential and the monitor are the same for all
its delays. A repaired part that wears out has another age, but shares the epoch at the price of `hazard.py`, which
counts as unexplored. Branches go first whose like have settled their mass, and not just spread it.
"""

from collections import Counter, deque
from collections.abc import Hashable, Iterable, Iterator, Mapping
from fractions import Fraction
from heapq import nlargest

from hpngcheck.budget import Budget
from hpngcheck.checking.branch import Branch, Checker, Stay
from hpngcheck.checking.recovery import Recoveries, Recovery, age_ranges
from hpngcheck.geometry.affine import Affine
from hpngcheck.integration.accounts import Accounts
from hpngcheck.integration.bounds import Bounds
from hpngcheck.integration.hazard import mismatch
from hpngcheck.integration.measure import has_mass
from hpngcheck.integration.numerical import Cubature
from hpngcheck.integration.product import total
from hpngcheck.laws.law import Law
from hpngcheck.verification.effort import DENSITY, RENEWAL_STEP
from hpngcheck.verification.epoch import Epoch, Link
from hpngcheck.verification.frontier import within_reach
from hpngcheck.verification.postponed import Postponed, postpone
from hpngcheck.verification.search import CHECKED, COSTLY_STEPS, COSTLY_WORK, DESCENT, MAX_STEPS, MAX_WORK
from hpngcheck.verification.tally import Tally, Watch

MAX_EPOCHS = 5000
_LEAST_MASS, _WIDE = 1e-20, 1e-4
_WHOLE = 6
"""Dimensions. Failures and repairs tie all delays together, so a search for blocks and slabs does not pay."""


class Renewal:
    """The tree is cut into epochs. The bounds are sound after every round."""

    def __init__(
        self, checker: Checker, laws: Mapping[int, Law], budget: Budget, watch: Watch, may_sample: bool = True
    ) -> None:
        self.checker, self._laws, self._budget, self._watch = checker, laws, budget, watch
        self._cubature = Cubature(laws, budget, may_sample, whole=_WHOLE)
        self._accounts, self._recoveries = Accounts(self._cubature), Recoveries(checker.diagram.structure, laws)
        self.steps, self.max_steps, self.max_work = 0, MAX_STEPS, MAX_WORK
        first = Epoch(Fraction(-1), (), Bounds(1.0, 1.0, 1.0), self._accounts)
        first.reached = True
        self.epochs = [first]
        self._by_state: dict[Hashable, dict[tuple[Affine, ...], Epoch]] = {}
        self._due = deque((first, root, 1.0) for root in checker.roots())
        """To be followed in the next round, each with a bound on its mass."""
        self._descents, self._left_open = Counter[int](), Counter[int]()
        """By the clocks that ran at the root."""
        self._positive = {True: False, False: False}
        self._tally = Tally(*first.shares, False, None, None)

    def run(self, tolerance: float) -> None:
        while True:
            while self._due and not self._budget.spent():
                self._descend(*self._due.popleft())
            if self._due or not self._accounts.settle(self._budget):
                return
            self._add_up()
            self._narrow(max(tolerance / 4, min(self._tally.bounds.width, self._tally.unexplored.value) / 10))
            if self._watch(self._tally.bounds, self.steps > COSTLY_STEPS or self._cubature.work > COSTLY_WORK):
                return
            if self._tally.unexplored.upper <= 0.7 * tolerance:
                self._narrow(tolerance / 4)
                return
            if self._tally.bounds.width <= tolerance or self._exhausted() or not self._take_heaviest():
                return

    def _exhausted(self) -> bool:
        return self.steps >= self.max_steps or self._cubature.work >= self.max_work or self._accounts.full

    @property
    def effort(self) -> float:
        return RENEWAL_STEP * self.steps + DENSITY * self._cubature.work

    def ration(self) -> None:
        self.max_steps = min(self.max_steps, 10 * self.steps + 5000)
        self.max_work = min(self.max_work, 10 * self._cubature.work + 2e8)

    def tally(self) -> Tally:
        return self._tally

    def _descend(self, epoch: Epoch, root: Branch, mass: float) -> None:
        """Follow a branch up to the next firing of a general transition, or until it has recovered."""
        if closed := self.checker.foresee(root):
            self._decide(epoch, closed)
            return
        queue, stays, last = deque([root]), list[Stay](), self.steps + DESCENT
        while queue and self.steps < last and within_reach(queue[0]):
            self.steps += 1
            for part in self.checker.observe(queue.popleft()):
                if isinstance(part, Branch):
                    self._decide(epoch, part)
                else:
                    stays.append(part)
                    children = self.checker.leave(part, part.region.exits(without=~0))
                    queue += (child for child in children if not self._linked(epoch, child))
        postponed = postpone(root, mass, stays, self._laws)
        if postponed.transitions:
            epoch.postponed.append(postponed)
        left = [*queue, *Postponed(stays, ~postponed.transitions, mass).branches(self.checker)]
        self._open(epoch, left)
        self._descents[running := root.entry.location.mode.running] += 1
        self._left_open[running] += len(left)

    def _decide(self, epoch: Epoch, leaf: Branch) -> None:
        verdict = bool(leaf.verdict)
        self._accounts.add(epoch.decided[verdict], leaf.cells)
        self._positive[verdict] = self._positive[verdict] or epoch.reached and self._has_mass(leaf)

    def _open(self, epoch: Epoch, branches: Iterable[Branch]) -> None:
        epoch.open.update((self._accounts.open(branch.cells), branch) for branch in branches)

    def _has_mass(self, branch: Branch) -> bool:
        return any(has_mass(cell, self._laws) for cell in branch.cells)

    def _linked(self, epoch: Epoch, branch: Branch) -> bool:
        recovery = self._recoveries.of(branch)
        if recovery is None or self.checker.is_last(branch):
            return False
        known = self._by_state.setdefault(recovery.state, {})
        if target := known.get(recovery.ages) or self._begin(branch, recovery):
            known[recovery.ages] = target
            target.reached = target.reached or epoch.reached and self._has_mass(branch)
            if target not in epoch.exact_links:
                epoch.exact_links[target] = Link(self._accounts.open(), target)
            link = epoch.exact_links[target]
        elif known:
            target, laws = next(iter(known.values())), [self._laws[t] for t in self._recoveries.ageing]
            span = self.checker.schedule.marks[-1] - target.time
            if (apart := mismatch(zip(laws, target.ages, age_ranges(branch, recovery)), span)) is None:
                return False
            link = Link(self._accounts.open(), target, apart, branch)
            epoch.near_links[link.account] = link
        else:
            return False
        self._accounts.add(link.account, branch.cells)
        return True

    def _begin(self, branch: Branch, recovery: Recovery) -> Epoch | None:
        if len(self.epochs) >= MAX_EPOCHS or not all(age.is_constant for age in recovery.ages):
            return None
        root = self._recoveries.without_past(branch)
        mass = total(self._cubature.pieces([root.cells]))
        if mass.lower < _LEAST_MASS:
            return None
        epoch = Epoch(root.entry.time.offset, [age.offset for age in recovery.ages], mass, self._accounts)
        self.epochs.append(epoch)
        if branch.entry.domain.dimension:
            self._open(epoch, [root])
        else:
            self._due.append((epoch, root, mass.upper))
        return epoch

    def _add_up(self) -> None:
        for epoch in reversed(self.epochs):
            epoch.add_up()
            epoch.weight = 0.0
        self.epochs[0].weight = 1.0
        for epoch in self.epochs:
            epoch.weight = min(1.0, epoch.weight) / epoch.mass.value
            for link in epoch.links():
                link.target.weight += epoch.weight * self._accounts.masses[link.account].value

    def _narrow(self, width: float) -> None:
        """A mass is worth the part of it that may go to the lighter side. The rest serves only to check the total.

        But wide bounds come more cheaply from the two decided sides, and open masses then only order the search.
        """
        if self._budget.spent():
            return
        good, bad, _ = self.epochs[0].shares
        lighter, worth = good.value <= bad.value, {}
        least, open_ = (1.0, 0.1) if width > _WIDE else (min(1 / 64, width / CHECKED), 1.0)
        for epoch in self.epochs:
            for verdict, account in epoch.decided.items():
                worth[account] = epoch.weight * (1.0 if verdict is lighter else least)
            worth.update(dict.fromkeys(epoch.open, open_ * epoch.weight))
            for link in epoch.links():
                shares = link.shares
                worth[link.account] = epoch.weight * max(least, shares[not lighter].value + shares.unexplored.value)
        self._accounts.narrow(worth, width, self.max_work)
        self._add_up()
        good, bad, rest = self.epochs[0].shares
        if width > _WIDE:
            rest = rest._replace(value=min(max(1 - good.value - bad.value, rest.lower), rest.upper))
        tally = Tally(
            good, bad, rest, False, None, None, self._accounts.sampled, self._positive[True], self._positive[False]
        )
        if not self._budget.spent() or tally.bounds.width < self._tally.bounds.width:
            self._tally = tally

    def _take_heaviest(self) -> bool:
        """Go on with what leaves most in doubt, within a factor 8. False if nothing can be gained."""
        masses, doubts, beyond = self._accounts.masses, list[float](), 0.0
        for epoch in self.epochs:
            doubts += (doubt for doubt, _ in self._doubts(epoch))
            beyond += epoch.weight * sum(masses[i].lower for i, b in epoch.open.items() if not within_reach(b))
        heaviest = nlargest(max(16, min(self.steps // 48, 500)), doubts)
        if not heaviest or beyond > self._tally.unexplored.upper / 4:
            return False
        least, closed = max(heaviest[0] / 8, heaviest[-1]), set[int]()
        for epoch in self.epochs:
            taken = [item for doubt, item in self._doubts(epoch) if doubt >= least]
            epoch.postponed = [firings for firings in epoch.postponed if firings not in taken]
            for item in taken:
                if isinstance(item, Postponed):
                    self._open(epoch, item.branches(self.checker))
                    continue
                branch = epoch.open.pop(item, None) or epoch.near_links.pop(item).branch
                assert branch
                self._due.append((epoch, branch, masses[item].upper))
                closed.add(item)
        self._accounts.close(closed)
        return True

    def _doubts(self, epoch: Epoch) -> Iterator[tuple[float, int | Postponed]]:
        """What can be explored further, with about the width that this would remove."""
        masses = self._accounts.masses
        for account, branch in epoch.open.items():
            if within_reach(branch):
                # Mass that a descent only spreads over new branches is not settled by it.
                running = branch.entry.location.mode.running
                spread = 1 + self._left_open[running] / (3 * self._descents[running] or 1)
                yield epoch.weight * masses[account].value / spread, account
        yield from ((epoch.weight * firings.mass / (4 * len(firings.stays)), firings) for firings in epoch.postponed)
        for account, target, apart, _ in epoch.near_links.values():
            assert apart
            lost = apart.loss(target.shares.satisfying).value + apart.loss(target.shares.violating).value
            yield epoch.weight * masses[account].value * lost, account
