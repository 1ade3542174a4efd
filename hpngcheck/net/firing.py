"""Enabling and firing of discrete transitions within one instant."""

from collections.abc import Mapping
from fractions import Fraction
from typing import NamedTuple

from hpngcheck.net.flow import Flows
from hpngcheck.net.model import ONE, DeterministicTransition, GeneralTransition, ImmediateTransition
from hpngcheck.net.structure import Marking, Structure, Zones, heads_above, members


class Moment(NamedTuple):
    """A state between two firings of one instant. All but the marking are bit sets of discrete transitions."""

    marking: Marking
    due: int
    """Their clock has run out."""
    drawn: int
    """Their delay could have been zero, and is not."""
    spent: int
    """They have had their one shot."""
    renewed: int = 0
    """They start afresh after this instant: a new delay, and the clock at zero."""
    rewound: int = 0
    """They keep their delay, and start their clock again."""


Move = tuple[Fraction, int | None, Moment]
"""A chance, the transition that fires (None for a draw), and where that leads."""


class Firing:
    """Says what can happen next in a moment."""

    def __init__(self, structure: Structure, flows: Flows, one_shot: bool, zero_delay: Mapping[str, Fraction]) -> None:
        self._structure, self._flows = structure, flows
        nodes = self._nodes = structure.discrete_transitions
        general = {t: node for t, node in enumerate(nodes) if isinstance(node, GeneralTransition)}
        fixed = {t: node.delay for t, node in enumerate(nodes) if isinstance(node, DeterministicTransition)}
        self.immediate = sum(1 << t for t, node in enumerate(nodes) if isinstance(node, ImmediateTransition))
        self.deterministic = sum(1 << t for t in fixed)
        self.general = sum(1 << t for t in general)
        self.always_due = sum(1 << t for t, delay in fixed.items() if delay == 0)
        self._redraws = sum(1 << t for t, node in general.items() if node.policy == "repeatdifferent")
        self._rewinds = sum(1 << t for t, node in general.items() if node.policy == "repeatidentical")
        self._one_shot = self.general if one_shot else 0
        self._zero_delay = {structure.number[name]: chance for name, chance in zero_delay.items() if chance}
        self._may_be_zero = sum(1 << t for t in self._zero_delay)
        self._enabling: dict[tuple[Marking, Zones], tuple[int, int]] = {}

    def enabling(self, marking: Marking, zones: Zones) -> tuple[int, int]:
        """The enabled transitions, and those that would be if a level on a threshold satisfied either guard."""
        if (marking, zones) not in self._enabling:
            structure, strict, lenient = self._structure, 0, 0
            for t, node in enumerate(self._nodes):
                if not self._has_tokens(t, marking) or not structure.tokens_allow(node.id, marking):
                    continue
                heading = True
                for place, zone, inhibitor in structure.level_guards[node.id]:
                    if zones[place] == zone:
                        heading &= heads_above(zone, self._flows(marking, zones).drifts[place]) != inhibitor
                    elif (zones[place] > zone) == inhibitor:
                        break
                else:
                    lenient |= 1 << t
                    strict |= heading << t
            self._enabling[marking, zones] = strict, lenient
        return self._enabling[marking, zones]

    def _has_tokens(self, transition: int, marking: Marking) -> bool:
        for place, weight in self._structure.takes[transition].items():  # noqa: SIM110 (a hot loop)
            if marking[place] < weight:
                return False
        return True

    def enabled(self, moment: Moment, zones: Zones) -> int:
        strict, lenient = self.enabling(moment.marking, zones)
        return (strict | lenient & moment.due) & ~moment.spent

    def interrupt(self, moment: Moment, zones: Zones, running: int) -> Moment:
        """Apply the policies of the general transitions that are disabled, however briefly."""
        disabled = ~self.enabled(moment, zones)
        lost = disabled & self._redraws
        renewed = moment.renewed | lost & running
        rewound = (moment.rewound | disabled & self._rewinds & running) & ~renewed
        return Moment(moment.marking, moment.due & ~lost, moment.drawn & ~lost, moment.spent, renewed, rewound)

    def moves(self, moment: Moment, zones: Zones) -> list[Move]:
        """What can come next; nothing if time must pass."""
        enabled = self.enabled(moment, zones)
        ready = enabled & self.immediate or enabled & moment.due & self.deterministic
        if not ready:
            for t in members(enabled & self._may_be_zero & ~moment.due & ~moment.drawn):
                return [
                    (self._zero_delay[t], None, moment._replace(due=moment.due | 1 << t)),
                    (1 - self._zero_delay[t], None, moment._replace(drawn=moment.drawn | 1 << t)),
                ]
            ready = enabled & moment.due
        rivals = {t: self._nodes[t] for t in members(ready)}
        if len(rivals) <= 1:
            return [(ONE, t, self._fire(moment, t)) for t in rivals]
        priority = max(node.priority for node in rivals.values())
        weights = {t: node.weight for t, node in rivals.items() if node.priority == priority}
        total = sum(weights.values())
        return [(weight / total, t, self._fire(moment, t)) for t, weight in weights.items()]

    def _fire(self, moment: Moment, transition: int) -> Moment:
        marking = list(moment.marking)
        for place, weight in self._structure.takes[transition].items():
            marking[place] -= weight
        for place, weight in self._structure.gives[transition].items():
            marking[place] += weight
        fired = 1 << transition & ~self.immediate
        return Moment(
            tuple(marking),
            moment.due & ~fired | self.always_due,
            moment.drawn & ~fired,
            moment.spent | fired & self._one_shot,
            moment.renewed | fired,
            moment.rewound & ~fired,
        )
