"""Chooses how to explore."""

from collections import deque
from collections.abc import Iterator, Mapping
from itertools import islice

from hpngcheck.budget import Budget
from hpngcheck.checking.branch import Branch, Checker
from hpngcheck.checking.recovery import Recoveries
from hpngcheck.diagram.chart import chart
from hpngcheck.integration.measure import Integrator
from hpngcheck.laws.law import Law
from hpngcheck.laws.polynomials import erlang, polynomial_law, polynomial_pieces
from hpngcheck.net.model import DeterministicTransition
from hpngcheck.verification.endless import inhibiting_places, seems_endless
from hpngcheck.verification.merging import Merging
from hpngcheck.verification.search import Search
from hpngcheck.verification.tally import Exploration, Watch

_SCOUTED_STEPS, _SCOUTED_DELAYS, _SCOUTED_CHARTS = 300, 6, 40
_RIVALS, _SCOUTED_RIVALS = 4, 30
_SCOUTED_STARTS, _SCOUTED_FIRINGS, _SCOUTED_PHASES, _SCOUTED_CYCLES, _SCOUTED_EVENTS = 6, 12, 3, 3, 30
MAX_RANK = 3
"""Densities in more variables than this fall into too many pieces."""


def exploration(
    checker: Checker, laws: Mapping[int, Law], budget: Budget, watch: Watch, may_sample: bool = True
) -> Exploration:
    if worth_propagating(checker, laws):
        from hpngcheck.verification.propagation import Propagation

        return Propagation(checker, laws, budget, watch)
    if worth_renewing(checker, laws):
        from hpngcheck.verification.renewal import Renewal

        return Renewal(checker, laws, budget, watch, may_sample)
    return (Merging if worth_merging(checker) else Search)(checker, Integrator(laws, budget, may_sample), watch)


def worth_merging(checker: Checker) -> bool:
    """Whether many general transitions soon run side by side."""
    general, queue = checker.diagram.timing.rules.firing.general, list(checker.roots())
    if not checker.schedule.forgetful or general.bit_count() < _RIVALS:
        return False
    for branch in islice(queue, _SCOUTED_RIVALS):
        if (branch.entry.location.mode.running & general).bit_count() >= _RIVALS:
            return True
        queue += (child for child in checker.expand(branch) if child.verdict is None)
    return False


def worth_propagating(checker: Checker, laws: Mapping[int, Law]) -> bool:
    """Whether transitions fire again and again in a large tree, while the state has few dimensions."""
    if checker.schedule.metered or not all(polynomial_law(law) or erlang(law) for law in laws.values()):
        return False
    queue, steps = deque(checker.roots()), 0
    while queue and steps < _SCOUTED_STEPS and queue[0].entry.domain.dimension < _SCOUTED_DELAYS:
        queue += (child for child in checker.expand(queue.popleft()) if child.verdict is None)
        steps += 1
    entries = [branch.entry for branch in queue]
    if all(len(set(location.draws)) == len(location.draws) for location, _, _ in entries):
        return False
    sample = entries[:: 1 + len(entries) // _SCOUTED_CHARTS]
    return all(len(chart(location, time).location.draws) <= MAX_RANK for location, _, time in sample)


def worth_renewing(checker: Checker, laws: Mapping[int, Law]) -> bool:
    """Whether the tree seems to have no end, so that no exact answer is lost, and the net recovers after a cycle."""
    structure = checker.diagram.structure
    if not checker.schedule.forgetful or all(polynomial_pieces(law) for law in laws.values()):
        return False
    if not any(isinstance(node, DeterministicTransition) for node in structure.discrete_transitions):
        return False
    refilled = {place for gives in structure.gives for place in gives}
    if not any(refilled.issuperset(structure.takes[t]) for t in laws):
        return False
    recoveries = Recoveries(structure, laws)
    for cycle in islice(_cycles(checker), _SCOUTED_CYCLES):
        later = islice(_without_firing(checker, [cycle]), _SCOUTED_EVENTS)
        if any(recoveries.of(branch) and not checker.is_last(branch) for branch, _ in later):
            return True
    return False


def _cycles(checker: Checker) -> Iterator[Branch]:
    """Early branches in which general transitions have gone round once, and can do so again in no time."""
    inhibiting = inhibiting_places(checker.diagram.structure)
    starts = islice(_without_firing(checker, checker.roots()), _SCOUTED_STARTS)
    firsts = ((start.entry.location.mode.running, first) for start, firings in starts for first in firings)
    for running, branch in islice(firsts, _SCOUTED_FIRINGS):
        for _ in range(_SCOUTED_PHASES):
            _, firings = next(_without_firing(checker, [branch]))
            if any(seems_endless(child, inhibiting) for child in firings):
                yield branch
                break
            if not firings:
                break
            branch = min(firings, key=lambda child: (running & ~child.entry.location.mode.running).bit_count())


def _without_firing(checker: Checker, roots: list[Branch]) -> Iterator[tuple[Branch, list[Branch]]]:
    """Depth first, the branches that follow with no new delay, each with its children that have one."""
    stack = list(roots)
    while stack:
        branch, firings = stack.pop(), list[Branch]()
        for child in checker.expand(branch):
            if child.verdict is None:
                (stack if child.entry.domain.dimension == branch.entry.domain.dimension else firings).append(child)
        yield branch, firings
