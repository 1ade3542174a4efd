"""The expressions and constants of a model in TOML."""

import math
import re
from collections.abc import Mapping
from fractions import Fraction
from graphlib import CycleError, TopologicalSorter
from typing import TypeVar

from hpngcheck.errors import InputError
from hpngcheck.expressions.parsing import FUNCTIONS, parse_expression
from hpngcheck.expressions.tree import Expression, Operation, evaluate, names_in
from hpngcheck.formats.entries import Entry
from hpngcheck.formats.toml import unit_in
from hpngcheck.rationals import LARGEST, MAX_EXPONENT, ONE, rational, spell

Names = Mapping[str, Expression | list[str]]
"""What each name stands for. A list holds the readings of a name that is ambiguous."""

_FUNCTIONS = (*FUNCTIONS, "if")
_CONDITIONS = {"<", "<=", "=", "!=", ">=", ">", "&", "|", "!", "=>"}
_ROUNDED = {"sqrt", "exp", "ln", "log", "log2", "log10", "sin", "cos", "tan", "asin", "acos", "atan"}
_ROUNDED |= {"sinh", "cosh", "tanh"}
_PLAIN = re.compile(r"[0-9]+(\.[0-9]+)?")
_Default = TypeVar("_Default")
_MAX_BITS = 4000
FAULTY = "?"
"""Stands for a faulty expression. Being no number, it sets off no further fault."""


def term(entry: Entry, names: Names, condition: bool = False) -> Expression:
    """The expression, with its constants filled in and worked out."""
    try:
        return expression_of(entry.value, names, condition)
    except InputError as error:
        entry.fault(str(error))
    return FAULTY


def expression_of(value: object, names: Names, condition: bool = False) -> Expression:
    try:
        return _filled(_parsed(value, names, condition), names)
    except ArithmeticError as error:
        raise InputError(f"this has no value: {error}") from None


def number_of(text: str, names: Names) -> Fraction:
    """`names` are constants. A faulty one has had its message, and counts as 1."""
    return value if isinstance(value := expression_of(text, names), Fraction) else ONE


def amount(entry: Entry, names: Names, default: _Default) -> Fraction | _Default:
    """The default also stands for a faulty entry."""
    return value if entry.given and isinstance(value := term(entry, names), Fraction) else default


def unsigned(entry: Entry, names: Names) -> Expression:
    value = term(entry, names)
    if isinstance(value, Fraction) and value < 0:
        entry.fault(f"this must not be negative, but it is {spell(value)}")
    return value


def whole(entry: Entry, names: Names, least: int, most: int) -> int:
    value = term(entry, names)
    if isinstance(value, Fraction):
        if value.denominator == 1 and least <= value <= most:
            return int(value)
        entry.fault(f"this must be a whole number from {least} to {most}, but it is {spell(value)}")
    return least


def constants_of(table: Entry, settings: Mapping[str, Fraction]) -> dict[str, Expression]:
    """They may stand in any order. A setting replaces a definition, and those that read it follow."""
    entries, needs = table.named(), {}
    known = dict.fromkeys(entries, ONE)
    for name, entry in entries.items():
        try:
            needs[name] = set() if name in settings else names_in(_parsed(entry.value, known, False))
        except InputError as error:
            entry.fault(str(error))
    values: dict[str, Expression] = dict.fromkeys(entries, FAULTY)
    try:
        for name in TopologicalSorter(needs).static_order():
            values[name] = settings[name] if name in settings else term(entries[name], values)
    except CycleError as error:
        entries[error.args[1][0]].fault(f"the constant depends on itself: {' -> '.join(reversed(error.args[1]))}")
    return values


def _parsed(value: object, names: Names, condition: bool) -> Expression:
    if isinstance(value, bool) and condition:
        return value
    if isinstance(value, bool) or not isinstance(value, str | int | float | Fraction):
        raise InputError(f"this must be {'a condition' if condition else 'a number, or an expression'} in quotes")
    if isinstance(value, int | Fraction) and not condition:
        return _bounded(Fraction(value))
    if not condition and _PLAIN.fullmatch(str(value)):  # a profile has thousands
        return rational(str(value))
    if slip := unit_in(str(value), names):
        raise InputError(slip)
    return parse_expression(str(value), names, condition=condition, functions=_FUNCTIONS)


def _filled(expression: Expression, names: Names, certain: bool = True) -> Expression:
    """`certain` is false in a part that a run may never work out, which need not have a value."""
    if isinstance(expression, str):
        if isinstance(meaning := names[expression], list):
            raise InputError(f"'{expression}' is ambiguous; write {' or '.join(meaning[:4])}")
        return meaning
    if not isinstance(expression, Operation):
        return expression
    operator, (head, *rest) = expression
    first = _filled(head, names, certain)
    if operator == "if" and isinstance(first, bool):
        return _filled(rest[0 if first else 1], names, certain)
    lazy = operator in ("if", "&", "|", "=>")
    operands = (first, *(_filled(operand, names, certain and not lazy) for operand in rest))
    if operator in ("+", "*") and not rest:
        return first
    if certain and operator == "/" and operands[1] == 0:
        raise ArithmeticError("it divides by zero")
    if all(isinstance(operand, Fraction | bool) for operand in operands):
        try:
            return _value(operator, [Fraction(o) for o in operands if isinstance(o, Fraction | bool)])
        except ArithmeticError:
            if certain:
                raise
    return Operation(operator, operands)


def _value(operator: str, operands: list[Fraction]) -> Fraction | bool:
    if operator == "sign":
        return Fraction((operands[0] > 0) - (operands[0] < 0))
    if operator in _ROUNDED or (operator == "pow" and (operands[1].denominator != 1 or abs(operands[1]) > 20)):
        try:
            return _bounded(Fraction(repr(getattr(math, "log" if operator == "ln" else operator)(*operands))))
        except (ValueError, OverflowError):
            raise ArithmeticError(f"{operator}({', '.join(map(spell, operands))}) is no finite real number") from None
    value = evaluate(Operation(operator, tuple(operands)), {})
    return bool(value) if operator in _CONDITIONS else _bounded(value)


def _bounded(value: Fraction) -> Fraction:
    if abs(value) > LARGEST:
        raise InputError(f"a number is beyond the limit of 1e{MAX_EXPONENT}")
    return Fraction(float(value)) if value.denominator.bit_length() > _MAX_BITS else value
