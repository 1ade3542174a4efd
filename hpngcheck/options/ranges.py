"""The parameter to solve for and its range, as `--for` takes them."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from fractions import Fraction
from typing import NamedTuple

from hpngcheck.errors import HpngError, InputError
from hpngcheck.options.checks import number
from hpngcheck.rationals import Number, spell

Sought = str | Mapping[str, str | Sequence[Number]]
"""`"T=0:20"`, `{"T": "0:20"}` or `{"T": (0, 20)}`."""

_PARTS, _FINEST = 1000, Fraction(1, 10**13)


class Range(NamedTuple):
    name: str
    low: Fraction
    high: Fraction

    @classmethod
    def read(cls, given: Sought) -> "Range":
        if isinstance(given, str):
            name, _, text = given.rpartition("=")
            given = {name: text} if name.strip() else {}
        if not isinstance(given, Mapping) or len(given) != 1:
            raise InputError("--for takes one name and its range, as in NAME=LOW:HIGH")
        ((name, ends),) = given.items()
        name, ends = name.strip(), ends.split(":") if isinstance(ends, str) else ends
        if not isinstance(ends, Sequence) or len(ends) != 2:
            step = "; it has no step, but there is --precision" * (isinstance(ends, Sequence) and len(ends) == 3)
            raise InputError(f"--for {name}: the range is LOW:HIGH, such as 0:20{step}")
        low, high = (number(f"--for {name}", end) for end in ends)
        if low >= high:
            raise InputError(f"--for {name}: LOW must be below HIGH, but the range is {spell(low)}:{spell(high)}")
        return cls(name, low, high)

    def precision(self, asked: Fraction | None, whole: bool) -> Fraction:
        if whole:
            return Fraction(1)
        precision = asked or (self.high - self.low) / _PARTS
        if precision < (finest := _FINEST * max(abs(self.low), abs(self.high))):
            raise InputError(
                f"--precision must be at least {float(finest):.2g} on this range, since results are floats"
            )
        return precision

    def setting(self, value: Fraction) -> str:
        return f"{self.name}={spell(value)}"

    def blame(self, error: HpngError, value: Fraction) -> HpngError:
        """The error, with the value at which it arose."""
        where = f"at {self.setting(value)}"
        if isinstance(error, InputError):
            causes = (fault.cause.replace(f"--set {self.name}:", f"--for {self.name}:") for fault in error.faults)
            return InputError(
                replace(fault, cause=cause if cause.startswith("--") else f"{cause} ({where})")
                for fault, cause in zip(error.faults, causes)
            )
        error.args = (f"{error} ({where})",)
        return error
