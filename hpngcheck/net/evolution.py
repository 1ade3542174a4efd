"""One evolution of a net for given delays, in exact rationals."""

from collections import Counter
from collections.abc import Callable, Iterator, Sequence
from fractions import Fraction
from typing import NamedTuple

from hpngcheck.errors import EvolutionError
from hpngcheck.net.model import DeterministicTransition
from hpngcheck.net.numbering import members
from hpngcheck.net.rules import MAX_JUMPS, EndlessFiring, Outcome, Rules
from hpngcheck.rationals import ZERO, spell

MAX_EVENTS = 100_000


class Delay(NamedTuple):
    """The `draw`-th delay that a general transition draws, counted from 1."""

    transition: str
    draw: int = 1

    def __str__(self) -> str:
        return self.transition if self.draw == 1 else f"{self.transition}#{self.draw}"


class State(NamedTuple):
    """The net after everything that fires at `time`. Levels change linearly up to the next state."""

    time: Fraction
    marking: dict[str, int]
    levels: dict[str, Fraction]
    drifts: dict[str, Fraction]
    fired: tuple[str, ...]
    until: Fraction = ZERO
    """The time of the next state, where there is one."""


class Waits(NamedTuple):
    """By number, the time until each place reaches its target and each running transition is due."""

    places: dict[int, Fraction]
    transitions: dict[int, Fraction]


def likeliest(outcomes: Sequence[Outcome]) -> Outcome:
    return max(outcomes, key=lambda outcome: outcome.chance)


def landed(
    rules: Rules, outcome: Outcome, levels: list[Fraction], choose: Callable[[Sequence[Outcome]], Outcome]
) -> tuple[Outcome, list[Fraction]]:
    """The whole instant that begins with this outcome, and the levels after its jumps."""
    for _ in range(MAX_JUMPS + 1):
        if not outcome.mode.jumps:
            return outcome, levels
        levels, zones = rules.jumped(outcome.mode, levels)
        outcome = outcome.then(choose(rules.land(outcome.mode, zones)))
    raise rules.endless_jumps(outcome.fired)


def evolution(
    rules: Rules,
    delay: Callable[[Delay], Fraction],
    horizon: Fraction,
    choose: Callable[[Sequence[Outcome]], Outcome] = likeliest,
    most: int = MAX_EVENTS,
    foresee: Callable[[Waits], None] | None = None,
) -> Iterator[State]:
    """The states at time 0, at each event and at `horizon`. `delay` is asked once for each draw, and at the start
    for those with an age. `choose` settles the conflicts. `foresee` is told the waits of each state just before it
    is given."""
    structure = rules.structure
    nodes, places = structure.discrete_transitions, structure.continuous_places
    time, levels, fired = ZERO, [place.level for place in places], tuple[str, ...]()
    drawn: Counter[int] = Counter()
    delays: dict[int, Fraction] = {}
    clocks = dict(structure.ages)
    for t in clocks:
        drawn[t], delays[t] = 1, max(delay(Delay(nodes[t].id, 1)), clocks[t])
    try:
        outcome = choose(rules.start())
        for _ in range(most):
            outcome, levels = landed(rules, outcome, levels, choose)
            mode, fired = outcome.mode, tuple(nodes[t].id for t in outcome.fired)
            for t in members(outcome.renewed | outcome.rewound):
                clocks.pop(t, None)
            for t in members(outcome.renewed):
                delays.pop(t, None)
            for t in set(members(mode.running)) - delays.keys():
                drawn[t] += 1
                node = nodes[t]
                fixed = isinstance(node, DeterministicTransition)
                delays[t] = structure.delay(t, mode.marking) if fixed else delay(Delay(node.id, drawn[t]))
            marking, names = structure.tokens(mode.marking), [place.id for place in places]
            arrivals = {p: (threshold - levels[p]) / mode.flow.drifts[p] for p, threshold in mode.targets}
            remaining = {t: (delays[t] - clocks.get(t, ZERO)) / mode.speed(t) for t in members(mode.running)}
            wait = min(horizon - time, *arrivals.values(), *remaining.values(), horizon)
            if foresee:
                foresee(Waits(arrivals, remaining))
            yield State(time, marking, dict(zip(names, levels)), dict(zip(names, mode.flow.drifts)), fired, time + wait)
            if time == horizon and all(remaining.values()):
                return
            time += wait
            levels = [level + drift * wait for level, drift in zip(levels, mode.flow.drifts)]
            clocks |= {t: clocks.get(t, ZERO) + wait * mode.speed(t) for t in remaining}
            reached, expired = (
                sum(1 << i for i, left in kind.items() if left == wait) for kind in (arrivals, remaining)
            )
            outcome = choose(rules.step(mode, reached, expired))
    except EndlessFiring as error:
        raise error.at(spell(time)) from None
    raise EvolutionError(f"the run has more than {most} events by time {float(time):g}")
