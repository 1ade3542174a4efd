"""What a scheduler achieves that knows all the delays of a run. No other does better."""

import math
from functools import partial

import numpy as np
from numpy.random import SeedSequence

from hpngcheck.budget import Budget
from hpngcheck.errors import UnsupportedError
from hpngcheck.logic.windows import Schedule
from hpngcheck.net.model import Net
from hpngcheck.simulation.arrays import Flags, Floats, Indices
from hpngcheck.simulation.hybrid.steering import Trying
from hpngcheck.simulation.hybrid.streams import CONFLICT
from hpngcheck.simulation.kernel.feeder import Kernel, Log
from hpngcheck.simulation.statistics.averaging import Extent
from hpngcheck.simulation.statistics.means import Moments

_CONFLICTS, _PASSES, _STRAGGLERS = 32, 256, 1e-4
"""Of a run. Once so small a share of the runs is left, they are given up."""
_FIRST = 1 - 2.0**-53
"""The number that draws the first outcome."""
_PASS_STEPS = 20_000
"""What a pass costs beside its runs, in steps of the loop."""


class Prophet:
    """Makes a run again and again with the same delays, until it has been through all the ways of its conflicts.

    A run with too many counts as the best possible if the prophet is `hopeful`, and else as the worst.
    """

    batch_size = 1 << 15

    def __init__(
        self, net: Net, one_shot: bool, schedule: Schedule, extent: Extent, greatest: bool, hopeful: bool
    ) -> None:
        self._kernel = Kernel(partial(Trying, net, one_shot, None, schedule.counted), schedule)
        self._sense = 1 if greatest else -1
        worst, self._best = sorted((self._sense * extent.least, self._sense * extent.most))
        self._given_up = self._best if hopeful else worst
        self.steps = 0
        """Of the latest batch."""

    def batch(self, seed: SeedSequence, size: int, budget: Budget) -> Moments | None:
        scores, finished, self.steps = np.full(size, self._given_up), np.zeros(size, bool), 0
        draws, so_far = np.full((size, _CONFLICTS), _FIRST), np.full((size, _CONFLICTS), np.nan)
        taken = np.empty((size, _CONFLICTS), np.int64)
        for passes in range(_PASSES):
            runs = np.flatnonzero(~finished)
            if len(runs) <= _STRAGGLERS * size * (passes > _PASSES / 8 and math.isfinite(self._given_up)):
                break
            taken[runs] = -1
            if (values := self._kernel.values(seed, size, budget, {CONFLICT: draws}, Log(finished, taken))) is None:
                return None
            self.steps += self._kernel.steps + _PASS_STEPS
            finished[runs[lost := taken[runs, -1] >= 0]] = True
            found = self._sense * values[runs := runs[~lost]]
            through = self._backed_up(runs, found, taken[runs], draws, so_far)
            scores[runs[through]], finished[runs[through]] = found[through], True
        if not np.isfinite(scores).all():
            raise UnsupportedError("some runs have too many choices to try, and the quantity has no bound")
        return Moments.of(self._sense * scores)

    def _backed_up(self, runs: Indices, found: Floats, taken: Indices, draws: Floats, so_far: Floats) -> Flags:
        """Takes what was `found` back to each run's latest conflict with an outcome left, which is then drawn next.

        Says which runs have none.
        """
        tables, through = self._kernel.tables, np.ones(len(runs), bool)
        picks = np.array([outcome.picked for outcome in tables.outcomes])
        for k in reversed(range(int((taken >= 0).sum(axis=1).max(initial=0)))):
            at = np.flatnonzero(through & (taken[:, k] >= 0))
            (left, chance), picked, old = tables.share[taken[at, k]], picks[taken[at, k]], so_far[runs[at], k]
            found[at] = np.where(picked, np.fmax(old, found[at]), np.nan_to_num(old) + chance * found[at])
            more = (left > 0) & ~(picked & (found[at] >= self._best))
            so_far[runs[at], k] = np.where(more, found[at], np.nan)
            draws[runs[at], k] = np.where(more, np.nextafter(left, 0), _FIRST)
            through[at[more]] = False
        return through
