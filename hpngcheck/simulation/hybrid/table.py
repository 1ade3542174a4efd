"""A matrix that grows by columns."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray

from hpngcheck.simulation.arrays import Indices


class Table:
    def __init__(self, rows: int, dtype: type[Any]) -> None:
        self.data: NDArray[Any] = np.zeros((rows, 64), dtype)
        self.size = 0

    def append(self, column: Sequence[Any]) -> None:
        if self.size == self.data.shape[1]:
            self.data = np.hstack([self.data, np.zeros_like(self.data)])
        self.data[:, self.size] = column
        self.size += 1

    def row(self, index: int, columns: Indices) -> NDArray[Any]:
        entries: NDArray[Any] = self.data[index].take(columns)
        return entries

    def __getitem__(self, columns: Indices) -> NDArray[Any]:
        return self.data.take(columns, axis=1)
