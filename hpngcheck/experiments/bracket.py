"""Where to try next, and how closely, to find the point at which a verdict changes. Knows nothing of nets."""

import math
from collections.abc import Iterator
from fractions import Fraction
from itertools import pairwise
from typing import NamedTuple

_REACH, _NEAR = Fraction(99, 100), Fraction(7, 10)
"""Parts of the precision: how far from an end the closing trial lies, and how near the root must seem for that."""
_SURE = 0.7
"""A trial asks for bounds as wide as this part of the excess that it expects."""
_SURVEY, _CLOSE_SURVEY = 4, 16
"""Into how many parts trials cut the range at least: if the values seem monotone, and if they do not."""
_TIGHTER, _TIGHTER_SAMPLE = 16, 3
_ROUNDING = 1e-11
"""Of the first width. Narrower bounds are lost in rounding."""
_MOST_SAMPLED_MISSES = 3


class Probe(NamedTuple):
    point: Fraction
    width: float
    """Of the bounds at which the trial may give up."""
    expected: bool = True
    """False where trials have failed to decide at the width that should have done."""


class Trial(NamedTuple):
    point: Fraction
    verdict: bool | None
    excess: float
    """The value less the threshold."""
    lower: float
    upper: float
    """The bounds on the excess."""
    sampled: bool = False
    final: bool = False
    """Whether asking for narrower bounds is of no use."""


class Bracket:
    """Each end has a decided verdict. A trial on the threshold cannot be decided, so trials aim beside it.

    `width` suits a first look at a value. `whole` points are at least 1 apart, which is then the precision.
    """

    def __init__(self, low: Fraction, high: Fraction, precision: Fraction, whole: bool, width: float) -> None:
        self._low, self._high, self._precision, self._whole, self._width = low, high, precision, whole, width
        self._trials: dict[Fraction, Trial] = {}
        self._spans: list[Fraction] = []
        self._misses, self._missed = 0, math.inf
        """How many trials in a row were undecided, and the width to go on with."""
        self.ends: tuple[Trial, Trial] | None = None

    @property
    def trials(self) -> list[Trial]:
        return [self._trials[point] for point in sorted(self._trials)]

    @property
    def closed(self) -> bool:
        return self.ends is not None and self.ends[1].point - self.ends[0].point <= self._precision

    def verdict_at(self, point: Fraction) -> bool | None:
        return self._trials[point].verdict if point in self._trials else None

    def changes(self) -> list[tuple[Fraction, Fraction]]:
        """Each pair of neighbouring points with opposite verdicts."""
        decided = (trial for trial in self.trials if trial.verdict is not None)
        return [(left.point, right.point) for left, right in pairwise(decided) if left.verdict != right.verdict]

    def add(self, probe: Probe, trial: Trial) -> None:
        if trial.verdict is None:
            self._misses += 1
            self._missed = min(probe.width, trial.upper - trial.lower) / (
                _TIGHTER_SAMPLE if trial.sampled else _TIGHTER
            )
            # Each miss of a sample costs many times the one before, so a flat stretch must not go on for long.
            enough = trial.sampled and self._misses >= _MOST_SAMPLED_MISSES and probe.width < self._width / 30
            trial = trial._replace(final=trial.final or enough or self._missed < _ROUNDING * self._width)
        if trial.verdict is not None or trial.final:
            self._misses, self._missed = 0, math.inf
        self._trials[trial.point] = trial
        if self.ends is None:
            if {self.verdict_at(self._low), self.verdict_at(self._high)} == {True, False}:
                self.ends = self._trials[self._low], self._trials[self._high]
        elif trial.verdict is not None and self.ends[0].point < trial.point < self.ends[1].point:
            self.ends = (trial, self.ends[1]) if trial.verdict == self.ends[0].verdict else (self.ends[0], trial)
            self._spans.append(self.ends[1].point - self.ends[0].point)

    def probe(self) -> Probe | None:
        """None once nothing is left to try."""
        for end in self._low, self._high:
            if not (trial := self._trials.get(end)) or trial.verdict is None and not trial.final:
                return Probe(end, min(self._width, self._missed), self._misses < 2)
        inward = self._inward(*self.ends) if self.ends and not self.closed else None
        return inward or next(self._survey(), None)

    def _inward(self, left: Trial, right: Trial) -> Probe | None:
        low, high, precision = left.point, right.point, self._precision
        if stuck := [trial for trial in self.trials if low < trial.point < high and trial.final]:
            return self._beside(low, stuck, high)
        root, doubt = self._root(low, high) or ((low + high) / 2, None)
        near, sign = (low, 1) if root - low <= high - root else (high, -1)
        if doubt is None or len(self._spans) > 2 and 2 * self._spans[-1] > self._spans[-3] and not self._misses:
            # The middle itself may just have been a miss.
            point = self._rounded((low + high) / 2 + (high - low) / 8 * bool(self._misses), (high - low) / 8)
            gap = max(abs(point - root), (high - low) / 8)
        elif abs(root - near) <= _NEAR * precision:
            point = near + sign * self._step()
            gap = abs(point - root)
        else:
            gap = min(max(precision / 2, doubt / 2), (high - low) / 4)
            point = self._rounded(root + sign * gap, gap / 4)
        if self._whole:
            point = min(max(point, low + 1), high - 1)
        slope = abs(right.excess - left.excess) / float(high - low)
        width = _SURE * slope * float(gap)
        return Probe(point, min(width if 0 < width < math.inf else self._width, self._missed), self._misses < 2)

    def _root(self, low: Fraction, high: Fraction) -> tuple[Fraction, Fraction] | None:
        """By a ratio of linear functions through three trials, and how far that is from the secant's root.

        None unless the three are strictly monotone.
        """
        known = [trial for trial in self.trials if math.isfinite(trial.excess)]
        for index, (left, right) in enumerate(pairwise(known)):
            if low <= left.point < high and min(left.excess, right.excess) <= 0 <= max(left.excess, right.excess):
                others = known[max(index - 1, 0) : index] + known[index + 2 : index + 3]
                if not others or right.point > high:
                    return None
                third = min(others, key=lambda trial: abs(2 * trial.point - left.point - right.point))
                (a, p), (b, q), (c, r) = ((t.point, Fraction(t.excess)) for t in (left, right, third))
                if p == q or (r - p) / (c - a) / (q - p) <= 0 or (r - q) / (c - b) / (q - p) <= 0:
                    return None
                from_left, from_right = (r - p) / (c - a), (r - q) / (c - b)
                root = (a * q * from_left - b * p * from_right) / (q * from_left - p * from_right)
                return root, abs(root - (a * q - b * p) / (q - p))
        return None

    def _beside(self, low: Fraction, stuck: list[Trial], high: Fraction) -> Probe | None:
        """Moves the ends up to the points that cannot be decided."""
        first, last = stuck[0].point, stuck[-1].point
        start, end = max((low, first), (last, high), key=lambda gap: gap[1] - gap[0])
        if end - start <= max(1 if self._whole else self._precision / 4, (last - first) / 8):
            return None
        width = min(trial.upper - trial.lower for trial in stuck)
        return Probe(self._rounded((start + end) / 2, (end - start) / 4), min(width, self._width), False)

    def _survey(self) -> Iterator[Probe]:
        """A closing bracket cannot see a second change, so the stretches that it has passed over get a rough look."""
        trials = self.trials
        rises = any(a.upper < b.lower for a, b in pairwise(trials))
        falls = any(a.lower > b.upper for a, b in pairwise(trials))
        widest = (self._high - self._low) / (_CLOSE_SURVEY if rises and falls else _SURVEY)
        for left, right in pairwise(trials):
            if (gap := right.point - left.point) > max(widest * 5 / 4, self._precision):
                yield Probe(self._rounded(left.point + gap / 2, gap / 8), self._width, False)

    def _step(self) -> Fraction:
        """Just under the precision, so that the ends are no further apart as floats."""
        unit = _power_of_ten(self._precision / 10)
        return self._precision if self._whole else _REACH * self._precision // unit * unit

    def _rounded(self, point: Fraction, leeway: Fraction) -> Fraction:
        """Short decimals read well, and keep exact geometry quick."""
        unit = max(_power_of_ten(leeway), Fraction(self._whole))
        return round(point / unit) * unit


def _power_of_ten(most: Fraction) -> Fraction:
    return Fraction(10) ** math.floor(math.log10(most.numerator) - math.log10(most.denominator))
