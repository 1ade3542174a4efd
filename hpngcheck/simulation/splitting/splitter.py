"""Rare probabilities from independent replications of splitting.

The manual calls a replication a round. A pilot picks the design, and has no part in the estimate. Where a few
replications carry the mean, or plain runs disagree, the bounds are Markov's inequality below and the plain runs above.
"""

import math
from collections.abc import Callable, Generator, Iterator
from dataclasses import dataclass, replace
from fractions import Fraction
from functools import partial
from itertools import count

from numpy.random import SeedSequence

from hpngcheck.budget import Budget, Progress
from hpngcheck.estimate import Estimate, Goal, Sample
from hpngcheck.simulation.splitting.replication import Design, Subject, replicate
from hpngcheck.simulation.statistics.batches import Source
from hpngcheck.simulation.statistics.intervals import Interval, clopper_pearson
from hpngcheck.simulation.statistics.means import Moments
from hpngcheck.workers import Pool

_FOR_JUMPS = Design(4096), Design(32768), Design(131072)
_FOR_FLOWS = Design(4096, 50), Design(4096, 50, early=True), Design(4096, 400), Design(65536, 50)
"""What the pilot tries in turn, by the kind of importance."""
_PILOT, _CONVINCING, _ADEQUATE = 8, 7.0, 5.0
"""The replications of a design, and how many must be effective: of the first design, and of any after that."""
_COMMON = 0.02
"""From this probability on, a quarter of the runs take every way that can matter."""
_EFFECTIVE = 25.0
"""Fewer effective replications than this give no interval by the central limit theorem."""
_LEAST, _PATIENCE = 32, 200
"""Replications before the first look at the interval, and before giving up on uneven ones."""
_PLAIN_BATCHES, _FALLBACK_SHARE = 8, 0.1
_POOR = "poor importance"


@dataclass(frozen=True)
class Splitter:
    importance: str
    levels: tuple[float, ...] | None
    relative_tolerance: float | None
    insist: bool
    """Whether the absolute tolerance must be met."""
    sample: Sample
    """Its runs are replications: exactly so many if there is no tolerance of either kind, and else at most."""

    def estimate(
        self,
        recipe: Callable[[], Subject],
        goal: Goal,
        pool: Pool,
        budget: Budget,
        progress: Progress | None,
        kept: Fraction,
    ) -> Estimate:
        """`kept` times the chance that a run of the recipe's subject satisfies its formula."""
        source, stages, scale = Source(recipe), count(), float(kept)

        def draw(design: Design, most: float) -> Generator[Moments, None, None]:
            stage, numbers = next(stages), count() if most == math.inf else range(int(most))
            seeds = (SeedSequence(self.sample.seed, spawn_key=(stage, number)) for number in numbers)
            for value in pool.results((partial(_replicate, source, design, seed) for seed in seeds), budget):
                if value is None:
                    return
                yield Moments(1, value, 0.0, value)

        plain = Design(min(4096, source.runner.starter.batch_size), levels=())
        crude = _merged(draw(plain, _PLAIN_BATCHES))
        plain_runs, risk = crude.count * plain.size, 1 - self.sample.confidence
        bound = clopper_pearson(round(crude.mean * plain_runs), plain_runs, risk * _FALLBACK_SHARE / 2)
        tried: list[tuple[Design, Moments]] = []
        design, seen = self._pilot(source.runner, draw, tried)
        found, interval, met, look, most = Moments(), None, False, _LEAST, self.sample.runs or math.inf
        fixed = self.relative_tolerance is None and not self.insist
        replications = draw(design, most if seen.mean else min(most, _PILOT))
        while one := next(replications, None):
            found.merge(one)
            seen.merge(one)
            interval = _interval(found, seen, design, bound, risk * (1 - _FALLBACK_SHARE))
            if progress and interval:
                progress(interval.lower * scale, interval.upper * scale)
            if found.count >= min(look, most) and not fixed:
                # Few looks leave luck few chances to end the replications.
                look = math.ceil(1.5 * found.count)
                met = interval is not None and self._suffices(interval, goal, scale)
                if met or (interval is None and found.count >= _PATIENCE):
                    break
                if len(tried) == 1 and most == math.inf and _evenness(seen) < _CONVINCING:
                    # The pilot has missed the rare large values of its first design.
                    replications.close()
                    tried[0] = design, seen
                    better, seen = self._pilot(source.runner, draw, tried)
                    if better != design and not budget.spent():
                        design, found, interval, look = better, Moments(), None, _LEAST
                    replications = draw(design, most)
        replications.close()
        met = met or (fixed and interval is not None and found.count == most)
        too_few = found.count == most and (interval is not None or most < _PATIENCE)
        limit = None if met else budget.reason or ("run limit" if too_few else _POOR)
        warnings: tuple[str, ...] = ()
        if interval is None:
            # By Markov's inequality, an unbiased estimate is seldom many times too large.
            lower = min(max(bound.lower, found.mean * risk * _FALLBACK_SHARE / 2), bound.upper)
            interval = Interval(lower, min(max(lower, found.mean), bound.upper), bound.upper)
            warnings = (self._warning(found, seen, plain_runs, limit == _POOR),)
        lower, value, upper = (scale * end for end in interval)
        sample = replace(self.sample, runs=found.count)
        return Estimate(value, lower, upper, "statistical", limit=limit, warnings=warnings, sample=sample)

    def _pilot(
        self, subject: Subject, draw: Callable[[Design, float], Iterator[Moments]], tried: list[tuple[Design, Moments]]
    ) -> tuple[Design, Moments]:
        """The first design whose replications agree, or else the best, with its replications and those after it.

        It goes on after those that were `tried`, and adds to them.
        """
        for design in (_FOR_FLOWS if subject.continuous else _FOR_JUMPS)[len(tried) :]:
            design = design._replace(size=min(design.size, 8 * subject.starter.batch_size), levels=self.levels)
            if (found := _merged(draw(design, 2))).mean:
                if not tried and found.mean >= _COMMON:
                    design = design._replace(size=design.size // 4)
                found.merge(_merged(draw(design._replace(floor=found.mean / 20), _PILOT - 2)))
            tried.append((design._replace(floor=found.mean / 20), found))
            if max(_evenness(some) for _, some in tried) >= (_CONVINCING if len(tried) == 1 else _ADEQUATE):
                break
        best = max(range(len(tried)), key=lambda number: _evenness(tried[number][1]))
        return tried[best][0], _merged(found for _, found in tried[best:])

    def _suffices(self, interval: Interval, goal: Goal, scale: float) -> bool:
        lower, upper = scale * interval.lower, scale * interval.upper
        if (
            goal.threshold is not None
            and goal.verdict_only
            and not self.insist
            and not lower <= goal.threshold <= upper
        ):
            return True
        close = not self.insist or scale * interval.radius <= goal.tolerance
        return close and interval.radius <= (self.relative_tolerance or math.inf) * interval.value

    def _warning(self, found: Moments, seen: Moments, plain_runs: int, poor: bool) -> str:
        effective = min(found.effective, seen.effective)
        if not found.mean:
            cause = "no round of splitting satisfied the property"
        elif effective >= _EFFECTIVE:
            cause = "splitting disagrees with plain runs"
        else:
            cause = f"the {found.count} rounds of splitting count as {effective:.1f}, too few to trust"
        advice = f"; '{self.importance}' may not rise step by step on the way to the event" * poor
        return f"{cause}, so the upper bound is that of {plain_runs} plain runs{advice}"


def _interval(found: Moments, seen: Moments, design: Design, bound: Interval, risk: float) -> Interval | None:
    """Longer above than below, since replications that miss their rare large values also look too even.

    `seen` includes the pilot. It has no part in the estimate, but may have met such a value.
    """
    if min(found.effective, seen.effective) < _EFFECTIVE:
        return None
    # Equal replications do not show that there is no exception.
    error = found.radius(risk) / found.mean - 30 * math.log(risk / 2) / (found.count * design.size)
    if error >= 1:
        return None
    lower, upper = found.mean * (1 - error), min(1.0, found.mean / (1 - error))
    if upper < bound.lower or bound.upper < lower:
        return None
    return Interval(lower, min(found.mean, 1.0), upper)


def _evenness(found: Moments) -> float:
    """How many of a pilot's replications would be effective."""
    return found.effective * _PILOT / max(found.count, _PILOT)


def _merged(parts: Iterator[Moments]) -> Moments:
    total = Moments()
    for part in parts:
        total.merge(part)
    return total


def _replicate(source: Source[Subject], design: Design, seed: SeedSequence, budget: Budget) -> float | None:
    return replicate(source.runner, design, seed, budget)
