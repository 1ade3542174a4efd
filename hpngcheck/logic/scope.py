"""Gives a syntax tree its meaning: resolves names, checks types and builds the formula or quantity."""

from collections.abc import Collection, Iterator, Mapping
from contextlib import contextmanager
from fractions import Fraction

from hpngcheck.errors import Fault, InputError, nearest
from hpngcheck.expressions.grammar import Node, Tree, children
from hpngcheck.expressions.tokens import RELATIONS, Token
from hpngcheck.logic.arithmetic import Linear, call, total
from hpngcheck.logic.formula import (
    FALSE,
    RELATION_OF,
    SIGNS,
    TRUE,
    And,
    Atom,
    Before,
    Formula,
    Not,
    Or,
    Relation,
    Truth,
    Until,
    holds,
    places_in,
    temporal_depth,
)
from hpngcheck.logic.labels import BUILT_IN, built_in
from hpngcheck.logic.macros import by_cases, extent
from hpngcheck.logic.measures import LongRunMean
from hpngcheck.logic.operands import places_of, quantity_of, transitions_of
from hpngcheck.logic.quantities import (
    Count,
    Duration,
    First,
    Greatest,
    Integral,
    Quantity,
    Shortfall,
    Term,
    Throughput,
    compared,
    comparisons_in,
)
from hpngcheck.logic.syntax import USAGE, line_of, missing_bound
from hpngcheck.net.model import DiscreteTransition, Net, Place
from hpngcheck.rationals import ONE, rational, spell

MAX_CASES = 6
"""Conditionals in one comparison, or equivalences inside each other. Each doubles the formula."""

_ARITHMETIC = ("sum", "product", "sign", "power", "call", "term")


class Scope:
    """The places of a net, and the constants and labels defined so far. Its faults have a line but no file."""

    def __init__(self, places: Collection[str], transitions: Collection[str], flowing: Collection[str] = ()) -> None:
        """`flowing` are the continuous ones among the transitions."""
        self.places, self.transitions, self._flowing = places, transitions, flowing
        self._long_run = False
        self.constants: dict[str, Fraction] = {}
        self.inherited: Mapping[str, Fraction] = {}
        """The constants of the model."""
        self._sums: Mapping[str, tuple[str, ...]] = {}
        """The copies that a place of an agent stands for."""
        self.labels: dict[str, Formula] = {}
        self.truths: dict[str, bool] = {}
        self._net: Net | None = None
        self._cases = 0
        self._extents: dict[str, tuple[int, int]] = {}

    @staticmethod
    def of(net: Net) -> "Scope":
        sums = {name: ids for name, ids in net.copies.items() if all(isinstance(net.nodes[id], Place) for id in ids)}
        flowing = {t.id for t in net.transitions if not isinstance(t, DiscreteTransition)}
        scope = Scope({*(place.id for place in net.places), *sums}, [t.id for t in net.transitions], flowing)
        scope.inherited, scope._sums, scope._net = net.constants, sums, net
        return scope

    def define_label(self, name: str, node: Node) -> None:
        self._extents[name] = self.extent(node)
        self.labels[name] = self.formula(node)

    def extent(self, root: Node) -> tuple[int, int]:
        return extent(root, self._extents)

    def formula(self, node: Node) -> Formula:
        with located(node):
            if isinstance(node, Token) and node.type == "TRUTH":
                return Truth(node.value == "true")
            if isinstance(node, Token) and node.type == "STRING":
                return self._label(node.value)
            if isinstance(node, Token) and node.value in self.truths:
                return Truth(self.truths[node.value])
            if isinstance(node, Token) or node.data in _ARITHMETIC:
                raise InputError(self._not_a_formula(node))
            parts = node.children
            match node.data:
                case "comparison" if cases := by_cases(node):
                    return self._either(*cases)
                case "comparison":
                    return self._atom(parts[0], RELATION_OF[str(parts[1])], parts[2])
                case "negated":
                    return Not(self.formula(parts[0]))
                case "conjunction":
                    return And(tuple(map(self.formula, parts)))
                case "disjunction":
                    return Or(tuple(map(self.formula, parts)))
                case "implication":
                    return Or((Not(self.formula(parts[0])), self.formula(parts[1])))
                case "equivalence":
                    return self._either(parts[0], parts[1], Tree("negated", parts[1:]))
                case "conditional":
                    return self._either(*parts)
                case "temporal" if str(parts[0]) == "F":
                    return self._until(TRUE, self._over_time(parts[2]), parts[1])
                case "temporal":
                    return Not(self._until(TRUE, Not(self._over_time(parts[2])), parts[1]))
            left, right = self._over_time(parts[0]), self._over_time(parts[3])
            if str(parts[1]) == "U":
                return self._until(left, right, parts[2])
            if str(parts[1]) == "R":
                return Not(self._until(Not(left), Not(right), parts[2]))
            return Not(self._until(And((left, Not(right))), And((Not(left), Not(right))), parts[2]))

    def _either(self, condition: Node, then: Node, otherwise: Node) -> Formula:
        self._cases += 1
        try:
            if self._cases > MAX_CASES:
                raise InputError(f"more than the limit of {MAX_CASES} of ?: and <=> depend on each other")
            if isinstance(test := self.formula(condition), Truth):
                return self.formula(then if test.value else otherwise)
            return Or((And((test, self.formula(then))), And((Not(test), self.formula(otherwise)))))
        finally:
            self._cases -= 1

    def _until(self, hold: Formula, goal: Formula, bound: Node) -> Formula:
        """One with no end, which only a measure has, ends where it starts."""
        relation = str(first[0]) if (first := children(bound)) and _is_relation(first[0]) else "<="
        start, end = self.window(bound)
        if relation == "<":
            return Before(hold, goal, start, end) if end else Until(hold, FALSE, start, end)
        return Until(hold, goal, start if relation == "<=" else end, end)

    def truth(self, node: Node, role: str) -> bool:
        if places_in(formula := self.formula(node)) or temporal_depth(formula):
            raise InputError(f"{role} must be constant here")
        return holds(formula, bool)

    def _over_time(self, node: Node) -> Formula:
        if found := comparisons_in(formula := self.formula(node)):
            term = max((term for term, _ in found[0].quantity.terms), key=lambda term: term.end)
            raise InputError(
                f"a comparison with {term}(...) speaks of a whole run, so it cannot stand under F, G or U; "
                "bracket the temporal formula, and join the two with & or |"
            )
        return formula

    def is_number(self, node: Node) -> bool:
        if isinstance(node, Token):
            return node.type not in ("TRUTH", "STRING") and node.value not in self.truths
        return self.is_number(node.children[1]) if node.data == "conditional" else node.data in _ARITHMETIC

    def quantity(self, node: Node) -> Quantity:
        if not self.is_number(node):
            self.formula(node)
            raise InputError("E takes a quantity; for a formula ask P=? [ ... ], or E=? [ duration[a,b](...) ]")
        return quantity_of(self._linear(node))

    def long_run_mean(self, node: Node) -> LongRunMean:
        self._long_run = True
        try:
            value = self._linear(node)
        finally:
            self._long_run = False
        counts = [(term, c) for term, c in value.terms.items() if isinstance(term, Count)]
        return LongRunMean(value.constant, places_of(value), tuple((t, c) for n, c in counts for t in n.transitions))

    def number(self, node: Node, role: str) -> Fraction:
        with located(node):
            value = self._linear(node)
            if value.terms:
                raise InputError(f"{role} must be constant, but it reads {value.first}")
            return value.constant

    def _label(self, name: str) -> Formula:
        if name in self.labels:
            return self.labels[name]
        if name in BUILT_IN and self._net:
            return built_in(name, self._net)
        if name in self.places:
            raise InputError(f"\"{name}\" is not a label; compare the place, as in '{name}' >= 1")
        raise InputError(f'no label "{name}" has been defined{nearest(name, self.labels)}')

    def _not_a_formula(self, node: Node) -> str:
        if isinstance(node, Token) and node.type != "NUMBER":
            if node.value in self.labels:
                return f'a label goes in double quotes: "{node.value}"'
            self._linear(node)
            return f"'{node.value}' is a number where a condition must stand; compare it, as in '{node.value}' >= 1"
        if any(not isinstance(term, str) for term in self._linear(node).terms):
            return "a quantity stands where a condition must; compare it with a number, or ask E=? [ ... ]"
        return "a number stands where a condition must; a comparison is missing"

    def _atom(self, left: Node, relation: Relation, right: Node) -> Formula:
        difference = self._linear(left).plus(self._linear(right), -1)
        if not difference.terms:
            return Truth((difference.constant > 0) - (difference.constant < 0) in SIGNS[relation])
        if len(places := places_of(difference)) < len(difference.terms):
            return compared(quantity_of(difference), relation)
        return Atom(places, relation, -difference.constant)

    def window(self, bound: Node) -> tuple[Fraction, Fraction]:
        if not children(bound):  # only in a measure, which keeps just the operands
            return Fraction(0), Fraction(0)
        first, last = children(bound)
        start = Fraction(0) if _is_relation(first) else self.number(first, "a time bound")
        end = self.number(last, "a time bound")
        with located(bound):
            if min(start, end) < 0:
                raise InputError(f"the time bound {spell(min(start, end))} is negative")
            if start > end:
                raise InputError(f"the interval [{spell(start)},{spell(end)}] ends before it starts")
        return start, end

    def _linear(self, node: Node) -> Linear:
        with located(node):
            if isinstance(node, Token):
                return self._operand(node)
            parts = node.children
            match node.data:
                case "sign":
                    return Linear().plus(self._linear(parts[1]), -1 if str(parts[0]) == "-" else 1)
                case "power":
                    return self._linear(parts[0]).power(self._linear(parts[1]))
                case "call":
                    return call(str(parts[0]), [self._linear(part) for part in parts[1:]])
                case "sum" | "product":
                    return self._chain(parts)
                case "conditional":
                    return self._linear(parts[1 if self.truth(parts[0], "the condition before '?'") else 2])
                case "term":
                    return self._term(str(parts[0]), parts[1], parts[2])
            raise InputError("a condition stands where a number must")

    def _term(self, word: str, bound: Node, inner: Node) -> Linear:
        if self._long_run and (word != "count" or children(bound)):
            raise InputError(USAGE["S"])
        if not self._long_run and not children(bound):
            raise InputError(f"'{word}' needs a window: write {word}[a,b](...) or {word}<=b (...)")
        start, end = self.window(bound)
        if word in ("duration", "first"):
            if temporal_depth(condition := self.formula(inner)):
                raise InputError(
                    f"{word} takes a state formula, with no F, G, U or window in it; its own window says when to look"
                )
            return Linear(terms={(Duration if word == "duration" else First)(start, end, condition): ONE})
        if word in ("flow", "shortfall", "count"):
            kind = Count if word == "count" else Throughput if word == "flow" else Shortfall
            return Linear(
                terms={kind(start, end, transitions_of(word, inner, self.places, self.transitions, self._flowing)): ONE}
            )
        if isinstance(inner, Token) and inner.value not in self.places and inner.value in self.transitions:
            raise InputError(f"{word} takes places, but '{inner}' is a transition; flow and count take those")
        if not self.is_number(inner):
            raise InputError(f"{word} takes a sum of places; duration[a,b](...) says how long a condition holds")
        value = self._linear(inner)
        if len(places := places_of(value)) < len(value.terms):
            raise InputError(f"{word} takes a sum of places, and no term with a window of its own")
        if word == "integral":
            terms: dict[str | Term, Fraction] = {Integral(start, end, places): ONE} if places else {}
            return Linear(terms=terms | ({Duration(start, end, TRUE): value.constant} if value.constant else {}))
        sign = ONE if word == "max" else -ONE
        extreme = Greatest(start, end, tuple((place, sign * c) for place, c in places))
        return Linear(value.constant, {extreme: sign} if places else {})

    def _chain(self, parts: list[Node]) -> Linear:
        try:
            value = self._linear(parts[0])
            rest = zip(map(str, parts[1::2]), map(self._linear, parts[2::2]))
            if str(parts[1]) in "+-":
                return total([(1, value), *((-1 if operator == "-" else 1, operand) for operator, operand in rest)])
            for operator, operand in rest:
                value = value.times(operand) if operator == "*" else value.over(operand)
        except InputError:
            written = "".join(str(part) for part in parts if isinstance(part, Token))
            if written in self.places:
                raise InputError(f"the place {written} needs single quotes: '{written}'") from None
            raise
        return value

    def _operand(self, token: Token) -> Linear:
        name = token.value
        if token.type == "NUMBER":
            return Linear(rational(name))
        if token.type == "TRUTH":
            raise InputError(f"'{name}' stands where a number must")
        if token.type == "STRING":
            raise InputError(f"\"{name}\" is a label, not a number; a place goes in single quotes: '{name}'")
        if name in self.places:
            return Linear(terms=dict.fromkeys(self._sums.get(name, (name,)), ONE))
        if name in self.constants:
            return Linear(self.constants[name])
        if name in self.truths:
            raise InputError(f"'{name}' is true or false, and stands where a number must")
        if name in self.inherited:
            return Linear(self.inherited[name])
        if name in self.transitions:
            raise InputError(f"'{name}' is a transition, and formulas speak only of places; flow and count read it")
        if name in ("F", "G", "U"):
            raise InputError(missing_bound(name))
        if name.lower() in ("inf", "infinity"):
            raise InputError(f"'{name}' is not allowed: numbers and time bounds must be finite")
        hint = nearest(name, [*self.places, *self.constants, *self.inherited, "true", "false"])
        raise InputError(f"unknown place or constant '{name}'{hint}")


def _is_relation(node: Node) -> bool:
    return isinstance(node, Token) and node.type in RELATIONS


@contextmanager
def located(node: Node) -> Iterator[None]:
    """Give a fault the line of the innermost node around it."""
    try:
        yield
    except InputError as error:
        if error.faults[0].line is not None:
            raise
        raise InputError(Fault(error.faults[0].cause, line=line_of(node))) from None
