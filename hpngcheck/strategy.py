"""What a scheduler picks, in the names of the net."""

from collections.abc import Iterator
from fractions import Fraction
from typing import Literal, NamedTuple

Knowledge = Literal["events", "past", "future"]
UNFOLLOWABLE = "a scheduler with --knowledge future picks by delays that are yet to come, so no run can follow it"
Offer = tuple[str, ...]
"""The controlled transitions of one conflict."""
Heard = tuple[str | Offer, ...]
"""The firings so far. Under `events`, each offer stands before the firing that was picked from it."""


class Occasion(NamedTuple):
    """A firing of a general transition, counted from 1."""

    transition: str
    number: int = 1


class Test(NamedTuple):
    """Compares a weighted sum of the times of some firings with a bound."""

    terms: tuple[tuple[Occasion, Fraction], ...]
    bound: Fraction
    below: "Rule"
    above: "Rule"


Rule = str | Test


class Decision(NamedTuple):
    after: Heard
    offer: Offer
    rule: Rule
    now: Occasion | None = None
    """The firing in whose instant it is made, if any. Only its wording depends on that."""


class Strategy(NamedTuple):
    """Where it has no decision, it picks what it prefers of that offer, or else the first in the net."""

    knowledge: Knowledge
    control: tuple[str, ...] | None = None
    """None for all transitions."""
    decisions: tuple[Decision, ...] = ()
    preferences: tuple[tuple[Offer, str], ...] = ()


def occasions(heard: Heard, general: set[str]) -> list[Occasion]:
    names = [name for name in heard if isinstance(name, str) and name in general]
    return [Occasion(name, names[: i + 1].count(name)) for i, name in enumerate(names)]


def parts(rule: Rule) -> Iterator[Rule]:
    stack = [rule]
    while stack:
        yield (part := stack.pop())
        stack += (part.above, part.below) if isinstance(part, Test) else ()
