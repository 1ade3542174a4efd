"""What Brownian motions do to a state and to functions of it, within one step."""

from collections.abc import Callable

import numpy as np

from hpngcheck.simulation.arrays import Floats
from hpngcheck.simulation.equations.bends import Shakes
from hpngcheck.simulation.equations.ode import Field

Noise = Callable[[Floats, Floats, Floats], Shakes]

_TRIES = 6


def responses(
    function: Callable[[Floats], Floats], values: Floats, state: Floats, shakes: Shakes, step: Floats | float
) -> Floats:
    """The coefficient of each motion in each row of `function`, which has these `values` at `state`."""
    found, nudge = np.empty((len(shakes), *values.shape)), 1e-4 * step**0.5
    for response, (rows, coefficients) in zip(found, shakes):
        moved = state.copy()
        moved[rows] += nudge * coefficients
        response[:] = (function(moved) - values) / nudge
    found[~np.isfinite(found)] = 0
    return found


def pushed(shakes: Shakes, amounts: Floats, shape: tuple[int, ...]) -> Floats:
    push = np.zeros(shape)
    for (rows, coefficients), amount in zip(shakes, amounts):
        push[rows] += coefficients * amount
    return push


def bridge_peaks(heights: Field, margins: Field, noise: Noise, *step: Floats, random: np.random.Generator) -> Floats:
    """Draws the supremum of each height over a `step`: its times, sizes, first and last states, and parameters.

    No margin has turned negative within the step, so a peak beyond one is drawn again.
    """
    time, size, first, last, parameters = step
    shakes, before, after = (
        noise(time, first, parameters),
        *(heights(*end, parameters) for end in ((time, first), (time + size, last))),
    )
    felt = responses(lambda state: heights(time, state, parameters), before, first, shakes, 1.0)
    peaks, variance = np.maximum(before, after), np.square(felt).sum(axis=0)
    for row in np.flatnonzero(variance.any(axis=1)):
        mean, rise, left = (before[row] + after[row]) / 2, after[row] - before[row], variance[row] * size > 0
        direction = pushed(shakes, felt[:, row] / variance[row], first.shape)
        for _ in range(_TRIES):
            excess = np.sqrt(rise**2 + 2 * variance[row] * size * random.standard_exponential(len(time))) / 2
            inside = ~(margins(time + size / 2, (first + last) / 2 + excess * direction, parameters) < 0).any(axis=0)
            peaks[row] = np.where(left & inside, mean + excess, peaks[row])
            if not (left := left & ~inside).any():
                break
    return np.asarray(peaks)
