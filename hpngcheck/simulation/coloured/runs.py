"""What the runs of coloured nets and of processes have in common: they move to a boundary or a Poisson point, and jump.

Nothing random is drawn ahead of a call, so copies of a run have independent futures.
"""

from abc import ABC, abstractmethod
from collections.abc import Iterator, Sequence
from typing import Generic, TypeVar

import numpy as np
from numpy.random import SeedSequence

from hpngcheck.budget import Budget
from hpngcheck.errors import EvolutionError
from hpngcheck.expressions.tree import Expression
from hpngcheck.logic.quantities import Count, Greatest, Integral
from hpngcheck.simulation.arrays import Flags, Floats, Indices, Signs
from hpngcheck.simulation.coloured.motion import Bearings, Motion, Sums
from hpngcheck.simulation.coloured.program import Program
from hpngcheck.simulation.equations.diffusion import Stepping
from hpngcheck.simulation.equations.ode import SUM_ERROR
from hpngcheck.simulation.runs import Amounts, ExactRun, Task
from hpngcheck.simulation.scouts import NONE, Scouts, pick

MAX_ROUNDS = 5000
"""Of jumps at one instant."""
_STALL = 64
_P = TypeVar("_P", bound=Program)


class ColouredRuns(ABC, Generic[_P]):
    gambles = True
    before_jumps: Floats | None = None

    def __init__(
        self, program: _P, task: Task, stepping: Stepping, seed: SeedSequence, size: int, scouts: Scouts | None
    ) -> None:
        self.program, self._scouts, self._random = program, scouts, np.random.default_rng(seed)
        self._motion = Motion(float(task.marks[-1]), stepping, self._random)
        self.time, self.ids = np.zeros(size), np.arange(size)
        self._terms, self._gains = task.terms, np.zeros((len(task.terms), size))
        self._areas, self._heights = (
            {row: term.places for row, term in enumerate(task.terms) if isinstance(term, kind)}
            for kind in (Integral, Greatest)
        )
        self._programmed: tuple[Program, Sums] | None = None
        self._coins, self._flipped = np.random.default_rng(seed.generate_state(2)), np.zeros(size, bool)
        """Which side of a noisy boundary is shown last, and so counts in a duration until the next event."""
        self.doubtful = np.zeros(size, bool)
        """None is: a tie that rounding may have made is refused at once."""
        self._arrays = [np.zeros((height, size)) for height in program.layout.heights]
        self._step, self._turned = self._motion.first_steps(size), np.zeros(size, bool)
        self._calls, self._checkpoint = 0, np.full(size, -np.inf)
        self._bearings: Bearings | None = None

    @abstractmethod
    def _jump(self, rows: Indices) -> None:
        """By these rows of the rates, and then on until time can pass."""

    @abstractmethod
    def _endless(self, stuck: Indices) -> EvolutionError: ...

    def keep(self, positions: Indices) -> None:
        self.time, self._flipped, self._checkpoint = (
            a[positions] for a in (self.time, self._flipped, self._checkpoint)
        )
        self.ids, self.doubtful, self._turned = self.ids[positions], self.doubtful[positions], self._turned[positions]
        self._step, *self._arrays = (part.take(positions, axis=1) for part in (self._step, *self._arrays))
        if self._bearings:
            self._bearings = Bearings._make(part.take(positions, axis=1) for part in self._bearings)

    def blur(self) -> Floats:
        return self._motion.blur(self.time)

    def residues(self) -> None:
        return None

    def replays(self, doubtful: Flags, budget: Budget) -> Iterator[tuple[int, ExactRun]]:
        return iter(())

    def _look(self) -> Bearings:
        self._bearings = self._bearings or self._motion.bearings(self.program.equations, self.time, *self._arrays)
        return self._bearings

    @np.errstate(all="ignore")
    def signs(self) -> tuple[Signs, Signs]:
        return self._look().truths(self.program.watched, self._turned ^ self._flipped, *self._arrays)

    def gain(self, row: int) -> Amounts:
        return Amounts(gain := self._gains[row], SUM_ERROR * np.abs(gain) * (not isinstance(self._terms[row], Count)))

    @np.errstate(all="ignore")
    def present(self, row: int) -> Amounts:
        heights = self._sums().heights
        assert heights
        value = heights(self.time, *self._arrays)[list(self._heights).index(row)]
        return Amounts(value, SUM_ERROR * np.abs(value))

    def _sums(self) -> Sums:
        if not self._programmed or self._programmed[0] is not self.program:
            fields = (self.program.sums_of(list(rows.values())) for rows in (self._areas, self._heights))
            self._programmed = self.program, Sums(*fields)
        return self._programmed[1]

    @np.errstate(all="ignore")
    def values(self, expressions: Sequence[Expression]) -> Floats:
        rows = np.empty((len(expressions), len(self.time)))
        for row, expression in enumerate(expressions):
            rows[row] = self.program.number_of(expression)(self.time, *self._arrays)
        return rows

    def gaps(self) -> Floats:
        return self.values(self.program.gaps)

    def traits(self) -> Floats:
        return np.vstack(self._arrays)

    @np.errstate(all="ignore")
    def rates(self) -> Floats:
        return np.vstack([self.program.rates(varying, self.time, *self._arrays) for varying in (False, True)])

    @np.errstate(all="ignore")
    def advance(self, stop: Floats | float, watched: Flags | None = None) -> Flags:
        program, bearings, time, (moving, fixed) = self.program, self._look(), self.time, self._arrays
        live = program.comparisons.present(fixed, bearings.gaps, time)
        live[program.guard_rows :] &= False if watched is None else watched
        steady = program.rates(False, time, moving, fixed)
        program.rates(True, time, moving, fixed)  # objects to a negative one
        due = time + self._random.standard_exponential(len(time)) / steady.sum(axis=0)
        # On a boundary noise visits both sides at once. A run stays for an instant, to show a monitor the second.
        turning = (bearings.shaken & live)[program.guard_rows :].any(axis=0) & ~self._turned
        end = np.fmin(np.where(turning, np.minimum(stop, time + 3 * self.blur()), stop), due)
        if self._scouts:
            end = np.minimum(end, forced := time + self._scouts.waits)
        noisy = program.noisy(fixed) & ~turning
        move = self._motion.advance(
            program.equations, time, moving, fixed, self._step, end, bearings, live & ~turning, noisy, self._sums()
        )
        self._gains = np.zeros((len(self._terms), len(time)))
        self._gains[list(self._areas)], self._gains[list(self._heights)] = move.areas, move.peaks
        if program.equations.noise:
            self._flipped = np.where(turning, self._flipped, self._coins.random(len(time)) < 0.5)
        self.time, self._arrays[0], self._turned, self._bearings = move.time, move.moving, turning, None
        self._step = np.where(turning, self._step, move.step)

        # The first of several delays ends at their total rate, and is each one's with a chance in proportion.
        rows, varying = np.full(len(time), NONE), program.rates(True, self.time, *self._arrays)
        if (runs := np.flatnonzero(move.on_stop & (due <= end) & ~move.jumped)).size:
            rows[runs] = pick(steady[:, runs], self._random)
        if (runs := np.flatnonzero(move.jumped & varying.any(axis=0))).size:
            rows[runs] = len(steady) + pick(varying[:, runs], self._random)
        if self._scouts and (runs := np.flatnonzero((rows != NONE) | move.on_stop & (forced <= end))).size:
            rates = np.vstack([steady[:, runs], varying[:, runs]])
            rows[runs] = self._scouts.fire(runs, rows[runs], rates, (self.time - time)[runs])
        self._jump(rows)
        on_stop: Flags = self.time >= stop
        self._calls += 1
        if self._calls % _STALL == 0:
            if (stalled := (self.time - self._checkpoint < 8 * _STALL * self.blur()) & ~on_stop).any():
                raise self._endless(np.flatnonzero(stalled))
            self._checkpoint = self.time.copy()
        return on_stop
