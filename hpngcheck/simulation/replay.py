"""One run in exact rationals, for the few whose verdict floating point could have changed."""

from collections import deque
from collections.abc import Mapping, Sequence
from fractions import Fraction

from hpngcheck.logic.formula import SIGNS, Atom, Formula, holds
from hpngcheck.logic.signals import Judge, Record, blank, next_mark, observed
from hpngcheck.logic.windows import Schedule
from hpngcheck.net.evolution import Delay, State, evolution
from hpngcheck.net.rules import Outcome, Rules
from hpngcheck.simulation.draws import CONFLICT, Draws


class _Numbers:
    def constant(self, value: Fraction) -> Fraction:
        return value

    def shifted(self, time: Fraction, amount: Fraction) -> Fraction:
        return time + amount

    def compare(self, left: Fraction, right: Fraction) -> int:
        return (left > right) - (left < right)


def replay(rules: Rules, schedule: Schedule, drawn: Mapping[int, deque[float]], draws: Draws) -> bool:
    """The verdict of the run that draws these numbers first, and then fresh ones."""

    def draw(source: int) -> Fraction:
        value = drawn[source].popleft() if drawn[source] else float(draws.fresh(source, 1)[0])
        return Fraction(min(max(value, 5e-324), 1e308))

    def delay(name: Delay) -> Fraction:
        return draw(rules.structure.number[name.transition])

    def choose(outcomes: Sequence[Outcome]) -> Outcome:
        uniform, left = draw(CONFLICT) if len(outcomes) > 1 else 0, Fraction(1)
        return next(outcome for outcome in outcomes if uniform >= (left := left - outcome.chance))

    watch = Watch(schedule)
    for state in evolution(rules, delay, schedule.marks[-1], choose):
        if (verdict := watch.follow(state)) is not None:
            return verdict
    raise AssertionError("the last mark decides every formula")


class Watch:
    """Follows a formula along one exact evolution."""

    def __init__(self, schedule: Schedule) -> None:
        self._schedule = schedule
        self._record: Record[Fraction] = blank(schedule)

    def follow(self, state: State) -> bool | None:
        """Watch from this state until the next."""
        schedule, time = self._schedule, state.time
        while True:
            mark, crossings = schedule.marks[next_mark(self._record)], list[Fraction]()

            def truth(formula: Formula, after: bool, time: Fraction = time, ahead: list[Fraction] = crossings) -> bool:
                return holds(formula, lambda atom: _atom_holds(atom, state, time, after, ahead))

            record = observed(schedule, self._record, time, time == mark, truth)
            if isinstance(seen := Judge(schedule, record, time, _Numbers()).progress(), bool):
                return seen
            self._record = seen
            time = min((schedule.marks[next_mark(self._record)], *crossings))
            if time >= state.until:
                return None


def _atom_holds(atom: Atom, state: State, time: Fraction, after: bool, crossings: list[Fraction]) -> bool:
    slope = sum(c * state.drifts.get(name, 0) for name, c in atom.terms)
    start = sum(c * state.levels.get(name, state.marking.get(name, 0)) for name, c in atom.terms)
    value = start + slope * (time - state.time) - atom.bound
    if value * slope < 0:
        crossings.append(time - value / slope)
    value = value or (Fraction(slope) if after else value)
    return (value > 0) - (value < 0) in SIGNS[atom.relation]
