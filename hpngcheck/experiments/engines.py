"""The one choice of engine, and putting a question to it."""

from dataclasses import replace
from fractions import Fraction

from hpngcheck.budget import Budget, Progress
from hpngcheck.estimate import Estimate
from hpngcheck.experiments.expectations import TINY_PART, agrees_in_proportion, is_simulated
from hpngcheck.logic.measures import unknown
from hpngcheck.logic.questions import Engine, Question
from hpngcheck.options.engines import ClassOptions, Options, SimulateOptions, VerifyOptions

Outcome = Estimate | Exception
_LEAST_TOLERANCE = 1e-305


class Engines:
    """Starts each engine once. `reuse` says that more than one question will come."""

    def __init__(self, reuse: bool) -> None:
        self._reuse = reuse
        self._started: dict[Options, tuple[Engine, Options]] = {}

    def of(self, options: Options) -> Engine:
        if (key := options.of_engine()) not in self._started:
            self._started[key] = self._start(key)
        return self._started[key][0]

    def seeded(self, options: Options) -> Options:
        """With the seed that was chosen here."""
        if isinstance(options, SimulateOptions):
            self.of(options)
            started = self._started[options.of_engine()][1]
            return replace(started, tolerance=options.tolerance)
        return options

    def _start(self, options: Options) -> tuple[Engine, Options]:
        # Imported late, so that faulty input is reported without loading an engine.
        match options:
            case VerifyOptions():
                from hpngcheck.verification.verifier import Verifier

                return Verifier(options, self._reuse), options
            case SimulateOptions():
                from hpngcheck.simulation.simulator import Simulator

                return (simulator := Simulator(options)), simulator.options
            case ClassOptions():
                from hpngcheck.classes.measurer import Measurer

                return Measurer(options), options
        raise TypeError(f"no engine takes {type(options).__name__}")


def ask(
    engine: Engine, question: Question, tiny: Fraction | None, budget: Budget, progress: Progress | None
) -> Outcome:
    """`tiny` is an expected value below the tolerance, for which the bounds must be narrowed."""
    if budget.spent():
        return replace(unknown(question.measure), limit=budget.reason)
    try:
        estimate = engine.answer(question, budget, progress)
        if tiny is None or is_simulated(estimate):
            return estimate
        return _narrowed(estimate, engine, question, tiny, budget, progress)
    except Exception as error:
        return error


def _narrowed(
    first: Estimate, engine: Engine, question: Question, tiny: Fraction, budget: Budget, progress: Progress | None
) -> Estimate:
    """In stages, since a wrong value is ruled out long before the bounds are as narrow as it asks."""
    last, stride = max(float(abs(tiny) * TINY_PART / 2), _LEAST_TOLERANCE), 1e-3
    estimate, tolerance = first, question.goal.tolerance
    while tolerance > last and not estimate.limit and agrees_in_proportion(estimate, tiny) is None:
        if budget.spent():
            return replace(estimate, limit=budget.reason)
        size = max(estimate.upper, -estimate.lower)
        tolerance, stride = max(last, stride * min(tolerance, size)), max(stride**2, 1e-24)
        finer = engine.answer(replace(question, goal=replace(question.goal, tolerance=tolerance)), budget, progress)
        narrower = finer.upper - finer.lower <= estimate.upper - estimate.lower
        estimate = replace(finer if narrower else estimate, limit=finer.limit, warnings=first.warnings)
    return estimate if agrees_in_proportion(estimate, tiny) is None else replace(estimate, limit=first.limit)
