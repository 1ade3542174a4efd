"""Chooses between the interpreted loop and the compiled one. Both give the same runs, so only the clock decides."""

import inspect
import time
import warnings
import zlib
from collections.abc import Callable
from contextlib import suppress
from functools import cache
from typing import Any

from hpngcheck.budget import Budget
from hpngcheck.simulation.kernel import loop
from hpngcheck.simulation.kernel.memory import PAUSED, RUN, Inputs, Meters, Plant, State, Watch

_LOADING, _COMPILING = 0.4, 4.0
"""The seconds of interpreting that are worth loading the compiled loop from its cache, and compiling it."""
_INTERPRETED_STEPS, _COMPILED_STEPS = 2000, 1_000_000
"""Between two looks at the budget."""
_OPTIONS: dict[str, Any] = {"error_model": "numpy", "_nrt": False, "no_cfunc_wrapper": True}
"""The loop allocates nothing, so it needs no reference counts. No C code calls it."""


class _NotCached(BaseException):
    """Ends a compilation that the job does not repay."""


class Loop:
    """One for each process, so that many small jobs add up to a large one."""

    def __init__(self) -> None:
        self.compiled: Callable[..., int] | None = None
        self._spent, self._cached = 0.0, True

    def __call__(self, arguments: tuple[Any, ...], budget: Budget) -> int:
        if self.compiled:
            return self.compiled(*arguments, _COMPILED_STEPS)
        inputs, counts = arguments[2], arguments[3].counts
        start, first = time.process_time(), counts[RUN]
        stop = interpreted(arguments, _INTERPRETED_STEPS)
        self._spent += (seconds := time.process_time() - start)
        made, left = counts[RUN] - first, len(inputs.values) - counts[RUN]
        expected = self._spent + (seconds * left / made if stop == PAUSED and made else 0)
        hurried = budget.whole.seconds_left() < 3 * _COMPILING
        worth = expected > _COMPILING and not hurried
        if worth or expected > _LOADING and self._cached:
            self.prepare(arguments, budget, worth)
        return stop

    def prepare(self, arguments: tuple[Any, ...], budget: Budget, may_compile: bool) -> None:
        from numba.core import event

        class Notice(event.Listener):
            def on_start(self, _: object) -> None:
                if not may_compile:
                    raise _NotCached
                budget.announce("compiling the simulator, once")

            def on_end(self, _: object) -> None:
                pass

        self._cached = False
        with event.install_listener("numba:compile", Notice()), warnings.catch_warnings(), suppress(_NotCached):
            warnings.simplefilter("ignore")
            try:
                self.compiled = _compiled(arguments, cache=True)
            except Exception:  # no folder can take the cache, or it is damaged
                self.compiled = _compiled(arguments, cache=False)
        budget.announce("")


def _compiled(arguments: tuple[Any, ...], cache: bool) -> Callable[..., int]:
    """The entry point spares each call the search for the types of all those arrays, which never change."""
    function = _numba().njit(cache=cache, **_OPTIONS)(loop.follow)
    function(*arguments, 0)
    entry: Callable[..., int] = function.get_overload(function.signatures[0])
    return entry


@cache
def _numba() -> Any:
    import numba

    # numba notices changes in the loop's own file, but not in the functions, constants and types that it imports.
    imported, functions = list[str](), [loop.follow]
    for function in functions:
        imported.append(repr((function.__code__.co_code, function.__code__.co_consts, function.__code__.co_names)))
        for name, value in sorted(inspect.getclosurevars(function).globals.items()):
            if not inspect.isfunction(value):
                imported.append(repr((name, value)))
            elif value not in functions:
                functions.append(value)
                numba.extending.register_jitable(forceinline=True, **_OPTIONS)(value)
    imported.append(repr([arrays._fields for arrays in (Plant, Watch, Inputs, State, Meters)] + [Plant.__module__]))
    loop.follow.__qualname__ = f"follow_{zlib.crc32(repr(imported).encode()):x}"
    return numba


def interpreted(arguments: tuple[Any, ...], steps: int) -> int:
    """A memoryview gives Python's own numbers, which are several times faster than those of numpy."""
    plant, watch, inputs, state, meters = (
        arrays._make(a if isinstance(a, int) or not a.size else memoryview(a) for a in arrays) for arrays in arguments
    )
    return loop.follow(plant, watch, inputs, state, meters, steps)


LOOP = Loop()
