"""A coloured net or a process as functions of a batch's state: the times, the moving rows and the fixed rows."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Iterable, Sequence
from fractions import Fraction

import numpy as np

from hpngcheck.coloured.model import Draw
from hpngcheck.errors import EvolutionError
from hpngcheck.expressions.compiler import CONNECTIVES, Function
from hpngcheck.expressions.tree import Expression, Operation
from hpngcheck.logic.formula import SIGNS
from hpngcheck.logic.quantities import Sum
from hpngcheck.simulation.arrays import Flags, Floats
from hpngcheck.simulation.coloured.conditions import Comparisons, Truth
from hpngcheck.simulation.coloured.motion import Equations
from hpngcheck.simulation.coloured.slots import Layout
from hpngcheck.simulation.equations.ode import Field

LEAST_RATE = Fraction(-1, 10**9)
"""Down to here, a negative rate is taken for a rounded zero."""


class Program(ABC):
    equations: Equations
    guard_rows: int
    """The comparisons of the model itself come before those that are only watched."""
    watched: list[Truth]
    batch_size: int
    """How many runs fit in memory, with room to spare."""

    def __init__(self, layout: Layout, watched: Sequence[Expression], draws: Iterable[Draw]) -> None:
        self.layout, self.comparisons = layout, Comparisons()
        self.comparisons.thresholds.beware(draws)
        self.gaps = [gap for condition in watched for gap in _gaps(condition)]

    @abstractmethod
    def rates(self, varying: bool, time: Floats, moving: Floats, fixed: Floats) -> Floats:
        """A row for each way to jump whose rate is `varying` between jumps, or else steady. A bad rate is an error."""

    @abstractmethod
    def noisy(self, fixed: Floats) -> Flags: ...

    @abstractmethod
    def number_of(self, expression: Expression) -> Function:
        """It reads `time`, `place` (its tokens) and `place.component` (of its oldest token; nan if it has none)."""

    def sums_of(self, sums: Sequence[Sum]) -> Field | None:
        """A row for each, if there are any. A component of a token that is not there counts as 0."""
        parts = [(row, float(c), self.number_of(name)) for row, terms in enumerate(sums) for name, c in terms]

        def values(time: Floats, moving: Floats, fixed: Floats) -> Floats:
            rows = np.zeros((len(sums), len(time)))
            for row, coefficient, number in parts:
                rows[row : row + 1] += coefficient * np.nan_to_num(number(time, moving, fixed))
            return rows

        return values if sums else None


def checked(rates: Floats, time: Floats, owner: Callable[[int], str]) -> Floats:
    """`owner` names what has the rate in a run."""
    if (bad := ~((rates > float(LEAST_RATE)) & (rates < np.inf))).any():
        run = np.nonzero(bad)[-1][0]
        raise EvolutionError(
            f"the rate of {owner(run)} is {rates[bad][0]:.6g} at time {time[run]:.9g}; "
            "it must be finite and not negative"
        )
    return np.where(rates > 0, rates, 0.0)


def _gaps(condition: Expression) -> list[Expression]:
    if not isinstance(condition, Operation):
        return []
    if condition.operator in CONNECTIVES:
        return [gap for operand in condition.operands for gap in _gaps(operand)]
    if condition.operator not in SIGNS:
        return []
    return [Operation("+", (condition.operands[0], Operation("-", condition.operands[1:])))]
