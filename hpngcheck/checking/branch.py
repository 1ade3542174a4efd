"""The walk of a monitor over the diagram. Its leaves are disjoint, and each satisfies the formula or violates it."""

from collections.abc import Hashable, Iterable, Iterator
from fractions import Fraction
from functools import partial
from typing import NamedTuple

from hpngcheck.checking.invariants import Invariants
from hpngcheck.checking.meters import Curved, Memory, MeteredMonitor
from hpngcheck.checking.monitor import FlatMonitor, Monitor, Waiting
from hpngcheck.checking.nested import NestedMonitor
from hpngcheck.checking.probe import Probe, Straddles
from hpngcheck.checking.symmetry import Symmetry
from hpngcheck.diagram.cell import Cell
from hpngcheck.diagram.diagram import Diagram
from hpngcheck.diagram.region import Entry, Exit, Region, follow
from hpngcheck.geometry.affine import Affine
from hpngcheck.geometry.quadratic import Quadratic, constant
from hpngcheck.logic.quantities import Quantity
from hpngcheck.logic.windows import Schedule
from hpngcheck.net.model import Net
from hpngcheck.net.numbering import Marking
from hpngcheck.net.rules import Mode, Outcome
from hpngcheck.rationals import ONE, ZERO
from hpngcheck.structure.future_bounds import FutureBounds, Range, future_bounds
from hpngcheck.structure.influence import may_loop


class Trail(NamedTuple):
    """The steps that led to a branch, last first."""

    before: "Trail | None"
    time: Affine
    mode: Mode
    reached: int
    fired: tuple[int, ...]
    choices: tuple[Fraction, ...] = ()
    levels: tuple[Affine, ...] = ()
    """As in its location."""


class Branch:
    """Evolutions that enter one location together. `verdict` is None while the formula is undecided on them."""

    __slots__ = ("entry", "memory", "trail", "verdict", "value", "curved", "children", "_cells")

    def __init__(
        self, entry: Entry, memory: Hashable, trail: Trail | None, verdict: bool | Quadratic | None = None
    ) -> None:
        self.entry, self.memory, self.trail = entry, memory, trail
        self.verdict = True if isinstance(verdict, Quadratic) else verdict
        self.value = verdict if isinstance(verdict, Quadratic) else None
        """Of the quantity, where one is asked for and the formula holds."""
        self.curved = False
        """Whether no polytope can decide it, so that it is its own only child."""
        self.children: list[Branch] | None = None
        self._cells: list[Cell] | None = None

    @property
    def chance(self) -> Fraction:
        return self.entry.location.chance

    @property
    def cells(self) -> list[Cell]:
        if self._cells is None:
            self._cells = self.entry.location.cells(self.entry.domain, self.entry.time)
        return self._cells


class Stay(NamedTuple):
    """Undecided evolutions, from their entry at the time `since` to whatever comes next."""

    region: Region
    since: Affine | None
    """None where orders were merged, so that no one form gives it."""
    memory: Hashable
    trail: Trail | None


class Checker:
    """One formula, or one quantity where a formula holds, at one time.

    With `keep`, the branches stay, so that a search under other laws finds them.

    With `reduced`, a branch ends once its verdict is certain, and firings that mirror each other in that net share
    one branch. The checker then serves only laws that are equal wherever those of that net are.
    """

    def __init__(self, diagram: Diagram, schedule: Schedule, keep: bool = False, reduced: Net | None = None) -> None:
        self.diagram, self.schedule = diagram, schedule
        self._monitor: Monitor = (NestedMonitor if self.schedule.nested else FlatMonitor)(self.schedule)
        self._meters = MeteredMonitor(self.schedule, self._monitor) if schedule.metered else None
        self._monitor = self._meters or self._monitor
        self.symmetry = reduced and Symmetry(reduced, diagram.structure, self.schedule)
        self._foresees = reduced is not None and not may_loop(reduced)
        self._future_bounds: dict[tuple[Marking, int], FutureBounds] = {}
        self.expansions = self.foreseen = 0
        self._roots = self._start() if keep else None

    def _start(self) -> list[Branch]:
        return [self._follow(way, self._monitor.start, None) for way in self.diagram.start()]

    def roots(self) -> list[Branch]:
        return self._roots or self._start()

    def expand(self, branch: Branch, keep: bool = True) -> list[Branch]:
        """Disjoint branches with the same mass in all: the parts that are decided now, and the rest one event on."""
        if branch.children is not None:
            return branch.children
        if branch.curved:
            return [branch]
        if closed := self.foresee(branch):
            return [closed]
        children: list[Branch] = []
        for part in self.observe(branch):
            children += [part] if isinstance(part, Branch) else self.leave(part)
        if self._roots and keep:
            branch.children = children
        return children

    def is_last(self, branch: Branch) -> bool:
        """Whether it enters at the last time that the formula looks at."""
        return branch.entry.time == Affine.constant(self.schedule.marks[-1])

    def foresee(self, branch: Branch) -> Branch | None:
        """The branch with its verdict, if no event can change that."""
        if (verdict := self._foreseen(branch)) is None:
            return None
        self.foreseen += 1
        return Branch(branch.entry, None, branch.trail, verdict)

    def is_worth(self, branch: Branch, value: Fraction, idle: int = 0) -> bool:
        """Whether all evolutions in which no transition of the bit set `idle` fires are sure to have this value.

        A violation is worth 0.
        """
        verdict = self._foreseen(branch, idle)
        return verdict == constant(value) if isinstance(verdict, Quadratic) else verdict == value

    def _foreseen(self, branch: Branch, idle: int = 0) -> bool | Quadratic | None:
        if not self._foresees or self.schedule.nested or self.is_last(branch):
            return None
        return self._monitor.foresee(branch.memory, self._invariants(branch, idle))

    def _invariants(self, branch: Branch, idle: int = 0) -> Invariants:
        key = branch.entry.location.mode.marking, idle
        if key not in self._future_bounds:
            self._future_bounds[key] = future_bounds(self.diagram.structure, *key)
        return Invariants(branch.entry, self._future_bounds[key])

    def stake(self, branch: Branch, part: Quantity | None = None) -> Range:
        """The least and the greatest that the evolutions of an open branch can be worth, or some of their terms."""
        if not self._meters or self.schedule.quantity is None:
            return ZERO, ONE
        assert isinstance(branch.memory, Memory)
        return self._meters.stake(branch.memory, self._invariants(branch), part or self.schedule.quantity)

    def observe(self, branch: Branch) -> Iterator[Branch | Stay]:
        """The parts of a branch that are decided at its entry, and the regions in which the others wait."""
        self.expansions += 1
        entries = [branch.entry]
        while entries:
            entry = entries.pop()
            probe = Probe(entry)
            try:
                seen = self._monitor.observe(branch.memory, probe)
            except Straddles as split:
                entries += [entry._replace(domain=part) for part in entry.domain.split(split.form.row) if part]
                continue
            except Curved:
                (rest := Branch(entry, branch.memory, branch.trail)).curved = True
                yield rest
                continue
            if not isinstance(seen, Waiting):
                yield Branch(entry, None, branch.trail, seen)
            else:
                yield Stay(Region.above(entry, [seen.stop, *probe.crossings]), entry.time, seen.memory, branch.trail)

    def leave(self, stay: Stay, ways: Iterable[Exit] | None = None) -> list[Branch]:
        """By all exits of its region, or by some of them."""
        ways = stay.region.exits() if ways is None else ways
        if self.symmetry:
            ways = self.symmetry.representatives(stay.region.location, ways)
        return [self._follow(way, stay.memory, stay.trail) for way in ways]

    def pick(self, branch: Branch, outcomes: list[Outcome]) -> list[Branch]:
        """What follows if a scheduler settles the offer of a branch in this way."""
        location, domain, time = branch.entry
        ways = follow(partial(location.after_pick, time), outcomes, domain, time)
        return [self._follow(way, branch.memory, branch.trail) for way in ways]

    def _follow(self, way: Exit, memory: Hashable, trail: Trail | None) -> Branch:
        entry, edge = way
        if edge is not None:
            mode, levels = entry.location.mode, entry.location.levels
            trail = Trail(trail, entry.time, mode, edge.reached, edge.fired, edge.choices, levels)
            if self._meters and isinstance(memory, Memory):
                memory = self._meters.passed(memory, edge, entry.time)
        return Branch(entry, memory, trail)
