"""Expected values: reading them, and holding an estimate against them."""

import math
import re
from collections.abc import Callable, Iterable
from fractions import Fraction
from typing import NamedTuple

from hpngcheck.errors import Fault, InputError
from hpngcheck.estimate import Estimate
from hpngcheck.expressions.tokens import Comment
from hpngcheck.logic.measures import ceiling
from hpngcheck.logic.properties import Property
from hpngcheck.logic.remarks import FORM
from hpngcheck.options.checks import non_negative
from hpngcheck.options.sweeps import Value, conditions
from hpngcheck.rationals import Number, rational

TINY_PART = Fraction(1, 100)
"""A tiny value may lie this part of itself outside the bounds."""

_NUMBER = r"[-+]?\.?\d"
_LINE = re.compile(
    rf"""RESULT \s* (?: \( (?P<settings>.*?) \) \s* )? : \s* ~? (?P<value>[^\s(]+?)
    (?: \s+ within \s+ (?P<within>{_NUMBER}[^\s(]*?) )? [.,;]? (?P<remark>[\s(].*)?""",
    re.VERBOSE,
)
# What goes on like this is more of the number, as in `1 / 32`, `25 %` or `0.5 +- 0.1`.
_NO_REMARK = re.compile(r"\s*([-+*/^×·.,\s]*+\d|[%±]|[eExX]\s*[-+]?\d|per ?cent\b|within$)")


class Expectation(NamedTuple):
    value: Fraction | bool
    within: Fraction | None = None
    """None leaves it to the tolerance."""
    comment: Comment | None = None
    """Where it stands in a property file."""

    def is_tiny(self, tolerance: float) -> bool:
        """Whether the tolerance would let anything near 0 pass for it."""
        return self.within is None and not isinstance(self.value, bool) and 0 < abs(self.value) < rational(tolerance)


def expectation(value: Number, within: Number | None, property: Property) -> Expectation:
    if (word := str(value).lower()) in ("true", "false"):
        if property.threshold is None:
            raise InputError(f"'{word}' is expected, but the property has no threshold such as P>=0.9 [ ... ]")
        return Expectation(word == "true")
    if not 0 <= (probability := rational(value)) <= 1 and ceiling(property.measure) == 1:
        raise InputError(f"the expected value {value} is not a probability between 0 and 1")
    return Expectation(probability, None if within is None else non_negative("within", within))


def commented(property: Property, in_force: Callable[[str, Value], bool]) -> Expectation | None:
    """Of the `// RESULT` lines whose settings are in force, the first that names most."""
    found: list[tuple[int, Expectation]] = []
    for comment in property.expectations:
        try:
            match = _LINE.fullmatch(_bare(comment.text))
            if not match or _NO_REMARK.match(match["remark"] or ""):
                raise InputError(FORM)
            held = [in_force(name, value) for name, value in conditions(match["settings"] or "").items()]
            expected = None if match["value"] == "?" else expectation(match["value"], match["within"], property)
        except InputError as error:
            raise InputError(Fault(fault.cause, property.file, comment.line) for fault in error.faults) from None
        if expected and all(held):
            found.append((len(held), expected._replace(comment=comment)))
    return max(found, key=lambda pair: pair[0])[1] if found else None


def unchecked(asked: Iterable[tuple[Property, Expectation | None]]) -> list[str]:
    """Names the `// RESULT` lines that no result was held against, unless an `expect` stands in for them."""
    written: dict[tuple[str | None, Comment], None] = {}
    used, seen = set[tuple[str | None, Comment]](), set[int]()
    for property, expected in asked:
        if expected and expected.comment:
            used.add((property.file, expected.comment))
        if (not expected or expected.comment) and id(property.expectations) not in seen:
            seen.add(id(property.expectations))
            written |= dict.fromkeys((property.file, comment) for comment in property.expectations)
    cause = "was not checked: no result has these settings, or another RESULT goes before it"
    return [
        str(Fault(f"'{_bare(comment.text)[:60]}' {cause}", file, comment.line))
        for file, comment in written
        if (file, comment) not in used and not re.search(r":\s*\?", _bare(comment.text))
    ]


def _bare(text: str) -> str:
    return re.split(r"//|#", text)[0].strip()


def agrees(estimate: Estimate, value: Fraction, within: Fraction) -> bool | None:
    """False only if the bounds rule the value out, and None if they leave it open."""
    if estimate.exact is not None:
        return abs(estimate.exact - value) <= within
    lower, upper = estimate.lower, estimate.upper
    if value + within < lower or upper < value - within:
        return False
    if estimate.limit or upper - lower == math.inf:
        return value - within <= lower and upper <= value + within or None
    return estimate.guarantee == "statistical" or abs(Fraction(estimate.value) - value) <= within or None


def agrees_in_proportion(estimate: Estimate, value: Fraction) -> bool | None:
    """As `agrees`, for a tiny value. Computed bounds pass only once they are as narrow as the distance."""
    within = abs(value) * TINY_PART
    if estimate.exact is not None or is_simulated(estimate):
        return agrees(estimate, value, within)
    if agrees(estimate, value, within) is False:
        return False
    return estimate.upper - estimate.lower <= within or None


def is_simulated(estimate: Estimate) -> bool:
    return estimate.sample is not None and estimate.explored is None
