"""Moves many runs along a flow, with or without noise, until a gap changes its sign or a jump is due.

It knows nothing of nets. A *gap* is the difference of the two sides of a comparison. A column is a run.
"""

from collections.abc import Callable, Sequence
from typing import Any, NamedTuple

import numpy as np

from hpngcheck.errors import EvolutionError, UnsupportedError
from hpngcheck.expressions.compiler import Function
from hpngcheck.simulation.arrays import Flags, Floats, Signs
from hpngcheck.simulation.coloured.thresholds import Thresholds
from hpngcheck.simulation.equations.bends import STAIRS, Bends, Rough, Term
from hpngcheck.simulation.equations.diffusion import Stepping, diffuse
from hpngcheck.simulation.equations.doubts import Bound, Inquiry
from hpngcheck.simulation.equations.enclosure import BAND
from hpngcheck.simulation.equations.ode import MAX_STEPS, Field, Stop, integrate
from hpngcheck.simulation.equations.shaking import Noise, responses

_TINY = 1e-300
_LEAST_STEPS = 8
_HOPELESS = 1e-5
"""Of the horizon: `MAX_STEPS` steps must cover more."""


HAZARD = slice(-1, None)
"""The row of the state whose slope is minus the rate."""


class Curve(NamedTuple):
    """Gaps that are not linear in what moves, so that they may change sign between the points of a step."""

    rows: slice
    left: Function
    right: Function
    jumps: bool


class Equations(NamedTuple):
    """Each function takes the times, the moving rows and the fixed rows."""

    slope: Field
    sides: Callable[[Floats, Floats, Floats], tuple[Floats, Floats]]
    """The left and the right side of each comparison that can change."""
    rate: Field | None = None
    """Of jumps, as far as it changes along the flow."""
    noise: Noise | None = None
    curves: Sequence[Curve] = ()
    terms: Sequence[Term] = ()
    thresholds: Thresholds = Thresholds()

    def gaps(self, time: Floats, moving: Floats, fixed: Floats) -> Floats:
        left, right = self.sides(time, moving, fixed)
        return left - right


class Bearings(NamedTuple):
    """The sign of each gap now and just after."""

    gaps: Floats
    band: Floats
    now: Signs
    after: Signs
    shaken: Flags
    """Noise moves this gap off zero, so it takes both signs at once: `after` and its opposite."""

    def truths(self, watched: Sequence[Callable[..., Any]], turned: Flags, *arrays: Any) -> tuple[Signs, Signs]:
        """Of each watched condition, now and just after. In the `turned` runs a shaken gap takes its other sign."""
        after = np.where(self.shaken & turned, -self.after, self.after)
        found = np.empty((2, len(watched), self.now.shape[1]), np.int8)
        for row, truth in enumerate(watched):
            found[0, row], found[1, row] = truth(self.now, *arrays), truth(after, *arrays)
        return found[0], found[1]


class Sums(NamedTuple):
    """Linear functions of the state, whose integrals and whose suprema a move is to give."""

    areas: Field | None = None
    heights: Field | None = None


class Move(NamedTuple):
    time: Floats
    moving: Floats
    step: Floats
    jumped: Flags
    on_stop: Flags
    areas: Floats
    peaks: Floats


def sign(value: Floats, band: Floats) -> Signs:
    return (value > band).view(np.int8) - (value < -band).view(np.int8)


def band_of(left: Floats, right: Floats) -> Floats:
    return np.asarray(BAND * np.fmin(np.abs(left), np.abs(right)).clip(max=1e300))


class Motion:
    """`horizon` sets the scale of time. Call the methods under `np.errstate(all="ignore")`."""

    def __init__(self, horizon: float, stepping: Stepping, random: np.random.Generator) -> None:
        self._scale, self._random = horizon or 1.0, random
        self._longest = stepping.longest or self._scale / _LEAST_STEPS
        self._stepping = stepping.over(self._scale)

    def first_steps(self, size: int) -> Floats:
        """The step sizes to try first, without noise and with it."""
        return np.array([[self._longest], [self._stepping.longest / 16]]).repeat(size, axis=1)

    def blur(self, time: Floats) -> Floats:
        return 1e-11 * time + 1e-15 * self._scale

    def bearings(self, equations: Equations, time: Floats, moving: Floats, fixed: Floats) -> Bearings:
        """A gap is zero if rounding, of its sides or of the time, could make it so."""
        left, right = equations.sides(time, moving, fixed)
        gaps, band = left - right, band_of(left, right)
        shaken = np.zeros(gaps.shape, bool)
        if not len(gaps):
            return Bearings(gaps, band, sign(gaps, band), sign(gaps, band), shaken)
        slope, blur = equations.slope(time, moving, fixed), self.blur(time)
        change = equations.gaps(time + blur, moving + blur * slope, fixed) - gaps
        reach = np.nan_to_num(np.abs(change), posinf=0)
        shakes = None
        if equations.noise:
            noise = equations.noise(time, moving, fixed)
            shakes = responses(lambda x: equations.gaps(time, x, fixed), gaps, moving, noise, self._stepping.longest)
            reach += np.abs(shakes).sum(axis=0) * np.sqrt(blur) * 1e-3
        now = sign(gaps, band + reach)
        after = now.copy()
        if (level := np.flatnonzero(((now == 0) & ~np.isnan(gaps)).any(axis=0))).size:
            parts = (part.take(level, axis=-1) for part in (time, moving, fixed, slope, gaps, band))
            # The look ahead would pass over a pulse so steep that it shows within a rounding of the time.
            steep = (sign(change, 1e6 * band) * (band > 0))[:, level]
            heading = np.where(steep, steep, self._heading(equations, *parts))
            for shake in () if shakes is None else shakes[:, :, level]:
                heading = np.where(shake != 0, np.sign(shake), heading).astype(np.int8)
            after[:, level] = np.where(now[:, level], now[:, level], heading)
            if shakes is not None:
                shaken = (now == 0) & shakes.any(axis=0)
            met = (now == 0) & (reach > 0) & ~shaken & ~np.isnan(gaps)
            equations.thresholds.require_apart((left, right), met, band + reach, time == self._scale, self._scale)
        return Bearings(gaps, band, now, after, shaken)

    def _heading(
        self,
        equations: Equations,
        time: Floats,
        moving: Floats,
        fixed: Floats,
        slope: Floats,
        gaps: Floats,
        band: Floats,
    ) -> Signs:
        """By the first derivative, or else by the second. A gap that leaves zero more slowly is an event later."""
        short, long = 1e3 * self.blur(time), 1e-5 * self._scale
        first = sign(equations.gaps(time + short, moving + short * slope, fixed) - gaps, band / 100)

        def change(length: float) -> Floats:
            middle = equations.slope(time + length / 2, moving + length / 2 * slope, fixed)
            return equations.gaps(time + length, moving + length * middle, fixed) - gaps

        second = sign(far := change(long), band / 100)
        if (equations.curves or equations.terms) and second[first == 0].any():
            # A change that sets in abruptly is a pulse or a kink that still lies ahead.
            changes = np.abs([far, *(change(long / 8**k) for k in (1, 2, 3))])
            second[((changes[1:] < 1e-6 * changes[:-1]) & (changes[:-1] > band)).any(axis=0)] = 0
        return np.where(first, first, second)

    def advance(
        self,
        equations: Equations,
        time: Floats,
        moving: Floats,
        fixed: Floats,
        step: Floats,
        stop: Floats,
        bearings: Bearings,
        watched: Flags,
        noisy: Flags,
        sums: Sums,
    ) -> Move:
        """To `stop`, to a jump, or until a `watched` gap changes its sign. `noisy` says which runs have noise.

        The hazard that a jump needs is drawn anew in each call, which is right since its law has no memory.
        """
        size, rows, own = len(time), len(moving), len(fixed)
        # A margin is side * gap + slack, and turns negative at an event.
        side = np.where(watched & ~bearings.shaken, bearings.after, 0).astype(float)
        slack = np.where(bearings.now == 0, np.maximum(0, -side * bearings.gaps) + bearings.band / 50, -_TINY)
        resting = watched & (bearings.after == 0)
        used = np.flatnonzero(side.any(axis=1))
        flat = np.flatnonzero(resting.any(axis=1))
        room = np.where(resting, np.abs(bearings.gaps) + 2 * bearings.band, np.inf)[flat]
        parameters = np.vstack([fixed, side[used], np.where(side, slack, 1)[used], room])
        count, rate = len(used), equations.rate
        hazard = self._random.standard_exponential((1 if rate else 0, size))
        areas, peaks = (each(time, moving, fixed) if each else moving[:0] for each in sums)
        state, last = np.vstack([moving, np.zeros_like(areas), hazard]), rows + len(areas)
        curves = [curve for curve in equations.curves if (side[curve.rows] != 0).any() or resting[curve.rows].any()]
        terms = [term for term in equations.terms if np.any(term.weight(fixed))]
        slopes, marks = [term for term in terms if not term.noise], len(parameters)
        if curves:
            parameters = np.vstack([parameters, np.where(resting, -1, np.abs(side))])

        def slope(time: Floats, state: Floats, parameters: Floats) -> Floats:
            flow = equations.slope(time, state, parameters)
            if sums.areas:
                flow = np.vstack([flow, sums.areas(time, state, parameters)])
            return np.vstack([flow, -rate(time, state, parameters)]) if rate else flow

        def scrutiny(inquiry: Inquiry[Bound], parameters: Floats) -> None:
            for term in slopes:
                value = inquiry.time.of(term.function(inquiry.time, inquiry.state, parameters))
                inquiry.slope(term.rows, value, term.weight(parameters))
            for rows, *sides, _ in curves:
                left, right = (inquiry.time.of(each(inquiry.time, inquiry.state, parameters)) for each in sides)
                mark = parameters[marks:][rows]
                inquiry.margin(left - right, np.maximum(left.size, right.size), mark != 0, mark > 0)

        def survey(bends: Bends) -> None:
            start, state = bends.start, (bends.time, bends.state, bends.start[2])
            for term in terms:
                if term.rows == HAZARD:
                    bends.rate(term.function(*state), term.weight(start[2]))
                else:
                    bends.enter(term)
            for rows, left, right, jumps in curves:
                if (at := np.flatnonzero((rows.start <= used) & (used < rows.stop))).size:
                    gap, first = bends.time.of(left(*state)) - right(*state), left(*start) - right(*start)
                    watched = (start[2][marks:][rows] > 0) & (bends.size > jumps * self._stepping.longest * STAIRS)
                    bends.margin(at, used[at] - rows.start, gap, first, watched)

        rates = [term for term in terms if term.rows == HAZARD]

        def thinned(time: Floats, state: Floats, parameters: Floats) -> Floats:
            found = np.zeros(len(time))
            for _, function, weight, *_ in rates:
                factor = np.atleast_2d(weight(parameters))
                found += np.where(factor != 0, function(time, state, parameters) * factor, 0).clip(0).sum(axis=0)
            return found

        def plain(time: Floats, state: Floats, parameters: Floats) -> Floats:
            found = slope(time, state, parameters)
            found[-1] += thinned(time, state, parameters)
            return found

        def margins(time: Floats, state: Floats, parameters: Floats) -> Floats:
            if not count and not len(flat):
                return state[last:]
            gaps, extra = equations.gaps(time, state, parameters), parameters[own:marks]
            sided = extra[:count] * gaps[used]
            if np.isnan(sided.sum()):
                sided[extra[:count] == 0] = 0
            sided += extra[count : 2 * count]
            return np.vstack([sided, extra[2 * count :] - np.abs(gaps[flat]), state[last:]])

        elapsed, state, step = stop - time, state, step.copy()
        early = np.zeros(size, bool)
        for kind, runs in enumerate([np.flatnonzero(~noisy), np.flatnonzero(noisy)]):
            if not runs.size or not (len(state) or count or len(flat) or len(peaks)):
                continue
            start = [part.take(runs, axis=-1) for part in (time, state, parameters, elapsed, step[kind])]
            if kind and equations.noise:
                leaving = np.asarray((bearings.shaken & watched).any(axis=0))[runs]
                timed = any(term.noise and term.timed for term in terms)
                bent = Rough(survey, timed, thinned if rates else None) if terms or curves else None
                end = diffuse(
                    plain if rates else slope,
                    equations.noise,
                    margins,
                    start,
                    leaving,
                    self._stepping,
                    self._random,
                    bent,
                    sums.heights,
                )
            else:
                when, where, given, span, trial = start
                rough = scrutiny if slopes or curves else None
                end = integrate(slope, margins, when, where, given, span, trial, self._longest, rough, sums.heights)
            _require_finite(end, start[0])
            if (stuck := end.exhausted & (end.elapsed < _HOPELESS * self._scale)).any():
                raise UnsupportedError(
                    f"a flow, a rate or a comparison changes too fast to follow: {MAX_STEPS} steps from time "
                    f"{start[0][stuck][0]:.6g} cover only {end.elapsed[stuck][0]:.3g}"
                )
            early[runs] = end.elapsed < start[3]
            elapsed[runs], state[:, runs], step[kind, runs] = end.elapsed, end.state, end.step
            peaks[:, runs] = end.peaks
        then = time + elapsed
        on_stop = ~early | (stop - then <= self.blur(then))
        moving = state[:rows]
        if count:
            # A colour that has just reached zero keeps no rounding error, whatever becomes of its token.
            moving[np.abs(moving) < np.abs(equations.slope(then, moving, fixed)) * self.blur(then)] = 0
        jumped = np.asarray((state[last:] < 0).any(axis=0))
        return Move(np.where(on_stop, stop, then), moving, step, jumped, on_stop, state[rows:last], peaks)


def _require_finite(end: Stop, time: Floats) -> None:
    if end.stalled.any():
        when = (time + end.elapsed)[end.stalled][0]
        raise EvolutionError(
            f"a colour, its flow or a rate has no finite value just after time {when:.9g}, "
            "or one of them or a comparison changes too fast to follow"
        )
