"""From the parts of domains on which each option wins, to rules on the times of firings."""

from collections.abc import Iterable, Sequence
from fractions import Fraction

from hpngcheck.geometry.affine import NOTHING, Affine, Row
from hpngcheck.geometry.polytope import Polytope
from hpngcheck.net.model import GeneralTransition
from hpngcheck.strategy import Decision, Occasion, Rule, Test, occasions
from hpngcheck.verification.choices.game import Game, Node

Claim = tuple[Polytope, int]
"""A part of a choice's domain, and what is picked there."""
_Tree = int | tuple[Row, "_Tree", "_Tree"]
"""A pick, or a row with what holds where it is negative and where it is positive."""


def decision(game: Game, node: Node, pick: _Tree) -> Decision:
    """The rows of `pick` are in the times of the general firings."""
    nodes = game.rules.structure.discrete_transitions
    after = tuple(nodes[t].id if isinstance(t, int) else tuple(nodes[u].id for u in t) for t in node.heard)
    past = occasions(after, {each.id for each in nodes if isinstance(each, GeneralTransition)})

    def rule(tree: _Tree) -> Rule:
        if isinstance(tree, int):
            return nodes[tree].id
        row, negative, positive = tree
        lead = next(entry for entry in reversed(row) if entry)
        terms = tuple((Occasion(*at), Fraction(entry, lead)) for at, entry in zip(past, row[1:]) if entry)
        below, above = (negative, positive) if lead > 0 else (positive, negative)
        return Test(terms, Fraction(-row[0], lead), rule(below), rule(above))

    now = past[-1] if past and node.times[-1] == node.branch.entry.time else None
    return Decision(after, tuple(nodes[t].id for t in node.offer), rule(pick), now)


def decisions(game: Game, choices: Iterable[tuple[Node, Sequence[Claim]]]) -> list[Decision]:
    """One for all the choices that have heard the same. Of the claims on a choice, the first that applies counts."""
    alike: dict[object, list[tuple[Node, Sequence[Claim]]]] = {}
    for node, claims in choices:
        alike.setdefault((node.heard, node.offer), []).append((node, claims))
    found = []
    for group in alike.values():
        if all(len(node.options) == 1 for node, _ in group):
            continue
        tree: _Tree | None = group[0][1][0][1]
        if len({pick for _, claims in group for _, pick in claims}) > 1:
            timed = [(_in_times(node, part), pick) for node, claims in group for part, pick in claims]
            tree = _tree(game, timed[0][0].hull(*(part for part, _ in timed)), timed)
        assert tree is not None
        made = [decision(game, node, tree) for node, _ in group]
        found.append(next((each for each in made if each.now is None), made[0]))
    return found


def _in_times(node: Node, part: Polytope) -> Polytope:
    """The time of a firing rises with its own delay, and depends on no later one."""
    delays: list[Affine] = []
    for i, time in enumerate(node.times):
        slope, earlier = time.coefficients(i + 1)[-1], time.of_forms([*delays, NOTHING])
        delays.append(Affine.variable(i).minus(earlier).times(1 / slope))
    return part.mapped(node.times, delays)


def _tree(game: Game, cell: Polytope, claims: list[Claim]) -> _Tree | None:
    """None where no claim applies, so that any pick will do."""
    game.effort.add(1e-4 * len(claims))
    live = []
    for part, pick in claims:
        if inside := cell.cut_all(part.walls()):
            live.append((inside, pick))
            if inside is cell:
                break
    if len({pick for _, pick in live}) <= 1:
        return live[0][1] if live else None
    walls = dict.fromkeys(wall for part, _ in live for wall in part.walls() if cell.sign(wall) is None)
    wall = min(walls, key=lambda wall: _muddle(wall, live))
    below, above = cell.split(wall)
    negative, positive = (_tree(game, half, live) if half else None for half in (below, above))
    if negative is None or positive is None or negative == positive:
        return positive if negative is None else negative
    if _always(negative, above, positive) or _always(positive, below, negative):
        return negative if isinstance(positive, int) else positive
    return wall, negative, positive


def _always(tree: _Tree, cell: Polytope | None, pick: _Tree) -> bool:
    if isinstance(tree, int) or cell is None:
        return cell is None or tree == pick
    return isinstance(pick, int) and all(_always(side, half, pick) for side, half in zip(tree[1:], cell.split(tree[0])))


def _muddle(wall: Row, claims: list[Claim]) -> tuple[int, int]:
    """How many pairs of different picks it leaves on one side, and how many times it reads."""
    signs = [(part.sign(wall), pick) for part, pick in claims]
    sides = ([pick for sign, pick in signs if sign != other] for other in (1, -1))
    pairs = sum(len(side) ** 2 - sum(side.count(pick) ** 2 for pick in set(side)) for side in sides)
    return pairs, sum(map(bool, wall[1:]))
