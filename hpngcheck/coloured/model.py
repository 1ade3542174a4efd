"""A dynamically coloured Petri net, with its constants filled in and its local nets joined."""

from dataclasses import dataclass, field
from functools import cached_property
from typing import Literal

from hpngcheck.errors import Fault
from hpngcheck.expressions.tree import Expression
from hpngcheck.net.model import Element
from hpngcheck.rationals import ONE


@dataclass(frozen=True)
class Draw:
    """A random number, which later expressions read by `name`. Unlike a delay, it may be negative."""

    name: str
    family: str
    parameters: tuple[Expression, ...]
    """Without any, `family` is the whole text of a shifted or an empirical law."""


@dataclass(frozen=True)
class Token:
    """An initial token: its `draws` in order, and then one expression for each component."""

    colour: tuple[Expression, ...] = ()
    draws: tuple[Draw, ...] = ()


@dataclass(frozen=True)
class ColouredPlace(Element):
    """A token's colour follows d colour = flow dt + noise dW. Both read the components and `time`."""

    id: str
    components: tuple[str, ...] = ()
    flow: tuple[Expression, ...] = ()
    """One for each component."""
    noise: tuple[tuple[Expression, ...], ...] = ()
    """For each independent Brownian motion of a token, its coefficient in each component."""
    tokens: tuple[Token, ...] = ()


@dataclass(frozen=True)
class Input:
    """An arc into a transition. Expressions read the token on it as `name.component`."""

    place: str
    kind: Literal["ordinary", "enabling", "inhibitor"]
    name: str


@dataclass(frozen=True)
class Output:
    place: str
    colour: tuple[Expression, ...] = ()


@dataclass(frozen=True)
class Choice:
    """One way to fire, taken with a chance in proportion to `weight`."""

    outputs: tuple[Output, ...]
    weight: Expression = ONE


@dataclass(frozen=True)
class ColouredTransition(Element):
    """`trigger` is a guard transition's condition or a delay transition's rate. It reads the inputs and `time`.

    `draws` and `choices` make up the firing measure, and the choices may read the draws as well.
    """

    id: str
    kind: Literal["guard", "delay", "immediate"]
    inputs: tuple[Input, ...]
    choices: tuple[Choice, ...]
    trigger: Expression | None = None
    draws: tuple[Draw, ...] = ()
    origin: str | None = field(default=None, compare=False, kw_only=True)
    """The id that all copies share, where an arc from a box or a merging arc has duplicated a transition."""


@dataclass(frozen=True)
class ColouredNet:
    places: tuple[ColouredPlace, ...]
    transitions: tuple[ColouredTransition, ...]
    file: str | None = field(default=None, compare=False)
    warnings: tuple[Fault, ...] = field(default=(), compare=False)

    @cached_property
    def nodes(self) -> dict[str, ColouredPlace | ColouredTransition]:
        nodes: tuple[ColouredPlace | ColouredTransition, ...] = (*self.places, *self.transitions)
        return {node.id: node for node in nodes}
