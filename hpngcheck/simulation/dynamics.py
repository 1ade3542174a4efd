"""What the simulator needs of each kind of model."""

from collections.abc import Sequence
from fractions import Fraction
from typing import Protocol

from hpngcheck.expressions.tree import Expression
from hpngcheck.logic.questions import Model
from hpngcheck.logic.windows import Schedule
from hpngcheck.net.conventions import Conventions
from hpngcheck.net.model import Net
from hpngcheck.simulation.extents import Ranges
from hpngcheck.simulation.runs import Decider, Starter, Task
from hpngcheck.strategy import Strategy


class Dynamics(Protocol):
    """It is sent to workers, which make their own starters."""

    kept: Fraction
    """The mass that `--negative-delays drop` leaves."""
    noisy: bool
    """Whether its runs have a step error."""
    reals: list[str]
    """The names of its levels or colours."""
    places: list[str]
    """Those that hold tokens."""

    def warnings(self, tolerance: float) -> tuple[str, ...]: ...

    def importance(self, text: str) -> Expression: ...

    def starter(self, task: Task) -> Starter: ...

    def deciders(self, schedules: Sequence[Schedule]) -> Sequence[Decider]:
        """One for each, which make the same runs from a seed; or none."""

    def ranges(self, horizon: Fraction) -> Ranges: ...


def dynamics_of(
    model: Model,
    conventions: Conventions,
    step: float | None = None,
    part: float = 1.0,
    strategy: Strategy | None = None,
) -> Dynamics:
    """Colours move by `part` of a step, which is at most `step` long. Each kind is loaded only for its models."""
    if isinstance(model, Net):
        from hpngcheck.simulation.hybrid.dynamics import HybridDynamics

        return HybridDynamics(model, conventions, strategy)
    from hpngcheck.simulation.coloured.dynamics import ColouredDynamics

    return ColouredDynamics(model, step or 0.0, part)
