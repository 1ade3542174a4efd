"""Finished estimates on disk, so that a run that was cut short can go on."""

import hashlib
import json
import math
import threading
import time
from collections.abc import Callable
from dataclasses import astuple, replace
from fractions import Fraction
from pathlib import Path
from typing import Any, get_args

from hpngcheck.errors import InputError
from hpngcheck.estimate import Estimate, Guarantee, Sample
from hpngcheck.experiments.queries import Query
from hpngcheck.experiments.results import Result, Results
from hpngcheck.formats.output import write_file
from hpngcheck.logic.measures import Probability, unknown
from hpngcheck.options.engines import Options, SimulateOptions
from hpngcheck.version import __version__

FOLDER = ".hpngcheck"
PAUSE = 0.2
"""The least seconds between two saves. Long files are saved less often, so that saving stays a small part."""
_KNOWN = "possible", "avoidable"


class Journal:
    """Keeps estimates, not verdicts, so that a changed expectation needs no computing."""

    def __init__(self, config: Path, resume: bool, on_save: Callable[[Results], None] | None = None) -> None:
        self._file = config.parent / FOLDER / f"{config.name}.json"
        self._resume, self._on_save = resume, on_save
        self._earlier = self._read()
        self._entries: dict[str, Any] = {}
        self._finished: list[Result] = []
        self._timer: threading.Timer | None = None
        self._pause, self._lock = PAUSE, threading.Lock()
        self.resumed = 0
        self.warnings: list[str] = []

    def recall(self, query: Query) -> Estimate | None:
        entry = self._earlier.get(_key(query)) if self._resume else None
        estimate = _decode(entry, unknown(query.property.measure))
        self.resumed += estimate is not None
        return estimate

    def keep(self, query: Query, estimate: Estimate, result: Result) -> None:
        if result.limit or estimate.upper - estimate.lower == math.inf:
            return
        key, entry = _key(query), _encode(estimate)
        with self._lock:
            self._entries[key] = entry
            self._finished.append(result)
            # A thread saves, since the next query may take hours.
            if self._timer is None:
                self._timer = threading.Timer(self._pause, self._save)
                self._timer.daemon = True
                self._timer.start()

    def close(self, complete: bool) -> None:
        """Only a complete run knows which earlier entries are of no more use."""
        with self._lock:
            timer = self._timer
            if complete:
                self._earlier, self._on_save = {}, None
        if timer:
            timer.cancel()
            timer.join()
        if self._entries:
            self._save()

    def _save(self) -> None:
        with self._lock:
            start, self._timer = time.monotonic(), None
            try:
                if not self._file.parent.is_dir():
                    self._file.parent.mkdir(exist_ok=True)
                    write_file(self._file.parent / ".gitignore", "*\n")
                write_file(self._file, json.dumps(self._earlier | self._entries))
            except (OSError, InputError) as error:
                self.warnings = [f"finished results cannot be kept for --resume: {error}"]
            try:
                if self._on_save:
                    self._on_save(Results(self._finished))
            except InputError as error:
                self.warnings = [str(error)]
            self._pause = max(PAUSE, 20 * (time.monotonic() - start))

    def _read(self) -> dict[str, Any]:
        try:
            entries = json.loads(self._file.read_bytes())
        except (OSError, ValueError, RecursionError):
            return {}
        return entries if isinstance(entries, dict) else {}


def _key(query: Query) -> str:
    """All that a finished estimate depends on, in the form that stored journals have. Constants are filled in."""
    options, measure = query.options, query.property.measure
    record = {key.replace("-", "_"): value for key, value in options.record().items()}
    own = sorted((name, value) for name, value in record.items() if name not in Options.declared())
    inputs = (
        (__version__, options.engine, options.conventions, options.tolerance, own),
        isinstance(options, SimulateOptions) and (options.insist, query.question().goal.verdict_only),
        (query.model_hash, sorted(query.parameters.items())),
        (measure.formula if isinstance(measure, Probability) else measure, query.property.threshold, query.time),
        *filter(None, [not isinstance(options, SimulateOptions) and query.tiny_value(), options.only_relative]),
    )
    return hashlib.sha256(repr(inputs).encode()).hexdigest()


def _encode(estimate: Estimate) -> list[Any]:
    # Python converts integers of any length in hexadecimal only.
    exact = None if estimate.exact is None else [hex(part) for part in estimate.exact.as_integer_ratio()]
    entry = [estimate.value, estimate.lower, estimate.upper, estimate.guarantee, exact, estimate.warnings]
    known = [name for name in _KNOWN if getattr(estimate, name)]
    explored = [{"explored": estimate.explored}] if estimate.explored else []
    return [*entry, *(astuple(estimate.sample) if estimate.sample else ()), *known, *explored]


def _decode(entry: Any, widest: Estimate) -> Estimate | None:
    """None for a missing or damaged entry."""
    try:
        value, lower, upper, guarantee, exact, warnings, *rest = entry
        if not (widest.lower <= lower <= value <= upper <= widest.upper and guarantee in get_args(Guarantee)):
            return None
        fraction = None if exact is None else Fraction(int(exact[0], 16), int(exact[1], 16))
        possible, avoidable = (name in rest for name in _KNOWN)
        ends = rest.pop()["explored"] if rest and isinstance(rest[-1], dict) else None
        rest = [item for item in rest if item not in _KNOWN]
        sample = Sample(int(rest[0]), int(rest[1]), float(rest[2])) if rest else None
        estimate = Estimate(value, lower, upper, guarantee, fraction, None, None, tuple(map(str, warnings)), sample)
        return replace(
            estimate, possible=possible, avoidable=avoidable, explored=ends and (float(ends[0]), float(ends[1]))
        )
    except (TypeError, ValueError, LookupError, ZeroDivisionError):
        return None
