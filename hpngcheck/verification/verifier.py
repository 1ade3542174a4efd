"""From a net and a formula to a probability, under the user's conventions."""

from collections.abc import Hashable
from dataclasses import replace
from fractions import Fraction

from hpngcheck.budget import Budget, Progress
from hpngcheck.checking.branch import Checker
from hpngcheck.diagram.diagram import Diagram
from hpngcheck.estimate import Estimate, Goal, Masses
from hpngcheck.integration.bounds import Bounds
from hpngcheck.integration.measure import Integrator
from hpngcheck.logic.formula import Formula, first_hit
from hpngcheck.net.conventions import Conventions
from hpngcheck.net.delays import NegativeMass
from hpngcheck.net.model import GeneralTransition, Net
from hpngcheck.verification.evidence import Evidence
from hpngcheck.verification.search import Search

_KEPT_DIAGRAMS, _KEPT_CHECKERS, _KEPT_STEPS = 4, 64, 50_000
_INEXACT = 1e-13
"""The relative error of a mass below zero that is not rational."""


class Verifier:
    """With `reuse`, queries on nets that differ only in the shapes of their laws share a diagram."""

    def __init__(self, conventions: Conventions, *, audit: bool = False, reuse: bool = False) -> None:
        self._conventions, self._audit, self._reuse = conventions, audit, reuse
        self._diagrams: dict[Hashable, tuple[Diagram, dict[Hashable, Checker]]] = {}

    def probability(
        self, net: Net, formula: Formula, time: Fraction, goal: Goal, budget: Budget, progress: Progress | None = None
    ) -> Estimate:
        return self._search(net, formula, time, goal, budget, progress, keep=False).estimate

    def evidence(
        self, net: Net, formula: Formula, time: Fraction, goal: Goal, budget: Budget, progress: Progress | None = None
    ) -> Evidence:
        return self._search(net, formula, time, goal, budget, progress, keep=True)

    def diagram(self, net: Net) -> Diagram:
        return self._shared(net)[0]

    def _search(
        self,
        net: Net,
        formula: Formula,
        time: Fraction,
        goal: Goal,
        budget: Budget,
        progress: Progress | None,
        keep: bool,
    ) -> Evidence:
        negative = NegativeMass(net, self._conventions.negative_delays)
        checker = self._checker(net, formula, time)
        integrator = Integrator(checker.diagram.laws(net), budget)

        def report(bounds: Bounds) -> None:
            if progress:
                progress(bounds.lower * float(negative.kept), bounds.upper * float(negative.kept))

        search = Search(checker, integrator, progress and report, keep)
        search.run(goal.tolerance)
        estimate = _estimate(search, negative, goal.tolerance)
        if goal.threshold is not None:
            search.max_steps = min(search.max_steps, 10 * search.steps + 5000)
            search.max_work = min(search.max_work, 10 * integrator.work + 2e8)
            tolerance = goal.tolerance
            while _undecided(estimate, goal.threshold) and tolerance > 1e-13 * estimate.upper and not budget.spent():
                width = estimate.upper - estimate.lower
                tolerance = min(tolerance, width) / 100
                search.run(tolerance)
                estimate = _estimate(search, negative, tolerance)
                if estimate.upper - estimate.lower > width / 2:
                    break
        if search.steps > _KEPT_STEPS:
            self._diagrams.clear()
        met = estimate.exact is not None or estimate.upper - estimate.lower <= goal.tolerance
        limit = None if met else budget.reason or "limit on effort or precision"
        estimate = replace(estimate, limit=limit, warnings=negative.warnings(goal.tolerance))
        good, bad = ([leaf for leaf in search.leaves or () if leaf.verdict is verdict] for verdict in (True, False))
        return Evidence(net, checker.diagram, estimate, negative.kept, good, bad, search.frontier.branches())

    def _shared(self, net: Net) -> tuple[Diagram, dict[Hashable, Checker]]:
        conventions = self._conventions
        zero_delay = NegativeMass(net, conventions.negative_delays).zero_delay
        key = _geometry_of(net), tuple(zero_delay.items())
        if key not in self._diagrams:
            diagram = Diagram(
                net, one_shot=conventions.one_shot, zero_delay=zero_delay, audit=self._audit, shared=self._reuse
            )
            self._diagrams = dict(list(self._diagrams.items())[1 - _KEPT_DIAGRAMS :]) | {key: (diagram, {})}
        return self._diagrams[key]

    def _checker(self, net: Net, formula: Formula, time: Fraction) -> Checker:
        conventions, (diagram, checkers) = self._conventions, self._shared(net)
        if (formula, time) not in checkers:
            if len(checkers) >= _KEPT_CHECKERS:
                checkers.popitem()
            meant = first_hit(formula) if conventions.until == "first-hit" else formula
            checkers[formula, time] = Checker(diagram, meant, time, conventions.horizon, keep=self._reuse)
        return checkers[formula, time]


def _geometry_of(net: Net) -> Hashable:
    """All of a net that its diagram depends on."""
    transitions = tuple(
        (t.id, t.priority, t.weight, t.policy, t.law.support) if isinstance(t, GeneralTransition) else t
        for t in net.transitions
    )
    return net.places, transitions, net.arcs


def _undecided(estimate: Estimate, threshold: Fraction) -> bool:
    return estimate.exact is None and 0 < threshold < 1 and estimate.lower <= threshold <= estimate.upper


def _estimate(search: Search, negative: NegativeMass, tolerance: float) -> Estimate:
    kept, exact = float(negative.kept), search.exact()
    parts = search.satisfying.bounds.value, search.violating.bounds.value, search.frontier.mass.value
    if search.frontier.fresh:
        parts = *parts[:2], 1 - parts[0] - parts[1]
    good, bad, open_ = (min(1.0, max(0.0, kept * part)) for part in parts)
    masses = Masses(good, bad, open_, float(1 - negative.kept))
    if exact is not None and (negative.exact or exact == 0 or exact == 1 and negative.kept == 1):
        lower, value, upper = Bounds.around(exact * negative.kept)
        return Estimate(value, lower, upper, "exact", exact * negative.kept, masses=masses)
    lower, value, upper = Bounds.around(exact) if exact is not None else _with_margin(search.bounds(), tolerance)
    slack = 0.0 if negative.exact and kept == 1 else _INEXACT
    return Estimate(
        value * kept, lower * kept * (1 - slack), min(1.0, upper * kept * (1 + slack)), "numerical", masses=masses
    )


def _with_margin(bounds: Bounds, tolerance: float) -> Bounds:
    """A cubature's error is only estimated, so what is left of the tolerance widens the bounds.

    Near 0 and 1 the margin shrinks in proportion, and a tiny probability keeps its digits.
    """
    lower, value, upper = bounds
    margin = max(0.0, 0.45 * (tolerance * min(1.0, 4 * value, 4 * (1 - value)) - bounds.width))
    return Bounds(max(0.0, lower - margin), value, min(1.0, upper + margin))
