"""The integral of a polynomial over a cell, as masses of cells.

A form between 0 and 1 is the chance that a uniform draw exceeds one minus that form. So it is one more survival, and
every route of integration takes it as it is.
"""

from collections.abc import Iterator, Mapping
from dataclasses import replace
from fractions import Fraction

from hpngcheck.diagram.cell import Cell
from hpngcheck.geometry.affine import UNIT, Affine
from hpngcheck.geometry.quadratic import Quadratic
from hpngcheck.laws.law import Law
from hpngcheck.rationals import ONE, ZERO

_RAMP = -1
"""The number of that draw, which no transition has."""


def with_ramp(laws: Mapping[int, Law]) -> dict[int, Law]:
    """The laws that the `weighted` cells need."""
    return {**laws, _RAMP: Law("uniform", (ZERO, ONE))}


def weighted(cell: Cell, value: Quadratic) -> Iterator[tuple[bool, Cell]]:
    """Cells, each with whether its mass is added or subtracted."""
    linear = value.linear
    for delay, form in value.factored():
        sign, offset = _one_sided(cell, form)
        linear = linear.plus(delay, offset)
        yield sign > 0, _times(cell, delay, form.shifted(-offset).times(sign))
    sign, offset = _one_sided(cell, linear)
    if offset:
        yield offset > 0, _times(cell, Affine.constant(abs(offset)))
    if (rest := linear.shifted(-offset).times(sign)).row:
        yield sign > 0, _times(cell, rest)


def _one_sided(cell: Cell, form: Affine) -> tuple[int, Fraction]:
    """The sign that the form has on the cell, once the offset is taken from it."""
    least, most = cell.domain.extent(form)
    if least >= 0 or most <= 0:
        return (1 if least >= 0 else -1), ZERO
    return (1, least) if -least <= most else (-1, most)


def _times(cell: Cell, *forms: Affine) -> Cell:
    """None of the forms is negative on the cell."""
    chance, survivals = cell.chance, cell.survivals
    for form in forms:
        most = cell.domain.extent(form)[1]
        chance *= most
        survivals += () if form.is_constant else ((_RAMP, UNIT.plus(form, -1 / most)),)
    return replace(cell, chance=chance, survivals=survivals, memo={})
