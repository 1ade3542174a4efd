"""The mass of a growing set of cells: exact where the laws allow it, and numerical elsewhere."""

from collections.abc import Callable, Iterable, Mapping
from fractions import Fraction
from functools import cached_property
from typing import TYPE_CHECKING

from hpngcheck.budget import Budget
from hpngcheck.diagram.cell import Cell
from hpngcheck.geometry.affine import Affine
from hpngcheck.integration.bounds import NO_MASS, Bounds
from hpngcheck.integration.exact import exact_mass
from hpngcheck.integration.moments import with_ramp
from hpngcheck.laws.law import Law
from hpngcheck.laws.polynomials import polynomial_pieces

if TYPE_CHECKING:
    from hpngcheck.integration.numerical import Cubature
    from hpngcheck.integration.product import Part


class Integrator:
    """The laws of the general transitions, by number."""

    def __init__(self, laws: Mapping[int, Law], budget: Budget, may_sample: bool = True) -> None:
        self.laws, self.budget, self._may_sample = with_ramp(laws), budget, may_sample
        self.polynomial = all(polynomial_pieces(law) for law in laws.values())

    @cached_property
    def cubature(self) -> "Cubature":
        from hpngcheck.integration.numerical import Cubature  # exact answers do not wait for numpy

        return Cubature(self.laws, self.budget, self._may_sample)

    @property
    def work(self) -> int:
        return self.cubature.work if "cubature" in vars(self) else 0


def has_mass(cell: Cell, laws: Mapping[int, Law]) -> bool:
    """Whether it has a part in which every density and every survival is above 0."""
    parts = [cell.domain]
    for t, clock in cell.survivals:
        if (longest := laws[t].support[1]) is not None:
            parts = [short for part in parts if (short := part.split(clock.shifted(-longest).row)[0])]
    for i, t in enumerate(cell.draws):
        if laws[t].pieces:
            delay = Affine.variable(i)
            spans = [
                [delay.shifted(-low).row, *([] if high is None else [Affine.constant(high).minus(delay).row])]
                for low, high, _ in laws[t].pieces
            ]
            parts = [inside for part in parts for span in spans if (inside := part.cut_all(span))]
    return bool(parts and cell.chance)


class Measure:
    """Of cells whose masses add up to `most` at most."""

    def __init__(self, integrator: Integrator, most: float = 1.0) -> None:
        self._integrator, self._most = integrator, most
        self._rational = Fraction(0)
        self._pieces: list[Part] = []
        self._numerical = NO_MASS
        self._skipped = False
        self.positive = False
        """Whether the mass is above 0, however small. The geometry tells."""

    def add(self, cells: Iterable[Cell]) -> None:
        integrator, left = self._integrator, []
        for cell in cells:
            if not (self.positive or has_mass(cell, integrator.laws)):
                continue
            self.positive = True
            if cell.draws and integrator.budget.spent():
                self._skipped = True
            elif (mass := exact_mass(cell, integrator.laws, integrator.budget)) is not None:
                self._rational += mass
            else:
                left.append(cell)
        if left:
            self._update(self._pieces + integrator.cubature.pieces([left]))

    def narrow(self, width: float, max_work: float, enough: Callable[[], bool] = lambda: False) -> None:
        """`enough` is asked whenever the bounds have changed."""
        if self._numerical.width > width:
            for pieces in self._integrator.cubature.narrow(self._pieces, width, max_work):
                self._update(pieces)
                if enough():
                    break

    def _update(self, pieces: list["Part"]) -> None:
        from hpngcheck.integration.product import total

        self._pieces, self._numerical = pieces, total(pieces)

    @property
    def sampled(self) -> bool:
        """Whether a part of the bounds is a confidence interval."""
        return any(piece.sampled for piece in self._pieces)

    @property
    def exact(self) -> Fraction | None:
        return None if self._pieces or self._skipped else self._rational

    @property
    def bounds(self) -> Bounds:
        bounds = Bounds.around(self._rational)
        if self._pieces:
            lower, value, upper = Bounds.total([bounds, self._numerical])
            bounds = Bounds(lower * (1 - 1e-15), value, upper * (1 + 1e-15))
        return bounds._replace(upper=self._most) if self._skipped else bounds
