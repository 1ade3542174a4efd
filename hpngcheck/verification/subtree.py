"""The part of a search that falls to one worker."""

from collections import defaultdict, deque
from collections.abc import Callable
from fractions import Fraction
from typing import NamedTuple, TypeVar

from hpngcheck.checking.branch import Branch
from hpngcheck.diagram.cell import Cell
from hpngcheck.geometry.polytope import Polytope
from hpngcheck.integration.bounds import Bounds
from hpngcheck.integration.measure import Measure
from hpngcheck.verification.frontier import within_reach
from hpngcheck.verification.merging import Merging
from hpngcheck.verification.search import ACCOUNTS, Decided, Search
from hpngcheck.verification.tally import Tally

_T = TypeVar("_T")
_Signature = tuple[int, int, int]
"""Two measures of cost, and a hash of numbers alone, which is the same in every process."""

_LEAVES_EACH, _PREFIX_STEPS, _LEAST_DEPTH, _BATCHES = 500, 1500, 3, 8


class Partition(NamedTuple):
    """What all workers must agree on."""

    parts: int
    depth: int | None
    """The common prefix ends at branches with this many delays."""
    lighter: bool
    """The verdict whose mass gets the full accuracy."""

    @staticmethod
    def after(search: Search, parts: int) -> "Partition":
        """From a first attempt at the whole."""
        depths = [branch.entry.domain.dimension for branch in search.frontier.branches()]
        lighter = search.satisfying.bounds.value <= search.violating.bounds.value
        return Partition(parts, max(_LEAST_DEPTH, *depths) if depths else None, lighter)


class _PartialTally(Tally):
    @property
    def bounds(self) -> Bounds:
        """Of the subtree's own satisfying mass, since its total is not one."""
        if self.worth:
            return self.worth.bounds
        return self.satisfying._replace(upper=self.satisfying.upper + self.unexplored.upper)


class Subtree(Search):
    """Every worker grows the same prefix of the tree and keeps its own leaves, so no geometry has to travel.

    No float enters the choice, since machines may round differently.
    """

    def __init__(self, unstarted: Search, partition: Partition, index: int) -> None:
        super().__init__(unstarted.checker, unstarted.integrator, unstarted.watch)
        self._whole: Search | None = unstarted
        self._partition, self._index, self._assigned = partition, index, 0
        self.fingerprints: tuple[int, ...] = ()
        """Of each list that was divided. Subtrees add up only if theirs agree."""

    def run(self, tolerance: float) -> None:
        if isinstance(self._whole, Merging):
            self._merge(self._whole)
        if self._whole is not None:
            leaves = self._prefix()
            if self._budget.spent():
                return
            self._whole = None
            self.frontier.fresh = self._own([leaf for leaf in leaves if leaf.verdict is None], _branch_signature)
            for leaf in leaves:
                if leaf.verdict is not None:
                    self._book(leaf)
            self._integrate(self.take_decided())
        super().run(tolerance)

    def _merge(self, whole: Merging) -> None:
        """Orders of events merge only within one process, so all do this geometry, and share its integrals."""
        hopeful = True
        while hopeful and whole.frontier and not whole.exhausted():
            hopeful = whole.generation()
            if self._budget.spent():
                return
            self._integrate(whole.take_decided())
        self.frontier.fresh = whole.frontier.fresh

    def _prefix(self) -> list[Branch]:
        queue, leaves, steps, (parts, depth, _) = deque(self.frontier.branches()), [], 0, self._partition
        while queue and len(queue) < _LEAVES_EACH * parts and steps < _PREFIX_STEPS and not self._budget.spent():
            branch = queue.popleft()
            deep = depth is not None and branch.entry.domain.dimension >= depth
            if branch.verdict is not None or deep or not within_reach(branch):
                leaves.append(branch)
            else:
                steps += 1
                for child in self.checker.expand(branch):
                    (queue if child.verdict is None else leaves).append(child)
        return [*leaves, *queue]

    def _own(self, items: list[_T], signature: Callable[[_T], _Signature]) -> list[_T]:
        """Items of like cost stand together and are assigned back and forth, so no worker always has first pick."""
        self.fingerprints += (hash(tuple(map(signature, items))),)
        ranked = enumerate(sorted(items, key=lambda item: signature(item)[:2]), self._assigned)
        period, self._assigned = 2 * self._partition.parts, self._assigned + len(items)
        return [item for i, item in ranked if self._index in (i % period, ~i % period)]

    def _integrate(self, decided: Decided) -> None:
        own = {account: self._own(decided[account], _cell_signature) for account in ACCOUNTS}
        for batch in range(_BATCHES):
            self._decided = defaultdict(list, {account: cells[batch::_BATCHES] for account, cells in own.items()})
            self._measure()
            self._report()

    def _lighter(self) -> Measure:
        return self.satisfying if self._partition.lighter else self.violating

    def tally(self) -> Tally:
        return _PartialTally(*super().tally())


def _branch_signature(branch: Branch) -> _Signature:
    return _signature(branch.entry.domain, branch.chance, branch.entry.location.draws)


def _cell_signature(cell: Cell) -> _Signature:
    return _signature(cell.domain, cell.chance, cell.draws)


def _signature(domain: Polytope, chance: Fraction, draws: tuple[int, ...]) -> _Signature:
    return domain.dimension, len(domain.vertices), hash((chance, draws, frozenset(domain.vertices)))
