"""Reading functions of the marking, whose values are rationals. The net's validation checks their names."""

from fractions import Fraction

from hpngcheck.errors import InputError
from hpngcheck.expressions.parsing import OURS, Dialect, parse_expression
from hpngcheck.expressions.tokens import tokenize
from hpngcheck.expressions.tree import ROUNDED, Expression, evaluate, names_in
from hpngcheck.rationals import ONE

_FUNCTIONS = ("if", "abs", "ceil", "floor", "pow", "min", "max", "mod", "round", "tointeger", *ROUNDED)


def parse_function(text: str, condition: bool = False, dialect: Dialect = OURS) -> Expression:
    names = {token.value for token in tokenize(text, None, (), remainders=dialect.remainders)[0]}
    return parse_expression(text, names, condition=condition, functions=_FUNCTIONS, dialect=dialect)


def parse_amount(text: str, dialect: Dialect = OURS) -> tuple[Fraction, Expression | None]:
    """A rate or a weight: a positive number and None, or else 1 and a function."""
    function = parse_function(text, dialect=dialect)
    if names_in(function):
        return ONE, function
    try:
        value = evaluate(function, {})
    except ArithmeticError as error:
        raise InputError(f"'{text}' has no value: {error}") from None
    if value < 0 or (value and not 1e-300 <= value <= 1e300):
        raise InputError(f"'{text}' is {'negative' if value < 0 else 'beyond the limit of 1e-300 to 1e300'}")
    return (value, None) if value else (ONE, value)
