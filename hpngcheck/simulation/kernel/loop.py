"""Takes runs one by one from event to event, until each has decided a formula without nesting and has its value.

With the files beside it, this is plain Python over arrays, within what numba compiles. It allocates
nothing: where it lacks a table entry or a draw it returns, and goes on from the same place when it is called again.

Events that depend on no new delay coincide if they are closer than their rounding errors. Residues show whether
rightly so (see `rounding`), and if not, their order is looked up (see `near_ties`). Clocks count down, so a very short
delay keeps its digits.
"""

from math import inf, isnan, nan

from hpngcheck.simulation.kernel.jumping import is_interlude, land
from hpngcheck.simulation.kernel.memory import (
    ASKED,
    CHECKPOINT,
    DONE,
    DOUBTFUL,
    ERROR,
    FRESH,
    GOING,
    JUMPS,
    LAG,
    MARK,
    MODE,
    NEXT,
    NODE,
    NOW,
    ON_MARK,
    PAUSED,
    PENDING,
    PHASE,
    RUN,
    SHORT_OF_DRAWS,
    SLOT,
    STALLED,
    STEPS,
    TIME,
    TOTAL,
    UNKNOWN_EVENT,
    UNKNOWN_STEP,
    UNKNOWN_TIE,
    UNOPENED,
    WORK,
    WORTH,
    Inputs,
    Meters,
    Plant,
    State,
    Watch,
)
from hpngcheck.simulation.kernel.metering import count_firings, gather, read_meters
from hpngcheck.simulation.kernel.switching import choose, enter
from hpngcheck.simulation.kernel.watching import exact_gauge, observe, order, read_gauges
from hpngcheck.simulation.rounding import PRIME, RESOLUTION, ROUNDING, STALL

_CLEAR = 1 + 1e-6
"""Far more than rounding."""


def follow(plant: Plant, watch: Watch, inputs: Inputs, state: State, meters: Meters, allowance: int) -> int:
    """Makes at most `allowance` steps, and says why it stopped."""
    counts, times = state.counts, state.times
    for _ in range(allowance):
        if counts[PENDING] >= 0:
            pass
        elif counts[MODE] == FRESH:
            while counts[RUN] < len(inputs.values) and inputs.skipped[counts[RUN]]:
                counts[RUN] += 1
            if counts[RUN] == len(inputs.values):
                return DONE
            _begin(plant, inputs, state)
        elif is_interlude(plant, state):
            stop = land(plant, state)
            if stop != GOING:
                return stop
        else:
            slot = counts[SLOT] + 2 * counts[ON_MARK]
            if slot >= 0:
                changed = read_gauges(watch, state, ROUNDING * counts[STEPS])
                if changed < 0:
                    return UNKNOWN_TIE
                if len(meters.quantities):
                    changed |= read_meters(meters, watch, state, slot)
                    if changed < 0:
                        return DOUBTFUL
                verdict = observe(watch, state, slot) if changed or counts[ON_MARK] else 0
                if verdict:
                    inputs.values[counts[RUN]] = times[WORTH] if verdict > 0 else 0.0
                    counts[RUN], counts[MODE], counts[WORK] = counts[RUN] + 1, FRESH, counts[WORK] + counts[STEPS]
                    continue
            stop = _advance(plant, watch, meters, state, slot)
            if stop != GOING:
                return stop

        outcome = counts[PENDING]
        if not plant.quiet[0, outcome]:
            outcome = choose(plant, inputs, state, outcome)
            if outcome < 0:
                return SHORT_OF_DRAWS
        enter(plant, state, outcome)
        count_firings(meters, state, outcome)
        counts[PENDING] = -1
        if is_interlude(plant, state):
            continue
        counts[JUMPS] = 0
        if counts[STEPS] == 1:
            _skip(plant, state)
        elif counts[STEPS] % STALL == 0:
            if times[TIME] - times[CHECKPOINT] <= RESOLUTION * times[TIME]:
                return STALLED
            times[CHECKPOINT] = times[TIME]
    return PAUSED


def _begin(plant: Plant, inputs: Inputs, state: State) -> None:
    counts, times = state.counts, state.times
    counts[NOW], counts[SLOT], counts[ON_MARK], counts[STEPS], counts[JUMPS] = 0, -1, plant.starts_on_mark, 1, 0
    times[TIME], times[LAG], times[CHECKPOINT], times[WORTH], counts[PENDING] = 0.0, 0.0, -1.0, 1.0, plant.start
    for p in range(len(state.levels)):
        state.levels[p], state.exact[p], state.fastest[p] = plant.levels[p], plant.exact_levels[p], 0.0
        state.sizes[p] = plant.levels[p]
    for row in range(len(state.left)):
        state.left[row], state.paused[row], state.whole[row] = inf, nan, nan
    for source in range(len(state.used)):
        state.used[source], row = 0, source + len(plant.delays)
        if row < len(plant.ages) and plant.ages[row]:
            delay = inputs.given[counts[RUN], inputs.columns[source]]
            state.whole[row], state.paused[row] = delay, max(delay - plant.ages[row], ROUNDING * delay)
            state.used[source] = 1
    for row in range(len(state.signs)):
        state.signs[row] = 0
    for m in range(len(state.readings)):
        state.readings[m, TOTAL], state.readings[m, ERROR] = 0.0, 0.0
        state.exact_readings[m, TOTAL], state.exact_readings[m, PHASE] = 0, UNOPENED


def _skip(plant: Plant, state: State) -> None:
    """All runs are alike until their first general transition fires, so go straight to the event before that."""
    fixed, first = len(plant.delays), inf
    for row in range(fixed, len(state.left)):
        first = min(first, state.left[row])
    low, high = 0, len(plant.trunk_reals)
    while low < high:
        middle = (low + high) >> 1
        latest = plant.trunk_reals[middle, TIME] * _CLEAR + 2 * plant.trunk_reals[middle, LAG]
        low, high = (middle + 1, high) if latest < first else (low, middle)
    if low:
        for i in range(plant.trunk_reals.shape[1]):
            state.reals[i] = plant.trunk_reals[low - 1, i]
        for i in range(plant.trunk_wholes.shape[1]):
            state.wholes[i] = plant.trunk_wholes[low - 1, i]
        for row in range(fixed, len(state.left)):
            state.left[row] = inf if isnan(state.whole[row]) else state.whole[row] - state.times[TIME]
        state.counts[WORK] -= low


def _advance(plant: Plant, watch: Watch, meters: Meters, state: State, slot: int) -> int:
    """Lets the time pass up to the next event, whose step is then pending."""
    counts, times, arrival, error = state.counts, state.times, state.arrival, state.error
    mode, time, rounding, mark = counts[MODE], times[TIME], ROUNDING * counts[STEPS], (slot + 1) >> 1
    places = len(state.levels)
    first_drawn, first_gauge = places + len(plant.delays), places + len(state.left)
    low, high, soonest = _contenders(plant, watch, state, slot)
    wait, to_stop = max(soonest, 0.0), watch.marks[mark] - time
    then, first, latest, drawn = time + wait, to_stop, to_stop, inf
    for event in range(low, high):
        if first_drawn <= event < first_gauge:
            drawn = min(drawn, arrival[event])
        else:
            error[event] = _blur(plant, watch, state, event, then) * rounding
            first, latest = min(first, arrival[event]), min(latest, arrival[event] + error[event])
    reach = latest + times[LAG] + rounding * then
    if abs(drawn - first) <= reach - first:
        return DOUBTFUL

    # The events that coincide lead from node to node, and `moment` is the residue of their time.
    random, node, moment = drawn < first, plant.idle[0, mode], -1
    limit = -inf if random else reach
    on_stop, leader = to_stop <= limit, MARK
    if on_stop:
        moment = watch.exact_marks[mark]
    for event in range(low, high):
        if arrival[event] - error[event] > (drawn if random and first_drawn <= event < first_gauge else limit):
            continue
        own = _moment(plant, watch, state, event)
        if moment < 0:
            moment, leader = own, event
        elif own != moment:
            if random or reach - first > (_CLEAR - 1) * watch.marks[-1]:
                return DOUBTFUL
            later = order(watch, state, leader, event, (own - moment + PRIME) % PRIME)
            if not later:
                return UNKNOWN_TIE
            for p in range(event if later > 0 else 0, min(event + (later > 0), places)):
                arrival[p] = inf
            if later > 0:
                continue
            moment, leader, node, on_stop = own, event, plant.idle[0, mode], False
        if event < first_gauge:
            counts[NODE], counts[ASKED], node = node, event, plant.next_node[event, node]
            if node < 0:
                return UNKNOWN_EVENT
    counts[NODE], counts[PENDING] = node, plant.first_outcome[0, node]
    if counts[PENDING] < 0:
        times[NEXT] = then
        return UNKNOWN_STEP

    elapsed = _elapse(plant, state, wait, moment)
    for p in range(low, min(high, places)):
        if arrival[p] - error[p] <= limit:
            state.levels[p] = plant.target[p, mode]
    times[TIME] = watch.marks[mark] if on_stop else then
    if not random:
        times[LAG] = max(times[LAG], latest - first)
    counts[SLOT], counts[ON_MARK], counts[STEPS] = slot, on_stop, counts[STEPS] + 1
    gather(meters, watch, state, wait, elapsed)
    return GOING


def _contenders(plant: Plant, watch: Watch, state: State, slot: int) -> tuple[int, int, float]:
    """The range of the events that may be next, and the least wait. Mostly one leads by more than any error."""
    mode, stop, places = state.counts[MODE], watch.marks[(slot + 1) >> 1], len(state.levels)
    events, blur = len(state.arrival) - len(watch.silent) * (slot < 0), 0.0
    for p in range(places):
        state.fastest[p] = max(state.fastest[p], abs(plant.drift[p, mode]))
        state.arrival[p] = (plant.target[p, mode] - state.levels[p]) * plant.pace[p, mode]
        blur = max(blur, _blur(plant, watch, state, p, stop))
    for event in range(places + len(state.left), events):
        blur = max(blur, _blur(plant, watch, state, event, stop))
    soonest, second, leader = stop - state.times[TIME], inf, -1
    for event in range(events):
        wait = state.arrival[event]
        leader = event if wait < soonest else leader
        later = wait if wait > soonest else soonest
        soonest, second = wait if wait < soonest else soonest, later if later < second else second
    if second - soonest > 2 * (state.times[LAG] + ROUNDING * state.counts[STEPS] * (2 * blur + stop)):
        return max(leader, 0), leader + 1, soonest
    return 0, events, soonest


def _blur(plant: Plant, watch: Watch, state: State, event: int, then: float) -> float:
    """The error in the wait for an event, by the time `then`, in units of the relative error of the run."""
    mode, g = state.counts[MODE], event - len(state.levels) - len(state.left)
    if event < len(state.levels):
        return float((state.fastest[event] * then + state.sizes[event]) * abs(plant.pace[event, mode]))
    if g >= 0 and state.arrival[event] < inf:
        return float((state.gauge_speeds[g] * then + state.gauge_sizes[g]) / abs(watch.slope[g, mode]))
    return 0.0


def _moment(plant: Plant, watch: Watch, state: State, event: int) -> int:
    """The residue of the time of an event."""
    mode, now, row = state.counts[MODE], state.counts[NOW], event - len(state.levels)
    if row < 0:
        own = now + (plant.exact_target[event, mode] - state.exact[event] + PRIME) * plant.exact_pace[event, mode]
    elif row < len(plant.delays):
        own = state.ends[row]
    elif row < len(state.left):  # a drawn delay coincides with nothing, so any residue will do
        own = (now + row + 1) * 48271 + state.counts[STEPS]
    else:
        own = now + exact_gauge(watch, state, row - len(state.left)) * watch.exact_pace[row - len(state.left), mode]
    return int(own % PRIME)


def _elapse(plant: Plant, state: State, wait: float, moment: int) -> int:
    """Moves the levels and the clocks, within one mode. Gives the residue of the wait."""
    mode, elapsed = state.counts[MODE], moment - state.counts[NOW] + PRIME
    for p in range(len(state.levels)):
        state.levels[p] += plant.drift[p, mode] * wait
        state.exact[p] = (state.exact[p] + plant.exact_drift[p, mode] * elapsed) % PRIME
    for row in range(len(state.left)):
        state.left[row] -= wait
    state.counts[NOW] = moment
    return int(elapsed)
