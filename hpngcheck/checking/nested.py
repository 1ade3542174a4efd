"""The monitor for formulas with a temporal operator inside another."""

from collections.abc import Hashable
from fractions import Fraction

from hpngcheck.checking.invariants import Invariants
from hpngcheck.checking.monitor import Waiting
from hpngcheck.checking.probe import Probe
from hpngcheck.geometry.affine import Affine
from hpngcheck.logic.signals import Judge, Record, blank, next_mark, observed
from hpngcheck.logic.windows import Schedule


class _Times:
    """Affine times, which have one order on the probe's domain or else raise `Straddles`."""

    def __init__(self, probe: Probe) -> None:
        self._probe = probe

    def constant(self, value: Fraction) -> Affine:
        return Affine.constant(value)

    def shifted(self, time: Affine, amount: Fraction) -> Affine:
        return time.shifted(amount)

    def compare(self, left: Affine, right: Affine) -> int:
        return self._probe.sign(left.minus(right))


class NestedMonitor:
    """Remembers the times at which the state formulas changed, as far back as they still matter."""

    def __init__(self, schedule: Schedule) -> None:
        self._schedule, self._marks = schedule, [Affine.constant(mark) for mark in schedule.marks]
        self.start: Hashable = blank(schedule)

    def observe(self, memory: Record[Affine], probe: Probe) -> bool | Waiting:
        on_mark = probe.time == self._marks[next_mark(memory)]
        record = observed(self._schedule, memory, probe.time, on_mark, probe.holds)
        seen = Judge(self._schedule, record, probe.time, _Times(probe)).progress()
        return seen if isinstance(seen, bool) else Waiting(seen, self._marks[next_mark(seen)])

    def foresee(self, memory: Record[Affine], invariants: Invariants) -> None:
        return None


def remembered(memory: Hashable) -> list[Affine]:
    """The times in any monitor's memory."""
    return memory.times() if isinstance(memory, Record) else []
