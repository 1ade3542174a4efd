"""Which transitions can never be enabled. Time and counts are ignored, so whatever is called dead is dead."""

from collections import defaultdict
from dataclasses import dataclass, field
from fractions import Fraction
from functools import cached_property

from hpngcheck.expressions.tree import Expression
from hpngcheck.net import model as m
from hpngcheck.rationals import spell


@dataclass
class Wiring:
    """The arcs of one transition, by place."""

    node: m.Transition
    takes: dict[str, Fraction] = field(default_factory=dict)
    gives: dict[str, Fraction] = field(default_factory=dict)
    at_least: dict[str, Fraction] = field(default_factory=dict)
    """From test arcs and discrete input arcs."""
    below: dict[str, Fraction] = field(default_factory=dict)

    @property
    def updates(self) -> dict[str, Expression]:
        return dict((*self.node.updates, *self.node.jumps)) if isinstance(self.node, m.DiscreteTransition) else {}

    @cached_property
    def raises(self) -> list[str]:
        by_arcs = [place for place, weight in self.gives.items() if weight > self.takes.get(place, 0)]
        return by_arcs + [place for place, value in self.updates.items() if value != 0]

    @cached_property
    def lowers(self) -> list[str]:
        return [place for place, weight in self.takes.items() if weight > self.gives.get(place, 0)] + [*self.updates]


def wirings(net: m.Net) -> dict[str, Wiring]:
    wired = {t.id: Wiring(t) for t in net.transitions}
    for arc in net.arcs:
        weight = Fraction(arc.weight)
        if arc.source in wired:
            gives = wired[arc.source].gives
            gives[arc.target] = gives.get(arc.target, 0) + weight
            continue
        t, place = wired[arc.target], arc.source
        if not isinstance(arc, m.GuardArc):
            weight = t.takes[place] = t.takes.get(place, 0) + weight
        if isinstance(arc, m.GuardArc) and arc.inhibitor:
            t.below[place] = min(weight, t.below.get(place, weight))
        elif not isinstance(arc, m.ContinuousArc):
            t.at_least[place] = max(weight, t.at_least.get(place, weight))
    return wired


def initial(place: m.Place) -> Fraction:
    return Fraction(place.marking) if isinstance(place, m.DiscretePlace) else place.level


class Liveness:
    """`dead` says why, for each transition that is never enabled. `rising` holds the places that may gain."""

    def __init__(self, net: m.Net, wired: dict[str, Wiring]) -> None:
        self._places = {place.id: place for place in net.places}
        # What each transition waits for: that a place rises (True) or falls (False), or for nothing that can come.
        waits = {name: self._waits(t) for name, t in wired.items()}
        waiting = defaultdict(list)
        for name, changes in waits.items():
            for change in changes:
                waiting[change].append(name)
        live = [name for name, changes in waits.items() if not changes]
        self.rising: set[str] = set()
        for name in live:
            t = wired[name]
            if isinstance(t.node, m.StaticTransition) and not t.node.rate:
                continue
            self.rising.update(t.raises)
            for change in [(place, True) for place in t.raises] + [(place, False) for place in t.lowers]:
                for other in waiting.pop(change, ()):
                    del waits[other][change]
                    if not waits[other]:
                        live.append(other)
        self.dead = {name: next(iter(changes.values())) for name, changes in waits.items() if changes}

    def _waits(self, t: Wiring) -> dict[tuple[str, bool] | None, str]:
        waits: dict[tuple[str, bool] | None, str] = {}
        for name, bound in t.at_least.items():
            place = self._places[name]
            fluid, start = isinstance(place, m.ContinuousPlace), initial(place)
            needs = f"it needs {'fluid' if fluid and not bound else spell(bound)} in '{name}'"
            if isinstance(place, m.ContinuousPlace) and place.capacity is not None and bound > place.capacity:
                return {None: f"{needs}, whose capacity is {spell(place.capacity)}"}
            if name in t.below and (bound > t.below[name] or (bound == t.below[name] and not fluid)):
                return {None: f"{needs}, and less than {spell(t.below[name])} there too"}
            if start < bound or (fluid and not start):
                waits[name, True] = f"{needs}, which starts with {spell(start)} and never gains"
        for name, bound in t.below.items():
            fluid, start = isinstance(self._places[name], m.ContinuousPlace), initial(self._places[name])
            needs = f"it needs {'no fluid' if fluid and not bound else 'less than ' + spell(bound)} in '{name}'"
            if not fluid and not bound:
                return {None: needs}
            if start > bound or (start == bound and not fluid):
                waits[name, False] = f"{needs}, which starts with {spell(start)} and never loses"
        return waits
