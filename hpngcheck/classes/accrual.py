"""The mean of a quantity.

A run is always credited with the value that it would have if nothing fired any more. Each firing corrects that by an
amount that is affine in its time within a phase, so the mass and the mean time of the arrivals are all that is needed.
"""

from collections.abc import Iterator, Sequence
from fractions import Fraction
from functools import cache
from math import fsum, inf

from hpngcheck.classes.chain import Enclosure
from hpngcheck.classes.prospects import Prospects, weighted
from hpngcheck.classes.ratio import UNITY
from hpngcheck.classes.rewards import Reward
from hpngcheck.classes.successors import Successors
from hpngcheck.classes.timeline import Arrival, Key, Origin, Part, Peaks, Timeline, scaled, summed
from hpngcheck.classes.zone import form
from hpngcheck.estimate import Goal
from hpngcheck.integration.expolynomial import Expolynomial
from hpngcheck.integration.marginal import total
from hpngcheck.net.numbering import Marking
from hpngcheck.rationals import ONE, ZERO
from hpngcheck.structure.future_bounds import Range

_FLOAT = 1e-17
"""Bounds that are closer than this part of the value give the same floats."""


class Accrual(Timeline):
    def __init__(self, rules: Successors, constant: Fraction, rewards: Sequence[Reward], prospects: Prospects) -> None:
        super().__init__(rules, [ZERO, *(time for reward in rewards for time in (reward.start, reward.end))])
        self._rewards, self._prospects = rewards, prospects
        self._credit: dict[Enclosure, Expolynomial] = {(ONE, ONE): UNITY.times(constant)}
        self._stake = cache(self._corrections)

    def mean(self) -> Range:
        rest = ((scaled(key.factor, part.mass), self._stake_of(key)) for key, part in self._undecided())
        return weighted([((ONE, ONE), summed(self._credit)), *rest])

    def _enough(self, goal: Goal, expanded: int) -> bool:
        # An infinite end counts as 1, so that the search stops once the other end has settled.
        stakes = ((part.weight, end) for key, part in self._waiting.items() for end in self._stake_of(key))
        doubt = fsum(weight * (1 if isinstance(end, float) else _size(end)) for weight, end in stakes)
        if doubt > 0.9 * goal.tolerance or self._may_be_exact(expanded):  # the rest is for rounding
            return False
        lower, upper = self.mean()
        if goal.threshold is None or not lower <= goal.threshold <= upper:
            return True
        return doubt <= _FLOAT * (_size(goal.threshold) or goal.tolerance)

    def _halt(self, key: Key, part: Part) -> None:
        """Their credit is right as it stands."""

    def _enter(self, origin: Origin | None, arrival: Arrival) -> None:
        if arrival.phase == 2 * len(self._cuts) or not (part := arrival.part()).mass:
            return
        time = self._time_in(arrival.phase)
        key = arrival.key(tuple(self._peaks(origin, time)))
        base, slope = self._correction(origin, key, time)
        amount = part.mass.times(base)
        if slope:
            age = form(*key.state.timers[0][1:])
            weight = Expolynomial.univariate([ZERO, -slope]).at([age], part.zone.dimension)
            amount += total((zone, function * weight) for zone, function in part.pieces)
        self._credit[key.factor] = self._credit[key.factor] + amount if key.factor in self._credit else amount
        if any(self._stake_of(key)):
            self._keep(key, part)

    def _time_in(self, phase: int) -> Fraction:
        """Any one. No run enters before the first cut, which is 0."""
        return (self._cuts[(phase - 1) // 2] + self._cuts[phase // 2]) / 2

    def _peaks(self, origin: Origin | None, time: Fraction) -> Iterator[Fraction | None]:
        """Over the stays that have ended by `time`."""
        for i, reward in enumerate(self._rewards):
            if origin is None or not (reward.peak and reward.start < time <= reward.end):
                yield None
            else:
                peak = origin.key.peaks[i]
                yield _level(reward, origin.key.state.marking, peak) if origin.visible else peak

    def _correction(self, origin: Origin | None, key: Key, time: Fraction) -> tuple[Fraction, Fraction]:
        """A base, and the slope in the time of the firing."""
        base = slope = ZERO
        for i, reward in enumerate(self._rewards):
            if time > reward.end:
                continue
            jump = _level(reward, key.state.marking, key.peaks[i])
            if origin:
                jump -= _level(reward, origin.key.state.marking, origin.key.peaks[i])
                jump += origin.transition in reward.counted and (time > reward.start or not reward.start)
            jump *= reward.coefficient
            if not reward.integrated:
                base += jump
            elif time <= reward.start:
                base += jump * (reward.end - reward.start)
            else:
                base, slope = base + jump * reward.end, slope - jump
        return base, slope

    def _stake_of(self, key: Key) -> Range:
        return self._stake(key.state.marking, key.phase, key.peaks)

    def _corrections(self, marking: Marking, phase: int, peaks: Peaks) -> Range:
        """Bounds on the mean of all that are still to come. They include 0."""
        time, earliest, parts = self._time_in(phase), self._cuts[(phase - 1) // 2], list[tuple[Range, Range]]()
        for reward, peak in zip(self._rewards, peaks):
            if time > reward.end:
                continue
            length, span = reward.end - earliest, reward.end - max(earliest, reward.start)
            fall, rise = self._swing(reward, marking, peak, length)
            firings = sum(self._prospects.firings(name, marking, length) for name in reward.counted)
            factor = reward.coefficient * (span if reward.integrated else 1)
            parts.append(((factor, factor), (fall, rise + firings)))
        return weighted(parts)

    def _swing(self, reward: Reward, marking: Marking, peak: Fraction | None, length: Fraction) -> Range:
        """How far the level can get from its present value, on average."""
        now, (low, high) = _level(reward, marking, peak), self._prospects.levels(reward.level, marking)
        fall, rise = min((low if peak is None else max(low, peak)) - now, ZERO), max(high - now, ZERO)
        if fall == -inf or rise == inf:
            # These are means, so a peak above the mean rise can still be passed.
            least, most = self._prospects.moves(reward.level, marking, length)
            return max(fall, least), min(rise, most)
        return fall, rise


def _level(reward: Reward, marking: Marking, peak: Fraction | None) -> Fraction:
    return reward.level.of(marking) if peak is None else max(peak, reward.level.of(marking))


def _size(value: Fraction) -> float:
    return float(min(abs(value), Fraction(10**300)))
