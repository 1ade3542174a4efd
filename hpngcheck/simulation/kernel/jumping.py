"""The part of the loop that sets levels, in a mode with jumps."""

from hpngcheck.net.rules import MAX_JUMPS
from hpngcheck.simulation.kernel.memory import (
    ASKED,
    DOUBTFUL,
    GOING,
    JUMPS,
    LAG,
    MODE,
    NEXT,
    NODE,
    PENDING,
    STEPS,
    TIME,
    UNKNOWN_EVENT,
    UNKNOWN_STEP,
    Plant,
    State,
)
from hpngcheck.simulation.rounding import PRIME, ROUNDING


def is_interlude(plant: Plant, state: State) -> bool:
    return bool(plant.jump_spans[0, state.counts[MODE]] < plant.jump_spans[1, state.counts[MODE]])


def land(plant: Plant, state: State) -> int:
    """The next part of the instant is then pending. Jumps without end are left to the replay, which names them."""
    counts, mode = state.counts, state.counts[MODE]
    first, node = plant.jump_spans[0, mode], plant.idle[0, mode]
    for i in range(plant.jump_spans[1, mode] - first):
        zone = _leap(plant, state, first + i, i)
        if zone < 0 or counts[JUMPS] > MAX_JUMPS:
            return DOUBTFUL
        counts[NODE], counts[ASKED], node = node, zone, plant.next_node[zone, node]
        if node < 0:
            return UNKNOWN_EVENT
    counts[NODE], counts[PENDING], state.times[NEXT] = node, plant.first_outcome[0, node], state.times[TIME]
    if counts[PENDING] < 0:
        return UNKNOWN_STEP
    for i in range(plant.jump_spans[1, mode] - first):
        p = plant.jump_places[0, first + i]
        state.levels[p], state.fastest[p], state.sizes[p] = state.leaps[i, 0], state.leaps[i, 1], state.leaps[i, 2]
        state.exact[p] = state.exact_leaps[i]
    counts[JUMPS] += 1
    return GOING


def _leap(plant: Plant, state: State, jump: int, row: int) -> int:
    """Notes where a jump leads, and gives that zone; -1 if rounding leaves it open."""
    places, place, rounding = len(state.levels), plant.jump_places[0, jump], ROUNDING * state.counts[STEPS]
    level, exact, speed = plant.jump_weights[places, jump], plant.exact_jump_weights[places, jump], 0.0
    size = abs(level)
    for p in range(places):
        weight = plant.jump_weights[p, jump]
        level, exact = (
            level + weight * state.levels[p],
            (exact + plant.exact_jump_weights[p, jump] * state.exact[p]) % PRIME,
        )
        speed, size = speed + abs(weight) * state.fastest[p], size + abs(weight) * state.sizes[p]
    error, below, reached = speed * 2 * (state.times[LAG] + rounding * state.times[TIME]) + rounding * size, 0, 0
    for k in range(plant.top_zones[place] // 2 + 1):
        below += plant.thresholds[place, k] < level - error
        reached += plant.thresholds[place, k] <= level + error
    zone = max(0, min(2 * below - (reached == below), plant.top_zones[place]))
    if reached > below + 1 or reached > below and exact != plant.exact_thresholds[place, below]:
        return -1
    if not zone & 1:
        level, exact = plant.thresholds[place, zone >> 1], plant.exact_thresholds[place, zone >> 1]
        speed, size = 0.0, level
    state.leaps[row, 0], state.leaps[row, 1], state.leaps[row, 2], state.exact_leaps[row] = level, speed, size, exact
    return int(zone)
