"""Picks the stopping rule that a goal asks for, and turns its outcome into an estimate."""

import math
from collections.abc import Callable, Iterator
from dataclasses import replace
from fractions import Fraction

from hpngcheck.budget import Budget, Progress
from hpngcheck.estimate import Estimate, Goal, Sample
from hpngcheck.rationals import ONE
from hpngcheck.simulation.statistics.averaging import Average, Extent
from hpngcheck.simulation.statistics.batches import Batches, Recipe
from hpngcheck.simulation.statistics.intervals import Interval
from hpngcheck.simulation.statistics.stopping import Outcome, Trial
from hpngcheck.workers import Pool

_LEAST_RADIUS, _INEXACT = 1e-12, 1e-12


def mean_of(
    recipe: Recipe,
    sample: Sample,
    goal: Goal,
    insist: bool,
    pool: Pool,
    budget: Budget,
    progress: Progress | None = None,
    kept: Fraction = ONE,
    extent: Extent | None = None,
) -> Estimate:
    """`kept` times the mean worth of the recipe's runs. Without an `extent`, each is worth 0 or 1.

    With `insist` the goal holds as it is, and `sample.runs` is only a limit.
    """

    def watch(interval: Interval) -> None:
        if progress:
            progress(interval.lower * float(kept), interval.upper * float(kept))

    assert sample.seed is not None
    batches, risk = Batches(recipe, sample.seed, pool, budget, sample.runs), 1 - sample.confidence
    tolerance = goal.tolerance / max(float(kept), 1e-300)
    goal = replace(goal, tolerance=tolerance, threshold=goal.threshold and goal.threshold / kept)
    fixed, testing = bool(sample.runs) and not insist, goal.threshold is not None and goal.verdict_only and not insist
    if extent:
        average = Average(batches.draw(math.inf), extent, risk, watch)
        outcome = average.fixed() if fixed else average.estimate(goal, not (insist or goal.lenient), testing)
        outcome = outcome._replace(finished=outcome.finished and not (fixed and batches.made != sample.runs))
    else:
        trial = Trial(_successes(batches), risk, watch if progress else None)
        outcome = trial.fixed(lambda: batches.made == sample.runs) if fixed else _chance(trial, goal, testing)
    lower, value, upper = (float(kept) * end for end in outcome.interval)
    if kept != 1:
        lower, upper = lower - _INEXACT * abs(lower), min(upper + _INEXACT * abs(upper), math.inf if extent else 1.0)
    thin = (f"only {batches.kept} of {batches.made} runs met the condition after 'given'",)
    return Estimate(
        value,
        lower,
        upper,
        "statistical",
        limit=None if outcome.finished else budget.reason or "run limit",
        sample=replace(sample, runs=batches.made),
        warnings=thin if batches.kept < min(100, batches.made / 100) else (),
    )


def _successes(batches: Batches) -> Callable[[float], Iterator[tuple[int, int]]]:
    return lambda runs: ((round(part.mean * part.count), part.count) for part in batches.draw(runs))


def _chance(trial: Trial, goal: Goal, testing: bool) -> Outcome:
    radius = max(_LEAST_RADIUS, min(goal.tolerance, 1.0))
    if testing and goal.threshold is not None:
        return trial.test(goal.threshold, radius)
    if goal.relative:
        return trial.in_proportion(goal.relative, radius, goal.threshold)
    return trial.estimate(radius, goal.threshold)
