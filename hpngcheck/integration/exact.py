"""The exact mass of a cell under piecewise polynomial laws."""

from collections.abc import Iterator, Mapping, Sequence
from fractions import Fraction
from functools import lru_cache
from math import lcm, prod
from operator import mul

from hpngcheck.budget import Budget
from hpngcheck.diagram.cell import Cell
from hpngcheck.geometry.affine import Affine, dot
from hpngcheck.geometry.polytope import Polytope
from hpngcheck.geometry.triangulation import Triangulation, determinant
from hpngcheck.integration import rule
from hpngcheck.integration.blocks import blocks
from hpngcheck.integration.slab import Clock, Side, Slab, as_slab
from hpngcheck.integration.spline import Polynomial, Spline, convolution_at, product, spline
from hpngcheck.laws.law import Law
from hpngcheck.laws.polynomials import PolynomialLaw, polynomial_law, polynomial_pieces
from hpngcheck.rationals import ONE, ZERO

_SMALL = 2
"""Up to this dimension a cell has too few simplices to be worth a closer look."""

Factor = tuple[Polynomial, Affine]


def exact_mass(cell: Cell, laws: Mapping[int, Law], budget: Budget | None = None) -> Fraction | None:
    """None if a law in the cell is not polynomial, or if the budget runs out."""
    if not all(shapes := [polynomial_pieces(laws[t]) for t in {*cell.draws, *(t for t, _ in cell.survivals)}]):
        return None
    if cell.domain.dimension <= _SMALL:
        return triangulated_mass(cell, laws, budget)
    total = ONE
    for block in blocks(cell):
        slab = as_slab(block, laws) if all(len(pieces) == 1 for pieces in shapes) else None
        mass = _slab_mass(slab, budget) if slab and not slab.inner else triangulated_mass(block, laws, budget)
        if mass is None:
            return None
        total *= mass
    return total


def _shape(law: Law) -> PolynomialLaw:
    shape = polynomial_law(law)
    assert shape is not None
    return shape


def _slab_mass(slab: Slab, budget: Budget | None) -> Fraction | None:
    """Read backwards from its upper end, what weighs the sum is one more term of the convolution."""
    clocks = [Clock(law, offset + slope * slab.high, -slope) for law, offset, slope in slab.clocks]
    weight = _surviving((ONE,), slab.high - slab.low, tuple(clocks))
    mass = convolution_at([*map(_density, slab.sides), weight], slab.high, budget)
    return None if mass is None else slab.chance * mass


@lru_cache(maxsize=4096)
def _density(side: Side) -> Spline:
    """Of what the side adds to the sum, counted from its least."""
    start, pace = side.least / side.weight, Fraction(1, side.weight)
    density = product([(_shape(side.law).density, start, pace), ((abs(pace),), ZERO, ZERO)])
    clocks = [Clock(law, offset + slope * start, slope * pace) for law, offset, slope in side.clocks]
    return _surviving(density, side.span, tuple(clocks))


def _surviving(polynomial: Polynomial, end: Fraction, clocks: tuple[Clock, ...]) -> Spline:
    """The polynomial times the survivals, from 0 to `end`."""
    kinks = {(_shape(law).start - offset) / slope for law, offset, slope in clocks if slope}
    knots = sorted({ZERO, end, *(kink for kink in kinks if 0 < kink < end)})
    pieces = []
    for a, b in zip(knots, knots[1:]):
        late = [clock for clock in clocks if clock.offset + clock.slope * (a + b) / 2 > _shape(clock.law).start]
        factors = [(_shape(law).survival, offset, slope) for law, offset, slope in late]
        pieces.append((a, b, product([(polynomial, ZERO, ONE), *factors])))
    return spline(pieces)


def triangulated_mass(cell: Cell, laws: Mapping[int, Law], budget: Budget | None = None) -> Fraction | None:
    """For any cell whose laws are polynomial. None if the budget runs out."""
    parts = [(cell.domain, list[Factor]())]
    terms = [(t, Affine.variable(i), True) for i, t in enumerate(cell.draws)]
    for t, form, fired in (*terms, *((t, form, False) for t, form in cell.survivals)):
        parts = [
            (part, [*factors, (polynomial, form)] if polynomial else factors)
            for domain, factors in parts
            for part, polynomial in by_piece(domain, form, polynomial_pieces(laws[t]), fired)
        ]
    total = ZERO
    for domain, factors in parts:
        if (part := integrate(domain, factors, budget)) is None:
            return None
        total += part
    return cell.chance * total


def by_piece(
    domain: Polytope, delay: Affine, pieces: Sequence[PolynomialLaw], fired: bool
) -> Iterator[tuple[Polytope, Polynomial | None]]:
    """The parts of a domain, each with the density or the survival there; None for a survival of 1."""
    rest = domain
    for piece in reversed(pieces):
        polynomial = piece.density if fired else piece.survival
        if piece is pieces[0] and (fired or not piece.start):
            yield rest, polynomial
            return
        early, late = rest.split(delay.shifted(-piece.start).row)
        if late:
            yield late, polynomial
        if not early:
            return
        rest = early
    yield rest, None


def integrate(domain: Polytope, factors: list[Factor], budget: Budget | None = None) -> Fraction | None:
    """The integral of a product of polynomials, each of one affine form. None if the budget runs out."""
    constant = ONE
    varying = []
    for polynomial, form in factors:
        if len(polynomial) == 1 or form.is_constant:
            constant *= sum(c * form.offset**k for k, c in enumerate(polynomial))
        else:
            varying.append((polynomial, form))
    if not constant or not domain.dimension:
        return constant

    # On one denominator for all vertices, the sums run in integers.
    dimension, scale = domain.dimension, lcm(*(vertex[0] for vertex in domain.vertices))
    vertices = [tuple(x * (scale // vertex[0]) for x in vertex) for vertex in domain.vertices]
    values = [[dot(form.row, vertex) for vertex in vertices] for _, form in varying]
    order = sum(len(polynomial) - 1 for polynomial, _ in varying) // 2
    layers = [_Layer(dimension, index, varying, scale) for index in range(order + 1)]
    for count, simplex in enumerate(Triangulation(domain)):
        if budget and count % 16 == 15 and budget.spent():
            return None
        apex = vertices[simplex[0]]
        size = determinant([tuple([a - b for a, b in zip(vertices[i][1:], apex[1:])]) for i in simplex[1:]])
        corners = [[row[i] for i in simplex] for row in values]
        for layer in layers:
            layer.add(corners, size)
    weighted = sum(w * Fraction(layer.total, layer.scale) for w, layer in zip(rule.weights(dimension, order), layers))
    return Fraction(constant * weighted, scale**dimension)


_points = lru_cache(maxsize=256)(rule.layer)


class _Layer:
    """Sums the integrand over one layer of the rule in every simplex. The sum is `total / scale`."""

    def __init__(self, dimension: int, index: int, factors: list[Factor], vertex_scale: int) -> None:
        self._points = _points(dimension, index)
        self._polynomials = []
        self.total, self.scale = 0, 1
        for polynomial, form in factors:
            unit = rule.denominator(dimension, index) * vertex_scale * form.scale
            whole = Affine.from_coefficients([c / unit**k for k, c in enumerate(polynomial)])
            self._polynomials.append(whole.row[::-1])
            self.scale *= whole.scale

    def add(self, corners: list[list[int]], size: int) -> None:
        pairs = list(zip(self._polynomials, corners))
        self.total += size * sum(
            prod([_horner(polynomial, sum(map(mul, point, values))) for polynomial, values in pairs])
            for point in self._points
        )


def _horner(polynomial: tuple[int, ...], x: int) -> int:
    value = 0
    for coefficient in polynomial:
        value = value * x + coefficient
    return value
