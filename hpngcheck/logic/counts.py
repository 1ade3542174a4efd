"""Expected counts of firings, which are asked for beside the properties."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from fractions import Fraction
from typing import cast

from hpngcheck.errors import InputError, nearest
from hpngcheck.logic.formula import Formula
from hpngcheck.logic.properties import Property, Source, Specification
from hpngcheck.net.model import DiscreteTransition, Net


@dataclass(frozen=True)
class FiringCount:
    """How often a transition fires up to and at the check time. It stands in the place of a formula."""

    transition: str


class CountingSpecification(Specification):
    def __init__(self, transitions: Sequence[str], sources: Iterable[Source], net: Net) -> None:
        super().__init__(sources, net)
        firing = [t.id for t in net.transitions if not isinstance(net, Net) or isinstance(t, DiscreteTransition)]
        for name in transitions:
            if name not in firing:
                hint = nearest(str(name), firing)
                raise InputError(f"--count: no transition that fires is named '{name}'{hint}")
        self._counts = [
            Property(None, f"firings of {name}", cast(Formula, FiringCount(name)), None, None, None, 0, ())
            for name in dict.fromkeys(transitions)
        ]

    def properties(self, overrides: Mapping[str, Fraction] | None = None) -> list[Property]:
        return super().properties(overrides) + self._counts
