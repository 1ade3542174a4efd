"""The share that each combination of failures has in an answer, from decided cells and from runs in the strata."""

import math
from collections import Counter, defaultdict
from collections.abc import Iterable, Iterator
from contextlib import suppress
from functools import partial
from typing import NamedTuple

import numpy as np
from numpy.random import Generator, SeedSequence

from hpngcheck.budget import Budget, BudgetSpentError
from hpngcheck.integration.measure import Integrator
from hpngcheck.logic.formula import Not
from hpngcheck.logic.measures import COPY, Conditional, Probability, payoff_of
from hpngcheck.logic.questions import Question, hybrid
from hpngcheck.net.model import DiscreteArc, DiscretePlace, GeneralTransition, Net
from hpngcheck.options.engines import VerifyOptions
from hpngcheck.simulation.chronicles import Chronicle, Chronicler
from hpngcheck.simulation.dynamics import dynamics_of
from hpngcheck.simulation.statistics.batches import Source
from hpngcheck.verification.allocation import Risks
from hpngcheck.verification.explanation import Cause, Causes, Failures
from hpngcheck.verification.explorer import Explorer, reduced
from hpngcheck.verification.replicates import Subject
from hpngcheck.verification.strata import Strata
from hpngcheck.verification.tilt import STRAIGHT
from hpngcheck.verification.worth import gains_and_losses

_EFFORT, _ACCURACY, _RUNS, _WORK = 6.0, 0.1, 100_000, 3e7
_HITS, _BATCHES = 300, 12
"""So many hits of even weight give each share within 6 points."""


class _Part(NamedTuple):
    weight: float
    run: Chronicle | None


def failures_in(net: Net) -> list[str]:
    """The general transitions, but for repairs: those that move a token from an empty place back to a marked one."""
    marked = {place.id: place.marking > 0 for place in net.places if isinstance(place, DiscretePlace)}
    moves = [arc for arc in net.arcs if isinstance(arc, DiscreteArc)]
    waiting = {arc.target for arc in moves if marked.get(arc.source) is False}
    repairs = waiting & {arc.source for arc in moves if marked.get(arc.target)}
    return [node.id for node in net.transitions if isinstance(node, GeneralTransition) and node.id not in repairs]


def causes(question: Question, options: VerifyOptions, likely: bool, budget: Budget) -> Causes:
    """Of a `likely` formula, the violations are explained. Raises BudgetSpentError."""
    measure = question.measure
    payoff = measure.joint if isinstance(measure, Conditional) else payoff_of(measure)
    violated = likely and isinstance(measure, Probability)
    payoff = Probability(Not(payoff.formula)) if violated else payoff
    net, conventions = reduced(hybrid(question.model), payoff), options.conventions
    # A reduction would let one part stand for its equals.
    checker = Explorer(conventions).checker(net, payoff, question.time, reduce=False)
    laws = checker.diagram.laws(net)
    source = Source(partial(Subject, net, checker.schedule, conventions, laws))
    strata = Strata(checker, source, options.seed, Risks(1 - options.confidence), budget)
    strata.plan(lambda value: _ACCURACY * abs(value), _EFFORT)
    failures, groups = set(failures_in(net)), defaultdict[Failures, list[_Part]](list)

    def group(fired: Iterable[str]) -> list[_Part]:
        return groups[tuple(sorted(Counter(COPY.sub(r"\1.", name) for name in fired if name in failures).items()))]

    leaves, nodes = strata.best.leaves, checker.diagram.structure.discrete_transitions
    cells = [[cell for _, cell in gains_and_losses(leaf, strata.origin.base)] for leaf in leaves]
    for leaf, mass in zip(leaves, Integrator(laws, budget).cubature.rough(cells, 1e-30, _WORK) if leaves else ()):
        group(nodes[t].id for t, fired in leaf.entry.location.history if fired).append(_Part(mass.value, None))
    random = [node.id for node in net.transitions if isinstance(node, GeneralTransition)]
    chronicler = Chronicler(dynamics_of(net, conventions), checker.schedule, random)
    for weight, run in _sampled(strata, chronicler, options.seed, budget):
        group(name for _, name in run.firings).append(_Part(weight, run))
    seen = sum(part.run is not None for parts in groups.values() for part in parts)
    return Causes(_shares(groups), violated, float(strata.origin.base), seen)


def _sampled(strata: Strata, chronicler: Chronicler, seed: int, budget: Budget) -> list[tuple[float, Chronicle]]:
    """The runs that add something, each with what it adds. A rare event takes several batches."""
    random = np.random.default_rng(seed)
    hits, batches = list(_batch(strata, chronicler, random, budget)), 1
    with suppress(BudgetSpentError):
        while batches < _BATCHES and strata.best.strata and _evenly_weighted([weight for weight, _ in hits]) < _HITS:
            hits += list(_batch(strata, chronicler, random, budget))
            batches += 1
    return [(weight / batches, run) for weight, run in hits]


def _evenly_weighted(weights: list[float]) -> float:
    """Kish's effective sample size."""
    whole = sum(weights)
    return 1 / sum((weight / whole) ** 2 for weight in weights) if whole else 0


def _batch(
    strata: Strata, chronicler: Chronicler, random: Generator, budget: Budget
) -> Iterator[tuple[float, Chronicle]]:
    base, parts = float(strata.origin.base), strata.best.strata
    allocation = strata.allocation(strata.best, _ACCURACY * abs(strata.value - base))
    sizes = STRAIGHT * np.ceil(allocation.points * (_RUNS / STRAIGHT / (allocation.points.sum() or 1))).astype(int)
    for part, size, hurried, tilted in zip(parts, sizes.tolist(), allocation.hurried, allocation.tilted):
        if not size:
            continue
        uniforms, tilt = random.uniform(1e-12, 1, (part.stratum.dimension, size)), part.tilt if tilted else None
        if tilt:
            tilt.bend(uniforms[:, size // STRAIGHT :])
        weights, given = part.stratum.draws(uniforms, strata.source.runner.laws, bool(hurried))
        weights = (weights / tilt.density(uniforms) if tilt else weights)[np.flatnonzero(weights)] / size
        for number, run in chronicler.unusual(base, SeedSequence(random.integers(2**63)), len(weights), given, budget):
            yield float(weights[number]) * abs(run.value - base), run


def _shares(groups: dict[Failures, list[_Part]]) -> list[Cause]:
    totals = {failures: sum(part.weight for part in parts) for failures, parts in groups.items()}
    if not (whole := sum(totals.values())):
        return []
    squares = {key: sum((part.weight / whole) ** 2 for part in parts if part.run) for key, parts in groups.items()}
    found, every = [], sum(squares.values())
    for failures, parts in groups.items():
        if share := totals[failures] / whole:
            variance = squares[failures] * (1 - share) ** 2 + max(every - squares[failures], 0) * share**2
            run = _typical([(part.weight, part.run) for part in parts if part.run])
            found.append(Cause(failures, share, 2 * math.sqrt(variance), *((run.firings, run.end) if run else ())))
    return sorted(found, key=lambda cause: -cause.share)


def _typical(runs: list[tuple[float, Chronicle]]) -> Chronicle | None:
    """The weighted median, by value and then by the time that settles it."""
    runs = sorted(runs, key=lambda pair: (pair[1].value, pair[1].end))
    sums = np.cumsum([weight for weight, _ in runs])
    return runs[int(np.searchsorted(sums, sums[-1] / 2))][1] if runs else None
