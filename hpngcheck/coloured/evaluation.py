"""Expressions as numpy functions of the times, the moving rows and the fixed rows of some runs."""

import operator
from collections.abc import Callable
from functools import reduce
from typing import Any

import numpy as np

from hpngcheck.coloured.batch import Floats
from hpngcheck.logic.expressions import FUNCTIONS
from hpngcheck.net.expression import Expression, Operation

Function = Callable[[Floats, Floats, Floats], Any]
"""Gives a number, or an array that broadcasts to a column for each run."""

_SPELLING = {"asin": "arcsin", "acos": "arccos", "atan": "arctan", "ln": "log", "pow": "power"}
_SPELLING |= {"min": "minimum", "max": "maximum"}
CONNECTIVES: dict[str, Callable[..., Any]] = {
    "&": np.logical_and,
    "|": np.logical_or,
    "!": np.logical_not,
    "=>": lambda premise, conclusion: np.logical_or(np.logical_not(premise), conclusion),
}
_OPERATORS: dict[str, Callable[..., Any]] = {
    **{name: getattr(np, _SPELLING.get(name, name)) for name in FUNCTIONS},
    "+": operator.add,
    "*": operator.mul,
    "-": operator.neg,
    "/": operator.truediv,
    "if": np.where,
    "<": operator.lt,
    "<=": operator.le,
    "=": operator.eq,
    "!=": operator.ne,
    ">=": operator.ge,
    ">": operator.gt,
    **CONNECTIVES,
}


def compiled(expression: Expression, resolve: Callable[[str], Function]) -> Function:
    """Call it under `np.errstate`: what has no finite value gives inf or nan."""
    if isinstance(expression, str):
        return resolve(expression)
    if not isinstance(expression, Operation):
        number = np.float64(expression)
        return lambda time, moving, fixed: number
    return applied(expression.operator, [compiled(operand, resolve) for operand in expression.operands])


def applied(name: str, operands: list[Function]) -> Function:
    function, first = _OPERATORS[name], operands[0]
    if name not in ("+", "*", "min", "max", "&", "|"):
        return lambda *state: function(*[operand(*state) for operand in operands])
    if len(operands) == 1:
        return first
    return lambda *state: reduce(function, [operand(*state) for operand in operands])
