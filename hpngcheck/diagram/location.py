"""Locations: a mode, with levels and clocks that are affine in the delays fired so far and in the time."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace
from fractions import Fraction
from functools import cached_property, reduce
from math import prod
from operator import add
from typing import NamedTuple

from hpngcheck.diagram.cell import Cell, by_greatest
from hpngcheck.geometry.affine import NOTHING, Affine
from hpngcheck.geometry.polytope import Polytope
from hpngcheck.laws.polynomials import survival
from hpngcheck.net.absorption import Counts
from hpngcheck.net.model import GeneralTransition
from hpngcheck.net.numbering import Zones, members
from hpngcheck.net.rules import Mode, Outcome, Rules
from hpngcheck.rationals import ZERO


class Timing:
    """The rules, with the least and the greatest delay of every general transition, and the chance of every age."""

    def __init__(self, rules: Rules) -> None:
        self.rules = rules
        self.shortest: dict[int, Fraction] = {}
        self.longest: dict[int, Fraction] = {}
        self.survivals: dict[int, Fraction] = {}
        """Of the ages."""
        for t, node in enumerate(rules.structure.discrete_transitions):
            if isinstance(node, GeneralTransition):
                low, high = node.law.support
                self.shortest[t] = max(low or ZERO, ZERO)
                if t in rules.structure.ages:
                    self.survivals[t] = survival(node.law, node.age)
                if high is not None:
                    self.longest[t] = high


class Event(NamedTuple):
    """Bit sets of the places that reach a threshold and of the clocks that run out, all at one time."""

    reached: int = 0
    expired: int = 0


class Edge(NamedTuple):
    """A step to another location."""

    location: "Location"
    reached: int
    fired: tuple[int, ...]
    choices: tuple[Fraction, ...] = ()
    """Wherever its step has several outcomes: the number between 0 and 1 with which a run draws this one."""
    counts: Counts = ()
    averaged: bool = False
    """As in its outcome."""

    def then(self, later: "Edge") -> "Edge":
        """Two parts of one instant."""
        fired, choices = self.fired + later.fired, self.choices + later.choices
        counts = tuple(map(add, self.counts, later.counts))
        return Edge(later.location, self.reached, fired, choices, counts, self.averaged or later.averaged)


def _with_choices(outcomes: Sequence[Outcome]) -> Iterator[tuple[Outcome, tuple[Fraction, ...]]]:
    left = Fraction(1)
    for outcome in outcomes:
        yield outcome, (left - outcome.chance / 2,) if len(outcomes) > 1 else ()
        left -= outcome.chance


@dataclass(frozen=True, eq=False)
class Location:
    """Variable i is the delay after which `draws[i]` fired. A location holds no domain: many passages may share it."""

    timing: Timing
    mode: Mode
    chance: Fraction
    draws: tuple[int, ...]
    levels: tuple[Affine, ...]
    """A level is this form plus its drift times the time."""
    clocks: Mapping[int, Affine]
    """A clock is this form, plus its speed times the time. Those that stand at zero are left out."""
    outlasted: Mapping[int, tuple[Affine, ...]]
    """Earlier readings of a clock that was started again with the same delay."""
    abandoned: tuple[tuple[int, Affine], ...]
    """Draws that were thrown away, each with the clock that it had outlasted."""
    history: tuple[tuple[int, bool], ...] = ()
    """The draws that are over, in order, each with whether it fired."""
    _edges: dict[Affine | int | tuple[Affine, Zones], list[Edge]] = field(default_factory=dict, repr=False)

    @staticmethod
    def initial(timing: Timing) -> list[Edge]:
        levels = tuple(Affine.constant(place.level) for place in timing.rules.structure.continuous_places)
        edges, ages = [], {t: Affine.constant(age) for t, age in timing.rules.structure.ages.items()}
        for outcome, choice in _with_choices(timing.rules.start()):
            lost = tuple((t, age) for t, age in ages.items() if outcome.renewed >> t & 1)
            clocks = dict.fromkeys(members(outcome.mode.running), NOTHING)
            clocks |= {t: age for t, age in ages.items() if not outcome.renewed >> t & 1}
            # Every cell has a factor for the survival of an age, which is given.
            chance = outcome.chance / prod(timing.survivals[t] for t in ages)
            location = Location(
                timing, outcome.mode, chance, (), levels, clocks, {}, lost, tuple((t, False) for t, _ in lost)
            )
            edges.append(Edge(location, 0, outcome.fired, choice, outcome.counts, outcome.averaged))
        return edges

    def level(self, place: int, time: Affine) -> Affine:
        return self.levels[place].plus(time, self.mode.flow.drifts[place])

    def clock(self, transition: int, time: Affine) -> Affine:
        return self.clocks[transition].plus(time, self.mode.speed(transition))

    @cached_property
    def events(self) -> dict[Affine, Event]:
        """The events ahead, by their time. A general transition counts with its longest delay, which none outlasts."""
        events, rules = dict[Affine, Event](), self.timing.rules
        for place, threshold in self.mode.targets:
            time = self.levels[place].shifted(-threshold).times(-1 / self.mode.flow.drifts[place])
            events[time] = Event(events.get(time, Event()).reached | 1 << place)
        for t in members(self.mode.running):
            fixed = rules.firing.deterministic >> t & 1
            if (
                delay := rules.structure.delay(t, self.mode.marking) if fixed else self.timing.longest.get(t)
            ) is not None:
                time = Affine.constant(delay).minus(self.clocks[t])
                reached, expired = events.get(time, Event())
                events[time] = Event(reached, expired | 1 << t)
        return events

    def after_event(self, time: Affine) -> list[Edge]:
        """Where the event at this time leads."""
        if time not in self._edges:
            reached, expired = self.events[time]
            impossible = expired & self.timing.rules.firing.general
            outcomes = [] if impossible else self.timing.rules.step(self.mode, reached, expired)
            self._edges[time] = self._steps(outcomes, time, reached)
        return self._edges[time]

    def firing_time(self, transition: int) -> Affine:
        """When a general transition fires whose delay is the next variable."""
        time = Affine.variable(len(self.draws)).minus(self.clocks[transition])
        return time.times(1 / self.mode.speeds[transition]) if transition in self.mode.speeds else time

    def after_firing(self, transition: int) -> list[Edge]:
        if transition not in self._edges:
            time, outcomes = self.firing_time(transition), self.timing.rules.step(self.mode, 0, 1 << transition)
            self._edges[transition] = self._steps(outcomes, time, 0, transition)
        return self._edges[transition]

    @cached_property
    def jumped(self) -> list[Affine]:
        """The levels that the mode's jumps lead to, before they are clipped."""
        return [
            reduce(lambda form, term: form.plus(self.levels[term[0]], term[1]), terms, Affine.constant(constant))
            for _, constant, terms in self.mode.jumps
        ]

    def after_jumps(self, time: Affine, zones: Zones) -> list[Edge]:
        """How the instant goes on, where those levels land in these zones."""
        if (time, zones) not in self._edges:
            rules, levels = self.timing.rules, list(self.levels)
            for (place, _, _), zone, level in zip(self.mode.jumps, zones, self.jumped):
                levels[place] = level if zone % 2 else Affine.constant(rules.structure.thresholds[place][zone // 2])
            self._edges[time, zones] = replace(self, levels=tuple(levels))._steps(rules.land(self.mode, zones), time, 0)
        return self._edges[time, zones]

    def after_pick(self, time: Affine, outcomes: list[Outcome]) -> list[Edge]:
        """How the instant goes on from the mode's offer."""
        return self._steps(outcomes, time, 0)

    def _steps(self, outcomes: list[Outcome], time: Affine, reached: int, drawn: int | None = None) -> list[Edge]:
        ways = _with_choices(outcomes)
        return [Edge(self._next(o, time, drawn), reached, o.fired, u, o.counts, o.averaged) for o, u in ways]

    def _next(self, outcome: Outcome, time: Affine, drawn: int | None = None) -> "Location":
        mode, general = outcome.mode, self.timing.rules.firing.general
        levels = tuple(
            level if old == new else level.plus(time, old - new)
            for level, old, new in zip(self.levels, self.mode.flow.drifts, mode.flow.drifts)
        )
        clocks, outlasted, abandoned = dict(self.clocks), dict(self.outlasted), list(self.abandoned)
        history = self.history if drawn is None else (*self.history, (drawn, True))
        restarted = outcome.renewed | outcome.rewound
        for t in members(restarted):
            if t in clocks and general >> t & 1 and t != drawn:
                if outcome.rewound >> t & 1:
                    outlasted[t] = tuple(dict.fromkeys((*outlasted.get(t, ()), self.clock(t, time))))
                else:
                    abandoned.append((t, self.clock(t, time)))
                    history += ((t, False),)
            if outcome.renewed >> t & 1:
                outlasted.pop(t, None)
            clocks.pop(t, None)
        ran = self.mode.running & ~restarted
        for t in members(ran ^ mode.running | sum(1 << t for t in mode.speeds)):
            clocks[t] = clocks.get(t, NOTHING).plus(time, (ran >> t & 1 and self.mode.speed(t)) - mode.speed(t))
        draws = self.draws if drawn is None else (*self.draws, drawn)
        chance = self.chance if outcome.chance == 1 else self.chance * outcome.chance
        return Location(self.timing, mode, chance, draws, levels, clocks, outlasted, tuple(abandoned), history)

    def pending(self, time: Affine) -> list[tuple[int, tuple[Affine, ...]]]:
        """Each draw that has not fired by `time`, with the forms that it exceeds."""
        general = self.timing.rules.firing.general
        current: dict[int, tuple[Affine, ...]] = {t: (self.clock(t, time),) for t in self.clocks if general >> t & 1}
        for t, forms in self.outlasted.items():
            current[t] = (*forms, *current.get(t, ()))
        return [*((t, (form,)) for t, form in self.abandoned), *sorted(current.items())]

    def cells(self, domain: Polytope, time: Affine) -> list[Cell]:
        """The evolutions that are in this location at `time`, for the delays in `domain`."""
        return [Cell(part, self.chance, self.draws, left) for part, left in by_greatest(domain, self.pending(time))]
