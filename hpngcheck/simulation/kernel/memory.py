"""The arrays that the loop works on. A table has a column for each mode, node or outcome, as in `Tables`."""

from typing import Any, NamedTuple

Array = Any
"""An array of numpy for the compiled loop, and a memoryview of it for the interpreted one."""

GOING, DONE, PAUSED, UNKNOWN_EVENT, UNKNOWN_STEP, UNKNOWN_TIE, SHORT_OF_DRAWS, DOUBTFUL, STALLED = range(9)
"""Why the loop has stopped, if it has."""
MODE, NOW, SLOT, ON_MARK, STEPS, RUN, PENDING, NODE, ASKED, JUMPS, WORK = range(11)
"""The entries of `State.counts`. `NOW` is the residue of the time. `PENDING` is the first outcome of a step that is
yet to be taken, or -1. `ASKED` is the event, tie or chunk that the loop lacks, or else the last outcome.
`JUMPS` counts those of the present instant."""
TIME, LAG, CHECKPOINT, NEXT, WORTH = range(5)
"""The entries of `State.times`. `LAG` is the greatest error in the time of an event so far, `NEXT`
the time of a step that is unknown, and `WORTH` the value of the run if it satisfies the formula."""
FRESH = -1
"""The mode of a run that has not begun."""
ZERO, MARK = -2, -1
"""What the value of a gauge is compared with, and what the time of an event is, other than that of another event."""
EVENT_BITS, RESIDUE_BITS, NUMBER_BITS = 17, 29, 32
INTEGRAL, GREATEST, DURATION, FIRST, PLAIN = range(5)
"""The kinds of meters. A plain one only adds up its rates or its firings."""
TOTAL, ERROR = range(2)
"""The columns of `State.readings`."""
LATEST, PHASE = 1, 2
"""Those of `State.exact_readings`, after `TOTAL`: the residue of the meter's gauge when it was last read, and:"""
UNOPENED, RUNNING, IDLE, CLOSED = range(4)


class Plant(NamedTuple):
    drift: Array
    target: Array
    pace: Array
    exact_drift: Array
    exact_target: Array
    exact_pace: Array
    speeds: Array
    idle: Array
    next_node: Array
    first_outcome: Array
    leads_to: Array
    share: Array
    actions: Array
    switched: Array
    quiet: Array
    delays: Array
    exact_delays: Array
    jump_spans: Array
    jump_places: Array
    jump_weights: Array
    exact_jump_weights: Array
    paced: Array
    levels: Array
    exact_levels: Array
    ages: Array
    thresholds: Array
    exact_thresholds: Array
    top_zones: Array
    trunk_reals: Array
    trunk_wholes: Array
    """A row for each event of the run in which no general transition fires: the start of the two blocks of `State`."""
    start: int
    starts_on_mark: int


class Watch(NamedTuple):
    """A formula, as gauges and as tests on their signs."""

    offset: Array
    slope: Array
    exact_offset: Array
    exact_pace: Array
    side: Array
    terms: Array
    """Gauge g has the `places` and `weights` from terms[g] up to terms[g + 1]."""
    places: Array
    weights: Array
    exact_weights: Array
    silent: Array
    """Of the gauges whose signs matter. Those that only meters read come after them."""
    marks: Array
    exact_marks: Array
    tests: Array
    """A row has a sign's number, the bit set of its wanted values, and the next tests if it fails and if it holds.
    Test 0 is false and test 1 is true."""
    windows: Array
    """A row has the slots in which a window opens and closes, and the tests of its goal and of what must hold."""
    satisfied: int
    violated: int
    ties: Array
    """The sorted keys of the near ties that are known: what is subtracted, from what, and the residue of the result."""
    orders: Array
    """The sign of each."""


class Meters(NamedTuple):
    """The terms of a formula's quantities, and of the one that is asked for."""

    terms: Array
    """A row has the kind, the gauge or the test that it reads, and the slots in which it opens and closes."""
    quantities: Array
    """A row has the window that a quantity settles, and the bit set of its wanted signs: none if its value is."""
    weights: Array
    """By quantity, the coefficient of each term, and then the constant."""
    exact_weights: Array
    rates: Array
    exact_rates: Array
    firings: Array
    """NaN for a mean where a comparison needs the very number, which leaves the run to its replay."""


class Inputs(NamedTuple):
    """A *source* is a general transition, in the order of their clocks. The last one settles conflicts."""

    given: Array
    """By run. The first draws of a source stand from columns[source] up to columns[source + 1]."""
    columns: Array
    forms: Array
    keys: Array
    parameters: Array
    """By source, its `Recipe`."""
    chunks: Array
    """By tier and source, the chunk of further draws that is at hand (see `streams`)."""
    held: Array
    """Which chunk that is: its tier, and its number in the low `NUMBER_BITS`."""
    tier_bits: Array
    skipped: Array
    taken: Array
    """As in `Log`."""
    values: Array


class State(NamedTuple):
    """Of the run in hand. Most arrays are parts of the two blocks."""

    reals: Array
    wholes: Array
    counts: Array
    times: Array
    levels: Array
    exact: Array
    fastest: Array
    """The greatest speed of each level so far. With its size and the time, it bounds the level."""
    sizes: Array
    """Of the start of each level, or of the numbers that its last jump was worked out from."""
    left: Array
    """On each clock; infinite while it stands. It is a part of `arrival`."""
    paused: Array
    """What is left on a clock that stands; NaN if it will start afresh."""
    whole: Array
    ends: Array
    """The residue of the time at which a deterministic clock runs out, or of what is left while it stands."""
    signs: Array
    """Of the gauges now, of the gauges just after, and of what is known of each window."""
    readings: Array
    exact_readings: Array
    """Both have a row for each meter."""
    gauge_speeds: Array
    gauge_sizes: Array
    """As `fastest` and `sizes`."""
    leaps: Array
    exact_leaps: Array
    """By jump: the new level, speed and size, and the level's residue."""
    arrival: Array
    """The wait for each event: for the places, the clocks and the gauges."""
    error: Array
    used: Array
    """How often each source has been drawn from."""
    offered: Array
    """By source, the draw that the step in hand may use."""
