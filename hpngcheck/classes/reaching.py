"""The chain of the classes that have not decided an Until with no end."""

from collections.abc import Iterator
from dataclasses import replace
from fractions import Fraction

from hpngcheck.classes.chain import NO, OPEN, YES, State
from hpngcheck.classes.density import Density
from hpngcheck.classes.graph import ClassGraph, StochasticClass
from hpngcheck.classes.ratio import Exact, enclosure
from hpngcheck.classes.rewards import marking_test
from hpngcheck.classes.steps import Step
from hpngcheck.classes.successors import Successors
from hpngcheck.logic.formula import And, Atom, Formula
from hpngcheck.logic.measures import (
    Ever,
)
from hpngcheck.net.model import DeterministicTransition, DiscreteArc, DiscretePlace
from hpngcheck.rationals import ONE, ZERO


def from_start(rules: Successors, measure: Ever) -> tuple[Successors, Ever]:
    """A window that opens later waits for a timer of its own."""
    if not measure.start:
        return rules, measure
    net = rules.structure.net
    early, timer = (" " * max(map(len, net.nodes), default=0) + word for word in ("early", "start"))
    transitions = *net.transitions, DeterministicTransition(timer, measure.start)
    net = replace(
        net,
        places=(*net.places, DiscretePlace(early, 1)),
        transitions=transitions,
        arcs=(*net.arcs, DiscreteArc(early, timer)),
    )
    return Successors(net), Ever(measure.hold, And((Atom(((early, ONE),), "=", ZERO), measure.goal)), measure.negated)


class Pruned(Successors):
    """Nothing follows a class that decides `hold U goal`."""

    def __init__(self, rules: Successors, hold: Formula, goal: Formula) -> None:
        super().__init__(rules.structure.net, rules.steps)
        self._held, self._reached = marking_test(rules.structure, hold), marking_test(rules.structure, goal)

    def verdict(self, node: StochasticClass) -> bool | None:
        reached = self._reached(node.marking)
        return reached if (reached or not self._held(node.marking)) and not self.vanishing(node) else None

    def outcomes(self, source: StochasticClass) -> Iterator[tuple[Step, Exact, Density]]:
        return super().outcomes(source) if self.verdict(source) is None else iter(())


def chain_of(graph: ClassGraph, rules: Pruned, timed: bool) -> dict[int, State]:
    """Unless `timed`, a sojourn only says whether any time passes."""
    states, waiting = dict[int, State](), [0]
    while waiting:
        if (index := waiting.pop()) in states:
            continue
        node = graph.classes[index]
        if (verdict := rules.verdict(node)) is not None:
            states[index] = State.ending(YES if verdict else NO)
        elif not graph.outgoing[index]:
            states[index] = State.ending(OPEN if index in graph.unexpanded else NO)
        else:
            stay = rules.mean_sojourn(node) if timed else Fraction(not rules.vanishing(node))
            states[index] = State(graph.steps(index), enclosure(stay or ZERO))
            waiting += (edge.target for edge in graph.outgoing[index])
    return states
