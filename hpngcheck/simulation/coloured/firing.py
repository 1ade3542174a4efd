"""Which of the enabled input vectors fire (rules R1 to R4), and what they produce."""

from collections import Counter
from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np

from hpngcheck.coloured.model import Draw
from hpngcheck.errors import EvolutionError
from hpngcheck.expressions.compiler import compiled
from hpngcheck.expressions.parsing import TIME
from hpngcheck.expressions.tree import Expression, written
from hpngcheck.simulation.arrays import Flags, Floats, Indices
from hpngcheck.simulation.coloured.net_program import Inputs
from hpngcheck.simulation.coloured.slots import FIXED, Layout
from hpngcheck.simulation.coloured.variates import fixed_variates, variates
from hpngcheck.simulation.scouts import Scouts, pick


class Firing(NamedTuple):
    """One transition fires in each of some runs."""

    inputs: Inputs
    runs: Indices
    ways: Indices
    times: Indices | int = 1
    """More than once only where no colour and no chance is involved."""


class Product(NamedTuple):
    """New tokens in each of some runs."""

    place: int
    runs: Indices
    colour: list[Floats]
    times: Indices | int = 1


def resolve(enabled: Sequence[tuple[Inputs, Flags]], fixed: Floats, random: np.random.Generator) -> list[Firing]:
    """Draws a transition (R4) and one of its vectors (R2), until none is disjoint from those drawn (R1, R3)."""
    inputs = [each for each, _ in enabled]
    left = [flags * (np.inf if each.takes_plain else each.copies(fixed)) for each, flags in enabled]
    left = [np.where(flags, count, 0) for count, (_, flags) in zip(left, enabled)]
    plain = {place: fixed[place].copy() for each in inputs for place in each.takes_plain}
    firings = []
    wanted = Counter(place for each in inputs for place in each.takes_plain)
    for each, counts in zip(inputs, left):
        if each.only_counts and all(wanted[place] == 1 for place in each.takes_plain):
            runs = np.flatnonzero(counts[0])
            times = np.min([plain[place][runs] // arcs for place, arcs in each.takes_plain.items()], axis=0)
            firings.append(Firing(each, runs, np.zeros_like(runs), times.astype(np.intp)))
            counts[:] = 0
    while (active := np.flatnonzero((possible := np.array([(n > 0).any(axis=0) for n in left])).any(axis=0))).size:
        chosen = pick(possible[:, active], random)
        for index in np.flatnonzero(np.bincount(chosen)):
            each, runs = inputs[index], active[chosen == index]
            ways = pick(left[index][:, runs] > 0, random)
            firings.append(Firing(each, runs, ways))
            left[index][ways, runs] -= 1
            for place, arcs in each.takes_plain.items():
                plain[place][runs] -= arcs
            for other, counts in zip(inputs, left):
                for place in each.takes_plain.keys() & other.takes_plain.keys():
                    counts[:, runs[plain[place][runs] < other.takes_plain[place]]] = 0
                for place, slots in each.takes:
                    for rival in (rival for shared, rival in other.takes if shared == place):
                        counts[:, runs] = np.where(rival[:, None] == slots[ways], 0, counts[:, runs])
    return firings


class Values:
    """What the expressions of a firing measure or an initial token read. `owner` names it in errors."""

    def __init__(self, owner: str, time: Floats, colours: Mapping[str, Floats]) -> None:
        self._owner, self._time, self._known = owner, time, {TIME: time, **colours}

    def draw(self, draws: Sequence[Draw], random: np.random.Generator, scouts: Scouts | None, runs: Indices) -> None:
        for draw in draws:
            parameters = [self.of(parameter) for parameter in draw.parameters]
            try:
                tails = scouts.tails(runs) if scouts else None
                if parameters:
                    self._known[draw.name] = variates(draw.family, parameters, random, tails)
                else:
                    self._known[draw.name] = fixed_variates(draw.family, len(runs), random, tails)
            except ValueError as error:
                raise EvolutionError(f"the draw '{draw.name}' of {self._owner}: {error}") from None

    def of(self, expression: Expression, chosen: Any = slice(None)) -> Floats:
        time = self._time[chosen]
        function = compiled(expression, lambda name: lambda: self._known[name][chosen])
        value = np.broadcast_to(function(), time.shape).astype(float)
        self.require(np.isfinite(value), f"{written(expression)} has no finite value", chosen)
        return value

    def require(self, holds: Any, cause: str, chosen: Any = slice(None)) -> None:
        if not holds.all():
            raise EvolutionError(f"in {self._owner} at time {self._time[chosen][~holds][0]:.9g}, {cause}")


def products(
    firing: Firing, time: Floats, arrays: Sequence[Floats], random: np.random.Generator, scouts: Scouts | None
) -> list[Product]:
    inputs, runs, ways, times = firing
    transition, vectors = inputs.transition, inputs.vectors
    values = Values(f"'{transition.id}'", time[runs], vectors.colours(arrays, ways, runs))
    values.draw(transition.draws, random, scouts, runs)
    if not transition.choices:
        return []
    weights = np.array([values.of(choice.weight) for choice in transition.choices])
    values.require((weights >= 0).all(axis=0), "a choice has a negative weight")
    values.require(weights.any(axis=0), "every choice has the weight 0")
    taken, made = scouts.choose(runs, weights) if scouts else pick(weights, random), []
    for index, choice in enumerate(transition.choices):
        if (chosen := np.flatnonzero(taken == index)).size:
            for output in choice.outputs:
                colour = [values.of(component, chosen) for component in output.colour]
                made.append(Product(vectors.layout.number[output.place], runs[chosen], colour, times))
    return made


def consume(firings: Sequence[Firing], layout: Layout, arrays: Sequence[Floats]) -> None:
    """Takes the tokens on ordinary arcs. The others close up, so that they stay in the order of their arrival."""
    gone: dict[int, Flags] = {}
    for inputs, runs, ways, times in firings:
        for place, arcs in inputs.takes_plain.items():
            arrays[FIXED][place, runs] -= arcs * times
        for place, slots in inputs.takes:
            if place not in gone:
                gone[place] = np.zeros((layout.slots[place], arrays[FIXED].shape[1]), bool)
            gone[place][slots[ways], runs] = True
    for place, flags in gone.items():
        runs = np.flatnonzero(flags.any(axis=0))
        flags = flags[:, runs]
        arrays[FIXED][place, runs] -= flags.sum(axis=0)
        order = np.argsort(flags, axis=0, kind="stable") if len(flags) > 1 else np.zeros(flags.shape, np.intp)
        for array, row in layout.rows[place]:
            block = arrays[array][row : row + len(flags)]
            block[:, runs] = np.take_along_axis(np.where(flags, 0, block[:, runs]), order, axis=0)
