"""The range of an expression's values, from those of its names."""

from collections.abc import Mapping
from fractions import Fraction
from functools import reduce
from math import floor, inf

from hpngcheck.expressions.tree import Expression, Operation, evaluate, names_in
from hpngcheck.rationals import ZERO

Range = tuple[Fraction | float, Fraction | float]
"""Closed, and a float only where it is infinite."""


def span(expression: Expression, ranges: Mapping[str, Range]) -> Range:
    """It holds every value, and may be wider than need be. The names stand for whole numbers."""
    if isinstance(expression, str):
        return ranges[expression]
    if all(ranges[name][0] == ranges[name][1] for name in names_in(expression)):
        try:
            return (evaluate(expression, {name: int(ranges[name][0]) for name in names_in(expression)}),) * 2
        except ArithmeticError:
            return -inf, inf
    assert isinstance(expression, Operation)
    name, operands = expression
    parts = [span(operand, ranges) for operand in operands[name == "if" :]]
    lows, highs = zip(*parts)
    match name:
        case "+":
            return sum(lows, ZERO), sum(highs, ZERO)
        case "-":
            return -highs[0], -lows[0]
        case "*":
            return reduce(_times, parts)
        case "/" if lows[1] > 0:
            return _times(parts[0], (ZERO if highs[1] == inf else 1 / Fraction(highs[1]), 1 / Fraction(lows[1])))
        case "floor" if isinstance(lows[0], Fraction):
            return Fraction(floor(lows[0])), highs[0]
        case "min" | "max" | "if":
            return (max if name == "max" else min)(lows), (min if name == "min" else max)(highs)
    return -inf, inf


def _times(first: Range, second: Range) -> Range:
    products = [a * b if a and b else ZERO for a in first for b in second]
    return min(products), max(products)
