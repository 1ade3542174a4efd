"""The part of the loop that reads the gauges and judges the formula."""

from math import inf

from hpngcheck.simulation.kernel.memory import (
    ASKED,
    EVENT_BITS,
    LAG,
    MODE,
    ON_MARK,
    RESIDUE_BITS,
    TIME,
    ZERO,
    State,
    Watch,
)
from hpngcheck.simulation.rounding import PRIME


def read_gauges(watch: Watch, state: State, rounding: float) -> int:
    """Notes each sign now and just after, and when it will be zero. Gives 1 if a sign is new, and -1 for a new tie."""
    mode, gauges, changed = state.counts[MODE], len(watch.silent), 0
    first_event = len(state.arrival) - gauges
    for g in range(gauges):
        (value, error), slope = gauge(watch, state, g, rounding), watch.slope[g, mode]
        now = after = 1 if value > error else -1 if value < -error else 0
        if not now and watch.terms[g] < watch.terms[g + 1]:
            rest = exact_gauge(watch, state, g)
            if rest:
                now = after = watch.side[g, mode] or order(watch, state, ZERO, g, rest)
                if not now:
                    state.signs[gauges + g] = 0  # so that the signs count as new when the loop goes on
                    return -1
        if not now:
            after = 1 if slope > 0 else -1 if slope < 0 else 0
        changed |= now != state.signs[gauges + g] or after != now
        state.signs[g], state.signs[gauges + g] = now, after
        state.arrival[first_event + g] = -value / slope if now * slope < 0 and not watch.silent[g] else inf
    return changed


def gauge(watch: Watch, state: State, g: int, rounding: float) -> tuple[float, float]:
    """The value, and the error that the levels bring into it."""
    value, error = watch.offset[g, state.counts[MODE]], 0.0
    if watch.terms[g] < watch.terms[g + 1]:
        speed, size = 0.0, 0.0
        for term in range(watch.terms[g], watch.terms[g + 1]):
            value += watch.weights[term] * state.levels[watch.places[term]]
            speed += abs(watch.weights[term]) * state.fastest[watch.places[term]]
            size += abs(watch.weights[term]) * state.sizes[watch.places[term]]
        error = speed * 2 * (state.times[LAG] + rounding * state.times[TIME]) + rounding * size
        state.gauge_speeds[g], state.gauge_sizes[g] = speed, size
    return value, error


def order(watch: Watch, state: State, other: int, event: int, difference: int) -> int:
    """The sign of a near tie, or 0 if it is unknown."""
    key = state.counts[ASKED] = ((other - ZERO << EVENT_BITS) + event << RESIDUE_BITS) + difference
    low, high = 0, len(watch.ties)
    while low < high:
        middle = (low + high) >> 1
        low, high = (middle + 1, high) if watch.ties[middle] < key else (low, middle)
    return int(watch.orders[low]) if low < len(watch.ties) and watch.ties[low] == key else 0


def exact_gauge(watch: Watch, state: State, g: int) -> int:
    value = int(watch.exact_offset[g, state.counts[MODE]])
    for term in range(watch.terms[g], watch.terms[g + 1]):
        value = (value + watch.exact_weights[term] * state.exact[watch.places[term]]) % PRIME
    return value


def observe(watch: Watch, state: State, slot: int) -> int:
    """Takes in the instant and the stretch after it. Gives the verdict as a sign, which is 0 while it is open."""
    gauges, signs, windows = len(watch.silent), state.signs, watch.windows
    for w in range(len(windows)):
        for phase in range(2):
            at = slot if phase else slot - state.counts[ON_MARK]
            if not signs[2 * gauges + w] and at >= 0:
                if at >= windows[w, 0] and holds(watch, state, windows[w, 2], phase * gauges):
                    signs[2 * gauges + w] = 1
                elif at >= windows[w, 1] or not holds(watch, state, windows[w, 3], phase * gauges):
                    signs[2 * gauges + w] = -1
    if holds(watch, state, watch.satisfied, 2 * gauges):
        return 1
    return -1 if holds(watch, state, watch.violated, 2 * gauges) else 0


def holds(watch: Watch, state: State, test: int, offset: int) -> bool:
    while test > 1:
        wanted = watch.tests[test, 1] >> (state.signs[offset + watch.tests[test, 0]] + 1) & 1
        test = watch.tests[test, 2 + wanted]
    return test == 1
