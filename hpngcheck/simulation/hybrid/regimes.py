"""The drifts of a net with rate functions, as formulas that each hold while some comparisons of rates keep their sign.

The formulas come from the net's own rules (see `tracing`). So throttling, letting go and sliding start and end exactly
where one of those signs changes, and in between the drifts are as smooth as the rate functions.
"""

from collections.abc import Hashable, Iterator, Sequence
from fractions import Fraction
from functools import cache

import numpy as np
from numpy.typing import NDArray

from hpngcheck.expressions.compiler import Compiled
from hpngcheck.expressions.parsing import TIME, names_in
from hpngcheck.logic.quantities import Term
from hpngcheck.net.flow import Flow, Flows
from hpngcheck.net.functions import rate_functions
from hpngcheck.net.numbering import Marking, Structure, Zones
from hpngcheck.simulation.arrays import Floats
from hpngcheck.simulation.equations.doubts import PLAIN_MARGIN, Bound, Inquiry, degree
from hpngcheck.simulation.hybrid.exact_meters import rate_of
from hpngcheck.simulation.hybrid.tracing import Polynomial, Polynomials, Trace

_HUGE = 1e60


class RateFunctions:
    """Numbered in the order of the file."""

    def __init__(self, structure: Structure) -> None:
        functions = rate_functions(structure.net)
        self.ids, self._expressions = list(functions), list(functions.values())
        self.number = {structure.number[name]: i for i, name in enumerate(functions)}
        named = {name for expression in self._expressions for name in names_in(expression)}
        self.counted = [p for p, place in enumerate(structure.discrete_places) if place.id in named]
        """The discrete places that a rate depends on."""
        counted = [structure.discrete_places[p].id for p in self.counted]
        # A place called `time` comes later, and so takes the name.
        self._names = [TIME, *(place.id for place in structure.continuous_places), *counted]
        self._compiled = cache(self._compile)
        self.plain = [
            degree(e, lambda part: bool(names_in(part) - {*counted})) <= PLAIN_MARGIN for e in self._expressions
        ]
        """Whether each is linear in the time and the levels."""

    def _compile(self, used: tuple[int, ...]) -> Compiled:
        return Compiled([self._expressions[i] for i in used], self._names)

    def __call__(self, used: tuple[int, ...], time: Floats, levels: Floats, tokens: Floats) -> Floats:
        return self._compiled(used)([time, *levels, *tokens], len(time))

    def enclosed(self, used: tuple[int, ...], time: Bound, levels: Bound, tokens: Floats) -> list[Bound]:
        return list(map(time.of, self._compiled(used).each([time, *(levels[p] for p in range(len(levels))), *tokens])))

    def comparable(self, marking: Marking, time: Floats, levels: Floats) -> Floats:
        """All the rates, made finite. One that is not is an error only once time passes with it."""
        tokens = np.array([marking[p] for p in self.counted], float)
        values = self(tuple(range(len(self.ids))), time, levels, tokens)
        return values if np.isfinite(values).all() else np.nan_to_num(values, nan=0, posinf=_HUGE, neginf=-_HUGE)


class Quotients:
    """Rational functions of the rates in `used`."""

    def __init__(self, pairs: Sequence[tuple[Polynomial, Polynomial]], used: Sequence[int]) -> None:
        self.numerators = Polynomials([numerator for numerator, _ in pairs], used)
        self.divided = [row for row, (_, denominator) in enumerate(pairs) if any(denominator[0][0])]
        self.denominators = Polynomials([pairs[row][1] for row in self.divided], used)

    def __call__(self, rates: Floats, clean: bool = False) -> Floats:
        """With `clean`, a value that is only rounding is zero."""
        if clean:
            values, noise = self.numerators.with_noise(rates)
            values[np.abs(values) < noise] = 0
        else:
            values = self.numerators(rates)
        if self.divided:
            # Shares of nothing are nothing; any other pole lies past the end of the regime.
            denominators = self.denominators(rates)
            values[self.divided] /= np.where(denominators == 0, np.inf, denominators)
        return values


class Regime:
    """Its methods take the values of the rate functions in `used`."""

    def __init__(
        self, trace: Trace, flow: Flow, headings: tuple[int, ...], bounds: Sequence[Sequence[Fraction | float]]
    ) -> None:
        self._trace, self._flow, self._passing = trace, flow, dict[tuple[Term, ...], Quotients]()
        drifts, signs = [trace.quotient(drift) for drift in flow.drifts], trace.signs
        self.floors, self.ceilings = np.array(bounds, float).reshape(-1, 2).T[:, :, None]
        """The ends of each level's zone."""
        self.headings = headings
        """The sign of the drift of each level that is on a threshold, and 0 for the others."""
        self.moving = [p for p, (numerator, _) in enumerate(drifts) if numerator]
        self.curved = [p for p in self.moving if any(any(powers) for part in drifts[p] for powers, _ in part)]
        self.used = tuple(sorted({v for terms in signs for powers, _ in terms for v, n in enumerate(powers) if n}))
        self.drifts = Quotients(drifts, self.used)
        self._comparisons = Polynomials(list(signs), self.used)
        self._signs = np.array(list(signs.values()), float)[:, None]
        self.linear = not self.drifts.divided and max(self.drifts.numerators.degree, self._comparisons.degree) <= 1
        """Whether the drifts and the margins are linear in the rates."""

    def passing(self, terms: tuple[Term, ...], structure: Structure) -> Quotients:
        """The rates of the terms that are flows or shortfalls."""
        if terms not in self._passing:
            rates = [self._trace.quotient(rate_of(term, structure, self._flow)) for term in terms]
            self._passing[terms] = Quotients(rates, self.used)
        return self._passing[terms]

    def holds(self, rates: Floats) -> NDArray[np.bool_]:
        values, noise = self._comparisons.with_noise(rates)
        return np.asarray((np.sign(values) * (np.abs(values) > noise) == self._signs).all(axis=0))

    def margins(self, rates: Floats) -> Floats:
        """Negative where the regime is over. That is a little past where it `holds`, so that nothing chatters."""
        values, noise = self._comparisons.with_noise(rates)
        return np.where(self._signs == 0, 2 * noise - np.abs(values), self._signs * values - noise / 2)

    def scrutinise(self, inquiry: Inquiry[Bound], rates: Sequence[Bound]) -> None:
        """Enters the drifts, as the first slopes, and the margins."""
        drifts = self.drifts.numerators.enclosed(rates, inquiry.time)[0]
        whole = np.ones((len(drifts), 1))
        if divided := self.drifts.divided:
            denominators, whole[divided] = self.drifts.denominators.enclosed(rates, inquiry.time)[0], 0
            for row, p in enumerate(divided):
                inquiry.slope(slice(p, p + 1), drifts[p] / denominators[row], denominators[row].size > 0)
        inquiry.slope(slice(len(drifts)), drifts, whole)
        inquiry.margin(*self._comparisons.enclosed(rates, inquiry.time), True, self._signs != 0)


class Regimes:
    """Works out each regime once, when a run first needs it."""

    def __init__(self, structure: Structure) -> None:
        self._structure, self.functions = structure, RateFunctions(structure)
        self._known: dict[tuple[Hashable, Zones], list[Regime]] = {}
        self._allowed = cache(self._allowed_by)

    def _allowed_by(self, marking: Marking) -> Hashable:
        """All that a marking means for the flow."""
        structure = self._structure
        allowed = tuple(structure.tokens_allow(node.id, marking) for node in structure.continuous_transitions)
        return allowed, tuple(structure.nominal(t, marking) for t in structure.varying if allowed[t])

    def split(
        self, marking: Marking, zones: Zones, time: Floats, levels: Floats
    ) -> Iterator[tuple[Regime, NDArray[np.intp]]]:
        """Each regime with the positions of the runs that are in it."""
        rates = self.functions.comparable(marking, time, levels)
        known, left = self._known.setdefault((self._allowed(marking), zones), []), np.arange(rates.shape[1])
        for regime in known:
            inside = regime.holds(rates[list(regime.used)].take(left, axis=1))
            if inside.any():
                yield regime, left[inside]
                if not len(left := left[~inside]):
                    return
        while len(left):
            known.append(regime := self._trace(marking, zones, rates[:, left[0]]))
            inside = regime.holds(rates[list(regime.used)].take(left, axis=1))
            inside[0] = True
            yield regime, left[inside]
            left = left[~inside]

    def _trace(self, marking: Marking, zones: Zones, rates: Floats) -> Regime:
        trace = Trace(rates.tolist())
        flow = Flows(self._structure, lambda t: trace.variable(self.functions.number[t]))(marking, zones)
        headings = tuple(0 if zone % 2 else (drift > 0) - (drift < 0) for zone, drift in zip(zones, flow.drifts))
        ends: list[list[Fraction | float]] = [[*thresholds, np.inf] for thresholds in self._structure.thresholds]
        bounds = [(levels[zone // 2], levels[(zone + 1) // 2]) for levels, zone in zip(ends, zones)]
        return Regime(trace, flow, headings, bounds)
