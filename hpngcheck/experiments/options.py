"""The options that all engines share, checked once."""

from dataclasses import dataclass
from fractions import Fraction
from typing import Any, get_args

from hpngcheck.errors import InputError, nearest
from hpngcheck.net.conventions import Conventions, NegativeDelays, UntilVariant
from hpngcheck.rationals import Number, rational

VERIFY_TOLERANCE = 1e-6


@dataclass(frozen=True)
class Options:
    conventions: Conventions
    tolerance: float
    time_limit: float | None
    workers: int


def checked_options(
    *,
    tolerance: Number,
    negative_delays: str,
    until: str,
    one_shot: bool,
    horizon: Number | None,
    time_limit: Number | None,
    workers: int,
) -> Options:
    greatest_error = float(non_negative("--tolerance", tolerance))
    if not 0 < greatest_error < 1:
        raise InputError(f"--tolerance must lie between 0 and 1, but is {tolerance}")
    if not isinstance(workers, int) or workers < 1:
        raise InputError(f"--workers must be a whole number of at least 1, but is {workers}")
    conventions = Conventions(
        _choice("--negative-delays", negative_delays, get_args(NegativeDelays)),
        _choice("--until", until, get_args(UntilVariant)),
        bool(one_shot),
        None if horizon is None else non_negative("--horizon", horizon),
    )
    seconds = None if time_limit is None else float(non_negative("--time-limit", time_limit))
    return Options(conventions, greatest_error, seconds, workers)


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
