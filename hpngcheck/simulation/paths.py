"""Sample runs, kept to be looked at."""

from collections.abc import Sequence
from dataclasses import dataclass
from fractions import Fraction

import numpy as np

from hpngcheck.budget import Budget
from hpngcheck.errors import UnsupportedError
from hpngcheck.simulation.arrays import Floats
from hpngcheck.simulation.dynamics import Dynamics
from hpngcheck.simulation.rounding import require_few
from hpngcheck.simulation.runs import Task

_MAX_VALUES, _MAX_STEPS = 5_000_000, 50_000


@dataclass(frozen=True)
class Paths:
    places: list[str]
    """The continuous ones come first."""
    continuous: int
    runs: list[Floats]
    """A row for the start, each event and each stop: the time, then the value of each place just after it.
    Where levels jump, a row with the old ones goes before."""
    stops: Floats
    at_stops: Floats
    """By stop, place and run. NaN where the budget ended a run before."""

    @property
    def reached(self) -> int:
        """How many of the stops every run has reached. An empty place has no colour, but it has a count."""
        return int(np.count_nonzero(~np.any(np.all(np.isnan(self.at_stops), axis=1), axis=1)))


def sample_paths(
    dynamics: Dynamics, times: Sequence[Fraction], seed: int, size: int, kept: int, budget: Budget
) -> Paths:
    """`size` runs that stop at each of the rising `times`, from 0 on. The first `kept` have their events recorded.

    A coloured place shows the colour of its oldest token, and NaN while it has none.
    """
    places = [*dynamics.reals, *dynamics.places]
    stops = np.array([float(time) for time in times])
    _require_room(len(stops) * (len(places) + 2) * size, 0)
    at_stops = np.full((len(stops), len(places), size), np.nan)
    runs = dynamics.starter(Task(times[-1:])).start(np.random.SeedSequence(seed), size)
    passed, on_stop = np.zeros(size, int), np.ones(size, bool)
    rows: list[Floats] = []
    values = 0
    while True:
        require_few(int(runs.doubtful.sum()), size, "sample runs are not done again in exact arithmetic")
        state = np.vstack([ids := runs.ids, runs.time, runs.values(places)]).T
        at_stops[passed[on_stop], :, ids[on_stop]] = state[on_stop, 2:]
        if len(rows) and (before := runs.before_jumps) is not None:
            left = state.copy()
            left[:, 2 : 2 + len(before)] = before.T
            rows.append(left[(ids < kept) & (left != state).any(axis=1)])
        rows.append(state[ids < kept])
        _require_room(values := values + rows[-1].size, len(rows))
        passed += on_stop
        going = np.flatnonzero(passed < len(stops))
        if not going.size or budget.spent():
            break
        if going.size < ids.size:
            runs.keep(going)
            passed = passed[going]
        on_stop = runs.advance(stops[passed])
    table = np.vstack(rows)
    table = table[np.argsort(table[:, 0], kind="stable")]
    by_run = np.split(table[:, 1:], np.flatnonzero(np.diff(table[:, 0])) + 1)
    return Paths(places, len(dynamics.reals), by_run, stops, at_stops)


def _require_room(values: int, steps: int) -> None:
    if values > _MAX_VALUES or steps > _MAX_STEPS:
        raise UnsupportedError(
            "these runs are too many or too long to keep; ask for fewer, or for an earlier --horizon"
        )
