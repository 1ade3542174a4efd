"""How a net evolves, as a graph of modes. Every engine takes its steps from here.

Nothing here knows a level or a clock, only the zone that a level is in and whether a clock has run out.
"""

from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from fractions import Fraction
from operator import add
from typing import NamedTuple

from hpngcheck.errors import ChoiceError, EvolutionError, Fault, InputError
from hpngcheck.graphs import reachable
from hpngcheck.net.absorption import Counts, End, Trapped, ends
from hpngcheck.net.conflicts import Instant
from hpngcheck.net.firing import Firing, Moment, Move
from hpngcheck.net.flow import Flow, Flows
from hpngcheck.net.functions import Jump
from hpngcheck.net.model import Net, lacks
from hpngcheck.net.numbering import Marking, Structure, Zones, members
from hpngcheck.rationals import ONE, ZERO

MAX_MOMENTS, MAX_JUMPS = 50_000, 1000
"""In one instant."""


class EndlessFiring(EvolutionError):
    """Transitions go on firing while no time passes. The engine that meets it adds the time with `at`."""

    def at(self, time: str) -> EvolutionError:
        return EvolutionError(f"{self} at time {time}")


@dataclass(frozen=True, eq=False)
class Mode:
    """What stays the same between two events. Equal modes are one object.

    One with `jumps` or an `offer` lasts no time, and no formula sees it: `land` or `pick` goes on with the instant.
    Nothing drifts in it, and its running clocks are those that ran up to the instant and have not started afresh.
    """

    moment: Moment
    zones: Zones
    flow: Flow
    running: int
    """Bit set of the timed transitions whose clocks run."""
    targets: tuple[tuple[int, Fraction], ...]
    """The moving places that have a threshold ahead, each with that threshold."""
    speeds: Mapping[int, Fraction] = field(default_factory=dict)
    """Of the running clocks whose rate depends on the marking."""
    steps: dict[tuple[int, int], list["Outcome"]] = field(default_factory=dict, repr=False)

    @property
    def marking(self) -> Marking:
        return self.moment.marking

    @property
    def jumps(self) -> tuple[Jump, ...]:
        return self.moment.jumps

    @property
    def offer(self) -> tuple[int, ...]:
        return self.moment.offer

    def speed(self, transition: int) -> Fraction | int:
        """What the transition's clock gains in a unit of time."""
        return self.speeds.get(transition, self.running >> transition & 1)


class Outcome(NamedTuple):
    """One way in which an instant can end. `renewed` and `rewound` are as in `Moment`."""

    chance: Fraction
    mode: Mode
    renewed: int
    rewound: int
    fired: tuple[int, ...]
    """One of the firing sequences that lead here."""
    counts: Counts = ()
    """How often each counted group of transitions has fired. None have if it is empty."""
    averaged: bool = False
    """Whether those are means, since a loop fires them. They then serve an expected value, but no comparison."""
    picked: bool = False
    """Whether it is one of a scheduler's options, and its chance means nothing."""

    def then(self, later: "Outcome") -> "Outcome":
        """Two parts of one instant."""
        renewed, counts = self.renewed | later.renewed, tuple(map(add, self.counts, later.counts))
        rewound, fired = (self.rewound | later.rewound) & ~renewed, self.fired + later.fired
        averaged = self.averaged or later.averaged
        return Outcome(self.chance * later.chance, later.mode, renewed, rewound, fired, counts, averaged)

    @staticmethod
    def stay(mode: Mode) -> "Outcome":
        return Outcome(ONE, mode, 0, 0, ())


class Way(NamedTuple):
    """Through the moments of an instant."""

    last: Moment
    end: End
    fired: tuple[int, ...]


_Origins = dict[Moment, tuple[Moment, int | None] | None]


def require_whole(net: Net) -> None:
    if causes := lacks(net):
        raise InputError(Fault(cause, net.file) for cause in causes)


class Rules:
    """`zero_delay` gives the chance, by name, that a general transition draws a delay of zero.

    Outcomes are told apart by the firings of each `counted` group of transitions. A conflict of controlled
    transitions raises `ChoiceError` if it makes a difference; `OfferingRules` take it.
    """

    def __init__(
        self,
        net: Net,
        one_shot: bool = False,
        zero_delay: Mapping[str, Fraction] | None = None,
        counted: Iterable[Iterable[str]] = (),
    ) -> None:
        require_whole(net)
        self.structure = Structure(net)
        self._counted = [frozenset(self.structure.number[name] for name in group) for group in counted]
        self.flows = Flows(self.structure)
        self.firing = Firing(self.structure, self.flows, one_shot, zero_delay or {})
        self._modes: dict[tuple[Moment, Zones, Flow], Mode] = {}
        self._entered: dict[tuple[Moment, Zones], Mode] = {}
        self._interludes: dict[tuple[Moment, Zones, int], Mode] = {}
        self._landings: dict[tuple[Mode, Zones], list[Outcome]] = {}
        self.observer: Callable[[dict[Moment, list[Move]], list[Outcome]], None] | None = None
        """Is shown the moments of each instant, from the first on, and its outcomes."""

    def start(self) -> list[Outcome]:
        """How time 0 ends."""
        structure = self.structure
        marking = tuple(place.marking for place in structure.discrete_places)
        zones = tuple(structure.zone(p, place.level) for p, place in enumerate(structure.continuous_places))
        return self.settle(Moment(marking, self.firing.always_due, self.firing.aged, 0), zones, 0)

    def step(self, mode: Mode, reached: int, expired: int) -> list[Outcome]:
        """How the instant ends in which the places `reached` hit their targets and the clocks `expired` run out."""
        if (reached, expired) not in mode.steps:
            zones = _moved(mode.zones, mode.flow, (place for place, _ in mode.targets if reached >> place & 1))
            moment = mode.moment._replace(due=mode.moment.due | expired)
            mode.steps[reached, expired] = self.settle(moment, zones, mode.running)
        return mode.steps[reached, expired]

    def land(self, mode: Mode, landed: Zones) -> list[Outcome]:
        """How the instant goes on, once the levels that jump in `mode` are in these zones."""
        if (mode, landed) not in self._landings:
            zones = list(mode.zones)
            for jump, zone in zip(mode.jumps, landed, strict=True):
                zones[jump.place] = zone
            self._landings[mode, landed] = self.settle(mode.moment._replace(jumps=()), tuple(zones), mode.running)
        return self._landings[mode, landed]

    def jumped(self, mode: Mode, levels: Sequence[Fraction]) -> tuple[list[Fraction], Zones]:
        """All levels after the jumps, and the zones of those that have jumped."""
        after = list(levels)
        for place, constant, terms in mode.jumps:
            level, capacity = (
                constant + sum(c * levels[p] for p, c in terms),
                self.structure.continuous_places[place].capacity,
            )
            after[place] = max(ZERO, level if capacity is None else min(level, capacity))
        return after, tuple(self.structure.zone(jump.place, after[jump.place]) for jump in mode.jumps)

    def endless_jumps(self, fired: Iterable[int]) -> EndlessFiring:
        return EndlessFiring(f"endless firing of {self._names(fired)} (no end within {MAX_JUMPS} jumps) in zero time")

    def settle(self, moment: Moment, zones: Zones, running: int) -> list[Outcome]:
        """Fire until time must pass. `running` holds the clocks that ran up to this instant."""
        outcomes = [self._outcome(way, zones, running) for way in self._ways(moment, zones, running)]
        if self.observer:
            self.observer(self._moments(moment, zones, running)[0], outcomes)
        return outcomes

    def _outcome(self, way: Way, zones: Zones, running: int) -> Outcome:
        last, (chance, counts, averaged), fired = way
        return Outcome(chance, self._mode(last, zones, running), last.renewed, last.rewound, fired, counts, averaged)

    def _ways(self, moment: Moment, zones: Zones, running: int) -> Iterator[Way]:
        graph, origin = self._moments(moment, zones, running)
        if any(at.offer for at in graph) and (offer := Instant(graph).choice()):
            raise ChoiceError(self._names(offer))
        try:
            found = ends(graph, self._counted)
        except Trapped as trap:
            start = next(moment for moment in graph if moment == trap.state)
            raise EndlessFiring(f"endless firing of {self._names(_firable(graph, start))} in zero time") from None
        return (Way(last, end, _sequence(origin, last)) for last, end in found)

    def _moments(self, moment: Moment, zones: Zones, running: int) -> tuple[dict[Moment, list[Move]], _Origins]:
        """All that can follow within the instant."""
        first = self.firing.interrupt(moment, zones, running)
        graph: dict[Moment, list[Move]] = {}
        origin: _Origins = {first: None}
        queue = [first]
        for current in queue:
            moves = self.firing.moves(current, zones)
            graph[current] = [(p, t, self.firing.interrupt(after, zones, running)) for p, t, after in moves]
            for _, t, after in graph[current]:
                if after not in origin:
                    origin[after] = current, t
                    queue.append(after)
            if len(queue) > MAX_MOMENTS:
                names = self._names(_sequence(origin, current)[-MAX_MOMENTS // 10 :])
                raise EndlessFiring(f"endless firing of {names} (no end within {MAX_MOMENTS} markings) in zero time")
        return graph, origin

    def firings(self, group: Iterable[str], outcome: Outcome) -> Fraction | int:
        """Of one of the counted groups."""
        index = self._counted.index(frozenset(self.structure.number[name] for name in group))
        return outcome.counts[index] if outcome.counts else 0

    def _interlude(self, moment: Moment, zones: Zones, running: int) -> Mode:
        running &= ~moment.renewed & ~moment.rewound
        if (key := (moment := moment._replace(renewed=0, rewound=0), zones, running)) not in self._interludes:
            idle = (ZERO,) * len(self.structure.continuous_transitions)
            flow, speeds = (
                Flow((ZERO,) * len(zones), idle, idle),
                dict.fromkeys(members(running & self.firing.paced), ONE),
            )
            self._interludes[key] = Mode(moment, zones, flow, running, (), speeds)
        return self._interludes[key]

    def _mode(self, moment: Moment, zones: Zones, ran: int) -> Mode:
        if moment.jumps or moment.offer:
            return self._interlude(moment, zones, ran)
        moment = moment._replace(renewed=0, rewound=0)
        if (moment, zones) not in self._entered:
            flow = self.flows(moment.marking, zones)
            inside = _moved(zones, flow, (place for place, zone in enumerate(zones) if zone % 2 == 0))
            targets = []
            for place, (zone, drift) in enumerate(zip(inside, flow.drifts)):
                ahead = zone // 2 + (drift > 0)
                if drift and ahead < len(self.structure.thresholds[place]):
                    targets.append((place, self.structure.thresholds[place][ahead]))
            running = self.firing.enabled(moment, zones)
            mode = Mode(moment, inside, flow, running, tuple(targets), self.firing.speeds(moment.marking, running))
            self._entered[moment, zones] = self._modes.setdefault((moment, inside, flow), mode)
        return self._entered[moment, zones]

    def _names(self, transitions: Iterable[int]) -> str:
        return ", ".join(self.structure.discrete_transitions[t].id for t in sorted(set(transitions)))


def _moved(zones: Zones, flow: Flow, places: Iterable[int]) -> Zones:
    """Move `places` one zone along their drift."""
    moved = list(zones)
    for place in places:
        moved[place] += (flow.drifts[place] > 0) - (flow.drifts[place] < 0)
    return tuple(moved)


def _sequence(origin: _Origins, last: Moment) -> tuple[int, ...]:
    fired = []
    while step := origin[last]:
        last, transition = step
        if transition is not None:
            fired.append(transition)
    return tuple(reversed(fired))


def _firable(graph: Mapping[Moment, list[Move]], start: Moment) -> set[int]:
    """The transitions that can fire from `start` on."""
    moments = reachable([start], lambda moment: (after for _, _, after in graph[moment]))
    return {transition for moment in moments for _, transition, _ in graph[moment] if transition is not None}
