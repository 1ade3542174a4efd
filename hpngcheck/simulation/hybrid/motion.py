"""Moves the levels of runs that are in one regime, until a level, a gauge or the regime itself calls for a stop."""

from typing import NamedTuple

import numpy as np

from hpngcheck.errors import EvolutionError, UnsupportedError
from hpngcheck.simulation.arrays import Flags, Floats
from hpngcheck.simulation.equations.doubts import Bound, Inquiry
from hpngcheck.simulation.equations.ode import ABSOLUTE_ERROR, MAX_STEPS, Stop, integrate
from hpngcheck.simulation.hybrid.regimes import RateFunctions, Regime
from hpngcheck.simulation.hybrid.term_tables import TermTables

STEPS_PER_HORIZON = 32
"""At least."""

_SLACK, _CREEP = 1e-8, 1e-5
_WOBBLE = 100 * ABSOLUTE_ERROR
"""A level that leaves a line with no speed can seem to dip behind it by so much."""
_HOPELESS = 1e-3
"""Of the horizon: `MAX_STEPS` steps must cover more."""


class Lines(NamedTuple):
    """Linear functions of the levels that must not change sign unnoticed. Offsets and sides have a column a run."""

    weights: Floats
    offsets: Floats
    sides: Floats
    """1 or -1; 0 for a line that is not watched."""
    asymptotes: int
    """So many of the first lines may be crept towards."""

    def gaps(self, levels: Floats) -> Floats:
        gaps: Floats = self.sides * (self.weights @ levels + self.offsets)
        return gaps

    def sizes(self, levels: Floats) -> Floats:
        sizes: Floats = np.abs(self.weights) @ np.abs(levels) + np.abs(self.offsets)
        return sizes

    def creeping(self, regime: Regime, time: Floats, levels: Floats, drifts: Floats) -> Flags:
        """Where a gap is within the integrator's error and hardly moves. That is taken for an asymptote."""
        sizes, speeds = self.sizes(levels), np.abs(self.weights @ drifts)
        inexact = np.any(self.weights[:, regime.curved], axis=1, keepdims=True) | (speeds == 0)
        slow: Flags = inexact & (speeds * time < _CREEP * sizes) & (np.abs(self.gaps(levels)) < _SLACK * sizes)
        slow[self.asymptotes :] = False
        slow &= self.sides != 0
        return slow

    def slack(self, regime: Regime, time: Floats, levels: Floats, drifts: Floats) -> Floats:
        """How far each gap may go below zero before that is more than the integrator's error."""
        gaps = self.gaps(levels)
        leaving = (gaps < _WOBBLE) & (self.sides * (self.weights @ drifts) >= 0)
        leaving &= np.any(self.weights[:, regime.curved], axis=1, keepdims=True)
        leaving[self.asymptotes :] = False
        creeping = self.creeping(regime, time, levels, drifts)
        slack: Floats = _WOBBLE * leaving + np.where(creeping, 2 * _SLACK * self.sizes(levels), 0)
        return slack - np.minimum(gaps, 0)


class Motion:
    """Beside the levels it integrates each rate function, so that steps also follow those that move no level now."""

    def __init__(self, functions: RateFunctions, regime: Regime, horizon: float) -> None:
        self._functions, self._regime, self._horizon = functions, regime, horizon
        self._places, self._counted = len(regime.floors), len(functions.counted)

    def rates(self, time: Floats, levels: Floats, tokens: Floats) -> Floats:
        regime = self._regime
        rates = self._functions(regime.used, time, levels, tokens)
        if not np.isfinite(rates).all():
            # A step looks past thresholds, where a rate such as sqrt(level) may have no value.
            inside = self._functions(regime.used, time, np.clip(levels, regime.floors, regime.ceilings), tokens)
            rates = np.where(np.isfinite(rates), rates, inside)
        return rates

    def drifts(self, time: Floats, levels: Floats, tokens: Floats) -> Floats:
        return self._regime.drifts(self.rates(time, levels, tokens), clean=True)

    def advance(
        self, time: Floats, levels: Floats, tokens: Floats, lines: Lines, span: Floats, step: Floats, terms: TermTables
    ) -> tuple[Stop, Floats]:
        """With what the levels and the rates have given each of the terms."""
        regime, places, counted, longest = self._regime, self._places, self._counted, self._horizon / STEPS_PER_HORIZON
        rates = self.rates(time, levels, tokens)
        offsets = lines.sides * lines.offsets + lines.slack(regime, time, levels, regime.drifts(rates))
        rows = lines.weights[:, regime.moving].any(axis=1) & lines.sides.any(axis=1)
        weights, count, passing = lines.weights[rows], rows.sum(), regime.passing(terms.terms, terms.structure)

        def slope(time: Floats, state: Floats, given: Floats) -> Floats:
            rates = self.rates(time, state[:places], given[:counted])
            gains = [passing(rates) + terms.areas @ state[:places]] if terms.terms else []
            return np.concatenate([regime.drifts(rates), rates, *gains])

        def heights(time: Floats, state: Floats, given: Floats) -> Floats:
            return np.asarray(terms.heights @ state[:places])

        def margins(time: Floats, state: Floats, given: Floats) -> Floats:
            gaps = given[counted : counted + count] * (weights @ state[:places]) + given[counted + count :]
            return np.concatenate([gaps, regime.margins(self.rates(time, state[:places], given[:counted]))])

        def scrutiny(inquiry: Inquiry[Bound], given: Floats) -> None:
            rates = self._functions.enclosed(regime.used, inquiry.time, inquiry.state[:places], given[:counted])
            regime.scrutinise(inquiry, rates)
            for row, rate in enumerate(rates, places):
                inquiry.slope(slice(row, row + 1), rate)

        plain = regime.linear and all(self._functions.plain[i] for i in regime.used)
        state = np.vstack([levels, np.abs(rates) * self._horizon, np.zeros((len(terms.terms), len(time)))])
        given = np.vstack([tokens, lines.sides[rows], offsets[rows]])
        extras = None if plain else scrutiny, heights if terms.heights.any() else None
        stop = integrate(slope, margins, time, state, given, span, step, longest, *extras)
        if (stuck := stop.exhausted & (stop.elapsed < _HOPELESS * self._horizon)).any():
            names = ", ".join(self._functions.ids[i] for i in regime.used)
            raise UnsupportedError(
                f"the rates of {names} change too fast to follow: {MAX_STEPS} steps from time {time[stuck][0]:.6g} "
                f"cover only {stop.elapsed[stuck][0]:.3g}"
            )
        gains = stop.state[places + len(rates) :]
        return stop._replace(state=stop.state[:places]), gains + stop.peaks if len(stop.peaks) else gains

    def failure(self, time: Floats, levels: Floats, tokens: Floats) -> EvolutionError:
        """For one run that no step takes further. The culprit has no value now or just after, or the greatest."""
        nudge, rates = 1e-12 * self._horizon, self.rates(time, levels, tokens)
        if np.isfinite(rates).all():
            later = self.rates(time + nudge, levels + nudge * self._regime.drifts(rates), tokens)
            rates = np.where(np.isfinite(later), rates, later)
        if not len(rates):
            return EvolutionError(f"a level stops being finite at time {time[0]:.6g}")
        name = self._functions.ids[self._regime.used[np.nan_to_num(np.abs(rates), nan=np.inf).argmax()]]
        doubt = "a pulse is too short to follow, or " * bool(np.isfinite(rates).all())
        return EvolutionError(f"{doubt}the rate of '{name}' stops being finite at time {time[0]:.6g}")
