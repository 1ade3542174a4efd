"""What an engine is asked."""

from dataclasses import dataclass
from fractions import Fraction
from typing import TYPE_CHECKING, Protocol, TypeAlias

from hpngcheck.budget import Budget, Progress
from hpngcheck.errors import ONLY_SIMULATED, Fault, InputError
from hpngcheck.estimate import Estimate, Goal
from hpngcheck.logic.measures import Measure
from hpngcheck.net.model import Net

if TYPE_CHECKING:
    from hpngcheck.coloured.model import ColouredNet
    from hpngcheck.coloured.process.model import Process

Model: TypeAlias = "Net | ColouredNet | Process"
"""With all its constants and settings filled in. In quotes, so that a hybrid net does not load the other kinds."""


def hybrid(model: Model) -> Net:
    if not isinstance(model, Net):
        raise InputError(Fault(ONLY_SIMULATED, model.file))
    return model


@dataclass(frozen=True)
class Question:
    model: Model
    measure: Measure
    time: Fraction
    goal: Goal
    swept: bool = False
    """Whether it is one point of a curve, which is smoother if the points share their random numbers."""
    unanimous: bool = False
    """Whether `classes` may answer only if no scheduler can make a difference."""


class Engine(Protocol):
    def answer(self, question: Question, budget: Budget, progress: Progress | None = None) -> Estimate:
        """Refuses at once what it cannot answer. Once the budget is spent, it gives the bounds that it has."""
        ...
