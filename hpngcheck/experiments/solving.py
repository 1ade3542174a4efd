"""Finds the value of a parameter at which a verdict changes, by putting one trial after another to an engine."""

from dataclasses import replace
from fractions import Fraction

from hpngcheck.budget import Budget, Progress
from hpngcheck.digits import claim_text
from hpngcheck.errors import HpngError
from hpngcheck.estimate import Estimate, Goal, Sample
from hpngcheck.experiments.bracket import Bracket, Probe, Trial
from hpngcheck.experiments.engines import Engines, Outcome, ask
from hpngcheck.experiments.queries import Query
from hpngcheck.logic.measures import is_value
from hpngcheck.logic.properties import Property
from hpngcheck.options.engines import Options, SimulateOptions, VerifyOptions
from hpngcheck.rationals import spell

_FIRST_LOOK = 0.25
"""The width of the first bounds, as a part of the threshold."""
_TRIALS = 12
"""So many trials share the first half of the risk, and all later ones the second."""
_IN_DOUBT = "threshold within the bounds"


class Solver:
    """Keeps its trials, so that a second turn goes on where a limit ended the first. `options` have their seed."""

    def __init__(self, query: Query, options: Options) -> None:
        unknown = query.unknown
        assert unknown and isinstance(options, VerifyOptions | SimulateOptions)
        self._query, self._options, self._range = query, options, unknown.range
        low, high = self._range.low, self._range.high
        self._bracket = Bracket(low, high, unknown.precision, unknown.whole, _first_width(query.property))
        self._estimates: list[Estimate] = []
        self._values: dict[Fraction, Estimate] = {}

    def outcome(self, budget: Budget, progress: Progress | None) -> Outcome:
        """An estimate of the parameter. `progress` is told the bracket."""
        bracket = self._bracket

        def show(*_: float) -> None:
            left, right = (end.point for end in bracket.ends) if bracket.ends else (self._range.low, self._range.high)
            if progress:
                progress(float(left), float(right))

        while (probe := bracket.probe()) and not budget.spent():
            show()
            try:
                trial = self._trial(probe, budget, progress and show)
            except HpngError as error:
                return self._range.blame(error, probe.point)
            except Exception as error:
                return error
            if trial.verdict is not None or not budget.spent():
                bracket.add(probe, trial)
        show()
        return self._estimate(budget.reason if probe else None)

    def _trial(self, probe: Probe, budget: Budget, progress: Progress | None) -> Trial:
        query, options, number = self._query.at(probe.point), self._options, len(self._estimates)
        threshold, question = query.property.threshold, query.question()
        assert threshold is not None
        level, simulated = float(threshold.value), isinstance(options, SimulateOptions)
        # A simulation's tolerance is half a width. One that was asked for limits what samples are made to tell apart.
        sampling = simulated or any(estimate.sample for estimate in self._estimates)
        least = options.goal().width(level) if options.insist and sampling else 0.0
        tolerance = max(probe.width / (1 + simulated), least)
        goal = Goal(tolerance, question.goal.threshold, verdict_only=True, pursued=probe.expected, lenient=True)
        # Earlier samples have chosen the point, so it needs others. A check of the step error takes the next seed.
        share = _TRIALS / ((_TRIALS + number) * (_TRIALS + number + 1))
        seed = ((options.seed or 0) + 2 * number) % 2**64
        own = replace(options, confidence=1 - share * (1 - options.confidence), seed=seed, insist=False)
        estimate = ask(Engines(reuse=False).of(own), replace(question, goal=goal, swept=False), None, budget, progress)
        if isinstance(estimate, Exception):
            raise estimate
        self._estimates.append(estimate)
        self._values[probe.point] = estimate
        final = estimate.limit is not None or tolerance <= least or estimate.upper - estimate.lower > 2.1 * tolerance
        excess = estimate.value - level if estimate.exact is None else float(estimate.exact - threshold.value)
        bounds = estimate.lower - level, estimate.upper - level
        verdict = threshold.verdict(estimate)
        return Trial(probe.point, verdict, excess, *bounds, estimate.sample is not None, final and verdict is None)

    def _estimate(self, reason: str | None) -> Estimate:
        bracket, estimates = self._bracket, self._estimates
        # Advice on the tolerance of a trial would mislead.
        warnings = [text for estimate in estimates for text in estimate.warnings if "--tolerance" not in text]
        found = replace(self._query.blank(), warnings=(*dict.fromkeys(warnings), *self._notes()))
        if samples := [estimate.sample for estimate in estimates if estimate.sample]:
            runs = sum(sample.runs or 0 for sample in samples)
            sample = Sample(runs or None, self._options.seed, self._options.confidence)
            found = replace(found, guarantee="statistical", sample=sample)
        if bracket.ends:
            left, right = bracket.ends
            limit = None if bracket.closed else reason or _IN_DOUBT
            value = float((left if left.verdict else right).point)
            return replace(found, value=value, lower=float(left.point), upper=float(right.point), limit=limit)
        if doubted := [end for end in (self._range.low, self._range.high) if bracket.verdict_at(end) is None]:
            return replace(found, limit=reason or f"{_IN_DOUBT} at {self._range.setting(doubted[0])}")
        verdict = bracket.verdict_at(self._range.low)
        return replace(found, throughout=verdict, warnings=(*found.warnings, self._in_vain(verdict)))

    def _in_vain(self, verdict: bool | None) -> str:
        ends = " and ".join(
            f"{self._range.setting(end)} (value {claim_text(self._values[end].lower, self._values[end].upper)})"
            for end in (self._range.low, self._range.high)
        )
        advice = "" if self._bracket.changes() else "; a wider range may hold the change"
        return f"{self._query.title()} is {str(verdict).lower()} at both {ends}{advice}"

    def _notes(self) -> list[str]:
        if len(changes := self._bracket.changes()) < 2:
            return []
        places = ", ".join(f"between {spell(left)} and {spell(right)}" for left, right in changes)
        return [
            f"the verdict of {self._query.title()} changes more than once as {self._range.name} grows: {places}; "
            "a narrower range picks one change"
        ]


def _first_width(property: Property) -> float:
    level = property.threshold.value if property.threshold else Fraction(0)
    size = abs(level) if is_value(property.measure) else min(level, 1 - level)
    return _FIRST_LOOK * (float(size) or 0.1)
