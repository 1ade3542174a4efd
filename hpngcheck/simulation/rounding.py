"""Where floating point is good enough to tell which events coincide, and where it is not."""

from collections.abc import Iterable, Sequence
from fractions import Fraction
from math import gcd, lcm

from hpngcheck.net.model import ZERO, DeterministicTransition, DynamicTransition, GeneralTransition, StaticTransition
from hpngcheck.net.structure import Structure
from hpngcheck.simulation.gauges import Gauge

RESOLUTION = 1e-11
"""Times or levels that differ by this part of their size are sure to be told apart."""


def greatest_drifts(structure: Structure) -> list[Fraction]:
    """For each place, the sum of all that could flow in or out at constant rates."""
    rates = _greatest_rates(structure)
    return [
        sum((pipe.weight * rates[pipe.transition] for pipe in (*into.values(), *out.values())), ZERO)
        for into, out in zip(structure.inflows, structure.outflows)
    ]


def _greatest_rates(structure: Structure) -> list[Fraction]:
    nodes = structure.continuous_transitions
    rates = [node.rate if isinstance(node, StaticTransition) else ZERO for node in nodes]
    for t, node in enumerate(nodes):
        if isinstance(node, DynamicTransition):
            total = abs(node.constant) + sum(abs(c) * rates[structure.number[name]] for name, c in node.terms)
            rates[t] = max(node.floor, abs(node.factor) * total)
    return rates


def has_long_numbers(structure: Structure, gauges: Sequence[Gauge], marks: Sequence[Fraction]) -> bool:
    """Whether the model's numbers have so many digits that different sums of them may round to the same."""
    delays = [t.delay for t in structure.discrete_transitions if isinstance(t, DeterministicTransition)]
    horizon = max(marks)
    tick = _grain([*(delay for delay in delays if delay <= 2 * horizon), *marks])
    if tick < RESOLUTION * horizon:
        return True
    rates = _greatest_rates(structure)
    for p, (place, drift) in enumerate(zip(structure.continuous_places, greatest_drifts(structure))):
        bounds = [bound / c for terms, bound in gauges for name, c in terms if name == place.id]
        reach = place.level + drift * horizon
        levels = [level for level in (*structure.thresholds[p], *bounds) if 0 < abs(level) <= 2 * reach]
        pipes = (*structure.inflows[p].values(), *structure.outflows[p].values())
        steps = [pipe.weight * rates[pipe.transition] * tick for pipe in pipes]
        if levels and _grain([place.level, *levels, *steps]) < RESOLUTION * reach:
            return True
    return False


def draws_tiny_delays(structure: Structure, horizon: Fraction) -> bool:
    """Whether more than one delay in a million is too short to move the time, as under a density with a pole."""
    from hpngcheck.net.distributions import distribution

    laws = {t.law for t in structure.discrete_transitions if isinstance(t, GeneralTransition)}
    # These have no pole, and their CDF may need a slow import.
    laws = {law for law in laws if law.family not in ("normal", "foldednormal") or law.parameters[1] < 1e-5 * horizon}
    return any(distribution(law).cdf(RESOLUTION * float(horizon)) > 1e-6 for law in laws)


def _grain(numbers: Iterable[Fraction]) -> Fraction:
    """The greatest number of which all are whole multiples."""
    values = list(numbers)
    return Fraction(gcd(*(value.numerator for value in values)), lcm(*(value.denominator for value in values)))
