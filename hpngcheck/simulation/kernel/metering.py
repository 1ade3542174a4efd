"""The part of the loop that follows the terms of quantities.

Each reading has an error and a residue, so that a quantity which is exactly on its bound needs no replay.
"""

from math import isnan

from hpngcheck.simulation.kernel.memory import (
    CLOSED,
    DURATION,
    ERROR,
    FIRST,
    GREATEST,
    IDLE,
    INTEGRAL,
    LAG,
    LATEST,
    MODE,
    NOW,
    ON_MARK,
    PHASE,
    RUNNING,
    SLOT,
    STEPS,
    TIME,
    TOTAL,
    UNOPENED,
    WORTH,
    Meters,
    State,
    Watch,
)
from hpngcheck.simulation.kernel.watching import exact_gauge, gauge, holds
from hpngcheck.simulation.rounding import PRIME, ROUNDING

_HALF = (PRIME + 1) // 2


def read_meters(meters: Meters, watch: Watch, state: State, slot: int) -> int:
    """Takes in the instant, after `read_gauges`. Gives 1 if a quantity has become known, and -1 if one is in doubt."""
    readings, exact, after = state.readings, state.exact_readings, len(watch.silent)
    at, closing = slot - state.counts[ON_MARK], state.counts[ON_MARK]
    for m in range(len(readings)):
        kind, source = meters.terms[m, 0], meters.terms[m, 1]
        if at < meters.terms[m, 2] or exact[m, PHASE] == CLOSED:
            continue
        phase = CLOSED if at == meters.terms[m, 3] else RUNNING
        if kind in (DURATION, FIRST):
            for side in range(kind == DURATION, 2):
                if holds(watch, state, source, side * after):
                    phase = CLOSED if kind == FIRST else phase
                elif kind == DURATION and phase == RUNNING:
                    phase = IDLE
            if kind == FIRST:
                readings[m, TOTAL], readings[m, ERROR] = state.times[TIME] - watch.marks[0], _lag(state)
                exact[m, TOTAL] = (state.counts[NOW] - watch.exact_marks[0] + PRIME) % PRIME
        elif kind in (INTEGRAL, GREATEST):
            own = exact_gauge(watch, state, source)
            if kind == GREATEST and (exact[m, PHASE] == UNOPENED or own != exact[m, LATEST]):  # it has jumped
                value, error = gauge(watch, state, source, ROUNDING * state.counts[STEPS])
                _offer(state, m, value, own, error, exact[m, PHASE] == UNOPENED)
            exact[m, LATEST] = own
        exact[m, PHASE], closing = phase, closing | (phase == CLOSED)
    known = 0
    for q in range(len(meters.quantities)):
        if (closing or meters.quantities[q, 1]) and not state.signs[2 * after + meters.quantities[q, 0]]:
            known |= _settle(meters, state, q, 2 * after + meters.quantities[q, 0])
    return known


def _settle(meters: Meters, state: State, q: int, row: int) -> int:
    """No reading but an integral ever falls, so a comparison may be decided before its windows close."""
    readings, last, wanted = state.readings, len(state.readings), meters.quantities[q, 1]
    value, rest, rounding = meters.weights[q, last], meters.exact_weights[q, last], ROUNDING * state.counts[STEPS]
    error, may_rise, may_fall = rounding * abs(value), False, False
    for m in range(last):
        weight = meters.weights[q, m]
        if weight:
            value += weight * readings[m, TOTAL]
            error += abs(weight) * (readings[m, ERROR] + rounding * abs(readings[m, TOTAL]))
            rest = (rest + meters.exact_weights[q, m] * state.exact_readings[m, TOTAL]) % PRIME
            if state.exact_readings[m, PHASE] != CLOSED:
                kind = meters.terms[m, 0]
                free = kind == INTEGRAL or kind == GREATEST and state.exact_readings[m, PHASE] == UNOPENED
                may_rise, may_fall = may_rise or free or weight > 0, may_fall or free or weight < 0
    sign = 1 if value > error else -1 if value < -error else 0
    if may_rise and (sign <= 0 or not wanted) or may_fall and (sign >= 0 or not wanted):
        return 0
    if not wanted:
        state.times[WORTH], state.signs[row] = value if sign or rest else 0.0, 1
    elif not sign and (rest or isnan(value)):
        return -1
    else:
        state.signs[row] = 1 if wanted >> (sign + 1) & 1 else -1
    return 1


def gather(meters: Meters, watch: Watch, state: State, wait: float, elapsed: int) -> None:
    """Takes in a stretch at its end, before the mode is switched. `elapsed` is the residue of `wait`."""
    readings, exact, mode = state.readings, state.exact_readings, state.counts[MODE]
    for m in range(len(readings)):
        kind, source = meters.terms[m, 0], meters.terms[m, 1]
        if exact[m, PHASE] != RUNNING:
            continue
        rate, exact_rate, blur = meters.rates[m, mode], meters.exact_rates[m, mode], 0.0
        if kind in (INTEGRAL, GREATEST):
            value, error = gauge(watch, state, source, ROUNDING * state.counts[STEPS])
            slope, before, own = watch.slope[source, mode], exact[m, LATEST], exact_gauge(watch, state, source)
            exact[m, LATEST] = own
            if kind == INTEGRAL:
                rate, exact_rate = value - slope * wait / 2, (before + own) * _HALF % PRIME
                blur = wait * error + (abs(slope) * wait + error) * _lag(state)
            elif slope > 0:
                _offer(state, m, value, own, error, before == exact[m, TOTAL])
        if rate or exact_rate or blur:
            readings[m, TOTAL] += rate * wait
            readings[m, ERROR] += blur + abs(rate) * _lag(state)
            exact[m, TOTAL] = (exact[m, TOTAL] + exact_rate * elapsed) % PRIME


def _offer(state: State, m: int, value: float, own: int, error: float, greater: bool) -> None:
    """A value for the greatest so far. Unless it is known to be `greater`, rounding may leave that open."""
    readings, exact = state.readings, state.exact_readings
    best, blur = readings[m, TOTAL], max(readings[m, ERROR], error)
    if greater or value > best + 2 * blur:
        readings[m, TOTAL], exact[m, TOTAL] = value, own
    elif value >= best - 2 * blur and own != exact[m, TOTAL]:  # a residue that agrees with nothing
        readings[m, TOTAL], exact[m, TOTAL] = max(value, best), (own + 1) * 48271 % PRIME
    readings[m, ERROR] = blur


def count_firings(meters: Meters, state: State, outcome: int) -> None:
    at = state.counts[SLOT] + state.counts[ON_MARK]
    for m in range(len(state.readings)):
        firings = meters.firings[m, outcome]
        if firings and meters.terms[m, 2] < at + (state.counts[STEPS] == 1) and at <= meters.terms[m, 3]:
            state.readings[m, TOTAL] += firings
            state.exact_readings[m, TOTAL] += int(firings) if firings > 0 else 0


def _lag(state: State) -> float:
    """The greatest error in the time between two events so far."""
    return float(2 * (state.times[LAG] + ROUNDING * state.counts[STEPS] * state.times[TIME]))
