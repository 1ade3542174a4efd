"""When each part of a formula has to be watched.

The times at which that changes are *marks*. Monitors count time in *slots*: 2k is the k-th mark, and 2k + 1 lies
between it and the next.
"""

from collections.abc import Iterator
from fractions import Fraction
from typing import Literal, NamedTuple

from hpngcheck.logic.formula import TRUE, And, Before, Formula, Not, Or, Until, first_hit, temporal_depth
from hpngcheck.logic.measures import Expected, Payoff
from hpngcheck.logic.quantities import Count, Quantity, Term, comparisons_in, with_windows_cut
from hpngcheck.net.conventions import Conventions

Span = tuple[Fraction, Fraction]
"""Closed at both ends, and empty if reversed."""


class Part(NamedTuple):
    """A subformula, whose truth is needed on `span`. A "state" part has no temporal operator."""

    kind: Literal["state", "not", "and", "or", "until"]
    formula: Formula
    span: Span
    operands: tuple["Part", ...]
    number: int


class Window(NamedTuple):
    """`hold` is watched from the check time on, and `goal` from one slot to another."""

    hold: Formula
    goal: Formula
    opens: int
    closes: int


class Meter(NamedTuple):
    """A term of a quantity, which is read from one slot to another."""

    term: Term
    opens: int
    closes: int


class Schedule:
    """A formula at a check time, with every window cut at `horizon`.

    A run that satisfies it is worth `quantity`, or 1 if there is none.
    """

    def __init__(
        self, formula: Formula, time: Fraction, horizon: Fraction | None, quantity: Quantity | None = None
    ) -> None:
        if horizon is not None:
            latest = max(horizon - time, Fraction(0))
            formula, quantity = with_windows_cut(formula, latest), quantity and quantity.cut(latest)
        formula = _closed(formula, horizon is not None)
        self.quantity, self.comparisons = quantity, comparisons_in(formula)
        self.time, self._horizon, self._count = time, horizon, 0
        self.nested = temporal_depth(formula) > 1
        self.root = self._part(formula, (time, time))
        self.states = [part for part in _all(self.root) if part.kind == "state" and part.span[0] <= part.span[1]]
        self.outer = list(_outer(self.root))
        """The formula is a boolean combination of these, all at the check time."""
        self.owner = {part.number: index for index, outer in enumerate(self.outer) for part in _all(outer)}
        quantities = [each.quantity for each in self.comparisons] + ([quantity] if quantity else [])
        terms = list(dict.fromkeys(term for each in quantities for term, _ in each.terms))
        spans = [part.span for part in self.states] + [(time + term.start, time + term.end) for term in terms]
        self.marks = sorted({time, *(end for span in spans for end in span)})
        self.slot = {mark: 2 * k for k, mark in enumerate(self.marks)}
        self.meters = [Meter(term, self.slot[time + term.start], self.slot[time + term.end]) for term in terms]
        self.counted = tuple(dict.fromkeys(term.transitions for term in terms if isinstance(term, Count)))
        """The groups of transitions whose firings the rules must tell."""

    @staticmethod
    def of(payoff: Payoff, time: Fraction, conventions: Conventions) -> "Schedule":
        formula = first_hit(payoff.formula) if conventions.until == "first-hit" else payoff.formula
        return Schedule(formula, time, conventions.horizon, payoff.quantity if isinstance(payoff, Expected) else None)

    @property
    def metered(self) -> bool:
        """Whether a quantity is asked for or compared."""
        return bool(self.meters or self.quantity)

    @property
    def forgetful(self) -> bool:
        """Whether a monitor needs to remember no time and no amount, so that different pasts can be merged."""
        return not (self.nested or self.metered)

    def _part(self, formula: Formula, span: Span) -> Part:
        number = self._count = self._count + 1
        if not temporal_depth(formula):
            return Part("state", formula, span, (), number)
        if isinstance(formula, Not):
            return Part("not", formula, span, (self._part(formula.operand, span),), number)
        if isinstance(formula, And | Or):
            parts = tuple(self._part(operand, span) for operand in formula.operands)
            return Part("and" if isinstance(formula, And) else "or", formula, span, parts, number)
        assert isinstance(formula, Until)
        first, last = span[0] + formula.start, span[1] + formula.end
        last = last if self._horizon is None else min(last, self._horizon)
        if span[0] > span[1] or first > last:
            last = span[0] - 1
        parts = self._part(formula.hold, (span[0], last)), self._part(formula.goal, (first, last))
        return Part("until", formula, span, parts, number)

    def windows(self) -> dict[int, Window | None]:
        """The outer parts of a formula without nesting, by number. None can never hold."""
        found: dict[int, Window | None] = {}
        for part in self.outer:
            if part.kind == "state":
                found[part.number] = Window(TRUE, part.formula, 0, 0)
            else:
                hold, goal = part.operands
                first, last = goal.span
                empty = first > last
                found[part.number] = (
                    None if empty else Window(hold.formula, goal.formula, self.slot[first], self.slot[last])
                )
        return found


def _closed(formula: Formula, cut: bool) -> Formula:
    """With closed windows only. An Until holds its first operand up to its window, but not in it."""
    match formula:
        case Not():
            return Not(_closed(formula.operand, cut))
        case And() | Or():
            return type(formula)(tuple(_closed(operand, cut) for operand in formula.operands))
        case Until():
            hold, goal = _closed(formula.hold, cut), _closed(formula.goal, cut)
            closed = Until(hold, goal, formula.start, formula.end)
            if not isinstance(formula, Before):
                return closed
            early = Not(Until(Not(goal), TRUE, formula.end, formula.end))
            return early if hold == TRUE and not cut else And((closed, early))
    return formula


def _outer(part: Part) -> Iterator[Part]:
    if part.kind in ("state", "until"):
        yield part
    else:
        for operand in part.operands:
            yield from _outer(operand)


def _all(part: Part) -> Iterator[Part]:
    yield part
    for operand in part.operands:
        yield from _all(operand)
