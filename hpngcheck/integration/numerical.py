"""The mass of a set of cells, with bounds that are narrowed where they are widest."""

from collections.abc import Iterable, Iterator, Mapping, Sequence
from math import fsum, inf

from hpngcheck.budget import Budget
from hpngcheck.diagram.cell import Cell
from hpngcheck.integration.bounds import Bounds
from hpngcheck.integration.cubature import Piece, improve, survey
from hpngcheck.integration.integrand import Integrands
from hpngcheck.net.laws import Law

MAX_PIECES = 300_000
_SMALL_ROUND = 100


class Cubature:
    """`work` counts evaluations of a factor, so that a limit on effort does not depend on the machine."""

    def __init__(self, laws: Mapping[int, Law], budget: Budget) -> None:
        self._integrands, self._budget = Integrands(laws), budget
        self.work = 0

    def pieces(self, groups: Iterable[Iterable[Cell]]) -> list[Piece]:
        """Each piece is owned by the index of its group."""
        pieces = [
            Piece(integrand, owner)
            for owner, cells in enumerate(groups)
            for cell in cells
            for integrand in self._integrands(cell)
        ]
        survey(pieces)
        return pieces

    def narrow(self, pieces: list[Piece], width: float, max_work: float) -> Iterator[list[Piece]]:
        """Ever better pieces, until their bounds are at most `width` apart in all, or no more can be done."""
        while len(pieces) < MAX_PIECES and self.work < max_work and not self._budget.spent():
            stuck = [piece for piece in pieces if piece.stuck]
            floor = fsum(piece.upper - piece.lower for piece in stuck)
            loose = sorted((piece for piece in pieces if not piece.stuck), key=lambda piece: piece.lower - piece.upper)
            rest = fsum(piece.upper - piece.lower for piece in loose)
            allowed = max(width - floor, floor / 16 if floor > width / 2 else 0.0)
            if rest <= allowed:
                break
            count, leave = 0, max(0.7 * allowed, rest / 16)
            while rest > leave and count < len(loose):
                rest -= loose[count].upper - loose[count].lower
                count += 1
            # A small round costs the same as one of a hundred pieces, so take along what may be wanted later.
            while count < min(len(loose), _SMALL_ROUND):
                piece = loose[count]
                if piece.upper - piece.lower < allowed / 500 or piece.integrand.shape.domain.dimension > 3:
                    break
                count += 1
            pieces = stuck + loose[count:] + self._improve(loose[:count])
            yield pieces

    def rough(self, groups: Sequence[Iterable[Cell]], floor: float, effort: float = inf) -> list[Bounds]:
        """The mass of each group, to within about a third or `floor`."""
        pieces, max_work = self.pieces(groups), self.work + effort
        owned: list[list[Piece]] = [[] for _ in groups]
        for _ in range(64):
            for piece in pieces:
                owned[piece.owner].append(piece)
            chosen = []
            for owner in {piece.owner for piece in pieces}:
                lower, value, upper = total(owned[owner])
                if upper - lower > max(value / 1.5, floor):
                    least = (upper - lower) / len(owned[owner]) / 2
                    chosen += [p for p in owned[owner] if not p.stuck and p.upper - p.lower >= least]
                    owned[owner] = [p for p in owned[owner] if p.stuck or p.upper - p.lower < least]
            pieces = self._improve(chosen)
            if not chosen or self.work > max_work or self._budget.spent():
                break
        for piece in pieces:
            owned[piece.owner].append(piece)
        return [total(group) for group in owned]

    def _improve(self, pieces: list[Piece]) -> list[Piece]:
        better, work = improve(pieces, self._budget)
        self.work += work + 1000 * len(pieces)
        return better


def total(pieces: Sequence[Piece]) -> Bounds:
    return Bounds(fsum([p.lower for p in pieces]), fsum([p.value for p in pieces]), fsum([p.upper for p in pieces]))
