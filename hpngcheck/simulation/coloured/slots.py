"""Where the tokens of a batch are kept: each place with colours has slots, filled from the oldest token on."""

from collections.abc import Callable, Mapping, Sequence
from fractions import Fraction
from itertools import product
from math import prod
from typing import Any

import numpy as np

from hpngcheck.coloured.model import ColouredNet, ColouredPlace
from hpngcheck.errors import EvolutionError
from hpngcheck.expressions.compiler import Function, compiled
from hpngcheck.expressions.parsing import TIME
from hpngcheck.expressions.tree import Expression, names_in
from hpngcheck.simulation.arrays import Flags, Floats, Indices
from hpngcheck.simulation.coloured.cancellation import tolerant
from hpngcheck.simulation.equations.bends import Term
from hpngcheck.simulation.equations.doubts import PLAIN_SLOPE, degree

MAX_VECTORS = 20_000
MOVING, FIXED = 0, 1


def is_zero(expression: Expression) -> bool:
    return isinstance(expression, Fraction) and not expression


def _moves(place: ColouredPlace, index: int) -> bool:
    return not all(is_zero(terms[index]) for terms in (place.flow, *place.noise) if terms)


def vacant(fixed: Floats) -> int:
    """The bit set of the places that are empty in all runs. In a large net, most work can be skipped for them."""
    return ~int.from_bytes(np.packbits(fixed.any(axis=1), bitorder="little").tobytes(), "little")


class Layout:
    """The state is two arrays with a column for each run. The first has the components that flow or have noise.
    The second has the number of tokens in each place, and then the other components. An empty slot holds zeros."""

    def __init__(self, net: ColouredNet, slots: Sequence[int]) -> None:
        self.net, self.slots = net, tuple(slots)
        self.number = {place.id: number for number, place in enumerate(net.places)}
        self.heights = [0, len(net.places)]
        self.rows: list[list[tuple[int, int]]] = []
        """By place and component: its array, and the row of its first slot."""
        self.noisy: set[int] = set()
        """The first rows of the components that have noise."""
        for place, size in zip(net.places, slots):
            self.rows.append([])
            for index in range(len(place.components)):
                array = MOVING if _moves(place, index) else FIXED
                self.rows[-1].append((array, self.heights[array]))
                if not all(is_zero(motion[index]) for motion in place.noise):
                    self.noisy.add(self.heights[array])
                self.heights[array] += size

    def adopt(self, old: "Layout", arrays: Sequence[Floats]) -> list[Floats]:
        """A state of a layout with fewer slots, in this one."""
        wider = [np.zeros((height, arrays[FIXED].shape[1])) for height in self.heights]
        wider[FIXED][: len(self.rows)] = arrays[FIXED][: len(self.rows)]
        for size, before, after in zip(old.slots, old.rows, self.rows):
            for (array, source), (_, target) in zip(before, after):
                wider[array][target : target + size] = arrays[array][source : source + size]
        return wider


class Vectors:
    """Every way to choose one token from each of some places. Its expressions give a row for each way.

    `chosen` pairs a prefix with a place, and an expression reads that token as prefix + component.
    """

    def __init__(self, layout: Layout, chosen: Sequence[tuple[str, int]], distinct: bool = True) -> None:
        self.layout, self.chosen = layout, tuple(chosen)
        places = self.places = [place for _, place in chosen]
        self.needed = sum({1 << place for place in places})
        if prod(layout.slots[place] for place in places) > MAX_VECTORS:
            names = ", ".join(layout.net.places[place].id for place in places)
            raise EvolutionError(f"the tokens of {names} can be combined in more than {MAX_VECTORS} ways")
        ways = product(*(range(layout.slots[place]) for place in places))
        kept = [way for way in ways if not distinct or len(set(zip(places, way))) == len(way)]
        self.size = len(kept)
        self.slots: Indices = np.array(kept, np.intp).reshape(len(kept), len(places)).T
        self._names: dict[str, tuple[int, Indices]] = {
            prefix + component: (array, row + slots)
            for (prefix, place), slots in zip(chosen, self.slots)
            for component, (array, row) in zip(layout.net.places[place].components, layout.rows[place])
        }

    def present(self, fixed: Floats) -> Flags:
        """Whether each way's slots all hold tokens."""
        present = np.ones((self.size, fixed.shape[1]), bool)
        for place, slots in zip(self.places, self.slots):
            present &= fixed[place] > slots[:, None]
        return present

    def _source(self, name: str) -> tuple[int, Indices, int | None]:
        """The array and the rows of a name, and the place whose oldest token it reads, if it does."""
        layout = self.layout
        if name in self._names:
            return *self._names[name], None
        if name in layout.number:
            return FIXED, np.array([layout.number[name]]), None
        owner, _, component = name.rpartition(".")
        place = layout.number[owner]
        array, row = layout.rows[place][layout.net.places[place].components.index(component)]
        return array, np.array([row]), place

    def _is_time(self, name: str) -> bool:
        return name == TIME and name not in self._names and name not in self.layout.number

    def moves(self, expression: Expression) -> bool:
        return any(self._is_time(name) or self._source(name)[0] == MOVING for name in names_in(expression))

    def shakes(self, expression: Expression) -> bool:
        """Whether it reads a component that has noise."""
        sources = (self._source(name) for name in names_in(expression) if not self._is_time(name))
        return any(array == MOVING and not self.layout.noisy.isdisjoint(rows.tolist()) for array, rows, _ in sources)

    def term(self, rows: slice, expression: Expression, weight: Callable[[Floats], Flags], noise: bool) -> list[Term]:
        """Of a flow or a noise coefficient, unless the points of a step show all of it."""
        if degree(expression, self.moves) <= PLAIN_SLOPE:
            return []
        timed = any(self.moves(name) and not self.shakes(name) for name in names_in(expression))
        return [Term(rows, self.function(expression), weight, timed, self.shakes(expression), noise)]

    def needs(self, expression: Expression) -> list[int]:
        """The places that must hold a token for the expression to have a value."""
        places = {self._source(name)[2] for name in names_in(expression) if not self._is_time(name)}
        return [place for place in places if place is not None]

    def function(self, expression: Expression) -> Function:
        return compiled(tolerant(expression, self.moves), self._reader)

    def _reader(self, name: str) -> Function:
        if self._is_time(name):
            return lambda time, moving, fixed: time
        array, rows, _ = self._source(name)
        index: Any = slice(rows[0], rows[-1] + 1) if rows.size and (np.diff(rows) == 1).all() else rows
        return lambda time, *arrays: arrays[array][index]

    def colours(self, arrays: Sequence[Floats], ways: Indices, runs: Indices) -> Mapping[str, Floats]:
        """Of the tokens of one way in each of some runs."""
        return {name: arrays[array][rows[ways], runs] for name, (array, rows) in self._names.items()}
