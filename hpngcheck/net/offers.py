"""Rules that leave conflicts to a scheduler."""

from collections.abc import Iterable, Iterator, Mapping
from dataclasses import replace
from fractions import Fraction

from hpngcheck.errors import InputError, UnsupportedError, nearest
from hpngcheck.net.absorption import End
from hpngcheck.net.conflicts import Instant
from hpngcheck.net.firing import Moment
from hpngcheck.net.model import DiscreteTransition, Net
from hpngcheck.net.numbering import Zones
from hpngcheck.net.rules import EndlessFiring, Mode, Outcome, Rules, Way
from hpngcheck.rationals import ONE


def under_control(net: Net, names: Iterable[str] | None = None) -> Net:
    """With these transitions left to a scheduler, or else all that fire."""
    firing = [t.id for t in net.transitions if isinstance(t, DiscreteTransition)]
    chosen = set(firing if names is None else names)
    for name in sorted(chosen.difference(firing)):
        raise InputError(f"no transition that fires is named '{name}'{nearest(name, firing)}")
    marked = (
        replace(t, controlled=t.id in chosen) if isinstance(t, DiscreteTransition) else t for t in net.transitions
    )
    return replace(net, transitions=tuple(marked))


class OfferingRules(Rules):
    """A step ends at each offer, in a mode that lasts no time, and `pick` goes on from there.

    Each outcome has one sequence of firings. Without `every_order`, the first order stands for all that end alike.
    """

    def __init__(
        self,
        net: Net,
        one_shot: bool = False,
        zero_delay: Mapping[str, Fraction] | None = None,
        counted: Iterable[Iterable[str]] = (),
        every_order: bool = False,
    ) -> None:
        if zero_delay:
            raise UnsupportedError("a scheduler takes no clamped delays; choose another --negative-delays")
        super().__init__(net, one_shot, None, counted)
        self._every_order = every_order
        self._options: dict[Mode, list[int]] = {}
        self._picks: dict[tuple[Mode, int], list[Outcome]] = {}
        self._ticks = {self.structure.number[calendar.tick.id] for calendar in self.structure.calendars}

    def seen(self, fired: Iterable[int]) -> tuple[int, ...]:
        """The change of a profile is no firing."""
        return tuple(t for t in fired if t not in self._ticks)

    def options(self, mode: Mode) -> list[int]:
        """Those of its offer that are worth a try."""
        if mode not in self._options:
            instant = Instant(self._moments(mode.moment, mode.zones, mode.running)[0])
            self._options[mode] = list(mode.offer) if self._every_order else instant.distinct(mode.moment)
        return self._options[mode]

    def pick(self, mode: Mode, transition: int) -> list[Outcome]:
        if (mode, transition) not in self._picks:
            ways = self._ways(mode.moment, mode.zones, mode.running, transition)
            self._picks[mode, transition] = [self._outcome(way, mode.zones, mode.running) for way in ways]
        return self._picks[mode, transition]

    def _ways(self, moment: Moment, zones: Zones, running: int, picked: int | None = None) -> Iterator[Way]:
        instant = Instant(graph := self._moments(moment, zones, running)[0])
        if instant.loop and (self._every_order or instant.choice()):
            raise EndlessFiring(f"a scheduler cannot be given the loop of {self._names(instant.loop)} in zero time")
        if instant.loop:
            yield from super()._ways(moment, zones, running)
            return
        first = next(iter(graph))
        stack = [(ONE, first, tuple[int, ...]())]
        if picked is not None:
            stack = [(ONE, after, (picked,)) for _, t, after in graph[first] if t == picked]
        while stack:
            chance, at, fired = stack.pop()
            if instant.is_settled(at) and not self._every_order:
                moves = [(ONE, t, after) for _, t, after in graph[at][:1]]
            else:
                moves = [] if at.offer else graph[at]
            stack += ((chance * p, after, fired if t is None else (*fired, t)) for p, t, after in reversed(moves))
            if not moves:
                counts = tuple(sum(t in group for t in fired) for group in self._counted)
                yield Way(at, End(chance, counts, False), fired)
