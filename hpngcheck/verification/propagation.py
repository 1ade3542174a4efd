"""Exploration that integrates out the delays which no longer matter.

A component that fails and is repaired adds a dimension with every firing, although its future depends only on the
time, the levels and the clocks. Here each firing is followed by a change to those coordinates, and the rest is
integrated symbolically. Evolutions with different pasts then meet in one location, and their densities add up.
"""

from collections import Counter, deque
from collections.abc import Hashable, Iterator, Mapping
from dataclasses import dataclass, field
from fractions import Fraction

from hpngcheck.budget import Budget
from hpngcheck.checking.branch import Branch, Checker
from hpngcheck.checking.nested import remembered
from hpngcheck.diagram.chart import Chart, chart
from hpngcheck.diagram.location import Location
from hpngcheck.diagram.region import Entry
from hpngcheck.geometry.affine import Affine
from hpngcheck.geometry.overlay import overlay
from hpngcheck.integration.bounds import Bounds
from hpngcheck.integration.expolynomial import Expolynomial
from hpngcheck.integration.marginal import Piece, marginal, surviving, symbolic_law, total
from hpngcheck.laws.law import Law
from hpngcheck.logic.signals import Record
from hpngcheck.verification.effort import CHANGE_OF_COORDINATES, PROPAGATION_STEP
from hpngcheck.verification.frontier import within_reach
from hpngcheck.verification.tally import Tally, Watch, lost_mass

MAX_STEPS, MAX_ROUNDS = 1_000_000, 2000
_COSTLY_EFFORT, _GLANCE = 1.5, 50
_ONE, _ROUNDED_AGES = Expolynomial.constant(1), 1e-10


@dataclass
class _Pool:
    """The evolutions that enter one location with one memory of the formula."""

    location: Location
    time: Affine
    memory: Hashable
    pieces: list[Piece] = field(default_factory=list)
    mass: Expolynomial | None = None
    """Known once the pieces have been made disjoint."""
    hasty: bool = False
    """Whether it is entered by a transition whose delay can be arbitrarily short."""

    @property
    def earliest(self) -> Fraction:
        return min(domain.extent(self.time)[0] for domain, _ in self.pieces)


class Propagation:
    def __init__(self, checker: Checker, laws: Mapping[int, Law], budget: Budget, watch: Watch) -> None:
        self._checker, self._budget, self._watch = checker, budget, watch
        self._laws = {t: shape for t, law in laws.items() if (shape := symbolic_law(law))}
        self._pools: dict[Hashable, _Pool] = {}
        self._charts: dict[tuple[Location, Affine, Hashable], Chart] = {}
        self._decided = {verdict: Expolynomial.constant(0) for verdict in (True, False)}
        self._stuck = Expolynomial.constant(0)
        self._visits: Counter[tuple[Hashable, Fraction]] = Counter()
        """How often each location was left from the same earliest time. A cycle that need take no time is endless."""
        self._abandoned, self._bounds, self._changes = False, Bounds(0.0, 0.5, 1.0), 0
        self.steps, self._max_steps, self._rounds = 0, MAX_STEPS, 0
        for root in checker.roots():
            self._collect(root, Expolynomial.constant(1))
        pools = self._pools.values()
        self._whole = sum((self._mass(pool.location, pool.time, pool.pieces) for pool in pools), self._stuck)
        """1, but for the rounded chance of an age that is given. All masses count as parts of it."""
        if abs((start := _bounds(self._whole, _ONE)).value - 1) > _ROUNDED_AGES:
            raise lost_mass(start)

    @property
    def effort(self) -> float:
        return PROPAGATION_STEP * self.steps + CHANGE_OF_COORDINATES * self._changes

    def ration(self) -> None:
        self._max_steps = min(MAX_STEPS, 4 * self.steps + 1000)

    def run(self, tolerance: float) -> None:
        last_round = None
        while self._pools and not self._abandoned and self._rounds < MAX_ROUNDS:
            masses = self._weigh()
            if masses is None:
                return
            self._bounds = self.tally().bounds
            if self._watch(self._bounds, self.effort > _COSTLY_EFFORT):
                return
            if (unexplored := sum(masses.values())) <= 0.9 * tolerance:
                # A finite tree is worth finishing for an exact fraction.
                last_round = last_round or 2 * self._rounds + 30
                if self._seems_endless() or self.tally().exact_satisfying is None or self._rounds > last_round:
                    return
                self._max_steps = min(self._max_steps, 10 * self.steps + 5000)
            self._rounds += 1
            self._charts.clear()
            light = 0.0 if last_round else min(unexplored, tolerance) / (10 * len(masses))
            for key, pool in [(key, self._pools.pop(key)) for key, mass in masses.items() if mass >= light]:
                if pool.pieces:
                    self._visits[key, pool.earliest] += 1
                self._advance(pool)
        self._weigh()

    def _seems_endless(self) -> bool:
        """Only delays that can be arbitrarily short make a cycle endless, and then such a one fired last."""
        return any(
            pool.hasty and pool.pieces and self._visits[key, pool.earliest] > 1 for key, pool in self._pools.items()
        )

    def _weigh(self) -> dict[Hashable, float] | None:
        """The mass of each pool. With what is decided, it must make up exactly one."""
        whole, masses = self._decided[True] + self._decided[False] + self._stuck, {}
        for key, pool in self._pools.items():
            if self._budget.spent():
                return None
            if pool.mass is None:
                pool.pieces = overlay(pool.pieces)
                pool.mass = self._mass(pool.location, pool.time, pool.pieces)
            whole += pool.mass
            masses[key] = float(pool.mass.enclosure()[1])
        if not self._abandoned and whole != self._whole:
            raise lost_mass(_bounds(whole, self._whole))
        return masses

    def _advance(self, pool: _Pool) -> None:
        """Follow the pool up to the next firing of a general transition."""
        rank = len(pool.location.draws)
        for domain, density in pool.pieces:
            queue = deque([Branch(Entry(pool.location, domain, pool.time), pool.memory, None)])
            while queue:
                if self._abandoned or self._budget.spent() or self.steps >= self._max_steps:
                    self._abandoned = True
                    return
                self.steps += 1
                if self.steps % _GLANCE == 0:  # one round can take minutes
                    self._watch(self._bounds, self.effort > _COSTLY_EFFORT)
                for child in self._checker.expand(queue.popleft(), keep=False):
                    location, part, time = child.entry
                    if child.verdict is None and part.dimension > rank:
                        self._collect(child, density)
                    elif child.verdict is None and within_reach(child):
                        queue.append(child)
                    else:
                        mass = self._mass(location, time, [(part, density.times(child.chance))])
                        if child.verdict is None:
                            self._stuck += mass
                        else:
                            self._decided[child.verdict] += mass

    def _collect(self, branch: Branch, density: Expolynomial) -> None:
        location, domain, time = branch.entry
        self._changes += 1
        variables = [Affine.variable(i) for i in range(domain.dimension)]
        if variables:
            fired = self._laws[location.draws[-1]].density.at(variables[-1:], domain.dimension)
            density = density.at(variables[:-1], domain.dimension) * fired
        memory = branch.memory
        if (location, time, memory) not in self._charts:
            self._charts[location, time, memory] = chart(location, time, remembered(memory))
        renamed, now, forward, backward, jacobian, outlived = self._charts[location, time, memory]
        if isinstance(memory, Record):
            memory = memory.rewritten(lambda form: form.of_forms(backward))
        pieces = [
            (part.mapped(forward, backward), function.at(backward, domain.dimension))
            for part, function in self._survivors([(domain, density.times(branch.chance * jacobian))], outlived)
        ]
        clocks, outlasted = tuple(renamed.clocks.items()), tuple(renamed.outlasted.items())
        key = renamed.mode, now, renamed.levels, clocks, outlasted, memory
        pool = self._pools.setdefault(key, _Pool(renamed, now, memory))
        pool.pieces += marginal(pieces, len(renamed.draws))
        pool.mass = None
        pool.hasty |= bool(variables) and not self._laws[location.draws[-1]].start

    def _survivors(self, pieces: list[Piece], clocks: list[tuple[int, Affine]]) -> list[Piece]:
        for t, clock in clocks:
            pieces = [part for piece in pieces for part in surviving(piece, self._laws[t], clock)]
        return pieces

    def _mass(self, location: Location, time: Affine, pieces: list[Piece]) -> Expolynomial:
        def weighed() -> Iterator[Piece]:
            for domain, density in pieces:
                for cell in location.cells(domain, time):
                    yield from self._survivors([(cell.domain, density)], list(cell.survivals))

        return total(weighed())

    def tally(self) -> Tally:
        good, bad = self._decided[True], self._decided[False]
        rest = self._whole + (good + bad).times(-1)
        masses = _bounds(good, self._whole), _bounds(bad, self._whole), _bounds(rest, self._whole)
        satisfying, violating = (part.rational if self._whole == _ONE or not part else None for part in (good, bad))
        return Tally(*masses, not rest, satisfying, violating, False, bool(good), bool(bad))


def _bounds(mass: Expolynomial, whole: Expolynomial) -> Bounds:
    (low, high), (least, most) = mass.enclosure(), whole.enclosure()
    low, high = low / most, high / least
    return Bounds(max(0.0, Bounds.around(low).lower), float((low + high) / 2), Bounds.around(high).upper)
