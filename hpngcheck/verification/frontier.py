"""The branches that are not explored yet, and their masses."""

from collections.abc import Iterable

from hpngcheck.checking.branch import Branch
from hpngcheck.integration.bounds import Bounds
from hpngcheck.integration.measure import Integrator

MAX_DELAYS = 64
MAX_TIME_BITS = 4000
"""Times with longer numbers come from events that crowd towards one instant, which no search gets past."""


class Frontier:
    """Weighing a branch costs as much as expanding it, so new branches wait in `fresh` until a mass is needed."""

    def __init__(self, integrator: Integrator, branches: Iterable[Branch]) -> None:
        self._integrator = integrator
        self.fresh = list(branches)
        self._weighed: list[tuple[Bounds, Branch]] = []

    def __len__(self) -> int:
        return len(self.fresh) + len(self._weighed)

    def weigh(self, floor: float) -> None:
        """Masses below `floor` need only an upper bound."""
        while self.fresh and not self._integrator.budget.spent():
            batch, self.fresh = self.fresh[-2000:], self.fresh[:-2000]
            self._weighed += zip(self._integrator.cubature.rough([branch.cells for branch in batch], floor), batch)

    @property
    def mass(self) -> Bounds:
        mass = Bounds.total(bounds for bounds, _ in self._weighed)
        return mass._replace(upper=1.0) if self.fresh else mass

    def take_heaviest(self, leave: float, count: int) -> list[Branch]:
        """At most `count` branches: those within a factor 8 of the heaviest, until a mass of `leave` remains."""
        self._weighed.sort(key=lambda pair: (within_reach(pair[1]), pair[0].upper))
        rest, taken, least = self.mass.upper, list[Branch](), 0.0
        while self._weighed and len(taken) < count and (rest > leave or not taken):
            bounds, branch = self._weighed[-1]
            least = least or bounds.upper / 8
            if bounds.upper < least or not within_reach(branch):
                break
            taken.append(self._weighed.pop()[1])
            rest -= bounds.upper
        return taken

    def beyond_reach(self) -> float:
        return sum(bounds.lower for bounds, branch in self._weighed if not within_reach(branch))

    def branches(self) -> list[Branch]:
        return self.fresh + [branch for _, branch in self._weighed]

    def clear(self) -> None:
        self.fresh, self._weighed = [], []


def within_reach(branch: Branch) -> bool:
    return branch.entry.domain.dimension < MAX_DELAYS and branch.entry.time.scale.bit_length() < MAX_TIME_BITS
