"""Sums of scores over cells, between bounds."""

import math
from fractions import Fraction
from typing import NamedTuple

from hpngcheck.diagram.cell import Cell
from hpngcheck.geometry.quadratic import Quadratic
from hpngcheck.integration.measure import Integrator, Measure
from hpngcheck.integration.moments import weighted
from hpngcheck.rationals import ZERO
from hpngcheck.strategy import Decision

Number = Fraction | float
"""A float is infinite."""


class Span(NamedTuple):
    """Its ends are equal only where the sum is exact."""

    lower: Number = ZERO
    upper: Number = ZERO

    @staticmethod
    def of(lower: float, upper: float) -> "Span":
        return Span(*(Fraction(end) if math.isfinite(end) else end for end in (lower, upper)))

    def plus(self, other: "Span") -> "Span":
        return Span(self.lower + other.lower, self.upper + other.upper)


class Judgement(NamedTuple):
    """Of the greatest mean score. The decisions achieve its lower end."""

    span: Span
    decisions: tuple[Decision, ...] = ()


class Ledger:
    def __init__(self, integrator: Integrator) -> None:
        self._measures = Measure(integrator, math.inf), Measure(integrator, math.inf)
        self._fresh: tuple[list[Cell], list[Cell]] = [], []

    def add(self, cell: Cell, score: Quadratic) -> None:
        for gained, part in weighted(cell, score) if score != Quadratic() else ():
            self._fresh[gained].append(part)

    def span(self, width: float, max_work: float) -> Span:
        ends = []
        for measure, cells in zip(self._measures, self._fresh):
            measure.add(cells)
            cells.clear()
            measure.narrow(width / 2, max_work)
            exact = measure.exact
            ends.append(Span.of(*measure.bounds[::2]) if exact is None else Span(exact, exact))
        loss, gain = ends
        return Span(gain.lower - loss.upper, gain.upper - loss.lower)
