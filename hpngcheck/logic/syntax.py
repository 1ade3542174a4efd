"""Parses a property text into one syntax tree for each statement."""

from collections.abc import Collection
from itertools import takewhile
from typing import NamedTuple

from hpngcheck.errors import Fault, InputError, nearest
from hpngcheck.expressions.grammar import MAX_NESTING, Node, Parser, TooDeep, Tree, Unexpected
from hpngcheck.expressions.tokens import (
    NO_FILTERS,
    NO_REWARDS,
    OPERAND_STARTS,
    RELATIONS,
    TERMS,
    Comment,
    Token,
    tokenize,
)
from hpngcheck.logic.remarks import FORM, marked
from hpngcheck.rationals import comma_in

_STATEMENT_STARTS = OPERAND_STARTS | {"CONST", "FORMULA", "LABEL", "P"}
_WORDS = {"and": "&", "or": "|", "not": "!", "implies": "=>", "until": "U[a,b]"}
USAGE = {
    "S": "S takes a state formula, as in S=? [ up = 1 ], or a sum of places and of firings count(TRANSITION)",
    "T": "a mean time is written T=? [ F goal ], with a state formula as the goal",
    "fires": "fires(t1, t2, ...) stands alone, as in P=? [ fires(t1, t2) ]",
    "duration": "duration(t1, t2, ...) stands alone before <, <=, >= or > and a time, as in duration(t1, t2) > 8",
}


class Statement(NamedTuple):
    tree: Tree
    text: str
    """As written, on one line and without its name or comments."""
    file: str | None
    line: int
    expectations: tuple[Comment, ...]
    """The `// RESULT` comments above it and on its lines."""
    unbounded: bool
    """Whether an F, G or U in it has no time bound."""


def parse(
    text: str, file: str | None, places: Collection[str], calls: Collection[str] = (), measures: bool = False
) -> tuple[list[Statement], list[Fault]]:
    """The statements and the warnings. `calls` are the functions beside those of every property."""
    tokens, comments = tokenize(text, file, places, measures)
    for token, following in zip(tokens, tokens[1:]):
        word = token.value.lower()
        if (token.type, following.type) == ("NAME", "_LPAR") and token.line == following.line and word in calls:
            token.type, token.value = "FUNCTION", word
    found = list(marked(comments))
    warnings = [Fault(f"'{c.text[:60]}' was not checked; {FORM}", file, c.line) for c, meant in found if not meant]
    pending = [comment for comment, meant in reversed(found) if meant]
    statements, start = [], 0
    while start < len(tokens):
        if tokens[start].type == "SEMICOLON":
            start += 1
            continue
        tree, end = _statement(parser := Parser(tokens, start), tokens, file, places)
        warnings += (Fault(cause, file, t.line) for t, power in parser.bare_powers if (cause := _grouping(t, power)))
        line, last, expectations = tokens[start].line, tokens[end - 1].line, []
        # A comment behind several statements speaks of the last.
        shared = any(token.line == last and token.type != "SEMICOLON" for token in tokens[end : end + 2])
        while tree.data == "property" and pending and pending[-1].line <= last - shared:
            expectations.append(pending.pop())
        named = end - start > 2 and tokens[start + 1].type == "_COLON"
        body = tokens[start + 2 * named : end]
        written = _spell(text, body)
        words = parser.unbounded + [t for t in body if t.type in ("P", "SEQUENCE") and t.value in USAGE]
        if words and measures:
            _check_layout(tree, words, tokens, start, end, file)
            written = text[body[0].start_pos : body[-1].end_pos] if line == last else written
        statements.append(Statement(tree, written, file, line, (*expectations,), bool(parser.unbounded)))
        start = end
    warnings += (Fault(f"'{c.text[:60]}' was not checked, since no property follows", file, c.line) for c in pending)
    return statements, sorted(warnings, key=lambda warning: warning.line or 0)


def _check_layout(tree: Tree, words: list[Token], tokens: list[Token], start: int, end: int, file: str | None) -> None:
    """The `words` that make a statement a measure stand on its first line, which it has to itself."""
    sides = range(start - 1, -1, -1), range(end, len(tokens))
    neighbours = {next((tokens[i].line for i in side if tokens[i].type != "SEMICOLON"), None) for side in sides}
    for word in words:
        if word.type == "SEQUENCE" and any(t.type == "_AT" and t.line == word.line for t in tokens[start:end]):
            raise InputError(Fault(USAGE[word.value], file, word.line))
        if word.line in neighbours:
            raise InputError(Fault("a measure stands on a line of its own", file, word.line))
        if tree.data != "property" or word.line != tokens[start].line:
            raise InputError(Fault("a measure stands on one line, and not in a label", file, word.line))


def _grouping(before: Token, power: Tree) -> str | None:
    """How PRISM would read a power differently."""
    if before.value == "^":
        return "a^b^c is read as a^(b^c), but PRISM reads (a^b)^c; write the brackets that you mean"
    if (
        isinstance(exponent := power.children[1], Token)
        and exponent.value.isdecimal()
        and exponent.value[-1] in "13579"
    ):
        return None
    return "-a^b is read as -(a^b), but PRISM reads (-a)^b; write the brackets that you mean"


def _statement(parser: Parser, tokens: list[Token], file: str | None, places: Collection[str]) -> tuple[Tree, int]:
    """A statement ends at a semicolon, or where it is complete and the next line starts another."""
    start = parser.position
    try:
        tree, end = parser.statement(), parser.position
        if parser.ahead() in ("SEMICOLON", "END"):
            return tree, end
        if parser.ahead() in _STATEMENT_STARTS and tokens[end].line != tokens[end - 1].line:
            return tree, end
    except Unexpected:
        pass
    except TooDeep:
        cause = f"the formula is nested more deeply than the limit of {MAX_NESTING} brackets and operators"
        raise InputError(Fault(cause, file, tokens[start].line)) from None
    end, ended = parser.position, parser.ahead() in ("SEMICOLON", "END")
    cause = _explain(tokens[start:end], [] if ended else tokens[end:], places)
    raise InputError(Fault(cause, file, tokens[end - ended].line))


def missing_bound(operator: str) -> str:
    return f"'{operator}' needs a time bound: write {operator}[a,b] or {operator}<=b; only classes takes it without"


def _foreign(tokens: list[Token], position: int, places: Collection[str]) -> str | None:
    """What PRISM has up to the position, and has no meaning here."""
    for i, (token, following) in enumerate(zip(tokens[: position + 1], tokens[1:])):
        word = token.value if token.type == "NAME" and token.value not in places else ""
        if word == "filter" and following.type == "_LPAR":
            return NO_FILTERS
        if word == "X" and following.type in OPERAND_STARTS | {"P", "AT_MOST", "_LSQB"}:
            return "there is no X, since time has no next step; write F<=t, or in classes fires(t1) for the next firing"
        if word in ("A", "E") and following.type == "_LSQB":
            return f"there is no {word} [ ... ]; write P{'>=1' if word == 'A' else '>0'} [ ... ]"
        if word == "multi" and following.type == "_LPAR":
            return "there is no multi(...); ask for each objective as a property of its own"
        if i and word in ("S", "T") and following.type in RELATIONS:
            return f"{word}=? stands only around a whole property, at the start of its line"
    return None


def _explain(before: list[Token], ahead: list[Token], places: Collection[str]) -> str:
    """Why the first token of `ahead` cannot follow `before`. With nothing ahead, the statement has ended."""
    in_query = any(part.type == "P" for part in before)
    rest_of_line = [part for part in ahead if part.line == ahead[0].line]
    for index, token in enumerate(before + (ahead[:1] if in_query else rest_of_line)):
        if token.type == "SEQUENCE":
            if token.value == "fires" or not any(part.type in RELATIONS for part in before[index:-1]):
                return USAGE[token.value]
            # The fault lies in the deadline, and the transitions before it may have any names.
            places = {*places, *map(str, takewhile(lambda part: part.type != "_RPAR", before[index:]))}
    if cause := _foreign(before + ahead, len(before), places):
        return cause
    for token, following in zip(seen := before + ahead[:2], seen[1:]):
        if (
            token.value in ("R", "Rmin", "Rmax")
            and following.type in RELATIONS
            and ahead[:1]
            and ahead[0].value in "?["
        ):
            return NO_REWARDS
    for token in (*before, *ahead[:1]):
        if token.type == "NAME" and token.value not in places:
            if token.value in ("F", "G", "U") or token.value in ("W", "R") and token in ahead[:1]:
                return missing_bound(token.value)
            if token.value.lower() in _WORDS:
                return f"write {_WORDS[token.value.lower()]} for '{token.value}'"
    if not ahead:
        kinds = [token.type for token in before]
        for opening, closing, sign in (("_LPAR", "_RPAR", ")"), ("_LSQB", "_RSQB", "]")):
            if kinds.count(opening) > kinds.count(closing):
                return f"a closing '{sign}' is missing"
        return f"the statement is incomplete: something must follow '{before[-1].value}'"
    token = ahead[0]
    if not before:
        return f"a statement cannot start with '{token.value}'"
    last = before[-1]
    message = f"unexpected '{token.value}' after '{last.value}'"
    if [part.type for part in (last, *ahead[:2])] == ["NUMBER", "_COMMA", "NUMBER"]:
        return comma_in(f"{last.value},{ahead[1].value}")
    if token.type == "_COLON" and len(before) == 1:
        return f'the name of a property goes in double quotes: "{last.value}":'
    if before[0].value[:1] == "E" and before[0].type == "P" and all(part.type != "_LSQB" for part in before):
        return f"{message}; E takes its quantity in square brackets, as in E=? [ duration[0,24](x <= 0) ]"
    if any("P" in (part.type, part.value) for part in before[:3]) and all(part.type != "_LSQB" for part in before):
        return f"{message}; P takes its formula in square brackets, as in P=? [ x > 1 ]"
    if token.type == "P":
        alone = f"{token.value}[...] stands only around a whole property, and cannot be nested or combined"
        return f"{alone}; ask each part on its own, or nest F, G and U"
    if token.type == "NAME" and token.value == "given":
        return "'given' stands once, after the whole formula or quantity and inside the square brackets"
    if last.type == "NAME" and token.type == "_LSQB" and (hint := nearest(last.value, TERMS)):
        return f"{message}; '{last.value}' takes no window{hint}"
    if last.type == "NUMBER" and token.type == "NAME" and last.end_pos == token.start_pos:
        return f"{message}; write {last.value}*{token.value} for a product, and single quotes around an unusual id"
    if last.type == "NAME" and token.type == "_LPAR":
        return f"{message}; '{last.value}' is not a function"
    if last.type in ("PREFIX", "UNTIL") or (len(before) > 2 and before[-2].type == "_LSQB" and token.type == "_RSQB"):
        return f"{message}; a time bound is [a,b] or <=b"
    if token.type in RELATIONS and len(before) > 1 and before[-2].type in RELATIONS:
        return f"{message}; comparisons do not chain, so write a < x & x < b"
    if token.type in _STATEMENT_STARTS:
        return f"{message}; an operator or a semicolon is missing"
    return message


def _spell(text: str, tokens: list[Token]) -> str:
    parts = []
    for previous, token in zip([tokens[0], *tokens], tokens):
        parts.append(" " * (previous.end_pos != token.start_pos) + text[token.start_pos : token.end_pos])
    return "".join(parts).strip()


def line_of(node: Node) -> int | None:
    while isinstance(node, Tree):
        node = node.children[0]
    return node.line
