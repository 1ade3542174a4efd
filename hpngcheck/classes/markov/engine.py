"""Explores a chain of markings as far as a question needs."""

from fractions import Fraction

from hpngcheck.budget import Budget
from hpngcheck.classes.markov.markings import Chain, Loops, Markings
from hpngcheck.classes.markov.measures import Measures, Range
from hpngcheck.classes.markov.uniformisation import TooLong
from hpngcheck.classes.steps import Steps
from hpngcheck.logic.formula import Until
from hpngcheck.logic.measures import Ever, Expected, LongRun, LongRunMean, MeanTime

Asked = Until | Ever | MeanTime | LongRun | LongRunMean | Expected
_FIRST, _GROWTH = 20_000, 5


class Markov:
    """Of at most so many markings. Where it has no answer, it gives None."""

    def __init__(self, steps: Steps, most: int) -> None:
        self._steps, self._most, self._reach = steps, most, 0
        self._markings: Markings | None = None
        self._chain: Chain | None = None

    def chain(self, budget: Budget, further: bool = False) -> Chain | None:
        if not self._reach or further:
            self._reach = min(self._most, _GROWTH * self._reach or _FIRST)
            try:
                self._markings = self._markings or Markings(self._steps)
                self._markings.explore(self._reach, budget)
                self._chain = self._markings.chain() if self._markings.expanded else None
            except Loops:
                self._chain = None
        return self._chain

    def whole(self, budget: Budget) -> Chain | None:
        """As much of it as the limits allow."""
        while (chain := self.chain(budget)) and self._may_grow(chain, budget):
            self.chain(budget, further=True)
        return chain

    def _may_grow(self, chain: Chain, budget: Budget) -> bool:
        return not chain.complete and self._reach < self._most and not budget.spent()

    def bounds(self, asked: Asked, time: Fraction, width: float, budget: Budget) -> Range | None:
        found, chain = None, self.chain(budget) if isinstance(asked, Until | Ever) else self.whole(budget)
        while chain:
            try:
                found = _measured(chain, asked, time, width, budget) or found
            except TooLong:
                break
            if found and found[1] - found[0] <= width or not self._may_grow(chain, budget):
                break
            chain = self.chain(budget, further=True)
        return found


def _measured(chain: Chain, asked: Asked, time: Fraction, width: float, budget: Budget) -> Range | None:
    measures = Measures(chain, width / 100, budget)
    if isinstance(asked, Until | Ever):
        return measures.until(asked, time)
    if isinstance(asked, MeanTime):
        return measures.mean_time(asked)
    if not chain.complete:
        return None
    return measures.expected(asked, time) if isinstance(asked, Expected) else measures.long_run(asked)
