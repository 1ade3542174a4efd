"""A coloured net as functions of a batch's state. They are made anew whenever a place needs more slots."""

from collections import Counter
from collections.abc import Sequence
from fractions import Fraction
from itertools import accumulate

import numpy as np

from hpngcheck.coloured.model import ColouredNet, ColouredTransition
from hpngcheck.expressions.compiler import Function
from hpngcheck.expressions.tree import Expression, Operation
from hpngcheck.simulation.arrays import Flags, Floats
from hpngcheck.simulation.coloured.conditions import Truth
from hpngcheck.simulation.coloured.motion import HAZARD, Equations
from hpngcheck.simulation.coloured.program import LEAST_RATE, Program, checked
from hpngcheck.simulation.coloured.slots import MOVING, Layout, Vectors, is_zero, vacant
from hpngcheck.simulation.equations.bends import Shakes, Term
from hpngcheck.simulation.equations.doubts import PLAIN_MARGIN, PLAIN_SLOPE, degree

MAX_NUMBERS = 40_000_000


def _never_negative(rate: Expression) -> bool:
    if not isinstance(rate, Operation):
        return not isinstance(rate, str) and rate >= 0
    name, operands = rate
    if name == "pow":
        return (isinstance(operands[1], Fraction) and operands[1] % 2 == 0) or _never_negative(operands[0])
    if name in ("+", "*", "/", "min", "if"):
        return all(map(_never_negative, operands[name == "if" :]))
    return name in ("abs", "exp", "sqrt") or (name == "max" and any(map(_never_negative, operands)))


class Inputs:
    """The input vectors of a transition. Tokens without colour are alike, so they are only counted."""

    def __init__(self, layout: Layout, number: int, transition: ColouredTransition) -> None:
        self.number, self.transition = number, transition
        arcs = [(arc, layout.number[arc.place]) for arc in transition.inputs]
        read = [(arc, place) for arc, place in arcs if arc.kind != "inhibitor"]
        coloured = [(arc, place) for arc, place in read if layout.slots[place]]
        self.vectors = Vectors(layout, [(f"{arc.name}.", place) for arc, place in coloured])
        self.needed = sum({1 << place for _, place in read})
        self._inhibitors = [place for arc, place in arcs if arc.kind == "inhibitor"]
        self._plain = Counter(place for _, place in read if not layout.slots[place])
        self.takes = [
            (place, slots) for (arc, place), slots in zip(coloured, self.vectors.slots) if arc.kind == "ordinary"
        ]
        """The place of each ordinary arc that has colours, and its slot in each vector."""
        self.takes_plain = Counter(place for arc, place in read if arc.kind == "ordinary" and not layout.slots[place])
        outputs = [layout.number[output.place] for choice in transition.choices for output in choice.outputs]
        certain = len(transition.choices) < 2 and not transition.draws
        self.only_counts = (
            bool(self.takes_plain) and certain and not coloured and not any(layout.slots[p] for p in outputs)
        )
        """Whether its firings at one instant are all alike."""

    def ready(self, fixed: Floats) -> Flags:
        """Whether each vector pre-enables the transition."""
        ready = self.vectors.present(fixed)
        for place in self._inhibitors:
            ready &= fixed[place] == 0
        for place, arcs in self._plain.items():
            ready &= fixed[place] >= arcs
        return ready

    def copies(self, fixed: Floats) -> Floats:
        """For how many input vectors each stands, with the tokens that have no colour told apart."""
        copies = np.ones(fixed.shape[1])
        for place, arcs in self._plain.items():
            for earlier in range(arcs):
                copies *= fixed[place] - earlier
        return copies

    def multiplicity(self, fixed: Floats) -> Floats:
        return self.ready(fixed) * self.copies(fixed)


class NetProgram(Program):
    def __init__(self, layout: Layout, watched: Sequence[Expression]) -> None:
        net = layout.net
        draws = [draw for transition in net.transitions for draw in transition.draws]
        draws += [draw for place in net.places for token in place.tokens for draw in token.draws]
        super().__init__(layout, watched, draws)
        self.inputs = [Inputs(layout, number, transition) for number, transition in enumerate(net.transitions)]
        self.immediate = [each for each in self.inputs if each.transition.kind == "immediate"]
        self.guards: list[tuple[Inputs, Truth]] = []
        self.steady: list[tuple[Inputs, Function]] = []
        self.varying: list[tuple[Inputs, Function]] = []
        """The delay transitions whose rates change between firings."""
        rough: list[Term] = []
        for each in self.inputs:
            if (trigger := each.transition.trigger) is None:
                continue
            if each.transition.kind == "guard":
                self.guards.append((each, self.comparisons.truth(trigger, each.vectors, each.ready)))
            else:
                self.comparisons.switches(trigger, each.vectors, each.ready)
                # A bridge would take a curved rate that comes near zero for one that passes it.
                bent = each.vectors.shakes(trigger) and degree(trigger, each.vectors.moves) > PLAIN_MARGIN
                if each.vectors.moves(trigger) and not bent and not _never_negative(trigger):
                    self.comparisons.event(
                        Operation("<", (trigger, 2 * LEAST_RATE)), each.vectors, each.ready, paced=False
                    )
                (self.varying if each.vectors.moves(trigger) else self.steady).append(
                    (each, each.vectors.function(trigger))
                )
                if degree(trigger, each.vectors.moves) > PLAIN_SLOPE:
                    rough.append(Term(HAZARD, each.vectors.function(trigger), each.multiplicity))
        for number, place in enumerate(net.places):
            tokens = Vectors(layout, [("", number)])
            for flow in () if place.noise else place.flow:
                self.comparisons.switches(flow, tokens, tokens.present)
        self.guard_rows = self.comparisons.size
        self._whole = Vectors(layout, ())
        self.watched = [self.comparisons.truth(each, self._whole, self._whole.present) for each in watched]

        self._flows: list[tuple[int, Floats, list[tuple[slice, Function]]]] = []
        self._noises: list[tuple[int, list[int], list[Function]]] = []
        for number, (place, rows, size) in enumerate(zip(net.places, layout.rows, layout.slots)):
            tokens = Vectors(layout, [("", number)])
            flows = [(row, flow) for (_, row), flow in zip(rows, place.flow) if not is_zero(flow)]
            if flows:
                terms = [(slice(row, row + size), tokens.function(flow)) for row, flow in flows]
                self._flows.append((number, np.arange(size, dtype=float)[:, None], terms))
            for shaking, parts in [(False, place.flow), *((True, motion) for motion in place.noise)]:
                for (_, row), term in zip(rows, parts):
                    rough += tokens.term(slice(row, row + size), term, tokens.present, shaking)
            for motion in place.noise:
                if felt := [(row, term) for (_, row), term in zip(rows, motion) if not is_zero(term)]:
                    self._noises.append((number, [row for row, _ in felt], [tokens.function(t) for _, t in felt]))
        self._noisy_places = sorted({number for number, _, _ in self._noises})
        rate, noise = self._rate if self.varying else None, self._noise if self._noises else None
        self.equations = Equations(
            self._slope,
            self.comparisons.sides,
            rate,
            noise,
            self.comparisons.curves,
            rough,
            self.comparisons.thresholds,
        )
        vectors = sum(each.vectors.size for each in self.inputs)
        motions = sum(layout.slots[number] for number, _, _ in self._noises)
        self.weight = (
            30 * layout.heights[MOVING] + 6 * sum(layout.heights) + (30 + 2 * motions) * self.comparisons.size
        ) + (4 * vectors + 40)
        """About how many numbers a run needs at once."""
        self.batch_size = max(1, min(16384, MAX_NUMBERS // 8 // self.weight))

    def _slope(self, time: Floats, moving: Floats, fixed: Floats) -> Floats:
        slope = np.zeros((self.layout.heights[MOVING], len(time)))
        empty = vacant(fixed)
        for place, slots, terms in self._flows:
            if not empty >> place & 1 and (present := fixed[place] > slots).any():
                # Multiplying is several times as fast as choosing, but leaves a nan where an empty slot has one.
                factor = present.astype(float)
                for rows, flow in terms:
                    if np.isnan(np.multiply(flow(time, moving, fixed), factor, out=slope[rows]).sum()):
                        slope[rows][~present] = 0
        return slope

    def _noise(self, time: Floats, moving: Floats, fixed: Floats) -> Shakes:
        shakes: Shakes = []
        for place, rows, terms in self._noises:
            present = fixed[place] > np.arange(self.layout.slots[place])[:, None]
            values = np.stack([np.where(present, term(time, moving, fixed), 0) for term in terms], axis=1)
            shakes += [(np.array(rows) + slot, value) for slot, value in enumerate(values)]
        return shakes

    def _rate(self, time: Floats, moving: Floats, fixed: Floats) -> Floats:
        """A trial step may overshoot to where a rate is negative, so `rates` objects only in states of a run."""
        return sum(np.maximum(_rates(*each, time, moving, fixed), 0).sum(axis=0) for each in self.varying)  # type: ignore[return-value]

    def rates(self, varying: bool, time: Floats, moving: Floats, fixed: Floats) -> Floats:
        """A row for each vector of each of the transitions."""
        delays = self.varying if varying else self.steady
        starts, empty = [0, *accumulate(inputs.vectors.size for inputs, _ in delays)], vacant(fixed)
        rows = np.zeros((starts[-1], len(time)))
        for (inputs, rate), start, end in zip(delays, starts, starts[1:]):
            if not inputs.needed & empty:
                rows[start:end] = _rates(inputs, rate, time, moving, fixed)
        if not (np.isfinite(rows).all() and rows.min(initial=0) >= 0):
            for (inputs, _), start, end in zip(delays, starts, starts[1:]):
                rows[start:end] = _checked(inputs, rows[start:end], time)
        return rows

    def noisy(self, fixed: Floats) -> Flags:
        return np.asarray((fixed[self._noisy_places] > 0).any(axis=0))

    def number_of(self, expression: Expression) -> Function:
        needs, function = self._whole.needs(expression), self._whole.function(expression)
        return lambda time, moving, fixed: np.where(
            (fixed[needs] > 0).all(axis=0), function(time, moving, fixed), np.nan
        )


def _checked(inputs: Inputs, rates: Floats, time: Floats) -> Floats:
    return checked(rates, time, lambda _: f"'{inputs.transition.id}'")


def _rates(inputs: Inputs, rate: Function, time: Floats, moving: Floats, fixed: Floats) -> Floats:
    return np.where(inputs.ready(fixed), rate(time, moving, fixed) * inputs.copies(fixed), 0)


class NetPrograms:
    """What the batches of one net share: a program for each number of slots."""

    def __init__(self, net: ColouredNet, watched: Sequence[Expression]) -> None:
        self.net, self._watched = net, watched
        self._programs: dict[tuple[int, ...], NetProgram] = {}
        self.first = self.program([max(1, len(place.tokens)) if place.components else 0 for place in net.places])
        coloured = {place.id for place in net.places if place.components}
        self.growing = sum(len(place.tokens) for place in net.places if place.components) > 1 or any(
            sum(output.place in coloured for output in choice.outputs)
            > sum(arc.place in coloured and arc.kind == "ordinary" for arc in transition.inputs)
            for transition in net.transitions
            for choice in transition.choices
        )
        """Whether a place may come to need more slots."""

    def program(self, slots: Sequence[int]) -> NetProgram:
        if (key := tuple(slots)) not in self._programs:
            if len(self._programs) > 64:
                self._programs.clear()
            self._programs[key] = NetProgram(Layout(self.net, slots), self._watched)
        return self._programs[key]
