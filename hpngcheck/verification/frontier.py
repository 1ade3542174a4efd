"""The branches that are not explored yet, and their masses."""

import math
from collections.abc import Callable, Iterable
from typing import NamedTuple

from hpngcheck.checking.branch import Branch
from hpngcheck.integration.bounds import Bounds
from hpngcheck.integration.measure import Integrator
from hpngcheck.structure.future_bounds import Range
from hpngcheck.verification.worth import Scale, share

MAX_DELAYS = 64
MAX_TIME_BITS = 4000
"""Times with longer numbers come from events that crowd towards one instant, which no search gets past."""
_GLANCE = 1e7


class Weighed(NamedTuple):
    branch: Branch
    mass: Bounds
    worth: Bounds
    doubt: float
    """How much it widens the bounds of the answer. Where that is infinite, a guess that goes with its mass."""


class Frontier:
    """Weighing a branch costs as much as expanding it, so new branches wait in `fresh` until a mass is needed.

    For an expected value, `stakes` has its scale and the values that a branch can still take.
    """

    def __init__(
        self,
        integrator: Integrator,
        branches: Iterable[Branch],
        stakes: tuple[Scale, Callable[[Branch], Range]] | None = None,
    ) -> None:
        self._integrator, self._stakes = integrator, stakes
        self._size = stakes[0].size if stakes else 1.0
        self._unbounded = stakes is not None and stakes[0].most - stakes[0].least == math.inf
        self.fresh = list(branches)
        self.weighed: list[Weighed] = []

    def __len__(self) -> int:
        return len(self.fresh) + len(self.weighed)

    def weigh(self, floor: float) -> None:
        """A branch that adds less than `floor` needs only an upper bound."""
        while self.fresh and not self._integrator.budget.spent():
            batch, self.fresh = self.fresh[-2000:], self.fresh[:-2000]
            # An open branch of unbounded worth leaves a bound missing, however closely it is weighed.
            effort = max(_GLANCE, self._integrator.work) if self._unbounded else math.inf
            masses = self._integrator.cubature.rough([branch.cells for branch in batch], floor / self._size, effort)
            self.weighed += map(self._weighed_as, batch, masses)

    def _weighed_as(self, branch: Branch, mass: Bounds) -> Weighed:
        if not self._stakes:
            return Weighed(branch, mass, mass, mass.upper)
        scale, values = self._stakes
        worth = share(mass, scale.stake(values(branch)))
        doubt = worth.width if worth.width < math.inf else abs(worth.value) + mass.upper * self._size
        return Weighed(branch, mass, worth, doubt)

    @property
    def mass(self) -> Bounds:
        mass = Bounds.total(each.mass for each in self.weighed)
        return mass._replace(upper=1.0) if self.fresh else mass

    @property
    def worth(self) -> Bounds:
        """Of the branches that are weighed."""
        return Bounds.total(each.worth for each in self.weighed)

    @property
    def doubt(self) -> float:
        return self._size if self.fresh else math.fsum(each.doubt for each in self.weighed)

    def take_heaviest(self, leave: float, count: int, curved: bool = False) -> list[Branch]:
        """At most `count` branches: those within a factor 8 of the heaviest, until a doubt of `leave` remains."""
        self.weighed.sort(key=lambda each: (within_reach(each.branch, curved), each.doubt))
        rest, taken, least = self.doubt, list[Branch](), 0.0
        while self.weighed and len(taken) < count and (rest > leave or not taken):
            branch, _, _, doubt = self.weighed[-1]
            least = least or doubt / 8
            if doubt < least or not within_reach(branch, curved):
                break
            taken.append(self.weighed.pop().branch)
            rest -= doubt
        return taken

    def beyond_reach(self) -> float:
        """The doubt that is sure to stay."""
        stuck = (each for each in self.weighed if each.mass.upper and not within_reach(each.branch))
        return sum(each.doubt * each.mass.lower / each.mass.upper for each in stuck)

    def branches(self) -> list[Branch]:
        return self.fresh + [each.branch for each in self.weighed]

    def clear(self) -> None:
        self.fresh, self.weighed = [], []


def within_reach(branch: Branch, curved: bool = False) -> bool:
    """For a search that can halve `curved` branches, or for one that cannot."""
    small = branch.entry.domain.dimension < MAX_DELAYS and branch.entry.time.scale.bit_length() < MAX_TIME_BITS
    return small and (curved or not branch.curved)
