"""Follows the terms of quantities along an evolution, as polynomials in its delays."""

from collections.abc import Hashable
from fractions import Fraction
from functools import partial
from math import inf
from typing import NamedTuple

from hpngcheck.checking.invariants import Invariants
from hpngcheck.checking.monitor import Monitor, Waiting
from hpngcheck.checking.probe import Probe, course
from hpngcheck.diagram.location import Edge
from hpngcheck.errors import UnsupportedError
from hpngcheck.geometry.affine import NOTHING, UNIT, Affine
from hpngcheck.geometry.quadratic import Quadratic, constant
from hpngcheck.logic.quantities import Count, Duration, First, Greatest, Integral, Quantity, Term, Throughput
from hpngcheck.logic.windows import Meter, Schedule
from hpngcheck.net.absorption import COUNTED_IN_LOOP
from hpngcheck.rationals import ZERO
from hpngcheck.structure.future_bounds import Range


class Curved(Exception):
    """A comparison changes its truth on a curved surface, so no polytope decides it."""


class Reading(NamedTuple):
    """Of one meter, at the latest instant."""

    total: Quadratic | None
    """None for a greatest value, while the sum has only risen."""
    base: Affine = NOTHING
    slope: Fraction = ZERO
    """From there on, the meter's rate or its sum of places is the base plus the slope times the time."""
    closed: bool = False


class Memory(NamedTuple):
    formula: Hashable
    """That of the formula's monitor, or True once the formula holds."""
    mark: int
    since: Affine
    readings: tuple[Reading, ...]


Span = tuple[Quadratic | None, Quadratic | None]
"""The least and the greatest that a value can become. None is no bound."""


class MeteredMonitor:
    """Gives the monitor of a formula the signs of its comparisons. A run that satisfies it ends with its value."""

    def __init__(self, schedule: Schedule, monitor: Monitor) -> None:
        self._schedule, self._monitor = schedule, monitor
        self._marks = [Affine.constant(mark) for mark in schedule.marks]
        self._index = {meter.term: i for i, meter in enumerate(schedule.meters)}
        self._compared = {term for each in schedule.comparisons for term, _ in each.quantity.terms}
        readings = tuple(Reading(_initial(meter.term)) for meter in schedule.meters)
        self.start: Hashable = Memory(monitor.start, 0, NOTHING, readings)

    def passed(self, memory: Memory, edge: Edge, time: Affine) -> Memory:
        """With the firings of a step."""
        if not any(edge.counts):
            return memory
        slot, readings = self._slots(memory, time)[0], list(memory.readings)
        for i, (term, opens, closes) in enumerate(self._schedule.meters):
            if isinstance(term, Count) and (opens < slot <= closes or slot == opens and time == NOTHING):
                count = edge.counts[self._schedule.counted.index(term.transitions)]
                if count and edge.averaged and term in self._compared:
                    raise UnsupportedError(COUNTED_IN_LOOP)
                readings[i] = readings[i]._replace(total=constant(count).plus(readings[i].total or Quadratic()))
        return memory._replace(readings=tuple(readings))

    def _slots(self, memory: Memory, time: Affine) -> tuple[int, int]:
        """Of an instant, and of the stretch after it."""
        on_mark = time == self._marks[memory.mark]
        return 2 * memory.mark - (not on_mark), 2 * (memory.mark + on_mark) - 1

    def observe(self, memory: Memory, probe: Probe) -> bool | Quadratic | Waiting:
        now, after = self._slots(memory, probe.time)
        readings = tuple(
            reading if reading.closed or now < meter.opens else _read(meter, reading, memory.since, now, probe)
            for meter, reading in zip(self._schedule.meters, memory.readings)
        )
        probe.compare = partial(self._sign, readings, probe)
        seen = True if memory.formula is True else self._monitor.observe(memory.formula, probe)
        quantity = self._schedule.quantity
        if seen is False or seen is True and quantity is None:
            return seen is True
        if seen is True and quantity and all(readings[self._index[term]].closed for term, _ in quantity.terms):
            return self._value(quantity, readings)
        mark, formula = (after + 1) // 2, seen.memory if isinstance(seen, Waiting) else True
        return Waiting(Memory(formula, mark, probe.time, readings), self._marks[mark])

    def _value(self, quantity: Quantity, readings: tuple[Reading, ...]) -> Quadratic:
        value = constant(quantity.constant)
        for term, coefficient in quantity.terms:
            total = readings[self._index[term]].total
            assert total is not None
            value = value.plus(total, coefficient)
        return value

    def _sign(self, readings: tuple[Reading, ...], probe: Probe, quantity: Quantity) -> int:
        if not (value := self._value(quantity, readings)).products:
            return probe.sign(value.linear)
        least, most = value.enclosure(probe.entry.domain)
        if least < 0 < most:
            raise Curved
        return 1 if most > 0 else -1

    def foresee(self, memory: Memory, invariants: Invariants) -> bool | Quadratic | None:
        verdict = self._verdict(memory, invariants)
        if not verdict or (quantity := self._schedule.quantity) is None:
            return verdict
        least, most = self._span(quantity, memory, invariants)
        return least if least == most else None

    def _verdict(self, memory: Memory, invariants: Invariants) -> bool | None:
        invariants.reach = partial(self._range, memory, invariants)
        foreseen = memory.formula is True or self._monitor.foresee(memory.formula, invariants)
        return None if foreseen is None else bool(foreseen)

    def stake(self, memory: Memory, invariants: Invariants, quantity: Quantity) -> Range:
        """The least and the greatest that the evolutions can be worth."""
        least, most = self._range(memory, invariants, quantity)
        return (least, most) if self._verdict(memory, invariants) else (min(least, ZERO), max(most, ZERO))

    def _range(self, memory: Memory, invariants: Invariants, quantity: Quantity) -> Range:
        (least, most), domain = self._span(quantity, memory, invariants), invariants.entry.domain
        return -inf if least is None else least.enclosure(domain)[0], inf if most is None else most.enclosure(domain)[1]

    def _span(self, quantity: Quantity, memory: Memory, invariants: Invariants) -> Span:
        ends: list[Quadratic | None] = [constant(quantity.constant)] * 2
        for term, coefficient in quantity.terms:
            meter, reading = self._schedule.meters[i := self._index[term]], memory.readings[i]
            begun, closes = meter.opens < 2 * memory.mark, self._marks[meter.closes // 2]
            ahead = invariants.time if begun else self._marks[meter.opens // 2], closes
            parts = _prospect(term, _moved(term, reading, memory.since, invariants.time), begun, ahead, invariants)
            ends = [
                None if end is None or part is None else end.plus(part, coefficient)
                for end, part in zip(ends, parts if coefficient > 0 else parts[::-1])
            ]
        return ends[0], ends[1]


def _initial(term: Term) -> Quadratic | None:
    return None if isinstance(term, Greatest) else constant(term.start if isinstance(term, First) else 0)


def _moved(term: Term, reading: Reading, since: Affine, time: Affine) -> Reading:
    """With what its rate has added between two instants."""
    total, base, slope, closed = reading
    if closed or total is None or isinstance(term, Greatest) or not (base.row or slope):
        return reading
    mean = base.plus(since.plus(time), slope / 2)
    return reading._replace(total=total.plus(Quadratic.product(time.minus(since), mean)))


def _read(meter: Meter, reading: Reading, since: Affine, slot: int, probe: Probe) -> Reading:
    """Take in an instant within the meter's window, and the stretch after it."""
    term, location, last = meter.term, probe.entry.location, slot == meter.closes
    if isinstance(term, Greatest):
        return _greatest(term, reading, last, probe)
    total = _moved(term, reading, since, probe.time).total
    if last or isinstance(term, First) and (probe.holds(term.condition, False) or probe.holds(term.condition, True)):
        return Reading(total, closed=True)
    if isinstance(term, Integral):
        return Reading(total, *course(location, term.places))
    if isinstance(term, First | Duration | Count):
        counts = isinstance(term, First) or isinstance(term, Duration) and probe.holds(term.condition, True)
        return Reading(total, UNIT if counts else NOTHING)
    number, flow = location.timing.rules.structure.number, location.mode.flow
    rates = flow.rates if isinstance(term, Throughput) else flow.shortfalls
    return Reading(total, Affine.constant(sum((rates[number[name]] for name in term.transitions), ZERO)))


def _greatest(term: Greatest, reading: Reading, last: bool, probe: Probe) -> Reading:
    """Only the end of a rise and the start of any other stretch can be the greatest, so no other splits a domain."""
    base, slope = course(probe.entry.location, term.places)
    candidates = [] if reading.total is None else [reading.total.linear]
    now, rises = base.plus(probe.time, slope), slope > 0 and not last
    if reading.slope > 0 and not (rises and (reading.base.plus(probe.time, reading.slope)) == now):
        candidates.append(reading.base.plus(probe.time, reading.slope))
    candidates += [] if rises else [now]
    best = None
    for form in candidates:
        best = form if best is None or probe.sign(form.minus(best)) > 0 else best
    return Reading(None if best is None else Quadratic(best), base, slope, last)


def _prospect(term: Term, reading: Reading, begun: bool, ahead: tuple[Affine, Affine], invariants: Invariants) -> Span:
    """What a meter can come to, if the part of its window between the times `ahead` is still to be read."""
    total = reading.total
    if reading.closed:
        return total, total
    if isinstance(term, Greatest):
        least, most = invariants.sum(term.places, ahead)
        if begun and reading.slope > 0:
            most = max(most, invariants.entry.domain.extent(reading.base.plus(invariants.time, reading.slope))[1])
        if total is None:
            return _bound(least), _bound(most)
        low, high = total.enclosure(invariants.entry.domain)
        return (total, total) if most <= low else (total, _bound(max(most, high)))
    assert total is not None
    if isinstance(term, Count):
        firings = _bound(invariants.most_firings(term.transitions, ahead))
        return total, firings and total.plus(firings)
    if isinstance(term, Integral):
        rates = invariants.sum(term.places, ahead)
    elif isinstance(term, First | Duration):
        truth = invariants.certain(term.condition, ahead)
        rates = (ZERO, Fraction(1)) if truth is None else (Fraction(truth == isinstance(term, Duration)),) * 2
    else:
        rates = ZERO, invariants.most_flow(term.transitions, ahead, lacking=not isinstance(term, Throughput))
    left = Quadratic(ahead[1].minus(ahead[0]))
    least, most = rates
    return (
        None if isinstance(least, float) else total.plus(left, least),
        None if isinstance(most, float) else total.plus(left, most),
    )


def _bound(value: Fraction | float) -> Quadratic | None:
    return None if isinstance(value, float) else constant(value)
