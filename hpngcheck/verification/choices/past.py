"""A scheduler that sees the whole run so far, by backward induction on piecewise polynomials.

Each node gets its mean score as a function of the delays that have fired. At a choice, the best option wins on each
part of the domain. That strategy gives the lower bound. For the upper one, the scheduler is also given all that it
could gain on the slabs along curved boundaries, where the winner is in doubt.
"""

import math
from collections.abc import Iterable, Iterator
from fractions import Fraction
from functools import lru_cache

from hpngcheck.diagram.cell import Cell
from hpngcheck.geometry.affine import NOTHING, Affine
from hpngcheck.geometry.overlay import gathered, overlay
from hpngcheck.geometry.polytope import Polytope
from hpngcheck.geometry.quadratic import Quadratic
from hpngcheck.integration.exact import by_piece, integrate
from hpngcheck.integration.expolynomial import Expolynomial
from hpngcheck.integration.marginal import Piece, marginal
from hpngcheck.laws.approximation import Approximation, approximation
from hpngcheck.laws.polynomials import Polynomial
from hpngcheck.rationals import ZERO
from hpngcheck.verification.choices.crossover import sides
from hpngcheck.verification.choices.game import Game, Node
from hpngcheck.verification.choices.ledger import Judgement, Ledger, Span
from hpngcheck.verification.choices.picks import Claim, decisions
from hpngcheck.verification.choices.prospects import Prospects

_PIECE, _TERM, _VERTEX = 5e-5, 1.2e-6, 1e-5
"""In seconds."""
_FIRST_SLAB = 1 / 50
"""The regret on one slab, as a part of that on all."""


class Past:
    def __init__(self, game: Game) -> None:
        self._game, self._slab = game, _FIRST_SLAB

    def judge(self, width: float) -> Judgement:
        wary = self._induced(False, width)
        bold = self._induced(True, width) if self._game.frontier else wary
        return Judgement(Span(wary.span.lower, bold.span.upper), wary.decisions)

    def _induced(self, hopeful: bool, width: float) -> Judgement:
        if not (prospects := Prospects(self._game, hopeful)).finite:
            return Judgement(Span(-math.inf, math.inf))
        while True:
            induction = _Induction(self._game, prospects, width / 4, self._slab * width)
            span = induction.span()
            if induction.regret <= width / 4:
                return Judgement(span, () if hopeful else tuple(decisions(self._game, induction.choices())))
            self._slab /= max(4, 4 * induction.regret / width) ** 1.5


class _Induction:
    """`error` is allowed for integrals and again for laws, and `slab` for each regret."""

    def __init__(self, game: Game, prospects: Prospects, error: float, slab: float) -> None:
        self._game, self._prospects, self._error, self._slab = game, prospects, error, slab
        self._claims: dict[Node, list[Claim]] = {}
        self.regret = 0.0
        timing, ranges = game.checker.diagram.timing, prospects.ranges
        self._size = float(
            max(abs(end) for span in ranges.values() for end in span) / math.prod(timing.survivals.values())
        )
        locations = [node.branch.entry.location for node in ranges if not node.below]
        draws = max(len(at.history) + len({*at.clocks, *at.outlasted}) for at in locations)
        self._allowed, self._laws = error / (2 * (self._size or 1) * (draws or 1)), dict[int, Approximation]()
        self._draws = draws

    def _law(self, t: int) -> Approximation:
        if t not in self._laws:
            rules, horizon = self._game.rules, self._game.checker.schedule.marks[-1]
            longest = None if rules.firing.paced >> t & 1 else horizon + rules.structure.ages.get(t, ZERO)
            self._laws[t] = approximation(self._game.integrator.laws[t], longest, self._allowed)
        return self._laws[t]

    @property
    def _distance(self) -> float:
        """Between the evolutions under the laws and under their approximations, in total variation."""
        distance = max((law.distance for law in self._laws.values()), default=0.0)
        return math.expm1(min(self._draws * distance, 50)) * 2

    def span(self) -> Span:
        game, ledger, total = self._game, Ledger(self._game.integrator), ZERO
        for node in self._prospects.trunk():
            if (score := self._prospects.score(node)) is not None:
                for cell in node.branch.cells:
                    ledger.add(cell, score)
                continue
            pieces = self._function(node)
            for dimension in reversed(range(node.branch.entry.domain.dimension)):
                pieces = self._integrated(pieces, node, dimension)
            total += sum((function.rational_part for _, function in pieces), ZERO)
        blur = Fraction(self._size * self._distance)
        found = Span(total - blur, total + blur + Fraction(self.regret * (1 + 1e-12)))
        return ledger.span(self._error, game.effort.max_work).plus(found)

    def _function(self, node: Node) -> list[Piece]:
        """The integral of the score over all delays to come. The pieces add up."""
        while (score := self._prospects.score(node)) is None and len(node.children) == 1:
            if node.children[0].times != node.times:
                break
            node = node.children[0]
        if score is not None:
            return [piece for cell in node.branch.cells for piece in self._scored(cell, score)]
        if node.options:
            return self._best(node)
        pieces, dimension = [], len(node.times)
        for child in node.children:
            own = self._function(child)
            pieces += self._integrated(own, child, dimension) if len(child.times) > dimension else own
        return gathered(pieces)

    def _scored(self, cell: Cell, score: Quadratic) -> list[Piece]:
        function = Expolynomial.quadratic(score, cell.domain.dimension).times(cell.chance)
        pieces = [(cell.domain, function)] if function else []
        for t, clock in cell.survivals:
            pieces = list(self._times(pieces, t, clock, fired=False))
        return pieces

    def _times(self, pieces: Iterable[Piece], t: int, delay: Affine, fired: bool) -> Iterator[Piece]:
        """The density of a law, or its survival."""
        for domain, function in pieces:
            for part, polynomial in by_piece(domain, delay, self._law(t).pieces, fired):
                product = function * _univariate(polynomial).at([delay], part.dimension) if polynomial else function
                if product:
                    self._spend(part, product, 1)
                    yield part, product

    def _integrated(self, pieces: list[Piece], node: Node, index: int) -> list[Piece]:
        """Over the last variable, which has this index."""
        dense = list(self._times(pieces, node.branch.entry.location.draws[index], Affine.variable(index), fired=True))
        found: list[Piece] = []
        for piece in gathered(dense):
            found += (ends := marginal([piece], index))
            for end in ends:
                self._spend(*end, 4)
        return gathered(found)

    def _spend(self, domain: Polytope, function: Expolynomial, times: int) -> None:
        self._game.effort.add(times * (_PIECE + _VERTEX * len(domain.vertices) + _TERM * len(function.terms[NOTHING])))

    def _best(self, choice: Node) -> list[Piece]:
        (first, option), *rivals = self._prospects.options(choice).items()
        best, claims, draws = (
            self._function(option),
            [(choice.branch.entry.domain, first)],
            choice.branch.entry.location.draws,
        )

        def regret(slab: Polytope, error: float) -> float:
            return error * self._chance(slab, draws)

        for t, option in rivals:
            won: list[Piece] = []
            for part, gain in overlay([*self._function(option), *((part, -own) for part, own in best)], self._tick):
                found = sides(part, gain, lambda *doubt: regret(*doubt) <= self._slab, self._game.effort)
                self.regret += sum(regret(*doubt) + doubt[1] * self._distance for doubt in found.doubts)
                won += ((side, gain) for side in found.positive)
            best, claims = gathered(best + won), [(part, t) for part, _ in won] + claims
        self._claims[choice] = claims
        return best

    def _tick(self, walls: int) -> None:
        self._game.effort.add(_PIECE + _VERTEX * walls)

    def _chance(self, part: Polytope, draws: tuple[int, ...]) -> float:
        """At least that of the fired delays lying in it."""
        self._game.effort.add(_PIECE * len(part.vertices))
        heights = (self._law(t).height(*part.extent(Affine.variable(i))) for i, t in enumerate(draws))
        return min(1.0, float(integrate(part, []) or 0) * math.prod(heights))

    def choices(self) -> Iterator[tuple[Node, list[Claim]]]:
        """Those that the strategy may reach."""
        queue = list(self._game.roots)
        for node in queue:
            queue += node.children
            if node.options:
                claims = self._claims.get(node) or [
                    (node.branch.entry.domain, next(iter(self._prospects.options(node))))
                ]
                queue += (node.options[t] for t in dict.fromkeys(t for _, t in claims))
                yield node, claims


@lru_cache(maxsize=4096)
def _univariate(polynomial: Polynomial) -> Expolynomial:
    return Expolynomial.univariate(polynomial)
