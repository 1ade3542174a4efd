"""The engine `simulate`: answers from sampled runs, for every kind of model."""

import math
import os
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import replace
from functools import partial

import numpy as np
from numpy.random import SeedSequence

from hpngcheck.budget import Budget, Progress
from hpngcheck.errors import ChoiceError, Fault, InputError, UnsupportedError
from hpngcheck.estimate import Estimate, Sample
from hpngcheck.formats.strategies import read_strategy
from hpngcheck.logic.formula import TRUE
from hpngcheck.logic.measures import Conditional, FiringCount, Optimal, Probability, payoff_of, unknown
from hpngcheck.logic.quantities import Count, Quantity
from hpngcheck.logic.questions import Question
from hpngcheck.logic.windows import Schedule
from hpngcheck.net.model import Net, is_linear
from hpngcheck.net.offers import under_control
from hpngcheck.options.engines import SimulateOptions
from hpngcheck.rationals import ONE, ZERO
from hpngcheck.simulation.arrays import Floats
from hpngcheck.simulation.dynamics import Dynamics, dynamics_of
from hpngcheck.simulation.extents import extent_of
from hpngcheck.simulation.rounding import carefully
from hpngcheck.simulation.runner import Runner
from hpngcheck.simulation.statistics.estimation import mean_of
from hpngcheck.strategy import Strategy
from hpngcheck.workers import Pool

_LEAST_SAMPLE, _PART = 10_000, 1 << 14
_LEFT_OUT = "the model has noise, and the interval leaves out the error of its steps"
_FOLLOWED = "with --follow, a minimum or maximum is the value of that strategy; only verify shows that none is better"
_SLOWEST = 1 / (1 - 0.5**0.5)
"""An error that shrinks only with the root of the step is so many times what halving the step changes."""


class Simulator:
    def __init__(self, options: SimulateOptions, strategy: Strategy | None = None) -> None:
        self._strategy = strategy or (read_strategy(options.follow) if options.follow else None)
        self.seed = int.from_bytes(os.urandom(4)) if options.seed is None else options.seed
        self.options = replace(options, seed=self.seed)

    def answer(self, question: Question, budget: Budget, progress: Progress | None = None) -> Estimate:
        options, optimal = self.options, isinstance(question.measure, Optimal)
        question, dynamics = self._prepared(question)
        with _refusing_choices():
            estimate = self._sampled(question, dynamics, self.seed, budget, progress)
        notes = [*estimate.warnings, *dynamics.warnings(min(question.goal.width(estimate.upper), 1.0))]
        notes += [_FOLLOWED] * bool(optimal and options.follow)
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
            estimate, found = _compared(estimate, other, unknown(question.measure))
            notes += found
        return replace(estimate, warnings=tuple(notes))

    def _prepared(self, question: Question) -> tuple[Question, Dynamics]:
        """A scheduler has the value of its strategy, and with none that of the net, unless a run meets a choice."""
        model, measure, options = question.model, question.measure, self.options
        if self._strategy:
            from hpngcheck.simulation.hybrid.steering import steered

            if not isinstance(model, Net) or not is_linear(model):
                raise UnsupportedError("--follow takes only the nets that verify takes: hybrid ones with linear rates")
            try:
                model = steered(model, self._strategy)
            except InputError as error:
                raise InputError(Fault(str(error), options.follow)) from None
        elif isinstance(measure, Optimal):
            if not isinstance(model, Net):
                raise UnsupportedError("only a hybrid net has a scheduler; write P or E")
            model = under_control(model)
        question = replace(question, model=model, measure=measure.payoff if isinstance(measure, Optimal) else measure)
        return question, dynamics_of(model, options.conventions, options.step, strategy=self._strategy)

    def _sampled(
        self, question: Question, dynamics: Dynamics, seed: int, budget: Budget, progress: Progress | None
    ) -> Estimate:
        options, goal = self.options, question.goal
        sample, (schedule, condition) = Sample(options.runs, seed, options.confidence), self._schedules(question)
        with Pool(options.workers, scheduler=options.scheduler) as pool:
            if options.importance is None or isinstance(question.measure, FiringCount):
                quantity = schedule.quantity
                extent = extent_of(quantity, dynamics.ranges(schedule.marks[-1])) if quantity else None
                how = sample, goal, options.insist, pool, budget, progress, ONE if condition else dynamics.kept, extent
                alike = question.swept and isinstance(question.model, Net)
                return carefully(
                    lambda careful: mean_of(partial(Runner, dynamics, schedule, careful or alike, condition), *how)
                )
            from hpngcheck.simulation.splitting.replication import Subject
            from hpngcheck.simulation.splitting.splitter import Splitter

            if condition or schedule.metered:
                raise UnsupportedError(
                    "--importance takes no quantity and no 'given'; verify finds rare ones by itself"
                )
            if schedule.nested:
                raise UnsupportedError("--importance takes no formula with one temporal operator inside another")
            try:
                subject = partial(Subject, dynamics, schedule, dynamics.importance(options.importance))
            except InputError as error:
                raise InputError(f"--importance: {error}") from None
            splitter = Splitter(options.importance, options.levels, options.relative_tolerance, options.insist, sample)
            return splitter.estimate(subject, goal, pool, budget, progress, dynamics.kept)

    def sample(self, question: Question, budget: Budget) -> Floats:
        """The worth of each run that meets the condition. The default is more runs for a quick model."""
        question, dynamics = self._prepared(question)
        (schedule, condition), options = self._schedules(question), self.options

        def drawn(careful: bool) -> Floats:
            runner, parts = Runner(dynamics, schedule, careful, condition), [np.zeros(0)]
            runs, size = options.runs or max(2 * runner.batch_size, _LEAST_SAMPLE), min(runner.batch_size, _PART)
            for made in range(0, runs, size):
                if (part := runner.values(SeedSequence([self.seed, made]), min(size, runs - made), budget)) is None:
                    break
                parts.append(part)
            return np.concatenate(parts)

        with _refusing_choices():
            return carefully(drawn)

    def _schedules(self, question: Question) -> tuple[Schedule, Schedule | None]:
        """Of what is asked for, and of the condition."""
        measure, time, conventions = question.measure, question.time, self.options.conventions
        if isinstance(measure, FiringCount):
            return Schedule(TRUE, ZERO, None, Quantity(((Count(ZERO, time, measure.transitions), ONE),))), None
        if isinstance(measure, Conditional):
            condition = Schedule.of(Probability(measure.condition), time, conventions)
            return Schedule.of(measure.joint, time, conventions), condition
        return Schedule.of(payoff_of(measure), time, conventions), None


@contextmanager
def _refusing_choices() -> Iterator[None]:
    try:
        yield
    except ChoiceError as error:
        raise UnsupportedError(
            f"a run reaches the conflict of {error}, and no run can tell the best pick; verify finds it, "
            "and simulate --follow runs the file that verify --strategy saves"
        ) from None


def _compared(whole: Estimate, halved: Estimate, widest: Estimate) -> tuple[Estimate, list[str]]:
    """An error that shows is taken into the bounds."""
    change = halved.value - whole.value
    doubt = math.hypot(whole.upper - whole.lower, halved.upper - halved.lower) / 2
    found = f"halved steps change the estimate {whole.value:.6g} by {change:+.2g} ± {doubt:.2g}"
    most = _SLOWEST * (abs(change) + doubt)
    if not abs(change) > doubt:
        return whole, [_LEFT_OUT, f"{found}: no step error shows, but these runs could not tell one below {most:.2g}"]
    lower = max(widest.lower, whole.lower - most * (change < 0))
    upper = min(whole.upper + most * (change > 0), widest.upper)
    widened = replace(whole, lower=lower, upper=upper, limit=whole.limit or "step error")
    return widened, [
        f"{found}: the step error may be {most:.2g} and has widened the bounds, so choose a smaller --step"
    ]
