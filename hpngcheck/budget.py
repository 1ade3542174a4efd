"""Limits on a computation, which then ends with the bounds that it has reached."""

import time
from collections.abc import Callable

Progress = Callable[[float, float], None]
"""Told the current lower and upper bound now and then."""


class Budget:
    """Says when to stop. Engines poll `spent`; a signal handler may call `interrupt`."""

    def __init__(self, seconds: float | None = None) -> None:
        self._deadline = None if seconds is None else time.monotonic() + seconds
        self.reason: str | None = None

    def interrupt(self) -> None:
        self.reason = "interrupted"

    def spent(self) -> bool:
        if self.reason is None and self._deadline is not None and time.monotonic() >= self._deadline:
            self.reason = "time limit"
        return self.reason is not None
