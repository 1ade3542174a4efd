"""The engine `verify`: answers from the polytopes of the Stochastic Time Diagram."""

import math
from collections.abc import Callable
from dataclasses import replace
from functools import cached_property
from typing import TYPE_CHECKING

from hpngcheck.budget import Budget, Progress
from hpngcheck.diagram.diagram import require_linear
from hpngcheck.digits import bounds_text
from hpngcheck.errors import SoundnessError
from hpngcheck.estimate import Estimate, Goal
from hpngcheck.integration.measure import Integrator
from hpngcheck.logic.measures import Conditional, Optimal, is_value, payoff_of
from hpngcheck.logic.questions import Question, hybrid
from hpngcheck.options.engines import SimulateOptions, VerifyOptions
from hpngcheck.structure.negative_delays import NegativeMass
from hpngcheck.verification.combination import Combination
from hpngcheck.verification.evidence import Evidence
from hpngcheck.verification.explorer import Explorer
from hpngcheck.verification.handover import Handover
from hpngcheck.verification.quotient import Quotient
from hpngcheck.verification.refinement import Refinement
from hpngcheck.verification.search import Search

if TYPE_CHECKING:
    from hpngcheck.simulation.simulator import Simulator
    from hpngcheck.verification.choices.optimum import Optimum

CROSS_CHECK_RUNS, FALSE_ALARM = 100_000, 1e-6
_CHECKED_PART = 0.03
_BRIEF_STEPS, _BRIEF_WORK = 20_000, 1e9
_IN_VAIN = 0.04
"""The part of these that is spent on a tree that no brief search could finish."""


class Verifier:
    """With `reuse`, questions on nets that differ only in the shapes of their laws share a diagram.

    A `witness` is shown the evidence for each answer.
    """

    def __init__(
        self, options: VerifyOptions, reuse: bool = False, witness: Callable[[Question, Evidence], None] | None = None
    ) -> None:
        self.options, self._witness = options, witness
        self.explorer = Explorer(options.conventions, options.audit, reuse, options.samples_cells)
        self.agreed = 0
        """How many answers have passed the cross-check."""

    def answer(self, question: Question, budget: Budget, progress: Progress | None = None) -> Estimate:
        if self._witness and not isinstance(question.measure, Optimal):
            self._witness(question, evidence := self.evidence(question, budget, progress))
            estimate = evidence.estimate
        else:
            estimate = self._searched(question, budget, progress)
        return self._cross_checked(estimate, question, budget, progress) if self.options.cross_check else estimate

    def _searched(self, question: Question, budget: Budget, progress: Progress | None) -> Estimate:
        net, measure, options = hybrid(question.model), question.measure, self.options
        require_linear(net)

        if isinstance(measure, Optimal):
            return self._optimum(question, measure, budget, progress).estimate(question.goal, self.explorer)
        if isinstance(measure, Conditional):
            return Quotient(net, measure, question.time, options, budget, progress, self.explorer).estimate(
                question.goal
            )
        combination = Combination(net, payoff_of(measure), question.time, question.goal, options, budget, progress)
        return combination.estimate(self.explorer)

    def _optimum(self, question: Question, measure: Optimal, budget: Budget, progress: Progress | None) -> "Optimum":
        from hpngcheck.verification.choices.optimum import Optimum

        return Optimum(hybrid(question.model), measure, question.time, self.options, budget, progress)

    def evidence(
        self, question: Question, budget: Budget, progress: Progress | None = None, *, brief: bool = False
    ) -> Evidence:
        """Uses no reduction, since the branches are to show every event and every delay.

        A `brief` search has a limit on effort that suits a picture. Under a condition, only evolutions that meet it
        count as satisfying.
        """
        net, measure = hybrid(question.model), question.measure
        asked = measure.joint if isinstance(measure, Conditional) else measure
        negative = NegativeMass(net, self.options.negative_delays)
        refinement = Refinement(question.goal, negative, budget, progress)
        checker = self.explorer.checker(net, payoff_of(asked), question.time, reduce=False)
        search = Search(
            checker,
            Integrator(checker.diagram.laws(net), budget, self.options.samples_cells),
            refinement.watch,
            keep=True,
        )
        if brief:
            part = _IN_VAIN if Handover(lambda: checker, None, budget).vast else 1
            search.max_steps, search.max_work = int(part * _BRIEF_STEPS), part * _BRIEF_WORK
        estimate = refinement.estimate(search)
        if isinstance(measure, Conditional) and not brief:
            estimate = self._searched(question, budget, progress)
        good, bad = ([leaf for leaf in search.leaves or () if leaf.verdict is verdict] for verdict in (True, False))
        kind = is_value(measure), isinstance(measure, Conditional)
        return Evidence(net, checker.diagram, estimate, negative.kept, good, bad, search.frontier.branches(), *kind)

    @cached_property
    def simulator(self) -> "Simulator":
        from hpngcheck.simulation.simulator import Simulator

        return Simulator(
            replace(self.options.shared_as(SimulateOptions), runs=CROSS_CHECK_RUNS, confidence=1 - FALSE_ALARM)
        )

    def _second_opinion(
        self, first: Estimate, question: Question, budget: Budget, progress: Progress | None
    ) -> Estimate:
        from hpngcheck.simulation.simulator import Simulator

        if not isinstance(question.measure, Optimal):
            return self.simulator.answer(question, budget, progress)
        if self.options.knowledge != "future":
            return Simulator(self.simulator.options, first.strategy).answer(question, budget, progress)
        options = replace(self.options, seed=self.simulator.seed, confidence=1 - FALSE_ALARM)
        optimum = Verifier(options)._optimum(question, question.measure, budget, progress)
        return replace(optimum.sampled(Goal(math.inf, relative=_CHECKED_PART)), limit=budget.reason)

    def _cross_checked(
        self, first: Estimate, question: Question, budget: Budget, progress: Progress | None
    ) -> Estimate:
        second = self._second_opinion(first, question, budget, progress)
        if second.upper < first.lower or first.upper < second.lower:
            raise SoundnessError(
                f"cross-check failed: verify gives {bounds_text(first.lower, first.upper, 8)}, but simulation with "
                f"seed {self.simulator.seed} gives {bounds_text(second.lower, second.upper)}; chance explains this "
                f"once in {1 / FALSE_ALARM:,.0f} times, so please report it"
            )
        if second.limit:
            return replace(first, limit=first.limit or f"{second.limit} in the cross-check")
        self.agreed += 1
        return first
