"""Where an exploration has found the mass to be."""

from collections.abc import Callable, Iterable
from fractions import Fraction
from typing import NamedTuple, Protocol

from hpngcheck.errors import SoundnessError
from hpngcheck.integration.bounds import Bounds
from hpngcheck.verification.worth import Worth

_ROUNDING = 1e-15


class Tally(NamedTuple):
    satisfying: Bounds
    violating: Bounds
    unexplored: Bounds
    finished: bool
    """Whether nothing is unexplored."""
    exact_satisfying: Fraction | None
    exact_violating: Fraction | None
    sampled: bool = False
    """Whether a part of the bounds is a confidence interval."""
    possible: bool = False
    avoidable: bool = False
    """Whether some mass, however small, satisfies the formula, and whether some violates it."""
    worth: Worth | None = None
    """Where an expected value is asked for. The bounds and the exact value are then its own."""

    @staticmethod
    def total(tallies: Iterable["Tally"]) -> "Tally":
        """Of explorations that divided the evolutions among them."""
        good, bad, open_, finished, *exact, sampled, possible, avoidable, worths = zip(*tallies)
        satisfying, violating = (None if None in parts else sum(parts, Fraction(0)) for parts in exact)
        masses = Bounds.total(good), Bounds.total(bad), Bounds.total(open_)
        flags = any(sampled), any(possible), any(avoidable)
        return Tally(*masses, all(finished), satisfying, violating, *flags, Worth.total(worths))

    @property
    def exact(self) -> Fraction | None:
        if not self.finished:
            return None
        if self.worth:
            return None if self.worth.exact is None else self.worth.scale.base + self.worth.exact
        return self.exact_satisfying if self.exact_violating is None else 1 - self.exact_violating

    @property
    def bounds(self) -> Bounds:
        if self.worth:
            return self.worth.bounds
        good, bad, open_ = self[:3]
        lowers = good.lower, 1 - bad.upper - open_.upper - _ROUNDING
        uppers = (good.upper + open_.upper) * (1 + _ROUNDING), 1 - bad.lower + _ROUNDING
        lower, upper = max(lowers), min(uppers)
        if lower > upper:  # one of the two sides is wrong, as a sampled one may be
            lower, upper = min(lowers), max(uppers)
        lower, upper = max(lower, 0.0), min(upper, 1.0)
        value = good.value + open_.value / 2 if good.width <= bad.width else 1 - bad.value - open_.value / 2
        weighed = open_.upper < 1
        return Bounds(lower, value if weighed and lower <= value <= upper else (lower + upper) / 2, upper)

    def check(self) -> None:
        """The three masses were found separately, so their sum is a test of the whole engine."""
        total = Bounds.total(self[:3])
        if self.finished and self.exact_satisfying is not None and self.exact_violating is not None:
            sound = self.exact_satisfying + self.exact_violating == 1
        else:
            slack = 1e-13 + self.sampled * total.width
            sound = total.lower - slack <= 1 <= total.upper + slack
        if not sound:
            raise lost_mass(total)


def lost_mass(total: Bounds) -> SoundnessError:
    return SoundnessError(
        f"satisfying, violating and unexplored mass add up to between {total.lower!r} and {total.upper!r} "
        "instead of 1, so no probability is given; please report this model"
    )


Watch = Callable[[Bounds, bool], bool]
"""Told the bounds now and then, and whether the work has become costly. Says whether they are good enough."""


class Exploration(Protocol):
    @property
    def effort(self) -> float:
        """The seconds that its steps so far take on an ordinary core."""
        ...

    def run(self, tolerance: float) -> None:
        """Bring the bounds within `tolerance` of each other, unless a limit comes first or the watch is content."""
        ...

    def ration(self) -> None:
        """Allow only about ten times the effort spent so far."""
        ...

    def tally(self) -> Tally: ...
