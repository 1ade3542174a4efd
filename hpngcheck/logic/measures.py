"""What a property asks for."""

import math
import re
from collections.abc import Collection, Iterable
from dataclasses import dataclass, replace
from fractions import Fraction

from hpngcheck.errors import InputError, UnsupportedError, nearest
from hpngcheck.estimate import Estimate
from hpngcheck.logic.formula import TRUE, And, Formula, Not, Relation, Until, lookahead, places_in, temporal_depth
from hpngcheck.logic.quantities import Duration, First, Quantity, Sum, comparisons_in

COPY = re.compile(r"^(\w+)_(\d+)\.")
"""Starts the name of a node in a copy of an agent."""


@dataclass(frozen=True)
class Probability:
    """Of a formula whose operators all have a horizon."""

    formula: Formula


@dataclass(frozen=True)
class Expected:
    """The mean of a quantity. A run that violates `formula` counts as 0."""

    quantity: Quantity
    formula: Formula = TRUE


Payoff = Probability | Expected
"""The mean of a number that each run has."""


@dataclass(frozen=True)
class Conditional:
    """Among the runs that satisfy a formula at the same check time."""

    payoff: Payoff
    condition: Formula

    @property
    def joint(self) -> Payoff:
        """The payoff, with the runs that violate the condition counted as 0."""
        formula = self.payoff.formula
        return replace(self.payoff, formula=self.condition if formula == TRUE else And((self.condition, formula)))


@dataclass(frozen=True)
class Optimal:
    """The greatest or the least that any scheduler achieves."""

    payoff: Payoff
    greatest: bool


@dataclass(frozen=True)
class Ever:
    """`hold U goal` with no horizon, or its negation."""

    hold: Formula
    goal: Formula
    negated: bool = False
    start: Fraction = Fraction(0)
    """When the goal begins to count."""


@dataclass(frozen=True)
class LongRun:
    """The expected share of all time in which a state formula holds."""

    condition: Formula


@dataclass(frozen=True)
class LongRunMean:
    """A constant, plus mean markings, plus firings per unit of time, each with its coefficient."""

    constant: Fraction
    places: Sum
    transitions: Sum


@dataclass(frozen=True)
class MeanTime:
    """Until a state formula first holds."""

    goal: Formula


@dataclass(frozen=True)
class Firings:
    """The net's first firings are these, and the time of the last compares with a deadline, if there is one."""

    transitions: tuple[str, ...]
    deadline: tuple[Relation, Fraction] | None = None


@dataclass(frozen=True)
class FiringCount:
    """How often some transitions fire, on average, up to and at the check time."""

    transitions: tuple[str, ...]

    @staticmethod
    def named(name: str, firing: list[str], hybrid: bool) -> "FiringCount":
        copies = copies_of(name, firing)
        if not copies or hybrid and name not in firing:
            raise InputError(f"--count: no transition that fires is named '{name}'{nearest(str(name), firing)}")
        return FiringCount(copies)


Measure = Payoff | Conditional | Optimal | Ever | LongRun | LongRunMean | MeanTime | Firings | FiringCount


def copies_of(name: str, known: Collection[str]) -> tuple[str, ...]:
    """A name as a model writes it stands for all its copies, such as `agent.t` for `agent_1.t.place`."""
    if name in known:
        return (name,)
    spellings = ((t, s) for t in known for s in (t, COPY.sub(r"\1.", t)))
    return tuple(dict.fromkeys(t for t, s in spellings if f"{s}.".startswith(f"{name}.")))


def is_value(measure: Measure) -> bool:
    """Whether it asks for an expected value, which may be any number."""
    inner = measure.payoff if isinstance(measure, Conditional | Optimal) else measure
    return isinstance(inner, Expected | LongRunMean)


def ceiling(measure: Measure) -> float:
    """The upper bound of an answer of which nothing is known."""
    return math.inf if is_value(measure) or isinstance(measure, MeanTime | FiringCount) else 1.0


def unknown(measure: Measure) -> Estimate:
    """The answer of which nothing is known."""
    return Estimate(0.5, -math.inf if is_value(measure) else 0.0, ceiling(measure), "numerical")


def formulas_in(measure: Measure) -> list[Formula]:
    """With the conditions of its terms."""
    match measure:
        case Conditional():
            return [*formulas_in(measure.payoff), measure.condition]
        case Optimal():
            return formulas_in(measure.payoff)
        case Probability() | Expected():
            quantities = [each.quantity for each in comparisons_in(measure.formula)]
            quantities += [measure.quantity] if isinstance(measure, Expected) else []
            terms = (term for quantity in quantities for term, _ in quantity.terms)
            return [measure.formula, *(term.condition for term in terms if isinstance(term, Duration | First))]
        case Ever():
            return [measure.hold, measure.goal]
        case LongRun() | MeanTime():
            return [measure.condition if isinstance(measure, LongRun) else measure.goal]
    return []


def names_read(payoff: Payoff) -> set[str]:
    """The places and transitions."""
    return places_in(payoff.formula) | (payoff.quantity.names if isinstance(payoff, Expected) else set())


def reach(measure: Measure) -> Fraction:
    """How far past its check time it looks, if it has a horizon."""
    match measure:
        case Probability():
            return lookahead(measure.formula)
        case Expected():
            return max(lookahead(measure.formula), measure.quantity.lookahead)
        case Conditional():
            return max(reach(measure.payoff), lookahead(measure.condition))
        case Optimal():
            return reach(measure.payoff)
    return Fraction(0)


def payoff_of(measure: Measure) -> Payoff:
    if not isinstance(measure, Payoff):
        raise UnsupportedError("this takes only P or E with a horizon, and no condition or scheduler")
    return measure


def formula_of(measure: Measure) -> Formula:
    if not isinstance(measure, Probability):
        raise UnsupportedError("this takes only the probability of a formula with a horizon")
    return measure.formula


def single_until(formula: Formula) -> tuple[Until, bool]:
    """The formula as one Until of state formulas, and whether it is negated. A state formula is its own goal."""
    if not temporal_depth(formula):
        return Until(formula, formula, Fraction(0), Fraction(0)), False
    negated = False
    while isinstance(formula, Not):
        formula, negated = formula.operand, not negated
    if not isinstance(formula, Until) or temporal_depth(formula) > 1:
        raise UnsupportedError(
            "classes takes a state formula, or one F, G or U around the whole; verify nests and combines bounded ones"
        )
    return formula, negated


def check_transitions(names: Iterable[str], known: Collection[str]) -> None:
    for name in names:
        if name not in known:
            raise InputError(f"no transition is named '{name}'{nearest(name, known)}")
