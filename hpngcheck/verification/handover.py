"""Decides when the search hands over to sampling. Effort is counted in nominal seconds, from steps and not a clock."""

import math
import time
from collections.abc import Callable
from functools import cached_property
from random import Random

from hpngcheck.budget import Budget
from hpngcheck.checking.branch import Checker
from hpngcheck.verification.effort import SEARCH_STEP
from hpngcheck.verification.plan import worth_merging
from hpngcheck.verification.search import MAX_STEPS

HEAD_START, PATIENT_START = 3.0, 10.0
"""What the search has to itself, if a tolerance was asked for and if none was."""
_PROBES, _PROBED_DELAYS, _PROBED_STEPS = 6, 7, 150
_RACE = 24
"""Sampling starts once it needs less than so many times the effort that the search has had."""
_HURRY = 0.3
"""The part of a time limit that the search has to itself."""


class Handover:
    """`sampling` gives the effort that sampling would take. It is None if nobody has asked for a tolerance."""

    def __init__(self, checker: Callable[[], Checker], sampling: Callable[[], float] | None, budget: Budget) -> None:
        self._checker, self._sampling = checker, sampling
        self._next = self._first = HEAD_START if sampling else PATIENT_START
        self._widths: list[tuple[float, float]] = []
        self._hurry = time.monotonic() + _HURRY * budget.seconds_left()

    def in_doubt(self) -> bool:
        """Whether the search may soon hand over, so that it is not worth sharing out."""
        return self._next == self._first and self.vast

    def is_due(self, effort: float, width: float, wanted: float) -> bool:
        if width == math.inf:
            # Only the end of the tree can give the missing bound.
            late = effort >= HEAD_START or time.monotonic() > self._hurry
            return late and (self._size[0] * SEARCH_STEP > _RACE * effort or effort > _RACE * HEAD_START)
        self._widths.append((effort, width))
        if (hurried := time.monotonic() > self._hurry and effort > 0.1) or effort >= self._next:
            # A search that seems near its end may finish. It is believed once, if sampling is an alternative.
            grace = effort if self._sampling is None or self._next == self._first else effort / 8
            self._next = max(self._next, 2 * effort)
            self._hurry = math.inf if hurried else self._hurry
            if (left := self._effort_left(wanted)) < grace:
                return False
            affordable = effort * (1 / _HURRY - 1) if hurried else 4 * MAX_STEPS * SEARCH_STEP
            if left > affordable and self.vast:
                return True
            return self._sampling is not None and (hurried or self._sampling() < _RACE * effort)
        return False

    def _effort_left(self, wanted: float) -> float:
        """If the width went on falling with twice the power of the effort that it has lately."""
        effort, width = self._widths[-1]
        # The first width is told only once the work is costly, so there may be none from a quarter of the effort.
        growth = effort / max(self._widths[0][0], effort / 4)
        growth = growth if growth >= 2 else 4
        earlier = next((w for e, w in reversed(self._widths) if e <= 1.001 * effort / growth), max(1.0, width))
        if width <= wanted:
            return 0.0
        power = 2 * math.log(max(earlier / width, 1.0), growth)
        return effort * math.expm1(min(100.0, math.log(width / max(wanted, 1e-300)) / max(power, 1e-3)))

    @cached_property
    def vast(self) -> bool:
        """Whether the tree is far beyond the limits on effort. Where no transition fires twice, merging may help."""
        size, repeats = self._size
        return size > 10 * MAX_STEPS and (repeats or not worth_merging(self._checker()))

    @cached_property
    def _size(self) -> tuple[float, bool]:
        """Knuth's estimate of the branches from a few random descents, and whether a transition fires twice."""
        checker, random, size, repeats = self._checker(), Random(0), 0.0, False
        for _ in range(_PROBES):
            branches, weight = checker.roots(), 1.0 / _PROBES
            for _ in range(_PROBED_STEPS):
                if not branches:
                    break
                weight *= len(branches)
                branch = random.choice(branches)
                size, draws = size + weight, branch.entry.location.draws
                repeats |= len(set(draws)) < len(draws)
                if len(draws) >= _PROBED_DELAYS:
                    size += weight * MAX_STEPS * repeats  # it goes on like this
                    break
                branches = [child for child in checker.expand(branch) if child.verdict is None and not child.curved]
        return size, repeats
