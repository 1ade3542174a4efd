"""A conditional value, as the quotient of two plain ones."""

import math
from dataclasses import dataclass, replace
from fractions import Fraction
from typing import NamedTuple

from hpngcheck.budget import Budget, Progress
from hpngcheck.errors import InputError
from hpngcheck.estimate import Estimate, Goal, Sample
from hpngcheck.integration.bounds import UNDERFLOW, Bounds
from hpngcheck.logic.formula import Not
from hpngcheck.logic.measures import Conditional, Expected, Payoff, Probability, unknown
from hpngcheck.net.model import Net
from hpngcheck.options.engines import VerifyOptions
from hpngcheck.rationals import ONE, ZERO
from hpngcheck.verification.advice import tolerance_met
from hpngcheck.verification.combination import PATIENCE, Combination
from hpngcheck.verification.explorer import Explorer
from hpngcheck.verification.refinement import LIMIT_ON_EFFORT

IMPOSSIBLE = (
    "the condition after 'given' has probability 0, so nothing can be said given it; check its bounds and windows"
)
UNSEEN = "the condition after 'given' has not been shown to happen at all"
_ROUGH, _GUESSED, _ROUNDS = 0.2, 0.02, 3
_MISSED = 0.04
"""The part of an expected value by which a guess may be off."""
_NUMERATOR, _DENOMINATOR = 0.95, 0.25
"""Of the tolerance: what both may take together, and the most for the denominator."""
_ROUNDING = 1e-15

Ends = tuple[float, float]


class Centred(NamedTuple):
    """A measure is `centre` plus `sign` times the `rest`. The smaller that is, the less its denominator matters."""

    rest: Conditional
    centre: Fraction = ZERO
    sign: int = 1

    @classmethod
    def near(cls, measure: Conditional, guess: float | None) -> "Centred":
        payoff = measure.payoff
        if guess and isinstance(payoff, Expected):
            centre = Fraction(f"{guess:.4g}")
            return cls(replace(measure, payoff=replace(payoff, quantity=payoff.quantity.shifted(-centre))), centre)
        if guess and guess > 0.5:
            return cls(replace(measure, payoff=Probability(Not(payoff.formula))), ONE, -1)
        return cls(measure)

    def between(self, above: Ends, below: Ends) -> Ends:
        """From bounds on the numerator of the rest, and on the denominator."""
        widest = unknown(self.rest)
        if not below[0]:
            return widest.lower, widest.upper
        ends = [self.sign * joint / chance for joint in above for chance in below]
        lower, upper = (
            float(self.centre) + end + side * _ROUNDING * (abs(end) + abs(self.centre))
            for side, end in ((-1, min(ends)), (1, max(ends)))
        )
        return max(min(lower, widest.upper), widest.lower), max(min(upper, widest.upper), widest.lower)

    def divided(self, joint: Estimate, chance: Estimate) -> Estimate:
        # Advice on the tolerance of a part would mislead.
        warnings = tuple(dict.fromkeys(text for text in joint.warnings + chance.warnings if "--tolerance" not in text))
        if joint.exact is not None and (chance.exact is not None or not joint.exact):
            lower, value, upper = Bounds.around(exact := self.centre + self.sign * joint.exact / (chance.exact or ONE))
            return Estimate(value, lower, upper, "exact", exact, warnings=warnings)
        lower, upper = self.between((joint.lower, joint.upper), (chance.lower, chance.upper))
        value = min(max(float(self.centre) + self.sign * joint.value / chance.value, lower), upper)
        possible, avoidable = (joint.possible, False)[:: self.sign]
        estimate = Estimate(value, lower, upper, "numerical", warnings=warnings, possible=possible, avoidable=avoidable)
        if not (samples := [part.sample for part in (joint, chance) if part.sample]):
            return estimate
        runs = sum(sample.runs or 0 for sample in samples)
        sample = Sample(runs or None, max(samples, key=lambda sample: sample.runs or 0).seed, samples[0].confidence)
        above, below = (part.explored or (part.lower, part.upper) for part in (joint, chance))
        return replace(estimate, guarantee="statistical", sample=sample, explored=self.between(above, below))


@dataclass(frozen=True)
class Quotient:
    net: Net
    measure: Conditional
    time: Fraction
    options: VerifyOptions
    budget: Budget
    progress: Progress | None
    explorer: Explorer

    def estimate(self, goal: Goal) -> Estimate:
        """A rough chance of the condition says how closely both are needed. Each round has half the risk left."""
        measure, plain = self.measure, Goal(math.inf, relative=_ROUGH, pursued=goal.pursued)
        chance = self._chance(plain, 1 / 4, self.budget)
        if not chance.upper:
            raise InputError(IMPOSSIBLE)
        if chance.exact is None and chance.lower <= UNDERFLOW:
            return replace(unknown(measure), limit=chance.limit or LIMIT_ON_EFFORT, warnings=(*chance.warnings, UNSEEN))
        guess = self._guess(chance)
        form, wanted, risk, estimate = Centred.near(measure, guess), goal, 1 / 4, unknown(measure)
        if guess and form.centre and goal.relative:
            wanted = replace(goal, tolerance=goal.width((1 - _MISSED) * guess), relative=None)
        for _ in range(_ROUNDS):
            joint, chance = self._round(form, wanted, chance, guess, risk)
            finer = form.divided(joint, chance)
            estimate = finer if finer.upper - finer.lower <= estimate.upper - estimate.lower else estimate
            limit, width, risk = joint.limit or chance.limit, estimate.upper - estimate.lower, risk / 4
            met = estimate.exact is not None or width <= goal.width(estimate.value)
            decided = goal.lenient or goal.threshold is None or len(estimate.sides(goal.threshold)) == 1
            if limit or not width or met and decided:
                break
            closer = width / (2 if estimate.sample else 1000) if met else 0.9 * goal.width(estimate.value or width)
            wanted, guess = Goal(closer, pursued=goal.pursued and not met), guess and estimate.value
        if estimate.sample and estimate.sample.runs:
            advice = () if met or width == math.inf else (tolerance_met(width, PATIENCE),)
            sample = replace(estimate.sample, confidence=self.options.confidence)
            estimate = replace(estimate, sample=sample, warnings=estimate.warnings + advice * (not goal.pursued))
        return replace(estimate, limit=None if met else limit or LIMIT_ON_EFFORT)

    def _round(
        self, form: Centred, goal: Goal, chance: Estimate, guess: float | None, risk: float
    ) -> tuple[Estimate, Estimate]:
        """The numerator and the denominator, each with this part of the risk or less."""
        plain, part = Goal(math.inf, pursued=goal.pursued), _NUMERATOR - _DENOMINATOR

        def show(lower: float, upper: float) -> None:
            if self.progress:
                self.progress(*form.between((lower, upper), (chance.lower, chance.upper)))

        if guess and goal.pursued:
            # The denominator is the cheaper one, and what it leaves of the tolerance goes to the numerator.
            size, width = abs(guess - form.centre) + _MISSED * abs(guess), goal.width(guess)
            needed = _DENOMINATOR / 2 * width * chance.lower / size
            if chance.upper - chance.lower > needed:
                brief = self.budget.share(self.budget.seconds_left() / 3)
                chance = _narrower(self._chance(replace(plain, tolerance=needed), risk / 2, brief), chance)
            part = max(part, _NUMERATOR - size * (chance.upper / chance.lower - 1) / width)
        closely = replace(plain, tolerance=part * goal.tolerance * chance.lower)
        closely = replace(closely, relative=goal.relative and part * goal.relative)
        joint = self._part(form.rest.joint, closely, risk, self.budget, show).estimate(self.explorer)
        found = form.divided(joint, chance)
        size, width = max(-joint.lower, joint.upper) / chance.lower, goal.width(found.value)
        own = (joint.upper - joint.lower) / chance.lower
        needed = max(_NUMERATOR * width - own, own / 4 if own > width else (1 - part) * width / 2)
        if own < math.inf and found.upper - found.lower > max(width, 1.5 * own * (own > width)) and size and needed:
            closely = replace(plain, tolerance=needed * chance.lower / size)
            if chance.exact is None and chance.upper - chance.lower > closely.tolerance:
                chance = _narrower(self._chance(closely, risk / 2, self.budget), chance)
        return joint, chance

    def _guess(self, chance: Estimate) -> float | None:
        """None unless the tree is vast."""
        goal = Goal(math.inf, relative=_GUESSED)
        if not (joint := self._part(self.measure.joint, goal, 1, self.budget).guess()):
            return None
        rough = chance.upper - chance.lower > _GUESSED * chance.value
        closer = rough and self._part(Probability(self.measure.condition), goal, 1, self.budget).guess()
        return joint / (closer or chance.value)

    def _chance(self, goal: Goal, risk: float, budget: Budget) -> Estimate:
        return self._part(Probability(self.measure.condition), goal, risk, budget).estimate(self.explorer)

    def _part(
        self, payoff: Payoff, goal: Goal, risk: float, budget: Budget, progress: Progress | None = None
    ) -> Combination:
        """With this part of the risk that a sample misleads. Dropped mass cancels, and may have no rational value."""
        options = self.options
        negative = "truncate" if options.negative_delays == "drop" else options.negative_delays
        options = replace(options, confidence=1 - risk * (1 - options.confidence), negative_delays=negative)
        return Combination(self.net, payoff, self.time, goal, options, budget, progress)


def _narrower(newer: Estimate, older: Estimate) -> Estimate:
    closer = newer.lower > UNDERFLOW and newer.upper - newer.lower <= older.upper - older.lower
    return newer if closer else replace(older, limit=newer.limit)
