"""Limits on a computation, which then ends with the bounds that it has reached."""

import math
import time
from collections.abc import Callable, Iterable, Iterator
from contextlib import suppress
from functools import cache
from typing import TypeVar

from hpngcheck.errors import UnsupportedError

_T = TypeVar("_T")

Progress = Callable[[float, float], None]
"""Told the current lower and upper bound now and then."""

TIME_LIMIT, MEMORY_LIMIT = "time limit", "memory limit"
WORKER_PIDS: set[int] = set()
"""The local workers, whose memory counts as this process's own."""

_GLANCE, _FIRST_GLANCE = 0.02, 1.0
"""Seconds between two looks at the memory, and before the first if the user has set no limit."""
_RESERVE, _MODEST = 0.1, 300e6
"""Without a limit, this part of the machine stays free, unless the job holds too few bytes to be the cause."""


class BudgetSpentError(UnsupportedError):
    """Ends work that has no partial result."""


class Budget:
    """Says when to stop. Engines poll `spent`; a signal handler may call `interrupt`.

    `memory` is in bytes. A budget `within` another also ends with that one.
    """

    def __init__(self, seconds: float | None = None, memory: int | None = None, within: "Budget | None" = None) -> None:
        now = time.monotonic()
        self.deadline = None if seconds is None else now + seconds
        self.memory: int | None = memory or (within.memory if within else None)
        self.reason: str | None = None
        self.listener: Callable[[str], None] | None = None
        self._within, self._glance = within, now + (0 if memory else _FIRST_GLANCE)
        self.whole = self
        """That of which this is a share. Work that also serves later questions is weighed against it."""

    def share(self, seconds: float) -> "Budget":
        if seconds == math.inf:
            return self
        share = Budget(seconds, within=self)
        share.whole = self.whole
        return share

    def seconds_left(self) -> float:
        own = math.inf if self.deadline is None else self.deadline - time.monotonic()
        return own if self._within is None else min(own, self._within.seconds_left())

    def interrupt(self) -> None:
        self.reason = "interrupted"

    def spent(self) -> bool:
        if self.reason is None:
            now = time.monotonic()
            if self._within is not None and self._within.spent():
                self.reason = self._within.reason
            elif self.deadline is not None and now >= self.deadline:
                self.reason = TIME_LIMIT
            elif now >= self._glance:
                self._glance = now + _GLANCE
                if _memory_is_short(self.memory):
                    self.reason = MEMORY_LIMIT
        return self.reason is not None

    def announce(self, news: str) -> None:
        """Tells a waiting user what takes so long. An empty text ends that."""
        if self._within is not None:
            self._within.announce(news)
        elif self.listener:
            self.listener(news)

    def check(self) -> None:
        if self.spent():
            raise BudgetSpentError(f"stopped ({self.reason})")

    def checked(self, things: Iterable[_T]) -> Iterator[_T]:
        """With a `check` before each."""
        for thing in things:
            self.check()
            yield thing


def _memory_is_short(limit: int | None) -> bool:
    import psutil

    used = psutil.Process().memory_info().rss
    for pid in tuple(WORKER_PIDS):
        with suppress(psutil.Error):
            used += psutil.Process(pid).memory_info().rss
    if limit is not None and used >= limit:
        return True
    if used < _MODEST:
        return False
    machine = psutil.virtual_memory()
    # A large machine that others have filled still has room for a job that is small beside what is left.
    return machine.available < min(used, _RESERVE * machine.total) or used > (1 - 2 * _RESERVE) * container_limit()


@cache
def container_limit(root: str = "/") -> float:
    """The least limit on memory of this process's cgroups and of their parents, in either version."""
    from pathlib import Path

    groups, least = ["0::/", "1:memory:/"], math.inf
    with suppress(OSError, ValueError):
        groups += Path(root, "proc/self/cgroup").read_text("utf-8").splitlines()
    for line in groups:
        controllers, _, group = line.partition(":")[2].partition(":")
        if not controllers or "memory" in controllers.split(","):
            mount, name = ("memory", "memory.limit_in_bytes") if controllers else ("", "memory.max")
            for folder in (own := Path(group.lstrip("/")), *own.parents):
                with suppress(OSError, ValueError):  # "max" is no limit
                    least = min(least, int(Path(root, "sys/fs/cgroup", mount, folder, name).read_text("ascii")))
    return least
