"""The delays of a net by name, and typical values for those that the user leaves open."""

from collections.abc import Mapping
from decimal import ROUND_CEILING, Context, Decimal
from fractions import Fraction
from functools import lru_cache
from itertools import islice

import numpy as np

from hpngcheck.diagram.delay_set import Delay, age_of
from hpngcheck.errors import InputError, nearest
from hpngcheck.laws.distributions import distribution
from hpngcheck.laws.law import Law
from hpngcheck.net.evolution import evolution
from hpngcheck.net.model import GeneralTransition, Net
from hpngcheck.net.rules import Rules
from hpngcheck.rationals import ZERO

Span = tuple[Fraction, Fraction]
_FOREVER, _TYPICAL_EVENTS = Fraction(10**30), 12


def laws_of(net: Net) -> dict[str, Law]:
    return {t.id: t.law for t in net.transitions if isinstance(t, GeneralTransition)}


def delay_named(net: Net, name: str) -> Delay:
    """`repair` is the first delay that this transition draws, and `repair#2` the second."""
    laws = laws_of(net)
    if name in laws:
        return Delay(name)
    stem, _, draw = name.rpartition("#")
    if stem in laws and draw.isdecimal() and len(draw) < 10 and int(draw) > 0:
        return Delay(stem, int(draw))
    hint = nearest(name, laws) or f"; the general transitions are {', '.join(laws) or 'none'}"
    raise InputError(f"there is no delay '{name}'{hint}")


def support(law: Law) -> tuple[Fraction, Fraction | None]:
    low, high = law.support
    return max(low or ZERO, ZERO), high


def check_possible(net: Net, values: Mapping[Delay, Fraction]) -> None:
    for delay, value in values.items():
        law = laws_of(net)[delay.transition]
        low, high = support(law)
        if (age := age_of(net, delay)) and value < age:
            raise InputError(f"the delay {delay} exceeds the age {float(age):g}, so it cannot be {float(value):g}")
        if value < low or high is not None and value > high:
            raise InputError(f"the delay {delay} follows {law}, so it cannot be {float(value):g}")


@lru_cache(maxsize=256)
def quantile(law: Law, share: float, digits: int = 3) -> Fraction:
    """Rounded to `digits` digits, or to as many more as keep its share within a hundredth of the nearer tail."""
    cdf, low, high = distribution(law).cdf, 1e-150, 1e150
    for _ in range(64):
        middle = (low * high) ** 0.5
        low, high = (middle, high) if cdf(middle) < share else (low, middle)
    rounded = (Fraction(f"{high:.{count}g}") for count in range(digits, 17))
    slack = min(share, 1 - share) / 100
    return next((value for value in rounded if abs(cdf(float(value)) - share) <= slack), Fraction(high))


def typical(net: Net, delay: Delay, share: float = 0.5, digits: int = 3) -> Fraction:
    """A quantile of one draw. The first exceeds the age."""
    law, age = laws_of(net)[delay.transition], age_of(net, delay)
    if not age:
        return quantile(law, share, digits)
    found = distribution(law).between(np.array([share]), np.array([float(age)]))[0][0]
    return age + Fraction(f"{found - float(age):.{digits}g}")


def rounded_up(value: Fraction) -> Fraction:
    return Fraction(Context(prec=2, rounding=ROUND_CEILING).divide(Decimal(value.numerator), value.denominator))


def typical_horizon(rules: Rules, fixed: Mapping[Delay, Fraction] | None = None) -> Fraction:
    """Somewhat after the first events of the run in which each delay is fixed, or else its median."""
    net, given = rules.structure.net, fixed or {}
    run = evolution(rules, lambda delay: given.get(delay, typical(net, delay)), _FOREVER)
    last = max(state.time for state in islice(run, _TYPICAL_EVENTS) if state.time < _FOREVER)
    return rounded_up(last * Fraction(3, 2)) or Fraction(10)
