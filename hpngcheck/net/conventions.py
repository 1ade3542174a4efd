"""The corners of the semantics in which the literature differs, and the user chooses."""

from dataclasses import dataclass
from fractions import Fraction
from typing import Literal

NegativeDelays = Literal["truncate", "clamp", "drop"]
UntilVariant = Literal["standard", "first-hit"]


@dataclass(frozen=True)
class Conventions:
    negative_delays: NegativeDelays = "truncate"
    until: UntilVariant = "standard"
    one_shot: bool = False
    horizon: Fraction | None = None
