"""The modes and steps of the rules as arrays, filled in as runs come to need them."""

from collections.abc import Sequence
from functools import cached_property
from itertools import accumulate
from typing import Any

import numpy as np
from numpy.typing import NDArray

from hpngcheck.net.model import DeterministicTransition, GeneralTransition, ImmediateTransition
from hpngcheck.net.numbering import members
from hpngcheck.net.rules import EndlessFiring, Mode, Outcome, Rules
from hpngcheck.rationals import ZERO
from hpngcheck.simulation.arrays import Floats, Indices
from hpngcheck.simulation.hybrid.jump_tables import JumpTables
from hpngcheck.simulation.hybrid.table import Table
from hpngcheck.simulation.rounding import residue

MAX_OUTCOMES = 30_000
"""A net that counts tokens has modes without end, so its tables are emptied between batches."""

RAN, RUNS, RENEWED, REWOUND = 1, 2, 4, 8
"""The bits of what an outcome does to a clock. Zero is no change."""


class Tables:
    """An *event* is a place that reaches its target, numbered as the place, or a timed transition that runs out,
    numbered after the places. A *node* is a mode with the events that coincide in it. In a mode with jumps, the events
    are the zones in which those land, one after the other.

    With `race`, exponential transitions have no clocks: in each mode one draw at their total rate stands for all.
    """

    def __init__(self, rules: Rules, race: bool) -> None:
        self.rules = rules
        nodes, self.places = rules.structure.discrete_transitions, len(rules.structure.continuous_places)
        self.racing = {
            t: float(node.law.parameters[0])
            for t, node in enumerate(nodes)
            if race
            and isinstance(node, GeneralTransition)
            and node.law.family == "exp"
            and node.policy != "repeatidentical"
        }
        timed = [
            t for t, node in enumerate(nodes) if not isinstance(node, ImmediateTransition) and t not in self.racing
        ]
        self.clocked = sorted(timed, key=lambda t: isinstance(nodes[t], GeneralTransition))
        """The deterministic transitions come first."""
        self.fixed = sum(isinstance(node, DeterministicTransition) for node in nodes)
        self.delays, self.exact_delays = Table(self.fixed, np.float64), Table(self.fixed, np.int64)
        """By mode, of the deterministic clocks that start in it."""
        self.ages = [float(rules.structure.ages.get(t, 0)) for t in self.clocked]
        self.jumps = JumpTables(rules.structure)
        self._events = [*self.clocked, *self.racing]

        self.modes: list[Mode] = []
        self._mode_numbers: dict[Mode, int] = {}
        self._markings = Table(len(rules.structure.discrete_places), np.float64)
        self.drift, self.target, self.pace = (Table(self.places, np.float64) for _ in range(3))
        """By mode. The time to a target is the distance times the pace; where there is none, it is infinite."""
        self.exact_drift, self.exact_target, self.exact_pace = (Table(self.places, np.int64) for _ in range(3))
        """Their residues."""
        self.own_rates, self.rates = (Table(len(self.racing), np.float64) for _ in range(2))
        """By mode, the rates in the race, and their running sums."""
        self.paced = [row for row, t in enumerate(self.clocked) if "rateFunction" in nodes[t].functions]
        """The clocks whose speed depends on the marking."""
        self.speeds = Table(len(self.paced), np.float64)
        """By mode; 1 for a clock that stands."""
        self.idle = Table(1, np.intp)
        """By mode, its node without events."""

        self._nodes: list[tuple[Mode, int, int]] = []
        self._node_numbers: dict[tuple[Mode, int, int], int] = {}
        self.next_node = Table(max(self.places + len(self._events), self.jumps.zones), np.int32)
        self.first_outcome = Table(1, np.intp)

        self.current = 0
        self.outcomes: list[Outcome] = []
        self.leads_to, self.share = Table(1, np.intp), Table(2, np.float64)
        self.actions = Table(len(self.clocked), np.uint8)
        self.switched, self.quiet = Table(2, np.intp), Table(1, np.uint8)
        """The range of the clocks that an outcome acts on, and whether its step draws nothing."""

    @cached_property
    def start(self) -> int:
        """The first outcome of the step with which every run begins."""
        try:
            return self.add(self.rules.start(), 0)
        except EndlessFiring as error:
            raise error.at("0") from None

    @property
    def crowding(self) -> float:
        """Above 1 they are to be emptied. Each step of a profile has modes of its own, which every run needs."""
        steps = sum(len(calendar.lengths) for calendar in self.rules.structure.calendars)
        return len(self.outcomes) / (MAX_OUTCOMES + 20 * steps)

    def markings(self, modes: Indices) -> Floats:
        for mode in self.modes[self._markings.size :]:
            self._markings.append(mode.marking)
        return self._markings[modes]

    def number(self, mode: Mode) -> int:
        if mode not in self._mode_numbers:
            self._mode_numbers[mode] = len(self.modes)
            self.modes.append(mode)
            targets, drifts = dict(mode.targets), [float(drift) for drift in mode.flow.drifts]
            self.drift.append(drifts)
            self.target.append([float(targets.get(p, np.inf)) for p in range(self.places)])
            self.pace.append([1 / drift if p in targets else 1.0 for p, drift in enumerate(drifts)])
            self.exact_drift.append([residue(drift) for drift in mode.flow.drifts])
            self.exact_target.append([residue(targets.get(p, 0)) for p in range(self.places)])
            self.exact_pace.append([residue(1 / drift) if drift else 0 for drift in mode.flow.drifts])
            self.own_rates.append(rates := [rate * float(mode.speed(t)) for t, rate in self.racing.items()])
            self.rates.append(np.cumsum(rates).tolist())
            self.speeds.append([float(mode.speed(self.clocked[row]) or 1) for row in self.paced])
            delays = [self.rules.structure.delay(t, mode.marking) for t in self.clocked[: self.fixed]]
            self.delays.append([float(delay) for delay in delays])
            self.exact_delays.append([residue(delay) for delay in delays])
            self.jumps.append(mode.jumps)
            self.idle.append([self._node(mode, 0, 0)])
        return self._mode_numbers[mode]

    def _node(self, mode: Mode, reached: int, expired: int) -> int:
        key = mode, reached, expired
        if key not in self._node_numbers:
            self._node_numbers[key] = len(self._nodes)
            self._nodes.append(key)
            self.next_node.append([-1] * len(self.next_node.data))
            self.first_outcome.append([-1])
        return self._node_numbers[key]

    def with_event(self, nodes: Indices, event: int) -> NDArray[Any]:
        found = self.next_node.row(event, nodes)
        if found.min() >= 0:
            return found
        for node in np.unique(nodes[found < 0]).tolist():
            mode, reached, expired = self._nodes[node]
            if mode.jumps:
                larger = self._node(mode, reached + event * self.jumps.zones**expired, expired + 1)
            elif event < self.places:
                larger = self._node(mode, reached | 1 << event, expired)
            else:
                larger = self._node(mode, reached, expired | 1 << self._events[event - self.places])
            self.next_node.data[event, node] = larger
        return self.next_node.row(event, nodes)

    def first_outcomes(self, nodes: Indices) -> Indices:
        """If the rules raise an error, `current` is the node that they were asked about."""
        found = self.first_outcome.row(0, nodes)
        if found.min() >= 0:
            return found
        for node in np.unique(nodes[found < 0]).tolist():
            mode, reached, expired = self._nodes[node]
            self.current = node
            if mode.jumps:
                zones = self.jumps.zones
                outcomes = self.rules.land(mode, tuple(reached // zones**digit % zones for digit in range(expired)))
            else:
                outcomes = self.rules.step(mode, reached, expired) if reached or expired else [Outcome.stay(mode)]
            first = self.add(outcomes, mode.running)
            self.first_outcome.data[0, node] = first
        return self.first_outcome.row(0, nodes)

    def add(self, outcomes: Sequence[Outcome], ran: int) -> int:
        """Store the outcomes of one step side by side, and give the number of the first."""
        first, later = len(self.outcomes), accumulate((outcome.chance for outcome in outcomes[:0:-1]), initial=ZERO)
        for outcome, left in zip(outcomes, reversed([*later])):
            self.outcomes.append(outcome)
            self.leads_to.append([self.number(outcome.mode)])
            self.share.append([float(left), float(outcome.chance)])
            actions = dict.fromkeys(self.clocked, 0)
            for t in members(ran ^ outcome.mode.running | outcome.renewed | outcome.rewound):
                if t in actions:
                    masks = ran, outcome.mode.running, outcome.renewed, outcome.rewound
                    actions[t] = sum(bit for bit, mask in zip((RAN, RUNS, RENEWED, REWOUND), masks) if mask >> t & 1)
            self.actions.append(list(actions.values()))
            rows = [row for row, action in enumerate(actions.values()) if action]
            self.switched.append([rows[0], rows[-1] + 1] if rows else [0, 0])
            started = any(action & RUNS and self.rules.firing.general >> t & 1 for t, action in actions.items())
            self.quiet.append([len(outcomes) == 1 and not started])
        return first

    def in_conflict(self, outcomes: Indices) -> Indices:
        """The positions whose step has further outcomes."""
        return np.flatnonzero(self.share.row(0, outcomes))

    def chances(self, first: Indices) -> Floats:
        """Of the outcomes of each step, in rows that are filled up with zeros."""
        rows, further = [self.share.row(1, first)], self.share.row(0, first) > 0
        while further.any():
            first = first + further
            rows.append(self.share.row(1, first) * further)
            further &= self.share.row(0, first) > 0
        return np.array(rows)

    def chosen(self, first: Indices, uniform: Floats) -> Indices:
        """Each outcome stores the chance of those after it."""
        while (further := uniform < self.share.row(0, first)).any():
            first = first + further
        return first
