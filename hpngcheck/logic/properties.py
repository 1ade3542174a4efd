"""Properties: formulas with a name, a threshold and a check time, read from files and inline texts."""

from collections.abc import Callable, Collection, Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from fractions import Fraction
from functools import partial
from typing import cast

from hpngcheck.errors import Fault, InputError, UnsupportedError
from hpngcheck.estimate import Estimate
from hpngcheck.expressions.grammar import Node, Tree, children
from hpngcheck.expressions.tokens import OPTIMA, Comment, Token
from hpngcheck.logic.colours import CALLS, ColourScope, Vocabulary
from hpngcheck.logic.formula import RELATION_OF, SIGNS, TRUE, Formula, Relation, temporal_depth
from hpngcheck.logic.macros import expanded, resolved
from hpngcheck.logic.measures import (
    Conditional,
    Ever,
    Expected,
    FiringCount,
    Firings,
    LongRun,
    MeanTime,
    Measure,
    Optimal,
    Payoff,
    Probability,
    check_transitions,
    formula_of,
    is_value,
    single_until,
)
from hpngcheck.logic.quantities import comparisons_in
from hpngcheck.logic.scope import Scope
from hpngcheck.logic.syntax import USAGE, Statement, parse
from hpngcheck.net.model import DiscreteTransition, Net
from hpngcheck.net.validation import MAX_HINTS
from hpngcheck.rationals import spell


@dataclass(frozen=True)
class Source:
    text: str
    file: str | None = None


@dataclass(frozen=True)
class Threshold:
    relation: Relation
    value: Fraction
    letter: str = field(default="P", compare=False, repr=False)

    def verdict(self, estimate: Estimate) -> bool | None:
        """What holds for every value that the estimate allows; None if they differ."""
        verdicts = {side in SIGNS[self.relation] for side in estimate.sides(self.value)}
        return verdicts.pop() if len(verdicts) == 1 else None

    def __str__(self) -> str:
        return f"{self.letter}{self.relation}{spell(self.value)}"


@dataclass(frozen=True)
class Property:
    name: str | None
    text: str
    measure: Measure
    threshold: Threshold | None
    time: Fraction | None
    file: str | None
    line: int
    expectations: tuple[Comment, ...]
    """The `// RESULT` comments that belong to it, unevaluated."""
    warnings: tuple[Fault, ...] = field(default=(), compare=False, repr=False)
    """About all the sources, since it may rest on any definition in them."""
    unanimous: bool = field(default=False, repr=False)
    """Whether it is a minimum or maximum for `classes`."""

    @property
    def formula(self) -> Formula:
        return formula_of(self.measure)


class Specification:
    """Parsed sources that share their constants and labels. Parse once, then bind constants for each sweep point."""

    def __init__(
        self, sources: Iterable[Source], net: Net | Vocabulary, counts: Sequence[str] = (), measures: bool = False
    ) -> None:
        """`counts` names transitions whose firings are asked for beside the properties.

        With `measures`, they are those of the class engine: some have no horizon, and none is nested.
        """
        self._measures = measures and isinstance(net, Net)
        self._scope: Callable[[], Scope]
        if isinstance(net, Vocabulary):
            self._scope, calls = partial(ColourScope, net), CALLS
        else:
            self._scope, calls = partial(Scope.of, net), ()
        names = self._scope().places
        parsed = [parse(source.text, source.file, names, calls, self._measures) for source in sources]
        statements = [statement for found, _ in parsed for statement in found]
        statements = _without_formulas(statements, names)
        self._warnings = tuple(warning for _, warnings in parsed for warning in warnings)
        self._constants, self._labels, self._properties = (
            [statement for statement in statements if statement.tree.data == kind]
            for kind in ("constant", "label", "property")
        )
        self.constants = tuple(str(statement.tree.children[1]) for statement in self._constants)
        kinds = (statement.tree.children[0] for statement in self._constants)
        self.integers = {name for name, kind in zip(self.constants, kinds) if str(kind).endswith((" int", " bool"))}
        firing = [t.id for t in net.transitions if isinstance(net, Vocabulary) or isinstance(t, DiscreteTransition)]
        counted = {f"firings of {name}": FiringCount.named(name, firing, isinstance(net, Net)) for name in counts}
        self._counts = [Property(None, *count, None, None, None, 0, (), self._warnings) for count in counted.items()]

    def properties(self, overrides: Mapping[str, Fraction] | None = None) -> list[Property]:
        scope = self._scope()
        properties: list[Property] = []
        names: set[str | None] = set()
        for statements in (self._constants, self._labels, self._properties):
            faults = []
            for statement in statements:
                try:
                    scope.extent(statement.tree)
                    if statements is self._constants:
                        _define_constant(statement, scope, overrides or {})
                    elif statements is self._labels:
                        _define_label(statement, scope)
                    else:
                        properties.append(_property(statement, scope, names, self._warnings, self._measures))
                        names.add(properties[-1].name)
                except InputError as error:
                    faults += [Fault(f.cause, statement.file, f.line or statement.line) for f in error.faults]
                    if len(faults) >= MAX_HINTS:
                        raise InputError(
                            [*faults, Fault(f"stopped after {MAX_HINTS} faults", statement.file)]
                        ) from None
            # A faulty definition would make each of its uses a fault too.
            if faults:
                raise InputError(faults)
        return properties + self._counts


def _without_formulas(statements: list[Statement], places: Collection[str]) -> list[Statement]:
    """With the name of each `formula` written out."""
    defining = [statement for statement in statements if statement.tree.data == "formula"]
    if not defining:
        return statements
    taken, definitions = {*places, *(str(s.tree.children[1]) for s in statements if s.tree.data == "constant")}, {}
    current, found = defining[0], []
    try:
        for current in defining:
            if (name := str(current.tree.children[1])) in taken:
                raise InputError(f"the formula '{name}' has the name of a place, a constant or another formula")
            taken.add(name)
            definitions[name] = current.tree.children[3]
        bodies = resolved(definitions)
        for current in statements:
            found.append(current._replace(tree=cast(Tree, expanded(current.tree, bodies))))
    except InputError as error:
        raise InputError(Fault(str(error), current.file, current.line)) from None
    return found


def _define_constant(statement: Statement, scope: Scope, overrides: Mapping[str, Fraction]) -> None:
    parts = statement.tree.children
    name = str(parts[1])
    if name in scope.constants or name in scope.truths:
        raise InputError(f"the constant '{name}' is defined twice")
    if name in scope.places:
        raise InputError(f"the constant '{name}' has the name of a place")
    if str(parts[0]).endswith(" bool") and (name in overrides or len(parts) > 2):
        if overrides.get(name, 0) not in (0, 1):
            raise InputError(f"the constant '{name}' is true or false; set it to 1 or 0")
        scope.truths[name] = bool(overrides[name]) if name in overrides else scope.truth(parts[3], f"'{name}'")
    elif name in overrides:
        scope.constants[name] = overrides[name]
    elif len(parts) > 2:
        scope.constants[name] = scope.number(parts[3], f"the value of '{name}'")
    else:
        raise InputError(f"the constant '{name}' has no value; give one with --set {name}=VALUE")


def _define_label(statement: Statement, scope: Scope) -> None:
    _, name, _, body = statement.tree.children
    if str(name) in scope.labels:
        raise InputError(f'the label "{name}" is defined twice')
    scope.define_label(str(name), body)


def _property(
    statement: Statement, scope: Scope, earlier: set[str | None], warnings: tuple[Fault, ...], measures: bool
) -> Property:
    parts = list(statement.tree.children)
    name = str(parts.pop(0)) if isinstance(parts[0], Token) else None
    if name is not None and name in earlier:
        raise InputError(f'two properties are named "{name}"')
    query = children(parts[0])
    letter = str(query[0]) if len(query) > 1 else "P"
    threshold = None
    if len(query) == 4:
        threshold = Threshold(RELATION_OF[str(query[1])], scope.number(query[2], "a threshold"), letter)
        if threshold.relation in ("=", "!="):
            asked = f"{letter}=? to ask for the {'value' if letter[0] == 'E' else 'probability'}"
            raise InputError(f"a threshold takes <, <=, > or >=; write {asked}")
    time = scope.number(parts[1], "a check time") if len(parts) > 1 else None
    if time is not None and time < 0:
        raise InputError(f"the check time {spell(time)} is negative")
    try:
        if measures:
            measure = _measure(letter[0], query, scope, statement.unbounded)
        elif letter[0] in "ST" or statement.unbounded:
            what = f"{letter}=? looks at all time" if letter[0] in "ST" else "a bound with > or >= has no end"
            raise InputError(f"{what}, which only classes takes; here, ask with a window such as [a,b]")
        else:
            measure = _bounded(letter, query[-1], scope)
    except UnsupportedError as error:
        raise InputError(str(error)) from None
    if threshold and not is_value(measure) and not 0 <= threshold.value <= 1:
        raise InputError(f"the threshold {spell(threshold.value)} is not a probability between 0 and 1")
    origin = statement.file, statement.line, statement.expectations, warnings
    return Property(name, statement.text, measure, threshold, time, *origin, measures and letter in OPTIMA)


def _bounded(letter: str, event: Node, scope: Scope) -> Payoff | Conditional | Optimal:
    asked, *conditions = event.children if isinstance(event, Tree) and event.data == "given" else [event]
    payoff = Expected(scope.quantity(asked)) if letter[0] == "E" else Probability(scope.formula(asked))
    if letter in OPTIMA:
        if conditions:
            raise InputError(f"{letter} takes no 'given', since a scheduler could steer the condition too")
        return Optimal(payoff, letter.endswith("max"))
    return Conditional(payoff, scope.formula(conditions[0])) if conditions else payoff


def _measure(letter: str, query: list[Node], scope: Scope, unbounded: bool) -> Measure:
    event = query[-1]
    if isinstance(event, Tree) and event.data == "given":
        raise InputError("classes takes no 'given'; verify and simulate do")
    if letter == "E":
        return Expected(scope.quantity(event))
    if letter == "S" and scope.is_number(event):
        return scope.long_run_mean(event)
    if isinstance(event, Tree) and event.data == "firings":
        return _firings(letter, event, scope)
    formula = scope.formula(event)
    if comparisons_in(formula):
        raise InputError("classes compares no quantity with a number; verify and simulate do")
    if letter == "S":
        if temporal_depth(formula):
            raise InputError(USAGE["S"])
        return LongRun(formula)
    until, negated = single_until(formula)
    if letter == "P":
        return Ever(until.hold, until.goal, negated, until.start) if unbounded else Probability(formula)
    has_threshold = len(query) == 4
    if negated or not unbounded or until.hold != TRUE or until.start or has_threshold:
        raise InputError(USAGE["T"])
    return MeanTime(until.goal)


def _firings(letter: str, event: Tree, scope: Scope) -> Firings:
    word, listed, *deadline = event.children
    relation = RELATION_OF[str(children(deadline[0])[0])] if deadline else None
    if letter != "P" or relation == "!=":
        raise InputError(USAGE[str(word)])
    check_transitions(names := tuple(map(str, children(listed))), scope.transitions)
    return Firings(names, relation and (relation, scope.window(deadline[0])[1]))
