"""The mass of a set of cells, with bounds that are narrowed where they are widest."""

from collections.abc import Iterable, Iterator, Mapping, Sequence
from math import fsum, inf

from hpngcheck.budget import Budget
from hpngcheck.diagram.cell import Cell
from hpngcheck.integration.blocks import blocks
from hpngcheck.integration.bounds import Bounds
from hpngcheck.integration.convolution import Convolution
from hpngcheck.integration.cubature import FEW_DIMENSIONS, Piece, improve, survey
from hpngcheck.integration.integrand import Integrands
from hpngcheck.integration.product import Block, Part, Product, is_ragged, total
from hpngcheck.integration.slab import as_slab
from hpngcheck.laws.law import Law

MAX_PIECES = 300_000
_SMALL_ROUND = 100
_PATIENCE = 4e7
"""Work that cubature has to itself, before sampling may compete."""


class Cubature:
    """`work` counts evaluations of a factor, so that a limit on effort does not depend on the machine.

    Cells of at most `whole` dimensions go straight to cubature, with no search for blocks and slabs.
    """

    def __init__(
        self, laws: Mapping[int, Law], budget: Budget, may_sample: bool = True, *, whole: int = FEW_DIMENSIONS
    ) -> None:
        self._whole, self._may_sample = whole, may_sample
        self._laws, self._integrands, self._budget = laws, Integrands(laws), budget
        self.work = 0

    def pieces(self, groups: Iterable[Iterable[Cell]]) -> list[Part]:
        """Each piece is owned by the index of its group."""
        fresh: list[Piece] = []
        parts = [part for owner, cells in enumerate(groups) for c in cells for part in self._parts(c, owner, fresh)]
        survey(fresh)
        for part in parts:
            if isinstance(part, Product):
                part.gather()
        return parts

    def _parts(self, cell: Cell, owner: int, fresh: list[Piece]) -> Sequence[Part]:
        if cell.domain.dimension <= self._whole and not is_ragged(cell, self._laws):
            return self._simplicial(cell, owner, fresh)
        return [Product([self._block(block, fresh) for block in blocks(cell)], owner)]

    def _block(self, cell: Cell, fresh: list[Piece]) -> Block:
        if (cell.domain.dimension > FEW_DIMENSIONS or is_ragged(cell, self._laws)) and (
            slab := as_slab(cell, self._laws)
        ):
            grid = Convolution(slab)
            if not grid.spent:
                self.work += grid.refine()
                return Block(cell, self._laws, [], grid, self._may_sample)
        return Block(cell, self._laws, self._simplicial(cell, 0, fresh), None, self._may_sample)

    def _simplicial(self, cell: Cell, owner: int, fresh: list[Piece]) -> list[Piece]:
        pieces = [Piece(integrand, owner) for integrand in self._integrands(cell)]
        fresh += pieces
        return pieces

    def narrow(
        self, pieces: list[Part], width: float, max_work: float, worth: Mapping[int, float] | None = None
    ) -> Iterator[list[Part]]:
        """Ever better pieces, until their bounds are at most `width` apart in all, or no more can be done.

        The width of a piece counts times the `worth` of its owner.
        """

        def gap(piece: Part) -> float:
            return (piece.upper - piece.lower) * (worth[piece.owner] if worth else 1.0)

        while len(pieces) < MAX_PIECES and self.work < max_work and not self._budget.spent():
            stuck = [piece for piece in pieces if piece.stuck]
            floor = fsum(map(gap, stuck))
            loose = sorted((piece for piece in pieces if not piece.stuck), key=gap, reverse=True)
            rest = fsum(map(gap, loose))
            allowed = max(width - floor, floor / 16 if floor > width / 2 else 0.0)
            if rest <= allowed:
                break
            count, leave = 0, max(0.7 * allowed, rest / 16)
            while rest > leave and count < len(loose):
                rest -= gap(loose[count])
                count += 1
            # A small round costs the same as one of a hundred pieces, so take along what may be wanted later.
            while count < min(len(loose), _SMALL_ROUND):
                piece = loose[count]
                if gap(piece) < allowed / 500 or isinstance(piece, Product):
                    break
                count += 1
            pieces = stuck + loose[count:] + self._improve(loose[:count], may_sample=True)
            yield pieces

    def rough(self, groups: Sequence[Iterable[Cell]], floor: float, effort: float = inf) -> list[Bounds]:
        """The mass of each group, to within about a third or `floor` where that is cheap. Nothing is sampled."""
        pieces, max_work = self.pieces(groups), self.work + effort
        owned: list[list[Part]] = [[] for _ in groups]
        for _ in range(64):
            for piece in pieces:
                owned[piece.owner].append(piece)
            chosen: list[Part] = []
            for owner in {piece.owner for piece in pieces}:
                lower, value, upper = total(owned[owner])
                if upper - lower > max(value / 1.5, floor):
                    least = (upper - lower) / len(owned[owner]) / 2
                    parts, owned[owner] = owned[owner], []
                    for p in parts:
                        (chosen if p.upper - p.lower >= least and not p.stuck and p.cheap else owned[owner]).append(p)
            pieces = self._improve(chosen)
            if not chosen or self.work > max_work or self._budget.spent():
                break
        for piece in pieces:
            owned[piece.owner].append(piece)
        return [total(group) for group in owned]

    def _improve(self, parts: list[Part], may_sample: bool = False) -> list[Part]:
        products = [part for part in parts if isinstance(part, Product)]
        better = self._cubature([part for part in parts if isinstance(part, Piece)])
        chosen: list[Piece] = []
        fresh: list[Piece] = []
        loose = [block for product in products for block in product.loosest()]
        for index, block in enumerate(loose):
            if self._budget.spent():
                break
            if block.grid and not block.grid.spent:
                self.work += block.grid.refine()
            elif block.grid:
                block.grid, block.pieces = None, self._simplicial(block.cell, 0, fresh)
            elif may_sample and block.wants_sampling(self.work > _PATIENCE):
                self.work += block.sample(self._budget)
            else:
                chosen += block.take_widest(index)
        survey(fresh)
        for piece in self._cubature(chosen):
            loose[piece.owner].put_back(piece)
        for product in products:
            product.gather()
        return [*better, *products]

    def _cubature(self, pieces: list[Piece]) -> list[Piece]:
        better = improve(pieces, self._budget)
        self.work += sum(piece.work for piece in better)
        return better
