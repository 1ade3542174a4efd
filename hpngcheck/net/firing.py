"""Enabling and firing of discrete transitions within one instant."""

from collections.abc import Hashable, Mapping
from fractions import Fraction
from typing import NamedTuple

from hpngcheck.errors import EvolutionError, UnsupportedError
from hpngcheck.net.flow import Flows
from hpngcheck.net.functions import Jump
from hpngcheck.net.model import DeterministicTransition, GeneralTransition, ImmediateTransition
from hpngcheck.net.numbering import Marking, Structure, Zones, heads_above, members
from hpngcheck.rationals import ONE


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
    jumps: tuple[Jump, ...] = ()
    """Of the firing that led here. Nothing goes on before the zones of those levels are known."""
    offer: tuple[int, ...] = ()
    """A scheduler is to pick one of these."""
    memory: Hashable = None
    """Of a strategy. Firings drop it, so whoever sets it carries it over."""


Move = tuple[Fraction, int | None, Moment]
"""A chance, the transition that fires (None for a draw or an offer), and where that leads."""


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
        self._restart = structure.net.memory == "restart"
        if self._restart:
            self._redraws, self._rewinds = self.general | self.deterministic, 0
        self._functions = structure.functions
        self._paced = {t: node.rate_function for t, node in general.items() if node.rate_function is not None}
        self.paced = sum(1 << t for t in self._paced)
        self._resets = [sum({1 << structure.number[name] for name in node.resets}) & ~self.immediate for node in nodes]
        self.one_shot = self.general if one_shot else 0
        self._zero_delay = {structure.number[name]: chance for name, chance in zero_delay.items() if chance}
        self._may_be_zero = sum(1 << t for t in self._zero_delay)
        self.steady = self.general & ~(self._redraws | self._may_be_zero | sum(1 << t for t in self._paced))
        """They keep a delay until they fire, and their clocks never run ahead of time."""
        for resets in self._resets:
            self.steady &= ~resets
        self.aged = sum(1 << t for t in structure.ages)
        for t in members(self.aged & self._may_be_zero & self._redraws):
            raise UnsupportedError(
                f"'{nodes[t].id}' has an age and draws again when it is disabled, so its law cannot be clamped; "
                "choose another --negative-delays"
            )
        self._enabling: dict[tuple[Marking, Zones], tuple[int, int]] = {}

    def enabling(self, marking: Marking, zones: Zones) -> tuple[int, int]:
        """The enabled transitions, and those that would be if a level on a threshold satisfied either guard."""
        if (marking, zones) not in self._enabling:
            structure, strict, lenient = self._structure, 0, 0
            for t, node in enumerate(self._nodes):
                if not self._marking_allows(t, marking) or (t in self._paced and not self.rate(t, marking)):
                    continue
                heading = True
                for place, zone, inhibitor, rising in structure.level_guards[node.id]:
                    if zones[place] == zone:
                        heading &= heads_above(rising, self._flows(marking, zones).drifts[place]) != inhibitor
                    elif (zones[place] > zone) == inhibitor:
                        break
                else:
                    lenient |= 1 << t
                    strict |= heading << t
            self._enabling[marking, zones] = strict, lenient
        return self._enabling[marking, zones]

    def _marking_allows(self, transition: int, marking: Marking) -> bool:
        for place, weight in self._structure.takes[transition].items():
            if marking[place] < weight:
                return False
        return self._structure.tokens_allow(self._nodes[transition].id, marking)

    def rate(self, transition: int, marking: Marking) -> Fraction:
        """Of an exponential transition. At rate 0 it counts as disabled."""
        node = self._nodes[transition]
        if transition in self._paced:
            return self._functions.amount(node, "rate", self._paced[transition], marking)
        assert isinstance(node, GeneralTransition)
        return node.law.parameters[0]

    def speeds(self, marking: Marking, running: int) -> dict[int, Fraction]:
        """Of the running clocks whose rate depends on the marking."""
        return {t: self.rate(t, marking) for t in self._paced if running >> t & 1}

    def weight(self, transition: int, marking: Marking) -> Fraction:
        node = self._nodes[transition]
        if node.weight_function is None:
            return node.weight
        return self._functions.amount(node, "weight", node.weight_function, marking)

    def enabled(self, moment: Moment, zones: Zones) -> int:
        strict, lenient = self.enabling(moment.marking, zones)
        return (strict | lenient & moment.due) & ~moment.spent

    def interrupt(self, moment: Moment, zones: Zones, running: int) -> Moment:
        """Apply the policies of the timed transitions that are disabled, however briefly."""
        if moment.jumps or moment.offer:
            return moment
        disabled = ~self.enabled(moment, zones)
        lost = disabled & self._redraws
        renewed = moment.renewed | lost & running
        rewound = (moment.rewound | disabled & self._rewinds & running) & ~renewed
        due = moment.due & ~lost | self.always_due
        return Moment(moment.marking, due, moment.drawn & ~lost, moment.spent, renewed, rewound)

    def moves(self, moment: Moment, zones: Zones) -> list[Move]:
        """What can come next; nothing if time must pass or levels must jump."""
        if moment.jumps:
            return []
        enabled = self.enabled(moment, zones)
        if moment.offer:
            return [(ONE / len(moment.offer), t, self._fire(moment, t, enabled)) for t in moment.offer]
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
            return [(ONE, t, self._fire(moment, t, enabled)) for t in rivals]
        priority = max(node.priority for node in rivals.values())
        first = [t for t, node in rivals.items() if node.priority == priority]
        offer = tuple(t for t in first if rivals[t].controlled)
        offer = offer if len(offer) > 1 else ()
        if len(offer) == len(first):
            return [(ONE, None, moment._replace(offer=offer))]
        weights = {t: self.weight(t, moment.marking) if len(first) > 1 else ONE for t in first}
        if not (total := sum(weights.values())):
            raise EvolutionError(f"{', '.join(rivals[t].id for t in first)} are in conflict, and all have weight 0")
        together = sum(weights.pop(t) for t in offer)
        moves: list[Move] = [(w / total, t, self._fire(moment, t, enabled)) for t, w in weights.items() if w]
        return moves + [(together / total, None, moment._replace(offer=offer))] * bool(together)

    def _fire(self, moment: Moment, transition: int, enabled: int) -> Moment:
        marking = list(moment.marking)
        for place, weight in self._structure.takes[transition].items():
            marking[place] -= weight
        fired = 1 << transition & ~self.immediate
        afresh = fired | self._resets[transition]
        if self._restart:
            halfway, others = tuple(marking), enabled & ~self.immediate & ~afresh
            afresh |= sum(1 << t for t in members(others) if not self._marking_allows(t, halfway))
        for place, weight in self._structure.gives[transition].items():
            marking[place] += weight
        node = self._nodes[transition]
        return Moment(
            self._functions.updated(node, tuple(marking)) if node.updates else tuple(marking),
            moment.due & ~afresh | self.always_due,
            moment.drawn & ~afresh,
            moment.spent | fired & self.one_shot,
            moment.renewed | afresh,
            moment.rewound & ~afresh,
            self._functions.jumps(node, tuple(marking)),
        )
