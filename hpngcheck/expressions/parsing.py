"""Expressions that need not be linear, such as a `rateFunction`. They share the grammar of properties."""

import math
from collections.abc import Collection, Mapping
from fractions import Fraction
from functools import reduce
from typing import NamedTuple

from hpngcheck.errors import Fault, InputError, nearest
from hpngcheck.expressions.grammar import Node, Parser, TooDeep, Tree, Unexpected
from hpngcheck.expressions.tokens import Token, tokenize
from hpngcheck.expressions.tree import Expression, Operation, names_in
from hpngcheck.rationals import ZERO, comma_in, rational

__all__ = ["Expression", "Operation", "names_in", "number_in", "parse_expression"]

MAX_DEPTH = 40
MAX_TOKENS = 2000

TIME = "time"
CONSTANTS = {"pi": Fraction(math.pi), "e": Fraction(math.e)}
_UNARY = "abs ceil floor sign sqrt exp ln log log2 log10 sin cos tan asin acos atan sinh cosh tanh"
FUNCTIONS: dict[str, int | None] = {**dict.fromkeys(_UNARY.split(), 1), "pow": 2, "min": None, "max": None}
"""The number of arguments of each; None for any."""

DERIVED = {"mod": 2, "rem": 2, "round": 1, "tointeger": 1, "sgn": 1, "log_of": 2}
"""Those that are written out with the others."""
_DERIVED_DEPTH = 4
"""They repeat their arguments, and so count as this many levels."""


class Dialect(NamedTuple):
    """Where the expressions of a tool differ from ours."""

    left_powers: bool = False
    meanings: Mapping[tuple[str, int], tuple[str, bool]] = {}
    """By name and number of arguments: the function that is meant, and whether the arguments are reversed."""
    remainders: bool = False
    """Whether `a % b` is Java's remainder."""


OURS = Dialect()
PRISM = Dialect(meanings={("log", 2): ("log_of", False)})
HYPEG = Dialect(meanings={("log", 2): ("log_of", True), ("mod", 2): ("rem", False)})
ORIS = Dialect(left_powers=True, remainders=True)

_CONNECTIVES = {"conjunction": "&", "disjunction": "|", "negated": "!", "implication": "=>"}


def parse_expression(
    text: str,
    names: Collection[str],
    file: str | None = None,
    line: int | None = None,
    condition: bool = False,
    functions: Collection[str] = FUNCTIONS,
    dialect: Dialect = OURS,
) -> Expression:
    """Read a number, or with `condition` a truth value. Nothing is evaluated, so no power can take long."""
    try:
        tree = _spoken(_tree(text, names, functions, dialect), dialect)
        return _condition(tree, names, 0) if condition else _number(tree, names, 0)
    except InputError as error:
        raise InputError(Fault(error.faults[0].cause, file, line)) from None


def number_in(node: Node, names: Collection[str]) -> Expression:
    """The meaning of a part of a property's syntax tree."""
    return _number(_spoken(node, PRISM), names, 0)


def _spoken(node: Node, dialect: Dialect, depth: int = 0) -> Node:
    """With the functions that are meant."""
    if not isinstance(node, Tree) or not dialect.meanings or depth > MAX_DEPTH + 1:
        return node
    parts = [_spoken(child, dialect, depth + 1) for child in node.children]
    if node.data == "call" and (meaning := dialect.meanings.get((str(parts[0]), len(parts) - 1))):
        parts = [Token("FUNCTION", meaning[0], 0, 0, 0), *(parts[:0:-1] if meaning[1] else parts[1:])]
    return Tree(node.data, parts)


def _derived(function: str, a: Expression, b: Expression = False) -> Expression:
    def of(name: str, *operands: Expression) -> Expression:
        return Operation(name, operands)

    match function:
        case "sgn":
            return of("sign", a)
        case "round":
            return of("floor", of("+", a, Fraction(1, 2)))
        case "tointeger":
            return of("+", of("floor", of("max", a, ZERO)), of("ceil", of("min", a, ZERO)))
        case "log_of":
            return of("/", of("ln", a), of("ln", b))
    whole = of("floor", of("/", a, b)) if function == "mod" else _derived("tointeger", of("/", a, b))
    return of("+", a, of("-", of("*", b, whole)))


def _tree(text: str, names: Collection[str], functions: Collection[str], dialect: Dialect) -> Node:
    tokens, comments = tokenize(text, None, names, remainders=dialect.remainders)
    if comments:
        raise InputError("an expression cannot hold '//' or '#'")
    if not tokens:
        raise InputError("the expression is empty")
    if len(tokens) > MAX_TOKENS:
        raise InputError(f"the expression is larger than the limit of {MAX_TOKENS} symbols")
    for token, following in zip(tokens, [*tokens[1:], None]):
        if token.type in ("PREFIX", "UNTIL", "P", "TERM") or token.type == "FUNCTION" and token.value in DERIVED:
            token.type, token.value = "NAME", text[token.start_pos : token.end_pos]
        if token.type == "NAME" and following and following.type == "_LPAR":
            if token.value.lower() in functions:
                token.value = token.value.lower()
            else:
                raise InputError(f"unknown function '{token.value}'{nearest(token.value, functions)}")
            token.type = "FUNCTION"
    parser = Parser(tokens, left_powers=dialect.left_powers)
    try:
        tree = parser.expression()
        if parser.ahead() == "END":
            return tree
    except Unexpected:
        pass
    except TooDeep:
        raise _too_deep() from None
    if parser.ahead() == "END":
        raise InputError(f"the expression is incomplete after '{tokens[-1].value}'")
    around = tokens[max(parser.position - 1, 0) : parser.position + 2]
    if [token.type for token in around] == ["NUMBER", "_COMMA", "NUMBER"]:
        raise InputError(comma_in("".join(map(str, around))))
    after = f"after '{tokens[parser.position - 1].value}'" if parser.position else "at the start"
    raise InputError(f"unexpected '{tokens[parser.position].value}' {after}")


def _too_deep() -> InputError:
    return InputError(f"the expression is nested more deeply than the limit of {MAX_DEPTH} levels")


def _condition(node: Node, names: Collection[str], depth: int) -> Expression:
    if depth > MAX_DEPTH:
        raise _too_deep()
    if isinstance(node, Token) and node.type == "TRUTH":
        return node.value == "true"
    if isinstance(node, Tree) and node.data in _CONNECTIVES:
        return Operation(_CONNECTIVES[node.data], tuple(_condition(part, names, depth + 1) for part in node.children))
    if isinstance(node, Tree) and node.data == "comparison":
        return Operation(str(node.children[1]), tuple(_number(part, names, depth + 1) for part in node.children[::2]))
    _number(node, names, depth)
    raise InputError("a number stands where a condition must; a comparison is missing")


def _number(node: Node, names: Collection[str], depth: int) -> Expression:
    if depth > MAX_DEPTH:
        raise _too_deep()
    if isinstance(node, Token):
        return _operand(node, names)
    parts = node.children
    if node.data == "sign":
        operand = _number(parts[1], names, depth + 1)
        return Operation("-", (operand,)) if str(parts[0]) == "-" else operand
    if node.data == "power":
        operands = (_number(part, names, depth + len(parts) - 1) for part in parts)
        return reduce(lambda base, exponent: Operation("pow", (base, exponent)), operands)
    if node.data == "call":
        function, given = str(parts[0]), len(parts) - 1
        if function != "if" and function not in FUNCTIONS | DERIVED:
            raise InputError(f"{function}(...) is a condition, and cannot stand inside a comparison")
        if (wanted := 3 if function == "if" else (FUNCTIONS | DERIVED)[function]) and wanted != given:
            raise InputError(f"'{function}' takes {wanted} argument{'s' * (wanted > 1)}, not {given}")
        if function in DERIVED:
            return _derived(function, *(_number(part, names, depth + _DERIVED_DEPTH) for part in parts[1:]))
        first = (_condition if function == "if" else _number)(parts[1], names, depth + 1)
        return Operation(function, (first, *(_number(part, names, depth + 1) for part in parts[2:])))
    if node.data == "conditional":
        return _number(Tree("call", [Token("FUNCTION", "if", 0, 0, 0), *parts]), names, depth)
    if node.data not in ("sum", "product"):
        raise InputError("a condition stands where a number must")
    if "%" in (signs := [str(sign) for sign in parts[1::2]]):
        last = 2 * (len(signs) - signs[::-1].index("%"))
        left = Tree("product", parts[: last - 1]) if last > 2 else parts[0]
        rest = Tree("call", [Token("FUNCTION", "rem", 0, 0, 0), left, parts[last]])
        return _number(Tree("product", [rest, *parts[last + 1 :]]) if parts[last + 1 :] else rest, names, depth)
    signed = list(zip(["", *map(str, parts[1::2])], (_number(part, names, depth + 1) for part in parts[::2])))
    if node.data == "sum":
        return Operation("+", tuple(Operation("-", (term,)) if sign == "-" else term for sign, term in signed))
    product = Operation("*", tuple(factor for sign, factor in signed if sign != "/"))
    divisors = tuple(factor for sign, factor in signed if sign == "/")
    return Operation("/", (product, Operation("*", divisors))) if divisors else product


def _operand(token: Token, names: Collection[str]) -> Expression:
    name = token.value
    if token.type == "NUMBER":
        return rational(name)
    if token.type in ("TRUTH", "STRING"):
        raise InputError(f"'{name}' stands where a number must; an unusual name goes in single quotes")
    if name in names:
        return name
    if name in CONSTANTS:
        return CONSTANTS[name]
    raise InputError(f"unknown name '{name}'{nearest(name, [*names, 'pi'])}")
