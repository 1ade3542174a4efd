"""Bounds on the integrals over many pieces at once.

A piece starts with bounds that need no cubature: the mass of its bounding box. Cubature narrows them only once every
factor is known to be smooth on its range, which a Gauss rule on the density shows by matching the exact difference
of the CDF. So no peak and no pole can hide between the points of a rule.
"""

import math
from collections import defaultdict
from collections.abc import Iterable
from functools import cache, lru_cache

import numpy as np
from numpy.typing import NDArray

from hpngcheck.budget import Budget
from hpngcheck.integration import rule
from hpngcheck.integration.integrand import Factor, Integrand
from hpngcheck.integration.shape import Array
from hpngcheck.laws.measurements import FEW_STEPS

FEW_DIMENSIONS = 3
"""Beyond this, a cut multiplies the simplices, and costs more than several higher orders."""
FIRST_ORDER, LAST_ORDER, LAST_ORDER_OF_MANY = 3, 9, 12
MAX_POINTS = 400_000
"""In one simplex."""
_SMOOTH = 2e-3
"""The relative defect of a Gauss rule of six points up to which cubature is tried."""
_ROUGH = 0.05
"""From this defect on, a piece is cut in four."""
_BATCH = 1 << 16
_FEW_POINTS = 20_000
"""So many cost less than another round."""
_EPSILON = 2.0**-52


class Piece:
    """lower <= value <= upper, and what to do to narrow them."""

    __slots__ = (
        "integrand",
        "owner",
        "lower",
        "value",
        "upper",
        "ceiling",
        "sums",
        "worst",
        "raise_order",
        "stuck",
        "masses",
        "defect",
        "work",
    )
    sampled, cheap = False, True

    def __init__(self, integrand: Integrand, owner: int = 0) -> None:
        self.integrand, self.owner = integrand, owner
        self.lower, self.upper = integrand.constant * integrand.sure, integrand.constant
        self.value, self.ceiling = (self.lower + self.upper) / 2, self.upper
        self.sums: list[float] = []
        """Of the layers of the rule that have been evaluated."""
        self.masses: list[list[float]] = []
        """For each factor, its law's mass on the range, and the least that the factor contributes."""
        self.worst = 0
        """The factor to cut across."""
        self.defect = 0.0
        self.work = 0
        """What its latest improvement cost."""
        self.raise_order = False
        self.stuck = not integrand.factors


def survey(pieces: Iterable[Piece]) -> None:
    """Give new pieces their first bounds."""
    groups = defaultdict(list)
    for piece in pieces:
        if piece.integrand.factors:
            groups[piece.integrand.factors].append(piece)
    for factors, group in groups.items():
        ranges = _Ranges(factors, group)
        constant = np.array([piece.integrand.constant for piece in group])
        slack = ranges.rounding.sum(axis=0)
        upper = constant * np.minimum(ranges.greatest + ranges.blur, 1).prod(axis=0) * (1 + ranges.accuracy)
        lower = constant * ranges.least.prod(axis=0) * np.maximum(1 - slack - ranges.accuracy, 0)
        coarse, fine = ranges.defects(2, 6)
        worst = (np.maximum(coarse, 100 * fine) + 1e-9 * ranges.change).argmax(axis=0)
        defects = fine.max(axis=0).tolist()
        for piece, low, high, index, defect in zip(group, lower.tolist(), upper.tolist(), worst.tolist(), defects):
            shape = piece.integrand.shape
            piece.lower, piece.upper, piece.ceiling = low * piece.integrand.sure * shape.is_box, high, high
            piece.value = (piece.lower + high) / 2
            piece.worst, piece.defect = index, defect
            piece.raise_order, piece.stuck = defect < _SMOOTH, all(shape.free)


def improve(pieces: Iterable[Piece], budget: Budget) -> list[Piece]:
    """Raise the order of each piece's rule, or cut it in two. Gives what replaces them."""
    result, fresh, groups = [], [], defaultdict(list)
    for piece in pieces:
        _, factors, shape, _ = piece.integrand
        piece.work = 1000
        if budget.spent():
            result.append(piece)
        elif piece.raise_order and shape.simplices is not None:
            groups[factors, len(piece.sums)].append(piece)
        elif piece.raise_order or not (halves := shape.halves(piece.worst, factors[piece.worst].graded)):
            piece.stuck = True
            result.append(piece)
        else:
            if piece.defect > _ROUGH:
                graded = factors[piece.worst].graded
                halves = [quarter for half in halves for quarter in half.halves(piece.worst, graded) or [half]]
            fresh += [Piece(piece.integrand._replace(shape=half), piece.owner) for half in halves]
            fresh[-1].work = 1000 * (1 + len(shape.domain.vertices))
    survey(fresh)
    for (factors, done), group in groups.items():
        _evaluate(factors, group, done, budget)
        result += group
    return result + fresh


class _Ranges:
    """What the CDFs tell of each factor (rows) on its range in each piece (columns)."""

    def __init__(self, factors: tuple[Factor, ...], group: list[Piece]) -> None:
        self._factors = factors
        self.low = np.array([piece.integrand.shape.low for piece in group]).T
        self.high = np.array([piece.integrand.shape.high for piece in group]).T
        self.free = np.array([piece.integrand.shape.free for piece in group]).T
        self.width = self.high - self.low
        if not group[0].masses:
            for piece, masses in zip(group, np.array([*map(_masses, factors, self.low, self.high)]).T.tolist()):
                piece.masses = masses
        self.mass, self.least = np.array([piece.masses for piece in group]).transpose(1, 2, 0)
        self.greatest = self.mass + self.least * np.array([[factor.kind != "pdf"] for factor in factors])
        self._scale = np.maximum(self.greatest, 1e-300)
        self.change = np.where(self.free, -1, self.mass / self._scale)
        self.accuracy = sum(factor.distribution.accuracy for factor in factors)
        # The ends of a range were rounded, which matters where it is thin.
        thinness = np.abs(self.high) / np.maximum(self.width, _EPSILON * np.abs(self.high) + 1e-300)
        self.rounding = 4 * _EPSILON * thinness * self.mass / self._scale
        self.blur = self.rounding * self.greatest

    def defects(self, *sizes: int) -> list[Array]:
        """By how much Gauss rules with these numbers of points miss the mass, relative to the factor's size."""
        nodes, weights = _gauss(sizes)
        points = self.low[..., None] + self.width[..., None] * nodes
        heights = np.array([factor.distribution.pdf(x) for factor, x in zip(self._factors, points)])
        with np.errstate(all="ignore"):
            missed = np.abs(heights @ weights * self.width[..., None] - self.mass[..., None]) / self._scale[..., None]
        for row, factor in enumerate(self._factors):
            if len(knots := factor.distribution.knots) > FEW_STEPS + 1:  # a rule may match such a mass by luck
                missed[row, np.searchsorted(knots, self.low[row], "right") < np.searchsorted(knots, self.high[row])] = 1
        missed = np.where(self.free[..., None], 0, np.fmin(missed, 1))
        return list(missed.transpose(2, 0, 1))


def _masses(factor: Factor, low: Array, high: Array) -> tuple[Array, Array]:
    mass = factor.distribution.mass(low, high)
    return mass, mass if factor.kind == "pdf" else factor(high if factor.kind == "sf" else low)


def _evaluate(factors: tuple[Factor, ...], group: list[Piece], done: int, budget: Budget) -> None:
    dimension = group[0].integrand.shape.domain.dimension
    meshes = [mesh for piece in group if (mesh := piece.integrand.shape.simplices)]
    corners, sizes = np.concatenate([mesh[0] for mesh in meshes]), np.concatenate([mesh[1] for mesh in meshes])
    owner = np.repeat(np.arange(len(group)), [len(mesh[1]) for mesh in meshes])
    ranges = _Ranges(factors, group)
    order = max(FIRST_ORDER, min(LAST_ORDER, done + 1) if dimension <= FEW_DIMENSIONS else done)
    while order < LAST_ORDER and len(sizes) * math.comb(dimension + order + 2, order + 1) < _FEW_POINTS:
        order += 1
    points, layers = _layers(dimension, done, order)

    sums = np.zeros((len(group), layers.shape[1]))
    step = max(1, _BATCH // points.shape[1])
    for start in range(0, len(sizes), step):
        if budget.spent():
            return
        rows = slice(start, start + step)
        product = sizes[rows, None] * np.ones(points.shape[1])
        for j, factor in enumerate(factors):
            heights = factor(corners[rows, j] @ points)
            if j < dimension:
                heights *= ranges.width[j, owner[rows], None]
                free = ranges.free[j, owner[rows]]
                heights[free] = ranges.mass[j, owner[rows][free], None]
            product *= heights
        np.add.at(sums, owner[rows], product @ layers)

    filled = np.bincount(owner, sizes) / math.factorial(dimension)
    _conclude(group, np.hstack([np.array([piece.sums for piece in group]), sums]), filled, ranges)
    for piece, mesh in zip(group, meshes):
        piece.work += len(mesh[1]) * points.shape[1] * len(factors)


def _conclude(group: list[Piece], sums: Array, filled: Array, ranges: _Ranges) -> None:
    """Turn the sums of the layers into a value and an error."""
    dimension, order = group[0].integrand.shape.domain.dimension, sums.shape[1] - 1
    weights = _weights(dimension, order)
    constant = np.array([piece.integrand.constant for piece in group])
    ceiling = np.array([piece.ceiling for piece in group])
    rules = constant[:, None] * (sums @ weights)
    value = rules[:, -1]
    oldest, older, newest = np.abs(np.diff(rules[:, -4:])).T
    rate = np.maximum(newest / (older + 1e-300), older / (oldest + 1e-300))
    # Fast convergence lets the last change stand for the error. A weak pole converges slowly, and leaves more.
    error = np.where(rate < 0.3, 2 * np.maximum(newest, older * rate), 8 * np.maximum(newest, older))
    size = np.maximum(np.abs(value), ceiling * filled)
    unseen = ranges.defects(order + 1)[0].sum(axis=0)
    noise = 16 * _EPSILON * constant * (sums @ np.abs(weights[:, -1]))
    noise += size * (ranges.accuracy + ranges.rounding.sum(axis=0))
    hopeless = error + 8 * unseen * size < 16 * noise
    # Steep factors multiply into a peak in a corner, which the first rules barely see. They then grow from order to
    # order, and their changes say nothing of what is left.
    settled = hopeless | (newest <= np.maximum(older, oldest)) & (error < value)
    error = np.where(settled, error + 8 * unseen * size + noise, np.inf)
    promising = (rate < 0.6) | (order < 5)
    if dimension > FEW_DIMENSIONS:
        # Here the first rules wander before they settle, and a change that is small by chance spoils the rate.
        promising |= (order < 7) | (newest < 0.36 * oldest)
    last = LAST_ORDER if dimension <= FEW_DIMENSIONS else LAST_ORDER_OF_MANY
    affordable = order < last and math.comb(dimension + order + 2, order + 1) <= MAX_POINTS
    for piece, row, mid, margin, go_on, stop in zip(
        group, sums.tolist(), value.tolist(), error.tolist(), promising.tolist(), hopeless.tolist()
    ):
        lower, upper = mid - margin, mid + margin
        if not math.isfinite(margin):
            lower, upper = (piece.lower, piece.upper) if piece.lower <= mid <= piece.upper else (0.0, piece.ceiling)
        elif upper < piece.lower or piece.upper < lower:  # either estimate may be the wrong one
            lower, upper, stop = min(lower, piece.lower), max(upper, piece.upper), False
        piece.sums, piece.raise_order, piece.stuck = row, go_on and affordable, stop
        if math.isfinite(mid):
            piece.upper = min(max(upper, 0.0), piece.ceiling)
            piece.lower = min(max(lower, 0.0), piece.upper) * piece.integrand.sure
            piece.value = min(max(mid, piece.lower), piece.upper)


@cache
def _gauss(sizes: tuple[int, ...]) -> tuple[Array, Array]:
    """The nodes of several rules on [0, 1], and a column of weights for each rule."""
    rules = [np.polynomial.legendre.leggauss(size) for size in sizes]
    weights = np.zeros((sum(sizes), len(sizes)))
    weights[np.arange(sum(sizes)), np.repeat(np.arange(len(sizes)), sizes)] = np.concatenate([w for _, w in rules]) / 2
    return (np.concatenate([x for x, _ in rules]) + 1) / 2, weights


@cache
def _compositions(parts: int, total: int) -> NDArray[np.int8]:
    """As rows, all the ways to write the total as a sum of so many whole numbers."""
    if parts == 1:
        return np.array([[total]], dtype=np.int8)
    rests = [_compositions(parts - 1, total - i) for i in range(total + 1)]
    return np.concatenate([np.hstack([np.full((len(rest), 1), i, np.int8), rest]) for i, rest in enumerate(rests)])


@lru_cache(maxsize=64)
def _layers(dimension: int, first: int, last: int) -> tuple[Array, Array]:
    """Barycentric points as columns, and the matrix that sums them by layer."""
    blocks = [
        (2 * _compositions(dimension + 1, i) + 1) / rule.denominator(dimension, i) for i in range(first, last + 1)
    ]
    return np.concatenate(blocks).T.copy(), np.repeat(np.eye(len(blocks)), [len(block) for block in blocks], axis=0)


@cache
def _weights(dimension: int, order: int) -> Array:
    """A column of weights by layer for each rule up to `order`."""
    matrix = np.zeros((order + 1, order + 1))
    for lower in range(order + 1):
        matrix[: lower + 1, lower] = [float(weight) for weight in rule.weights(dimension, lower)]
    return matrix
