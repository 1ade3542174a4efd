"""Absorption and long-run means of a chain. Any solver may guess the answer: its residual then gives strict bounds."""

import math
import warnings
from collections.abc import Callable, Iterator
from typing import Any

import numpy as np
from scipy import sparse
from scipy.sparse import csgraph, linalg

from hpngcheck.budget import Budget
from hpngcheck.classes.markov.markings import EPSILON, FINE, Chain, Flags, Floats

_DIRECT, _ROUNDS, _ITERATIONS = 2000, 12, 400


def reaching(rates: Any, targets: Flags, through: Flags) -> Flags:
    """The targets, and the states that have a path to one within `through`."""
    size = len(targets)
    back = sparse.csr_array((sparse.diags_array(through.astype(float)) @ rates.astype(bool)).T)
    back.eliminate_zeros()
    graph = sparse.hstack(
        [sparse.vstack([back, sparse.csr_array(targets[None].astype(float))]), np.zeros((size + 1, 1))]
    )
    found = np.zeros(size + 1, bool)
    found[csgraph.breadth_first_order(sparse.csr_array(graph), size, return_predecessors=False)] = True
    return found[:-1]


class Equations:
    def __init__(self, chain: Chain, budget: Budget) -> None:
        self._chain, self._budget, self._rates = chain, budget, chain.rates
        self._noise = 2 * chain.rounding + FINE * (4 + int(np.diff(chain.rates.indptr).max(initial=0)))

    def _drift(self, states: Flags, values: Floats, income: Floats) -> tuple[Floats, Floats]:
        """In each of the states: the income plus the rate at which the value changes, and the error of that."""
        edges, values = self._rates[np.flatnonzero(states)], values.astype(np.longdouble)
        edges.data = edges.data * (values[edges.indices] - np.repeat(values[states], np.diff(edges.indptr)))
        ones = np.ones(len(states), np.longdouble)
        return income[states] + edges @ ones, self._noise * (abs(edges) @ ones + np.abs(income[states]))

    def _generator(self, states: Flags) -> Any:
        """Negated, so that its diagonal is positive."""
        rows = self._rates[np.flatnonzero(states)].astype(float)
        return sparse.csr_array(sparse.diags_array(rows.sum(axis=1)) - rows[:, np.flatnonzero(states)])

    def _solvers(self, matrix: Any) -> Iterator[Callable[[Floats], Floats]]:
        """Ever stronger and costlier ones, each for a few rounds."""
        if matrix.shape[0] > _DIRECT:
            diagonal = matrix.diagonal()
            plain = sparse.diags_array(1 / diagonal)
            yield lambda side: np.asarray(linalg.bicgstab(matrix, side, rtol=1e-9, maxiter=_ITERATIONS, M=plain)[0])
            if self._budget.spent():
                return
            rough = linalg.spilu(sparse.csc_array(matrix), drop_tol=1e-3, fill_factor=8, permc_spec="NATURAL")
            inverse = linalg.LinearOperator(matrix.shape, rough.solve)
            yield lambda side: np.asarray(linalg.gmres(matrix, side, rtol=1e-9, restart=50, maxiter=4, M=inverse)[0])
        else:
            yield linalg.splu(sparse.csc_array(matrix)).solve

    def _refined(self, matrix: Any, residual: Callable[[Floats], Floats], aim: float) -> Floats:
        best = np.zeros(matrix.shape[0])
        with np.errstate(all="ignore"), warnings.catch_warnings(action="ignore"):
            side = residual(best)
            try:
                for solve in self._solvers(matrix):
                    for _ in range(_ROUNDS):
                        if (size := float(np.abs(side).max())) <= aim or self._budget.spent():
                            return best
                        better = residual(trial := best + size * solve((side / size).astype(float)))
                        if not (gain := float(np.abs(better).max()) / size) < 1:
                            break
                        best, side = trial, better
                        if gain > 0.5:
                            break
                    if size <= 1e3 * EPSILON * np.abs(matrix @ np.abs(best)).max() and size <= 1e3 * aim:
                        break
            except RuntimeError:  # a factor is singular in floats
                pass
        return best

    def absorbed(self, moving: Flags, worth: Floats, income: Floats, aim: float) -> tuple[Floats, Floats]:
        """From each state: the income until the run leaves `moving`, which it must, plus the worth of where it ends.

        The second array bounds the error: the residual counts for as long as the run goes on.
        """
        if not moving.any():
            return worth, np.zeros(len(worth))
        matrix, ones = self._generator(moving), np.ones(len(worth))

        def solved(worth: Floats, income: Floats, aim: float) -> tuple[Floats, float]:
            def whole(inner: Floats) -> Floats:
                values = worth.copy()
                values[moving] = inner
                return values

            values = whole(self._refined(matrix, lambda inner: self._drift(moving, whole(inner), income)[0], aim))
            residual, error = self._drift(moving, values, income)
            return values, float((np.abs(residual) + error).max())

        times, slack = solved(0 * ones, ones, 1e-3)
        if not slack < 1:
            return worth, np.where(moving, np.inf, 0)
        values, residual = solved(worth, income, aim / float(times.max()))
        times = times / (1 - slack) * (1 + 8 * EPSILON)
        if residual * times.max() <= 10 * aim:
            return values, residual * times
        # On a long way to the end, signed residuals cancel, and large errors belong to states that are seldom visited.
        parts = np.zeros((2, len(worth)), np.longdouble)
        parts[:, moving] = self._drift(moving, values, income)
        (change, first), (doubt, second) = (solved(0 * ones, part, aim / float(times.max())) for part in parts)
        return values + change, doubt + (first + second) * times + 2 * EPSILON * np.abs(values)

    def long_run(self, income: Floats, aim: float) -> tuple[Floats, Floats]:
        """The income per unit of time from each state, and its error.

        Within a closed class, income plus drift has that mean whatever the values are. So it lies between the extremes.
        """
        count, labels = csgraph.connected_components(self._rates, connection="strong")
        edges, closed = sparse.coo_array(self._rates), np.ones(count, bool)
        closed[labels[edges.row[labels[edges.row] != labels[edges.col]]]] = False
        worth, doubt = (income * closed[labels]).astype(float), (self._noise + EPSILON) * float(np.abs(income).max())
        for label in np.flatnonzero(closed & (np.bincount(labels) > 1)):
            low, high = self._mean(states := labels == label, income, aim)
            worth[states], doubt = (low + high) / 2, max(doubt, (high - low) / 2 + EPSILON * max(-low, high))
        if np.ptp(ends := worth[closed[labels]]) == 0:
            return np.full(len(worth), ends[0]), np.full(len(worth), doubt)
        values, errors = self.absorbed(~closed[labels], worth, 0 * income, aim)
        return values, errors + doubt

    def _mean(self, states: Flags, income: Floats, aim: float) -> tuple[float, float]:
        """The mean takes the place of the last state's value, which is 0."""
        least, most = float(income[states].min()), float(income[states].max())
        slack = (self._noise + 2 * EPSILON) * max(-least, most)
        if least == most or self._budget.spent():
            return least - slack, most + slack
        matrix = sparse.csr_array(sparse.hstack([self._generator(states)[:, :-1], np.ones((states.sum(), 1))]))

        def drift(unknowns: Floats) -> tuple[Floats, Floats]:
            values = np.zeros(len(states))
            values[states] = np.append(unknowns[:-1], 0)
            return self._drift(states, values, income)

        found, error = drift(self._refined(matrix, lambda unknowns: drift(unknowns)[0] - unknowns[-1], aim))
        return max(float((found - error).min()), least) - slack, min(float((found + error).max()), most) + slack


def at_start(chain: Chain, values: Floats, errors: Floats) -> tuple[float, float]:
    at, noise = np.flatnonzero(chain.start), 2 * chain.rounding + 4 * EPSILON
    if not errors[at].any() and not np.ptp(values[at]):
        return float(values[at[0]]), float(values[at[0]])
    mean = math.fsum(chain.start[at] * values[at])
    error = math.fsum(chain.start[at] * (errors[at] + noise * np.abs(values[at]))) * (1 + noise)
    return (mean - error, mean + error) if math.isfinite(mean + error) else (-math.inf, math.inf)
