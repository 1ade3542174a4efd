"""Guards and the conditions of properties, as functions of the signs of their comparisons."""

from collections.abc import Callable
from typing import Any, NamedTuple, cast

import numpy as np

from hpngcheck.errors import EvolutionError
from hpngcheck.expressions.compiler import CONNECTIVES, Function, applied
from hpngcheck.expressions.tree import Expression, Operation, written
from hpngcheck.logic.colours import QUANTIFIERS
from hpngcheck.logic.formula import SIGNS, Relation
from hpngcheck.simulation.arrays import Flags, Floats, Signs
from hpngcheck.simulation.coloured.motion import Curve, band_of, sign
from hpngcheck.simulation.coloured.slots import Vectors, vacant
from hpngcheck.simulation.coloured.thresholds import Thresholds
from hpngcheck.simulation.equations.doubts import PLAIN_MARGIN, degree

_MIRRORED = {"<": ">", "<=": ">=", ">": "<", ">=": "<="}
_FEW = 8
Presence = Callable[[Floats], Flags]
Truth = Callable[[Any, Floats, Floats], Any]
"""Takes the signs of the moving comparisons, the moving rows and the fixed rows. Gives a row for each vector."""


def is_condition(expression: Expression) -> bool:
    if isinstance(expression, Operation):
        return expression.operator in (*SIGNS, *CONNECTIVES, *QUANTIFIERS)
    return isinstance(expression, bool)


def _jumps(expression: Expression, vectors: Vectors) -> bool:
    """Whether noise can take it over a jump."""
    if not isinstance(expression, Operation):
        return False
    name, operands = expression
    own = name in ("floor", "ceil", "sign", "if") and vectors.shakes(operands[0])
    return own or any(_jumps(operand, vectors) for operand in operands)


class _Comparison(NamedTuple):
    rows: slice
    left: Function
    right: Function
    present: Presence
    text: str | None
    """None where it need not have a value, as in a branch that is not taken."""
    needed: int


class Comparisons:
    """Collects the comparisons that can change between firings: a row for each vector of tokens that each reads."""

    def __init__(self) -> None:
        self._all: list[_Comparison] = []
        self.size = 0
        self.curves: list[Curve] = []
        self.thresholds = Thresholds()

    def event(self, condition: Expression, vectors: Vectors, present: Presence, paced: bool = True) -> None:
        """Stops a run where a comparison changes, though nothing asks for its truth."""
        first, curves = len(self._all), len(self.curves)
        self.truth(condition, vectors, present)
        self._all[first:] = [each._replace(text=None) for each in self._all[first:]]
        if not paced:
            del self.curves[curves:]

    def switches(self, expression: Expression, vectors: Vectors, present: Presence) -> None:
        """Makes an event of each change in the condition of an `if`, unless noise makes it change without end."""
        if isinstance(expression, Operation):
            if expression.operator == "if" and not vectors.shakes(expression.operands[0]):
                self.event(expression.operands[0], vectors, present)
            for operand in expression.operands:
                self.switches(operand, vectors, present)

    def truth(self, condition: Expression, vectors: Vectors, present: Presence) -> Truth:
        """A comparison is false where it reads a token that is not there."""
        if not isinstance(condition, Operation):
            return lambda *_: np.bool_(condition)
        name, operands = condition
        if name in CONNECTIVES:
            return applied(name, [self.truth(operand, vectors, present) for operand in operands])
        if name in QUANTIFIERS:
            return self._quantified(name, str(operands[0]), operands[1], vectors)
        rooted = False
        if vectors.moves(condition):
            # Distances have a kink or a sharp bend just where they matter. Their insides do not.
            for relation, (side, other) in ((name, operands), (_MIRRORED.get(name, name), operands[::-1])):
                if isinstance(side, Operation) and side.operator == "abs" and relation in _MIRRORED:
                    both = tuple(
                        Operation(relation, (x, other)) for x in (*side.operands, Operation("-", side.operands))
                    )
                    return self.truth(Operation("&" if "<" in relation else "|", both), vectors, present)
                if isinstance(side, Operation) and side.operator == "sqrt" and not rooted:
                    self.event(Operation("<", (*side.operands, Operation("*", (other, other)))), vectors, present)
                    rooted = True
        needs, (left, right) = vectors.needs(condition), map(vectors.function, operands)
        wanted = np.array([each in SIGNS[cast(Relation, name)] for each in (0, 1, -1)])

        def defined(fixed: Floats) -> Flags:
            return present(fixed) & (fixed[needs] > 0).all(axis=0) if needs else present(fixed)

        if vectors.moves(condition):
            rows = slice(self.size, self.size + vectors.size)
            self._all.append(_Comparison(rows, left, right, defined, written(condition), vectors.needed))
            self.size += vectors.size
            self.thresholds.add(operands[0], operands[1], vectors.size)
            if max(degree(side, vectors.moves) for side in operands) > PLAIN_MARGIN:
                self.curves.append(Curve(rows, left, right, _jumps(condition, vectors)))
            return lambda signs, moving, fixed: wanted[signs[rows]] & defined(fixed)

        def steady(signs: Signs, moving: Floats, fixed: Floats) -> Any:
            a, b = (np.atleast_1d(side(fixed[0], moving, fixed)) for side in (left, right))
            if (np.isnan(a - b) & (there := defined(fixed))).any():
                raise EvolutionError(f"a side of {written(condition)} has no value")
            return wanted[sign(a - b, band_of(a, b))] & there

        return steady

    def _quantified(self, name: str, place: str, condition: Expression, outer: Vectors) -> Truth:
        layout, number = outer.layout, outer.layout.number[place]
        coloured = bool(layout.slots[number])
        inner = Vectors(layout, [*outer.chosen, *[(f"{place}.", number)] * coloured], distinct=False)
        truth = self.truth(condition, inner, inner.present)

        def quantified(signs: Signs, moving: Floats, fixed: Floats) -> Any:
            telling = inner.present(fixed) & (fixed[number] > 0) & (truth(signs, moving, fixed) == (name == "any"))
            found = telling.reshape(outer.size, -1, fixed.shape[1]).any(axis=1)
            return found if name == "any" else ~found

        return quantified

    def _occupied(self, fixed: Floats) -> list[_Comparison]:
        empty = vacant(fixed) if len(self._all) > _FEW else 0
        return [each for each in self._all if not each.needed & empty]

    def sides(self, time: Floats, moving: Floats, fixed: Floats) -> tuple[Floats, Floats]:
        left, right = np.ones((self.size, len(time))), np.zeros((self.size, len(time)))
        for each in self._occupied(fixed):
            left[each.rows], right[each.rows] = each.left(time, moving, fixed), each.right(time, moving, fixed)
        return left, right

    def present(self, fixed: Floats, gaps: Floats, time: Floats) -> Flags:
        """Which rows matter in each run. Those must have a value."""
        present = np.zeros(gaps.shape, bool)
        for each in self._occupied(fixed):
            present[each.rows] = each.present(fixed)
            if each.text is None:
                present[each.rows] &= ~np.isnan(gaps[each.rows])
            elif (lost := (present[each.rows] & np.isnan(gaps[each.rows])).any(axis=0)).any():
                raise EvolutionError(f"a side of {each.text} has no value at time {time[lost][0]:.9g}")
        return present
