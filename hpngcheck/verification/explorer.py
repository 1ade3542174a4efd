"""Starts the exploration of a net for a formula, and keeps the diagrams that later ones can use again."""

from collections.abc import Hashable
from dataclasses import replace
from fractions import Fraction

from hpngcheck.budget import Budget
from hpngcheck.checking.branch import Checker
from hpngcheck.checking.symmetry import equal_laws
from hpngcheck.diagram.diagram import Diagram
from hpngcheck.laws.law import UNIT_EXPONENTIAL
from hpngcheck.logic.measures import Payoff, names_read
from hpngcheck.logic.windows import Schedule
from hpngcheck.net.conventions import Conventions
from hpngcheck.net.model import GeneralTransition, Net
from hpngcheck.structure.influence import cone, is_memoryless, without_redraws
from hpngcheck.structure.negative_delays import NegativeMass
from hpngcheck.verification.plan import exploration
from hpngcheck.verification.tally import Exploration, Watch

_KEPT_DIAGRAMS, _KEPT_CHECKERS, _KEPT_STEPS = 8, 64, 50_000


def reduced(net: Net, payoff: Payoff) -> Net:
    """A simpler net in which the payoff has the same mean."""
    return without_redraws(cone(net, names_read(payoff)))


class Explorer:
    """With `reuse`, nets that differ only in the shapes of their laws share a diagram."""

    def __init__(
        self, conventions: Conventions, audit: bool = False, reuse: bool = False, may_sample: bool = True
    ) -> None:
        self.may_sample = may_sample
        self._conventions, self._audit, self._reuse = conventions, audit, reuse
        self._diagrams: dict[Hashable, tuple[Diagram, dict[Hashable, Checker]]] = {}

    def explore(self, net: Net, payoff: Payoff, time: Fraction, budget: Budget, watch: Watch) -> Exploration:
        net = reduced(net, payoff)
        checker = self.checker(net, payoff, time, reduce=True)
        return exploration(checker, checker.diagram.laws(net), budget, watch, self.may_sample)

    def diagram(self, net: Net) -> Diagram:
        return self._shared(net)[0]

    def _shared(self, net: Net, counted: tuple[tuple[str, ...], ...] = ()) -> tuple[Diagram, dict[Hashable, Checker]]:
        conventions = self._conventions
        if sum(c.expansions for _, checkers in self._diagrams.values() for c in checkers.values()) > _KEPT_STEPS:
            self._diagrams.clear()
        zero_delay = NegativeMass(net, conventions.negative_delays).zero_delay
        key = _geometry_of(net), tuple(zero_delay.items()), counted
        if key not in self._diagrams:
            diagram = Diagram(
                net,
                one_shot=conventions.one_shot,
                zero_delay=zero_delay,
                audit=self._audit,
                shared=self._reuse,
                counted=counted,
            )
            self._diagrams = dict(list(self._diagrams.items())[1 - _KEPT_DIAGRAMS :]) | {key: (diagram, {})}
        return self._diagrams[key]

    def checker(self, net: Net, payoff: Payoff, time: Fraction, reduce: bool) -> Checker:
        schedule = Schedule.of(payoff, time, self._conventions)
        diagram, checkers = self._shared(net, schedule.counted)
        key = payoff, time, equal_laws(net) if reduce else None
        if key not in checkers:
            if len(checkers) >= _KEPT_CHECKERS:
                checkers.popitem()
            checkers[key] = Checker(diagram, schedule, self._reuse, net if reduce else None)
        return checkers[key]


def _geometry_of(net: Net) -> Hashable:
    """All of a net that its diagram depends on."""
    transitions = tuple(
        (replace(t, law=UNIT_EXPONENTIAL), t.law.support, is_memoryless(t))
        if isinstance(t, GeneralTransition) and not t.age
        else t
        for t in net.transitions
    )
    return net.places, transitions, net.arcs, net.memory
