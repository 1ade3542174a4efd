"""Bends the uniform numbers of runs towards those that have added most, as Lepage's VEGAS does."""

from typing import NamedTuple

import numpy as np

from hpngcheck.simulation.arrays import Floats, Indices

STRAIGHT = 4
"""One run in so many is not tilted, so no weight grows by a greater factor."""
_CELLS = np.array([1, 3, 12, 16, 32, 64, 64, 32, 16, 12, 3, 1])
_WIDTHS, _BIN = _CELLS / 256, np.repeat(np.arange(len(_CELLS)), _CELLS)
_EDGES = np.append(0, _WIDTHS.cumsum())
"""The bins of a coordinate are narrow in the tails."""
_PRIOR_HITS, _SIGNIFICANT = 20, 30


class Tilt(NamedTuple):
    coordinates: Indices
    chances: Floats
    """Of each bin, with a row for each of the coordinates."""

    def bend(self, uniforms: Floats) -> None:
        """In place, with a row for each coordinate of the stratum."""
        for coordinate, chances in zip(self.coordinates, self.chances):
            bent = np.interp(uniforms[coordinate], np.append(0, chances.cumsum()), _EDGES)
            uniforms[coordinate] = bent.clip(1e-300, 1 - 2.0**-53)

    def density(self, uniforms: Floats) -> Floats:
        """Of tilted and straight runs together."""
        ratios = np.take_along_axis(self.chances / _WIDTHS, _bins(uniforms[self.coordinates]), axis=1)
        return np.asarray((1 + (STRAIGHT - 1) * ratios.prod(axis=0)) / STRAIGHT)


def _bins(uniforms: Floats) -> Indices:
    return _BIN.take((uniforms * len(_BIN)).astype(np.intp), mode="clip")


class Hits(NamedTuple):
    """Runs that added something."""

    squares: Floats
    """Their squared weights, by coordinate and bin."""
    fourth_powers: float

    @classmethod
    def of(cls, uniforms: Floats, weights: Floats) -> "Hits":
        squares = np.square(weights)
        by_bin = [np.bincount(row, squares, len(_WIDTHS)) for row in _bins(uniforms)]
        return cls(np.array(by_bin), float(np.square(squares).sum()))

    def joined(self, other: "Hits | None") -> "Hits":
        return Hits(self.squares + other.squares, self.fourth_powers + other.fourth_powers) if other else self


def fitted(seen: Hits, tilt: Tilt | None) -> tuple[Tilt, float]:
    """From runs under `tilt`: a better one, and about what part it leaves of their mean square."""
    whole = max(float(seen.squares[0].sum()), 1e-150)
    hits, shares = whole**2 / max(seen.fourth_powers, 1e-300), seen.squares / whole
    before = np.tile(_WIDTHS, (len(shares), 1))
    if tilt:
        before[tilt.coordinates] = tilt.chances
    # Fitting the noise of a coordinate that does not matter would only add variance.
    telling = hits * (np.square(shares - before) / before).sum(axis=1) > _SIGNIFICANT
    roots = np.sqrt(before * (hits * shares + _PRIOR_HITS * before) / (hits + _PRIOR_HITS))
    chances = np.where(telling[:, None], roots / roots.sum(axis=1, keepdims=True), before)
    left = float(np.square(roots.sum(axis=1))[telling].prod())
    coordinates = np.flatnonzero((chances != _WIDTHS).any(axis=1))
    return Tilt(coordinates, chances[coordinates]), left if tilt else left * STRAIGHT / (STRAIGHT - 1 + left)
