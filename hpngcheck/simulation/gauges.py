"""The atoms of a formula, as linear functions of the levels that are read in every run."""

from collections.abc import Iterable
from fractions import Fraction

import numpy as np

from hpngcheck.logic.formula import Atom, Formula, subformulas
from hpngcheck.net.model import ContinuousPlace
from hpngcheck.simulation.tables import Floats, Indices, Table, Tables

Gauge = tuple[tuple[tuple[str, Fraction], ...], Fraction]
"""The terms and the bound of an atom. Its value is their difference."""


def gauges_in(formula: Formula) -> list[Gauge]:
    return list(dict.fromkeys((part.terms, part.bound) for part in subformulas(formula) if isinstance(part, Atom)))


class Gauges:
    """The value of gauge i is `weights[i] @ levels + offset[i]`, where the offset holds the marking and the bound."""

    def __init__(self, tables: Tables, gauges: Iterable[Gauge]) -> None:
        self._tables, self.gauges = tables, list(gauges)
        structure = tables.rules.structure
        self._levels: list[list[tuple[int, Fraction]]] = []
        self._tokens: list[list[tuple[int, Fraction]]] = []
        self.weights: Floats = np.zeros((len(self.gauges), tables.places))
        for row, (terms, _) in zip(self.weights, self.gauges):
            fluid = {name for name, _ in terms if isinstance(structure.net.nodes[name], ContinuousPlace)}
            self._levels.append([(structure.number[name], c) for name, c in terms if name in fluid])
            self._tokens.append([(structure.number[name], c) for name, c in terms if name not in fluid])
            for place, coefficient in self._levels[-1]:
                row[place] = coefficient
        self.on_threshold = [
            not tokens and len(levels) == 1 and bound / levels[0][1] in structure.thresholds[levels[0][0]]
            for levels, tokens, (_, bound) in zip(self._levels, self._tokens, self.gauges)
        ]
        """Whether a gauge is zero just when a level is on one of its own thresholds."""
        self._offset, self._slope = Table(len(self.gauges), np.float64), Table(len(self.gauges), np.float64)

    def read(self, modes: Indices) -> tuple[Floats, Floats]:
        """The offsets and the slopes. Both are summed in rationals, so that a zero is exactly zero."""
        for mode in self._tables.modes[self._offset.size :]:
            pairs = zip(self._tokens, self.gauges)
            self._offset.append(
                [float(sum(c * mode.marking[p] for p, c in terms) - bound) for terms, (_, bound) in pairs]
            )
            self._slope.append([float(sum(c * mode.flow.drifts[p] for p, c in terms)) for terms in self._levels])
        return self._offset[modes], self._slope[modes]
