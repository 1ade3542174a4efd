"""The arcs of a hybrid net, and what they share with its nodes."""

from dataclasses import dataclass, field
from fractions import Fraction

from hpngcheck.rationals import ONE


@dataclass(frozen=True)
class Element:
    """Anything that stands on a line of a model file."""

    line: int | None = field(default=None, compare=False, repr=False, kw_only=True)

    @property
    def notes(self) -> list[str]:
        """What a node does that neither its arcs nor its main value show."""
        return []


@dataclass(frozen=True)
class _Arc(Element):
    id: str | None = field(default=None, kw_only=True, compare=False, repr=False)
    """Only `--set` looks at it."""


@dataclass(frozen=True)
class DiscreteArc(_Arc):
    source: str
    target: str
    weight: int = 1


@dataclass(frozen=True)
class ContinuousArc(_Arc):
    source: str
    target: str
    weight: Fraction = ONE
    priority: int = 0
    share: Fraction = ONE


@dataclass(frozen=True)
class GuardArc(_Arc):
    """A test or inhibitor arc. `source` is always the place."""

    source: str
    target: str
    weight: Fraction = ONE
    inhibitor: bool = False
    strict: bool = field(default=False, kw_only=True, repr=False)
    """Whether a level on the threshold passes the test only while it rises, as it always must at weight 0."""
