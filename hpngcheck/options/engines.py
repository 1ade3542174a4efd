"""The options of each engine. A new one is one more field here."""

import math
from collections.abc import Collection, Mapping
from dataclasses import dataclass, replace
from fractions import Fraction
from functools import partial
from typing import ClassVar, Self, TypeVar, get_args

from hpngcheck.budget import Budget
from hpngcheck.errors import InputError
from hpngcheck.estimate import Goal
from hpngcheck.net.conventions import Conventions, NegativeDelays, UntilVariant
from hpngcheck.options import checks
from hpngcheck.options.declaration import WHEN_SET, Declared, Option, flag_of, key_of
from hpngcheck.options.sweeps import levels
from hpngcheck.rationals import plain
from hpngcheck.strategy import Knowledge

RELATIVE_TOLERANCE = 0.2
_Kind = TypeVar("_Kind", bound="Options")


@dataclass(frozen=True)
class Options(Declared):
    """Those that all engines share."""

    engine: ClassVar[str]
    takes_colours: ClassVar[bool] = False
    takes_measures: ClassVar[bool] = False
    """Whether its properties may do without a horizon, as `S=?` does."""
    pools_time: ClassVar[bool] = False
    """Whether one long piece of work answers all questions on a model, so that short turns would each begin it anew."""
    only_in_files: ClassVar[Collection[str]] = ("precision",)

    tolerance: float = Option("Greatest absolute error.", "E", checks.positive).field(1e-6)
    negative_delays: NegativeDelays = Option(
        "What becomes of a law's mass below zero.", choices=get_args(NegativeDelays)
    ).field(Conventions.negative_delays)
    until: UntilVariant = Option(
        "With first-hit, the goal of U may not hold before its window.", choices=get_args(UntilVariant)
    ).field(Conventions.until)
    one_shot: bool = Option("Let each general transition fire at most once.").field(False)
    horizon: Fraction | None = Option("Cut every time window at T.", "T", checks.non_negative).field(None)
    time_limit: float | None = Option(
        "Stop then, and report the bounds reached so far.", "SECONDS", checks.seconds
    ).field(None)
    memory_limit: int | None = Option(
        "Stop at this much memory, such as 500M or 2G, and report the bounds.", "SIZE", checks.size, recorded=False
    ).field(None)
    workers: int = Option("Use at most N processes.", "N", checks.processes, recorded=False).field(1)
    scheduler: str | None = Option(
        "Use the workers of a trusted dask cluster (needs the extra 'cluster').",
        "ADDRESS",
        checks.cluster,
        in_files=False,
        recorded=False,
    ).field(None)
    precision: Fraction | None = Option(
        "How far apart the two values may be between which the verdict changes.",
        "D",
        checks.distance,
        shown="1/1000 of the range",
        recorded=WHEN_SET,
    ).field(None)
    only_relative: bool = False
    """Whether a relative tolerance stands in for `tolerance`."""

    @property
    def conventions(self) -> Conventions:
        return Conventions(self.negative_delays, self.until, self.one_shot, self.horizon)

    @property
    def parallel(self) -> bool:
        return self.workers > 1 or self.scheduler is not None

    @property
    def margin(self) -> float:
        """How far an answer may lie from an expected value."""
        return self.tolerance

    def goal(self) -> Goal:
        return Goal(self.tolerance)

    def budget(self) -> Budget:
        return Budget(self.time_limit, self.memory_limit)

    def shared_as(self, kind: type[_Kind]) -> _Kind:
        """Those of another engine, with the values of the shared ones."""
        return kind(**{name: getattr(self, name) for name in Options.declared()})

    def alone(self) -> Self:
        return replace(self, workers=1, scheduler=None)

    def of_engine(self) -> Self:
        """Without those that come with each question. Checks that agree in the rest can share an engine."""
        return replace(self, tolerance=Options.tolerance, time_limit=None, memory_limit=None)

    def record(self) -> dict[str, object]:
        """As a result records them, named as in an experiment file."""
        record = {}
        for name, (option, default) in self.declared().items():
            if option.recorded == WHEN_SET:
                recorded = getattr(self, name) != default
            else:
                recorded = getattr(self, option.recorded) if isinstance(option.recorded, str) else option.recorded
            if recorded:
                record[key_of(name)] = plain(getattr(self, name))
        return record | ({"tolerance": None} if self.only_relative else {})


@dataclass(frozen=True)
class VerifyOptions(Options):
    engine = "verify"

    audit: bool = Option("Have pycddlib re-derive every polytope (needs the extra 'cdd').").field(False)
    cross_check: bool = Option("Simulate as well, and fail if the two answers disagree.").field(False)
    relative_tolerance: float | None = Option(
        "Greatest error as a part of the value. It replaces the default tolerance.",
        "R",
        partial(checks.proportion, read=checks.number),
        recorded=WHEN_SET,
    ).field(None)
    no_sampling: bool = Option("Give only exact and numerical results, however wide.", recorded=WHEN_SET).field(False)
    seed: int = Option("Of what is sampled.", "N", partial(checks.whole, least=0), recorded=WHEN_SET).field(0)
    confidence: float = Option(
        "The chance that sampled bounds are right.",
        "C",
        partial(checks.proportion, hint="such as 0.99, "),
        recorded=WHEN_SET,
    ).field(0.999)
    knowledge: Knowledge = Option(
        "What the scheduler of Pmin, Pmax, Emin and Emax sees.", choices=get_args(Knowledge), recorded=WHEN_SET
    ).field("past")
    control: tuple[str, ...] | None = Option(
        "The transitions whose conflicts it settles.", "NAMES", checks.names, shown="all", recorded=WHEN_SET
    ).field(None)
    insist: bool = False
    """Whether a tolerance was asked for."""

    @property
    def samples_cells(self) -> bool:
        """The integrator's own sampling has one confidence."""
        return not self.no_sampling and self.confidence <= VerifyOptions.confidence

    def completed(self, given: Collection[str]) -> Self:
        alone = self.relative_tolerance and "tolerance" not in given
        return replace(self, only_relative=bool(alone), insist=bool(self.relative_tolerance) or "tolerance" in given)

    def goal(self) -> Goal:
        return Goal(
            math.inf if self.only_relative else self.tolerance, relative=self.relative_tolerance, pursued=self.insist
        )

    def of_engine(self) -> Self:
        return replace(super().of_engine(), insist=False)


@dataclass(frozen=True)
class SimulateOptions(Options):
    engine = "simulate"
    takes_colours = True

    tolerance: float = Option("Greatest half-width of an interval.", "E", checks.positive, shown=1e-3).field(1e-3)
    runs: int | None = Option("Make N runs for each result; with --tolerance, at most N.", "N", checks.whole).field(
        None
    )
    seed: int | None = Option(
        "Repeat an earlier simulation.", "N", partial(checks.whole, least=0), shown="chosen and printed"
    ).field(None)
    confidence: float = Option(
        "The chance that an interval is right.", "C", partial(checks.proportion, hint="such as 0.99, ")
    ).field(0.99)
    importance: str | None = Option(
        "For a rare event: split the runs in which EXPR is high.", "EXPR", checks.expression, recorded="splits"
    ).field(None)
    levels: tuple[float, ...] | None = Option(
        "The values of the importance that count.", "LIST", levels, shown="all", recorded="splits"
    ).field(None)
    relative_tolerance: float | None = Option(
        "Greatest half-width as a part of the estimate. It replaces the default tolerance.",
        "R",
        partial(checks.proportion, read=checks.number),
        shown=f"{RELATIVE_TOLERANCE} with --importance",
        recorded="is_relative",
    ).field(None)
    step: float | None = Option(
        "The longest step of colours.", "H", checks.positive, shown="1/50 of the time, with noise", recorded=WHEN_SET
    ).field(None)
    step_error: bool = Option("Estimate the error of those steps, by runs with halved ones.", recorded=WHEN_SET).field(
        False
    )
    follow: str | None = Option(
        "Settle conflicts by a strategy that verify --strategy saved.",
        "FILE",
        checks.path,
        in_files=False,
        recorded=WHEN_SET,
    ).field(None)
    insist: bool = False
    """Whether the tolerance was asked for. Then `runs` is only a limit, and a verdict alone ends nothing."""

    @property
    def splits(self) -> bool:
        return self.importance is not None

    @property
    def is_relative(self) -> bool:
        return self.splits or self.relative_tolerance is not None

    @property
    def margin(self) -> float:
        # Any rare probability is within an absolute tolerance of any other.
        return 0 if self.is_relative else self.tolerance

    def completed(self, given: Collection[str]) -> Self:
        if not self.splits and self.levels:
            raise InputError("--levels needs --importance")
        if not self.splits and self.relative_tolerance:
            return replace(self, insist=True, only_relative="tolerance" not in given)
        default = RELATIVE_TOLERANCE if self.splits and not self.runs else None
        return replace(self, relative_tolerance=self.relative_tolerance or default, insist="tolerance" in given)

    def goal(self) -> Goal:
        """Splitting has its own rule for the relative tolerance."""
        relative = None if self.splits else self.relative_tolerance
        return Goal(math.inf if self.only_relative else self.tolerance, relative=relative)

    def record(self) -> dict[str, object]:
        unused = (self.runs or self.splits) and not self.insist
        return super().record() | ({"tolerance": None} if unused else {})


@dataclass(frozen=True)
class ClassOptions(Options):
    engine = "classes"
    takes_measures = pools_time = True
    only_in_files = "negative_delays", "until", "one_shot", "horizon", "workers", "scheduler", "precision"

    max_classes: int | None = Option(
        "Stop at this many classes.", "N", checks.whole, shown="1000, or 10000 if sure to be finite"
    ).field(None)
    threshold: float = Option("Leave classes open that are less likely than this.", "P", checks.below_one).field(0)

    def completed(self, given: Collection[str]) -> Self:
        return replace(self, threshold=float(self.threshold))


ENGINES = {options.engine: options for options in (VerifyOptions, SimulateOptions, ClassOptions)}


@dataclass(frozen=True)
class SolveOptions(Declared):
    """`solve` offers the options of both its engines, and hands them to the one that is chosen."""

    engine: str = Option("What answers each trial.", choices=("verify", "simulate")).field("verify")

    @classmethod
    def offered(cls) -> dict[str, tuple[Option, object]]:
        verify, simulate = VerifyOptions.declared(), SimulateOptions.declared()
        tolerance = replace(verify["tolerance"][0], help="Sample no trial more closely.", shown="as --precision needs")
        confidence = replace(verify["confidence"][0], shown="that of the engine")
        own = {"tolerance": (tolerance, None), "confidence": (confidence, None)}
        own["seed"] = replace(verify["seed"][0], shown="as for the engine"), None
        return cls.declared() | simulate | verify | own

    @classmethod
    def chosen(cls, given: Mapping[str, object]) -> Options:
        kind = ENGINES[engine := cls.read(given).engine]
        for name in cls.offered().keys() - kind.declared().keys() - cls.declared().keys():
            if given.get(name):
                raise InputError(f"{flag_of(name)} is not an option of --engine {engine}")
        return kind.read(given)
