"""What becomes of the mass that a delay law has below zero."""

from fractions import Fraction
from math import prod

from hpngcheck.laws.law import Law
from hpngcheck.net.conventions import NegativeDelays
from hpngcheck.net.model import GeneralTransition, Net
from hpngcheck.rationals import ONE, ZERO

_LEAST_MASS = Fraction(1, 2**1020)
"""Stands for any smaller tail, so that an underflow loses no evolution. Bounds allow for the difference."""

_FATE: dict[NegativeDelays, str] = {
    "truncate": "the law is conditioned on a delay of at least zero",
    "clamp": "such a draw fires at once",
    "drop": "that mass is dropped",
}


def negative_mass(law: Law) -> Fraction:
    """The chance of a draw below zero: exact where it is rational, else to the precision of a float."""
    if (mass := _rational_mass(law)) is not None:
        return mass
    from hpngcheck.laws.distributions import distribution

    numerics = distribution(law)
    smaller = max(Fraction(min(numerics.negative_mass, numerics.kept_mass)), _LEAST_MASS)
    return smaller if numerics.negative_mass < 0.5 else 1 - smaller


def _rational_mass(law: Law) -> Fraction | None:
    low, high = law.support
    if low is not None and low >= 0:
        return ZERO
    if low is None or high is None or not law.is_plain:
        return None
    if law.family == "uniform":
        return -low / (high - low)
    mode = law.parameters[1]
    return low**2 / (high - low) / (mode - low) if mode >= 0 else 1 - high**2 / (high - low) / (high - mode)


class NegativeMass:
    """The effect of a convention on one net."""

    def __init__(self, net: Net, convention: NegativeDelays) -> None:
        general = [t for t in net.transitions if isinstance(t, GeneralTransition)]
        self._convention = convention
        self._masses = {t.id: negative_mass(t.law) for t in general}
        self.zero_delay = {name: mass for name, mass in self._masses.items() if mass and convention == "clamp"}
        self.kept = prod((1 - mass for mass in self._masses.values() if convention == "drop"), start=ONE)
        self.exact = convention == "truncate" or all(_rational_mass(t.law) is not None for t in general)

    def warnings(self, tolerance: float, chosen: bool = True) -> tuple[str, ...]:
        """`chosen` says whether the user has a choice of convention."""
        option = f" (--negative-delays {self._convention})" if chosen else ""
        return tuple(
            f"the delay of '{name}' is negative with probability {float(mass):.3g}; {_FATE[self._convention]}{option}"
            for name, mass in self._masses.items()
            if mass > tolerance
        )
