"""The enabling functions, marking updates, rates and weights of transitions, in a given marking."""

from collections.abc import Collection, Mapping
from fractions import Fraction
from functools import partial
from typing import NamedTuple

from hpngcheck.errors import EvolutionError, Fault, InputError
from hpngcheck.expressions.parsing import FUNCTIONS, HYPEG, TIME, parse_expression
from hpngcheck.expressions.tree import Expression, evaluate, names_in, written
from hpngcheck.net.model import DiscreteTransition, Net, NonlinearTransition, Transition

_Marking = tuple[int, ...]

MAX_TOKENS = 10**15
"""The simulator compares markings in floating point."""

_OF_RATES = (*FUNCTIONS, "if", "mod", "sgn")


class Jump(NamedTuple):
    """The new level of a place, before it is clipped: a constant, plus the old levels times their coefficients."""

    place: int
    constant: Fraction
    terms: tuple[tuple[int, Fraction], ...]


class Functions:
    """A value that has no meaning raises `EvolutionError`. `number` gives the position of each place in a marking."""

    def __init__(self, number: Mapping[str, int], levels: Collection[str] = ()) -> None:
        self._number, self._levels = number, levels

    def holds(self, node: Transition, marking: _Marking) -> bool:
        return node.enabling is None or bool(self._value(node, "enabling function", node.enabling, marking))

    def amount(self, node: Transition, role: str, function: Expression, marking: _Marking) -> Fraction:
        """A rate or a weight."""
        if (value := self._value(node, role, function, marking)) < 0:
            raise self._error(node, role, function, marking, "it is negative")
        if role == "rate" and value and not 1e-300 <= value <= 1e300:
            raise self._error(node, role, function, marking, "it is beyond the limit of 1e-300 to 1e300")
        return value

    def updated(self, node: DiscreteTransition, marking: _Marking) -> _Marking:
        """All updates read the same marking."""
        after = list(marking)
        for place, function in node.updates:
            role = f"update of '{place}' to"
            value = self._value(node, role, function, marking)
            if value.denominator != 1 or not 0 <= value <= MAX_TOKENS:
                raise self._error(node, role, function, marking, f"it is no whole number from 0 to {MAX_TOKENS:g}")
            after[self._number[place]] = value.numerator
        return tuple(after)

    def jumps(self, node: DiscreteTransition, marking: _Marking) -> tuple[Jump, ...]:
        """Each is linear in the levels, so its values at 0 and at the unit vectors tell it all."""
        found = []
        for place, function in node.jumps:
            value = partial(self._value, node, f"update of '{place}' to", function, marking)
            constant, read = value(), sorted(name for name in names_in(function) if name in self._levels)
            terms = ((self._number[name], value(name) - constant) for name in read)
            found.append(Jump(self._number[place], constant, tuple(term for term in terms if term[1])))
        return tuple(found)

    def _tokens(self, function: Expression, marking: _Marking) -> dict[str, int]:
        return {name: marking[self._number[name]] for name in sorted(names_in(function)) if name not in self._levels}

    def _value(self, node: Transition, role: str, function: Expression, marking: _Marking, unit: str = "") -> Fraction:
        """The level named `unit` is 1, and the others are 0."""
        levels = {name: int(name == unit) for name in names_in(function) if name in self._levels}
        try:
            return evaluate(function, self._tokens(function, marking) | levels)
        except ArithmeticError as error:
            raise self._error(node, role, function, marking, str(error)) from None

    def _error(
        self, node: Transition, role: str, function: Expression, marking: _Marking, cause: str
    ) -> EvolutionError:
        where = ", ".join(f"{name} = {count}" for name, count in self._tokens(function, marking).items())
        return EvolutionError(
            f"transition '{node.id}': the {role} {written(function)} fails{where and ' at '}{where}: {cause}"
        )


def rate_functions(net: Net, further: Collection[str] = ()) -> dict[str, Expression]:
    """The rate of each non-linear transition. Raises `InputError` with the faults of all of them."""
    names, rates, faults = {TIME, *further, *(place.id for place in net.places)}, {}, []
    for node in net.transitions:
        if isinstance(node, NonlinearTransition):
            try:
                rates[node.id] = parse_expression(node.rate_function, names, functions=_OF_RATES, dialect=HYPEG)
            except InputError as error:
                faults.append(Fault(f"the rateFunction of '{node.id}': {error}", net.file, node.line))
    if faults:
        raise InputError(faults)
    return rates
