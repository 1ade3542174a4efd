"""Runs all checks of an experiment file."""

import os
from collections.abc import Callable, Hashable
from fractions import Fraction
from functools import cache
from pathlib import Path

from hpngcheck.budget import Budget, Progress
from hpngcheck.errors import Fault, HpngError, InputError
from hpngcheck.experiments.answering import Watcher, answer_each
from hpngcheck.experiments.checks import Task, prepare
from hpngcheck.experiments.engines import Engine
from hpngcheck.experiments.journal import Journal
from hpngcheck.experiments.options import non_negative
from hpngcheck.experiments.results import Result, Results
from hpngcheck.formats.configs import read_checks
from hpngcheck.formats.experiment import Check
from hpngcheck.formats.models import load
from hpngcheck.rationals import Number


def run(
    config: str | os.PathLike[str],
    *,
    resume: bool = False,
    time_limit: Number | None = None,
    progress: Progress | None = None,
) -> Results:
    """The results of all checks in an experiment file, or in a configuration file of Godde's thesis.

    A check that is broken gets a result with an `error`. The keyword arguments are the options of `hpngcheck run`.
    `progress` is called now and then with the bounds of the current result.
    """
    return run_checks(config, resume, budget_of(time_limit), lambda done, total: progress)


def budget_of(time_limit: Number | None) -> Budget:
    return Budget(None if time_limit is None else float(non_negative("--time-limit", time_limit)))


def run_checks(
    config: str | os.PathLike[str],
    resume: bool,
    budget: Budget,
    watcher: Watcher,
    on_save: Callable[[Results], None] | None = None,
) -> Results:
    """`on_save` gets the finished results now and then, in another thread."""
    checks = read_checks(config)
    tasks = _tasks(checks)
    total = sum(len(task.queries) if isinstance(task, Task) else 1 for task in tasks)
    journal = Journal(Path(config), resume, on_save)
    engines: dict[Hashable, Engine] = {}
    parts: list[Results] = []
    done, complete = 0, False

    def watch(own: int, _: int) -> Progress | None:
        return watcher(done + own, total)

    try:
        for check, task in zip(checks, tasks):
            parts.append(
                _answered(task, engines, budget, watch, journal) if isinstance(task, Task) else _broken(check, task)
            )
            done += len(parts[-1])
        complete = not any(result.error or result.limit for part in parts for result in part)
    finally:
        journal.close(complete)
    warnings = [warning for check, part in zip(checks, parts) for warning in (*check.warnings, *part.warnings)]
    results = Results(
        (result for part in parts for result in part),
        [*warnings, *journal.warnings],
        [query for part in parts for query in part.queries],
    )
    results.resumed = journal.resumed
    return results


def _tasks(checks: list[Check]) -> list[Task | HpngError]:
    """A file in which no check can start is simply bad input."""
    tasks: list[Task | HpngError] = []
    faults: list[Fault] = []
    load_once = cache(load)
    for check in checks:
        try:
            tasks.append(prepare(check, load_once))
        except HpngError as error:
            tasks.append(error)
            faults += error.faults if isinstance(error, InputError) else [check.fault(str(error))]
    if not any(isinstance(task, Task) for task in tasks):
        raise InputError(dict.fromkeys(faults))
    return tasks


def _answered(
    task: Task, engines: dict[Hashable, Engine], whole: Budget, watcher: Watcher, journal: Journal
) -> Results:
    method, options = task.method, task.method.options
    if (
        key := (method.engine, options.conventions, options.workers, method.insist, *method.own.items())
    ) not in engines:
        engines[key] = method.start(reuse=True)
    budget = whole if options.time_limit is None else _Share(options.time_limit, whole)
    return answer_each(task.queries, engines[key], options.tolerance, budget, watcher, method, journal)[0]


def _broken(check: Check, error: HpngError) -> Results:
    result = Result(
        name=check.name,
        property="; ".join([*check.property_files, *check.properties]),
        time=Fraction(0),
        parameters={},
        error=str(error),
        model=check.model or None,
    )
    return Results([result])


class _Share(Budget):
    """The time limit of one check, which also ends with the whole run."""

    def __init__(self, seconds: float, whole: Budget) -> None:
        super().__init__(seconds)
        self._whole = whole

    def spent(self) -> bool:
        if self._whole.spent():
            self.reason = self._whole.reason
        return super().spent()
