"""The markings of a net whose delays are all exponential, and the rates between those that last."""

from collections.abc import Callable, Sequence
from fractions import Fraction
from functools import partial
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray
from scipy import sparse

from hpngcheck.budget import Budget
from hpngcheck.classes.steps import Steps
from hpngcheck.expressions.tree import Expression, names_in
from hpngcheck.logic.formula import SIGNS, And, Atom, Formula, Not, Or, Truth
from hpngcheck.net.numbering import Marking, Structure, members

Floats = NDArray[np.floating[Any]]
Flags = NDArray[np.bool_]
Rows = NDArray[np.int64]
EPSILON, FINE = 2.0**-52, float(np.finfo(np.longdouble).eps)
"""Rates are kept in long doubles, since the mean time to a rare event is sensitive to their last digits."""
_LARGE = 2**31


class Loops(Exception):
    """Immediate firings go round, or the tokens are beyond counting here."""


class Chain(NamedTuple):
    """The states are the lasting markings, and a last one that stands for all that is unexplored."""

    structure: Structure
    markings: Rows
    rates: Any
    """A sparse matrix. Its diagonal is empty."""
    start: Floats
    firings: Callable[[Sequence[int]], tuple[Floats, float]]
    """Of some transitions: the mean number per unit of time in each state, and at time 0."""
    rounding: float
    """The relative error of all these numbers."""
    complete: bool
    unanimous: bool
    """Whether every conflict so far ends in one lasting marking."""

    def holds(self, formula: Formula) -> Flags:
        """In each marking."""
        if isinstance(formula, Truth):
            return np.full(len(self.markings), formula.value)
        if isinstance(formula, Not):
            return ~self.holds(formula.operand)
        if isinstance(formula, And | Or):
            joined = np.logical_and if isinstance(formula, And) else np.logical_or
            return np.asarray(joined.reduce([self.holds(operand) for operand in formula.operands]))
        assert isinstance(formula, Atom)
        terms = [(self.structure.number[name], factor) for name, factor in formula.terms]

        def truth(marking: Marking) -> bool:
            excess = sum(factor * marking[place] for place, factor in terms) - formula.bound
            return (excess > 0) - (excess < 0) in SIGNS[formula.relation]

        return each(self.markings, [place for place, _ in terms], truth).astype(bool)


def each(markings: Rows, read: Sequence[int], function: Callable[[Marking], Any]) -> NDArray[Any]:
    """A function of some places, worked out exactly and once for each way in which they are marked."""
    keys = np.zeros(len(markings), np.int64)
    for place in read:
        keys = np.unique(keys * _LARGE + markings[:, place], return_inverse=True)[1]
    _, firsts, which = np.unique(keys, return_index=True, return_inverse=True)
    return np.array([_long(function(tuple(row))) for row in markings[firsts].tolist()], np.longdouble)[which]


def _long(value: Any) -> Any:
    if not isinstance(value, Fraction):
        return value
    return np.longdouble(near := float(value)) + float(value - Fraction(near))


class Markings:
    """Breadth first, a whole layer at a time."""

    def __init__(self, steps: Steps) -> None:
        self._structure, self._firing, self._exponential = steps.structure, steps.firing, steps.exponential
        self._nodes = steps.structure.discrete_transitions
        start = np.array([[place.marking for place in self._structure.discrete_places]], object)
        self._number: dict[bytes, int] = {}
        self._layers: list[Rows] = []
        self._vanishing: list[Flags] = []
        self._edges: list[tuple[Rows, Rows, Floats, Rows]] = []
        self.expanded = 0
        self._numbered(start)
        self._waiting = self._layers[0]

    def _numbered(self, markings: Rows) -> Rows:
        if markings.max(initial=0) >= _LARGE:
            raise Loops
        small, known = np.ascontiguousarray(markings, np.int32), len(self._number)
        keys = small.view(f"V{4 * small.shape[1]}").ravel().tolist() if small.size else [b""] * len(small)
        numbers = np.array([self._number.setdefault(key, len(self._number)) for key in keys], np.int64)
        _, firsts = np.unique(numbers, return_index=True)
        self._layers.append(small[firsts[numbers[firsts] >= known]].astype(np.int64))
        return numbers

    def explore(self, most: int, budget: Budget) -> None:
        """A layer costs as much as a hundred markings, and counts so."""
        while len(self._waiting) and self.expanded + 100 * len(self._layers) < most and not budget.spent():
            sources, targets, weights, fired, vanishing = self._successors(self._waiting)
            self._edges.append((sources + self.expanded, self._numbered(targets), weights, fired))
            self._vanishing.append(vanishing)
            self.expanded, self._waiting = self.expanded + len(self._waiting), self._layers[-1]

    @property
    def complete(self) -> bool:
        return not len(self._waiting)

    def _read(self, *functions: Expression | None) -> list[int]:
        return sorted({self._structure.number[name] for function in functions for name in names_in(function)})

    def _enabled(self, t: int, markings: Rows) -> Flags:
        structure, node, enabled = self._structure, self._nodes[t], np.ones(len(markings), bool)
        for place, weight in structure.takes[t].items():
            enabled &= markings[:, place] >= min(weight, _LARGE)
        for place, least, inhibitor in structure.token_guards[node.id]:
            enabled &= (markings[:, place] >= min(-(-least // 1), _LARGE)) != inhibitor
        if node.enabling is not None and enabled.any():
            holds = partial(structure.functions.holds, node)
            enabled[enabled] = each(markings[enabled], self._read(node.enabling), holds) > 0
        return enabled

    def _amounts(self, t: int, markings: Rows, amount: Callable[[int, Marking], Fraction]) -> Floats:
        return each(markings, self._read(*self._nodes[t].functions.values()), partial(amount, t))

    def _successors(self, markings: Rows) -> tuple[Rows, Rows, Floats, Rows, Flags]:
        firing, moves, vanishing = self._firing, list[tuple[int, Rows, Floats]](), np.zeros(len(markings), bool)
        ranks: dict[tuple[int, int], list[int]] = {}
        for t in members(firing.immediate | firing.always_due):
            ranks.setdefault((firing.immediate >> t & 1, self._nodes[t].priority), []).append(t)
        for _, rivals in sorted(ranks.items(), reverse=True):
            ready = np.array([self._enabled(t, markings) & ~vanishing for t in rivals])
            weights, torn = ready.astype(np.longdouble), ready.sum(axis=0) > 1
            for row, t in enumerate(rivals):
                if (at := np.flatnonzero(ready[row] & torn)).size:
                    weights[row, at] = self._amounts(t, markings[at], firing.weight)
            if ((totals := weights.sum(axis=0)) == 0)[torn].any():
                raise Loops  # the classes name the conflict
            moves += ((t, at := np.flatnonzero(row), row[at] / totals[at]) for t, row in zip(rivals, weights))
            vanishing |= totals > 0
        for t in members(self._exponential):
            if (at := np.flatnonzero(self._enabled(t, markings) & ~vanishing)).size:
                rates = self._amounts(t, markings[at], firing.rate)
                moves.append((t, at[rates > 0], rates[rates > 0]))
        moves = [move for move in moves if len(move[1])]
        none = np.zeros(0, np.int64)
        sources, amounts = np.concatenate([none, *(m[1] for m in moves)]), np.concatenate([[], *(m[2] for m in moves)])
        targets = np.concatenate([markings[:0], *(self._fired(t, markings[at]) for t, at, _ in moves)])
        return sources, targets, amounts, np.concatenate([none, *(np.full(len(m[1]), m[0]) for m in moves)]), vanishing

    def _fired(self, t: int, markings: Rows) -> Rows:
        structure, node = self._structure, self._nodes[t]
        for sign, arcs in (-1, structure.takes[t]), (1, structure.gives[t]):
            for place, weight in arcs.items():
                markings[:, place] += sign * min(weight, _LARGE)
        if node.updates:
            changed = [structure.number[name] for name, _ in node.updates]
            values = each(
                markings,
                self._read(*dict(node.updates).values()),
                lambda marking: [min(structure.functions.updated(node, marking)[place], _LARGE) for place in changed],
            )
            markings[:, changed] = values
        return markings

    def chain(self) -> Chain:
        """Raises `Loops`."""
        size, (sources, targets, weights, fired) = self.expanded + 1, map(np.concatenate, zip(*self._edges))
        moves = sparse.csr_array((weights, (sources, np.minimum(targets, size - 1))), shape=(size, size))
        vanishing = np.concatenate([*self._vanishing, [False]])
        brief, lasting = np.flatnonzero(vanishing), np.flatnonzero(~vanishing)
        onward, ends, depth = moves[brief][:, brief], moves[brief][:, lasting], 1
        powers: list[Any] = []
        while onward.nnz:  # by squaring, so that a long run of firings costs little
            if 2 ** len(powers) > len(brief) or onward.diagonal().any():
                raise Loops
            powers.append(onward)
            ends, onward, depth = ends + onward @ ends, onward @ onward, 2 * depth
        entering = moves[lasting][:, brief]
        rates = sparse.coo_array(moves[lasting][:, lasting] + entering @ ends)
        apart = rates.row != rates.col
        rates = sparse.csr_array((rates.data[apart], (rates.row[apart], rates.col[apart])), shape=rates.shape)
        start = ends[[0]].toarray()[0] if vanishing[0] else (np.arange(len(lasting)) == 0).astype(float)

        def firings(transitions: Sequence[int]) -> tuple[Floats, float]:
            own = sparse.csr_array(
                (weights * np.isin(fired, transitions), (sources, 0 * sources)), (size, 1)
            ).toarray()[:, 0]
            ahead = own[brief]
            for power in powers:
                ahead = ahead + power @ ahead
            return own[lasting] + entering @ ahead, float(ahead[0]) if vanishing[0] else 0.0

        widest = max(int(np.diff(matrix.indptr).max(initial=0)) for matrix in (moves, ends, *powers))
        rounding = FINE * (depth + 1) * (2 * widest + len(self._nodes) + 4)
        markings = np.concatenate(self._layers)[lasting[:-1]]
        unanimous = bool((np.diff(ends[:, : len(lasting) - 1].tocsr().indptr) <= 1).all())
        return Chain(self._structure, markings, rates, start, firings, rounding, self.complete, unanimous)
