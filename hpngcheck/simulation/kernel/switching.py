"""The part of the loop that takes an outcome of a step: it draws, and switches the mode and the clocks."""

from math import inf, isnan, log, nan

from hpngcheck.simulation.hybrid.streams import CHUNK_BITS, CHUNKED, UNIFORM, uniform_at
from hpngcheck.simulation.hybrid.tables import RAN, RENEWED, REWOUND, RUNS
from hpngcheck.simulation.kernel.memory import ASKED, FRESH, MODE, NOW, NUMBER_BITS, RUN, Inputs, Plant, State
from hpngcheck.simulation.rounding import PRIME

_IN_CHUNK = (1 << CHUNK_BITS) - 1


def choose(plant: Plant, inputs: Inputs, state: State, outcome: int) -> int:
    """One of the outcomes of a step, given the first, with all that it may draw on offer. -1 if a chunk is lacking."""
    fixed, conflicts, torn = len(plant.delays), len(state.used) - 1, plant.share[0, outcome] > 0
    if torn:
        if not _offer(inputs, state, conflicts):
            return -1
        while state.offered[conflicts] < plant.share[0, outcome]:
            outcome += 1
    for row in range(max(fixed, plant.switched[0, outcome]), plant.switched[1, outcome]):
        action = plant.actions[row, outcome]
        if action & RUNS and (action != RUNS or isnan(state.paused[row])) and not _offer(inputs, state, row - fixed):
            return -1
    if torn and state.used[conflicts] < inputs.taken.shape[1]:
        inputs.taken[state.counts[RUN], state.used[conflicts]] = outcome
    state.used[conflicts] += torn
    return outcome


def _offer(inputs: Inputs, state: State, source: int) -> bool:
    """Fetches the run's next draw of a source (see `streams`), unless its chunk is not at hand."""
    run, used = state.counts[RUN], state.used[source]
    number = used - (inputs.columns[source + 1] - inputs.columns[source])
    if number < 0:
        state.offered[source] = inputs.given[run, inputs.columns[source] + used]
        return True
    if inputs.forms[source] != CHUNKED:
        uniform = uniform_at(inputs.keys[source], run, number)
        first, second = inputs.parameters[source, 0], inputs.parameters[source, 1]
        if inputs.forms[source] == UNIFORM:
            state.offered[source] = first + second * uniform
        else:
            state.offered[source] = first * (-log(uniform) if second == 1 else (-log(uniform)) ** second)
        return True
    tier, last = 0, len(inputs.tier_bits) - 1
    while tier < last and number >> inputs.tier_bits[tier]:
        tier, number = tier + 1, number - (1 << inputs.tier_bits[tier])
    address = (run << inputs.tier_bits[tier]) + (number & _IN_CHUNK)
    chunk = (tier + (number >> CHUNK_BITS) << NUMBER_BITS) + (address >> CHUNK_BITS)
    if inputs.held[tier, source] != chunk:
        inputs.held[tier, source], state.counts[ASKED] = chunk, tier * len(state.used) + source
        return False
    state.offered[source] = inputs.chunks[tier, source, address & _IN_CHUNK]
    return True


def enter(plant: Plant, state: State, outcome: int) -> None:
    counts, left, fixed = state.counts, state.left, len(plant.delays)
    # A clock with a speed of its own is switched in units of its delay, and runs in units of time.
    for i in range(len(plant.paced) * (counts[MODE] != FRESH)):
        left[plant.paced[i]] *= plant.speeds[i, counts[MODE]]
    counts[MODE], counts[ASKED] = plant.leads_to[0, outcome], outcome
    for row in range(plant.switched[0, outcome], plant.switched[1, outcome]):
        action = plant.actions[row, outcome]
        if not action:
            continue
        rest = left[row] if action & RAN else state.paused[row]
        if action & RENEWED:
            rest = nan
        elif action & REWOUND:
            rest = state.whole[row]
        if row < fixed:
            end = state.ends[row] - (counts[NOW] if action & RAN else 0)
            end = plant.exact_delays[row, counts[MODE]] if isnan(rest) else end
            state.ends[row] = (end + PRIME + (counts[NOW] if action & RUNS else 0)) % PRIME
        if action & RUNS and isnan(rest):
            rest = state.whole[row] = plant.delays[row, counts[MODE]] if row < fixed else state.offered[row - fixed]
            if row >= fixed:
                state.used[row - fixed] += 1
        left[row], state.paused[row] = rest if action & RUNS else inf, rest
    for i in range(len(plant.paced)):
        left[plant.paced[i]] /= plant.speeds[i, counts[MODE]]
