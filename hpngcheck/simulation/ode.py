"""Integrates many runs of one differential equation at once, each with its own step size, up to their first events.

The method is Dormand and Prince's pair of orders 5 and 4, with Shampine's dense output. A column is a run.
"""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from hpngcheck.simulation.crossings import NODES, Floats, first_negative, narrow

RELATIVE_ERROR = 1e-9
ABSOLUTE_ERROR = 1e-13
MAX_STEPS = 5000

_SHORTEST = 2e-15
"""The shortest step, relative to the time."""
_JUMP = 1e4
"""How far the shortest step may exceed its tolerance. That passes a jump in a rate, but not a pole."""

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
    crossed: NDArray[np.bool_]
    """A margin has just become negative."""
    stalled: NDArray[np.bool_]
    """No step is short enough: the slope or the state stops being finite here."""
    exhausted: NDArray[np.bool_]
    """It has taken `MAX_STEPS` steps."""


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
) -> Stop:
    """Advance each run by `span`, or until just after one of its `margins` turns negative, if only within a step.

    `step` is the size to try first and `longest` the greatest. No margin may be negative at the start.
    """
    stop = Stop(np.zeros(len(time)), state.copy(), step.copy(), *np.zeros((3, len(time)), bool))
    brackets: list[tuple[NDArray[np.intp], Floats, _Steps]] = []
    runs, elapsed, first = np.arange(len(time)), np.zeros(len(time)), slope(time, state, parameters)
    for _ in range(MAX_STEPS):
        now = time + elapsed
        shortest = _SHORTEST * np.maximum(now, 1e-3 * longest)
        step = np.clip(step, shortest, longest)
        last = step >= span - elapsed
        size = np.where(last, span - elapsed, step)
        slopes, after = _stages(slope, now, state, parameters, size, first)
        error, coarse = _error(slopes, state, after, size)
        forced = (size <= shortest) & (coarse <= _JUMP)
        taken = (error <= 1) | forced
        stalled = ~taken & (size <= shortest)
        proposed = size * np.clip(0.9 * error**-0.2, 0.1, 8)
        step = np.where(last & taken, np.maximum(step, proposed), proposed)

        steps = _Steps(now, size, state, size * _combined(_DENSE, slopes), parameters)
        beyond = _beyond(steps, margins, taken)
        crossed = np.isfinite(beyond)
        if crossed.any():
            brackets.append((runs[crossed], beyond[crossed], steps.of(np.flatnonzero(crossed))))
            taken &= ~crossed
        elapsed = np.where(taken, np.where(last, span, elapsed + size), elapsed)
        state, first = np.where(taken, after, state), np.where(taken, slopes[-1], first)

        done = taken & last | crossed | stalled
        if done.any():
            ended, kept = runs[done], np.flatnonzero(~done)
            stop.elapsed[ended], stop.state[:, ended], stop.step[ended] = elapsed[done], state[:, done], step[done]
            stop.crossed[ended], stop.stalled[ended] = crossed[done], stalled[done]
            runs = runs[kept]
            time, state, parameters, span, step, elapsed, first = (
                part.take(kept, axis=-1) for part in (time, state, parameters, span, step, elapsed, first)
            )
        if not len(runs):
            break
    stop.elapsed[runs], stop.state[:, runs], stop.exhausted[runs] = elapsed, state, True

    if brackets:
        numbers, ends, pieces = zip(*brackets)
        runs, steps = np.concatenate(numbers), _Steps(*(np.concatenate(part, axis=-1) for part in zip(*pieces)))
        part = narrow(lambda part: np.asarray((steps.margins(margins, part) < 0).any(axis=0)), np.concatenate(ends))
        stop.elapsed[runs] += part * steps.size
        stop.state[:, runs] = steps.at(part[None])[:, 0]
    return stop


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
    """The error over its tolerance: strictly, and with the absolute tolerance throughout.

    A variable that falls towards zero has no absolute tolerance, so that a decay does not arrive there by error.
    """
    error = np.abs(size * _combined(_ERROR, slopes))
    error[~np.isfinite(error + after)] = np.inf
    old, new = np.abs(state), np.abs(after)
    relative = RELATIVE_ERROR * np.fmin(np.fmax(old, new), 1e308)
    strict, coarse = (
        (error / (relative + absolute)).max(axis=0, initial=0)
        for absolute in (np.where(new < old, 1e-100, ABSOLUTE_ERROR), ABSOLUTE_ERROR)
    )
    return strict, coarse


def _beyond(steps: _Steps, margins: Field, taken: NDArray[np.bool_]) -> Floats:
    """A part of each step that is past its first event and before any return; inf where there is none."""
    beyond = np.full(len(taken), np.inf)
    if taken.any():
        steps = steps if taken.all() else steps.of(np.flatnonzero(taken))
        beyond[taken] = first_negative(
            steps.margins(margins, NODES[:, None]), lambda runs, part: steps.of(runs).margins(margins, part)
        )
    return beyond
