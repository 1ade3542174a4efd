"""The cubature rules of Grundmann and Möller on a simplex.

The rule of order s is exact for polynomials of degree 2s + 1. It weighs the sums over layers 0 to s, and the layers
do not depend on s, so a rule of higher order needs only one more layer and all lower orders come for free.
"""

from fractions import Fraction
from functools import cache
from itertools import combinations_with_replacement
from math import factorial


def layer(dimension: int, index: int) -> list[list[int]]:
    """The points of a layer: barycentric coordinates times `denominator(dimension, index)`."""
    points = []
    for corners in combinations_with_replacement(range(dimension + 1), index):
        point = [1] * (dimension + 1)
        for corner in corners:
            point[corner] += 2
        points.append(point)
    return points


def denominator(dimension: int, index: int) -> int:
    return dimension + 1 + 2 * index


@cache
def weights(dimension: int, order: int) -> tuple[Fraction, ...]:
    """The weight of a point in each layer, for a simplex whose determinant is one."""
    return tuple(
        Fraction(
            (-1) ** (order - index) * denominator(dimension, index) ** (2 * order + 1),
            4**order * factorial(order - index) * factorial(dimension + order + 1 + index),
        )
        for index in range(order + 1)
    )
