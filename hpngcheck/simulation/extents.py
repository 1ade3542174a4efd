"""The values that a quantity can take in any run, as far as the model shows without running."""

from collections.abc import Callable, Sequence
from fractions import Fraction
from math import inf

from hpngcheck.logic.quantities import Count, Duration, First, Greatest, Integral, Quantity, Term
from hpngcheck.net.model import ContinuousPlace, Net
from hpngcheck.net.numbering import Structure
from hpngcheck.rationals import ZERO
from hpngcheck.simulation.statistics.averaging import Extent
from hpngcheck.structure.future_bounds import Range, future_bounds, greatest_rate

Ranges = Callable[[str], Range]
"""Of a marking, a level or a component, or of the rate of a continuous transition."""


def ranges_in(net: Net, horizon: Fraction) -> Ranges:
    structure = Structure(net)
    bounds = future_bounds(structure, tuple(place.marking for place in structure.discrete_places))
    flowing = {transition.id for transition in structure.continuous_transitions}

    def range_of(name: str) -> Range:
        number, node = structure.number[name], net.nodes[name]
        if name in flowing:
            return ZERO, greatest_rate(structure, bounds.tokens, number)
        if not isinstance(node, ContinuousPlace):
            return bounds.tokens[number]
        highest = node.level + max(ZERO, bounds.drifts[number][1]) * horizon if horizon else node.level
        return ZERO, min(inf if number in bounds.jumping else highest, inf if node.capacity is None else node.capacity)

    return range_of


def extent_of(quantity: Quantity, ranges: Ranges) -> Extent:
    spans = [(_span(term, ranges), coefficient) for term, coefficient in quantity.terms]
    least, most = _combined(spans)
    units = (1 if isinstance(term, Count | Greatest) else term.end - term.start for term, _ in quantity.terms)
    step = sum(abs(c) * (high - low if high - low < inf else unit) for ((low, high), c), unit in zip(spans, units))
    return Extent(float(least + quantity.constant), float(most + quantity.constant), float(step))


def _span(term: Term, ranges: Ranges) -> Range:
    length = term.end - term.start
    if isinstance(term, Duration | First | Count):
        return (term.start, term.end) if isinstance(term, First) else (ZERO, inf if isinstance(term, Count) else length)
    if isinstance(term, Integral | Greatest):
        weight = length if isinstance(term, Integral) else 1
        return _combined([(ranges(name), weight * coefficient) for name, coefficient in term.places])
    return _combined([(ranges(name), length) for name in term.transitions])


def _combined(parts: Sequence[tuple[Range, Fraction]]) -> Range:
    ends = [sorted(coefficient * end for end in span) for span, coefficient in parts if coefficient]
    return sum((low for low, _ in ends), ZERO), sum((high for _, high in ends), ZERO)
