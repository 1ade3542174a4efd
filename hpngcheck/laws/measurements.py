"""Measured delays, and the density that is constant between neighbouring values."""

from collections import Counter
from collections.abc import Iterable
from dataclasses import dataclass, field, replace
from fractions import Fraction
from functools import cached_property
from itertools import pairwise

from hpngcheck.errors import InputError
from hpngcheck.laws.pieces import Piece, Term
from hpngcheck.rationals import ZERO, spell

FEW_STEPS = 16
"""Up to so many, polytopes are cut at each. More count as one ragged density."""


@dataclass(frozen=True)
class Measurements:
    values: tuple[Fraction, ...]
    """Distinct and rising."""
    counts: tuple[int, ...]
    name: str | None = field(default=None, compare=False, repr=False)
    """Of their file."""

    @staticmethod
    def of(values: Iterable[Fraction], name: str | None = None) -> "Measurements":
        seen = sorted(Counter(values).items(), key=lambda item: (float(item[0]), item[0]))
        if len(seen) < 2:
            fixed = f"; write the number {spell(seen[0][0])} for a fixed delay" if seen else ""
            raise InputError(f"empirical needs at least two different delays{fixed}")
        if seen[0][0] < 0:
            raise InputError(f"a measured delay cannot be negative, but one is {spell(seen[0][0])}")
        return Measurements(tuple(value for value, _ in seen), tuple(count for _, count in seen), name)

    def __hash__(self) -> int:
        return hash((len(self.values), self.values[0], self.values[len(self.values) // 2], self.values[-1]))

    def shifted(self, amount: Fraction) -> "Measurements":
        return replace(self, values=tuple(value + amount for value in self.values), name=None)

    @cached_property
    def weights(self) -> list[int]:
        """To which the mass between each pair of neighbours is proportional."""
        return [m + n for m, n in pairwise(self.counts)]

    @property
    def pieces(self) -> tuple[Piece, ...]:
        """None if there would be many."""
        steps = zip(pairwise(self.values), self.weights) if len(self.weights) <= FEW_STEPS else ()
        return tuple(Piece(low, high, (Term(weight / (high - low), 0, ZERO),)) for (low, high), weight in steps)

    def listed(self) -> str:
        return ", ".join(text for value, count in zip(self.values, self.counts) for text in [spell(value)] * count)
