"""What a search found, kept for exports, explanations and pictures."""

from fractions import Fraction
from typing import NamedTuple

from hpngcheck.checking.branch import Branch
from hpngcheck.diagram.delay_set import DelaySet
from hpngcheck.diagram.diagram import Diagram
from hpngcheck.estimate import Estimate
from hpngcheck.net.model import Net


class Evidence(NamedTuple):
    """The three lists of branches are disjoint, and hold all evolutions between them."""

    net: Net
    diagram: Diagram
    estimate: Estimate
    kept: Fraction
    """The mass that `--negative-delays drop` leaves; else 1."""
    satisfying: list[Branch]
    violating: list[Branch]
    unexplored: list[Branch]
    valued: bool = False
    """Whether the satisfying ones have a value, whose mean was asked for."""
    conditional: bool = False
    """Whether those that violate a condition count as violating."""


def delay_set(branch: Branch) -> DelaySet:
    return DelaySet.of(*branch.entry)
