"""The Fluid Survival Tool's distributions. A `gen{...}` is multiplied out exactly and compared with known CDFs."""

import ast
import re
import warnings
from fractions import Fraction
from math import factorial

from hpngcheck.errors import InputError
from hpngcheck.laws.law import Law
from hpngcheck.laws.notation import parse_law
from hpngcheck.laws.pieces import CONSTANT, LINEAR, Sum, collected, multiplied
from hpngcheck.rationals import ONE, ZERO, rational

_FAMILIES = {"exp": "exp", "uni": "uniform", "norm": "normal", "foldednorm": "foldednormal"}

MAX_LENGTH = 400
MAX_TERMS = 40
MAX_BITS = 2000


def delay_of(text: str) -> Law | Fraction:
    """A law, or a fixed delay."""
    call = re.fullmatch(r"(\w+)\{([^{}]*)\}", text)
    name = call[1].lower() if call else ""
    if call and name == "dtrm":
        return rational(call[2])
    if call and name == "gen":
        return _recognised(call[2])
    if call and name == "gamma" and len(parts := call[2].split(",")) == 2:
        if (scale := rational(parts[1])) <= 0:
            raise InputError("gamma{K,lambda} needs a positive lambda, which is the mean of one phase")
        return parse_law(f"erlang({parts[0]},{1 / scale})")
    if call and name in _FAMILIES:
        return parse_law(f"{_FAMILIES[name]}({call[2]})")
    raise InputError(
        f"'{text[:60]}' is none of exp{{rate}}, uni{{a,b}}, norm{{mu,sigma}}, foldednorm{{mu,sigma}}, "
        "gamma{K,lambda}, dtrm{delay} and gen{CDF in s}"
    )


def _recognised(cdf: str) -> Law:
    source = cdf.strip().replace("^", "**")
    terms: Sum = {}
    try:
        if len(source) <= MAX_LENGTH:
            with warnings.catch_warnings(action="ignore"):
                terms = _terms(ast.parse(source, mode="eval").body, source)
    except (SyntaxError, ValueError, RecursionError, MemoryError, InputError):
        pass
    shape, rate = len(terms) - 1, max((rate for _, rate in terms), default=ZERO)
    if rate > 0 and terms == {CONSTANT: ONE} | {(n, rate): -(rate**n) / factorial(n) for n in range(shape)}:
        return Law("exp", (rate,)) if shape == 1 else Law("gamma", (Fraction(shape), rate))
    raise InputError(
        f"gen{{{cdf[:60]}}} is not supported: only the CDFs of exponential and Erlang laws are recognised, "
        "such as gen{1 - exp(-s/10)}. Write exp{rate} in its place, and give the law with --set"
    )


def _terms(node: ast.expr, source: str) -> Sum:
    """Raises ValueError for anything that has no such form."""
    match node:
        case ast.Constant():
            return _checked(collected([(CONSTANT, rational(ast.get_source_segment(source, node) or ""))]))
        case ast.Name("s"):
            return {LINEAR: ONE}
        case ast.UnaryOp(ast.USub(), operand):
            return multiplied({CONSTANT: -ONE}, _terms(operand, source))
        case ast.Call(ast.Name("exp"), [argument], []):
            return {(0, -_coefficient(_terms(argument, source), LINEAR)): ONE}
        case ast.BinOp(left, operator, right):
            return _checked(_combined(_terms(left, source), operator, _terms(right, source)))
    raise ValueError


def _combined(left: Sum, operator: ast.operator, right: Sum) -> Sum:
    match operator:
        case ast.Add():
            return collected([*left.items(), *right.items()])
        case ast.Sub():
            return collected([*left.items(), *((key, -c) for key, c in right.items())])
        case ast.Mult():
            return multiplied(left, right)
        case ast.Div() if divisor := _coefficient(right, CONSTANT):
            return multiplied(left, {CONSTANT: 1 / divisor})
        case ast.Pow() if (exponent := _coefficient(right, CONSTANT)) in range(MAX_TERMS):
            power = {CONSTANT: ONE}
            for _ in range(int(exponent)):
                power = _checked(multiplied(power, left))
            return power
    raise ValueError


def _coefficient(terms: Sum, key: tuple[int, Fraction]) -> Fraction:
    if terms.keys() - {key}:
        raise ValueError
    return terms.get(key, ZERO)


def _checked(total: Sum) -> Sum:
    if len(total) > MAX_TERMS or any((c.numerator * c.denominator).bit_length() > MAX_BITS for c in total.values()):
        raise ValueError
    return total
