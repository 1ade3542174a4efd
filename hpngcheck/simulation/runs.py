"""A batch of runs, as the driver sees those of every kind of model."""

from collections.abc import Iterator, Mapping, Sequence
from fractions import Fraction
from typing import NamedTuple, Protocol

from numpy.random import SeedSequence

from hpngcheck.budget import Budget
from hpngcheck.expressions.tree import Expression
from hpngcheck.logic.formula import And, Atom, Formula, subformulas
from hpngcheck.logic.quantities import Duration, First, Term
from hpngcheck.logic.windows import Schedule
from hpngcheck.simulation.arrays import Flags, Floats, Indices, Signs
from hpngcheck.simulation.rounding import Residues
from hpngcheck.simulation.scouts import Scouts


class Task(NamedTuple):
    """What runs are made for."""

    marks: Sequence[Fraction]
    """The exact times at which they stop. The last is the horizon."""
    formula: Formula | None = None
    """Its atoms are the gauges. Runs may leave out what has no influence on it or on what is `read`."""
    careful: bool = False
    """Whether they keep their draws, so that the doubtful ones can be replayed. A run of a hybrid net then draws the
    same numbers whatever the others do."""
    copied: bool = False
    """Whether `keep` may repeat a position. The copies have one past and independent futures."""
    read: Sequence[str] = ()
    """The names whose `values` are asked for."""
    terms: Sequence[Term] = ()
    """Those whose `gain` is asked for. Runs may leave out nothing that has an influence on them."""

    @staticmethod
    def of(schedules: Sequence[Schedule], careful: bool = False) -> "Task":
        terms = list(dict.fromkeys(meter.term for schedule in schedules for meter in schedule.meters))
        formulas = [schedule.root.formula for schedule in schedules]
        formulas += [term.condition for term in terms if isinstance(term, Duration | First)]
        atoms = (part for each in formulas for part in subformulas(each) if isinstance(part, Atom) and part.of_state)
        marks = sorted({mark for schedule in schedules for mark in schedule.marks})
        gained = [term for term in terms if not isinstance(term, Duration | First)]
        return Task(marks, And(tuple(atoms)), careful=careful, terms=gained)


class Amounts(NamedTuple):
    """One for each run."""

    value: Floats
    error: Floats
    """How far it may be off. Values that are closer than this count as equal."""
    exact: Residues | None = None
    """From runs that have `residues`."""

    def at(self, which: Indices | Flags) -> "Amounts":
        return Amounts(self.value[which], self.error[which], None if self.exact is None else self.exact[which])


class ExactRun(Protocol):
    """A doubtful run, done again in rationals. It gives None if the budget ran out."""

    def value(self, schedule: Schedule) -> float | None:
        """The schedule's quantity, or 1 if it has none, where its formula holds; and else 0."""


class Runs(Protocol):
    """They start at time 0, after the immediate firings. Arrays have one column for each run."""

    time: Floats
    doubtful: Flags
    """The runs in which values that differ came within their rounding errors, so that their order may be wrong."""
    gambles: bool
    """Whether anything is random but noise."""
    before_jumps: Floats | None
    """If the latest step of a hybrid net ended with firings that set levels: those that it had reached."""

    @property
    def ids(self) -> Indices:
        """The number that each run had at the start."""

    def advance(self, stop: Floats | float, watched: Flags | None = None) -> Flags:
        """Go to the next event, or to `stop`, and say which runs are now on it. After `signs`, a change in them is an
        event in the `watched` runs. A run may also pause where nothing happens. One that stands still is an error."""

    def keep(self, positions: Indices) -> None:
        """Go on with these runs."""

    def signs(self) -> tuple[Signs, Signs]:
        """Of each gauge, now and just after."""

    def blur(self) -> Floats:
        """How far rounding may have moved each run's times."""

    def residues(self) -> Residues | None:
        """Of the exact times, if those are known."""

    def replays(self, doubtful: Flags, budget: Budget) -> Iterator[tuple[int, ExactRun]]:
        """For each of these runs, by their `ids`. Raises `TooClose` if that cannot be done."""

    def gain(self, row: int) -> Amounts:
        """What the latest `advance` gave one of the task's `terms`, whatever its window. Ask before `keep`.

        That is the integral over the step, or the supremum within it (which may leave out its start), or the firings at
        its end. Before the first step only a count is asked for: the firings at time 0.
        """

    def present(self, row: int) -> Amounts:
        """The sum of a term that is a `Greatest`, after the firings of this instant."""

    def values(self, expressions: Sequence[Expression]) -> Floats:
        """A row for each, in the present state."""

    def gaps(self) -> Floats:
        """The difference of the two sides of each comparison in the formula."""

    def traits(self) -> Floats:
        """The whole state, in any order: markings, levels and colours."""

    def rates(self) -> Floats:
        """Of runs that are copied: about how fast each way to jump gathers hazard, in the rows that scouts are told."""


Given = Mapping[int, Floats]
"""The first draws of some transitions of a hybrid net, with a row for each run."""


class Decider(Protocol):
    """Follows whole runs by itself, faster than the driver could."""

    steps: int
    """Of the latest batch."""

    def values(self, seed: SeedSequence, size: int, budget: Budget, given: Given | None) -> Floats | None:
        """Of each run, as `ExactRun.value`."""


class Starter(Protocol):
    """What the batches of one task share."""

    batch_size: int

    def start(self, seed: SeedSequence, size: int, scouts: Scouts | None = None) -> Runs: ...

    def portions(self, seed: SeedSequence, size: int, given: Given | None = None) -> Iterator[Runs]:
        """`size` runs in all, as many at once as fit in memory. Follow each portion before taking the next."""
