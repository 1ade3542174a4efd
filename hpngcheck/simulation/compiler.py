"""Turns expressions into one numpy function, through sympy.

No text of the user's reaches sympy: names and numbers alike become generated symbols, and functions stay
uninterpreted. So sympy collects and shares terms, but never works out a power or rewrites `sqrt(x)^2` to `x`.
"""

from collections.abc import Callable, Sequence

import numpy as np
import sympy
from numpy.typing import NDArray

from hpngcheck.logic.expressions import Expression, Operation
from hpngcheck.simulation.operators import OPERATORS

Compiled = Callable[[Sequence[NDArray[np.float64] | np.float64], int], NDArray[np.float64]]
"""Takes a value or a row of values for each name, and the number of columns. Gives a row for each expression."""

_GENERATED = {operator: f"f{i}" for i, operator in enumerate(OPERATORS)}


def compile_expressions(expressions: Sequence[Expression], names: Sequence[str]) -> Compiled:
    """Conditions give 1 or 0. What has no finite value gives inf or nan, without a warning.

    A later name hides an equal earlier one.
    """
    arguments = [sympy.Symbol(f"v{i}") for i in range(len(names))]
    symbols = dict(zip(names, arguments))
    numbers: dict[float, sympy.Symbol] = {}

    def built(expression: Expression) -> sympy.Expr:
        if isinstance(expression, str):
            return symbols[expression]
        if not isinstance(expression, Operation):
            return numbers.setdefault(float(expression), sympy.Symbol(f"c{len(numbers)}"))
        operands = [built(operand) for operand in expression.operands]
        match expression.operator:
            case "+":
                return sympy.Add(*operands)
            case "*":
                return sympy.Mul(*operands)
            case "-":
                return -operands[0]
        return sympy.Function(_GENERATED[expression.operator])(*operands)

    trees = [built(expression) for expression in expressions]
    namespace = {_GENERATED[operator]: function for operator, function in OPERATORS.items()}
    function = sympy.lambdify([*arguments, *numbers.values()], trees, [namespace], cse=bool(trees))
    constants = [np.float64(number) for number in numbers]

    def evaluate(values: Sequence[NDArray[np.float64] | np.float64], columns: int) -> NDArray[np.float64]:
        rows = np.empty((len(trees), columns))
        with np.errstate(all="ignore"):
            for i, row in enumerate(function(*values, *constants)):
                rows[i] = row
        return rows

    return evaluate
