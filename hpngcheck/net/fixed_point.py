"""The exact limit of iterating a piecewise affine map."""

from collections.abc import Callable
from fractions import Fraction

from hpngcheck.linear import Vector, between, combination, difference, shifted

MAX_ROUNDS = 5000
MAX_BITS = 4000
_NEAR = Fraction(1, 2**64)


def constant(*vectors: Vector) -> bool:
    """Whether no entry depends on a `rateFunction`."""
    return all(isinstance(entry, Fraction | int) for vector in vectors for entry in vector)


def fixed_point(step: Callable[[Vector], Vector], start: Vector, max_rounds: int = MAX_ROUNDS) -> Vector | None:
    """Where `step` leads from `start`; None if it does not settle on a rational point."""
    trail = [start]
    for rounds in range(1, max_rounds):
        point = step(trail[-1])
        if point == trail[-1]:
            return point
        trail.append(point)
        # Shares multiply rates, so the digits can double in each round.
        if any(isinstance(entry, Fraction) and entry.denominator.bit_length() > MAX_BITS for entry in point):
            return None
        # Without a ring, every entry has settled after one round for each.
        if rounds % (len(start) + 4) == 0:
            if not constant(*trail):
                return None
            if (limit := _extrapolate(step, trail) or _dried_up(step, start, point)) is not None:
                return limit
            if point in trail[:-1]:
                return None
            trail = [point]
    return None


def _dried_up(step: Callable[[Vector], Vector], start: Vector, point: Vector) -> Vector | None:
    """Rates that shrink to zero along a curve, as when a share follows the rate that it throttles."""
    limit = tuple(Fraction(0) if entry < _NEAR * first else entry for first, entry in zip(start, point))
    if limit == point or step(limit) != limit:
        return None
    nearer = between(limit, point, _NEAR)
    before, after = (sum(map(abs, difference(vector, limit))) for vector in (nearer, step(nearer)))
    return limit if after < before else None


def _extrapolate(step: Callable[[Vector], Vector], trail: list[Vector]) -> Vector | None:
    """Minimal polynomial extrapolation, which is exact while the map stays on one affine piece."""
    moves = [difference(after, before) for before, after in zip(trail, trail[1:])]
    for order in range(1, len(moves)):
        weights = combination(moves[-order - 1 : -1], moves[-1])
        if weights is None:
            continue
        if sum(weights) == 1:
            return None
        offsets = [difference(trail[-2], point) for point in trail[-order - 2 : -2]]
        limit = shifted(trail[-2], [weight / (1 - sum(weights)) for weight in weights], offsets)
        if min(limit) < 0 or step(limit) != limit:
            return None
        # A kink on the way could end the iteration elsewhere: the piece must reach the limit.
        same_piece = step(between(limit, trail[-2], _NEAR)) == between(limit, trail[-1], _NEAR)
        return limit if same_piece else None
    return None
