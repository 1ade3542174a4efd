"""A conditional value, as the quotient of two plain ones."""

import math
from collections.abc import Callable
from dataclasses import replace
from fractions import Fraction

from hpngcheck.errors import InputError
from hpngcheck.estimate import Estimate, Goal, Sample
from hpngcheck.integration.bounds import UNDERFLOW, Bounds
from hpngcheck.logic.measures import Conditional, Payoff, Probability, unknown
from hpngcheck.verification.refinement import LIMIT_ON_EFFORT

IMPOSSIBLE = (
    "the condition after 'given' has probability 0, so nothing can be said given it; check its bounds and windows"
)
UNSEEN = "the condition after 'given' has not been shown to happen at all"
_ROUGH, _ROUNDS = 0.2, 3
_NUMERATOR, _DENOMINATOR = 0.7, 0.25
"""Their parts of the tolerance."""
_ROUNDING = 1e-15

Ask = Callable[[Payoff, Goal, float], Estimate]
"""Answers with this part of the risk that a sample misleads."""


def quotient(measure: Conditional, goal: Goal, ask: Ask, confidence: float) -> Estimate:
    """A rough chance of the condition says how closely both are needed. Each round has half the risk that is left."""
    condition, plain = Probability(measure.condition), Goal(1.0, relative=_ROUGH, pursued=goal.pursued)
    chance = ask(condition, plain, 1 / 4)
    if not chance.upper:
        raise InputError(IMPOSSIBLE)
    if chance.exact is None and chance.lower <= UNDERFLOW:
        return replace(unknown(measure), limit=chance.limit or LIMIT_ON_EFFORT, warnings=(*chance.warnings, UNSEEN))
    wanted, risk, estimate = goal, 1 / 4, unknown(measure)
    for _ in range(_ROUNDS):
        relative = wanted.relative and _NUMERATOR * wanted.relative
        closely = replace(plain, tolerance=_NUMERATOR * wanted.tolerance * chance.lower, relative=relative)
        joint = ask(measure.joint, closely, risk)
        finer = _divided(joint, chance, measure)
        size = max(abs(finer.lower), abs(finer.upper))
        needed = _DENOMINATOR * wanted.width(finer.value) * chance.lower / size if size else math.inf
        if needed and chance.exact is None and not joint.limit and chance.upper - chance.lower > needed:
            chance = ask(condition, replace(plain, tolerance=needed, relative=None), risk)
            finer = _divided(joint, chance, measure)
        estimate = finer if finer.upper - finer.lower <= estimate.upper - estimate.lower else estimate
        limit, width, risk = joint.limit or chance.limit, estimate.upper - estimate.lower, risk / 4
        if limit or goal.threshold is None or len(estimate.sides(goal.threshold)) == 1 or not width:
            break
        wanted = replace(wanted, tolerance=width / (2 if estimate.sample else 1000), relative=None)
        plain = replace(plain, pursued=False)
    met = estimate.exact is not None or width <= goal.width(estimate.value)
    sample = estimate.sample and estimate.sample.runs and replace(estimate.sample, confidence=confidence)
    return replace(estimate, limit=None if met else limit or LIMIT_ON_EFFORT, sample=sample or estimate.sample)


def _divided(joint: Estimate, chance: Estimate, measure: Conditional) -> Estimate:
    # Advice on the tolerance of a part would mislead.
    warnings = tuple(dict.fromkeys(text for text in joint.warnings + chance.warnings if "--tolerance" not in text))
    if joint.exact is not None and (chance.exact is not None or not joint.exact):
        lower, value, upper = Bounds.around(exact := joint.exact / (chance.exact or Fraction(1)))
        return Estimate(value, lower, upper, "exact", exact, warnings=warnings)
    widest = unknown(measure)

    def between(above: tuple[float, float], below: tuple[float, float]) -> tuple[float, float]:
        if not below[0]:
            return widest.lower, widest.upper
        lower, upper = min(above[0] / end for end in below), max(above[1] / end for end in below)
        lower, upper = lower - _ROUNDING * abs(lower), upper + _ROUNDING * abs(upper)
        return max(min(lower, widest.upper), widest.lower), min(upper, widest.upper)

    lower, upper = between((joint.lower, joint.upper), (chance.lower, chance.upper))
    value = min(max(joint.value / chance.value, lower), upper)
    estimate = Estimate(value, lower, upper, "numerical", warnings=warnings, possible=joint.possible)
    if not (samples := [part.sample for part in (joint, chance) if part.sample]):
        return estimate
    runs = sum(sample.runs or 0 for sample in samples)
    sample = Sample(runs or None, max(samples, key=lambda sample: sample.runs or 0).seed, samples[0].confidence)
    above, below = (part.explored or (part.lower, part.upper) for part in (joint, chance))
    return replace(estimate, guarantee="statistical", sample=sample, explored=between(above, below))
