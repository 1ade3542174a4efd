"""The grammar of statements, parsed by precedence climbing. Importing a parser library outlasts a small check.

    statement   = "const" NAME ["=" formula] | "label" STRING "=" formula | "formula" NAME "=" formula
                | [STRING ":"] query ["@" sum]
    query       = given | ("P" | "E" | "S" | "T") ["min" | "max"] ("=" "?" | relation sum) "[" given "]"
    given       = event ["given" formula]
    event       = formula | "fires" firings | "duration" firings relation sum
    firings     = "(" (NAME | QUOTED) {"," (NAME | QUOTED)} ")"
    formula     = conditional [("U" | "W" | "R") bound formula]
    conditional = implication ["?" conditional ":" conditional]
    implication = equivalence ["=>" implication]
    equivalence = disjunction ["<=>" equivalence]
    disjunction = conjunction {"|" conjunction}
    conjunction = negation {"&" negation}
    negation    = comparison | "!" negation | ("F" | "G") bound formula
    bound       = ["[" sum "," sum "]" | relation sum]
    comparison  = sum [relation sum]
    sum         = product {("+" | "-") product}
    product     = signed {("*" | "/") signed}
    signed      = power | ("+" | "-") signed
    power       = operand ["^" signed]
    operand     = NUMBER | NAME | QUOTED | STRING | TRUTH | FUNCTION "(" formula {"," formula} ")" | "(" formula ")"
                | TERM bound "(" formula ")"

Arithmetic and logic share it, and types are checked afterwards. A rule with one child gives just that child.
Only where measures are read does the tokenizer give `fires`, `duration`, or an operator without its bound.
"""

from typing import NamedTuple

from hpngcheck.expressions.tokens import RELATIONS, Token

MAX_NESTING = 250

FORMULA, _CONDITIONAL, _IMPLICATION, _EQUIVALENCE, _DISJUNCTION, _CONJUNCTION, _NEGATION, _COMPARISON = range(8)
SUM, _PRODUCT, _SIGNED, _POWER = range(8, 12)

# For each operator: its rule, its level, the level of its right operand, and whether it may repeat.
_INFIX = {
    "UNTIL": ("until", FORMULA, FORMULA, False),
    "_QUESTION": ("conditional", _CONDITIONAL, _CONDITIONAL, False),
    "_IFF": ("equivalence", _EQUIVALENCE, _EQUIVALENCE, False),
    "_IMPLIES": ("implication", _IMPLICATION, _IMPLICATION, False),
    "_OR": ("disjunction", _DISJUNCTION, _CONJUNCTION, True),
    "_AND": ("conjunction", _CONJUNCTION, _NEGATION, True),
    **dict.fromkeys(RELATIONS, ("comparison", _COMPARISON, SUM, False)),
    "SIGN": ("sum", SUM, _PRODUCT, True),
    "TIMES": ("product", _PRODUCT, _SIGNED, True),
    "_CARET": ("power", _POWER, _SIGNED, False),
}
_LEFT_POWERS = _INFIX | {"_CARET": ("power", _POWER, _POWER + 1, True)}


class Tree(NamedTuple):
    """Tokens whose type starts with an underscore are left out of `children`."""

    data: str
    children: "list[Tree | Token]"


Node = Tree | Token


def children(node: Node) -> list[Node]:
    return node.children if isinstance(node, Tree) else []


class Unexpected(Exception):
    """The token at the parser's position does not fit."""


class TooDeep(Exception):
    pass


class Parser:
    """With `left_powers`, `a^b^c` is one power with three children, to be taken from the left."""

    def __init__(self, tokens: list[Token], position: int = 0, left_powers: bool = False) -> None:
        self._tokens, self.position = tokens, position
        self._infix = _LEFT_POWERS if left_powers else _INFIX
        self.bare_powers: list[tuple[Token, Tree]] = []
        """The powers right after a minus sign or a `^`, each with that token. Languages group them differently."""
        self.unbounded: list[Token] = []
        """Each F, G and U with no end to its time."""

    def ahead(self, offset: int = 0) -> str:
        index = self.position + offset
        return self._tokens[index].type if index < len(self._tokens) else "END"

    def _take(self, *types: str) -> Token:
        if self.ahead() not in types:
            raise Unexpected
        self.position += 1
        return self._tokens[self.position - 1]

    def _skip(self, type: str) -> bool:
        return self.ahead() == type and self._take(type) is not None

    def statement(self) -> Tree:
        parts: list[Node] = []
        if self.ahead() == "CONST":
            parts += self._take("CONST"), self._take("NAME")
            return Tree(
                "constant", parts + ([self._take("EQUALS"), self.expression()] if self.ahead() == "EQUALS" else [])
            )
        if self.ahead() == "LABEL":
            return Tree("label", [self._take("LABEL"), self._take("STRING"), self._take("EQUALS"), self.expression()])
        if self.ahead() == "FORMULA":
            parts += self._take("FORMULA"), self._take("NAME"), self._take("EQUALS")
            return Tree("formula", [*parts, self.expression()])
        if (self.ahead(), self.ahead(1)) == ("STRING", "_COLON"):
            parts.append(self._take("STRING"))
            self._take("_COLON")
        parts.append(self._query())
        return Tree("property", parts + ([self.expression(SUM)] if self._skip("_AT") else []))

    def _query(self) -> Tree:
        if self.ahead() != "P":
            return Tree("query", [self._given(bracketed=False)])
        letter, relation = self._take("P"), self._take(*RELATIONS)
        threshold = [] if relation.type == "EQUALS" and self._skip("_QUESTION") else [self.expression(SUM)]
        self._take("_LSQB")
        query = Tree("query", [letter, relation, *threshold, self._given(bracketed=True)])
        self._take("_RSQB")
        return query

    def _given(self, bracketed: bool) -> Node:
        """On a new line outside brackets, `given` is a name that starts a statement."""
        event = self._event()
        if self.ahead() != "NAME" or (word := self._tokens[self.position]).value != "given":
            return event
        if not bracketed and word.line != self._tokens[self.position - 1].line:
            return event
        self.position += 1
        return Tree("given", [event, self.expression()])

    def _event(self) -> Node:
        if self.ahead() != "SEQUENCE":
            return self.expression()
        word, names = self._take("SEQUENCE"), Tree("names", [])
        self._take("_LPAR")
        while not names.children or self._skip("_COMMA"):
            names.children.append(self._take("NAME", "QUOTED"))
        self._take("_RPAR")
        if word.value == "fires":
            return Tree("firings", [word, names])
        return Tree("firings", [word, names, Tree("bound", [self._take("RELATION", "AT_MOST"), self.expression(SUM)])])

    def expression(self, least: int = FORMULA, depth: int = 0) -> Node:
        """The longest expression whose operators bind at least as tightly as `least`."""
        if (depth := depth + 1) > MAX_NESTING:
            raise TooDeep
        left: Node
        before = self._tokens[self.position - 1] if least == _SIGNED else None
        if least <= _NEGATION and self._skip("_NOT"):
            left, most = Tree("negated", [self.expression(_NEGATION, depth)]), _NEGATION
        elif least <= _NEGATION and self.ahead() == "PREFIX":
            left = Tree("temporal", [self._take("PREFIX"), self._bound(depth), self.expression(FORMULA, depth)])
            most = FORMULA
        elif self.ahead() == "SIGN":
            left, most = Tree("sign", [self._take("SIGN"), self.expression(_SIGNED, depth)]), _SIGNED
        else:
            left, most = self._operand(depth), _POWER + 1
        while (infix := self._infix.get(kind := self.ahead())) and least <= infix[1] < most:
            name, most, right, repeats = infix
            left = Tree(name, [left])
            while self.ahead() == kind and (repeats or len(left.children) == 1):
                operator = self._take(kind)
                left.children.extend([] if kind.startswith("_") else [operator])
                left.children.extend([self._bound(depth)] if kind == "UNTIL" else [])
                left.children.append(self.expression(right, depth))
                if kind == "_QUESTION":
                    self._take("_COLON")
                    left.children.append(self.expression(right, depth))
            if name == "power" and before and before.value in ("-", "^"):
                self.bare_powers.append((before, left))
        return left

    def _bound(self, depth: int) -> Tree:
        if self.ahead() in RELATIONS:
            if self._tokens[self.position].value in (">", ">="):
                self.unbounded.append(self._tokens[self.position - 1])
            return Tree("bound", [self._take(*RELATIONS), self.expression(SUM, depth)])
        if not self._skip("_LSQB"):
            self.unbounded.append(self._tokens[self.position - 1])
            return Tree("bound", [])
        start = self.expression(SUM, depth)
        self._take("_COMMA")
        bound = Tree("bound", [start, self.expression(SUM, depth)])
        self._take("_RSQB")
        return bound

    def _operand(self, depth: int) -> Node:
        if self._skip("_LPAR"):
            inner = self.expression(FORMULA, depth)
        elif self.ahead() == "TERM":
            word = self._take("TERM")
            inner = Tree("term", [word, Tree("bound", []) if self.ahead() == "_LPAR" else self._bound(depth)])
            self._take("_LPAR")
            inner.children.append(self.expression(FORMULA, depth))
        elif self.ahead() == "FUNCTION":
            inner = Tree("call", [self._take("FUNCTION")])
            self._take("_LPAR")
            while len(inner.children) == 1 or self._skip("_COMMA"):
                inner.children.append(self.expression(FORMULA, depth))
        else:
            return self._take("NUMBER", "NAME", "QUOTED", "STRING", "TRUTH")
        self._take("_RPAR")
        return inner
