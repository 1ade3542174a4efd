"""The engine `simulate`: answers from sampled runs, for every kind of model."""

import math
import os
from dataclasses import replace
from fractions import Fraction
from functools import partial

from hpngcheck.budget import Budget, Progress
from hpngcheck.errors import InputError, UnsupportedError
from hpngcheck.estimate import Estimate, Goal, Sample
from hpngcheck.logic.formula import first_hit, temporal_depth
from hpngcheck.logic.measures import FiringCount, ceiling, formula_of
from hpngcheck.logic.questions import Question
from hpngcheck.logic.windows import Schedule
from hpngcheck.net.model import Net
from hpngcheck.options.engines import SimulateOptions
from hpngcheck.rationals import ONE
from hpngcheck.simulation.dynamics import Dynamics, dynamics_of
from hpngcheck.simulation.rounding import carefully
from hpngcheck.simulation.runner import Counter, Runner
from hpngcheck.simulation.statistics.batches import Batches, Recipe
from hpngcheck.simulation.statistics.counting import expected_count
from hpngcheck.simulation.statistics.intervals import Interval
from hpngcheck.simulation.statistics.stopping import Trial
from hpngcheck.workers import Pool

_LEAST_RADIUS, _INEXACT = 1e-12, 1e-12
_LEFT_OUT = "the model has noise, and the interval leaves out the error of its steps"
_SLOWEST = 1 / (1 - 0.5**0.5)
"""An error that shrinks only with the root of the step is so many times what halving the step changes."""


class Simulator:
    def __init__(self, options: SimulateOptions) -> None:
        self.seed = int.from_bytes(os.urandom(4)) if options.seed is None else options.seed
        self.options = replace(options, seed=self.seed)

    def answer(self, question: Question, budget: Budget, progress: Progress | None = None) -> Estimate:
        options = self.options
        dynamics = dynamics_of(question.model, options.conventions, options.step)
        estimate = self._sampled(question, dynamics, self.seed, budget, progress)
        notes = [*estimate.warnings, *dynamics.warnings(min(question.goal.width(estimate.upper), 1.0))]
        if isinstance(question.model, Net):
            notes += ["--step and --step-error change nothing for a hybrid net"] * bool(
                options.step or options.step_error
            )
        elif not dynamics.noisy:
            notes += ["the model has no noise, so --step-error changes nothing"] * options.step_error
        elif not options.step_error:
            notes += [f"{_LEFT_OUT}; --step-error estimates it"]
        else:
            halved = dynamics_of(question.model, options.conventions, options.step, 0.5)
            other = self._sampled(question, halved, self.seed + 1, budget, progress)
            estimate, found = _compared(estimate, other, ceiling(question.measure))
            notes += found
        return replace(estimate, warnings=tuple(notes))

    def _sampled(
        self, question: Question, dynamics: Dynamics, seed: int, budget: Budget, progress: Progress | None
    ) -> Estimate:
        options, measure, time, goal = self.options, question.measure, question.time, question.goal
        sample = Sample(options.runs, seed, options.confidence)
        with Pool(options.workers, scheduler=options.scheduler) as pool:
            if isinstance(measure, FiringCount):
                if dynamics.kept != 1:
                    raise UnsupportedError("an expected count needs all runs, so choose another --negative-delays")
                counter = partial(Counter, dynamics, measure.transitions, time)
                rest = sample, goal, options.insist, pool, budget
                return carefully(lambda careful: expected_count(partial(counter, careful), *rest))
            formula = first_hit(formula_of(measure)) if options.until == "first-hit" else formula_of(measure)
            schedule = Schedule(formula, time, options.conventions.horizon)
            if options.importance is None:
                runner = partial(Runner, dynamics, schedule)
                how = sample, goal, options.insist, pool, budget, progress, dynamics.kept
                alike = question.swept and isinstance(question.model, Net)
                return carefully(lambda careful: chance(partial(runner, careful or alike), *how))
            from hpngcheck.simulation.splitting.replication import Subject
            from hpngcheck.simulation.splitting.splitter import Splitter

            if temporal_depth(formula) > 1:
                raise UnsupportedError("--importance takes no formula with one temporal operator inside another")
            try:
                subject = partial(Subject, dynamics, schedule, dynamics.importance(options.importance))
            except InputError as error:
                raise InputError(f"--importance: {error}") from None
            splitter = Splitter(options.importance, options.levels, options.relative_tolerance, options.insist, sample)
            return splitter.estimate(subject, goal, pool, budget, progress, dynamics.kept)


def chance(
    recipe: Recipe,
    sample: Sample,
    goal: Goal,
    insist: bool,
    pool: Pool,
    budget: Budget,
    progress: Progress | None = None,
    kept: Fraction = ONE,
) -> Estimate:
    """`kept` times the chance that a run of the recipe's runner succeeds."""

    def watch(interval: Interval) -> None:
        if progress:
            progress(interval.lower * float(kept), interval.upper * float(kept))

    assert sample.seed is not None
    radius = max(_LEAST_RADIUS, float(min(Fraction(min(goal.tolerance, 1)) / kept, ONE)))
    threshold = None if goal.threshold is None else goal.threshold / kept
    batches = Batches(recipe, sample.seed, pool, budget, sample.runs)
    trial = Trial(batches.draw, 1 - sample.confidence, watch if progress else None)
    if sample.runs and not insist:
        outcome = trial.fixed(sample.runs)
    elif threshold is not None and goal.verdict_only and not insist:
        outcome = trial.test(threshold, radius)
    elif goal.relative:
        outcome = trial.in_proportion(goal.relative, radius, threshold)
    else:
        outcome = trial.estimate(radius, threshold)
    lower, value, upper = (float(kept) * end for end in outcome.interval)
    slack = 0.0 if kept == 1 else _INEXACT
    return Estimate(
        value,
        lower * (1 - slack),
        min(1.0, upper * (1 + slack)),
        "statistical",
        limit=None if outcome.finished else budget.reason or "run limit",
        sample=replace(sample, runs=outcome.runs),
    )


def _compared(whole: Estimate, halved: Estimate, greatest: float) -> tuple[Estimate, list[str]]:
    """An error that shows is taken into the bounds."""
    change = halved.value - whole.value
    doubt = math.hypot(whole.upper - whole.lower, halved.upper - halved.lower) / 2
    found = f"halved steps change the estimate {whole.value:.6g} by {change:+.2g} ± {doubt:.2g}"
    most = _SLOWEST * (abs(change) + doubt)
    if not abs(change) > doubt:
        return whole, [_LEFT_OUT, f"{found}: no step error shows, but these runs could not tell one below {most:.2g}"]
    lower = max(0.0, whole.lower - most * (change < 0))
    upper = min(whole.upper + most * (change > 0), greatest)
    widened = replace(whole, lower=lower, upper=upper, limit=whole.limit or "step error")
    return widened, [
        f"{found}: the step error may be {most:.2g} and has widened the bounds, so choose a smaller --step"
    ]
