"""Spreads tasks over processes, once a job has run long enough to repay their start."""

import os
import signal
import threading
import time
from collections import deque
from collections.abc import Callable, Generator, Iterable, Iterator
from contextlib import contextmanager
from itertools import chain, islice
from typing import TYPE_CHECKING, Any, Self, TypeVar

from hpngcheck.budget import Budget

if TYPE_CHECKING:
    from concurrent.futures import Executor, Future

_T = TypeVar("_T")
Task = Callable[[Budget], _T]
"""Picklable with all its data, and without effects, since it may run twice or be abandoned."""

ALONE_SECONDS = 1.0
_POLL_SECONDS, _MAX_RESTARTS = 0.05, 2


class Pool:
    """Leaving the `with` block ends every process, whatever it is doing."""

    def __init__(self, workers: int, alone: float = ALONE_SECONDS) -> None:
        self._workers, self._due = min(workers, max(2, os.cpu_count() or 1), 61), time.monotonic() + alone
        self._executor: Executor | None = None
        self._lifeline: tuple[Any, ...] = ()
        self._restarts = 0

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self._stop()

    def results(self, tasks: Iterable[Task[_T]], budget: Budget) -> Generator[_T, None, None]:
        """In the order of the tasks, which may be endless, until the budget is spent. Errors keep that order too."""
        waiting = iter(tasks)
        while not budget.spent() and (task := next(waiting, None)) is not None:
            if self._workers == 1 or time.monotonic() < self._due:
                yield task(budget)
            else:
                waiting = chain((yield from self._spread(chain([task], waiting), budget)), waiting)

    def _spread(self, tasks: Iterator[Task[_T]], budget: Budget) -> Generator[_T, None, Iterable[Task[_T]]]:
        """Returns the tasks to do again because a worker died."""
        from concurrent.futures import BrokenExecutor, wait

        taken: deque[Task[_T]] = deque()
        futures: deque[Future[_T]] = deque()
        try:
            while not budget.spent():
                for task in islice(tasks, 2 * self._workers - len(taken)):
                    taken.append(task)
                    futures.append(self._submit(task))
                if not futures:
                    break
                if wait([futures[0]], _POLL_SECONDS).done:
                    result = futures.popleft().result()
                    taken.popleft()
                    yield result
        except (BrokenExecutor, OSError):
            self._stop()
            self._restarts += 1
            if self._restarts > _MAX_RESTARTS:
                self._workers = 1
        return taken

    def _submit(self, task: Task[_T]) -> "Future[_T]":
        if self._executor is None:
            from concurrent.futures import ProcessPoolExecutor
            from multiprocessing import get_context

            context = get_context("spawn")
            self._lifeline = context.Pipe(duplex=False)
            self._executor = ProcessPoolExecutor(self._workers, context, _serve, self._lifeline[:1])
        with _interrupts_held():
            return self._executor.submit(task, Budget())

    def _stop(self) -> None:
        for end in self._lifeline:
            end.close()
        if self._executor is not None:
            self._executor.shutdown()
        self._executor, self._lifeline = None, ()


@contextmanager
def _interrupts_held() -> Iterator[None]:
    """A process that starts now inherits the mask, so Ctrl-C cannot hit it in the middle of its imports."""
    if not hasattr(signal, "pthread_sigmask"):
        yield
        return
    previous = signal.pthread_sigmask(signal.SIG_BLOCK, {signal.SIGINT})
    try:
        yield
    finally:
        signal.pthread_sigmask(signal.SIG_SETMASK, previous)


def _serve(lifeline: Any) -> None:
    """A worker leaves Ctrl-C to its parent, and ends when the parent closes the pipe or dies."""
    signal.signal(signal.SIGINT, signal.SIG_IGN)

    def watch() -> None:
        try:
            lifeline.recv()
        finally:
            os._exit(0)

    threading.Thread(target=watch, daemon=True).start()
