"""One evolution of a net, from event to event, for given delays and given winners of conflicts."""

from fractions import Fraction
from typing import NamedTuple

from tests.naive.headings import heading_up, settled_drifts
from tests.naive.plain import Declined, evaluate, kind, sign

MOST_EVENTS = 120
RANKS = {"ImmediateTransition": 2, "DeterministicTransition": 1, "GeneralTransition": 0}


class Stretch(NamedTuple):
    """The markings and levels from `start` until the next stretch, and their slopes."""

    start: Fraction
    values: dict
    drifts: dict


class Evolution:
    """`chance.delay(transition)` gives each delay, and `chance.pick(weights)` the index of each winner."""

    def __init__(self, net, chance, one_shot=False, known_drifts=None):
        self.net, self.chance, self.one_shot = net, chance, one_shot
        self.known_drifts = {} if known_drifts is None else known_drifts
        self.time = Fraction(0)
        self.marking = dict(net.marking)
        self.levels = {name: tank.level for name, tank in net.tanks.items()}
        self.timed = {name for name, event in net.events.items() if kind(event) != "ImmediateTransition"}
        self.clocks = {name: getattr(net.events[name], "age", 0) for name in self.timed}
        self.unused = {name for name, clock in self.clocks.items() if clock}
        """An age stays until the clock has run."""
        self.delays, self.spent = {}, set()

    def until(self, horizon):
        stretches = []
        for _ in range(MOST_EVENTS):
            enabled = [name for name in self.net.events if self._enabled(name)]
            self._interrupt(self.timed - set(enabled))
            if due := [name for name in enabled if name not in self.timed or self._left(name) == 0]:
                self._fire(self._winner(due))
                continue
            drifts = self._drifts()
            stretches.append(Stretch(self.time, self.marking | self.levels, drifts))
            waits = [self._left(name) for name in enabled] + self.net.until_steps(self.time)
            waits += [
                (mark - level) / drifts[tank]
                for tank, level in self.levels.items()
                for mark in self.net.marks[tank]
                if sign(mark - level) * drifts[tank] > 0
            ]
            if not waits or sign(self.time + min(waits) - horizon) > 0:
                return stretches
            self._wait(min(waits), enabled, drifts)
        raise Declined("too many events")

    def _wait(self, span, enabled, drifts):
        self.time += span
        self.levels = {tank: level + span * drifts[tank] for tank, level in self.levels.items()}
        self.unused -= set(enabled)
        for name in enabled:
            self.clocks[name] += span

    def _drifts(self):
        sides = [sign(level - mark) for tank, level in self.levels.items() for mark in self.net.marks[tank]]
        rates = self.net.rates(self.marking, self.time)
        key = (*(self.net.tokens_allow(flow, self.marking) for flow in self.net.flows), *sides, *rates.values())
        if key not in self.known_drifts:
            try:
                self.known_drifts[key] = settled_drifts(self.net, self.marking, rates, self.levels)
            except Declined as reason:
                self.known_drifts[key] = reason
        if isinstance(self.known_drifts[key], Declined):
            raise self.known_drifts[key]
        return self.known_drifts[key]

    def _left(self, name):
        event = self.net.events[name]
        if name not in self.delays:
            fixed = kind(event) == "DeterministicTransition"
            self.delays[name] = event.delay if fixed else self.chance.delay(event, self.clocks[name])
        left = self.delays[name] - self.clocks[name]
        return sign(left) and left

    def _has_tokens(self, name):
        condition = self.net.events[name].enabling
        return (
            all(self.marking[arc.source] >= arc.weight for arc in self.net.inputs[name])
            and self.net.tokens_allow(name, self.marking)
            and (condition is None or evaluate(condition, self.marking))
        )

    def _enabled(self, name):
        if name in self.spent or not self._has_tokens(name):
            return False
        started = name in self.delays or kind(self.net.events[name]) == "DeterministicTransition"
        run_out = started and self._left(name) == 0
        return all(self._holds(guard, run_out) for guard in self.net.guards[name] if guard.source in self.levels)

    def _holds(self, guard, run_out):
        level = self.levels[guard.source]
        if side := sign(level - guard.weight):
            return (side > 0) != guard.inhibitor
        return run_out or heading_up(level, self._drifts()[guard.source], guard.strict) != guard.inhibitor

    def _interrupt(self, disabled):
        for name in set(disabled) - self.unused:
            policy = "repeatdifferent" if self.net.restart else getattr(self.net.events[name], "policy", "resume")
            if policy != "resume":
                self.clocks[name] = 0
            if policy == "repeatdifferent":
                self.delays.pop(name, None)

    def _winner(self, due):
        def rank(event):
            return RANKS[kind(event)], event.priority

        events = [self.net.events[name] for name in due]
        rivals = [event for event in events if rank(event) == max(map(rank, events))]
        if len(rivals) == 1:
            return rivals[0]
        weights = [evaluate(event.weight_function or event.weight, self.marking) for event in rivals]
        return rivals[self.chance.pick(weights)]

    def _fire(self, event):
        for arc in self.net.inputs[event.id]:
            self.marking[arc.source] -= arc.weight
        if self.net.restart:
            self._interrupt([name for name in self.timed if not self._has_tokens(name)])
        for arc in self.net.outputs[event.id]:
            self.marking[arc.target] += arc.weight
        for tank, value in [(tank, evaluate(value, self.marking | self.levels)) for tank, value in event.jumps]:
            capacity = self.net.tanks[tank].capacity
            self.levels[tank] = max(Fraction(0), value if capacity is None else min(value, capacity))
        self.marking |= {place: evaluate(value, self.marking) for place, value in event.updates}
        for name in {event.id, *event.resets} & self.timed:
            self.clocks[name] = 0
            self.delays.pop(name, None)
            self.unused.discard(name)
        if self.one_shot and kind(event) == "GeneralTransition":
            self.spent.add(event.id)
