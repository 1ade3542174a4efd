"""Splits text into tokens, and tells operators such as F, P and `count` from places of the same name."""

import re
import unicodedata
from collections.abc import Collection
from itertools import accumulate
from typing import NamedTuple

from hpngcheck.errors import Fault, InputError
from hpngcheck.expressions.literals import composed

MAX_TOKENS = 500_000

FUNCTIONS = frozenset(
    {"abs", "ceil", "floor", "max", "min", "pow", "cos", "sin", "tan", "exp", "log", "sqrt", "mod", "round"}
)

TERMS = frozenset({"integral", "min", "max", "duration", "first", "flow", "shortfall", "count"})
OPTIMA = "Pmin", "Pmax", "Emin", "Emax", "Smin", "Smax", "Tmin", "Tmax"
NO_FILTERS = "there are no filters, since every question starts in the initial state; give another with --set"
NO_REWARDS = "there are no reward structures; write the reward into E=? [ ... ], as in E=? [ 500*count[0,168](repair) ]"

# Each entry is a terminal, its plain spelling and any others.
_TERMINALS = (
    "RELATION <", "RELATION >", "RELATION >= ≥ ⩾", "RELATION != ≠", "AT_MOST <= ≤ ⩽", "EQUALS = ==",
    "SIGN +", "SIGN - \u2212 \u2013", "TIMES * × · ⋅", "TIMES /", "_CARET ^",
    "_NOT ! ¬", "_AND & && ∧", "_OR | || ∨", "_IMPLIES => -> → ⇒", "_IFF <=> ⇔ ↔", "TIMES %",
    "_LPAR (", "_RPAR )", "_LSQB [", "_RSQB ]", "_COMMA ,", "_COLON :", "_QUESTION ?", "_AT @", "SEMICOLON ;",
)  # fmt: skip
_SYMBOLS = {sign: (kind, signs[0]) for kind, *signs in map(str.split, _TERMINALS) for sign in signs}
_TOKEN = re.compile(
    r"""(?P<BREAK>[\r\n]+) | (?P<SPACE>[^\S\r\n]+|[\ufeff\u200b]+) | (?P<COMMENT>(?://|\#)[^\r\n]*)
    | (?P<NUMBER>(?:[0-9]+\.?[0-9]*|\.[0-9]+)(?:[eE][+\-\u2212]?[0-9]+)?)
    | (?P<NAME>[^\W\d][\w\u0300-\u036f]*(?:\.[^\W\d][\w\u0300-\u036f]*)*)
    | (?P<STRING>"[^"\r\n]*"|[“„][^“”"\r\n]*[”“"]) | (?P<QUOTED>'[^'\r\n]*'|[‘’][^‘’'\r\n]*[’'])
    | (?P<SYMBOL><=>|[<>!=]=|=>|->|&&|\|\||.)""",
    re.VERBOSE,
)
RELATIONS = ("RELATION", "AT_MOST", "EQUALS")
_VALUES = {"NUMBER", "NAME", "QUOTED"}
_OPERAND_ENDS = _VALUES | {"STRING", "TRUTH", "_RPAR"}
OPERAND_STARTS = _VALUES | {"STRING", "TRUTH", "FUNCTION", "TERM", "PREFIX", "SEQUENCE", "_LPAR", "_NOT"}


class Token:
    __slots__ = ("type", "value", "line", "start_pos", "end_pos")

    def __init__(self, type: str, value: str, line: int, start_pos: int, end_pos: int) -> None:
        self.type, self.value, self.line, self.start_pos, self.end_pos = type, value, line, start_pos, end_pos

    def __str__(self) -> str:
        return self.value


class Comment(NamedTuple):
    text: str
    line: int


def tokenize(
    text: str, file: str | None, places: Collection[str], measures: bool = False, remainders: bool = False
) -> tuple[list[Token], list[Comment]]:
    """With `measures`, S, T, `fires` and `duration` can be operators too, and F, G and U need no time bound."""
    tokens: list[Token] = []
    comments: list[Comment] = []
    line = 1
    for match in _TOKEN.finditer(text):
        kind, value = str(match.lastgroup), match[0]
        if kind == "BREAK":
            line += len(value) - value.count("\r\n")
        elif len(tokens) + len(comments) >= MAX_TOKENS:
            raise InputError(Fault(f"the text is larger than the limit of {MAX_TOKENS} symbols", file, line))
        elif kind == "COMMENT":
            comments.append(Comment(value.lstrip("/#").strip(), line))
        elif kind != "SPACE":
            if kind == "SYMBOL":
                if value not in _SYMBOLS or value == "%" and not remainders:
                    reward = value == "{" and tokens and tokens[-1].value in ("R", "Rmin", "Rmax")
                    filtered = value == "{" and any(token.type == "_LSQB" for token in tokens)
                    cause = NO_REWARDS if reward else NO_FILTERS if filtered else _stray(value)
                    raise InputError(Fault(cause, file, line))
                kind, value = _SYMBOLS[value]
            elif kind in ("STRING", "QUOTED"):
                value = value[1:-1]
            elif value in ("true", "false"):
                kind = "TRUTH"
            if not value.isascii() and value not in places:
                value = composed(value)
            tokens.append(Token(kind, value, line, *match.span()))
    tokens = _mark_declarations(tokens, places)
    constants = {name.value for word, name in zip(tokens, tokens[1:]) if word.type in ("CONST", "FORMULA")}
    names = {token.value for token in tokens if token.value in places} | constants
    for token in tokens:
        if token.type == "NAME" and token.value.lower() in ("true", "false") and token.value not in names:
            token.type, token.value = "TRUTH", token.value.lower()
    _mark_operators(tokens, names, measures)
    return tokens, comments


def _stray(character: str) -> str:
    if character in "\"'“”„‘’":
        return f"the quote {character} is not closed on its line"
    name = unicodedata.name(character, f"U+{ord(character):04X}").lower()
    return f"unexpected character {character!r} ({name}); a place with such a name goes in single quotes"


def _kind(tokens: list[Token], index: int) -> str | None:
    return tokens[index].type if index < len(tokens) else None


def _mark_declarations(tokens: list[Token], places: Collection[str]) -> list[Token]:
    """Find `const`, `formula` and `label`, and join to `const` the type that PRISM allows after it."""
    kept: list[Token] = []
    for index, token in enumerate(tokens):
        if token.type == "NAME" and index + 1 < len(tokens) and tokens[index + 1].line == token.line:
            following = tokens[index + 1].type
            if (
                token.value.lower() in ("int", "double", "bool")
                and following == "NAME"
                and kept
                and kept[-1].type == "CONST"
            ):
                kept[-1].value += f" {token.value.lower()}"
                continue
            word = token.value if token.value in places else token.value.lower()
            defines = (word, following, _kind(tokens, index + 2)) == ("formula", "NAME", "EQUALS")
            if defines or (word, following) in (("const", "NAME"), ("label", "STRING")):
                token.type = token.value.upper()
        kept.append(token)
    return kept


def _mark_operators(tokens: list[Token], names: Collection[str], measures: bool) -> None:
    """From right to left, because each decision rests on the tokens that follow."""
    closing = _closing(tokens)
    depths = list(accumulate((t.type in ("_LPAR", "_LSQB")) - (t.type in ("_RPAR", "_RSQB")) for t in tokens))

    def bounds_time(start: int) -> bool:
        """Whether an operand follows the sum at `start`. On a new line outside brackets, a statement starts instead."""
        end = _end_of_sum(tokens, start, closing)
        if _kind(tokens, end) not in OPERAND_STARTS or tokens[end].value == "given" and "given" not in names:
            return False
        return depths[end - 1] > 0 or tokens[end].line == tokens[end - 1].line

    def has_window(index: int) -> bool:
        following, after = tokens[index + 1].type, _kind(tokens, _end_of_sum(tokens, index + 2, closing))
        if following == "AT_MOST":
            return after == "_LPAR" and bounds_time(index + 2)
        return following == "_LSQB" and (after == "_COMMA" or after == "_RSQB" and tokens[index].value not in names)

    def opens_line(index: int) -> bool:
        """Whether at most the name of a property stands before the token."""
        before = [token.type for token in tokens[max(index - 3, 0) : index] if token.line == tokens[index].line]
        return before in ([], ["STRING", "_COLON"])

    for index in reversed(range(len(tokens) - 1)):
        token, following = tokens[index], tokens[index + 1].type
        if token.type != "NAME":
            continue
        word, free = token.value.upper(), token.value not in names
        # No place or constant has an operand right behind it, so a measure can take any of their names.
        applied = measures and following in OPERAND_STARTS and tokens[index + 1].line == token.line
        if token.value in TERMS and has_window(index):
            token.type = "TERM"
        elif word.lower() in FUNCTIONS and free and following == "_LPAR":
            token.type, token.value = "FUNCTION", word.lower()
        elif applied and token.value in ("fires", "duration") and following == "_LPAR":
            token.type = "SEQUENCE"
        elif token.value in TERMS and following == "_LPAR" and (free or index and tokens[index - 1].type == "_LSQB"):
            token.type = "TERM"
        elif word in ("F", "G", "U"):
            certain, unbounded = free and token.value == word, applied and token.value == word
            bounded = following in RELATIONS and (certain and following == "AT_MOST" or bounds_time(index + 2))
            if unbounded or following == "_LSQB" or bounded and tokens[index + 1].value != "!=":
                token.type, token.value = "UNTIL" if word == "U" else "PREFIX", word
        elif token.value in ("W", "R") and free and index and tokens[index - 1].type in _OPERAND_ENDS:
            bounded = following == "_LSQB" or following in RELATIONS and bounds_time(index + 2)
            token.type = "UNTIL" if (applied or bounded) and tokens[index - 1].line == token.line else "NAME"
        elif following in RELATIONS and (
            word == "P" or token.value in ("E", *OPTIMA) or token.value in ("S", "T") and opens_line(index)
        ):
            after = _kind(tokens, _end_of_sum(tokens, index + 2, closing))
            if after in ("_QUESTION", "_LSQB") or (after == "_COMMA" and free and token.value == "P"):
                token.type, token.value = "P", token.value if token.value in OPTIMA else word


def _closing(tokens: list[Token]) -> dict[int, int]:
    """For each opening parenthesis, where it closes."""
    closing, opened = {}, []
    for index, token in enumerate(tokens):
        if token.type == "_LPAR":
            opened.append(index)
        elif token.type == "_RPAR" and opened:
            closing[opened.pop()] = index
    return closing


def _end_of_sum(tokens: list[Token], index: int, closing: dict[int, int]) -> int:
    complete = False
    while kind := _kind(tokens, index):
        if kind == "_LPAR" and not complete:
            index, complete = closing.get(index, len(tokens) - 1), True
        elif kind in ("SIGN", "TIMES", "_CARET"):
            complete = False
        elif not complete and (kind in _VALUES or kind == "FUNCTION"):
            complete = kind != "FUNCTION"
        else:
            break
        index += 1
    return index
