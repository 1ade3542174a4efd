"""Shares a time limit among questions, so that a hard one does not leave the others without an answer."""

import math
import time
from collections import Counter, deque
from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass
from typing import NamedTuple

from hpngcheck.budget import TIME_LIMIT, Budget
from hpngcheck.estimate import Estimate
from hpngcheck.experiments.engines import Outcome
from hpngcheck.logic.measures import ceiling
from hpngcheck.logic.questions import Question

_HURRIED = 0.25
"""A search that was followed by sampling, and took this part of its share, might have finished with more time."""
_BLANK = 0.9
"""Bounds on a probability that are so far apart are no answer. Those on a mean are none while one is infinite."""
_HOPELESS = 30
"""Sampling that seems to need so many times the time that is left will not finish."""


@dataclass(eq=False)
class Account:
    """What is left of the limits that a check has for itself."""

    seconds: float = math.inf
    memory: int | None = None


class Attempt(NamedTuple):
    outcome: Outcome
    seconds: float
    cut: bool
    """Whether more time might give a better outcome."""
    reason: str | None = None
    """Why its budget was spent, if it was."""


@dataclass(eq=False)
class Turn:
    """A question, and the best attempt at it. An attempt starts from nothing, unless the turn `resumes`."""

    number: int
    question: Question
    account: Account | None = None
    pooled: bool = False
    """Whether its work serves the next questions too, so that it may use the shares of its like."""
    resumes: bool = False
    """Whether it solves for a parameter. Any bracket is then an answer."""
    best: Attempt | None = None

    @property
    def had(self) -> float:
        return self.best.seconds if self.best and not self.resumes else 0.0

    @property
    def width(self) -> float:
        return _width(self.best.outcome) if self.best else math.inf

    @property
    def blank(self) -> bool:
        return self.width >= _BLANK * (math.inf if self.resumes else ceiling(self.question.measure))

    def keep(self, attempt: Attempt) -> Attempt:
        """A finished attempt wins, since it is the answer that no limit has touched."""
        if (best := self.best) and attempt.cut:
            wins = _vagueness(attempt.outcome) <= _vagueness(best.outcome)
            attempt = (attempt if wins else best)._replace(seconds=max(attempt.seconds, best.seconds))
        self.best = attempt
        return attempt

    def hopeless(self, seconds: float) -> bool:
        if not self.best or not isinstance(found := self.best.outcome, Estimate) or not found.sample:
            return False
        wanted = self.question.goal.width(found.value)
        return self.width * math.sqrt(self.best.seconds) > wanted * math.sqrt(_HOPELESS * seconds)


Ask = Callable[[Turn, Budget], Outcome]


class Shares:
    """Each question has a first turn with an equal share of the time that is left. The rest is for second turns."""

    def __init__(self, turns: Iterable[Turn], whole: Budget) -> None:
        self.waiting, self._whole = deque(turns), whole
        self._claims = Counter(turn.account for turn in self.waiting)
        self._unfinished: list[Turn] = []
        self._stretch, self._pooled = 1.0, sum(turn.pooled for turn in self.waiting)

    def first(self, ask: Ask) -> tuple[Turn, Attempt]:
        turn = self.waiting.popleft()
        fresh, waiting = turn.best is None, len(self.waiting) + 1
        if turn.pooled:
            seconds, self._pooled = self._left(turn, waiting / self._pooled), self._pooled - 1
        else:
            seconds = self._stretch * self._left(turn, waiting, self._claims[turn.account])
        attempt = self._attempt(turn, seconds, ask)
        if attempt.cut:
            # Equal shares suit costs that rise, so a sweep that starts hard goes on from its other end.
            self.waiting.reverse()
            # Shares that are too short to give any bounds would waste all the time.
            self._stretch = min(2 * self._stretch, 1e6) if turn.blank else max(1.0, self._stretch / 2)
        if attempt.cut and fresh and turn.blank and self.waiting and not turn.pooled:
            # Its share may have gone on starting the engine.
            self.waiting.append(turn)
        else:
            self._claims[turn.account] -= 1
            self._unfinished += [turn] * attempt.cut
        return turn, attempt

    def withdraw(self, turns: Iterable[Turn]) -> None:
        """These have had their first turn elsewhere. Those that it left without bounds wait for another."""
        gone = dict.fromkeys(turn for turn in turns if not (turn.best and turn.best.cut and turn.blank))
        self.waiting = deque(turn for turn in self.waiting if turn not in gone)
        self._pooled -= sum(turn.pooled for turn in gone)
        self._claims.subtract(turn.account for turn in gone)
        self._unfinished += [turn for turn in gone if turn.best and turn.best.cut]

    def second(self, ask: Ask) -> Iterator[tuple[Turn, Attempt]]:
        """One that may finish can have all the time, the narrowest first. The others share what remains."""
        hopeless = dict.fromkeys(turn for turn in self._unfinished if turn.hopeless(self._left(turn)))
        for turn in sorted((turn for turn in self._unfinished if turn not in hopeless), key=lambda turn: turn.width):
            if self._left(turn) > turn.had and not self._whole.spent():
                yield turn, self._attempt(turn, self._left(turn), ask)
        # An attempt that is no longer than the first would gain nothing.
        chosen, claims = list[Turn](), Counter[Account | None]()
        for turn in sorted(hopeless, key=lambda turn: turn.had):
            if self._left(turn, len(chosen) + 1, claims[turn.account] + 1) > turn.had:
                chosen.append(turn)
                claims[turn.account] += 1
        for done, turn in enumerate(chosen):
            if not self._whole.spent():
                yield turn, self._attempt(turn, self._left(turn, len(chosen) - done, claims[turn.account]), ask)
            claims[turn.account] -= 1

    def _left(self, turn: Turn, in_all: float = 1, in_account: int = 1) -> float:
        """The seconds for each of so many."""
        own = turn.account.seconds / in_account if turn.account else math.inf
        return max(0.0, min(self._whole.seconds_left() / in_all, own))

    def _attempt(self, turn: Turn, seconds: float, ask: Ask) -> Attempt:
        account, start = turn.account, time.monotonic()
        budget = Budget(account.seconds, account.memory, self._whole) if account else self._whole
        outcome = ask(turn, share := budget.share(seconds))
        taken = time.monotonic() - start
        if account:
            account.seconds -= taken
        if not isinstance(outcome, Estimate) or seconds == math.inf:
            return turn.keep(Attempt(outcome, taken, False, share.reason))
        hurried = outcome.explored is not None and taken > _HURRIED * seconds
        cut = hurried or share.reason == TIME_LIMIT or turn.best is not None and share.reason is not None
        return turn.keep(Attempt(outcome, min(taken, seconds), cut, share.reason))


def _width(outcome: Outcome) -> float:
    return outcome.upper - outcome.lower if isinstance(outcome, Estimate) else math.inf


def _vagueness(outcome: Outcome) -> tuple[bool, float, float, float]:
    """Of bounds that are open to one side, the other side decides."""
    if not isinstance(outcome, Estimate):
        return False, math.inf, math.inf, math.inf
    return outcome.limit is not None, _width(outcome), -outcome.lower, outcome.upper
