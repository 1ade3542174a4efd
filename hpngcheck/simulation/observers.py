"""Works out what each run of a batch is worth, with a monitor for the formula and meters for the quantities."""

import numpy as np

from hpngcheck.logic.formula import And
from hpngcheck.logic.windows import Schedule
from hpngcheck.simulation.arrays import Flags, Floats, Indices, Signs
from hpngcheck.simulation.meters import Meters
from hpngcheck.simulation.monitors import FlatMonitor, StateFormulas
from hpngcheck.simulation.nested import NestedMonitor
from hpngcheck.simulation.runs import Runs, Task


class Observer:
    """Of one of the schedules that a task serves. The runs may go on for the others."""

    def __init__(self, schedule: Schedule, task: Task, runs: Runs) -> None:
        assert task.formula
        self._schedule, self._runs, size = schedule, runs, len(runs.time)
        formulas = StateFormulas(And((task.formula, *schedule.comparisons)))
        self._nested = NestedMonitor(schedule, formulas, runs) if schedule.nested else None
        self._monitor = self._nested or FlatMonitor(schedule, formulas, size)
        rows = {term: row for row, term in enumerate(task.terms)}
        self._meters = Meters(schedule, formulas, runs, rows) if schedule.metered else None
        own = [2 * sum(each < mark for each in schedule.marks) - (mark not in schedule.slot) for mark in task.marks]
        self._slots = np.array([*(each for slot in own for each in (slot, slot | 1)), -1])
        """Its own slot for each of the task's."""
        self._judging, self._going = np.ones(size, bool), np.ones(size, bool)

    def observe(self, slots: tuple[Indices, Indices], signs: tuple[Signs, Signs]) -> Flags:
        """Take in an instant of each run and the stretch after it, and say which runs must go on."""
        runs, meters, quantity = self._runs, self._meters, self._schedule.quantity
        slots = self._slots.take(slots[0]), self._slots.take(slots[1])
        if meters and (at := np.flatnonzero(self._going.take(runs.ids))).size:
            now, after = ((slot.take(at), rows.take(at, axis=1)) for slot, rows in zip(slots, signs))
            meters.observe(at, now, after)
        if (at := np.flatnonzero(self._judging.take(runs.ids))).size:
            self._judge(slice(None) if len(at) == len(runs.ids) else at, slots, signs)
        going: Flags = self._judging.take(runs.ids)
        if meters:
            if quantity:
                going |= (self._monitor.verdicts.take(runs.ids) > 0) & (slots[0] < meters.closes(quantity))
            going &= self._going.take(runs.ids)
            self._going[runs.ids] = going
        return going

    def _judge(self, at: Indices | slice, slots: tuple[Indices, Indices], signs: tuple[Signs, Signs]) -> None:
        runs, ids, now, after = self._runs, self._runs.ids[at], signs[0][:, at], signs[1][:, at]
        if self._meters and self._schedule.comparisons:
            compared = self._meters.signs(ids, slots[0][at])
            now, after = np.vstack([now, compared]), np.vstack([after, compared])
        phases = (slots[0][at], now), (slots[1][at], after)
        self._judging[ids] = self._monitor.observe(ids, runs.time[at], runs.blur()[at], *phases)

    def finish(self) -> tuple[Floats, Flags]:
        """The worth of each run, and whether rounding may have changed it."""
        self._monitor.finish()
        values = (self._monitor.verdicts > 0).astype(float)
        if self._meters and self._schedule.quantity:
            satisfied = np.flatnonzero(values)
            values[satisfied] = self._meters.values(self._schedule.quantity, satisfied)
        doubtful = np.zeros(len(values), bool)
        for part in self._nested, self._meters:
            doubtful |= part.doubtful if part else False
        return values, doubtful

    @property
    def work(self) -> int:
        """About how many steps it has seen."""
        return self._nested.observations if self._nested else len(self._going)
