"""Integrates many runs of one differential equation at once, each with its own step size, up to their first events.

The method is Dormand and Prince's pair of orders 5 and 4, with Shampine's dense output. A column is a run.
A step is taken only if its enclosures leave no room for a pulse or a crossing that its points did not see.
"""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from hpngcheck.simulation.arrays import Flags, Floats
from hpngcheck.simulation.equations.crossings import NODES, first_negative, highest, narrow
from hpngcheck.simulation.equations.doubts import Doubts, Screen, Scrutiny

RELATIVE_ERROR = 1e-9
ABSOLUTE_ERROR = 1e-13
SUM_ERROR = 3 * RELATIVE_ERROR
"""Integrals and suprema that agree within this part of their size count as equal."""
MAX_STEPS = 5000

_SHORTEST = 2e-15
"""The shortest step, relative to the time."""
_JUMP = 1e4
"""How far the shortest step may exceed its tolerance. That passes a jump in a rate, but not a pole."""
_BLIND = 1e9
"""The same for the doubt about a margin."""
_MAX_FORCED = 32
"""More such steps in a row are no jump, but a change that the rounding of the time distorts."""
_AROUND = np.array([[-4.0], [0], [1], [5]])

_TIMES = (0, 1 / 5, 3 / 10, 4 / 5, 8 / 9, 1, 1)
_STAGES = [
    np.array(row)
    for row in (
        [],
        [1 / 5],
        [3 / 40, 9 / 40],
        [44 / 45, -56 / 15, 32 / 9],
        [19372 / 6561, -25360 / 2187, 64448 / 6561, -212 / 729],
        [9017 / 3168, -355 / 33, 46732 / 5247, 49 / 176, -5103 / 18656],
        [35 / 384, 0, 500 / 1113, 125 / 192, -2187 / 6784, 11 / 84],
    )
]
_ERROR = np.array([-71 / 57600, 0, 71 / 16695, -71 / 1920, 17253 / 339200, -22 / 525, 1 / 40])
_DENSE = np.array(
    [
        [1, -8048581381 / 2820520608, 8663915743 / 2820520608, -12715105075 / 11282082432],
        [0, 0, 0, 0],
        [0, 131558114200 / 32700410799, -68118460800 / 10900136933, 87487479700 / 32700410799],
        [0, -1754552775 / 470086768, 14199869525 / 1410260304, -10690763975 / 1880347072],
        [0, 127303824393 / 49829197408, -318862633887 / 49829197408, 701980252875 / 199316789632],
        [0, -282668133 / 205662961, 2019193451 / 616988883, -1453857185 / 822651844],
        [0, 40617522 / 29380423, -110615467 / 29380423, 69997945 / 29380423],
    ]
).T

Field = Callable[[Floats, Floats, Floats], Floats]
"""A function of the times, states and parameters of some runs."""


class Stop(NamedTuple):
    """Where each run stopped. Without one of the three flags, that is the end of its span."""

    elapsed: Floats
    state: Floats
    step: Floats
    """The step size to go on with."""
    crossed: Flags
    """A margin has just become negative."""
    stalled: Flags
    """No step is short enough: something stops being finite here, or changes within a rounding of the time."""
    exhausted: Flags
    """It has taken `MAX_STEPS` steps."""
    peaks: Floats
    """The supremum of each of the heights on the way."""

    @staticmethod
    def start(time: Floats, state: Floats, parameters: Floats, step: Floats, heights: Field | None) -> "Stop":
        crossed, stalled, exhausted = np.zeros((3, len(time)), bool)
        peaks = heights(time, state, parameters) if heights else np.empty((0, len(time)))
        return Stop(np.zeros(len(time)), state.copy(), step.copy(), crossed, stalled, exhausted, peaks)


class _Steps(NamedTuple):
    """One step of each of some runs, with the solution inside it."""

    time: Floats
    size: Floats
    state: Floats
    polynomial: Floats
    parameters: Floats

    def of(self, runs: NDArray[np.intp]) -> "_Steps":
        return _Steps(*(part.take(runs, axis=-1) for part in self))

    def at(self, part: Floats) -> Floats:
        """The states after `part` of the step, which has a row for each point: by variable, point and run."""
        a, b, c, d = self.polynomial[:, :, None]
        states: Floats = self.state[:, None] + part * (a + part * (b + part * (c + part * d)))
        return states

    def margins(self, margins: Field, part: Floats) -> Floats:
        times = self.time + part * self.size
        states = self.at(part).reshape(len(self.state), times.size)
        values = margins(times.ravel(), states, np.concatenate([self.parameters] * len(part), axis=1))
        return values.reshape(len(values), *times.shape)


@np.errstate(all="ignore")
def integrate(
    slope: Field,
    margins: Field,
    time: Floats,
    state: Floats,
    parameters: Floats,
    span: Floats,
    step: Floats,
    longest: float,
    scrutiny: Scrutiny | None = None,
    heights: Field | None = None,
) -> Stop:
    """Advance each run by `span`, or until just after one of its `margins` turns negative, if only within a step.

    `step` is the size to try first and `longest` the greatest. No margin may be negative at the start.
    `heights` are linear in the time and the state.
    """
    stop = Stop.start(time, state, parameters, step, heights)
    brackets: list[tuple[NDArray[np.intp], Floats, _Steps]] = []
    runs, elapsed, first = np.arange(len(time)), np.zeros(len(time)), slope(time, state, parameters)
    # Steps end at the two pauses, which lie before and behind what has made a step fail.
    pauses, taken = np.full((2, len(time)), np.inf), np.ones(len(time), bool)
    strain = np.zeros(len(time))
    for _ in range(MAX_STEPS):
        now = time + elapsed
        shortest = _SHORTEST * np.maximum(now, 1e-3 * longest) * (1 + strain * ~taken)
        step = np.clip(step, shortest, longest)
        size = step
        if scrutiny:
            size = np.where(pauses > elapsed + shortest / 8, pauses - elapsed, np.inf).min(axis=0).clip(shortest, step)
        last = size >= span - elapsed
        size = np.where(last, span - elapsed, size)
        slopes, after = _stages(slope, now, state, parameters, size, first)
        steps = _Steps(now, size, state, size * _combined(_DENSE, slopes), parameters)
        (error, coarse), tiny = _error(slopes, state, after, size), size <= shortest
        forced = tiny & (coarse <= _JUMP).all(axis=0)
        doubted = _doubted(steps, scrutiny)
        if scrutiny and doubted.size:
            some = steps.of(doubted)
            scrutiny(doubts := Doubts(*some[:4]), some.parameters)
            reach = np.fmax(np.abs(some.state), np.abs(after[:, doubted]))
            areas = doubts.slopes * some.size / (RELATIVE_ERROR * reach + ABSOLUTE_ERROR)
            excess = np.fmin(np.maximum(areas.max(axis=0, initial=0), doubts.margins), np.inf)
            error[doubted] = np.maximum(error[doubted], excess)
            if (tiny & (error > 1))[doubted].any():
                passing = _passing(doubts, areas, coarse[:, doubted], slopes[:, :, doubted], some, margins)
                forced[doubted] = tiny[doubted] & passing
        strain = (strain + 1) * tiny * (coarse.max(axis=0, initial=0) > 1) if tiny.any() else 0 * strain
        retried, taken = ~taken, (error <= 1) | forced & (strain <= _MAX_FORCED)
        # A point may have hit a lone 0/0, which a step of another length passes.
        stalled = ~taken & tiny & ((strain == 0) | (strain > 4))
        proposed = size * np.clip(0.9 * error**-0.2, 0.1, 8)
        proposed = np.where(taken & (size < step), np.maximum(step, proposed), proposed)
        if doubted.size and (failed := np.flatnonzero(~taken[doubted] & (excess > 1))).size:
            doubted = doubted[failed]
            near, far = doubts.bracket(failed) * size[doubted] + np.outer([-1, 1], shortest[doubted] / 3)
            ahead = np.where(near > shortest[doubted] / 4, near, far) / size[doubted]
            guided = ahead < np.where(retried[doubted], 0.5, 1)
            pauses[:, doubted] = elapsed[doubted] + np.where(guided, [near, far], size[doubted])
            proposed[doubted] = np.where(guided, step[doubted], proposed[doubted])
        step = proposed

        beyond = _beyond(steps, margins, taken)
        crossed = np.isfinite(beyond)
        if crossed.any():
            brackets.append((runs[crossed], beyond[crossed], steps.of(np.flatnonzero(crossed))))
            taken &= ~crossed
        if heights and (whole := np.flatnonzero(taken)).size:
            _climb(stop.peaks, runs[whole], steps.of(whole), heights, np.ones(len(whole)))
        elapsed = np.where(taken, np.where(last, span, elapsed + size), elapsed)
        state, first = np.where(taken, after, state), np.where(taken, slopes[-1], first)

        done = taken & last | crossed | stalled
        if done.any():
            ended, kept = runs[done], np.flatnonzero(~done)
            stop.elapsed[ended], stop.state[:, ended], stop.step[ended] = elapsed[done], state[:, done], step[done]
            stop.crossed[ended], stop.stalled[ended] = crossed[done], stalled[done]
            runs = runs[kept]
            taken, strain = taken[kept], strain[kept]
            time, state, parameters, span, step, elapsed, first, pauses = (
                part.take(kept, axis=-1) for part in (time, state, parameters, span, step, elapsed, first, pauses)
            )
        if not len(runs):
            break
    stop.elapsed[runs], stop.state[:, runs], stop.exhausted[runs] = elapsed, state, True

    if brackets:
        numbers, ends, pieces = zip(*brackets)
        runs, steps = np.concatenate(numbers), _Steps(*(np.concatenate(part, axis=-1) for part in zip(*pieces)))
        part = narrow(lambda part: steps.margins(margins, part), np.concatenate(ends))
        stop.elapsed[runs] += part * steps.size
        stop.state[:, runs] = steps.at(part[None])[:, 0]
        if heights:
            _climb(stop.peaks, runs, steps, heights, part)
    return stop


def _climb(peaks: Floats, runs: NDArray[np.intp], steps: _Steps, heights: Field, part: Floats) -> None:
    peaks[:, runs] = np.maximum(peaks[:, runs], highest(steps.margins(heights, NODES[:, None] * part)))


def _combined(weights: Floats, slopes: Floats) -> Floats:
    return (weights @ slopes.reshape(len(slopes), -1)).reshape(weights.shape[:-1] + slopes.shape[1:])


def _stages(
    slope: Field, time: Floats, state: Floats, parameters: Floats, size: Floats, first: Floats
) -> tuple[Floats, Floats]:
    slopes = np.empty((7, *state.shape))
    slopes[0] = first
    for i in range(1, 7):
        after = state + size * _combined(_STAGES[i], slopes[:i])
        slopes[i] = slope(time + _TIMES[i] * size, after, parameters)
    return slopes, after


def _error(slopes: Floats, state: Floats, after: Floats, size: Floats) -> tuple[Floats, Floats]:
    """The error over its tolerance: strictly, and for each variable with the absolute tolerance throughout.

    A variable that falls towards zero has no absolute tolerance, so that a decay does not arrive there by error.
    """
    error = np.abs(size * _combined(_ERROR, slopes))
    error[~np.isfinite(error + after)] = np.inf
    old, new = np.abs(state), np.abs(after)
    relative = RELATIVE_ERROR * np.fmin(np.fmax(old, new), 1e308)
    strict = error / (relative + np.where(new < old, 1e-100, ABSOLUTE_ERROR))
    return strict.max(axis=0, initial=0), error / (relative + ABSOLUTE_ERROR)


def _doubted(steps: _Steps, scrutiny: Scrutiny | None) -> NDArray[np.intp]:
    if not scrutiny:
        return np.empty(0, np.intp)
    scrutiny(screen := Screen(*steps[:4]), steps.parameters)
    return np.flatnonzero(~screen.cleared)


def _passing(doubts: Doubts, areas: Floats, coarse: Floats, slopes: Floats, steps: _Steps, margins: Field) -> Flags:
    """Which steps pass if they cannot be shortened: those with nothing in them that their ends do not show."""
    jumps = doubts.jumps()
    # A jump is only moved by a rounding of the time. A quotient without bounds, such as 0/0, is left to the points.
    shown = jumps & (doubts.slopes > 0) & (doubts.slopes <= np.abs(slopes[-1] - slopes[0])) & np.isfinite(coarse)
    small = ((areas <= _JUMP) | ~np.isfinite(areas)) & (coarse <= _JUMP)
    around = steps.margins(margins, _AROUND)
    beside_zero = (2 * np.fmin.reduce(around, axis=1) < np.fmax.reduce(around, axis=1)).any(axis=0)
    beside_zero |= (around < 0).any(axis=(0, 1))
    clear = jumps | beside_zero | (doubts.margins < _BLIND) | ~np.isfinite(doubts.margins)
    return np.asarray(clear & (shown | small).all(axis=0))


def _beyond(steps: _Steps, margins: Field, taken: Flags) -> Floats:
    """A part of each step that is past its first event and before any return; inf where there is none."""
    beyond = np.full(len(taken), np.inf)
    if taken.any():
        steps = steps if taken.all() else steps.of(np.flatnonzero(taken))
        beyond[taken] = first_negative(
            steps.margins(margins, NODES[:, None]), lambda runs, part: steps.of(runs).margins(margins, part)
        )
    return beyond
