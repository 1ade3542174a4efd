"""The graph of stochastic state classes, likeliest first."""

from heapq import heappop, heappush

from hpngcheck.budget import Budget
from hpngcheck.classes.finiteness import Outgoing, finiteness, state_graph
from hpngcheck.classes.graph import ClassGraph, Edge, Finiteness, StateClass, StochasticClass
from hpngcheck.classes.ratio import enclosure
from hpngcheck.classes.steps import Steps
from hpngcheck.classes.successors import Successors
from hpngcheck.classes.support import clock_faults, fluid_faults, law_faults, refuse, resumed_clocks
from hpngcheck.net.model import Net

MAX_CLASSES, MAX_FINITE_CLASSES = 1000, 10_000
"""Where the caller sets no limit: for a graph that may be endless, and for one that is sure to be finite."""

NEGLIGIBLE = 1e-20
"""The threshold for a graph that may be endless, if there is neither limit nor threshold."""


def enumerate_classes(
    net: Net, *, max_classes: int | None = None, threshold: float = 0.0, budget: Budget | None = None
) -> ClassGraph:
    """A class stays unexpanded if the paths found to it are less likely than `threshold`, or at either limit."""
    budget = budget or Budget()
    if faults := fluid_faults(net):
        refuse(faults + law_faults(net))
    steps = Steps(net)
    plain = state_graph(steps, max(max_classes or MAX_FINITE_CLASSES, MAX_CLASSES), budget)
    refuse(law_faults(net) + clock_faults(steps, resumed_clocks(steps, plain.outgoing)))
    verdict = finiteness(steps, plain)
    if max_classes is None:
        max_classes = MAX_FINITE_CLASSES if verdict.sure else MAX_CLASSES
        threshold = threshold or (0.0 if verdict.sure else NEGLIGIBLE)
    return explore(Successors(net, steps), verdict, max_classes, threshold, budget)


class ClassIndex:
    """Numbers the classes, equal ones alike."""

    def __init__(self) -> None:
        self.classes: list[StochasticClass] = []
        self._alike: dict[tuple[StateClass, float], list[int]] = {}

    def number(self, found: StochasticClass) -> int:
        # One value of the density spares nearly all of the exact comparisons.
        sample = enclosure(found.density.value(found.state.zone.inner_point()))[0]
        alike = self._alike.setdefault((found.state, float(sample / (1 + abs(sample)))), [])
        for index in alike:
            if self.classes[index].density.equals(found.density):
                return index
        alike.append(len(self.classes))
        self.classes.append(found)
        return alike[-1]


def explore(successors: Successors, verdict: Finiteness, limit: int, threshold: float, budget: Budget) -> ClassGraph:
    steps, index = successors.steps, ClassIndex()
    classes, nodes = index.classes, steps.structure.discrete_transitions
    index.number(successors.start())
    edges: list[Edge] = []
    outgoing: Outgoing = [[]]
    weights, heap, stopped = {0: 1.0}, [(-1.0, 0)], None
    while heap:
        source = heappop(heap)[1]
        if source not in weights:
            continue
        if weights[source] < threshold:
            stopped = "probability threshold"
            break
        known, found = len(classes), []
        for step, probability, density in successors.outcomes(classes[source]):
            found.append((step, probability, index.number(StochasticClass(step.target._replace(paused=0), density))))
            if budget.spent():
                break
        if stopped := "class limit" if len(classes) > limit else budget.reason:
            del classes[known:]
            break
        weight = weights.pop(source)
        weights.update(dict.fromkeys(range(known, len(classes)), 0.0))
        outgoing += [[] for _ in classes[known:]]
        for step, probability, target in found:
            edges.append(Edge(source, target, nodes[step.transition].id, probability))
            outgoing[source].append((step, target))
            if target in weights:
                weights[target] += weight * float(probability)
                heappush(heap, (-weights[target], target))
    if not verdict.closed:
        refuse(clock_faults(steps, resumed_clocks(steps, outgoing)))
    unexpanded = frozenset(i for i in weights if any(steps.races(classes[i].state)))
    edges.sort(key=lambda edge: edge.source)
    net = steps.structure.net
    return ClassGraph(net, tuple(classes), tuple(edges), verdict, unexpanded, stopped if unexpanded else None)
