"""The jumps of each mode as arrays, and where they take the levels of many runs."""

from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np

from hpngcheck.net.functions import Jump
from hpngcheck.net.numbering import Structure
from hpngcheck.simulation.arrays import Floats, Indices
from hpngcheck.simulation.hybrid.table import Table
from hpngcheck.simulation.rounding import Residues, residue


class Leap(NamedTuple):
    """One jump in each of some runs."""

    runs: Indices
    places: Indices
    weights: Floats
    """A row for each old level, and one for the constant."""
    exact_weights: Residues

    def of(self, levels: Floats, constant: bool = True, absolute: bool = False) -> Floats:
        weights = np.abs(self.weights) if absolute else self.weights
        return np.asarray((weights[:-1] * levels[:, self.runs]).sum(axis=0) + weights[-1] * constant)


class JumpTables:
    def __init__(self, structure: Structure) -> None:
        count, most = len(structure.thresholds), max(map(len, structure.thresholds), default=0)
        self.zones = 2 * most * structure.jumps
        """More than any level can land in."""
        self.tops = np.array([structure.top_zone(place) for place in range(count)], np.int64)
        self.thresholds, self.exact_thresholds = np.full((count, most), np.inf), np.zeros((count, most), np.int64)
        """By place, up to its capacity."""
        for place, levels in enumerate(structure.thresholds):
            for k, level in enumerate(levels[: self.tops[place] // 2 + 1]):
                self.thresholds[place, k], self.exact_thresholds[place, k] = float(level), residue(level)
        self.spans = Table(2, np.intp)
        """By mode, its first jump and the one after its last."""
        self.places = Table(1, np.intp)
        self.weights, self.exact_weights = Table(count + 1, np.float64), Table(count + 1, np.int64)

    def append(self, jumps: Sequence[Jump]) -> None:
        """Those of the next mode."""
        self.spans.append([self.places.size, self.places.size + len(jumps)])
        for place, constant, terms in jumps:
            weights = [*(dict(terms).get(p, 0) for p in range(len(self.tops))), constant]
            self.places.append([place])
            self.weights.append([float(weight) for weight in weights])
            self.exact_weights.append([residue(weight) for weight in weights])

    def leaps(self, modes: Indices) -> Iterator[Leap]:
        """The first jump of each run that has one, then the second, and so on."""
        numbers, ends = self.spans[modes]
        while (runs := np.flatnonzero(numbers < ends)).size:
            at, numbers = numbers[runs], numbers + 1
            yield Leap(runs, self.places.row(0, at), self.weights[at], self.exact_weights[at])

    def landings(self, places: Indices, levels: Floats, errors: Floats) -> tuple[Indices, Floats, Indices]:
        """The zones, the clipped levels, and how many thresholds each is as close to as its error."""
        thresholds = self.thresholds[places].T
        below, reached = (thresholds < levels - errors).sum(axis=0), (thresholds <= levels + errors).sum(axis=0)
        zones = np.clip(2 * below - (reached == below), 0, self.tops[places])
        return zones, np.where(zones % 2, levels, self.thresholds[places, zones // 2]), reached - below
