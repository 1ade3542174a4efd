"""The engines that a check can name."""

from collections.abc import Callable, Mapping
from fractions import Fraction
from typing import Any, NamedTuple, Protocol

from hpngcheck.budget import Budget, Progress
from hpngcheck.estimate import Estimate, Goal
from hpngcheck.experiments.options import VERIFY_TOLERANCE, Options
from hpngcheck.experiments.results import plain
from hpngcheck.logic.formula import Formula
from hpngcheck.net.conventions import Conventions
from hpngcheck.net.model import Net


class Engine(Protocol):
    def probability(
        self, net: Net, formula: Formula, time: Fraction, goal: Goal, budget: Budget, progress: Progress | None = None
    ) -> Estimate: ...


class Kind(NamedTuple):
    tolerance: float
    own: Mapping[str, Any]
    """The options beside the shared ones, with their defaults."""
    factory: Callable[..., Engine]
    """Takes the conventions, whether more queries follow, and the own options by name."""


def _verifier(conventions: Conventions, reuse: bool, audit: bool) -> Engine:
    # Imported late, so that faulty input is reported without loading the engine.
    from hpngcheck.verification.verifier import Verifier

    return Verifier(conventions, audit=audit, reuse=reuse)


ENGINES = {"verify": Kind(VERIFY_TOLERANCE, {"audit": False}, _verifier)}


class Method(NamedTuple):
    """An engine with all its options."""

    engine: str
    options: Options
    own: Mapping[str, Any]

    def start(self, reuse: bool) -> Engine:
        return ENGINES[self.engine].factory(self.options.conventions, reuse, **self.own)

    def recorded(self) -> dict[str, Any]:
        """The options, named as in an experiment file."""
        options, conventions = self.options, self.options.conventions
        return {
            "tolerance": options.tolerance,
            "negative-delays": conventions.negative_delays,
            "until": conventions.until,
            "one-shot": conventions.one_shot,
            "horizon": None if conventions.horizon is None else plain(conventions.horizon),
            "time-limit": options.time_limit,
            **{name.replace("_", "-"): value for name, value in self.own.items()},
        }
