"""How well a value is to be known, and what an engine gives back."""

from dataclasses import dataclass
from fractions import Fraction
from typing import Literal

from hpngcheck.strategy import Strategy

Guarantee = Literal["exact", "numerical", "statistical"]


@dataclass(frozen=True)
class Goal:
    """Stop when the value is known within `tolerance`, and the bounds exclude `threshold` if they can."""

    tolerance: float
    threshold: Fraction | None = None
    verdict_only: bool = False
    """Whether nothing but the threshold hangs on the answer."""
    relative: float | None = None
    """A tolerance as a part of the value. Both must be met."""
    pursued: bool = False
    """Whether a tolerance was asked for, so that `verify` pursues it however long that takes."""
    lenient: bool = False
    """Whether the tolerance ends the work even if the threshold is still within the bounds."""

    def width(self, value: float) -> float:
        return self.tolerance if self.relative is None else min(self.tolerance, self.relative * abs(value))


@dataclass(frozen=True)
class Sample:
    """What a statistical estimate rests on. An integral by sampling has no runs, and no seed to choose."""

    runs: int | None
    seed: int | None
    confidence: float


@dataclass(frozen=True)
class Masses:
    """Where the total mass of one went."""

    satisfying: float
    violating: float
    unexplored: float
    dropped: float


@dataclass(frozen=True)
class Estimate:
    """lower <= value <= upper. Those of a probability lie in [0, 1]; an unknown bound on a mean is infinite."""

    value: float
    lower: float
    upper: float
    guarantee: Guarantee
    exact: Fraction | None = None
    limit: str | None = None
    """Why the tolerance was not met, such as "time limit"; None if it was."""
    masses: Masses | None = None
    warnings: tuple[str, ...] = ()
    sample: Sample | None = None
    possible: bool = False
    """Whether the probability is known to be above 0, even if `lower` is too small for a float."""
    avoidable: bool = False
    """Likewise, whether it is known to be below 1."""
    explored: tuple[float, float] | None = None
    """The bounds that rest on no sample, where a search was followed by one."""
    throughout: bool | None = None
    """Of a parameter that was solved for in vain: the verdict at both ends of its range."""
    strategy: Strategy | None = None
    """One that achieves the bound on its side, where a scheduler was asked for."""

    def sides(self, threshold: Fraction) -> set[int]:
        """The signs that the true value, less the threshold, may have."""
        ends = (self.lower, self.upper) if self.exact is None else (self.exact, self.exact)
        low, high = ((end > threshold) - (end < threshold) for end in ends)
        if self.possible and threshold <= 0:
            return {1}
        return {-1} if self.avoidable and threshold >= 1 else set(range(low, high + 1))
