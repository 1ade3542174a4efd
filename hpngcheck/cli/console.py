"""Standard output, standard error and Ctrl-C."""

import errno
import os
import signal
import sys
import threading
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from typing import TextIO

from hpngcheck.budget import Budget
from hpngcheck.report.terminal import harmless

INTERRUPTED = threading.Event()
"""Set once Ctrl-C has cut the work of a command short."""


def say(text: str) -> None:
    _write(sys.stdout, text)


def say_aside(text: str) -> None:
    with suppress(OSError):  # there is nowhere left to say so
        _write(sys.stderr, text)


def complain(kind: str, message: str) -> None:
    say_aside(f"{kind}: {harmless(message)}")


def _write(stream: TextIO | None, text: str) -> None:
    if stream is None:
        return
    encoding = stream.encoding or "utf-8"
    try:
        print(text.encode(encoding, "backslashreplace").decode(encoding), file=stream, flush=True)
    except OSError as error:
        # Without this, Python would try the buffered text again at exit.
        os.dup2(os.open(os.devnull, os.O_WRONLY), stream.fileno())
        if error.errno not in (errno.EPIPE, errno.EINVAL):  # the latter is a closed pipe on Windows
            raise


@contextmanager
def interruptible(budget: Budget) -> Iterator[None]:
    """The first Ctrl-C spends the budget, so that the engine returns its bounds. The second aborts."""
    if threading.current_thread() is not threading.main_thread():
        yield
        return

    def interrupt(*_: object) -> None:
        budget.interrupt()
        INTERRUPTED.set()
        signal.signal(signal.SIGINT, signal.default_int_handler)

    previous = signal.signal(signal.SIGINT, interrupt)
    try:
        yield
    finally:
        signal.signal(signal.SIGINT, previous)
