"""Levels on the thresholds of guards: each is read as above, as below or as sliding, so that the drifts bear it out."""

from collections import defaultdict
from collections.abc import Callable, Iterator, Sequence
from fractions import Fraction
from itertools import chain, combinations
from typing import NamedTuple

from hpngcheck.errors import UnsupportedError
from hpngcheck.graphs import components
from hpngcheck.linear import Vector, combination, difference, shifted
from hpngcheck.net.fixed_point import constant
from hpngcheck.net.numbering import Structure, Zones, heads_above
from hpngcheck.rationals import ONE

MAX_READINGS = 20_000

Places = frozenset[int]
NO_PLACES: Places = frozenset()


class Side(NamedTuple):
    """One way to read the state. By default a level is read as one at rest, and a place on a bound throttles."""

    flipped: Places = NO_PLACES
    released: Places = NO_PLACES


Adapted = Callable[[tuple[int, ...], Places, Places], Vector]
"""Is told the enabled transitions, and the places that are empty and that are full."""
Mixture = list[tuple[Fraction, Side]]
"""Sides, each with its part of the time."""


def _product(first: Mixture, second: Mixture) -> Mixture:
    return [(a * b, Side(s.flipped | t.flipped, s.released | t.released)) for a, s in first for b, t in second]


def _subsets(places: Sequence[int]) -> Iterator[Places]:
    """The small ones first."""
    return map(frozenset, chain.from_iterable(combinations(places, size) for size in range(len(places) + 1)))


class Switching:
    """The flow of a circuit in one state: the drifts of `places`, then the rates of `transitions`.

    Places that influence each other in a ring form a group. The groups are settled one by one, upstream first, each
    under the mixture that those before it have left.
    """

    def __init__(
        self,
        structure: Structure,
        places: Sequence[int],
        transitions: Sequence[int],
        allowed: Sequence[int],
        zones: Zones,
        adapted: Adapted,
    ) -> None:
        self._structure, self._zones, self._adapted, self._places = structure, zones, adapted, places
        self._slot = {place: i for i, place in enumerate(places)}
        self._rate_slot = {t: i for i, t in enumerate(transitions, len(places))}
        guards = {t: structure.level_guards[structure.continuous_transitions[t].id] for t in allowed}
        touched = {
            t: [g for g in found if zones[g.place] == g.zone]
            for t, found in guards.items()
            if all(zones[p] == zone or (zones[p] > zone) != inhibitor for p, zone, inhibitor, _ in found)
        }
        lenient = frozenset(g.place for found in touched.values() for g in found if not g.strict)
        # A level that both kinds of guard test is read twice, and the strict reading has the complement for its number.
        self._guards = {
            t: [g._replace(place=~g.place) if g.strict and g.place in lenient else g for g in found]
            for t, found in touched.items()
        }
        self._slot |= {~p: self._slot[p] for p in lenient}
        self._critical = frozenset(g.place for found in self._guards.values() for g in found)
        self._above_at_rest = lenient
        capacities = {p: structure.continuous_places[p].capacity for p in places}
        self._empty = frozenset(p for p in places if zones[p] == 0)
        self._full = frozenset(p for p, c in capacities.items() if c is not None and zones[p] == structure.zone(p, c))
        self._upstream: Mixture = [(ONE, Side())]
        self._tried = 0

    def flow(self) -> Vector:
        for group in self._groups() if self._critical else ():
            self._upstream = _product(self._upstream, self._settled(group))
        return self._side(Side())

    def mixed(self, values: Adapted) -> Vector:
        """After `flow`: other values of the sides, mixed as the drifts are."""
        return self._side(Side(), values)

    def _groups(self) -> Iterator[Places]:
        structure, offset = self._structure, len(self._zones)
        edges: dict[int, list[int]] = defaultdict(list)
        for t, guards in self._guards.items():
            for guard in guards:
                edges[guard.place].append(offset + t)
            for name, _ in getattr(structure.continuous_transitions[t], "terms", ()):
                edges[offset + structure.number[name]].append(offset + t)
        for p in self._places:
            if ~p in self._critical:
                edges[p].append(~p)
                edges[~p].append(p)
            for pipes, throttled in (structure.outflows[p], p in self._empty), (structure.inflows[p], p in self._full):
                for t in filter(self._guards.__contains__, pipes):
                    edges[offset + t].append(p)
                    edges[p] += [offset + t] * throttled
        groups: dict[int, set[int]] = defaultdict(set)
        for node, number in components(edges).items():
            if node in self._critical or node in self._empty or node in self._full:
                groups[number].add(node)
        return (frozenset(groups[number]) for number in sorted(groups))

    def _settled(self, group: Places) -> Mixture:
        """The consistent reading that moves no level from rest without need, and has the fewest sliding ones."""
        levels = group & self._critical
        if (at_rest := self._reading(group, NO_PLACES, NO_PLACES)) is not None:
            return at_rest
        flipped, undecided = self._forced(levels)
        found: dict[tuple[Places, Places], Mixture] = {}
        for moved in _subsets(undecided):
            if not any(fewer < moved for fewer, _ in found):
                for sliding in _subsets(sorted(moved)):
                    if (mixture := self._reading(group, flipped | (moved - sliding), sliding)) is not None:
                        found[moved, sliding] = mixture
        fewest = min((len(sliding) for _, sliding in found), default=0)
        best = [mixture for (_, sliding), mixture in found.items() if len(sliding) == fewest]
        if len({self._mean(mixture)[: len(self._places)] for mixture in best}) != 1:
            raise self._refusal(levels, "switch each other, and leave no one set of drifts")
        return min(best, key=self._mean)

    def _forced(self, levels: Places) -> tuple[Places, list[int]]:
        """The levels that are flipped however the others are read, and those whose reading depends on the others."""
        flipped, undecided = NO_PLACES, sorted(levels)
        while len(undecided) > 1:
            corners = {corner: self._side(Side(flipped | corner)) for corner in _subsets(undecided)}
            resting, turned = set(), set()
            for p in undecided:
                turns = {(p in corner, self._turns(p, flow)) for corner, flow in corners.items()}
                upstream = len({(p in corner, flow[self._slot[p]]) for corner, flow in corners.items()}) == 2
                if (False, True) not in turns and (upstream or (True, True) not in turns):
                    resting.add(p)
                elif all(turning for _, turning in turns):
                    turned.add(p)
            if not resting | turned:
                break
            flipped, undecided = flipped | turned, [p for p in undecided if p not in resting | turned]
        return flipped, undecided

    def _turns(self, place: int, flow: Vector) -> bool:
        """Whether the flow takes the level to the other side than that of a level at rest."""
        above = place in self._above_at_rest
        return heads_above(not above, flow[self._slot[place]]) != above

    def _reading(self, group: Places, flipped: Places, sliding: Places) -> Mixture | None:
        """The mixture of this reading, if its drifts bear it out."""
        mixed = sliding or len(self._upstream) > 1
        bounded = sorted(group & (self._empty | self._full)) if mixed else []
        mixture = self._held(Side(flipped), sorted(sliding), bounded)
        if mixture is None:
            return None
        flow = self._mean(mixture)
        return (
            mixture if all(self._turns(p, flow) == (p in flipped) for p in group & self._critical - sliding) else None
        )

    def _held(self, side: Side, sliding: list[int], bounded: list[int]) -> Mixture | None:
        """The mixture, where a place that one side lifts off its bound and the other pushes back stays on it."""
        mixture = self._sliding(side, sliding)
        if mixture is None:
            return None
        flow = self._mean(mixture)
        place = next((p for p in bounded if flow[self._slot[p]]), None)
        if place is None:
            return mixture
        slot, others = self._slot[place], [p for p in bounded if p != place]
        free = self._held(side._replace(released=side.released | {place}), sliding, others)
        if free is None or (back := self._mean(free)[slot]) * flow[slot] >= 0:
            return free
        if (bound := self._held(side, sliding, others)) is None:
            return None
        lift = self._mean(bound)[slot]
        if lift * back > 0:
            return None
        part = lift / (lift - back)
        return _product([(ONE - part, Side())], bound) + _product([(part, Side())], free)

    def _sliding(self, side: Side, sliding: list[int]) -> Mixture | None:
        """The one mixture of the sides that keeps the sliding levels where they are."""
        if not sliding:
            return [(ONE, side)]
        base = self._side(side)
        effects = [difference(self._side(side._replace(flipped=side.flipped | {p})), base) for p in sliding]
        slots = [self._slot[p] for p in sliding]
        for p, effect, slot in zip(sliding, effects, slots):
            if effect[slot] <= 0 if p in self._above_at_rest else effect[slot] >= 0:
                return None
        pushes, wanted = [tuple(effect[s] for s in slots) for effect in effects], tuple(-base[s] for s in slots)
        if len(slots) > 1 and not constant(wanted, *pushes):
            raise self._refusal(frozenset(sliding), "slide at once, which is not supported with a rateFunction")
        parts = combination(pushes, wanted) if len(slots) > 1 else [wanted[0] / pushes[0][0]]
        if parts is None or not all(0 <= part <= 1 for part in parts):
            return None
        for chosen in _subsets(range(len(sliding))):
            if len(chosen) > 1:
                summed = shifted(base, [ONE] * len(chosen), [effects[i] for i in chosen])
                if self._side(side._replace(flipped=side.flipped | {sliding[i] for i in chosen})) != summed:
                    return None  # many mixtures would do
        mixture = [(ONE, side)]
        for p, part in zip(sliding, parts):
            mixture = _product(mixture, [way for way in ((ONE - part, Side()), (part, Side(frozenset([p])))) if way[0]])
        starved = next((p for p, effect in zip(sliding, effects) if self._starved(p, side, effect)), None)
        return mixture if starved is None else self._unthrottled(starved, side, sliding, mixture)

    def _starved(self, place: int, side: Side, effect: Vector) -> bool:
        """Whether the place slides on a bound, and its guards cut the supply of what it throttles once it is off it."""
        if place in side.released or (place in self._empty) == (place in self._full):
            return False
        supply = (self._structure.inflows if place in self._empty else self._structure.outflows)[place]
        return sum(pipe.weight * effect[self._rate_slot[t]] for t, pipe in supply.items()) < 0

    def _unthrottled(self, place: int, side: Side, sliding: list[int], throttled: Mixture) -> Mixture | None:
        """Below an overflow at its capacity a place is not full, so it takes what comes and the overflow drains it."""
        mixture = self._sliding(side._replace(released=side.released | {place}), sliding)
        if place in self._empty and mixture is not None and self._mean(mixture) != self._mean(throttled):
            why = "start a refill only while it is empty, which the refill ends at once; give them a weight above 0"
            raise self._refusal(frozenset([place]), why)
        return mixture

    def _mean(self, mixture: Mixture) -> Vector:
        return _blend([(part, self._side(side)) for part, side in mixture])

    def _side(self, side: Side, values: Adapted | None = None) -> Vector:
        """The flow on one side of the group in hand, mixed over the sides upstream."""
        self._tried += 0 if values else len(self._upstream)
        if self._tried > MAX_READINGS:
            raise self._refusal(self._critical, "can be read in too many ways")
        flows = []
        for part, (flipped, released) in _product(self._upstream, [(ONE, side)]):
            above = self._above_at_rest ^ flipped
            enabled = tuple(t for t, gs in self._guards.items() if all((g.place in above) != g.inhibitor for g in gs))
            flows.append((part, (values or self._adapted)(enabled, self._empty - released, self._full - released)))
        return _blend(flows)

    def _refusal(self, levels: Places, why: str) -> UnsupportedError:
        names = ", ".join(self._structure.continuous_places[p].id for p in sorted({max(p, ~p) for p in levels}))
        return UnsupportedError(f"the guards on the level{'s' * (',' in names)} of {names} {why}")


def _blend(flows: Sequence[tuple[Fraction, Vector]]) -> Vector:
    """As differences from the first, so that an entry in which all agree stays as it is."""
    (_, first), *others = flows
    return shifted(first, [part for part, _ in others], [difference(f, first) for _, f in others]) if others else first
