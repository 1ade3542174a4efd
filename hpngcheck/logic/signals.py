"""The truth of a nested formula along one evolution, as sets of times.

A *cut* parts the time axis: (t, BEFORE) just before t, (t, AFTER) just after it, and (t, SOON) a little later still.
An interval lies between two cuts, so open and closed ends need no cases. Times may be numbers or affine forms.
"""

from collections.abc import Callable
from fractions import Fraction
from typing import Generic, NamedTuple, Protocol, TypeVar

from hpngcheck.logic.formula import Formula, Until
from hpngcheck.logic.windows import Part, Schedule

BEFORE, AFTER, SOON = range(3)

T = TypeVar("T")
Cut = tuple[T, int]
Times = list[tuple[Cut[T], Cut[T]]]
"""Sorted intervals that neither overlap nor touch."""


class Axis(Protocol[T]):
    def constant(self, value: Fraction) -> T: ...
    def shifted(self, time: T, amount: Fraction) -> T: ...
    def compare(self, left: T, right: T) -> int: ...


class Record(NamedTuple, Generic[T]):
    """All that a monitor remembers."""

    slot: int
    """The one seen last."""
    changes: tuple[tuple[Cut[T], ...], ...]
    """For each state formula the cuts at which its truth changed, starting from false."""
    standing: tuple[bool | Cut[T] | None, ...]
    """For each of the schedule's outer parts its verdict, or a cut before which `changes` is not to be read."""

    def times(self) -> list[T]:
        cuts = (*(cut for cuts in self.changes for cut in cuts), *self.standing)
        return [cut[0] for cut in cuts if isinstance(cut, tuple)]

    def rewritten(self, change: Callable[[T], T]) -> "Record[T]":
        changes = tuple(tuple((change(time), side) for time, side in cuts) for cuts in self.changes)
        standing = tuple((change(cut[0]), cut[1]) if isinstance(cut, tuple) else cut for cut in self.standing)
        return Record(self.slot, changes, standing)


def blank(schedule: Schedule) -> Record[T]:
    return Record(-1, ((),) * len(schedule.states), (None,) * len(schedule.outer))


def next_mark(record: Record[T]) -> int:
    return (record.slot + 1) // 2


def observed(
    schedule: Schedule, record: Record[T], now: T, on_mark: bool, holds: Callable[[Formula, bool], bool]
) -> Record[T]:
    """Add an instant and the stretch after it. `holds` takes a state formula, and whether it is meant after `now`."""
    changes = []
    for part, cuts in zip(schedule.states, record.changes):
        opens, closes = (schedule.slot[end] for end in part.span)
        decided = isinstance(record.standing[schedule.owner[part.number]], bool)
        for slot, side in () if decided else ((record.slot + on_mark, BEFORE), (record.slot + 2 * on_mark, AFTER)):
            if (opens <= slot <= closes and holds(part.formula, side == AFTER)) != len(cuts) % 2:
                cuts = (*cuts, (now, side))
        changes.append(cuts)
    return Record(record.slot + 2 * on_mark, tuple(changes), record.standing)


class Judge(Generic[T]):
    """Evaluates twice: what has not been seen yet counts once against the formula and once for it."""

    def __init__(self, schedule: Schedule, record: Record[T], now: T, axis: Axis[T]) -> None:
        self._schedule, self._slot, self._seen, self._axis = schedule, record.slot, (now, SOON), axis
        self._changes = {part.number: cuts for part, cuts in zip(schedule.states, record.changes)}
        self._standing = dict(zip((part.number for part in schedule.outer), record.standing))

    def progress(self) -> bool | Record[T]:
        """The verdict, or else the record without the past that no longer matters."""
        for index, part in enumerate(self._schedule.outer):
            if self._slot >= 0 and not isinstance(since := self._standing[part.number], bool):
                states = [state for state in self._schedule.states if self._schedule.owner[state.number] == index]
                standing = self._standing[part.number] = self._follow(part, since, states)
                if isinstance(standing, bool):
                    self._changes |= {state.number: () for state in states}
                    if (verdict := self._verdict(self._schedule.root)) is not None:
                        return verdict
        return Record(self._slot, tuple(self._changes.values()), tuple(self._standing.values()))

    def _verdict(self, part: Part) -> bool | None:
        if part.number in self._standing:
            return standing if isinstance(standing := self._standing[part.number], bool) else None
        verdicts = [self._verdict(operand) for operand in part.operands]
        if part.kind == "not":
            return None if verdicts[0] is None else not verdicts[0]
        decisive = part.kind == "or"
        return decisive if decisive in verdicts else None if None in verdicts else not decisive

    def _follow(self, part: Part, since: Cut[T] | None, states: list[Part]) -> bool | Cut[T] | None:
        """An outer Until is asked for at one time only, so its operands are read from left to right, once."""
        if part.kind == "state":
            return bool(self._times(part, hopeful=False))
        first = self._axis.constant(part.span[0]), BEFORE
        start = since or first
        hold, goal = part.operands
        for hopeful in (False, True):
            reached = self._times(goal, hopeful)
            end = self._reach(start, self._either(self._times(hold, hopeful), reached)) if reached else start
            if bool(self._both([(start, end)], reached)) != hopeful:
                return not hopeful
        start = self._undecided_until(part, start)
        for state in states:
            cuts = self._changes[state.number]
            past = sum(self._less(cut, start) for cut in cuts)
            self._changes[state.number] = ((self._axis.constant(state.span[0]), BEFORE),) * (past % 2) + cuts[past:]
        # The past now reads as unchanging. If that leaves the Until open as well, no time need be remembered.
        return start if self._less(self._undecided_until(part, first), start) else None

    def _undecided_until(self, part: Part, start: Cut[T]) -> Cut[T]:
        hold, goal = part.operands
        end = self._reach(start, self._times(hold, hopeful=False))
        reached = self._both([(start, end)], self._times(goal, hopeful=True))
        return reached[0][0] if reached else end

    def _reach(self, start: Cut[T], times: Times[T]) -> Cut[T]:
        """How far `times` goes on from `start` without a gap."""
        return next((end for begin, end in times if not self._less(start, begin) and self._less(start, end)), start)

    def _times(self, part: Part, hopeful: bool) -> Times[T]:
        if part.span[0] > part.span[1]:
            return []
        whole = [((self._axis.constant(part.span[0]), BEFORE), (self._axis.constant(part.span[1]), AFTER))]
        match part.kind:
            case "state":
                return self._state(part, hopeful, whole)
            case "not":
                return self._without(whole[0], self._times(part.operands[0], not hopeful))
            case "until":
                return self._until(part, hopeful, whole)
        times = self._times(part.operands[0], hopeful)
        for operand in part.operands[1:]:
            if part.kind == "or" and times != whole:
                times = self._either(times, self._times(operand, hopeful))
            elif part.kind == "and" and times:
                times = self._both(times, self._times(operand, hopeful))
        return times

    def _state(self, part: Part, hopeful: bool, whole: Times[T]) -> Times[T]:
        opens, closes = (self._schedule.slot[end] for end in part.span)
        if self._slot < opens:
            return whole if hopeful else []
        cuts = list(self._changes[part.number])
        if self._slot < closes:
            if len(cuts) % 2 != hopeful:
                cuts.append(self._seen)
            if hopeful:
                cuts.append(whole[0][1])
        return list(zip(cuts[::2], cuts[1::2]))

    def _until(self, part: Part, hopeful: bool, whole: Times[T]) -> Times[T]:
        formula = part.formula
        assert isinstance(formula, Until)
        goal = self._times(part.operands[1], hopeful)
        hold = self._times(part.operands[0], hopeful) if goal else []
        reaching: Times[T] = []
        spells = iter(self._either(hold, goal))
        spell = next(spells, None)
        for start, end in goal:
            while spell and self._less(spell[1], end):
                spell = next(spells, None)
            assert spell is not None
            lead = self._both(whole, [(self._earlier(start, formula.end), self._earlier(end, formula.start))])
            opening = self._earlier(spell[0], formula.start)
            reaching = self._either(reaching, lead and self._both(lead, [(opening, lead[0][1])]))
            if reaching == whole:
                break
        if not formula.start or not reaching:
            return reaching
        lasting = [(start, self._earlier((end[0], max(end[1], AFTER)), formula.start)) for start, end in hold]
        return self._both(reaching, lasting)

    def _earlier(self, cut: Cut[T], amount: Fraction) -> Cut[T]:
        return self._axis.shifted(cut[0], -amount), cut[1]

    def _less(self, left: Cut[T], right: Cut[T]) -> bool:
        order = 0 if left[0] == right[0] else self._axis.compare(left[0], right[0])
        return order < 0 or order == 0 and left[1] < right[1]

    def _without(self, whole: tuple[Cut[T], Cut[T]], times: Times[T]) -> Times[T]:
        cuts = [whole[0], *(cut for interval in times for cut in interval), whole[1]]
        return [(start, end) for start, end in zip(cuts[::2], cuts[1::2]) if start != end]

    def _both(self, left: Times[T], right: Times[T]) -> Times[T]:
        """Reversed intervals count as empty."""
        common, i, j = [], 0, 0
        while i < len(left) and j < len(right):
            (a, b), (c, d) = left[i], right[j]
            if not self._less(c, b):
                i += 1
            elif not self._less(a, d):
                j += 1
            else:
                ends_first = self._less(b, d)
                start, end = c if self._less(a, c) else a, b if ends_first else d
                if self._less(start, end):
                    common.append((start, end))
                i, j = i + ends_first, j + (not ends_first)
        return common

    def _either(self, left: Times[T], right: Times[T]) -> Times[T]:
        if not left or not right:
            return left or right
        merged: Times[T] = []
        i = j = 0
        while i < len(left) or j < len(right):
            from_left = j == len(right) or i < len(left) and not self._less(right[j][0], left[i][0])
            start, end = left[i] if from_left else right[j]
            i, j = i + from_left, j + (not from_left)
            if not merged or self._less(merged[-1][1], start):
                merged.append((start, end))
            elif self._less(merged[-1][1], end):
                merged[-1] = merged[-1][0], end
        return merged
