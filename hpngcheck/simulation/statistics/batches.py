"""Cuts runs into batches whose seeds and sizes do not depend on who makes them."""

import math
import pickle
from collections.abc import Callable, Iterator
from functools import cached_property, lru_cache, partial
from itertools import count
from typing import Any, Generic, Protocol, TypeVar

from numpy.random import SeedSequence

from hpngcheck.budget import Budget
from hpngcheck.errors import UnsupportedError
from hpngcheck.simulation.statistics.means import Moments
from hpngcheck.workers import Pool

_R = TypeVar("_R")
_FIRST_SIZE, _GROWTH = 32, 3
"""Batches start small, so that a slow model has bounds early."""
_PATIENCE = 32
"""Whole batches without a run that meets the condition."""


class Runner(Protocol):
    @property
    def batch_size(self) -> int: ...

    def batch(self, seed: SeedSequence, size: int, budget: Budget) -> Moments | None:
        """Of those among `size` runs that meet the condition, from the arguments alone. None if the budget ran out."""


Recipe = Callable[[], Runner]
"""Picklable, so that each process can build its own runner."""


class Batches:
    """All the runs for one result, at most `most` of them."""

    def __init__(self, recipe: Recipe, seed: int, pool: Pool, budget: Budget, most: int | None = None) -> None:
        self._source, self._seed, self._pool, self._budget = Source(recipe), seed, pool, budget
        self._most, self._stages = most or math.inf, count()
        self._patience = math.inf if most else _PATIENCE * self._source.runner.batch_size
        self.made, self.kept = 0, 0
        """All runs so far, and those that met the condition."""

    def draw(self, runs: float) -> Iterator[Moments]:
        """The batches of a new stage, until at least so many runs have met the condition."""
        wanted = self.kept + runs
        while self.kept < wanted and self.made < self._most:
            # The share that is kept says nothing of the values, so it may size the stage.
            needed = (wanted - self.kept) * (self.made + 1) / (self.kept + 1)
            end = min(self.made + needed if needed == math.inf else self.made + math.ceil(needed), self._most)
            for found, size in self._pool.results(self._tasks(next(self._stages), self.made, end), self._budget):
                if found is None:
                    return
                self.made, self.kept = self.made + size, self.kept + found.count
                if not self.kept and self.made >= self._patience:
                    raise UnsupportedError(
                        f"none of {self.made} runs met the condition after 'given': it cannot happen, or is too rare "
                        "to simulate; check its bounds and windows, or use verify"
                    )
                yield found
                if self.kept >= wanted:
                    return
            if self._budget.spent():
                return

    def _tasks(self, stage: int, made: int, end: float) -> Iterator[Callable[[Budget], tuple[Moments | None, int]]]:
        for index in count():
            size = int(min(self._source.runner.batch_size, max(_FIRST_SIZE, _GROWTH * made), end - made))
            if not size:
                return
            made += size
            yield partial(_batch, self._source, SeedSequence(self._seed, spawn_key=(stage, index)), size)


class Source(Generic[_R]):
    """Travels as its recipe, and keeps the runner's tables from one batch to the next."""

    def __init__(self, recipe: Callable[[], _R]) -> None:
        self._recipe, self.runner = recipe, recipe()

    @cached_property
    def _packed(self) -> bytes:
        return pickle.dumps(self._recipe)

    def __reduce__(self) -> tuple[Any, ...]:
        return _unpacked, (self._packed,)


@lru_cache(maxsize=1)
def _unpacked(recipe: bytes) -> Source[Any]:
    return Source(pickle.loads(recipe))


def _batch(source: Source[Runner], seed: SeedSequence, size: int, budget: Budget) -> tuple[Moments | None, int]:
    return source.runner.batch(seed, size, budget), size
