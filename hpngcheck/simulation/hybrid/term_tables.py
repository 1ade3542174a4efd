"""What the terms of a task read in each mode and in each outcome, as arrays."""

from collections.abc import Sequence
from math import inf

import numpy as np

from hpngcheck.logic.quantities import Count, Greatest, Integral, Term
from hpngcheck.rationals import ZERO
from hpngcheck.simulation.arrays import Indices
from hpngcheck.simulation.hybrid.exact_meters import rate_of
from hpngcheck.simulation.hybrid.gauges import Gauges
from hpngcheck.simulation.hybrid.table import Table
from hpngcheck.simulation.hybrid.tables import Tables
from hpngcheck.simulation.rounding import PRIME, ROUNDING, residue
from hpngcheck.simulation.runs import Amounts


class TermTables:
    def __init__(self, tables: Tables, terms: Sequence[Term]) -> None:
        self._tables, self.terms, self.structure = tables, tuple(terms), tables.rules.structure
        self.sums = Gauges(tables, [(t.places if isinstance(t, Integral | Greatest) else (), ZERO) for t in terms])
        """A gauge for each term."""
        self.areas, self.heights = (
            self.sums.weights * np.array([isinstance(term, kind) for term in terms], bool)[:, None]
            for kind in (Integral, Greatest)
        )
        """The weights of the levels in the integrals, and in the suprema."""
        self._entries = [(Table(2, np.float64), Table(1, np.int64)) for _ in terms]

    def firings(self, row: int, outcomes: Sequence[Indices]) -> Amounts:
        """In the parts of one instant. Where a loop fires, the count is only a mean, and so of unknown error."""
        term, (reals, residues) = self.terms[row], self._entries[row]
        assert isinstance(term, Count)
        for outcome in self._tables.outcomes[reals.size :]:
            count = self._tables.rules.firings(term.transitions, outcome)
            reals.append([float(count), inf if count and outcome.averaged else 0.0])
            residues.append([residue(count)])
        firings, errors = reals[parts := np.array(outcomes)].sum(axis=1)
        return Amounts(firings, errors, residues[parts][0].sum(axis=0) % PRIME)

    def rates(self, row: int, modes: Indices) -> Amounts:
        """Of a flow or a shortfall, in a net with linear rates."""
        reals, residues = self._entries[row]
        for mode in self._tables.modes[reals.size :]:
            rate = rate_of(self.terms[row], self.structure, mode.flow)
            reals.append([float(rate), ROUNDING * abs(float(rate))])
            residues.append([residue(rate)])
        return Amounts(reals.row(0, modes), reals.row(1, modes), residues.row(0, modes))
