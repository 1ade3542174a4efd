"""The clocks that step profiles. Each is a hidden place that counts the steps, and a hidden transition that ticks."""

from collections import defaultdict
from collections.abc import Iterator
from fractions import Fraction
from typing import NamedTuple

from hpngcheck.expressions.tree import Expression, Operation
from hpngcheck.net.model import DeterministicTransition, DiscretePlace, DiscreteTransition, Net, ProfileTransition
from hpngcheck.rationals import ONE, ZERO

CHANGES = "changes rate"
"""How the id of a tick ends. It says what happens, since no user knows the tick."""


class Calendar(NamedTuple):
    """Of the profiles that change at the same times."""

    counter: DiscretePlace
    tick: DeterministicTransition
    """Its `delay` is the least of the lengths."""
    lengths: list[Fraction]
    """Of each step that has an end."""
    rates: dict[str, list[Fraction]]
    """By transition and step."""


def calendars(net: Net) -> Iterator[Calendar]:
    """Ticks come before all other deterministic firings of their instant, so those see the new rates."""
    shared: dict[tuple[tuple[Fraction, ...], Fraction | None], dict[str, list[Fraction]]] = defaultdict(dict)
    for node in net.transitions:
        if isinstance(node, ProfileTransition) and len(node.changes) > 1:
            times, rates = zip(*node.changes)
            shared[times, node.period][node.id] = list(rates)
    top = max((node.priority for node in net.transitions if isinstance(node, DiscreteTransition)), default=0)
    for priority, ((times, period), rates_of) in enumerate(shared.items(), top + 1):
        lengths = [end - start for start, end in zip(times, (*times[1:], period)) if end is not None]
        name, place = (_unused(f"{', '.join(rates_of)} {ending}", net) for ending in (CHANGES, "step"))
        going_on = Operation("<", (place, Fraction(len(times) - 1)))
        following: Expression = Operation("if", (going_on, Operation("+", (place, ONE)), ZERO))
        tick = DeterministicTransition(
            name, min(lengths), priority=priority, updates=((place, following),), enabling=None if period else going_on
        )
        yield Calendar(DiscretePlace(place, 0), tick, lengths, rates_of)


def _unused(name: str, net: Net) -> str:
    while name in net.nodes:
        name = f" {name}"
    return name
