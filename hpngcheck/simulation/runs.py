"""A batch of runs, as the driver sees those of every kind of model."""

from collections.abc import Iterator, Mapping, Sequence
from fractions import Fraction
from typing import NamedTuple, Protocol

from numpy.random import SeedSequence

from hpngcheck.budget import Budget
from hpngcheck.expressions.tree import Expression
from hpngcheck.logic.formula import Formula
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
    counted: Sequence[str] = ()
    """Transitions."""
    careful: bool = False
    """Whether they keep their draws, so that the doubtful ones can be replayed. A run of a hybrid net then draws the
    same numbers whatever the others do."""
    copied: bool = False
    """Whether `keep` may repeat a position. The copies have one past and independent futures."""
    read: Sequence[str] = ()
    """The names whose `values` are asked for."""


class ExactRun(Protocol):
    """A doubtful run, done again in rationals. Each method gives None if the budget ran out."""

    def verdict(self, schedule: Schedule) -> bool | None: ...

    def count(self, time: Fraction) -> float | None: ...


class Runs(Protocol):
    """They start at time 0, after the immediate firings. Arrays have one column for each run."""

    time: Floats
    doubtful: Flags
    """The runs in which values that differ came within their rounding errors, so that their order may be wrong."""
    gambles: bool
    """Whether anything is random but noise."""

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

    def counts(self) -> Floats:
        """Numbers whose mean is how often the counted transitions have fired."""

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

    def verdicts(self, seed: SeedSequence, size: int, budget: Budget, given: Given | None) -> Flags | None: ...


class Starter(Protocol):
    """What the batches of one task share."""

    batch_size: int

    def start(self, seed: SeedSequence, size: int, scouts: Scouts | None = None) -> Runs: ...

    def portions(self, seed: SeedSequence, size: int, given: Given | None = None) -> Iterator[Runs]:
        """`size` runs in all, as many at once as fit in memory. Follow each portion before taking the next."""
