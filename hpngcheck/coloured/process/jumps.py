"""Fires a net's transitions on colours that are expressions, through all vanishing markings."""

from collections.abc import Iterable, Sequence
from fractions import Fraction
from itertools import combinations

from hpngcheck.coloured.model import ColouredNet, Draw
from hpngcheck.coloured.process.model import Colour
from hpngcheck.coloured.process.rounds import Effort, Vector, rounds, vectors
from hpngcheck.errors import UnsupportedError
from hpngcheck.expressions.algebra import Names, product, quotient, substituted, total
from hpngcheck.expressions.tree import Expression, Operation, names_in
from hpngcheck.rationals import ONE, ZERO

MAX_CHAIN = 100

Marking = tuple[tuple[Colour, ...], ...]
"""The tokens of each place, the oldest first."""
Outcomes = dict[Marking, Expression]
"""With their chances."""


def counts(marking: Marking) -> tuple[int, ...]:
    return tuple(map(len, marking))


def tokens_in(net: ColouredNet, marking: Marking, *expressions: Expression) -> dict[str, Expression]:
    """The numbers of tokens that they read."""
    read = {name for expression in expressions for name in names_in(expression)} - {"time"}
    return {place.id: Fraction(len(tokens)) for place, tokens in zip(net.places, marking) if place.id in read}


def _merged(pairs: Iterable[tuple[Marking, Expression]]) -> Outcomes:
    terms: dict[Marking, list[Expression]] = {}
    for marking, weight in pairs:
        if weight != 0:
            terms.setdefault(marking, []).append(weight)
    return {marking: total(weights) for marking, weights in terms.items()}


class Jumps:
    def __init__(self, net: ColouredNet, names: Names, effort: Effort) -> None:
        self._net, self._names, self._effort = net, names, effort
        self._places = {place.id: number for number, place in enumerate(net.places)}
        self._draws: list[Draw] = []
        self._faces: dict[Expression, str] = {}
        self._ordered = {
            number
            for number, node in enumerate(net.transitions)
            if any(net.places[self._places[arc.place]].components for arc in node.inputs if arc.kind != "inhibitor")
            and any(output.colour for choice in node.choices for output in choice.outputs)
        }

    def draws_for(self, outcomes: Outcomes) -> tuple[Draw, ...]:
        """The draws since the last call that these outcomes depend on."""
        values = (value for marking in outcomes for tokens in marking for colour in tokens for value in colour)
        needed, kept = {name for value in (*values, *outcomes.values()) for name in names_in(value)}, []
        while self._draws:
            if (draw := self._draws.pop()).name in needed:
                needed.update(*map(names_in, draw.parameters))
                kept.append(draw)
        return tuple(reversed(kept))

    def initial(self) -> Outcomes:
        def colour(values: Colour, draws: Sequence[Draw]) -> Colour:
            drawn = self._drawn(draws, {"time": ZERO})
            return tuple(substituted(value, drawn) for value in values)

        start = tuple(tuple(colour(token.colour, token.draws) for token in place.tokens) for place in self._net.places)
        return self._settled(start, ())

    def by_delay(self, marking: Marking) -> tuple[Expression, Outcomes]:
        """The jump rate, and the outcomes with weights that add up to it."""
        rates = {one: self._trigger(one, marking) for one in self._vectors(marking, "delay")}
        weighted = [
            (after, product(rate, chance))
            for one, rate in rates.items()
            if rate != 0
            for after, chance in self._continued(self._fired(marking, [one]), ()).items()
        ]
        return total(rates.values()), _merged(weighted)

    def by_guard(self, marking: Marking) -> tuple[tuple[tuple[str, Expression], ...], Outcomes]:
        """The faces of the boundary, and the outcomes for each set of them that may be reached together."""
        groups: dict[Expression, list[Vector]] = {}
        for one in self._vectors(marking, "guard"):
            groups.setdefault(self._trigger(one, marking), []).append(one)
        groups.pop(False, None)
        self._effort.spend(2 ** len(groups))
        for guard, (first, *_) in groups.items():
            self._faces[guard] = self._faces.get(guard) or self._names.fresh(self._net.transitions[first.transition].id)
        faces, weighted = {guard: self._faces[guard] for guard in groups}, []
        for size in range(1, len(groups) + 1):
            for holding in combinations(groups, size):
                if True in groups and True not in holding:
                    continue
                marks = [f if g in holding else total([ONE, Operation("-", (f,))]) for g, f in faces.items()]
                enabled = sorted((one for guard in holding for one in groups[guard]), key=lambda one: one[:2])
                for after, chance in self._continued(self._round(marking, enabled), ()).items():
                    weighted.append((after, product(chance, *marks) if len(groups) > 1 else chance))
        return tuple((face, guard) for guard, face in faces.items()), _merged(weighted)

    def at_once(self, marking: Marking) -> Outcomes | None:
        """Of a vanishing marking; None for any other."""
        enabled = self._vectors(marking, "immediate")
        return self._continued(self._round(marking, enabled), (marking,)) if enabled else None

    def _vectors(self, marking: Marking, kind: str) -> list[Vector]:
        found = []
        for one in vectors(self._net, self._places, counts(marking), kind):
            self._effort.spend()
            found.append(one)
        return found

    def _inputs(self, vector: Vector, marking: Marking) -> dict[str, Expression]:
        arcs = (arc for arc in self._net.transitions[vector.transition].inputs if arc.kind != "inhibitor")
        return {
            f"{arc.name}.{component}": value
            for arc, (place, rank) in zip(arcs, vector.seats)
            for component, value in zip(self._net.places[place].components, marking[place][rank])
        }

    def _trigger(self, vector: Vector, marking: Marking) -> Expression:
        trigger = self._net.transitions[vector.transition].trigger
        assert trigger is not None
        return substituted(trigger, tokens_in(self._net, marking, trigger) | self._inputs(vector, marking))

    def _drawn(self, draws: Sequence[Draw], values: dict[str, Expression]) -> dict[str, Expression]:
        for draw in draws:
            parameters = tuple(substituted(parameter, values) for parameter in draw.parameters)
            values[draw.name] = name = self._names.fresh(draw.name)
            self._draws.append(Draw(name, draw.family, parameters))
        return values

    def _fired(self, marking: Marking, together: Sequence[Vector]) -> Outcomes:
        taken = {seat for one in together for seat in one.takes}
        rest = tuple(
            tuple(colour for rank, colour in enumerate(tokens) if (place, rank) not in taken)
            for place, tokens in enumerate(marking)
        )
        outcomes: Outcomes = {rest: ONE}
        for one in together:
            node = self._net.transitions[one.transition]
            values = self._drawn(node.draws, self._inputs(one, marking))
            weights = [substituted(choice.weight, values) for choice in node.choices]
            whole, pairs = total(weights), []
            for choice, weight in zip(node.choices, weights):
                chance = quotient(weight, whole) if len(weights) > 1 else ONE
                made = [
                    (out.place, tuple(substituted(value, values) for value in out.colour)) for out in choice.outputs
                ]
                self._effort.spend(len(outcomes))
                for before, earlier in outcomes.items():
                    after = list(before)
                    for place, colour in made:
                        after[self._places[place]] += (colour,)
                    pairs.append((tuple(after), product(earlier, chance) if weight != 0 else ZERO))
            outcomes = _merged(pairs)
        return outcomes

    def _round(self, marking: Marking, enabled: Sequence[Vector]) -> Outcomes:
        return _merged(
            (after, product(chance, weight))
            for together, chance in rounds(enabled, self._ordered, self._effort).items()
            for after, weight in self._fired(marking, together).items()
        )

    def _continued(self, outcomes: Outcomes, path: tuple[Marking, ...]) -> Outcomes:
        return _merged(
            (end, product(weight, chance))
            for marking, weight in outcomes.items()
            for end, chance in self._settled(marking, path).items()
        )

    def _settled(self, marking: Marking, path: tuple[Marking, ...]) -> Outcomes:
        """A loop that changes no colour is summed as a geometric series. Any other ends in a vanishing marking."""
        enabled = self._vectors(marking, "immediate")
        if not enabled or counts(marking) in map(counts, path):
            return {marking: ONE}
        if len(path) >= MAX_CHAIN:
            name = self._net.transitions[enabled[0].transition].id
            raise UnsupportedError(f"more than {MAX_CHAIN} vanishing markings follow each other, with '{name}' firing")
        outcomes = self._continued(self._round(marking, enabled), (*path, marking))
        again = outcomes.get(marking)
        if isinstance(again, Fraction) and again < 1:
            return {end: quotient(chance, 1 - again) for end, chance in outcomes.items() if end != marking}
        return outcomes
