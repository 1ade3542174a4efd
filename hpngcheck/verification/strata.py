"""Divides the evolutions into decided cells and open strata, as finely as pays for sampling the strata."""

import math
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from itertools import count
from typing import NamedTuple

import numpy as np
from numpy.random import SeedSequence

from hpngcheck.budget import Budget, BudgetSpentError
from hpngcheck.checking.branch import Branch, Checker
from hpngcheck.diagram.cell import Cell
from hpngcheck.integration.bounds import Bounds
from hpngcheck.integration.measure import Integrator, Measure
from hpngcheck.simulation.arrays import Floats
from hpngcheck.simulation.statistics.batches import Source
from hpngcheck.verification.allocation import Allocation, Risks, Spread, allocate
from hpngcheck.verification.effort import DENSITY, FORESIGHT, STRATUM, VISIT
from hpngcheck.verification.replicates import Design, Subject, Sums, replicate
from hpngcheck.verification.stakes import OF_PROBABILITY, Origin
from hpngcheck.verification.stratum import Stratum
from hpngcheck.verification.tilt import Tilt, fitted
from hpngcheck.verification.worth import gains_and_losses

MAX_STRATA, MAX_DELAYS = 6000, 6
_PILOT_REPLICATES, _PILOT_POINTS, _FEW_HITS = 16, 1 << 13, 100
_MOST_POWER, _LASTING_POWER, _SURE_HITS = 0.5, 0.25, 5
_CLEAR_GAIN, _TILT_GAIN = 1.5, 1.8
"""A smaller gain of a division may be the pilot's noise, and one of a tilt is lost with the evenness of the points."""
_DESCENT = 400
_SPLITS, _FEW_SPLITS = 1024, 16
"""In the search for needed firings: for all new strata together, and for each at least."""
_CLOSER = 1 / 16
"""The part of the sampling that a second pilot of the roots may cost."""
_PATIENCE, _PLANNING, _IN_VAIN = 3, 1 / 6, 1 / 40
"""Divisions that may fail to pay. As parts of the sampling, the most that all may cost, and those that fail."""
_TRIFLE = 1.0
_FIRST_RUNS, _SCOUTS = 1001, 256

Target = Callable[[float], float]
"""The width that is wanted of the bounds on a value."""


@dataclass
class Open:
    branch: Branch
    stratum: Stratum
    spread: Spread
    mean: float = 0.0
    tilt: Tilt | None = None
    runs: int = 0
    """That its spread rests on."""
    amount: float = 0.0
    """Its mean without signs."""
    farthest: float = 0.0
    """From the base, of the values in all runs that it has shared."""


class Division(NamedTuple):
    strata: list[Open]
    cells: list[tuple[bool, Cell]]
    """Those that are decided, each with whether its mass is added to the base or taken from it."""
    decided: float
    """Roughly what they add."""
    leaves: tuple[Branch, ...] = ()
    """The branches of those cells."""

    @property
    def value(self) -> float:
        return self.decided + sum(part.mean for part in self.strata)


class Strata:
    """Pilot runs choose the division. No answer rests on them."""

    def __init__(self, checker: Checker, source: Source[Subject], seed: int, risks: Risks, budget: Budget) -> None:
        self._checker, self.source, self.risks, self._budget = checker, source, risks, budget
        self._laws, self._seeds = source.runner.laws, (SeedSequence(seed, spawn_key=(0, n)) for n in count())
        self.effort, self._failures, self._rare = 0.0, 0, False
        self._paid = 0.0
        """The effort up to the latest division that paid."""
        self.origin = self._origin()
        roots = self._piloted(checker.roots())
        hits = sum(part.amount / (part.farthest or 1) for part in roots) * _PILOT_REPLICATES * _PILOT_POINTS
        if hits < _FEW_HITS:
            self._rare = True
            roots = self._piloted(checker.roots()) if any(part.stratum.hurries for part in roots) else roots
        self.best = self._finest = Division(roots, [], 0.0)
        self._values, self._looked = [self.best.value], False
        self._amount = sum(part.amount for part in roots)

    def _origin(self) -> Origin:
        """The base of a quantity is the median of a few runs. Hurried runs show how far one without bounds can go."""
        if (quantity := self._checker.schedule.quantity) is None:
            return OF_PROBABILITY
        if (values := self.source.runner.runner.values(next(self._seeds), _FIRST_RUNS, self._budget)) is None:
            raise BudgetSpentError(f"stopped ({self._budget.reason})")
        origin = Origin.of(self._checker, quantity, float(np.median(values)))
        roots = (Stratum(root, self._laws, self._checker, origin=origin) for root in self._checker.roots())
        if strata := [stratum for stratum in roots if stratum.stake.unbounded and stratum.hurries]:
            sums = self._tried(Design(strata, [_SCOUTS] * len(strata), [True] * len(strata)))
            return origin._replace(farthest=float(sums.farthest.max()))
        return origin

    @property
    def value(self) -> float:
        """Roughly. A pilot is far more likely to miss a rare route than to make too much of it."""
        return float(self.origin.base) + sorted(self._values, key=abs)[len(self._values) * 3 // 4]

    def allocation(self, division: Division, width: float) -> Allocation:
        return allocate([part.spread for part in division.strata], width, self.risks)

    def plan(self, target: Target, allowance: float) -> float:
        """Divide further while that pays. Gives the effort that sampling will then take."""
        while True:
            width = target(self.value or self.origin.step / (_PILOT_REPLICATES * _PILOT_POINTS))
            if len(self._values) == 1 and not (self._rare or self._looked):
                self._look_closer(_CLOSER * min(self.allocation(self.best, width).seconds, allowance))
            best, finest = (self.allocation(division, width) for division in (self.best, self._finest))
            if _CLEAR_GAIN * finest.seconds < best.seconds:
                self.best, best, self._failures = self._finest, finest, 0
            spare = _PLANNING * min(best.seconds, allowance) - self.effort
            if self._failures:
                spare = min(spare, max(_IN_VAIN * best.seconds, _TRIFLE) - (self.effort - self._paid))
            else:
                self._paid = self.effort
            room = min(spare / (STRATUM + VISIT), MAX_STRATA - len(self._finest.strata))
            if room < 8 or self._failures >= _PATIENCE or not self._finest.strata:
                return best.seconds
            self._finest, self._failures = self._divided(self._finest, finest.costs, room), self._failures + 1
            self._values.append(self._finest.value)

    def _look_closer(self, seconds: float) -> None:
        """At the roots, only a trial shows what a tilt gains, or a great number of Sobol points."""
        parts = self.best.strata
        points = seconds / (_PILOT_REPLICATES * sum(part.spread.seconds for part in parts) or math.inf)
        if points >= _PILOT_POINTS * (1 if any(part.spread.tilted < math.inf for part in parts) else 2):
            self._looked = True
            self._pilot(parts, [1 << int(math.log2(min(points, 64 * _PILOT_POINTS)))] * len(parts))

    def _divided(self, division: Division, costs: Floats, room: float) -> Division:
        """The strata that take most of the effort are followed up to the next firing of a general transition."""
        order, left = np.argsort(-costs, kind="stable").tolist(), 0.95 * costs.sum()
        kept, branches, cells = list[Open](), list[Branch](), list[tuple[bool, Cell]]()
        leaves = list(division.leaves)
        for index in order:
            part = division.strata[index]
            final = part.branch.curved or part.branch.entry.domain.dimension >= MAX_DELAYS
            if left <= 0 or len(branches) >= room or final:
                kept.append(part)
                continue
            left -= costs[index]
            for branch in self._descendants(part.branch):
                if branch.verdict is None:
                    branches.append(branch)
                else:
                    leaves.append(branch)
                    cells += gains_and_losses(branch, self.origin.base)
        decided = division.decided + self.measured(cells, 0.1 * (abs(self.value) or self._amount)).value
        return Division(kept + self._piloted(branches), division.cells + cells, decided, tuple(leaves))

    def _descendants(self, root: Branch) -> Iterator[Branch]:
        queue = [root]
        for steps, branch in enumerate(self._budget.checked(queue)):
            deeper = branch.entry.domain.dimension > root.entry.domain.dimension
            if branch.verdict is not None or branch.curved or deeper or steps > _DESCENT:
                yield branch
            else:
                queue += self._checker.expand(branch)

    def measured(self, cells: list[tuple[bool, Cell]], width: float) -> Bounds:
        """What decided cells add to the base."""
        integrator = Integrator(self._laws, self._budget, may_sample=False)
        gain, loss = Measure(integrator, math.inf), Measure(integrator, math.inf)
        gain.add(cell for gained, cell in cells if gained)
        loss.add(cell for gained, cell in cells if not gained)
        loss.narrow(width / 2, 1e8)
        gain.narrow(max(width / 2, width - loss.bounds.width), integrator.work + 1e8)
        self.effort += DENSITY * integrator.work
        return Bounds.total([gain.bounds, loss.bounds.negated()])

    def _piloted(self, branches: Sequence[Branch]) -> list[Open]:
        splits = max(_FEW_SPLITS, _SPLITS // max(1, len(branches)))
        strata = [
            Stratum(branch, self._laws, self._checker, splits, self.origin) for branch in self._budget.checked(branches)
        ]
        parts = [Open(branch, stratum, Spread(sum(stratum.most(0.0)))) for branch, stratum in zip(branches, strata)]
        if parts:
            whole = sum(stratum.ceiling for stratum in strata) or 1.0
            sizes = [1 << int(math.log2(max(32, _PILOT_POINTS * stratum.ceiling / whole))) for stratum in strata]
            self.effort += sum(STRATUM + FORESIGHT * stratum.needed.tests for stratum in strata)
            self._pilot(parts, sizes)
        return parts

    def _pilot(self, parts: Sequence[Open], sizes: Sequence[int]) -> None:
        strata = [part.stratum for part in parts]
        tilts = {i: part.tilt for i, part in enumerate(parts) if part.tilt and part.spread.tilted < math.inf}
        design = Design(strata, sizes, [self._rare and stratum.hurries for stratum in strata], tilts)
        learn(parts, design, self._tried(design))

    def _tried(self, design: Design) -> Sums:
        if (sums := replicate(self.source, design, _PILOT_REPLICATES, next(self._seeds), self._budget)) is None:
            raise BudgetSpentError(f"stopped ({self._budget.reason})")
        self.effort += sums.effort(design)
        return sums


def learn(parts: Sequence[Open], design: Design, sums: Sums) -> None:
    """Take the means and variances that some replicates have shown."""
    means = sums.means.mean(axis=1)
    variances = np.maximum(sums.squares - means**2, 0)
    # What Sobol points gain over independent ones shows only in the sum of the strata.
    seen = float(sums.means.var(axis=1, ddof=1).sum())
    powers = np.linspace(0, _MOST_POWER, 21)
    predicted = (variances / np.array(design.sizes, float) ** (1 + powers[:, None])).sum(axis=1)
    power = float(powers[np.abs(predicted - seen).argmin()]) if seen else 0.0
    power = (power + parts[0].spread.power) / 2 if parts[0].runs else power  # one estimate is noisy
    for part in parts:
        part.farthest = max(part.farthest, float(sums.farthest.max()))
        part.spread = part.spread._replace(ceiling=sum(part.stratum.most(part.farthest)))
    # Where hits are few, strata with the same firings tell more of each other than each does of itself.
    alike: dict[object, int] = {}
    keys = ((part.branch.entry.location.draws, hurried) for part, hurried in zip(parts, design.hurried))
    kinds = np.array([alike.setdefault(key, len(alike)) for key in keys])
    ceilings = np.array([max(part.spread.ceiling, 1e-150) for part in parts])
    typical = [
        (np.bincount(kinds, x) / np.bincount(kinds, ceilings))[kinds] * ceilings
        for x in (sums.amounts, variances / ceilings)
    ]
    unsure = sums.amounts**2 * np.array(design.sizes) * sums.means.shape[1] <= _SURE_HITS * sums.squares
    likely = np.where(unsure, np.maximum(sums.amounts, typical[0]), sums.amounts)
    variances = np.where(unsure, np.maximum(variances, typical[1] * ceilings), variances)
    # The first few points gain more than later ones will.
    lasting = power if max(design.sizes) >= _PILOT_POINTS else min(power, _LASTING_POWER)
    gained = np.array(design.sizes, float) ** (power - lasting)
    variances /= gained
    for i, (part, hurried) in enumerate(zip(parts, design.hurried)):
        runs = design.sizes[i] * sums.means.shape[1]
        if 2 * runs < part.runs and part.amount and not (hurried or i in design.tilts):
            continue
        part.spread, part.mean, part.runs = part.spread._replace(seconds=sums.seconds[i], power=lasting), means[i], runs
        part.amount = sums.amounts[i]
        if hurried:
            plain = part.stratum.ceiling * part.farthest * likely[i]
            part.spread = part.spread._replace(plain=plain, hurried=variances[i])
        elif variances[i]:
            spread = part.spread
            part.spread = (
                spread._replace(tilted=variances[i]) if i in design.tilts else spread._replace(plain=variances[i])
            )
        if i in sums.hits and not (hurried or unsure[i]):
            tilt, left = fitted(sums.hits[i], design.tilts.get(i))
            variance = max(left * sums.squares[i] - means[i] ** 2, 0) / gained[i]
            pays = 0 < _TILT_GAIN * variance < part.spread.plain
            part.tilt, part.spread = tilt, part.spread._replace(tilted=variance if pays else math.inf)
