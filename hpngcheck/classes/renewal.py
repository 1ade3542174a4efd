"""The Markov renewal equations P = L + G * P, with polynomials on cells of one length.

All kinks and jumps lie between cells, so the polynomials converge fast. What they leave out is a residual, and the
error is at most that times the mean number of epochs, which the same equations give.
"""

import math
from fractions import Fraction
from functools import cache
from typing import Any, NamedTuple

import flint
import numpy as np
from numpy.polynomial import legendre
from numpy.typing import NDArray

from hpngcheck.budget import Budget
from hpngcheck.classes.epochs import Epoch, Passage
from hpngcheck.integration.expolynomial import Expolynomial, to_flint

Floats = NDArray[np.float64]
_SIZE, _SERIES, _BITS = 12, 26, 300
"""The coefficients of a cell in Legendre's basis on [-1, 1], and of the series that they come from."""
_MOST_WORK, _MOST_FITS, _ROUNDING = 3e10, 30_000, 1e-13


class Course(NamedTuple):
    """The mean worth over time, from the first epoch."""

    cells: Floats
    length: Fraction
    error: float

    def at(self, time: Fraction, before: bool = False) -> float:
        cell = math.ceil(time / self.length) - 1 if before else math.floor(time / self.length)
        return float(legendre.legval(float(2 * (time / self.length - cell) - 1), self.cells[cell]))

    def integral(self, time: Fraction) -> float:
        cell = math.floor(time / self.length)
        part = (
            legendre.legval(float(2 * (time / self.length - cell) - 1), legendre.legint(self.cells[cell], lbnd=-1)) / 2
        )
        return float(self.length) * (math.fsum(self.cells[:cell, 0]) + float(part))


@cache
def _convolutions() -> tuple[Floats, Floats]:
    """By the basis polynomials of a kernel and of a function: what they give in the first cell and in the second."""
    nodes, weights = legendre.leggauss(2 * _SIZE)
    x, w = (nodes + 1) / 2, weights / 2
    projection = legendre.legvander(nodes, 2 * _SIZE - 1) * w[:, None] * (2 * np.arange(2 * _SIZE) + 1)
    found = []
    for start, width, shift in (0 * x, x, 0), (x, 1 - x, 1):
        u = start[:, None] + width[:, None] * x
        kernel, function = (legendre.legvander(2 * at - 1, _SIZE - 1) for at in (u, shift + x[:, None] - u))
        found.append(np.einsum("xua,xub,u,x,xc->abc", kernel, function, w, width, projection, optimize=True))
    return found[0], found[1]


@cache
def _to_legendre() -> Floats:
    return np.array([np.pad(legendre.poly2leg([0] * k + [1]), (0, _SERIES - k - 1)) for k in range(_SERIES)])


def _fitted(function: Expolynomial, centre: Fraction, radius: Fraction) -> tuple[Floats, float]:
    """A polynomial for one cell, and how far the function is from it at most."""
    total, rest = flint.arb_poly([]), flint.arb(0)
    for exponent, polynomial in function.terms.items():
        offset, rate = map(to_flint, exponent.coefficients(1))
        local = polynomial.compose(to_flint(centre) + to_flint(radius) * polynomial.context().gen(0)).to_dict()
        powers = flint.arb_poly([local.get((k,), 0) for k in range(polynomial.total_degree() + 1)])
        height, slope = flint.arb(offset + rate * to_flint(centre)).exp(), flint.arb(rate * to_flint(radius))
        total += powers * flint.arb_poly([height * slope**k / math.factorial(k) for k in range(_SERIES)])
        size = sum(map(abs, powers.coeffs()), flint.arb(0))
        rest += size * height * abs(slope).exp() * abs(slope) ** _SERIES / math.factorial(_SERIES)
    coefficients: list[Any] = total.coeffs() + [flint.arb(0)] * _SERIES
    rest += sum(map(abs, coefficients[_SERIES:])) + sum(c.rad() for c in coefficients[:_SERIES])
    series = np.array([float(c.mid()) for c in coefficients[:_SERIES]])
    basis = series @ _to_legendre()
    return basis[:_SIZE], float(rest.upper()) + float(np.abs(basis[_SIZE:]).sum() + _ROUNDING * np.abs(series).sum())


def _cell_length(passages: list[Passage], horizon: Fraction) -> Fraction:
    zones = [zone for each in passages if each.time.low != each.time.high for zone, _ in each.time.density.pieces]
    ends = {each.time.low for each in passages} | {Fraction(e) for z in zones for e in z.interval(1) if e <= horizon}
    functions = (function for each in passages for _, function in each.time.density.pieces if function.dimension)
    fastest = max((abs(exponent.coefficients(1)[1]) for f in functions for exponent in f.terms), default=Fraction(0))
    common = (
        Fraction(math.gcd(*(end.numerator for end in ends)), math.lcm(*(end.denominator for end in ends))) or horizon
    )
    return common / max(1, math.ceil(common * fastest), math.ceil(common * 8 / horizon))


def course(epochs: list[Epoch], horizon: Fraction, spread: float, budget: Budget) -> Course | None:
    """`spread` bounds the difference between two worths, 0 among them. None if there would be too many cells."""
    passages = [each for epoch in epochs for each in epoch.passages]
    length, size = _cell_length(passages, horizon), len(epochs)
    cells = math.floor(horizon / length) + 1
    spans = [(min(horizon, each.time.high or horizon) - each.time.low) / length for each in passages]
    if (cells * size * _SIZE) ** 2 > _MOST_WORK or sum(spans) > _MOST_FITS:
        return None
    densities, atoms = np.zeros((cells, size, size + 1, _SIZE)), np.zeros((cells, size, size + 1))
    slack = np.array([[epoch.lost, epoch.lost * spread] for epoch in epochs])
    with flint.ctx.workprec(_BITS):
        for i, epoch in enumerate(epochs):
            for passage in budget.checked(epoch.passages):
                first, fits, error = _spread_out(passage, length, cells)
                slack[i] += error * np.array([passage.into is not None, abs(float(passage.change))])
                for column, factor in (size, float(passage.change)), (passage.into or 0, passage.into is not None):
                    if fits is None:
                        atoms[first, i, column] += factor * passage.chance
                    else:
                        densities[first : first + len(fits), i, column] += factor * fits
    own = np.ones((cells, size, 2 * _SIZE, 2)) * (np.arange(2 * _SIZE) == 0)[:, None]
    changes = densities[:, :, size]
    own[:, :, : _SIZE + 1, 0] = legendre.legint(changes, lbnd=-1, axis=2) / 2
    own[:, :, 0, 0] += np.cumsum(atoms[:, :, size] + changes[:, :, 0], axis=0) - changes[:, :, 0]
    own[:, :, 0, 0] += [float(epoch.worth) for epoch in epochs]
    solution, residual = _solved(densities[:, :, :size], atoms[:, :, :size], own, budget)
    worth, visits = np.abs(solution).sum(axis=2).max(axis=(0, 1))
    residual += slack[:, 0].max() * np.array([worth, visits]) + [slack[:, 1].max(), 0]
    residual += _ROUNDING * (cells + len(passages)) * np.array([spread + worth, visits])
    if not residual[1] < 1:
        return None
    return Course(solution[:, 0, :, 0], length, float(residual[0] * visits / (1 - residual[1])))


def _spread_out(passage: Passage, length: Fraction, cells: int) -> tuple[int, Floats | None, float]:
    """The first cell, the mass per cell as a polynomial in each, and the error of all. None for a fixed time."""
    time, first = passage.time, int(passage.time.low / length)
    if time.low == time.high:
        return first, None, 0.0
    last = cells if time.high is None else min(cells, math.ceil(time.high / length))
    scale = Expolynomial.constant(length) * time.density.mass.leading_reciprocal()
    factor = passage.chance / float((time.density.mass * time.density.mass.leading_reciprocal()).enclosure()[0])
    fits, error = np.zeros((last - first, _SIZE)), 0.0
    for zone, function in time.density.pieces:
        (low, high), scaled = zone.interval(1), function * scale.at([], 1)
        for cell in range(int(low / length), last if high > last * length else int(high / length)):
            fits[cell - first], lack = _fitted(scaled, (cell + Fraction(1, 2)) * length, length / 2)
            error += lack
    return first, factor * fits, factor * error


def _solved(densities: Floats, atoms: Floats, own: Floats, budget: Budget) -> tuple[Floats, Floats]:
    """By cell, epoch, coefficient and equation; and the greatest residual of each equation."""
    (cells, size), (near, far) = atoms.shape[:2], _convolutions()
    reach = 1 + int(np.flatnonzero(densities.any(axis=(1, 2, 3)) | atoms.any(axis=(1, 2))).max(initial=0))
    kernel = np.zeros((reach + 1, size, 2 * _SIZE, size, _SIZE))
    kernel[:-1] += np.einsum("mija,abc->micjb", densities[:reach], near)
    kernel[1:] += np.einsum("mija,abc->micjb", densities[:reach], far)
    kernel[:-1, :, :_SIZE] += np.einsum("mij,cb->micjb", atoms[:reach], np.eye(_SIZE))
    width = size * _SIZE
    inverse = np.linalg.inv(np.eye(width) - kernel[0, :, :_SIZE].reshape(width, width))
    # The latest cell comes last, as in the solution.
    matrix = kernel[::-1].transpose(1, 2, 0, 3, 4).reshape(2 * width, (reach + 1) * width)
    solution, residual = np.zeros((cells, size, _SIZE, 2)), np.zeros(2)
    for cell in budget.checked(range(cells)):
        known = solution[max(0, cell - reach) : cell + 1].reshape(-1, 2)
        side = own[cell] + (matrix[:, -len(known) :] @ known).reshape(size, 2 * _SIZE, 2)
        solution[cell] = (inverse @ side[:, :_SIZE].reshape(width, 2)).reshape(size, _SIZE, 2)
        side += (matrix[:, -width:] @ solution[cell].reshape(width, 2)).reshape(size, 2 * _SIZE, 2)
        side[:, :_SIZE] -= solution[cell]
        residual = np.maximum(residual, np.abs(side).sum(axis=1).max(axis=0))
    return solution, residual
