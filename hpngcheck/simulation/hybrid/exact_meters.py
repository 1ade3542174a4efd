"""Reads atoms and the terms of quantities along one evolution, in exact rationals."""

from collections.abc import Iterator
from fractions import Fraction

from hpngcheck.errors import UnsupportedError
from hpngcheck.logic.formula import SIGNS, Atom, Formula, holds
from hpngcheck.logic.quantities import (
    Comparison,
    Count,
    Duration,
    First,
    Greatest,
    Integral,
    Quantity,
    Shortfall,
    Term,
    Throughput,
)
from hpngcheck.logic.windows import Schedule
from hpngcheck.net.absorption import COUNTED_IN_LOOP
from hpngcheck.net.evolution import State
from hpngcheck.net.flow import Flow
from hpngcheck.net.numbering import Structure
from hpngcheck.net.rules import Outcome, Rules
from hpngcheck.rationals import ONE, ZERO
from hpngcheck.simulation.monitors import Gauge


def reading(gauge: Gauge, state: State) -> tuple[Fraction, Fraction]:
    """The value at the start of a state, and the slope."""
    terms, bound = gauge
    start = sum(c * state.levels.get(name, state.marking.get(name, 0)) for name, c in terms)
    return start - bound, sum((c * state.drifts.get(name, 0) for name, c in terms), ZERO)


def rate_of(term: Term, structure: Structure, flow: Flow) -> Fraction:
    """How fast a duration, a flow or a shortfall grows while it does; 0 for any other term."""
    if not isinstance(term, Throughput | Shortfall):
        return ONE if isinstance(term, Duration) else ZERO
    rates = flow.rates if isinstance(term, Throughput) else flow.shortfalls
    return sum((rates[structure.number[name]] for name in term.transitions), ZERO)


class ExactMeters:
    def __init__(self, schedule: Schedule, rules: Rules) -> None:
        self._schedule, self._rules = schedule, rules
        self._compared = {term for each in schedule.comparisons for term, _ in each.quantity.terms}
        self._totals: dict[Term, Fraction] = {}
        """Of the terms that have got anything."""

    def value(self, quantity: Quantity) -> Fraction:
        totals = (c * self._totals.get(term, term.end * isinstance(term, First)) for term, c in quantity.terms)
        return sum(totals, quantity.constant)

    def holds(self, formula: Formula, state: State, time: Fraction, after: bool, crossings: list[Fraction]) -> bool:
        """At a time within a state, or just after. Notes when the atoms that were asked will change."""

        def atom_holds(atom: Atom) -> bool:
            if isinstance(atom, Comparison):
                value = self.value(atom.quantity)
            else:
                start, slope = reading((atom.terms, atom.bound), state)
                value = start + slope * (time - state.time)
                if value * slope < 0:
                    crossings.append(time - value / slope)
                value = value or (slope if after else value)
            return (value > 0) - (value < 0) in SIGNS[atom.relation]

        return holds(formula, atom_holds)

    def take(self, state: State, outcome: Outcome) -> None:
        """A state up to the next, with the outcome that led to it."""
        for term, *_ in self._schedule.meters:
            opens, closes = self._schedule.time + term.start, self._schedule.time + term.end
            if state.time > closes or state.time < opens >= state.until:
                continue
            start, end = max(state.time, opens), min(state.until, closes)
            if isinstance(term, Greatest):
                ends = self._ends(term, state, start, end)
                self._totals[term] = max(*ends, self._totals.get(term, ends[0]))
            elif not isinstance(term, First):
                self._totals[term] = self._totals.get(term, ZERO) + self._gain(term, state, outcome, start, end)
            elif term not in self._totals:
                for time, _, after in self._stretches(term.condition, state, start, end):
                    if after or self.holds(term.condition, state, time, False, []):
                        self._totals[term] = time - self._schedule.time
                        break

    def _gain(self, term: Term, state: State, outcome: Outcome, start: Fraction, end: Fraction) -> Fraction | int:
        if isinstance(term, Integral):
            return sum(self._ends(term, state, start, end), ZERO) / 2 * (end - start)
        if isinstance(term, Duration):
            return sum(length for _, length, after in self._stretches(term.condition, state, start, end) if after)
        if not isinstance(term, Count):
            return rate_of(term, self._rules.structure, outcome.mode.flow) * (end - start)
        opens = self._schedule.time + term.start
        firings = self._rules.firings(term.transitions, outcome) if state.time > opens or not opens else 0
        if firings and outcome.averaged and term in self._compared:
            raise UnsupportedError(COUNTED_IN_LOOP)
        return firings

    def _ends(self, term: Integral | Greatest, state: State, *times: Fraction) -> list[Fraction]:
        value, slope = reading((term.places, ZERO), state)
        return [value + slope * (time - state.time) for time in times]

    def _stretches(
        self, condition: Formula, state: State, time: Fraction, end: Fraction
    ) -> Iterator[tuple[Fraction, Fraction, bool]]:
        """The start and the length of each stretch in which a condition keeps its truth, and that truth."""
        while time < end:
            crossings = [end]
            truth = self.holds(condition, state, time, True, crossings)
            yield time, min(crossings) - time, truth
            time = min(crossings)
