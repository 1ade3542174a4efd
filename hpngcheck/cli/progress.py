"""A progress bar with the bounds so far, for runs on a terminal that take a while."""

import math
import sys
import time
from typing import TYPE_CHECKING, Self

from hpngcheck.budget import Budget, Progress
from hpngcheck.digits import bounds_text

if TYPE_CHECKING:
    import rich.progress

DELAY = 0.5


class ProgressBar:
    def __init__(self, budget: Budget) -> None:
        if sys.stderr is not None and sys.stderr.isatty():
            budget.listener = self._announce
        self._news, self._bounds = "", (0.0, math.inf)
        self._due = time.monotonic() + DELAY
        self._bar: rich.progress.Progress | None = None
        self._done, self._total = 0, 1

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        if self._bar is not None:
            self._bar.stop()

    def watch(self, done: int, total: int) -> Progress | None:
        if sys.stderr is None or not sys.stderr.isatty():
            return None
        if (done, total) != (self._done, self._total):
            self._done, self._total = done, total
            self._show(0.0, math.inf)
        return self._show

    def _announce(self, news: str) -> None:
        if news != self._news:
            self._news, self._due = news, 0.0 if news else self._due
            self._show(*self._bounds)

    def _show(self, lower: float, upper: float) -> None:
        self._bounds = lower, upper
        if time.monotonic() < self._due:
            return
        if self._bar is None:
            self._bar = self._start()
        count = f"{self._done + 1}/{self._total} " if self._total > 1 else ""
        width = upper - lower
        # Bounds on a large mean count in proportion to it.
        left = min(1, width / max(1, upper, -lower)) if width < math.inf else 1
        known = width < math.inf or upper < math.inf or lower not in (0, -math.inf)
        self._bar.update(
            self._bar.task_ids[0],
            completed=self._done + 1 - left,
            description=count + bounds_text(lower, upper) * known + f"  {self._news}".rstrip(),
        )

    def _start(self) -> "rich.progress.Progress":
        from rich import console, progress

        bar = progress.Progress(
            progress.BarColumn(),
            progress.TextColumn("{task.description}", markup=False),
            progress.TimeElapsedColumn(),
            console=console.Console(stderr=True),
            transient=True,
            redirect_stdout=False,
        )
        bar.add_task("", total=self._total)
        bar.start()
        return bar
