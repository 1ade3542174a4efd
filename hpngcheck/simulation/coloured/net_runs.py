"""A batch of runs of a coloured net."""

from collections.abc import Sequence

import numpy as np
from numpy.random import SeedSequence

from hpngcheck.errors import EvolutionError
from hpngcheck.expressions.compiler import Function
from hpngcheck.logic.quantities import Count
from hpngcheck.simulation.arrays import Indices
from hpngcheck.simulation.coloured.firing import Firing, Product, Values, consume, products, resolve
from hpngcheck.simulation.coloured.motion import Bearings
from hpngcheck.simulation.coloured.net_program import MAX_NUMBERS, Inputs, NetProgram, NetPrograms
from hpngcheck.simulation.coloured.runs import MAX_ROUNDS, ColouredRuns
from hpngcheck.simulation.coloured.slots import FIXED, Layout, vacant
from hpngcheck.simulation.equations.diffusion import Stepping
from hpngcheck.simulation.runs import Task
from hpngcheck.simulation.scouts import Scouts

MAX_TOKENS, MAX_COLOURED_TOKENS = 1_000_000, 1000


class NetRuns(ColouredRuns[NetProgram]):
    @np.errstate(all="ignore")
    def __init__(
        self,
        programs: NetPrograms,
        task: Task,
        stepping: Stepping,
        seed: SeedSequence,
        size: int,
        scouts: Scouts | None,
    ) -> None:
        super().__init__(programs.first, task, stepping, seed, size, scouts)
        self._programs, transitions = programs, programs.net.transitions
        self.gambles = any(each.kind == "delay" or each.draws or len(each.choices) > 1 for each in transitions)
        self._latest: Sequence[Firing] = ()
        """The firings that an endless series of them is named after."""
        for number, place in enumerate(programs.net.places):
            if not place.components:
                self._arrays[FIXED][number] = len(place.tokens)
                continue
            for token in place.tokens:
                values = Values(f"a token of '{place.id}'", self.time, {})
                values.draw(token.draws, self._random, scouts, self.ids)
                self._put(Product(number, self.ids, [values.of(component) for component in token.colour]))
        self._settle(self.ids)

    def _jump(self, rows: Indices) -> None:
        self._latest = _delayed([*self.program.steady, *self.program.varying], rows)
        self._fire(self._latest)
        self._settle(np.arange(len(rows)))

    def _settle(self, runs: Indices) -> None:
        """Fires immediate transitions, and guard transitions where none is enabled (R0), until time can pass."""
        for _ in range(MAX_ROUNDS):
            program, everyone = self.program, len(runs) == len(self.time)
            time, moving, fixed = (p if everyone else p.take(runs, axis=-1) for p in (self.time, *self._arrays))
            empty = vacant(fixed)
            enabled = [(inputs, inputs.ready(fixed)) for inputs in program.immediate if not inputs.needed & empty]
            free = np.ones(len(runs), bool)
            for _, flags in enabled:
                free &= ~flags.any(axis=0)
            if program.guards and free.any():
                bearings = self._motion.bearings(program.equations, time, moving, fixed)
                self._note(bearings, runs)
                views = [bearings.now] + [bearings.after] * bool((bearings.after != bearings.now).any())
                if bearings.shaken.any():
                    views.append(np.where(bearings.shaken, -bearings.after, bearings.after))
                for inputs, truth in program.guards:
                    if not inputs.needed & empty and (ready := inputs.ready(fixed) & free).any():
                        holds = [ready & truth(signs, moving, fixed) for signs in views]
                        enabled.append((inputs, np.logical_or.reduce(holds)))
            if not (enabled := [(inputs, flags) for inputs, flags in enabled if flags.any()]):
                return
            busy = np.flatnonzero(np.any([flags.any(axis=0) for _, flags in enabled], axis=0))
            firings = resolve([(each, flags[:, busy]) for each, flags in enabled], fixed[:, busy], self._random)
            runs = runs[busy]
            self._fire([firing._replace(runs=runs[firing.runs]) for firing in firings])
        self._latest = firings
        raise self._endless(runs)

    def _note(self, bearings: Bearings, runs: Indices) -> None:
        """Each run that fires is looked at again before `_settle` ends, so the last look at it holds."""
        if len(runs) == len(self.time):
            self._bearings = bearings
        elif self._bearings:
            for name in Bearings._fields:
                getattr(self._bearings, name)[:, runs] = getattr(bearings, name)

    def _fire(self, firings: Sequence[Firing]) -> None:
        """All at once: each reads the colours from before any of them."""
        ordered = sorted(firings, key=lambda firing: firing.inputs.number)
        made = [
            token
            for firing in ordered
            for token in products(firing, self.time, self._arrays, self._random, self._scouts)
        ]
        consume(firings, self.program.layout, self._arrays)
        for inputs, runs, _, times in firings:
            for gains, term in zip(self._gains, self._terms):
                if isinstance(term, Count) and inputs.transition.id in term.transitions:
                    gains[runs] += times
            self._turned[runs] = False
        for token in made:
            self._put(token)

    def _put(self, token: Product) -> None:
        place, runs, colour, times = token
        slots = self._arrays[FIXED][place, runs].astype(np.intp)
        limit, most = MAX_COLOURED_TOKENS if colour else MAX_TOKENS, (slots + times).max(initial=0)
        name = self._programs.net.places[place].id
        if most > limit:
            when = self.time[runs[slots.argmax()]]
            raise EvolutionError(f"the place '{name}' gets more than the limit of {limit} tokens at time {when:.9g}")
        if colour and most > self.program.layout.slots[place]:
            self._widen(self.program.layout, place, int(most + most // 4), name)
        for (array, row), values in zip(self.program.layout.rows[place], colour):
            self._arrays[array][row + slots, runs] = values
        self._arrays[FIXED][place, runs] += times

    def _widen(self, old: Layout, place: int, slots: int, name: str) -> None:
        self.program = self._programs.program([*old.slots[:place], slots, *old.slots[place + 1 :]])
        if self.program.weight * len(self.time) > MAX_NUMBERS:
            raise EvolutionError(f"the place '{name}' gets too many tokens to keep in memory for {len(self.time)} runs")
        self._arrays, self._bearings = self.program.layout.adopt(old, self._arrays), None

    def _endless(self, stuck: Indices) -> EvolutionError:
        names = ", ".join(sorted({firing.inputs.transition.id for firing in self._latest}))
        what = f"firing of {names}" if names else "events"
        return EvolutionError(f"endless {what} in zero time at time {self.time[stuck[0]]:.9g}")


def _delayed(delays: Sequence[tuple[Inputs, Function]], rows: Indices) -> list[Firing]:
    """`rows` counts through the vectors of all the delay transitions."""
    starts = np.cumsum([0, *(inputs.vectors.size for inputs, _ in delays)])
    owners = np.searchsorted(starts, rows, "right") - 1
    found = ((i, np.flatnonzero(owners == i)) for i in np.unique(owners[owners >= 0]).tolist())
    return [Firing(delays[i][0], runs, rows[runs] - starts[i]) for i, runs in found]
