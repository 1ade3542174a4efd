"""Checks of one value. Each takes the flag, for its message, and the value as the user gave it."""

import os
import re
from collections.abc import Callable
from fractions import Fraction

from hpngcheck.errors import InputError, nearest
from hpngcheck.rationals import Number, rational


def number(flag: str, value: Number) -> Fraction:
    try:
        return rational(value)
    except InputError as error:
        raise InputError(f"{flag}: {error}") from None


def non_negative(flag: str, value: Number) -> Fraction:
    if (result := number(flag, value)) < 0:
        raise InputError(f"{flag} must not be negative, but is {value}")
    return result


def whole(flag: str, value: Number, least: int = 1) -> int:
    result = number(flag, value)
    if result.denominator != 1 or result < least:
        raise InputError(f"{flag} must be a whole number of at least {least}, but is {value}")
    if result >= 2**64:
        raise InputError(f"{flag} must be below 2^64, but is {value}")
    return int(result)


def seconds(flag: str, value: Number) -> float:
    return float(non_negative(flag, value))


def positive(flag: str, value: Number) -> float:
    if not (result := seconds(flag, value)):
        raise InputError(f"{flag} must be above 0")
    return result


def distance(flag: str, value: Number) -> Fraction:
    positive(flag, value)
    return number(flag, value)


def proportion(
    flag: str, value: Number, hint: str = "", read: Callable[[str, Number], Fraction] = non_negative
) -> float:
    if not 0 < (result := float(read(flag, value))) < 1:
        raise InputError(f"{flag} must lie between 0 and 1, {hint}but is {value}")
    return result


def below_one(flag: str, value: Number) -> float:
    if (result := non_negative(flag, value)) >= 1:
        raise InputError(f"{flag} must be a probability below 1, but is {value}")
    return float(result)


def switch(flag: str, value: object) -> bool:
    return bool(value)


def choice(flag: str, value: str, choices: tuple[str, ...]) -> str:
    if value not in choices:
        raise InputError(f"{flag} takes {', '.join(choices)}, not '{value}'{nearest(str(value), choices)}")
    return value


def expression(flag: str, value: object) -> str:
    if not isinstance(value, str):
        raise InputError(f"{flag} takes an expression as text, not {value!r}")
    return value


def names(flag: str, value: object) -> tuple[str, ...]:
    listed = [name.strip() for name in value.split(",")] if isinstance(value, str) else value
    if not isinstance(listed, list | tuple) or not listed or not all(name and isinstance(name, str) for name in listed):
        raise InputError(f"{flag} takes names of transitions, such as a,b")
    return tuple(listed)


def path(flag: str, value: object) -> str:
    if not isinstance(value, str | os.PathLike):
        raise InputError(f"{flag} takes the name of a file")
    return str(os.fspath(value))


def processes(flag: str, value: object) -> int:
    if not isinstance(value, int) or value < 1:
        raise InputError(f"{flag} must be a whole number of at least 1, but is {value}")
    return value


def size(flag: str, value: Number) -> int:
    """In bytes."""
    match = re.fullmatch(r"(\d{1,15}(?:\.\d{0,20})?|\.\d{1,20}) ?(?:([KMGT])(I?)B?)?", str(value).strip().upper())
    if not match or not Fraction(match[1]):
        raise InputError(f"{flag} takes a positive size such as 500M or 2G, not '{value}'")
    unit: int = (1024 if match[3] else 1000) ** " KMGT".index(match[2] or "M")
    return max(1, int(Fraction(match[1]) * unit))


def cluster(flag: str, address: object) -> str:
    """Asks the cluster at once, so that a faulty one shows on small jobs too."""
    if not isinstance(address, str) or not address.strip():
        raise InputError(f"{flag} takes an address such as tcp://HOST:8786, not {address!r}")
    from hpngcheck.workers.cluster import inspect_workers

    inspect_workers(address)
    return address
