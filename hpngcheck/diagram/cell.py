"""A convex set of evolutions, with what it takes to weigh it."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from fractions import Fraction
from typing import Any

from hpngcheck.geometry.affine import Affine
from hpngcheck.geometry.polytope import Polytope

Survival = tuple[int, Affine]
"""A draw of this general transition that has not run out: it exceeds the form."""


@dataclass(frozen=True, eq=False)
class Cell:
    """Its mass is `chance` times the integral over `domain` of the densities of `draws` and the `survivals`."""

    domain: Polytope
    chance: Fraction
    """Of the choices made in conflicts."""
    draws: tuple[int, ...]
    """For each variable, the general transition that fired after this delay."""
    survivals: tuple[Survival, ...]
    memo: dict[Any, Any] = field(default_factory=dict, repr=False)
    """Geometry that the integrator keeps for other laws."""


def by_greatest(
    domain: Polytope, bounds: Sequence[tuple[int, Sequence[Affine]]]
) -> Iterator[tuple[Polytope, tuple[Survival, ...]]]:
    """Split a domain so that each draw, which exceeds several forms, has one greatest in each part."""
    parts: list[tuple[Polytope, tuple[Survival, ...]]] = [(domain, ())]
    for transition, forms in bounds:
        distinct = list(dict.fromkeys(forms))
        parts = [
            (piece, (*survivals, (transition, form)) if form.row else survivals)
            for part, survivals in parts
            for form in distinct
            if (piece := part.cut_all(form.minus(other).row for other in distinct if other != form))
        ]
    return iter(parts)
