"""The pieces of an expolynomial density: their mass, their faults and their text."""

from collections.abc import Callable, Iterable, Iterator
from decimal import Context, Decimal, localcontext
from fractions import Fraction
from functools import lru_cache
from itertools import pairwise
from math import comb, perm
from typing import NamedTuple

from hpngcheck.rationals import spell

MAX_PIECES = 50
MAX_TERMS = 50
MAX_POWER = 20
MAX_GROWTH = 600
"""Of an exponent within a piece; more would overflow a float."""

# The terms of a mass cancel by many digits where a rate is small.
PRECISE = Context(prec=120, Emin=-(10**17), Emax=10**17)
_NOISE = Decimal("1e-90")
_ROUNDING = Decimal("1e-5")
_PROBES = 64


class Term(NamedTuple):
    """coefficient * x^power * exp(-rate * x), so a positive rate decays. `power` is a whole number."""

    coefficient: Fraction
    power: int
    rate: Fraction


Sum = dict[tuple[int, Fraction], Fraction]
"""The coefficient of each power and rate, without zeros. Equal functions have equal sums."""

CONSTANT, LINEAR = (0, Fraction(0)), (1, Fraction(0))


def collected(parts: Iterable[tuple[tuple[int, Fraction], Fraction]]) -> Sum:
    total: Sum = {}
    for key, c in parts:
        total[key] = total.get(key, 0) + c
    return {key: c for key, c in total.items() if c}


def multiplied(left: Sum, right: Sum) -> Sum:
    return collected(((p + q, r + s), c * d) for (p, r), c in left.items() for (q, s), d in right.items())


class Piece(NamedTuple):
    """The sum of the terms, as written and so not scaled to mass 1. An `upper` of None is no end."""

    lower: Fraction
    upper: Fraction | None
    terms: tuple[Term, ...]

    def __str__(self) -> str:
        total = " + ".join(map(_written, self.terms)).replace("+ -", "- ") or "0"
        return f"{total} on [{spell(self.lower)},{'inf' if self.upper is None else spell(self.upper)}]"

    def shifted(self, amount: Fraction) -> "Piece":
        """But for a factor of each rate's terms, which makes no difference if they all have one rate."""
        parts = (((k, rate), c * comb(n, k) * (-amount) ** (n - k)) for c, n, rate in self.terms for k in range(n + 1))
        terms = tuple(Term(c, *key) for key, c in collected(parts).items())
        return Piece(self.lower + amount, None if self.upper is None else self.upper + amount, terms)


def triangle(low: Fraction, mode: Fraction, high: Fraction) -> tuple[Piece, ...]:
    """Its two slopes, as far as they lie above zero. The peak has the height 1."""
    zero = Fraction(0)
    slopes = (low, mode, low), (mode, high, high)
    return tuple(
        Piece(max(start, zero), end, (Term(-foot / (mode - foot), 0, zero), Term(1 / (mode - foot), 1, zero)))
        for start, end, foot in slopes
        if max(start, zero) < end
    )


def _written(term: Term) -> str:
    factors = ["x" if term.power == 1 else f"x^{term.power}"] * (term.power != 0)
    factors += [f"exp({spell(-term.rate)}*x)"] * (term.rate != 0)
    return "*".join([spell(term.coefficient)] * (term.coefficient != 1 or not factors) + factors)


def decimal(value: Fraction) -> Decimal:
    return PRECISE.divide(value.numerator, value.denominator)


def _primitive(terms: tuple[Term, ...], x: Fraction) -> Iterator[Decimal]:
    """Term by term, so that `mass` sees how much cancels. Reading a law thus needs no symbolic integrator."""
    for c, power, rate in terms:
        if rate:
            factor = -c * sum(perm(power, k) * x ** (power - k) / rate ** (k + 1) for k in range(power + 1))
            yield decimal(factor) * decimal(-rate * x).exp()
        else:
            yield decimal(c * x ** (power + 1) / (power + 1))


@lru_cache(maxsize=256)
def mass(pieces: tuple[Piece, ...]) -> Decimal:
    """The integral of the pieces to at least 30 digits, or zero if it is lost in rounding."""
    with localcontext(PRECISE):
        parts = [-part for lower, _, terms in pieces for part in _primitive(terms, lower)]
        parts += [part for _, upper, terms in pieces if upper is not None for part in _primitive(terms, upper)]
        total = sum(parts, Decimal(0))
        return total if abs(total) > _NOISE * sum(map(abs, parts)) else Decimal(0)


@lru_cache(maxsize=256)
def faults_of_pieces(pieces: tuple[Piece, ...]) -> tuple[str, ...]:
    """Why the pieces are no density, whatever their scale."""
    if not 0 < len(pieces) <= MAX_PIECES:
        return (f"an expolynomial has from 1 to {MAX_PIECES} pieces, not {len(pieces)}",)
    causes = [f"the piece '{piece}' {cause}" for piece in pieces if (cause := _fault(piece))]
    causes += (
        f"the pieces '{first}' and '{second}' overlap"
        for first, second in pairwise(pieces)
        if first.upper is None or first.upper > second.lower
    )
    return tuple(causes) or ("the expolynomial has no mass that can be computed with",) * (mass(pieces) <= 0)


def _fault(piece: Piece) -> str | None:
    lower, upper, terms = piece
    if lower < 0 or (upper is not None and upper <= lower):
        return "needs 0 <= lower end < upper end"
    if upper is None and any(term.rate <= 0 for term in terms):
        return "has no end, so each of its terms must decay"
    if upper is not None and any(-term.rate * upper > MAX_GROWTH for term in terms):
        return f"has an exponent above the limit of {MAX_GROWTH}"
    if any(term.coefficient < 0 for term in terms) and (x := _negative_at(piece)) is not None:
        return f"is negative at x = {x:.6g}"
    return None


def without_dips(piece: Piece, most: int = 8) -> list[Piece]:
    """Its parts on either side of where it is negative, if coefficients of six digits can explain that."""
    fault = _fault(piece) or ""
    if not most or not fault.startswith("is negative") or _negative_at(piece, _ROUNDING) is not None:
        return [piece]
    dip, height, parts = Fraction(_negative_at(piece) or 0), _height(piece.terms, Decimal(0)), []
    for side, end in (-1, piece.lower), (1, piece.upper):
        step = Fraction(f"{float(max(dip, (piece.upper or 1) - piece.lower)):.0e}") / 10**12
        with localcontext(PRECISE, prec=30):
            while height(decimal(edge := (round(dip / step) + side) * step)) <= 0 and step < 1 + dip:
                step *= 2
        if end is None or (end - edge) * side > 0:
            parts += without_dips(Piece(edge, end, piece.terms) if side > 0 else piece._replace(upper=edge), most - 1)
    lost = abs(mass((piece,)) - mass(tuple(parts))) if parts else None
    return parts if lost is not None and lost <= _ROUNDING * mass((piece,)) else [piece]


def _height(terms: tuple[Term, ...], slack: Decimal) -> Callable[[Decimal], Decimal]:
    numbers = [(decimal(c), power, decimal(rate)) for c, power, rate in terms]

    def height(x: Decimal) -> Decimal:
        parts = [c * (x**power if power else 1) * (-rate * x).exp() for c, power, rate in numbers]
        return sum(parts, Decimal(0)) + sum(map(abs, parts)) * slack

    return height


def _negative_at(piece: Piece, slack: Decimal = Decimal("1e-15")) -> Decimal | None:
    """Probes on the scale of the piece and of each rate, and descends into every dip between the probes."""
    lower, upper, terms = piece
    spans = {_PROBES / abs(term.rate) for term in terms if term.rate} | ({upper - lower} if upper else set())
    points = {lower + span * Fraction(k, _PROBES) ** 2 for span in spans for k in range(_PROBES + 1)}
    height = _height(terms, slack)
    with localcontext(PRECISE, prec=30):
        grid = [decimal(x) for x in sorted(points) if upper is None or x <= upper]
        heights = list(map(height, grid))
        for i, x in enumerate(grid):
            if heights[i] < 0:
                return x.normalize()
            if heights[i] == min(heights[max(i - 1, 0) : i + 2]):
                left, right = grid[max(i - 1, 0)], grid[min(i + 1, len(grid) - 1)]
                for _ in range(40):
                    a, b = (2 * left + right) / 3, (left + 2 * right) / 3
                    left, right = (left, b) if height(a) < height(b) else (a, right)
                if height(left) < 0:
                    return left
    return None
