"""Hands the points of a sweep and the checks of a run out to workers."""

import math
import time
from collections.abc import Callable, Sequence
from dataclasses import replace
from functools import partial
from typing import NamedTuple

from hpngcheck.budget import Budget, Progress
from hpngcheck.estimate import Estimate
from hpngcheck.experiments.engines import Engines, Outcome, ask
from hpngcheck.experiments.queries import Query
from hpngcheck.experiments.solving import Solver
from hpngcheck.experiments.time_limit import Attempt, Shares, Turn
from hpngcheck.workers import HALTED, Pool, TaskBudget

_CHUNKS = 3
"""For each worker. Fewer would reuse more geometry, and more would even out the load."""
_PLANNED = 0.9
"""Of the time. The rest is for the jobs that a late worker leaves without bounds."""


class _News(NamedTuple):
    attempts: dict[int, Attempt]
    bounds: tuple[float, float] | None = None


def ask_workers(
    jobs: Sequence[Query],
    pool: Pool,
    budget: Budget,
    seconds: float,
    settle: Callable[[int, Attempt], None],
    progress: Progress,
) -> None:
    """Gives each job its first turn, all within `seconds`. Neighbours stay together, since they share geometry."""
    numbered = list(enumerate(jobs))
    count, heard = min(len(numbered), _CHUNKS * pool.size), dict[int, float]()
    chunks = [numbered[len(numbered) * i // count : len(numbered) * (i + 1) // count] for i in range(count)]

    def hear(_: int, news: _News) -> bool:
        for number, attempt in sorted(news.attempts.items()):
            if attempt.reason == HALTED:
                attempt = attempt._replace(reason=budget.reason, cut=True)
            if isinstance(outcome := attempt.outcome, Estimate) and outcome.limit == HALTED:
                attempt = attempt._replace(outcome=replace(outcome, limit=budget.reason))
            if heard.get(number) != attempt.seconds:  # a result repeats the posts
                heard[number] = attempt.seconds
                settle(number, attempt)
        if news.bounds:
            progress(*news.bounds)
        return False

    # Workers take the chunks in waves. Only the time of day is common to all machines.
    end, waves = time.time() + _PLANNED * seconds, math.ceil(count / pool.size)
    pool.gather([partial(_answer, chunk, end, waves - i // pool.size) for i, chunk in enumerate(chunks)], budget, hear)


def _answer(chunk: list[tuple[int, Query]], end: float, waves: int, budget: TaskBudget) -> _News:
    """`waves` counts this chunk and those that are to follow it on one worker."""
    engines, jobs, attempts = Engines(reuse=len(chunk) > 1), dict(chunk), dict[int, Attempt]()

    def progress(lower: float, upper: float) -> None:
        budget.post_at_times(lambda: _News({}, (lower, upper)))

    def put(turn: Turn, share: Budget) -> Outcome:
        if (query := jobs[turn.number]).unknown:
            return Solver(query, query.options).outcome(share, progress)
        return ask(engines.of(query.options), turn.question, query.tiny_value(), share, progress)

    for query in jobs.values():
        engines.of(query.options)  # so that no share goes on starting it
    whole = budget if end == math.inf else Budget(end - time.time(), within=budget)
    turns = (Turn(number, query.question(), resumes=bool(query.unknown)) for number, query in chunk)
    shares = Shares(turns, whole.share(whole.seconds_left() / waves))
    while shares.waiting and not budget.spent():
        turn, attempt = shares.first(put)
        attempts[turn.number] = attempt
        budget.post(_News({turn.number: attempt}))
    return _News(attempts)
