"""Expressions as immutable trees, and their exact value in a marking."""

import math
import operator
from collections.abc import Callable, Mapping
from fractions import Fraction
from typing import Any, NamedTuple

from hpngcheck.rationals import spell

MAX_BITS = 100_000
"""Of the result of a power."""


class Operation(NamedTuple):
    """`operator` is a function, a relation, a connective, `+`, `*` (any number of operands), `/` or a unary `-`."""

    operator: str
    operands: "tuple[Expression, ...]"


Expression = bool | Fraction | str | Operation
"""A string is a name."""


def names_in(expression: Expression | None) -> set[str]:
    if isinstance(expression, Operation):
        return {name for operand in expression.operands for name in names_in(operand)}
    return {expression} if isinstance(expression, str) else set()


def _power(base: Fraction, exponent: Fraction) -> Fraction:
    if exponent.denominator != 1:
        raise ArithmeticError(f"the exponent {spell(exponent)} is not a whole number")
    if (max(abs(base.numerator), base.denominator).bit_length() - 1) * abs(exponent) > MAX_BITS:
        raise ArithmeticError(f"a power has more than the limit of {MAX_BITS} bits")
    return base**exponent.numerator


_STRICT: dict[str, Callable[..., Any]] = {
    "+": lambda *terms: sum(terms),
    "*": lambda *factors: math.prod(factors),
    "-": operator.neg,
    "/": operator.truediv,
    "pow": _power,
    "abs": abs,
    "ceil": math.ceil,
    "floor": math.floor,
    "min": lambda *values: min(values),
    "max": lambda *values: max(values),
    "!": operator.not_,
    "<": operator.lt,
    "<=": operator.le,
    "=": operator.eq,
    "!=": operator.ne,
    ">=": operator.ge,
    ">": operator.gt,
}


ROUNDED = "sqrt", "exp", "log"
"""A function of the marking may call these too. Their values are the nearest floats, as in Sirio."""


def rounded(name: str, value: Fraction) -> Fraction:
    if name == "sqrt" and value >= 0 and (root := Fraction(*map(math.isqrt, value.as_integer_ratio()))) ** 2 == value:
        return root
    try:
        return Fraction(repr(getattr(math, name)(value)))
    except (ValueError, OverflowError):
        raise ArithmeticError(f"{name}({spell(value)}) is no finite real number") from None


def is_exact(expression: Expression) -> bool:
    """Whether all its functions have rational values."""
    if not isinstance(expression, Operation):
        return True
    return expression.operator in (*_STRICT, "if", "&", "|", "=>") and all(map(is_exact, expression.operands))


def evaluate(expression: Expression, tokens: Mapping[str, int]) -> Fraction:
    """A condition gives 0 or 1. Raises ArithmeticError where there is no value."""
    if not isinstance(expression, Operation):
        return Fraction(tokens[expression] if isinstance(expression, str) else expression)
    name, operands = expression
    values = (evaluate(operand, tokens) for operand in operands)
    match name:
        case "if":
            return evaluate(operands[1 if next(values) else 2], tokens)
        case "&":
            return Fraction(all(values))
        case "|":
            return Fraction(any(values))
        case "=>":
            return Fraction(not next(values) or bool(next(values)))
    if name in ROUNDED:
        return rounded(name, next(values))
    try:
        return Fraction(_STRICT[name](*values))
    except ZeroDivisionError:
        raise ArithmeticError("it divides by zero") from None


COMPARISONS = ("<", "<=", "=", "!=", ">=", ">")
_BINDING = {"=>": 1, "|": 2, "&": 3, "!": 4, **dict.fromkeys(COMPARISONS, 5)}
_BINDING |= {"+": 6, "*": 7, "/": 7, "-": 8}


def written(expression: Expression, within: int = 0) -> str:
    """The text that reads back as `expression`. `within` is how tightly the operator around it binds."""
    if isinstance(expression, bool):
        return str(expression).lower()
    if isinstance(expression, str):
        plain = all(map(str.isidentifier, expression.split("."))) and expression.lower() not in ("true", "false")
        return expression if plain else f"'{expression}'"
    if isinstance(expression, Fraction):
        return f"({text})" if "/" in (text := spell(expression)) and within else text
    name, operands = expression
    if name not in _BINDING:
        return f"{name}({', '.join(map(written, operands))})"
    binding = _BINDING[name]
    if name in ("-", "!"):
        text = name + written(operands[0], binding)
    elif name == "/":
        above, below = (o.operands if isinstance(o, Operation) and o.operator == "*" else (o,) for o in operands)
        text = "*".join(written(o, binding) for o in above) + "".join(f"/{written(o, binding)}" for o in below)
    else:
        text, joint = written(operands[0], binding), "*" if name == "*" else f" {name} "
        for operand in operands[1:]:
            if name == "+" and isinstance(operand, Operation) and operand.operator == "-":
                text += f" - {written(operand.operands[0], binding)}"
            else:
                text += joint + written(operand, binding)
    return f"({text})" if binding <= within else text
