"""Monitors follow a formula along an evolution, until it is decided."""

from collections.abc import Hashable, Mapping
from typing import Any, NamedTuple, Protocol

from hpngcheck.checking.invariants import Invariants
from hpngcheck.checking.probe import Probe
from hpngcheck.geometry.affine import Affine
from hpngcheck.geometry.quadratic import Quadratic
from hpngcheck.logic.windows import Part, Schedule, Window


class Waiting(NamedTuple):
    """Undecided. Nothing that matters to the formula changes before `stop`, the probe's crossings or an event."""

    memory: Hashable
    stop: Affine


class Monitor(Protocol):
    start: Hashable

    def observe(self, memory: Any, probe: Probe) -> bool | Quadratic | Waiting:
        """Take in one instant and the stretch of time after it. May raise `Straddles`.

        A polynomial is the value of evolutions that satisfy the formula.
        """
        ...

    def foresee(self, memory: Any, invariants: Invariants) -> bool | Quadratic | None:
        """The verdict or the value, if it is the same whatever happens from here on."""
        ...


class FlatMonitor:
    """For formulas with no temporal operator inside another. It remembers only the next mark and what is decided."""

    def __init__(self, schedule: Schedule) -> None:
        windows = schedule.windows()
        self._root, self._windows = schedule.root, list(windows.values())
        self._index = {number: i for i, number in enumerate(windows)}
        self._marks = [Affine.constant(mark) for mark in schedule.marks]
        self.start: Hashable = 0, tuple(None if window else False for window in self._windows)

    def observe(self, memory: tuple[int, tuple[bool | None, ...]], probe: Probe) -> bool | Waiting:
        mark, decided = memory
        on_mark = probe.time == self._marks[mark]
        known = list(decided)
        for slot, after in ((2 * mark - (not on_mark), False), (2 * (mark + on_mark) - 1, True)):
            while slot >= 0:
                verdict, relevant = _status(self._root, self._index, known)
                if verdict is not None:
                    return verdict
                for i in relevant:
                    known[i] = _advance(self._windows[i], slot, probe, after)
                    if known[i] is not None:
                        break
                else:
                    break
        return Waiting((mark + on_mark, tuple(known)), self._marks[mark + on_mark])

    def foresee(self, memory: Any, invariants: Invariants) -> bool | None:
        mark, known = memory[0], list(memory[1])
        for i in _status(self._root, self._index, known)[1]:
            window = self._windows[i]
            assert window is not None
            opens = self._marks[window.opens // 2] if window.opens >= 2 * mark else invariants.time
            closes = self._marks[window.closes // 2]
            goal = invariants.certain(window.goal, (closes,) if opens == closes else (opens, closes))
            if goal is False or goal and invariants.certain(window.hold, (invariants.time, closes)):
                known[i] = goal
        return _status(self._root, self._index, known)[0]


def _advance(window: Window | None, slot: int, probe: Probe, after: bool) -> bool | None:
    assert window is not None
    if slot >= window.opens and probe.holds(window.goal, after):
        return True
    return None if slot < window.closes and probe.holds(window.hold, after) else False


def _status(part: Part, index: Mapping[int, int], known: list[bool | None]) -> tuple[bool | None, list[int]]:
    """The verdict in three-valued logic, and the undecided leaves that it still depends on."""
    if (i := index.get(part.number)) is not None:
        return known[i], [i] if known[i] is None else []
    if part.kind == "not":
        verdict, relevant = _status(part.operands[0], index, known)
        return None if verdict is None else not verdict, relevant
    decisive, relevant = part.kind == "or", []
    for operand in part.operands:
        verdict, more = _status(operand, index, known)
        if verdict is decisive:
            return decisive, []
        relevant += more
    return None if relevant else not decisive, relevant
