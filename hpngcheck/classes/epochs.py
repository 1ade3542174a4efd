"""What happens between two regenerations: moments at which a net keeps no random timer from before."""

import heapq
from collections.abc import Callable
from fractions import Fraction
from itertools import count
from typing import NamedTuple

from hpngcheck.budget import Budget
from hpngcheck.classes.elapsed import Elapsed, elapsed
from hpngcheck.classes.enumeration import ClassIndex
from hpngcheck.classes.graph import AGE, StochasticClass, Timer
from hpngcheck.classes.steps import INSTANT
from hpngcheck.classes.successors import Successors
from hpngcheck.net.numbering import Marking
from hpngcheck.rationals import ZERO


class Passage(NamedTuple):
    """The runs of an epoch that make one firing."""

    chance: float
    time: Elapsed
    change: Fraction
    """Of the worth that the epoch's runs have. One that regenerates is worth nothing to this epoch any more."""
    into: int | None
    """The epoch that then begins."""


class Epoch(NamedTuple):
    worth: Fraction
    """At its start."""
    passages: list[Passage]
    lost: float
    """The chance of the runs that were not followed."""


def epochs(
    rules: Successors,
    worth: Callable[[Marking], Fraction],
    final: Callable[[Marking], bool],
    horizon: Fraction,
    least: float,
    most: int,
    budget: Budget,
) -> list[Epoch] | None:
    """The first begins at time 0. Runs stay in a lasting marking that is `final`. None beyond `most` classes.

    Classes that are less likely than `least` are left out.
    """
    index, found, expanded, tickets = ClassIndex(), list[Epoch](), 0, count()
    index.number(rules.start())
    for root in index.classes:
        aged = root._replace(state=root.state._replace(timers=(Timer(AGE, 0, 0), *root.state.timers)))
        passages, lost, heap = list[Passage](), 0.0, [(-1.0, next(tickets), root, aged, True)]
        while heap:
            weight, _, plain, aged, fresh = heapq.heappop(heap)
            if final(plain.marking) and not rules.vanishing(plain):
                continue
            if -weight < least:
                lost -= weight
                continue
            if (expanded := expanded + 1) > most or budget.spent():
                return None
            nodes = rules.structure.discrete_transitions
            steps = {nodes[step.transition].id: (step, density) for step, _, density in rules.outcomes(plain)}
            for name, probability, target in rules.of(aged):
                (step, density), chance, time = steps[name], -weight * float(probability), elapsed(target)
                if time.low > horizon:
                    continue
                after = StochasticClass(step.target._replace(paused=target.state.paused), density)
                anew = fresh if step.change.race == INSTANT else not step.change.kept
                if anew and time.high != 0 and not rules.vanishing(after) and not final(after.marking):
                    passages.append(Passage(chance, time, ZERO - worth(plain.marking), index.number(after)))
                else:
                    passages.append(Passage(chance, time, worth(after.marking) - worth(plain.marking), None))
                    heapq.heappush(heap, (-chance, next(tickets), after, target, anew))
        found.append(Epoch(worth(root.marking), [p for p in passages if p.change or p.into is not None], lost))
    return found
