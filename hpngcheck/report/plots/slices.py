"""Plane slices through sets of delays, as shapes."""

from collections import defaultdict
from collections.abc import Iterable, Mapping, Sequence
from fractions import Fraction
from functools import lru_cache
from random import Random
from typing import Any, NamedTuple

import shapely

from hpngcheck.diagram.delay_set import Delay, DelaySet, Variable
from hpngcheck.errors import InputError
from hpngcheck.geometry.polytope import Polytope
from hpngcheck.laws.law import Law
from hpngcheck.net.model import Net
from hpngcheck.rationals import ONE, ZERO
from hpngcheck.report.plots.delays import Span, laws_of, support, typical

Shape = Any
"""A shapely geometry."""

_SHARES = 0.1, 0.5, 0.9
_GRID = 2.0**-30


class Slice(NamedTuple):
    """A box over one or two axes. Every other delay has its value in `fixed`, or else its median."""

    net: Net
    axes: Mapping[Variable, Span]
    fixed: Mapping[Delay, Fraction]

    def section(self, part: DelaySet) -> Polytope | None:
        others = (name for name in part.variables if isinstance(name, Delay) and name not in self.axes)
        laws = laws_of(self.net)
        values: dict[Variable, Fraction] = {
            name: _value(name, laws[name.transition], self.fixed.get(name, typical(self.net, name))) for name in others
        }
        return part.section(self.axes, values)

    def merged(self, parts: Iterable[DelaySet]) -> dict[Fraction, Shape]:
        """Disjoint shapes, each under the sum of the chances of the sets that cover it."""
        (left, right), (bottom, top) = [*self.axes.values(), (ZERO, ONE)][:2]
        origin, size = (float(left), float(bottom)), (float(right - left), float(top - bottom))
        found = [(part.chance, shape) for part in parts if (shape := outline(self.section(part)))]
        # In the unit square, one grid closes the cracks that rounding leaves between neighbours.
        shapes = [shapely.transform(shape, lambda points: (points - origin) / size) for _, shape in found]
        borders = shapely.union_all([shape.boundary for shape in shapes], grid_size=_GRID)
        tree, cells = shapely.STRtree(shapes), defaultdict(list)
        for cell in shapely.polygonize(shapely.get_parts(borders)).geoms:
            if cell.area > 4 * _GRID * cell.length:
                covering = tree.query(cell.representative_point(), predicate="intersects")
                cells[sum((found[i][0] for i in covering), ZERO)].append(cell)
        cells.pop(ZERO, None)
        return {
            chance: shapely.transform(_closed(cells[chance]), lambda points: points * size + origin)
            for chance in sorted(cells)
        }


def outline(section: Polytope | None) -> Shape | None:
    """Over one axis, that is a strip from 0 to 1. None where it is empty, or too thin for floating point."""
    if section is None:
        return None
    corners = [[x / vertex[0] for x in vertex[1:]] for vertex in section.vertices]
    if section.dimension == 1:
        corners = [[x, y] for (x,) in corners for y in (0, 1)]
    hull = shapely.MultiPoint(corners).convex_hull
    return hull if hull.area else None


@lru_cache(maxsize=4096)
def _value(delay: Delay, law: Law, value: Fraction) -> Fraction:
    # Sets are closed, so a slice along a common face, as where two delays are equal, would meet both.
    nudge = (value or ONE) * Fraction(Random(str(delay)).randrange(10**5, 10**6), 10**18)
    return value - nudge if value == support(law)[1] else value + nudge


def _closed(cells: list[Shape]) -> Shape:
    gap = 32 * _GRID
    return shapely.union_all(cells).buffer(gap, join_style="mitre").buffer(-gap, join_style="mitre")


def choose_axes(
    asked: Iterable[Delay], ranked: Sequence[Delay], fixed: Mapping[Delay, Fraction], count: int
) -> list[Delay]:
    """Up to `count` delays: those asked for, then the first of `ranked` that are not fixed."""
    asked = list(asked)
    if len(asked) > count:
        raise InputError(f"this picture has room for {count} delays, but --axis names {len(asked)}")
    if both := [delay for delay in asked if delay in fixed]:
        raise InputError(f"the delay {both[0]} cannot be both an axis and fixed")
    return [delay for delay in dict.fromkeys([*asked, *ranked]) if delay not in fixed][:count]


def panels(net: Net, delay: Delay | None, span: Span | None) -> list[tuple[str, dict[Delay, Fraction]]]:
    """The titles and values of the slices along a delay: within `span`, or else by its law."""
    if delay is None:
        return [("", {})]
    values = [span[0] + (span[1] - span[0]) * Fraction(str(q)) if span else typical(net, delay, q) for q in _SHARES]
    return [(f"{delay} = {float(value):.6g}", {delay: value}) for value in values]


def held(fixed: Mapping[Delay, Fraction], others: bool) -> str:
    """A sentence on the delays that a picture does not vary."""
    parts = [f"{delay} = {float(value):.6g}" for delay, value in fixed.items()]
    parts += ["every other delay at its median"] * others
    return f"With {', '.join(parts)}." if parts else ""
