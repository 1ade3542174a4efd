"""A scheduler that sees every delay to come: the best score at each point of the delays that all options share."""

import math
from collections import defaultdict
from collections.abc import Iterator
from fractions import Fraction
from typing import NamedTuple

from hpngcheck.diagram.cell import Cell, by_greatest
from hpngcheck.diagram.delay_set import DelaySet, Variable
from hpngcheck.geometry.affine import Affine
from hpngcheck.geometry.overlay import overlay
from hpngcheck.geometry.polytope import Polytope
from hpngcheck.geometry.quadratic import Quadratic, constant
from hpngcheck.integration.exact import integrate
from hpngcheck.integration.expolynomial import Expolynomial
from hpngcheck.net.evolution import Delay
from hpngcheck.rationals import ONE
from hpngcheck.verification.choices.crossover import sides
from hpngcheck.verification.choices.game import Game, Node
from hpngcheck.verification.choices.ledger import Judgement, Ledger, Span
from hpngcheck.verification.choices.prospects import Prospects

_VISIT, _VERTEX, _CELL = 5e-5, 4e-6, 1e-4
"""In seconds."""


class _World(NamedTuple):
    """A convex set of draws."""

    domain: Polytope
    fired: dict[Variable, Affine]
    """Those that have fired under some option, as the variables of the domain."""
    floors: dict[Variable, tuple[Affine, ...]]
    """What each of the others exceeds."""

    def within(self, delays: DelaySet, part: Polytope) -> "_World | None":
        """`delays` names the variables of `part`, and has those of its rows that may cut the world."""
        domain: Polytope | None = self.domain
        fired, floors, size = self.fired, dict(self.floors), part.dimension
        for i, name in enumerate(delays.variables[:size]):
            if domain and name not in fired:
                fired = fired | {name: (delay := Affine.variable(len(fired)))}
                domain = domain.extrude(*map(Affine.constant, part.extent(Affine.variable(i))))
                domain = domain.cut_all(delay.minus(floor).row for floor in floors.pop(name, ()))
        if domain is None:
            return None
        forms = [fired[name] for name in delays.variables[:size]]
        for row in delays.rows:
            form = Affine.of(list(row[: size + 1])).of_forms(forms)
            if len(row) > size + 1:
                name, floor = delays.variables[len(row) - 2], form.times(Fraction(-1, row[-1]))
                if name not in fired:
                    floors[name] = (floor, *(old for old in floors.get(name, ()) if old != floor))
                    continue
                form = fired[name].minus(floor)
            if (domain := domain.cut(form.row)) is None:
                return None
        return _World(domain, fired, {name: _greatest(domain, forms) for name, forms in floors.items()})


def _greatest(domain: Polytope, forms: tuple[Affine, ...]) -> tuple[Affine, ...]:
    """Without those that lie below the first, which is the latest."""
    return forms[0], *(form for form in forms[1:] if domain.sign(form.minus(forms[0]).row) in (1, None))


_Scored = tuple[_World, Quadratic]
"""The score is weighted by the chance of the conflicts on its way."""
_Fork = tuple[DelaySet, Polytope, list[Node]]
"""Some draws, and the children among which conflicts divide them."""


class Future:
    def __init__(self, game: Game) -> None:
        self._game, self._slab = game, 1 / 50

    def judge(self, width: float) -> Judgement:
        wary = self._overlaid(False, width)
        return Judgement(Span(wary.lower, (self._overlaid(True, width) if self._game.frontier else wary).upper))

    def _overlaid(self, hopeful: bool, width: float) -> Span:
        game = self._game
        if not (prospects := Prospects(game, hopeful)).finite:
            return Span(-math.inf, math.inf)
        while True:
            worlds = _Worlds(game, prospects, self._slab * width)
            regret = worlds.regrets.span(width / 10, game.effort.max_work).upper
            if regret <= width / 4:
                return worlds.scores.span(width / 4, game.effort.max_work).plus(Span(upper=regret))
            self._slab /= max(4, 4 * float(regret) / width) ** 1.5


class _Worlds:
    def __init__(self, game: Game, prospects: Prospects, slab: float) -> None:
        self._game, self._prospects, self._slab = game, prospects, slab
        self.scores, self.regrets = Ledger(game.integrator), Ledger(game.integrator)
        self._forks: dict[Node, list[_Fork]] = {}
        for node in prospects.trunk():
            if (score := prospects.score(node)) is not None:
                for cell in node.branch.cells:
                    self.scores.add(cell, score)
                continue
            whole = _World(Polytope.point(), {}, {}).within(DelaySet.of(*node.branch.entry), node.branch.entry.domain)
            for world, score in self._scored(node, whole) if whole else ():
                self._book(self.scores, world, score)

    def _book(self, ledger: Ledger, world: _World, score: Quadratic) -> None:
        def number(name: Variable) -> int:
            assert isinstance(name, Delay)
            return self._game.rules.structure.number[name.transition]

        if score != Quadratic():
            self._game.effort.add(_CELL * len(world.domain.vertices))
            for part, left in by_greatest(world.domain, [(number(name), each) for name, each in world.floors.items()]):
                ledger.add(Cell(part, ONE, tuple(map(number, world.fired)), left), score)

    def _scored(self, node: Node, world: _World) -> list[_Scored]:
        """The parts of a world that lies within the node."""
        if (score := self._prospects.score(node)) is not None:
            names = () if score.is_constant else DelaySet.of(*node.branch.entry).variables[: len(node.times)]
            return [(world, Quadratic().plus(score.of_forms([world.fired[n] for n in names]), node.branch.chance))]
        if node.options:
            first, *rivals = self._prospects.options(node).values()
            found = self._scored(first, world)
            for option in rivals:
                found = [better for each in found for better in self._improved(*each, option)]
            return found
        found = []
        for delays, part, children in self._forked(node):
            self._game.effort.add(_VISIT + _VERTEX * len(world.domain.vertices))
            sums = [(inside, Quadratic())] if (inside := world.within(delays, part)) else []
            for child in children:
                sums = [(less, score.plus(more)) for each, score in sums for less, more in self._scored(child, each)]
            found += sums
        return (
            [(world, found[0][1])] if len({score for _, score in found}) == 1 and _fits(found[0][1], world) else found
        )

    def _forked(self, node: Node) -> list[_Fork]:
        """Children overlap only where a conflict has divided them, and then they begin at the same time."""
        if node not in self._forks:
            groups: dict[object, list[tuple[Polytope, tuple[Node, ...]]]] = defaultdict(list)
            for child in node.children:
                location, domain, time = child.branch.entry
                alone = location.chance == node.branch.chance
                groups[child if alone else (location.draws, time)].append((domain, (child,)))
            known = set(node.branch.entry.domain.walls())
            self._forks[node] = []
            for part, children in (pair for group in groups.values() for pair in overlay(group)):
                location, _, time = children[0].branch.entry
                delays = DelaySet.of(location, part, time)
                rows = tuple(
                    row for row in delays.rows if Affine.of(list(row)).row not in known or len(row) > part.dimension + 1
                )
                self._forks[node].append((delays._replace(rows=rows), part, list(children)))
        return self._forks[node]

    def _improved(self, world: _World, best: Quadratic, option: Node) -> Iterator[_Scored]:
        if best.enclosure(world.domain)[0] >= self._prospects.ranges[option][1] * option.branch.chance:
            yield world, best
            return
        parts = [pair for part, score in self._scored(option, world) for pair in self._greater(part, best, score)]
        yield from [(world, best)] if all(score == best for _, score in parts) else parts

    def _greater(self, world: _World, best: Quadratic, rival: Quadratic) -> Iterator[_Scored]:
        domain, gain = world.domain, rival.plus(best, -1)
        if not gain.products:
            halves = (domain, None) if gain == Quadratic() else domain.split(gain.linear.row)
            yield from ((world._replace(domain=half), score) for half, score in zip(halves, (best, rival)) if half)
            return
        whole = float(integrate(domain, []) or 1)

        def negligible(slab: Polytope, error: float) -> bool:
            self._game.effort.add(_CELL * len(slab.vertices))
            return error * float(integrate(slab, []) or 0) / whole <= self._slab

        found = sides(domain, Expolynomial.quadratic(gain, domain.dimension), negligible, self._game.effort)
        for slab, error in found.doubts:
            self._book(self.regrets, world._replace(domain=slab), constant(Fraction(error)))
        for parts, score in (found.negative, best), (found.positive, rival):
            yield from ((world._replace(domain=part), score) for part in parts)


def _fits(score: Quadratic, world: _World) -> bool:
    """Whether it reads only the world's variables."""
    size = world.domain.dimension
    return len(score.linear.row) <= size + 1 and all(i < size for (i, _), _ in score.products)
