"""The terms and the quantities of a schedule, as the arrays of `Meters`."""

from math import nan

import numpy as np

from hpngcheck.logic.formula import TRUE
from hpngcheck.logic.quantities import Count, Duration, First, Greatest, Integral, Term
from hpngcheck.logic.windows import Schedule
from hpngcheck.net.rules import Outcome
from hpngcheck.rationals import ZERO
from hpngcheck.simulation.hybrid.exact_meters import rate_of
from hpngcheck.simulation.hybrid.table import Table
from hpngcheck.simulation.hybrid.tables import Tables
from hpngcheck.simulation.kernel import memory as a
from hpngcheck.simulation.kernel.decisions import Decisions
from hpngcheck.simulation.monitors import Gauge, gauges_in
from hpngcheck.simulation.rounding import residue
from hpngcheck.simulation.runs import Task

_KINDS = {Integral: a.INTEGRAL, Greatest: a.GREATEST, Duration: a.DURATION, First: a.FIRST}


def gauges_of(schedule: Schedule) -> tuple[list[Gauge], int]:
    """All that the loop reads, and how many of them, at the front, have signs that matter."""
    task = Task.of([schedule])
    signed = gauges_in(task.formula or TRUE)
    sums = [(term.places, ZERO) for term in task.terms if isinstance(term, Integral | Greatest)]
    return list(dict.fromkeys(signed + sums)), len(signed)


class MeterTables:
    def __init__(self, tables: Tables, schedule: Schedule, decisions: Decisions, gauges: list[Gauge]) -> None:
        self._tables = tables
        self._terms = terms = [meter.term for meter in schedule.meters]
        self._compared = {term for each in schedule.comparisons for term, _ in each.quantity.terms}
        self._rates, self._firings = Table(len(terms), np.float64), Table(len(terms), np.float64)
        self._exact_rates = Table(len(terms), np.int64)
        sources = decisions.conditions | {
            term: gauges.index((term.places, ZERO)) for term in terms if isinstance(term, Integral | Greatest)
        }
        rows = [(_KINDS.get(type(term), a.PLAIN), sources.get(term, 0), *slots) for term, *slots in schedule.meters]
        weights = [
            weight
            for quantity, *_ in decisions.quantities
            for weight in (*(sum((c for own, c in quantity.terms if own == t), ZERO) for t in terms), quantity.constant)
        ]
        self._fixed = (
            np.array(rows, np.int64).reshape(-1, 4),
            np.array([entries for _, *entries in decisions.quantities], np.int64).reshape(-1, 2),
            np.array(weights, np.float64).reshape(-1, len(terms) + 1),
            np.array([residue(weight) for weight in weights], np.int64).reshape(-1, len(terms) + 1),
        )

    def arrays(self) -> a.Meters:
        """With the modes and the outcomes that are new."""
        if self._terms:
            for mode in self._tables.modes[self._rates.size :]:
                rates = [rate_of(term, self._tables.rules.structure, mode.flow) for term in self._terms]
                self._rates.append([float(rate) for rate in rates])
                self._exact_rates.append([residue(rate) for rate in rates])
            for outcome in self._tables.outcomes[self._firings.size :]:
                self._firings.append([self._fired(term, outcome) for term in self._terms])
        return a.Meters(*self._fixed, self._rates.data, self._exact_rates.data, self._firings.data)

    def _fired(self, term: Term, outcome: Outcome) -> float:
        firings = self._tables.rules.firings(term.transitions, outcome) if isinstance(term, Count) else 0
        return nan if firings and outcome.averaged and term in self._compared else float(firings)
