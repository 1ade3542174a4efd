"""Theorem 2 of Everdij and Blom (2005): the process of a net, from its reachability graph."""

from functools import cache

from hpngcheck.coloured.model import ColouredNet
from hpngcheck.coloured.process.jumps import Jumps, Marking, Outcomes, counts, tokens_in
from hpngcheck.coloured.process.model import Colour, Measure, Mode, Observable, Process, Target
from hpngcheck.coloured.process.rounds import Effort
from hpngcheck.errors import Fault, UnsupportedError
from hpngcheck.expressions.algebra import Names, substituted
from hpngcheck.expressions.tree import Expression, names_in
from hpngcheck.rationals import ZERO

MAX_MODES = 1000
_WORK_PER_MODE = 300


class Unbounded(UnsupportedError):
    """No limit is high enough."""


def to_process(net: ColouredNet, max_modes: int = MAX_MODES, max_work: int | None = None) -> Process:
    """The graph ignores colours, so it may hold modes that no run reaches. Raises `UnsupportedError` at a limit."""
    return _Graph(net, max_modes, Effort(max_work or _WORK_PER_MODE * max(max_modes, MAX_MODES))).process()


class _Graph:
    def __init__(self, net: ColouredNet, max_modes: int, effort: Effort) -> None:
        self._net, self._max_modes, names = net, max_modes, Names()
        self._jumps = Jumps(net, names, effort)
        self._always = names.fresh("always")
        self._ids: dict[tuple[int, ...], str] = {}
        self._found: list[tuple[int, ...]] = []
        self._parents: dict[tuple[int, ...], tuple[int, ...] | None] = {}
        self._current: tuple[int, ...] | None = None
        arcs = ((t, arc) for t in net.transitions for arc in t.inputs)
        self._sensed = {
            arc.place for t, arc in arcs if arc.kind == "inhibitor" or not names_in(t.trigger) and t.kind != "delay"
        }
        """The places in which more tokens may keep something from firing."""
        self._sensed.update(*(names_in(t.trigger) for t in net.transitions))

        @cache
        def variables(place: int, rank: int) -> tuple[str, ...]:
            stem = net.places[place].id + (f"_{rank + 1}" if rank else "")
            return tuple(names.fresh(f"{stem}_{component}") for component in net.places[place].components)

        self._variables = variables

    def process(self) -> Process:
        initial = self._measure(self._jumps.initial())
        modes = tuple(self._mode(tokens) for tokens in self._found)  # the list grows meanwhile
        warnings = self._net.warnings
        if instant := [mode.id for mode in modes if mode.boundary is True]:
            cause = f"no time passes in {', '.join(instant)}: a loop of immediate firings or a guard that always holds"
            warnings += (Fault(cause, self._net.file),)
        observables = tuple(Observable(place.id, place.components) for place in self._net.places)
        return Process(modes, initial, observables, self._net.file, warnings)

    def _id(self, marking: Marking) -> str:
        if (tokens := counts(marking)) not in self._ids:
            if len(self._ids) >= self._max_modes:
                most, place = max(zip(tokens, (place.id for place in self._net.places)))
                hint = f"; '{place}' has reached {most} tokens and may have no bound" if most > 1 else ""
                raise UnsupportedError(f"the net has more than the limit of {self._max_modes} modes{hint}")
            self._parents[tokens] = self._current
            self._check_growth(tokens)
            self._ids[tokens] = f"m{len(self._ids) + 1}"
            self._found.append(tokens)
        return self._ids[tokens]

    def _check_growth(self, tokens: tuple[int, ...]) -> None:
        """Firings that only add tokens can be repeated for ever (Karp and Miller, 1969)."""
        earlier = self._parents[tokens]
        while earlier is not None:
            changed = [
                (place.id, now > then) for place, now, then in zip(self._net.places, tokens, earlier) if now != then
            ]
            if all(grown and name not in self._sensed for name, grown in changed):
                raise Unbounded(
                    f"the place '{changed[0][0]}' has no bound, so the process would have modes without end"
                )
            earlier = self._parents[earlier]

    def _measure(self, outcomes: Outcomes) -> Measure:
        targets = tuple(
            Target(
                self._id(marking), tuple(value for tokens in marking for colour in tokens for value in colour), weight
            )
            for marking, weight in outcomes.items()
        )
        return Measure(targets, self._jumps.draws_for(outcomes))

    def _mode(self, tokens: tuple[int, ...]) -> Mode:
        name, self._current = self._ids[tokens], tokens
        shows = tuple(
            tuple(self._variables(place, rank) for rank in range(count)) for place, count in enumerate(tokens)
        )
        components = tuple(variable for colours in shows for colour in colours for variable in colour)
        if (outcomes := self._jumps.at_once(shows)) is not None:
            still = (ZERO,) * len(components)
            return Mode(
                name, components, still, faces=((self._always, True),), hit=self._measure(outcomes), shows=shows
            )
        flow: list[Expression] = []
        noise: list[Colour] = []
        for place, colours in zip(self._net.places, shows):
            read = tokens_in(self._net, shows, *place.flow, *(term for motion in place.noise for term in motion))
            for colour in colours:
                values = read | dict(zip(place.components, colour))
                flow += [substituted(slope, values) for slope in place.flow]
                for motion in place.noise:
                    terms = {variable: substituted(term, values) for variable, term in zip(colour, motion)}
                    noise.append(tuple(terms.get(variable, ZERO) for variable in components))
        rate, outcomes = self._jumps.by_delay(shows)
        jump = self._measure(outcomes)
        faces, outcomes = self._jumps.by_guard(shows)
        return Mode(name, components, tuple(flow), tuple(noise), rate, faces, jump, self._measure(outcomes), shows)
