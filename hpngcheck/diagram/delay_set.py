"""Cells and regions with every variable named, for export and for pictures."""

from collections import Counter
from collections.abc import Iterable, Mapping, Sequence
from fractions import Fraction
from math import prod
from typing import NamedTuple

from hpngcheck.diagram.location import Location
from hpngcheck.geometry.affine import Affine, Row, negated
from hpngcheck.geometry.polytope import Polytope
from hpngcheck.net.evolution import Delay as Delay
from hpngcheck.net.model import GeneralTransition, Net
from hpngcheck.rationals import ZERO


class Time(NamedTuple):
    def __str__(self) -> str:
        return "time"


TIME = Time()
Variable = Delay | Time


class DelaySet(NamedTuple):
    """The points at which every row is >= 0. It is unbounded where a delay has not run out, and a delay that is not
    among `variables` may take any value. `chance` is that of the choices made in conflicts."""

    variables: tuple[Variable, ...]
    rows: tuple[Row, ...]
    chance: Fraction

    @staticmethod
    def of(location: Location, polytope: Polytope, time: Affine | None = None) -> "DelaySet":
        """For a domain on which the location is entered at `time`, or else for a region.

        The fired delays come first, in their order; then the time of a region; then the delays that have not fired.
        """
        nodes = location.timing.rules.structure.discrete_transitions
        drawn: Counter[int] = Counter()
        past: dict[bool, list[Variable]] = {True: [], False: []}
        for t, fired in location.history:
            drawn[t] += 1
            past[fired].append(Delay(nodes[t].id, drawn[t]))
        variables = past[True] + [TIME] * (time is None)
        rows = list(polytope.facets.values())
        abandoned = iter(past[False])
        for t, forms in location.pending(Affine.variable(len(location.draws)) if time is None else time):
            name = next(abandoned, Delay(nodes[t].id, drawn[t] + 1))
            if bounds := [_at_least(len(variables), form) for form in forms if form.row]:
                variables.append(name)
                rows += bounds
        chance = location.chance * prod(location.timing.survivals.values())
        return DelaySet(tuple(variables), tuple(rows), chance)

    def section(
        self, axes: Mapping[Variable, tuple[Fraction, Fraction]], fixed: Mapping[Variable, Fraction]
    ) -> Polytope | None:
        """The part within a box over `axes`, in their order, with every other variable at its value in `fixed`."""
        forms = {name: Affine.constant(value) for name, value in fixed.items()}
        forms |= {name: Affine.variable(i) for i, name in enumerate(axes)}
        inner, cuts = [forms[name] for name in self.variables], []
        for row in self.rows:
            cut = Affine(row, 1).of_forms(inner).row
            if len(cut) > 1:
                cuts.append(cut)
            elif cut and cut[0] < 0:
                return None
        return Polytope.box(axes.values()).cut_all(cuts)


def _at_least(index: int, form: Affine) -> Row:
    """The row of variable - form, for a form in earlier variables."""
    return (*negated(form.row), *(0,) * (index + 1 - len(form.row)), form.scale)


def terms(form: Affine, variables: Sequence[Variable]) -> dict[Variable, Fraction]:
    """The coefficients of a form that are not zero, by name."""
    return {name: c for name, c in zip(variables, form.coefficients(0)[1:]) if c != ZERO}


def age_of(net: Net, delay: Delay) -> Fraction:
    """What the draw is known to exceed. An exponential one starts from 0 at any age."""
    node = net.nodes[delay.transition]
    assert isinstance(node, GeneralTransition)
    return node.age if delay.draw == 1 and not node.is_memoryless else ZERO


def delays_in(sets: Iterable[DelaySet]) -> list[Delay]:
    """All the delays that the sets name, first draws first."""
    found = dict.fromkeys(name for part in sets for name in part.variables if isinstance(name, Delay))
    return sorted(found, key=lambda delay: delay.draw)
