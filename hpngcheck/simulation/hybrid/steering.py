"""Rules that settle a scheduler's offers, for the simulators.

An offer pauses its instant with a jump of a hidden level, which every simulator can follow. A strategy keeps the times
of firings in further hidden levels, and its tests are jumps too.
"""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field, replace
from fractions import Fraction
from typing import NamedTuple

from hpngcheck.errors import InputError, nearest
from hpngcheck.net.firing import Moment
from hpngcheck.net.functions import Jump
from hpngcheck.net.model import (
    ContinuousArc,
    ContinuousPlace,
    DiscreteTransition,
    GeneralTransition,
    Net,
    StaticTransition,
)
from hpngcheck.net.numbering import Zones
from hpngcheck.net.offers import OfferingRules, under_control
from hpngcheck.net.rules import Mode, Outcome, Way
from hpngcheck.rationals import ONE, ZERO
from hpngcheck.strategy import Decision, Offer, Rule, Strategy, Test, occasions, parts


def _with_levels(net: Net, watches: int) -> Net:
    """After its own continuous places: one for tests, and if there are `watches`, the time and those."""
    stem = " " * max(map(len, net.nodes), default=0)  # longer than any name
    times = [ContinuousPlace(f"{stem}time {i}") for i in range(watches + 1 if watches else 0)]
    return replace(
        net,
        places=(*net.places, ContinuousPlace(f"{stem}test", ZERO, ONE), *times),
        transitions=(*net.transitions, *(StaticTransition(f"{stem}passes", ONE) for _ in times[:1])),
        arcs=(*net.arcs, *(ContinuousArc(f"{stem}passes", clock.id) for clock in times[:1])),
    )


class _Pausing(OfferingRules):
    def __init__(
        self,
        net: Net,
        one_shot: bool,
        zero_delay: Mapping[str, Fraction] | None,
        counted: Iterable[Iterable[str]],
        every_order: bool = False,
        watches: int = 0,
    ) -> None:
        super().__init__(_with_levels(net, watches), one_shot, zero_delay, counted, every_order)
        self.structure.jumps = True
        self._test = sum(isinstance(place, ContinuousPlace) for place in net.places)
        self._pause = Jump(self._test, ZERO, ())

    def _resumed(self, mode: Mode) -> Mode:
        return self._interlude(mode.moment._replace(jumps=()), mode.zones, mode.running)


class Trying(_Pausing):
    """An offer has the outcomes of all its options. Their chances are positive, and mean nothing."""

    def _outcome(self, way: Way, zones: Zones, running: int) -> Outcome:
        last = way.last._replace(jumps=(self._pause,)) if way.last.offer else way.last
        return super()._outcome(way._replace(last=last), zones, running)

    def land(self, mode: Mode, landed: Zones) -> list[Outcome]:
        if mode.offer:
            options, first = self.options(offering := self._resumed(mode)), mode.moment._replace(offer=())
            # A pause after the pick keeps it apart from the chances that follow.
            stops = [self._interlude(first._replace(memory=(offering, t)), mode.zones, mode.running) for t in options]
            return [Outcome(Fraction(1, len(stops)), stop, 0, 0, (), picked=True) for stop in stops]
        if isinstance(mode.moment.memory, tuple):
            return self.pick(*mode.moment.memory)
        return super().land(mode, landed)


@dataclass(eq=False)
class _History:
    """A sequence of firings with which some decisions begin."""

    draws: int = 0
    """The general firings in it."""
    next: dict[int | tuple[int, ...], "_History"] = field(default_factory=dict)
    rules: dict[tuple[int, ...], "int | _Comparison"] = field(default_factory=dict)


@dataclass(eq=False)
class _Comparison:
    jump: Jump
    below: "int | _Comparison"
    above: "int | _Comparison"


class _Memory(NamedTuple):
    history: _History | None
    """None once no decision can follow."""
    asked: int | _Comparison | None = None


class Following(_Pausing):
    """The net must be under the strategy's control. The offers that it meets are added to `met`."""

    def __init__(
        self,
        strategy: Strategy,
        net: Net,
        one_shot: bool,
        zero_delay: Mapping[str, Fraction] | None,
        counted: Iterable[Iterable[str]],
        met: dict[Offer, None],
    ) -> None:
        self._met = met
        self._general = {t.id for t in net.transitions if isinstance(t, GeneralTransition)}
        tested = (d.after for d in strategy.decisions if isinstance(d.rule, Test))
        self._watches = max((len(occasions(after, self._general)) for after in tested), default=0)
        self._hears_offers = strategy.knowledge == "events" and bool(strategy.decisions)
        super().__init__(net, one_shot, zero_delay, counted, self._hears_offers, self._watches)
        self._start = _History()
        for decision in strategy.decisions:
            self._learn(decision)
        self._preferred = {self._numbers(offer): self.structure.number[pick] for offer, pick in strategy.preferences}
        self._memory = _Memory(self._start)
        """Of the step that is being worked out."""

    def _numbers(self, offer: Iterable[str]) -> tuple[int, ...]:
        return tuple(sorted(self.structure.number[name] for name in offer))

    def _learn(self, decision: Decision) -> None:
        history, number = self._start, self.structure.number
        for item in decision.after:
            key = number[item] if isinstance(item, str) else self._numbers(item)
            history = history.next.setdefault(key, _History(history.draws + (item in self._general)))
        watch = {occasion: self._test + 2 + i for i, occasion in enumerate(occasions(decision.after, self._general))}

        def compiled(rule: Rule) -> int | _Comparison:
            if isinstance(rule, str):
                return number[rule]
            terms = tuple((watch[occasion], weight) for occasion, weight in rule.terms)
            return _Comparison(Jump(self._test, -rule.bound, terms), compiled(rule.below), compiled(rule.above))

        history.rules[self._numbers(decision.offer)] = compiled(decision.rule)

    def settle(self, moment: Moment, zones: Zones, running: int) -> list[Outcome]:
        self._memory = moment.memory if isinstance(moment.memory, _Memory) else _Memory(self._start)
        return super().settle(moment._replace(memory=None), zones, running)

    def _outcome(self, way: Way, zones: Zones, running: int) -> Outcome:
        before = history = self._memory.history
        for t in self.seen(way.fired):
            history = history and history.next.get(t)
        last = way.last._replace(memory=_Memory(history))
        if before and history and before.draws < history.draws <= self._watches:
            note = Jump(self._test + 1 + history.draws, ZERO, ((self._test + 1, ONE),))
            last = last._replace(jumps=(*last.jumps, note))
        elif offer := last.offer:
            self._met[tuple(self.structure.discrete_transitions[t].id for t in offer)] = None
            usual = self._preferred.get(offer, offer[0])
            last = self._asking(last, history, history.rules.get(offer, usual) if history else usual)
        return super()._outcome(way._replace(last=last), zones, running)

    def _asking(self, moment: Moment, history: _History | None, rule: int | _Comparison) -> Moment:
        jump = rule.jump if isinstance(rule, _Comparison) else self._pause
        return moment._replace(jumps=(jump,), memory=_Memory(history, rule))

    def land(self, mode: Mode, landed: Zones) -> list[Outcome]:
        assert isinstance(mode.moment.memory, _Memory)
        history, asked = mode.moment.memory
        if asked is None:
            return super().land(mode, landed)
        if isinstance(asked, _Comparison):
            moment = self._asking(mode.moment, history, asked.above if landed[0] else asked.below)
            return [Outcome.stay(self._interlude(moment, mode.zones, mode.running))]
        self._memory = _Memory(history and history.next.get(mode.offer) if self._hears_offers else history)
        return self.pick(self._resumed(mode), asked)


def steered(net: Net, strategy: Strategy) -> Net:
    """The net under the strategy's control. It must have all that the strategy names."""
    net = under_control(net, strategy.control)
    firing = [t.id for t in net.transitions if isinstance(t, DiscreteTransition)]
    general = {t.id for t in net.transitions if isinstance(t, GeneralTransition)}
    offers = [offer for offer, _ in strategy.preferences] + [decision.offer for decision in strategy.decisions]
    heard = (item for decision in strategy.decisions for item in decision.after)
    named = {name for item in (*offers, *heard) for name in ((item,) if isinstance(item, str) else item)}
    for name in sorted(named.difference(firing)):
        raise InputError(f"no transition that fires is named '{name}'{nearest(name, firing)}")
    tests = (part for decision in strategy.decisions for part in parts(decision.rule) if isinstance(part, Test))
    for name in sorted({occasion.transition for test in tests for occasion, _ in test.terms} - general):
        raise InputError(f"a test reads the time of '{name}', which is no general transition")
    return net
