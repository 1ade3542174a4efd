"""Builds expressions out of others, and works out the parts that are constant."""

import math
import re
from collections.abc import Iterable, Mapping, Sequence, Set
from fractions import Fraction

from hpngcheck.expressions.parsing import CONSTANTS, FUNCTIONS, TIME
from hpngcheck.expressions.tree import COMPARISONS, Expression, Operation, evaluate, is_exact, names_in
from hpngcheck.rationals import ONE, ZERO


def _flattened(operator: str, operands: Iterable[Expression]) -> list[Expression]:
    return [
        part
        for operand in operands
        for part in (operand.operands if isinstance(operand, Operation) and operand.operator == operator else [operand])
    ]


def _joined(operator: str, operands: Sequence[Expression], neutral: Expression) -> Expression:
    return Operation(operator, tuple(operands)) if len(operands) > 1 else operands[0] if operands else neutral


def total(terms: Iterable[Expression]) -> Expression:
    parts = _flattened("+", terms)
    number = sum((part for part in parts if isinstance(part, Fraction)), ZERO)
    return _joined("+", [part for part in parts if not isinstance(part, Fraction)] + [number] * (number != 0), ZERO)


def product(*factors: Expression) -> Expression:
    parts = _flattened("*", factors)
    number = math.prod((part for part in parts if isinstance(part, Fraction)), start=ONE)
    others = [part for part in parts if not isinstance(part, Fraction)]
    return _joined("*", others if number == 1 else [number, *others], ONE) if number else ZERO


def quotient(above: Expression, below: Expression) -> Expression:
    return product(1 / below, above) if isinstance(below, Fraction) and below else Operation("/", (above, below))


def _connected(operator: str, conditions: Iterable[Expression], neutral: bool) -> Expression:
    parts = [part for part in dict.fromkeys(_flattened(operator, conditions)) if part is not neutral]
    return not neutral if any(isinstance(part, bool) for part in parts) else _joined(operator, parts, neutral)


def every(conditions: Iterable[Expression]) -> Expression:
    return _connected("&", conditions, True)


def some(conditions: Iterable[Expression]) -> Expression:
    return _connected("|", conditions, False)


def negation(condition: Expression) -> Expression:
    return not condition if isinstance(condition, bool) else Operation("!", (condition,))


def either(condition: Expression, then: Expression, otherwise: Expression = ZERO) -> Expression:
    if isinstance(condition, bool) or then == otherwise:
        return then if condition else otherwise
    return Operation("if", (condition, then, otherwise))


def is_linear_in(expression: Expression, names: Set[str]) -> bool:
    """Whatever the other names stand for."""
    if not isinstance(expression, Operation) or names.isdisjoint(names_in(expression)):
        return True
    operator, operands = expression
    reading = [i for i, operand in enumerate(operands) if not names.isdisjoint(names_in(operand))]
    fits = {"+": True, "-": True, "*": len(reading) == 1, "/": reading == [0], "if": 0 not in reading}
    return fits.get(operator, False) and all(is_linear_in(operand, names) for operand in operands)


def substituted(expression: Expression, values: Mapping[str, Expression]) -> Expression:
    """With all names replaced at once."""
    if not isinstance(expression, Operation):
        return values.get(expression, expression) if isinstance(expression, str) else expression
    operator, operands = expression.operator, tuple(substituted(operand, values) for operand in expression.operands)
    match operator:
        case "+":
            return total(operands)
        case "*":
            return product(*operands)
        case "&":
            return every(operands)
        case "|":
            return some(operands)
        case "!":
            return negation(operands[0])
        case "if":
            return either(*operands)
    result = Operation(operator, operands)
    if all(isinstance(operand, Fraction | bool) for operand in operands) and is_exact(result):
        try:
            value = evaluate(result, {})
        except ArithmeticError:
            return result
        return bool(value) if operator in (*COMPARISONS, "=>") else value
    return result


class Names:
    """Hands out identifiers that differ from each other and mean nothing else in an expression."""

    def __init__(self, taken: Iterable[str] = ()) -> None:
        self._taken = {
            TIME,
            "true",
            "false",
            "if",
            "any",
            "all",
            "others",
            "count",
            "draws",
            *CONSTANTS,
            *FUNCTIONS,
            *taken,
        }
        self._numbers: dict[str, int] = {}

    def fresh(self, wish: str) -> str:
        name = stem = re.sub(r"\W+|^(?=\d)", "_", wish)
        while name in self._taken:
            self._numbers[stem] = self._numbers.get(stem, 1) + 1
            name = f"{stem}_{self._numbers[stem]}"
        self._taken.add(name)
        return name
