"""The steps of the rules where drifts depend on the state. Runs whose levels head the same ways step together."""

from collections.abc import Iterable, Iterator, Mapping
from fractions import Fraction

import numpy as np

from hpngcheck.net.firing import Firing
from hpngcheck.net.flow import Flow, Flows
from hpngcheck.net.model import Net
from hpngcheck.net.numbering import Marking, Zones
from hpngcheck.net.rules import Mode, Outcome, Rules
from hpngcheck.rationals import ZERO
from hpngcheck.simulation.arrays import Floats, Indices
from hpngcheck.simulation.hybrid.regimes import Regimes
from hpngcheck.simulation.hybrid.tables import Tables

Answers = dict[tuple[Marking, Zones], tuple[int, ...]]
"""The headings that the rules asked for in one instant, in order."""


class _Headings(Flows):
    """In place of drifts, their signs in one run. The rules need them only for levels on thresholds."""

    def __init__(self, regimes: Regimes, time: Floats, levels: Floats) -> None:
        self._regimes, self._state = regimes, (time, levels)
        self.answers: Answers = {}

    def __call__(self, marking: Marking, zones: Zones) -> Flow:
        if all(zone % 2 for zone in zones):
            return Flow((ZERO,) * len(zones), ())
        if (marking, zones) not in self.answers:
            [(regime, _)] = self._regimes.split(marking, zones, *self._state)
            self.answers[marking, zones] = regime.headings
        return Flow(tuple(map(Fraction, self.answers[marking, zones])), ())


class NonlinearRules(Rules):
    """Its modes hold no drifts: `regimes` gives those."""

    def __init__(
        self,
        net: Net,
        one_shot: bool = False,
        zero_delay: Mapping[str, Fraction] | None = None,
        counted: Iterable[Iterable[str]] = (),
    ) -> None:
        super().__init__(net, one_shot, zero_delay, counted)
        self.regimes, self._options = Regimes(self.structure), (one_shot, zero_delay or {})
        self.initial = np.array([float(place.level) for place in self.structure.continuous_places])[:, None]
        self._steps: dict[tuple[Mode, Zones, int], list[tuple[Answers, int]]] = {}

    def start(self) -> list[Outcome]:
        self._follow(np.zeros(1), self.initial)
        return super().start()

    def _follow(self, time: Floats, levels: Floats) -> Answers:
        """Let one run's state answer for the drifts from now on."""
        self.flows = headings = _Headings(self.regimes, time, levels)
        self.firing = Firing(self.structure, headings, *self._options)
        self._entered.clear()
        return headings.answers

    def first_outcomes(
        self, tables: Tables, mode: Mode, zones: Zones, expired: int, time: Floats, levels: Floats
    ) -> Indices:
        """For runs in `mode` whose levels are now in `zones`, the number in `tables` of their step's first outcome."""
        first = np.full(len(time), -1)
        for answers, number in self._known(tables, (mode, zones, expired), first, time, levels):
            runs = np.flatnonzero(first < 0)
            for question, headings in answers.items():
                classes = self.regimes.split(*question, time[runs], levels.take(runs, axis=1))
                runs = np.concatenate([runs[:0], *(runs[at] for regime, at in classes if regime.headings == headings)])
                if not len(runs):
                    break
            first[runs] = number
            if first.min() >= 0:
                break
        return first

    def _known(
        self, tables: Tables, key: tuple[Mode, Zones, int], first: Indices, time: Floats, levels: Floats
    ) -> Iterator[tuple[Answers, int]]:
        """The steps found so far, and then that of the next run that has none."""
        known, (mode, zones, expired) = self._steps.setdefault(key, []), key
        yield from known
        while first[run := first.argmin()] < 0:
            answers = self._follow(time[[run]], levels[:, [run]])
            outcomes = self.settle(mode.moment._replace(due=mode.moment.due | expired, jumps=()), zones, mode.running)
            first[run] = number = tables.add(outcomes, mode.running)
            known.append((answers, number))
            yield answers, number
