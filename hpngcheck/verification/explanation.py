"""The likeliest ways in which a formula comes to hold, and to fail; or those that add most to an expected value."""

import math
from collections import defaultdict
from collections.abc import Iterator
from fractions import Fraction
from typing import NamedTuple

from hpngcheck.budget import Budget
from hpngcheck.checking.branch import Branch, Trail
from hpngcheck.diagram.delay_set import Delay, DelaySet
from hpngcheck.geometry.affine import Affine, Point, dot
from hpngcheck.geometry.polytope import Polytope
from hpngcheck.integration.bounds import Bounds
from hpngcheck.integration.cubature import Piece
from hpngcheck.integration.measure import Integrator, Measure
from hpngcheck.laws.distributions import Distribution, distribution
from hpngcheck.net.evolution import State
from hpngcheck.net.numbering import Structure, members
from hpngcheck.rationals import ZERO, outwards
from hpngcheck.verification.evidence import Evidence, delay_set
from hpngcheck.verification.worth import gains_and_losses

_MAX_WORK = 3e7


class Step(NamedTuple):
    """What happens in one instant: levels reach thresholds, and then transitions fire."""

    reached: tuple[tuple[str, Fraction], ...]
    fired: tuple[str, ...]


class Way(NamedTuple):
    """All evolutions with one sequence of events up to the moment that decides the formula."""

    steps: tuple[Step, ...]
    probability: float
    exact: Fraction | None
    conditions: list[DelaySet]
    """Disjoint, and the likeliest first."""
    delays: dict[Delay, Fraction]
    """Of the fired transitions, in one likely evolution."""
    run: list[State]
    """That evolution, up to the deciding moment."""
    lower: float = 0.0
    upper: float = 1.0
    adds: Bounds | None = None
    """To an expected value: the probability times the mean value on this way."""


Failures = tuple[tuple[str, int], ...]
"""Transitions, each with its number of firings. The copies of an agent count together."""


class Cause(NamedTuple):
    failures: Failures
    share: float
    error: float
    """Two standard errors of the share."""
    firings: list[tuple[float, str]] | None = None
    """Of the general transitions in a typical run, if one was sampled."""
    end: float = 0.0


class Causes(NamedTuple):
    groups: list[Cause]
    violated: bool
    """Whether they are those of the violations."""
    base: float
    """A quantity counts by its distance from this usual value."""
    runs: int


class Explanation(NamedTuple):
    satisfying: list[Way]
    violating: list[Way]
    satisfying_count: int
    """How many ways the search found in all."""
    violating_count: int
    valued: bool = False
    """Whether the satisfying ways are those that add most to an expected value."""
    conditional: bool = False
    causes: Causes | None = None
    """Where the ways are too many for a few of them to say anything."""


def explain(evidence: Evidence, count: int = 3, budget: Budget | None = None) -> Explanation:
    """Raises BudgetSpentError, since ways that are only partly weighed would mislead."""
    structure, budget = evidence.diagram.structure, budget or Budget()
    integrator = Integrator(evidence.diagram.laws(evidence.net), budget)
    ways, counts = [], []
    for leaves in (evidence.satisfying, [] if evidence.valued else evidence.violating):
        groups: dict[tuple[Step, ...], list[tuple[float, Branch]]] = defaultdict(list)
        parts = [
            [cell for _, cell in gains_and_losses(leaf, ZERO)] if evidence.valued else leaf.cells for leaf in leaves
        ]
        masses = integrator.cubature.rough([budget.checked(cells) for cells in parts], 1e-30, _MAX_WORK)
        for leaf, cells, mass in zip(leaves, parts, masses):
            if cells or not evidence.valued:
                groups[tuple(_steps(leaf, structure))].append((mass.value, leaf))
        # The rough masses pick the candidates, and accurate ones rank them.
        likely = sorted(groups, key=lambda steps: -sum(mass for mass, _ in groups[steps]))[: 3 * count]
        found = [_way(steps, groups[steps], evidence, integrator) for steps in budget.checked(likely)]
        ways.append(sorted(found, key=lambda way: -abs(way.adds.value if way.adds else way.probability))[:count])
        counts.append(len(groups))
    budget.check()
    return Explanation(ways[0], ways[1], counts[0], counts[1], evidence.valued, evidence.conditional)


def _trail(leaf: Branch) -> list[Trail]:
    steps, step = [], leaf.trail
    while step is not None:
        steps.append(step)
        step = step.before
    return steps[::-1]


def _steps(leaf: Branch, structure: Structure) -> Iterator[Step]:
    for step in _trail(leaf):
        targets = dict(step.before.mode.targets) if step.before else {}
        reached = tuple((structure.continuous_places[p].id, targets[p]) for p in members(step.reached))
        if reached or step.fired:
            yield Step(reached, tuple(structure.discrete_transitions[t].id for t in step.fired))


def _way(
    steps: tuple[Step, ...], weighed: list[tuple[float, Branch]], evidence: Evidence, integrator: Integrator
) -> Way:
    leaves = [leaf for _, leaf in sorted(weighed, key=lambda pair: -pair[0])]
    measure = Measure(integrator)
    measure.add(cell for leaf in leaves for cell in leaf.cells)
    size = sum(mass for mass, _ in weighed)
    measure.narrow(max(1e-30, 1e-7 * (measure.bounds.value if evidence.valued else size)), integrator.work + _MAX_WORK)
    exact = measure.exact * evidence.kept if measure.exact is not None and evidence.estimate.exact is not None else None
    conditions = [delay_set(leaf) for leaf in integrator.budget.checked(leaves)]
    values = _round_inside(_heart(leaves[0], integrator))
    delays = {name: value for name, value in zip(conditions[0].variables, values) if isinstance(name, Delay)}
    run = list(_run(leaves[0], _point(values), evidence.diagram.structure))
    bounds = measure.bounds
    ends = outwards(Fraction(bounds.lower) * evidence.kept, min(Fraction(bounds.upper), Fraction(1)) * evidence.kept)
    adds = (
        Bounds(*(end * float(evidence.kept) for end in _worth(leaves, size, integrator))) if evidence.valued else None
    )
    return Way(steps, bounds.value * float(evidence.kept), exact, conditions, delays, run, *ends, adds)


def _worth(leaves: list[Branch], size: float, integrator: Integrator) -> Bounds:
    sides = {gained: Measure(integrator, math.inf) for gained in (True, False)}
    for leaf in leaves:
        for gained, cell in gains_and_losses(leaf, ZERO):
            sides[gained].add([cell])
    for side in sides.values():
        side.narrow(max(1e-30, 1e-7 * size), integrator.work + _MAX_WORK)
    return Bounds.total([sides[True].bounds, sides[False].bounds.negated()])


def _heart(leaf: Branch, integrator: Integrator) -> Polytope:
    """A part of the domain where the mass is, which under a narrow law is far from its centre."""
    cubature = integrator.cubature
    pieces = cubature.pieces([leaf.cells])
    for _ in range(3):
        width = 1e-4 * sum(piece.value for piece in pieces)
        *_, pieces = pieces, *cubature.narrow(pieces, width, cubature.work + _MAX_WORK / 10)
    heaviest = max(pieces, key=lambda piece: piece.value)
    domain = heaviest.integrand.shape.domain if isinstance(heaviest, Piece) else leaf.entry.domain
    for i, t in enumerate(leaf.entry.location.draws):
        delay, law = Affine.variable(i), distribution(integrator.laws[t])
        ends = [float(end) for end in domain.extent(delay)]
        first, third = (Fraction(_quantile(law, part, *ends)) for part in (0.25, 0.75))
        domain = domain.cut_all([delay.shifted(-first).row, Affine.constant(third).minus(delay).row]) or domain
    return domain


def _quantile(law: Distribution, part: float, start: float, end: float) -> float:
    wanted, low, high = part * law.mass(start, end), start, end
    for _ in range(50):
        if law.mass(low, high) < wanted / 16:
            break
        low, high = ((low + high) / 2, high) if law.mass(start, (low + high) / 2) < wanted else (low, (low + high) / 2)
    return (low + high) / 2


def _point(values: list[Fraction]) -> Point:
    return Affine.from_coefficients([Fraction(1), *values]).row


def _round_inside(domain: Polytope) -> list[Fraction]:
    """The centre, with as few decimals as keep it in the interior."""
    centre = domain.centre()
    for decimals in range(1, 30):
        rounded = [round(value, decimals) for value in centre]
        if all(dot(row, _point(rounded)) > 0 for row in domain.facets.values()):
            return rounded
    return centre


def _run(leaf: Branch, point: Point, structure: Structure) -> Iterator[State]:
    trail = _trail(leaf)
    if leaf.entry.time != trail[-1].time:
        trail.append(trail[-1]._replace(time=leaf.entry.time, fired=()))
    names = [place.id for place in structure.continuous_places]
    for step in trail:
        time, drifts = step.time.at(point), dict(zip(names, step.mode.flow.drifts))
        levels = {name: level.at(point) + drifts[name] * time for name, level in zip(names, step.levels)}
        fired = tuple(structure.discrete_transitions[t].id for t in step.fired)
        yield State(time, structure.tokens(step.mode.marking), levels, drifts, fired)
