"""A cell's density under given laws, as a product of smooth functions of one affine form each."""

from collections.abc import Iterator, Mapping
from fractions import Fraction
from functools import lru_cache
from typing import Literal, NamedTuple

import numpy as np

from hpngcheck.diagram.cell import Cell
from hpngcheck.geometry.affine import NOTHING, Affine
from hpngcheck.geometry.polytope import Polytope
from hpngcheck.integration.shape import Array, Shape
from hpngcheck.laws.distributions import Distribution, distribution
from hpngcheck.laws.law import Law
from hpngcheck.rationals import ONE, ZERO, outwards

Kind = Literal["pdf", "sf", "cdf"]

_SMOOTH_AT_ZERO = {"uniform", "normal", "foldednormal", "halfnormal", "exp", "laplace", "logistic", "rayleigh"}
_REACH = {"normal": 64, "foldednormal": 64, "laplace": 1024, "logistic": 1024}
"""Scales from the centre beyond which no float is small enough for the tail."""
_UNIT_EXPONENTIAL = Law("exp", (ONE,))


class Factor(NamedTuple):
    kind: Kind
    distribution: Distribution
    graded: bool
    """Whether it changes on the scale of its argument: a pole or a root at zero, or a heavy tail."""

    def __call__(self, x: Array) -> Array:
        return getattr(self.distribution, self.kind)(x)  # type: ignore[no-any-return]


class Integrand(NamedTuple):
    constant: float
    factors: tuple[Factor, ...]
    shape: Shape
    sure: float = 1.0
    """The constant was rounded up, and is at least this part of itself."""


class _Reading(NamedTuple):
    """How to evaluate a law: on which sides of a kink, and with its argument moved to where floats are dense."""

    density: Factor
    survival: Factor
    shift: Fraction = ZERO
    kink: Fraction | None = None
    mirror: tuple[Factor, Factor] | None = None
    """Density and survival beyond the kink, as functions of one minus the delay."""
    rate: Fraction | None = None
    joins: tuple[Fraction, ...] = ()
    """Further kinks, where pieces meet."""
    start: Fraction = ZERO
    """Of a shifted law, which is read as its base from there on. That keeps the digits near a pole."""


def _factors(law: Law, tail: Kind = "sf") -> tuple[Factor, Factor]:
    numerics, graded = distribution(law), law.family not in _SMOOTH_AT_ZERO and not (law.pieces or law.measured)
    return Factor("pdf", numerics, graded), Factor(tail, numerics, graded)


@lru_cache(maxsize=1024)
def _reading(law: Law) -> _Reading:
    family, parameters = law.family, law.parameters
    if law.base and parameters[0] > 0 and law.support[0] is not None:
        base = _reading(law.base)
        return base._replace(rate=None, joins=(*base.joins, ZERO), start=parameters[0])
    if family == "beta":
        return _Reading(*_factors(law), kink=ONE / 2, mirror=_factors(Law(family, parameters[::-1]), "cdf"))
    if family == "exp":
        return _Reading(*_factors(law), rate=parameters[0])
    kink = parameters[0] if family == "laplace" else law.support[0]
    kink = kink if kink is not None and kink > 0 else None
    if law.pieces:
        ends = [end for piece in law.pieces for end in piece[:2] if end is not None and end not in law.support]
        return _Reading(*_factors(law), kink=kink, joins=tuple(dict.fromkeys(ends)))
    if family in _REACH and parameters[0] > 64 * (centre := _REACH[family] * parameters[1]):
        return _Reading(*_factors(Law(family, (centre, parameters[1]))), parameters[0] - centre, kink)
    return _Reading(*_factors(law), kink=kink)


class Integrands:
    """Makes the integrands of cells under one set of laws."""

    def __init__(self, laws: Mapping[int, Law]) -> None:
        self._readings = {t: _reading(law) for t, law in laws.items()}
        self._constants: dict[tuple[Factor, Affine], tuple[float, float]] = {}

    def __call__(self, cell: Cell) -> Iterator[Integrand]:
        terms = [(self._readings[t], 0, Affine.variable(i)) for i, t in enumerate(cell.draws)]
        exponent = NOTHING  # exponential survivals multiply into one
        for t, form in cell.survivals:
            if (rate := self._readings[t].rate) is not None:
                exponent = exponent.plus(form, rate)
            else:
                terms.append((self._readings[t], 1, form))
        if exponent.row:
            terms.append((_reading(_UNIT_EXPONENTIAL), 1, exponent))

        terms = [(reading, which, form.shifted(-reading.start)) for reading, which, form in terms]
        kinks = tuple(form.shifted(-reading.kink) for reading, _, form in terms if reading.kink is not None)
        kinks += tuple(form.shifted(-join) for reading, _, form in terms for join in reading.joins)
        if kinks not in cell.memo:
            cell.memo[kinks] = _smooth_parts(cell.domain, kinks)
        for domain, sides, shapes in cell.memo[kinks]:
            constant, sure, factors, forms, beyond = float(cell.chance), 1.0, [], [], iter(sides)
            for reading, which, form in terms:
                factor: Factor = (reading.density, reading.survival)[which]
                if reading.kink is not None and next(beyond) and reading.mirror:
                    factor, form = reading.mirror[which], form.times(-1).shifted(1)
                elif which and reading.start and domain.extent(form)[1] <= 0:
                    continue
                form = form.shifted(-reading.shift)
                if form.is_constant:
                    most, part = self._constant(factor, form)
                    constant, sure = constant * most, sure * part
                else:
                    factors.append(factor)
                    forms.append(form)
            key = tuple(forms)
            if key not in shapes:
                shapes[key] = Shape(domain, key)
            yield Integrand(constant, tuple(factors), shapes[key], sure)

    def _constant(self, factor: Factor, form: Affine) -> tuple[float, float]:
        """An upper bound on a survival, and the part of it that is sure."""
        if (factor, form) not in self._constants:
            ends, accuracy = factor(np.array(outwards(form.offset, form.offset))), factor.distribution.accuracy
            least, most = float(ends.min()) * (1 - accuracy), min(1.0, float(ends.max()) * (1 + accuracy))
            self._constants[factor, form] = most, most and least / most
        return self._constants[factor, form]


def _smooth_parts(
    domain: Polytope, kinks: tuple[Affine, ...]
) -> list[tuple[Polytope, tuple[bool, ...], dict[tuple[Affine, ...], Shape]]]:
    """The parts between the kinks, each with the side that it is on of every kink, and room for its shapes."""
    parts: list[tuple[Polytope, tuple[bool, ...]]] = [(domain, ())]
    for kink in kinks:
        parts = [
            (half, (*sides, beyond))
            for part, sides in parts
            for beyond, half in zip((False, True), part.split(kink.row))
            if half
        ]
    return [(part, sides, {}) for part, sides in parts]
