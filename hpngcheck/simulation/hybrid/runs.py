"""What the runs of a hybrid net have in common, whether its rates are constant between events or not."""

from abc import ABC, abstractmethod
from collections.abc import Sequence

import numpy as np

from hpngcheck.expressions.compiler import Compiled
from hpngcheck.expressions.parsing import TIME
from hpngcheck.expressions.tree import Expression
from hpngcheck.logic.quantities import Count
from hpngcheck.net.rules import MAX_JUMPS
from hpngcheck.simulation.arrays import Flags, Floats, Indices
from hpngcheck.simulation.hybrid.aged_clocks import AgedClocks
from hpngcheck.simulation.hybrid.clocks import Clocks
from hpngcheck.simulation.hybrid.gauges import Gauges
from hpngcheck.simulation.hybrid.jump_tables import Leap
from hpngcheck.simulation.hybrid.term_tables import TermTables
from hpngcheck.simulation.rounding import RESOLUTION, STALL, Marks, standstill
from hpngcheck.simulation.runs import Amounts


class HybridRuns(ABC):
    gambles = True

    def __init__(self, clocks: Clocks, gauges: Gauges, marks: Marks, terms: TermTables) -> None:
        self.clocks, self._gauges, self._marks, self._terms = clocks, gauges, marks, terms
        self._structure, size = clocks.tables.rules.structure, len(clocks.ids)
        self._initial = np.array([float(place.level) for place in self._structure.continuous_places])[:, None]
        self.time, self.levels, self.doubtful = np.zeros(size), self._initial * np.ones(size), np.zeros(size, bool)
        self._steps, self._checkpoint = 1, np.full(size, -1.0)
        self._outcomes: list[Indices] = []
        """The parts of the latest instant."""
        self.before_jumps: Floats | None = None

    @property
    def ids(self) -> Indices:
        return self.clocks.ids

    def keep(self, positions: Indices) -> None:
        self.clocks.keep(positions)
        self.time, self.levels = self.time[positions], self.levels.take(positions, axis=1)
        self.doubtful, self._checkpoint = self.doubtful[positions], self._checkpoint[positions]

    def advance(self, stop: Floats | float, watched: Flags | None = None) -> Flags:
        on_stop = self._advance(stop, watched)
        self._land()
        if self._steps % STALL == 0:
            self._require_progress()
        self._steps += 1
        return on_stop

    @abstractmethod
    def _advance(self, stop: Floats | float, watched: Flags | None) -> Flags: ...

    def _land(self) -> None:
        """Ends the instant in the runs whose firings set levels."""
        clocks, self.before_jumps = self.clocks, None
        self._outcomes = [clocks.outcome]
        while self._structure.jumps and (leaps := list(clocks.tables.jumps.leaps(clocks.mode))):
            if len(self._outcomes) > MAX_JUMPS:
                outcomes = (clocks.tables.outcomes[part[run]] for part in self._outcomes for run in leaps[0].runs[:1])
                error = clocks.tables.rules.endless_jumps(t for outcome in outcomes for t in outcome.fired)
                raise error.at(f"{self.time[leaps[0].runs[0]]:.12g}")
            self.before_jumps = self.levels.copy() if self.before_jumps is None else self.before_jumps
            self._jump(leaps)
            self._outcomes.append(clocks.outcome)

    @abstractmethod
    def _jump(self, leaps: Sequence[Leap]) -> None:
        """Sets the levels, all from the old ones, and takes the next part of the instant."""

    def _require_progress(self) -> None:
        if (stalled := np.flatnonzero(self.time - self._checkpoint <= RESOLUTION * self.time)).size:
            nodes, outcomes = self._structure.discrete_transitions, self.clocks.tables.outcomes
            fired = {nodes[t].id for o in self.clocks.outcome[stalled] for t in outcomes[o].fired}
            raise standstill(sorted(fired), self.time[stalled[0]])
        self._checkpoint = self.time.copy()

    def gain(self, row: int) -> Amounts:
        if isinstance(self._terms.terms[row], Count):
            return self._terms.firings(row, self._outcomes)
        return self._gain(row)

    @abstractmethod
    def _gain(self, row: int) -> Amounts: ...

    def values(self, expressions: Sequence[Expression]) -> Floats:
        levels, tokens = self._structure.continuous_places, self._structure.discrete_places
        names = [TIME, *(place.id for place in levels), *(place.id for place in tokens)]
        return Compiled(expressions, names)([self.time, *self.traits()], len(self.time))

    def gaps(self) -> Floats:
        return np.asarray(self._gauges.weights @ self.levels + self._gauges.read(self.clocks.mode)[0])

    def traits(self) -> Floats:
        return np.vstack([self.levels, self.clocks.tables.markings(self.clocks.mode)])

    def rates(self) -> Floats:
        assert isinstance(self.clocks, AgedClocks)
        return self.clocks.rates()
