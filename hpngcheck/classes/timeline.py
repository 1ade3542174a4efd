"""The runs up to a time, from classes that also hold the time since the start.

Each class is cut where its entry passes an end of a window, so that all of a part is treated alike.
Parts with the same marking and timers are added up before they are expanded.
"""

from abc import ABC, abstractmethod
from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from fractions import Fraction
from math import ceil, floor, inf
from typing import NamedTuple

from hpngcheck.budget import Budget
from hpngcheck.classes.chain import Enclosure
from hpngcheck.classes.density import Density, Piece
from hpngcheck.classes.enumeration import MAX_CLASSES
from hpngcheck.classes.graph import StateClass, StochasticClass
from hpngcheck.classes.ratio import UNITY, Exact, Ratio, enclosure, ratio
from hpngcheck.classes.successors import Successors
from hpngcheck.classes.zone import Zone, bound
from hpngcheck.estimate import Goal
from hpngcheck.integration.expolynomial import Expolynomial
from hpngcheck.integration.marginal import total
from hpngcheck.rationals import ONE, ZERO

_PATIENCE = 200
"""So many classes are expanded for an exact answer, even though the tolerance is met."""
_BRIEF = 25
_LIGHT = 0.01
"""The oldest part goes first, so that others can join the younger ones, unless it weighs less than this of any."""
_BITS = 300


Peaks = tuple[Fraction | None, ...]
"""The greatest values that runs have seen so far, for the terms that need them."""


@dataclass
class Part:
    """Runs that enter a class. The pieces are their density, not normalised, and `mass` is its integral."""

    zone: Zone
    pieces: list[Piece]
    mass: Expolynomial
    weight: float = 0.0


class Key(NamedTuple):
    state: StateClass
    """Without its zone."""
    phase: int
    factor: Enclosure
    """Multiplies the part. It is 1 unless a law has an irrational normalising constant."""
    peaks: Peaks = ()


class Origin(NamedTuple):
    """The part that runs have left, whether any time passed in it, and the firing that ended it."""

    key: Key
    visible: bool
    transition: str


class Arrival(NamedTuple):
    """The runs that enter `target` within one phase, which is `zone`. Their density is its own times the last two."""

    target: StochasticClass
    phase: int
    zone: Zone
    factor: Enclosure
    scale: Expolynomial

    def part(self) -> Part:
        pieces, mass = list(self.target.density.pieces), self.target.density.mass
        if self.zone != self.target.state.zone:
            walls = list(self.zone.walls())
            pieces = [(cut, function) for cell, function in pieces if (cut := cell.cut_all(walls))]
            mass = total(pieces)
        spread = self.scale.at([], self.zone.dimension)
        return Part(self.zone, [(cell, function * spread) for cell, function in pieces], mass * self.scale)

    def key(self, peaks: Peaks = ()) -> Key:
        return Key(self.target.state._replace(zone=Zone()), self.phase, self.factor, peaks)


class Timeline(ABC):
    """The phase of a time is odd on one of the `cuts`, and even before, between and after them."""

    def __init__(self, rules: Successors, cuts: Iterable[Fraction]) -> None:
        self._rules, self._cuts = rules, sorted(set(cuts))
        self._waiting: dict[Key, Part] = {}
        self._left: list[tuple[Key, Part]] = []
        self._started, self._expanded = False, 0
        self._normalisers: list[Exact] = []

    @abstractmethod
    def _enter(self, origin: Origin | None, arrival: Arrival) -> None:
        """Take account of these runs, and `_keep` them if their future matters."""

    @abstractmethod
    def _halt(self, key: Key, part: Part) -> None:
        """Take account of runs in a deadlock."""

    @abstractmethod
    def _enough(self, goal: Goal, expanded: int) -> bool: ...

    def run(
        self, goal: Goal, max_classes: int | None, threshold: float, budget: Budget, brief: bool = False
    ) -> str | None:
        """Returns the limit that left runs undecided, if any. It can go on from there.

        A `brief` run stops early unless the answer may be exact.
        """
        if not self._started:
            self._started = True
            self._reach(None, self._rules.start(age=True), ONE, (ONE, ONE), UNITY)
        while self._waiting:
            if budget.spent() or self._expanded >= (max_classes or MAX_CLASSES):
                return budget.reason or "class limit"
            if self._enough(goal, self._expanded):
                break
            if brief and self._expanded >= _BRIEF and not self._may_be_exact(0):
                return "class limit"
            least = max(part.weight for part in self._waiting.values()) * _LIGHT
            part = self._waiting.pop(key := next(key for key, part in self._waiting.items() if part.weight >= least))
            if part.weight < threshold:
                self._left.append((key, part))
            else:
                self._expand(key, part)
                self._expanded += 1
        return "probability threshold" if self._left else None

    def _undecided(self) -> list[tuple[Key, Part]]:
        return [*self._left, *self._waiting.items()]

    def _may_be_exact(self, expanded: int) -> bool:
        return expanded < _PATIENCE and all(part.mass.rational is not None for part in self._waiting.values())

    def _keep(self, key: Key, part: Part) -> None:
        kept = self._waiting.setdefault(key, Part(part.zone, [], Expolynomial.constant(0)))
        kept.pieces += part.pieces
        kept.zone, kept.mass = kept.zone.hull(part.zone), kept.mass + part.mass
        kept.weight += float(scaled(key.factor, part.mass)[1])

    def _expand(self, key: Key, part: Part) -> None:
        source = StochasticClass(key.state._replace(zone=part.zone), Density.of(part.pieces, part.mass))
        scale = _quotient(part.mass, source.density.mass)
        assert scale is not None
        visible = not self._rules.vanishing(source)
        if not (successors := self._rules.of(source)):
            self._halt(key, part)
        for transition, probability, target in successors:
            mass = probability * ratio(source.density.mass, UNITY)
            self._reach(Origin(key, visible, transition), target, mass, key.factor, scale)

    def _reach(
        self, origin: Origin | None, target: StochasticClass, mass: Exact, factor: Enclosure, scale: Expolynomial
    ) -> None:
        """The runs that arrive have the mass `mass * factor * scale`. Only a law's normaliser joins the factor."""
        above, below = (mass.numerator, mass.denominator) if isinstance(mass, Ratio) else (UNITY.times(mass), UNITY)
        below = below * target.density.mass
        if (step := _quotient(above, below)) is None:
            step = _leading(above, below)
            step = -step if enclosure(ratio(above, step * below))[1] < 0 else step  # a factor is positive
            if (rest := ratio(above, step * below)) not in self._normalisers:
                self._normalisers.append(rest)
            # Equal numbers must get equal enclosures, or their parts would not be added up.
            factor = _product(factor, enclosure(self._normalisers[self._normalisers.index(rest)]))
        for phase, zone in self._phases(target.state):
            self._enter(origin, Arrival(target, phase, zone, factor, scale * step))

    def _phase(self, time: Fraction) -> int:
        return 2 * sum(cut < time for cut in self._cuts) + (time in self._cuts)

    def _phases(self, state: StateClass) -> Iterator[tuple[int, Zone]]:
        """The age is the first timer, and is minus the time."""
        _, variable, offset = state.timers[0]
        if not variable:
            yield self._phase(Fraction(-offset)), state.zone
            return
        ends = [-inf, *(bound(cut + offset) for cut in self._cuts), inf]
        for index, (early, late) in enumerate(zip(ends, ends[1:])):
            if zone := state.zone.cut_all([(variable, 0, -early), (0, variable, late)]):
                yield 2 * index, zone


def _leading(above: Expolynomial, below: Expolynomial) -> Expolynomial:
    return above.leading_reciprocal().leading_reciprocal() * below.leading_reciprocal()


def _quotient(mass: Expolynomial, normaliser: Expolynomial) -> Expolynomial | None:
    """None unless the normaliser is 1, or the two differ by a single term."""
    if normaliser == UNITY:
        return mass
    term = _leading(mass, normaliser)
    return term if term * normaliser == mass else None


def _product(left: Enclosure, right: Enclosure) -> Enclosure:
    lower, upper = max(left[0], ZERO) * max(right[0], ZERO), left[1] * right[1]
    if lower == upper:
        return lower, upper
    grid = 1 << max(0, _BITS + upper.denominator.bit_length() - upper.numerator.bit_length())
    return Fraction(floor(lower * grid), grid), Fraction(ceil(upper * grid), grid)


def scaled(factor: Enclosure, mass: Expolynomial) -> Enclosure:
    return _product(factor, mass.enclosure())


def summed(amounts: dict[Enclosure, Expolynomial]) -> Enclosure:
    """Of amounts of either sign, each times its factor."""
    corners = [[a * b for a in factor for b in amount.enclosure()] for factor, amount in amounts.items()]
    return sum(map(min, corners), ZERO), sum(map(max, corners), ZERO)
