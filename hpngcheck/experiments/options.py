"""The options that all engines share, checked once."""

import os
import re
from dataclasses import dataclass
from fractions import Fraction
from typing import Any, get_args

from hpngcheck.budget import Budget
from hpngcheck.errors import InputError, nearest
from hpngcheck.net.conventions import Conventions, NegativeDelays, UntilVariant
from hpngcheck.rationals import Number, rational

VERIFY_TOLERANCE = 1e-6
SIMULATE_TOLERANCE, CONFIDENCE = 1e-3, 0.99
RELATIVE_TOLERANCE = 0.2


@dataclass(frozen=True)
class Options:
    conventions: Conventions
    tolerance: float
    time_limit: float | None
    workers: int
    memory_limit: int | None = None
    """In bytes."""
    scheduler: str | None = None

    @property
    def parallel(self) -> bool:
        return self.workers > 1 or self.scheduler is not None

    def budget(self, within: Budget | None = None) -> Budget:
        return Budget(self.time_limit, self.memory_limit, within)


def checked_options(
    *,
    tolerance: Number,
    negative_delays: str,
    until: str,
    one_shot: bool,
    horizon: Number | None,
    time_limit: Number | None,
    workers: int,
    memory_limit: Number | None = None,
    scheduler: str | None = None,
) -> Options:
    greatest_error = float(non_negative("--tolerance", tolerance))
    if not 0 < greatest_error < 1:
        raise InputError(f"--tolerance must lie between 0 and 1, but is {tolerance}")
    conventions = Conventions(
        _choice("--negative-delays", negative_delays, get_args(NegativeDelays)),
        _choice("--until", until, get_args(UntilVariant)),
        bool(one_shot),
        None if horizon is None else non_negative("--horizon", horizon),
    )
    limits = checked_seconds(time_limit), checked_workers(workers), checked_bytes(memory_limit)
    return Options(conventions, greatest_error, *limits, checked_scheduler(scheduler))


def checked_seconds(time_limit: Number | None) -> float | None:
    return None if time_limit is None else float(non_negative("--time-limit", time_limit))


def checked_workers(workers: int) -> int:
    if not isinstance(workers, int) or workers < 1:
        raise InputError(f"--workers must be a whole number of at least 1, but is {workers}")
    return workers


def checked_bytes(memory_limit: Number | None) -> int | None:
    if memory_limit is None:
        return None
    match = re.fullmatch(
        r"(\d{1,15}(?:\.\d{0,20})?|\.\d{1,20}) ?(?:([KMGT])(I?)B?)?", str(memory_limit).strip().upper()
    )
    if not match or not Fraction(match[1]):
        raise InputError(f"--memory-limit takes a positive size such as 500M or 2G, not '{memory_limit}'")
    unit: int = (1024 if match[3] else 1000) ** " KMGT".index(match[2] or "M")
    return max(1, int(Fraction(match[1]) * unit))


def checked_scheduler(address: str | None) -> str | None:
    """Asks the cluster at once, so that a faulty one shows on small jobs too."""
    if address is not None:
        if not isinstance(address, str) or not address.strip():
            raise InputError(f"--scheduler takes an address such as tcp://HOST:8786, not {address!r}")
        from hpngcheck.workers.cluster import inspect_workers

        inspect_workers(address)
    return address


def checked_sampling(*, runs: Number | None, seed: Number | None, confidence: Number) -> dict[str, Any]:
    if not 0 < (chance := float(non_negative("--confidence", confidence))) < 1:
        raise InputError(f"--confidence must lie between 0 and 1, such as {CONFIDENCE}, but is {confidence}")
    return {
        "runs": None if runs is None else whole("--runs", runs, 1),
        "seed": None if seed is None else whole("--seed", seed, 0),
        "confidence": chance,
    }


def checked_splitting(
    *, importance: str | None, levels: Any, relative_tolerance: Number | None, **sampling: Any
) -> dict[str, Any]:
    """The options of sampling, and with an importance those of splitting."""
    from hpngcheck.experiments.sweeps import expand

    own = checked_sampling(**sampling)
    if importance is None:
        if levels is not None or relative_tolerance is not None:
            raise InputError(f"--{'relative-tolerance' if levels is None else 'levels'} needs --importance")
        return own
    if not isinstance(importance, str):
        raise InputError(f"--importance takes an expression as text, not {importance!r}")
    share = None if own["runs"] else RELATIVE_TOLERANCE
    if (
        relative_tolerance is not None
        and not 0 < (share := float(number("--relative-tolerance", relative_tolerance))) < 1
    ):
        raise InputError(f"--relative-tolerance must lie between 0 and 1, but is {relative_tolerance}")
    if levels is not None:
        levels = tuple(sorted({float(number("--levels", level)) for level in expand("--levels", levels)}))
    return own | {"importance": importance, "levels": levels, "relative_tolerance": share}


def checked_simulation(*, step: Number | None, step_error: bool | None, **others: Any) -> dict[str, Any]:
    """The options of splitting, and those of steps with noise if they are given."""
    own = checked_splitting(**others)
    if step is not None:
        if not (length := float(non_negative("--step", step))):
            raise InputError("--step must be above 0")
        own["step"] = length
    return own | ({"step_error": True} if step_error else {})


def checked_class_limits(*, max_classes: Number | None, threshold: Number) -> dict[str, Any]:
    if (least := non_negative("--threshold", threshold)) >= 1:
        raise InputError(f"--threshold must be a probability below 1, but is {threshold}")
    most = None if max_classes is None else whole("--max-classes", max_classes, 1)
    return {"max_classes": most, "threshold": float(least)}


def chosen_seed() -> int:
    return int.from_bytes(os.urandom(4))


def whole(option: str, value: Number, least: int) -> int:
    result = number(option, value)
    if result.denominator != 1 or result < least:
        raise InputError(f"{option} must be a whole number of at least {least}, but is {value}")
    if result >= 2**64:
        raise InputError(f"{option} must be below 2^64, but is {value}")
    return int(result)


def number(option: str, value: Number) -> Fraction:
    try:
        return rational(value)
    except InputError as error:
        raise InputError(f"{option}: {error}") from None


def non_negative(option: str, value: Number) -> Fraction:
    result = number(option, value)
    if result < 0:
        raise InputError(f"{option} must not be negative, but is {value}")
    return result


def _choice(option: str, value: str, choices: tuple[str, ...]) -> Any:
    if value not in choices:
        raise InputError(f"{option} takes {', '.join(choices)}, not '{value}'{nearest(str(value), choices)}")
    return value
