"""A cell of many dimensions as a product of blocks, each integrated by the route that suits it."""

from collections.abc import Mapping, Sequence
from math import fsum, inf, prod

from hpngcheck.budget import Budget
from hpngcheck.diagram.cell import Cell
from hpngcheck.integration.bounds import Bounds
from hpngcheck.integration.convolution import Convolution, ceiling
from hpngcheck.integration.cubature import FEW_DIMENSIONS, Piece
from hpngcheck.integration.slab import slabs_around
from hpngcheck.integration.sobol import Sampler
from hpngcheck.laws.law import Law

_CHEAP_WORK, _CHEAP_VERTICES = 3e5, 64
_ROUNDING = 1e-15


def is_ragged(cell: Cell, laws: Mapping[int, Law]) -> bool:
    """Whether a density of many steps varies in it. That defeats cubature in any dimension, but no grid."""
    varying = *cell.draws, *(t for t, form in cell.survivals if not form.is_constant)
    return any(laws[t].is_ragged for t in varying)


class Block:
    """Tries a grid if it is a slab, then cubature. Where that is slow, sampling competes with it."""

    def __init__(
        self,
        cell: Cell,
        laws: Mapping[int, Law],
        pieces: list[Piece],
        grid: Convolution | None = None,
        may_sample: bool = True,
    ) -> None:
        self.cell, self.pieces, self.grid = cell, pieces, grid
        self._laws, self._work, self._may_sample = laws, 0, may_sample
        self._sampler: Sampler | None = None
        self._ragged = is_ragged(cell, laws)
        most = inf if grid or cell.domain.dimension <= FEW_DIMENSIONS else ceiling(slabs_around(cell, laws))
        self._ceiling = most
        self._certain = self._latest = Bounds(0.0, most / 2, most)
        """The best that grid and cubature have shown, and the last."""
        self.bounds, self.sampled, self.stuck = self._certain, False, False

    def gather(self) -> None:
        if (latest := self.grid.bounds if self.grid else total(self.pieces)) != self._latest:
            lower, value, upper = self._latest = latest
            if lower <= self._ceiling < upper:
                latest = Bounds(lower, min(value, self._ceiling), self._ceiling)
            self._certain = self._certain.revised(latest)
        drawn = self._sampler.bounds if self._sampler else None
        self.sampled = drawn is not None and (2 * drawn.width < self._certain.width or drawn.misses(self._certain))
        self.bounds = self._certain.revised(drawn) if drawn and self.sampled else self._certain
        self.stuck = not self.grid and self._cubature_stuck() and not self._can_sample()

    @property
    def cheap(self) -> bool:
        """Whether the next improvement is."""
        if self.grid:
            return not self.grid.spent
        return self._work < _CHEAP_WORK and len(self.cell.domain.vertices) <= _CHEAP_VERTICES

    def _cubature_stuck(self) -> bool:
        loose = fsum(piece.upper - piece.lower for piece in self.pieces if not piece.stuck)
        return 32 * loose <= total(self.pieces).width

    def _can_sample(self) -> bool:
        easy = self.cell.domain.dimension <= FEW_DIMENSIONS and not self._ragged
        if easy or self._certain.width <= 1e-7 * self._certain.upper:
            return False
        return self._may_sample and not (self._sampler and self._sampler.spent)

    def wants_sampling(self, impatient: bool) -> bool:
        """Sampling gets a fifth of the work while it is behind, and then the more the further it leads."""
        if not self._can_sample():
            return False
        done = self._sampler.work if self._sampler else 0
        share = self._certain.width / (self.bounds.width or 1) if self.sampled else 0.25
        return self._ragged or self._cubature_stuck() or impatient and done <= self._work * share

    def sample(self, budget: Budget) -> int:
        self._sampler = self._sampler or Sampler(self.cell, self._laws)
        return self._sampler.refine(budget)

    def take_widest(self, owner: int) -> list[Piece]:
        """Pieces to improve. What replaces them is to be `put_back`."""
        least = max((p.upper - p.lower for p in self.pieces if not p.stuck), default=0.0) / 4
        taken = [p for p in self.pieces if not p.stuck and p.upper - p.lower >= least]
        self.pieces = [p for p in self.pieces if p.stuck or p.upper - p.lower < least]
        for piece in taken:
            piece.owner = owner
        return taken

    def put_back(self, piece: Piece) -> None:
        self.pieces.append(piece)
        self._work += piece.work


class Product:
    """Stands among the pieces for a whole cell."""

    def __init__(self, blocks: list[Block], owner: int) -> None:
        self._blocks, self.owner = blocks, owner
        self.lower, self.value, self.upper = 0.0, 0.0, inf
        self.stuck = self.sampled = False

    def gather(self) -> None:
        for block in self._blocks:
            block.gather()
        lower, self.value, upper = map(prod, zip(*(block.bounds for block in self._blocks)))
        slack = _ROUNDING * len(self._blocks)
        self.lower, self.upper = lower * (1 - slack), upper * (1 + slack)
        self.sampled = any(block.sampled for block in self._blocks)
        self.stuck = not self.loosest()

    @property
    def cheap(self) -> bool:
        return all(block.cheap for block in self.loosest())

    def loosest(self) -> list[Block]:
        """The blocks that can be improved, and whose relative width is near the greatest."""
        widths = [block.bounds.width / (block.bounds.upper or 1) for block in self._blocks]
        least = max(widths) / 8
        return [block for block, width in zip(self._blocks, widths) if not block.stuck and width > least]


Part = Piece | Product


def total(parts: Sequence[Part]) -> Bounds:
    bounds = Bounds(fsum([p.lower for p in parts]), fsum([p.value for p in parts]), fsum([p.upper for p in parts]))
    return bounds.blurred(_ROUNDING) if parts else bounds
