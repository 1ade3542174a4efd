"""Steps of an Itô equation for many runs, up to the first margin that turns negative, also between two steps.

A step holds the noise coefficients fixed, and integrates the flow plus the noise's mean speed by Runge and Kutta's
rule of order 4. Between its ends a margin is a Brownian bridge, whose chance and time of reaching zero are known.
That holds for one flat boundary, so steps shrink near curved ones and near corners.
"""

from collections.abc import Callable, Sequence
from functools import partial
from typing import NamedTuple

import numpy as np

from hpngcheck.simulation.arrays import Flags, Floats, Indices
from hpngcheck.simulation.equations.bends import LEAST, Bends, Rough, Shakes
from hpngcheck.simulation.equations.crossings import narrow
from hpngcheck.simulation.equations.ode import MAX_STEPS, Field, Stop
from hpngcheck.simulation.equations.shaking import Noise, bridge_peaks, pushed, responses

STEPS = 50
"""The default step is this part of the time that a property looks at."""
_PAUSE, _RETURN = 200, 12
"""After so many steps a call returns, so that its caller can look at the clock; or sooner, if runs wait for it."""
_STIFFNESS, _NOISE_CHANGE = 0.1, 0.05
_SAG = 0.02
"""The flow may take a margin off its chord by this part of the noise's spread."""
_PARALLEL = 1 - 1e-6


class Stepping(NamedTuple):
    longest: float = 0.0
    """The longest step; 0 for the default."""
    part: float = 1.0
    """Each step is this part of what the control allows."""

    def over(self, horizon: float) -> "Stepping":
        return self._replace(longest=self.longest or horizon / STEPS)


class _Steps(NamedTuple):
    """Steps in which something happens, with what it takes to say when."""

    runs: Indices
    time: Floats
    size: Floats
    state: Floats
    parameters: Floats
    held_time: Floats
    held_state: Floats
    """Where the noise coefficients were taken."""
    slopes: Floats
    shakes: Floats
    """By motion, margin and run."""
    part: Floats
    """Where a bridge reaches zero; inf if none does."""
    margin: Indices

    def at(self, part: Floats) -> Floats:
        first, middle, last = self.slopes[:, :, None]
        curve = (middle - 1.5 * first - 0.5 * last) + part * 2 / 3 * (first - middle + last)
        states: Floats = self.state[:, None] + self.size * part * (first + part * curve)
        return states


def diffuse(
    slope: Field,
    noise: Noise,
    margins: Field,
    start: Sequence[Floats],
    leaving: Flags,
    stepping: Stepping,
    random: np.random.Generator,
    rough: Rough | None = None,
    heights: Field | None = None,
) -> Stop:
    """`start` holds the times, states, parameters, spans and step sizes, as `ode.integrate` takes them.

    If there is a rate, the last row of a state is the hazard that is left until a jump. The `leaving` runs are
    on a boundary that no margin shows, and take just one short step.
    """
    time, state, parameters, span, step = start
    longest, count = stepping.longest, len(time)
    stop = Stop.start(time, state, parameters, step, heights)
    runs, elapsed, before = np.arange(count), np.zeros(count), margins(time, state, parameters)
    shakes = noise(time, state, parameters)
    least, ahead, pause = longest * LEAST, step, _RETURN if leaving.any() else _PAUSE
    eventful: list[_Steps] = []
    hurried = np.zeros(count)
    for number in range(MAX_STEPS):
        now = time + elapsed
        size, flow = np.where(leaving, np.minimum(step, longest / 8), step), slope(now, state, parameters)
        size = np.minimum(size, ahead) if rough else size
        scale = np.minimum(longest, 1e4 * size) if rough else longest
        held = now, state
        felt = responses(at_start := partial(_at, margins, now, parameters), before, state, shakes, scale)
        variance = trusted = np.square(felt).sum(axis=0)
        fitting: Flags | bool = True
        if rough:
            rough.survey(bends := Bends((now, state, parameters), flow, shakes, size, longest, len(before)))
            hurried += bends.hurried
            fitting = (bends.room >= 1) | (size <= least)
            # The tangent of a margin may reach zero long before the margin can.
            trusted = np.fmin(variance, most := np.square(before / bends.distances) / size)
        if variance.any(axis=1).sum() > 1:
            size = np.fmin(size, _apart(before, felt, trusted, longest / 64).clip(least))
        size = size * stepping.part
        last = size >= (span - elapsed) * (1 - 1e-9)
        size = np.where(last, span - elapsed, size)
        if rough and rough.rate:
            # Thinning: a step ends at a candidate, which is a jump with the rate's share of its ceiling.
            wait = random.standard_exponential(len(runs)) / bends.ceiling
            size, last, candidate = np.fmin(size, wait), last & ~(wait < size), wait < size

        if rough and rough.timed_noise:
            held = _halfway(now, state, flow, shakes, size)
            shakes = noise(*held, parameters)
            felt = responses(at_start, before, state, shakes, scale)
            variance = trusted = np.square(felt).sum(axis=0)
        kicks = random.standard_normal((len(shakes), len(runs))) / np.sqrt(np.maximum(size, 1e-300))
        push = pushed(shakes, kicks, state.shape)
        slopes, after, stiffness = _step(slope, now, state, parameters, size, flow, push)
        finite, shortest = np.isfinite(after).all(axis=0), size <= longest / 4096
        taken = finite & ((stiffness <= 1) | shortest) & fitting
        after = after if taken.all() else np.where(taken, after, state)
        ends, shaken = margins(now + size, after, parameters), noise(now + size, after, parameters)
        allowed = np.fmin(size * _STIFFNESS / stiffness, np.maximum(size * _calm(shakes, shaken), longest / 32))
        if variance.any() and (sag := size / 8 * (slopes[0] - slopes[2])).any():
            middle = margins(now + size / 2, (state + after) / 2 + sag, parameters)
            middle -= margins(now + size / 2, (state + after) / 2, parameters)
            straight = size * _straight(np.minimum(before, ends), np.abs(middle), variance * size)
            allowed = np.fmin(allowed, np.fmin(straight, 2 * step))  # a path is straight where it turns the other way
        allowed = np.where(taken, np.fmin(allowed, 4 * step), np.where(fitting, size / 8, step))
        step = allowed.clip(longest / 4096, longest)

        if rough:
            ahead = bends.next_sizes().clip(least)
        if rough and variance.any():
            trusted = np.fmin(_to_boundary(at_start, state, shakes, felt, size, before, ends), most)
        part, margin = _bridges(before, ends, felt, trusted * size, taken, random)
        crossed = np.isfinite(part) | taken & (ends < 0).any(axis=0)
        if (hit := np.flatnonzero(crossed)).size:
            parts = (runs, now, size, state, parameters, *held, slopes, felt, part, margin)
            eventful.append(_Steps(*(each.take(hit, axis=-1) for each in parts)))  # type: ignore[arg-type]
        moved = taken & ~crossed
        if heights and (at := np.flatnonzero(moved)).size:
            some = (each.take(at, axis=-1) for each in (now, size, state, after, parameters))
            peaks = bridge_peaks(heights, margins, noise, *some, random=random)
            stop.peaks[:, runs[at]] = np.maximum(stop.peaks[:, runs[at]], peaks)
        elapsed = np.where(moved, np.where(last, span, elapsed + size), elapsed)
        state, before, shakes = after, np.where(taken, ends, before), shaken
        jumped = np.zeros(len(runs), bool)
        if rough and rough.rate and (at := np.flatnonzero(moved & candidate)).size:
            rate = rough.rate((now + size)[at], state[:, at], parameters[:, at])
            jumped[at] = random.random(len(at)) * bends.ceiling[at] < rate
            state[-1, jumped] = -1
        stalled = ~finite & shortest & fitting
        # A run that the time hurries goes on, to show whether that ever ends.
        paused = (number >= pause - 1) & (2 * hurried <= number) | (exhausted := number == MAX_STEPS - 1)
        done = moved & (last | leaving) | crossed | jumped | stalled | paused
        if done.any():
            ended, kept = runs[done], np.flatnonzero(~done)
            stop.elapsed[ended], stop.state[:, ended], stop.step[ended] = elapsed[done], state[:, done], step[done]
            if rough:
                # What has held a run back from a boundary does not hold for leaving it.
                stop.step[ended] = np.where(crossed, step, np.minimum(step, ahead))[done]
            stop.crossed[ended], stop.stalled[ended], stop.exhausted[ended] = crossed[done], stalled[done], exhausted
            if not kept.size:
                break
            runs, leaving, hurried = runs[kept], leaving[kept], hurried[kept]
            time, state, parameters, span, step, ahead, elapsed, before = (
                each.take(kept, axis=-1) for each in (time, state, parameters, span, step, ahead, elapsed, before)
            )
            shakes = [(rows, coefficients.take(kept, axis=1)) for rows, coefficients in shakes]
    if eventful:
        steps = _Steps(*(np.concatenate(each, axis=-1) for each in zip(*eventful)))
        part, stop.state[:, steps.runs] = _located(steps, noise, margins, random)
        stop.elapsed[steps.runs] += part * steps.size
        if heights:
            taken_part = steps.time, part * steps.size, steps.state, stop.state[:, steps.runs], steps.parameters
            peaks = bridge_peaks(heights, margins, noise, *taken_part, random=random)
            stop.peaks[:, steps.runs] = np.maximum(stop.peaks[:, steps.runs], peaks)
    return stop


def _at(margins: Field, time: Floats, parameters: Floats, state: Floats) -> Floats:
    return margins(time, state, parameters)


def _halfway(time: Floats, state: Floats, flow: Floats, shakes: Shakes, size: Floats) -> tuple[Floats, Floats]:
    """Where to take noise coefficients that change along the time. Itô's integral needs noisy rows at their start."""
    # Noise that sets in during a step would hold a run on a boundary that it seems not to move.
    half = size / 2 * np.any([coefficients.any(axis=0) for _, coefficients in shakes], axis=0)
    middle = state + half * flow
    for rows, _ in shakes:
        middle[rows] = state[rows]
    return time + half, middle


def _step(
    slope: Field, time: Floats, state: Floats, parameters: Floats, size: Floats, flow: Floats, push: Floats
) -> tuple[Floats, Floats, Floats]:
    """The slopes for `_Steps`, the state at the end, and the step's size in the flow's own time scale."""
    half = size / 2
    a = flow + push
    b = slope(time + half, state + half * a, parameters) + push
    c = slope(time + half, state + half * b, parameters) + push
    d = slope(time + size, state + size * c, parameters) + push
    change = np.abs(b - a).max(axis=0) + 1e-9 * np.abs(a).max(axis=0) + 1e-300
    return np.array([a, b + c, d]), state + size / 6 * (a + 2 * (b + c) + d), 2 * np.abs(c - b).max(axis=0) / change


def _calm(before: Shakes, after: Shakes) -> Floats:
    """How many times as long a step may be, for all that it has changed the noise coefficients."""
    change = np.zeros(1)
    for (_, old), (_, new) in zip(before, after):
        change = np.fmax(change, np.abs(new - old).max(axis=0) / np.abs(old).max(axis=0))
    return np.square(_NOISE_CHANGE / change)


def _straight(distance: Floats, sag: Floats, variance: Floats) -> Floats:
    """How many times as long a step may be, for all that the flow has bent the margins in it."""
    spread = np.sqrt(variance)
    room = np.maximum(_SAG * spread, (distance - 4 * spread) / 16) / sag
    return np.asarray(np.where((variance > 0) & (sag > 0), room, np.inf).min(axis=0).clip(1e-3) ** (2 / 3))


def _apart(before: Floats, felt: Floats, variance: Floats, least: float) -> Floats:
    """The longest steps. A bridge is exact for one boundary, so the second nearest should be out of reach."""
    times, runs = np.where(variance > 0, before**2 / variance, np.inf), np.arange(before.shape[1])
    nearest = times.argmin(axis=0)
    unit = felt / np.sqrt(np.square(felt).sum(axis=0))
    cosine = np.einsum("ijk,ik->jk", unit, unit[:, nearest, runs])
    times[nearest, runs] = np.inf
    # One that faces the same way may be the same boundary once more, which no step would put out of reach.
    return np.asarray(np.where(cosine > _PARALLEL, np.maximum(times / 6, least), times / 9).min(axis=0))


def _to_boundary(
    margins: Callable[[Floats], Floats],
    state: Floats,
    shakes: Shakes,
    felt: Floats,
    size: Floats,
    before: Floats,
    after: Floats,
) -> Floats:
    """The variances with which bridges see true distances. A margin's slope changes on the way to zero, so the nearest
    is taken for a parabola along its normal, which is exact for a sphere."""
    variance, runs = np.square(felt).sum(axis=0), np.arange(len(size))
    at = np.where(variance > 0, before**2 / variance, np.inf).argmin(axis=0), runs
    steepness, length = np.sqrt(variance[at]), np.sqrt(size)
    probe = margins(state - pushed(shakes, felt[:, at[0], runs] * length / steepness, state.shape))[at]
    bend = 4 * (probe - before[at] + steepness * length) / size
    final, last = (np.sqrt(variance[at] + bend * (value - before[at])) for value in (0, after[at]))
    mean = (final + steepness) * (final + last) / 4
    variance[at] = np.where(np.isfinite(mean) & (final > steepness / 2) & (final < 2 * steepness), mean, variance[at])
    return np.asarray(variance)


def _bridges(
    before: Floats, after: Floats, felt: Floats, variance: Floats, taken: Flags, random: np.random.Generator
) -> tuple[Floats, Indices]:
    """The part of each step at which a noisy margin first reaches zero, or inf, and that margin."""
    first, which = np.full(len(taken), np.inf), np.zeros(len(taken), np.intp)
    cost = np.where((variance > 0) & taken, 2 * before * np.maximum(after, 0) / variance, np.inf)
    rows, runs = np.nonzero(cost < 40)
    hit = random.standard_exponential(len(runs)) > cost[rows, runs]
    rows, runs = rows[hit], runs[hit]
    if len(before) > 1 and len(runs):
        # Margins that the same noise moves the same way have one bridge, and only the nearest counts.
        unit = felt[:, :, runs] / np.sqrt(np.square(felt[:, :, runs]).sum(axis=0))
        parallel = (unit * unit[:, None, rows, np.arange(len(runs))]).sum(axis=0) > _PARALLEL
        distance = before[:, runs] / np.sqrt(variance[:, runs])
        rank = np.where(parallel, cost[:, runs] + 1e-6 * distance, np.inf)
        nearest = rank.argmin(axis=0) == rows
        rows, runs = rows[nearest], runs[nearest]
    if len(runs):
        spread = np.sqrt(variance[rows, runs])
        a, b = (np.abs(ends[rows, runs] / spread).clip(1e-6) for ends in (before, after))
        odds = random.wald(a / b, a * a).clip(0)  # of the time before the passage to the time after it
        part = odds / (1 + odds)
        order = np.argsort(-part)
        first[runs[order]], which[runs[order]] = part[order], rows[order]
    return first, which


def _located(steps: _Steps, noise: Noise, margins: Field, random: np.random.Generator) -> tuple[Floats, Floats]:
    """The part of each step at its first event, and the state there."""
    smooth, columns = np.asarray(~steps.shakes.any(axis=0)), np.arange(len(steps.runs))

    def negative(some: _Steps, smooth: Flags, part: Floats) -> Flags:
        times, states = (some.time + part * some.size).ravel(), some.at(part).reshape(len(some.state), -1)
        values = margins(times, states, np.tile(some.parameters, len(part))).reshape(-1, *part.shape)
        return np.asarray(((values < 0) & smooth[:, None]).any(axis=0))

    part = np.minimum(steps.part, 1)
    earlier = negative(steps, smooth, part[None])[0]
    if (chosen := np.flatnonzero(earlier)).size:
        some = _Steps(*(each.take(chosen, axis=-1) for each in steps))  # type: ignore[arg-type]
        part[chosen] = narrow(
            lambda inner: np.where(negative(some, smooth[:, chosen], inner), -0.5, 0.5)[None], part[chosen]
        )
    time, state = steps.time + part * steps.size, steps.at(part[None])[:, 0]
    shakes = noise(steps.held_time, steps.held_state, steps.parameters)
    wander = random.standard_normal((len(shakes), len(part))) * np.sqrt(part * (1 - part) * steps.size)
    state = state + pushed(shakes, wander, state.shape)

    # Given the passage, the state is the free bridge moved onto the boundary along the noise.
    bridged = np.isfinite(steps.part) & ~earlier
    felt = steps.shakes[:, steps.margin, columns]
    direction = pushed(shakes, np.where(bridged, felt / np.square(felt).sum(axis=0), 0), state.shape)
    amount, gain, value = np.zeros(len(part)), np.ones(len(part)), np.zeros(len(part))
    for _ in range(8):
        value, previous = margins(time, state, steps.parameters)[steps.margin, columns], value
        secant = (previous - value) / amount
        gain = np.where(np.isfinite(secant) & (secant > 0.1), secant, gain)
        amount = np.where(bridged & np.isfinite(value), value / gain, 0)
        state = state - amount * direction
    state[np.abs(state) < 1e-14 * np.abs(steps.state) * bridged] = 0
    return part, state
