"""What holds at later times whatever happens: the truth of state formulas, and bounds on sums, flows and firings."""

from collections.abc import Callable, Iterable
from fractions import Fraction
from math import inf

from hpngcheck.diagram.region import Entry
from hpngcheck.geometry.affine import Affine
from hpngcheck.logic.formula import SIGNS, And, Atom, Formula, Not, Or, Truth
from hpngcheck.logic.quantities import Comparison, Quantity, Sum
from hpngcheck.net.model import ContinuousPlace
from hpngcheck.rationals import ZERO
from hpngcheck.structure.future_bounds import FutureBounds, Range, greatest_rate, most_firings, throttlers


class Invariants:
    def __init__(self, entry: Entry, future_bounds: FutureBounds) -> None:
        self.time, self.entry, self._future_bounds = entry.time, entry, future_bounds
        self._structure = entry.location.timing.rules.structure
        self.reach: Callable[[Quantity], Range] | None = None
        """Gives the values that a quantity can still come to."""

    def certain(self, formula: Formula, span: tuple[Affine, ...]) -> bool | None:
        """The truth for all delays and at all times between those of `span`, none of which is before the entry."""
        if isinstance(formula, Truth):
            return formula.value
        if isinstance(formula, Atom):
            return self._atom(formula, span)
        if isinstance(formula, Not):
            truth = self.certain(formula.operand, span)
            return None if truth is None else not truth
        assert isinstance(formula, And | Or)
        decisive = isinstance(formula, Or)
        truths = {self.certain(operand, span) for operand in formula.operands}
        return decisive if decisive in truths else None if None in truths else not decisive

    def _atom(self, atom: Atom, span: tuple[Affine, ...]) -> bool | None:
        compared = isinstance(atom, Comparison) and self.reach and self.reach(atom.quantity)
        low, high = (end - atom.bound for end in compared or self.sum(atom.terms, span))
        signs = range((low > 0) - (low < 0), (high > 0) - (high < 0) + 1)
        truths = {sign in SIGNS[atom.relation] for sign in signs}
        return truths.pop() if len(truths) == 1 else None

    def sum(self, places: Sum, span: tuple[Affine, ...]) -> Range:
        low: Fraction | float = ZERO
        high = low
        for name, coefficient in places:
            if coefficient:
                least, most = sorted(Fraction(coefficient) * end for end in self._range(name, span))
                low, high = low + least, high + most
        return low, high

    def most_flow(self, names: Iterable[str], span: tuple[Affine, ...], lacking: bool) -> Fraction | float:
        """The greatest total rate of continuous transitions, or with `lacking` their greatest total shortfall."""
        structure, most = self._structure, list[Fraction | float]()
        for t in map(structure.number.__getitem__, names):
            if not lacking or any(self._may_throttle(place, t, span) for place in throttlers(structure, t)):
                most.append(greatest_rate(structure, self._future_bounds.tokens, t))
        return sum(most, ZERO)

    def _may_throttle(self, place: int, transition: int, span: tuple[Affine, ...]) -> bool:
        structure = self._structure
        low, high = self._range((node := structure.continuous_places[place]).id, span)
        runs_dry = transition in structure.outflows[place] and low <= 0
        return runs_dry or transition in structure.inflows[place] and high == node.capacity

    def most_firings(self, names: Iterable[str], span: tuple[Affine, Affine]) -> Fraction | float:
        """After the entry's own instant."""
        structure, (location, domain, _) = self._structure, self.entry
        length, once = domain.extent(span[1].minus(span[0]))[1], location.timing.rules.firing.one_shot
        if span[1] == self.time:
            return ZERO
        tokens, numbers = self._future_bounds.tokens, map(structure.number.__getitem__, names)
        return sum((most_firings(structure, tokens, t, length, bool(once >> t & 1)) for t in numbers), ZERO)

    def _range(self, name: str, span: tuple[Affine, ...]) -> Range:
        place, node = self._structure.number[name], self._structure.net.nodes[name]
        if not isinstance(node, ContinuousPlace):
            return self._future_bounds.tokens[place]
        location, domain, time = self.entry
        level, capacity = location.level(place, time), inf if node.capacity is None else node.capacity
        if place in self._future_bounds.jumping:
            return ZERO, capacity

        def reached(drift: Fraction | float, side: int) -> Fraction | float:
            if isinstance(drift, float):
                return capacity if side else ZERO
            ends = [domain.extent(level.plus(later.minus(time), drift))[side] for later in span]
            return min(capacity, max(ZERO, max(ends) if side else min(ends)))

        slowest, fastest = self._future_bounds.drifts[place]
        return reached(slowest, 0), reached(fastest, 1)
