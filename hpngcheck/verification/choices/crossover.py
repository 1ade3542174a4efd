"""Where on a polytope a polynomial is positive, with planes in the place of its curved boundary."""

from collections import defaultdict
from collections.abc import Callable
from fractions import Fraction
from typing import Any, NamedTuple

import flint

from hpngcheck.geometry.affine import NOTHING, UNIT, Affine
from hpngcheck.geometry.overlay import joined
from hpngcheck.geometry.polytope import Polytope
from hpngcheck.integration.expolynomial import Expolynomial, from_flint, to_flint
from hpngcheck.verification.choices.game import Effort, middle

_FACTORED_DEGREE, _DIGITS, _MARGIN = 12, 10**9, 1 + 1e-12
_TANGENT, _TERM = 5e-4, 4e-6
"""In seconds."""

Doubt = tuple[Polytope, float]
"""A part on which the sign may be the other, and how large the polynomial is there at most."""


class Sides(NamedTuple):
    positive: list[Polytope]
    negative: list[Polytope]
    doubts: list[Doubt]


class _Tangent(NamedTuple):
    """On some domain, a polynomial is within `error` of `scale` times the plane."""

    plane: Affine
    scale: Fraction
    error: Fraction
    wall: Affine
    """Halves the direction in which it bends most."""


class _Surface:
    """A polynomial as a function of as few linear forms as possible, since most see only a time and a level."""

    def __init__(self, polynomial: Any, dimension: int) -> None:
        self._polynomial, slopes = polynomial, defaultdict[object, list[Any]](lambda: [0] * dimension)
        for i in range(dimension):
            for powers, coefficient in polynomial.derivative(i).terms():
                slopes[powers][i] = coefficient
        reduced, rank = flint.fmpq_mat(list(slopes.values())).rref()
        rows = [[from_flint(reduced[i, j]) for j in range(dimension)] for i in range(rank)]
        self._forms = {row.index(Fraction(1)): Affine.from_coefficients([Fraction(0), *row]) for row in rows}

    def tangent(self, domain: Polytope, effort: Effort) -> _Tangent:
        ring, spans = self._polynomial.context(), {i: domain.extent(form) for i, form in self._forms.items()}
        centres = {i: middle(*span) for i, span in spans.items()}
        radii = {
            i: Fraction(float(max(high - centres[i], centres[i] - low)) * _MARGIN) for i, (low, high) in spans.items()
        }
        scaled = [to_flint(centres.get(i, 0)) + to_flint(radii.get(i, 0)) * x for i, x in enumerate(ring.gens())]
        height, slopes, bends = Fraction(0), dict.fromkeys(spans, Fraction(0)), dict.fromkeys(spans, 0.0)
        local = self._polynomial.compose(*scaled)
        for powers, coefficient in local.terms():
            if (degree := int(sum(powers))) > 1:
                size = abs(float(from_flint(coefficient))) / degree
                for i in bends:
                    bends[i] += size * int(powers[i])
            elif degree:
                slopes[powers.index(1)] = from_flint(coefficient) / radii[powers.index(1)]
            else:
                height = from_flint(coefficient)
        effort.add(_TANGENT + _TERM * len(local) * (1 + len(spans)))
        scale, error = (
            max(map(abs, slopes.values())) or abs(height) or Fraction(1),
            Fraction(sum(bends.values()) * _MARGIN),
        )
        plane, offset = NOTHING, height / scale
        for i, slope in slopes.items():
            short = _rounded(slope / scale, 1)
            plane, offset = plane.plus(self._forms[i], short), offset - short * centres[i]
            error += abs(slope - scale * short) * radii[i]
        short = _rounded(offset, max(radii.values()))
        axis = max(bends, key=bends.__getitem__)
        wall = self._forms[axis].shifted(-centres[axis])
        return _Tangent(plane.shifted(short), scale, error + scale * abs(offset - short), wall)

    def sides(self, domain: Polytope, negligible: Callable[[Polytope, float], bool], effort: Effort) -> Sides:
        plane, scale, error, wall = self.tangent(domain, effort)
        low, high = (scale * end for end in domain.extent(plane))
        wholly = Sides([domain], [], []) if low + high > 0 else Sides([], [domain], [])
        if (against := error + min(-low, high)) <= 0:
            return wholly
        slab = domain.cut_all(UNIT.times(error / scale).plus(plane, side).row for side in (1, -1)) if error else None
        if slab and negligible(domain, float(against)):
            return wholly._replace(doubts=[(domain, float(against) * _MARGIN)])
        if not slab or negligible(slab, float(error)):
            negative, positive = ([part] if part else [] for part in domain.split(plane.row))
            return Sides(positive, negative, [(slab, float(error) * _MARGIN)] if slab else [])
        a, b = (self.sides(half, negligible, effort) for half in domain.split(wall.row) if half)
        positive, negative = a.positive + b.positive, a.negative + b.negative
        return Sides(
            positive and (positive if negative else [domain]),
            negative and (negative if positive else [domain]),
            a.doubts + b.doubts,
        )


def _rounded(value: Fraction, size: Fraction | int) -> Fraction:
    """To a decimal with about nine digits of `size`."""
    step = Fraction(10) ** (len(str(size.numerator)) - len(str(size.denominator))) / _DIGITS
    return round(value / step) * step


def sides(
    domain: Polytope, function: Expolynomial, negligible: Callable[[Polytope, float], bool], effort: Effort
) -> Sides:
    """Linear factors cut exactly. Other ones are halved until the doubts that they leave are `negligible`.

    A tangent is off by the square of a part's size on a slab that thin, so each halving gains a factor of 16.
    """
    polynomial, dimension = function.terms[NOTHING], domain.dimension
    planes, rest = list[tuple[Affine, int]](), polynomial
    if 0 < polynomial.total_degree() <= _FACTORED_DEGREE:
        for factor, power in polynomial.factor()[1]:
            if factor.total_degree() == 1:
                planes.append((_affine(factor, dimension), int(power)))
                rest = rest / factor**power
        effort.add(_TANGENT + _TERM * len(polynomial))
    parts, found = [(domain, 1)], Sides([], [], [])
    for plane in (plane for plane, power in planes if power % 2):
        parts = [
            (half, sign * side) for part, sign in parts for half, side in zip(part.split(plane.row), (-1, 1)) if half
        ]
    surface = None if rest.is_constant() else _Surface(rest, dimension)
    for part, sign in parts:
        size = _MARGIN
        for plane, power in planes:
            size *= float(max(map(abs, part.extent(plane)))) ** power
        if surface:
            own = surface.sides(part, lambda slab, error, size=size: negligible(slab, error * size), effort)  # type: ignore[misc]
        else:
            own = Sides([part], [], []) if rest.leading_coefficient() > 0 else Sides([], [part], [])
        found.positive.extend(own.positive if sign > 0 else own.negative)
        found.negative.extend(own.negative if sign > 0 else own.positive)
        found.doubts.extend((slab, error * size) for slab, error in own.doubts)
    effort.add(1e-5 * (len(found.positive) ** 2 + len(found.negative) ** 2))
    return Sides(joined(found.positive, domain), joined(found.negative, domain), found.doubts)


def _affine(polynomial: Any, dimension: int) -> Affine:
    coefficients = [Fraction(0)] * (dimension + 1)
    for powers, coefficient in polynomial.terms():
        coefficients[powers.index(1) + 1 if any(powers) else 0] = from_flint(coefficient)
    return Affine.from_coefficients(coefficients)
