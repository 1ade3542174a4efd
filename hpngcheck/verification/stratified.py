"""Samples the open strata in ever larger stages, until the interval is narrow enough."""

import math
import time
from collections.abc import Callable, Iterator
from functools import partial
from itertools import count
from typing import NamedTuple

import numpy as np
from numpy.random import SeedSequence

from hpngcheck.budget import Budget
from hpngcheck.integration.bounds import Bounds
from hpngcheck.verification.allocation import REPLICATES, Allocation, Risks, interval
from hpngcheck.verification.effort import VISIT
from hpngcheck.verification.replicates import NOISE, Design, Sums, replicate
from hpngcheck.verification.strata import Open, Strata, Target, learn
from hpngcheck.verification.tilt import STRAIGHT
from hpngcheck.workers import Pool

_FIRST_STAGE, _GROWTH, _TASK = 0.4, 10, 0.5
"""The effort of the first stage, the most by which the next is larger, and the effort of a worker's task."""
_REHEARSAL = 12
"""A stage that cannot be the last is so many times smaller than the one that can."""
_VISITS = 30
"""A stage is worth its visits to the strata only if it takes so many times their effort."""
_MOST_POINTS = 1 << 22
"""Of a stratum in one replicate."""


class Sampled(NamedTuple):
    bounds: Bounds
    runs: int
    effort: float
    """Of the stage that gave the bounds."""


Content = Callable[[Sampled, Bounds], bool]
"""Told the best interval so far, and one with a far smaller risk for judging a threshold. Says whether to stop."""


def sample(
    strata: Strata, target: Target, allowance: float, seed: int, pool: Pool, budget: Budget, content: Content
) -> Sampled | None:
    """Each stage stands by itself, and those before it only shape it. `allowance` limits the effort."""
    division, best, spent = strata.best, None, 0.0
    size = min(max(_FIRST_STAGE, _VISITS * VISIT * len(division.strata)), budget.seconds_left() / 8)
    value, start = strata.value, time.monotonic()
    decided, base = strata.measured(division.cells, target(value) / 30), float(strata.origin.base)
    offset = Bounds(base - 2 * NOISE * abs(base), base, base + 2 * NOISE * abs(base))
    for stage in count(1):
        width = target(value or (best.bounds.width / 8 if best else 1e-6))
        if decided.width > width / 4:
            decided = min(decided, strata.measured(division.cells, width / 30), key=lambda bounds: bounds.width)
        left = allowance - spent
        if spent:
            left = min(left, 0.7 * budget.seconds_left() * spent / (time.monotonic() - start))
        whole = min(strata.allocation(division, width).seconds, max(left, size))
        last = whole <= 1.5 * size
        allocation = _affordable(strata, width, whole if last else min(size, whole / _REHEARSAL))
        parts, design = _design(division.strata, allocation)
        rest = (part.stratum.most(part.farthest) for part, n in zip(division.strata, allocation.points) if not n)
        known = Bounds.total([offset, decided, *(Bounds(-loss, 0.0, gain) for loss, gain in rest)])
        if not parts:
            return Sampled(known, 0, 0.0)
        sums = None
        for sums in _replicates(strata, design, allocation, SeedSequence(seed, spawn_key=(stage,)), pool, budget):
            if (made := sums.means.shape[1]) >= (REPLICATES if last else REPLICATES // 2):
                bounds = Bounds.total([known, interval(design, sums, strata.risks)])
                if not best or bounds.width < best.bounds.width:
                    best = Sampled(bounds, made * sum(design.sizes), sums.effort(design))
                strict = Bounds.total([known, interval(design, sums, Risks(strata.risks.whole / 16))])
                if content(best, strict) or spent + sums.effort(design) >= allowance:
                    return best
                lacking = (bounds.width / target(bounds.value or bounds.width / 8)) ** 2
                if not last or lacking > 6 and whole < left and max(design.sizes) < _MOST_POINTS:
                    break
        if sums is None or best is None or budget.spent():
            return best
        learn(parts, design, sums)
        value = best.bounds.value if best.bounds.lower > 0 or best.bounds.upper < 0 or not value else value
        spent += sums.effort(design)
        size = max(_GROWTH * max(sums.effort(design), size / 3), whole if size >= whole / _REHEARSAL else 0)
    return best


def _affordable(strata: Strata, width: float, seconds: float) -> Allocation:
    """For the least width from this one on that takes about so much effort, beside the visits."""
    widest = max(1.0, sum(part.spread.ceiling for part in strata.best.strata))
    while (allocation := strata.allocation(strata.best, width)).costs.sum() > seconds and width < widest:
        width *= max(1.1, math.sqrt(allocation.costs.sum() / seconds))
    return allocation


def _design(parts: list[Open], allocation: Allocation) -> tuple[list[Open], Design]:
    """Sobol points are balanced in powers of two."""
    used = np.flatnonzero(allocation.points).tolist()
    points = allocation.points[used] / REPLICATES
    points /= max(1.0, points.max(initial=0.0) / _MOST_POINTS)
    sizes = 2 ** np.floor(np.log2(np.maximum(points, 1)) + (0.3 if len(used) > 8 else 0.1)).astype(int)
    chosen, tilted = [parts[i] for i in used], allocation.tilted[used] & (sizes >= STRAIGHT)
    tilts = {i: part.tilt for i, part in enumerate(chosen) if tilted[i] and part.tilt}
    return chosen, Design([part.stratum for part in chosen], sizes.tolist(), allocation.hurried[used].tolist(), tilts)


def _replicates(
    strata: Strata, design: Design, allocation: Allocation, seed: SeedSequence, pool: Pool, budget: Budget
) -> Iterator[Sums]:
    """The sums of ever more replicates. The tasks are the same for any number of workers."""
    seconds = (allocation.costs / np.maximum(allocation.points, 1))[allocation.points > 0] @ design.sizes
    together = max(_TASK, 3 * VISIT * len(design.strata)) / float(seconds)
    size = 2 ** round(math.log2(min(max(together, 1), REPLICATES // 2)))
    tasks = (partial(replicate, strata.source, design, size, seed.spawn(1)[0]) for _ in count())
    sums = None
    for more in pool.results(tasks, budget):
        if more is None:
            return
        yield (sums := more.joined(sums))
