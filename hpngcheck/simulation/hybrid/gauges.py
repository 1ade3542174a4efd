"""The atoms of a formula, as linear functions of the levels that are read in every run."""

from collections.abc import Iterable
from fractions import Fraction

import numpy as np

from hpngcheck.net.model import ContinuousPlace
from hpngcheck.net.rules import Mode
from hpngcheck.simulation.arrays import Floats, Indices
from hpngcheck.simulation.hybrid.table import Table
from hpngcheck.simulation.hybrid.tables import Tables
from hpngcheck.simulation.monitors import Gauge
from hpngcheck.simulation.rounding import PRIME, Residues, residue


class Gauges:
    """The value of gauge i is `weights[i] @ levels + offset[i]`, where the offset holds the marking and the bound."""

    def __init__(self, tables: Tables, gauges: Iterable[Gauge]) -> None:
        self._tables, self.gauges = tables, list(gauges)
        structure = tables.rules.structure
        self.levels: list[list[tuple[int, Fraction]]] = []
        self._tokens: list[list[tuple[int, Fraction]]] = []
        self.weights: Floats = np.zeros((len(self.gauges), tables.places))
        for row, (terms, _) in zip(self.weights, self.gauges):
            fluid = {name for name, _ in terms if isinstance(structure.net.nodes[name], ContinuousPlace)}
            self.levels.append([(structure.number[name], c) for name, c in terms if name in fluid])
            self._tokens.append([(structure.number[name], c) for name, c in terms if name not in fluid])
            for place, coefficient in self.levels[-1]:
                row[place] = coefficient
        self.silent = [
            not levels or not tokens and len(levels) == 1 and bound / levels[0][1] in structure.thresholds[levels[0][0]]
            for levels, tokens, (_, bound) in zip(self.levels, self._tokens, self.gauges)
        ]
        """Whether a gauge reaches zero only at events of the net itself, as when it asks whether a place is empty."""
        self.exact_offset, self.exact_pace = Table(len(self.gauges), np.int64), Table(len(self.gauges), np.int64)
        self.offset, self.slope = Table(len(self.gauges), np.float64), Table(len(self.gauges), np.float64)
        self.side = Table(len(self.gauges), np.int64)
        """By mode, the sign of a silent gauge whose level is off its threshold; otherwise 0."""

    def read(self, modes: Indices) -> tuple[Floats, Floats]:
        """The offsets and the slopes."""
        self.catch_up()
        return self.offset[modes], self.slope[modes]

    def catch_up(self) -> None:
        """With the new modes. Offsets and slopes are summed in rationals, so that a zero is exactly zero."""
        for mode in self._tables.modes[self.offset.size :]:
            pairs = zip(self._tokens, self.gauges)
            offsets = [sum(c * mode.marking[p] for p, c in terms) - bound for terms, (_, bound) in pairs]
            slopes = [sum(c * mode.flow.drifts[p] for p, c in terms) for terms in self.levels]
            self.offset.append([float(offset) for offset in offsets])
            self.slope.append([float(slope) for slope in slopes])
            self.exact_offset.append([residue(offset) for offset in offsets])
            self.exact_pace.append([residue(Fraction(-1) / slope) if slope else 0 for slope in slopes])
            self.side.append([self._side(row, mode) for row in range(len(self.gauges))])

    def _side(self, row: int, mode: Mode) -> int:
        if not (self.silent[row] and self.levels[row]):
            return 0
        [(place, coefficient)] = self.levels[row]
        threshold = self._tables.rules.structure.thresholds[place].index(self.gauges[row][1] / coefficient)
        above = (mode.zones[place] - 2 * threshold) * coefficient
        return (above > 0) - (above < 0)

    def exact_value(self, row: int, modes: Indices, levels: Residues, positions: Indices) -> Residues:
        """The residue of a gauge at some positions, after `read`."""
        value: Residues = self.exact_offset.row(row, modes[positions])
        for place, coefficient in self.levels[row]:
            value = (value + levels[place][positions] % PRIME * residue(coefficient)) % PRIME
        return value

    def exact_wait(self, row: int, modes: Indices, levels: Residues, positions: Indices) -> Residues:
        """Likewise of the time until it is zero."""
        pace: Residues = self.exact_pace.row(row, modes[positions])
        return self.exact_value(row, modes, levels, positions) * pace
