"""Intervals for the mean of independent values, from the central limit theorem."""

import math
from dataclasses import dataclass

from hpngcheck.simulation.arrays import Floats


def unseen_reach(step: float, farthest: float) -> float:
    """How far out a missed value is taken to lie where a quantity has no bound: one event beyond twice the farthest."""
    return step + 2 * farthest


@dataclass
class Moments:
    """Sums that batches are merged into, as by Chan, Golub and LeVeque (1979)."""

    count: int = 0
    mean: float = 0.0
    squares: float = 0.0
    """Of the deviations from the mean."""
    largest: float = -math.inf
    smallest: float = math.inf

    @staticmethod
    def of(values: Floats) -> "Moments":
        if not (count := len(values)):
            return Moments()
        return Moments(
            count, float(values.mean()), count * float(values.var()), float(values.max()), float(values.min())
        )

    def merge(self, other: "Moments") -> None:
        if not other.count:
            return
        count, shift = self.count + other.count, other.mean - self.mean
        self.squares += other.squares + shift * shift * self.count * other.count / count
        self.mean += shift * other.count / count
        self.count, self.largest = count, max(self.largest, other.largest)
        self.smallest = min(self.smallest, other.smallest)

    @property
    def effective(self) -> float:
        """How many equal values would have the same sum and sum of squares. It is small if a few carry the mean."""
        if not (square := self.count * self.mean * self.mean):
            return 0.0
        return self.count * square / (square + self.squares)

    def radius(self, risk: float) -> float:
        """Of Student's interval."""
        from scipy.special import stdtrit

        if self.count < 2:
            return math.inf
        return float(-stdtrit(self.count - 1, risk / 2)) * math.sqrt(self.squares / (self.count - 1) / self.count)
