"""What a check gives back."""

import math
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field, fields
from fractions import Fraction
from typing import Any, overload

from hpngcheck.errors import nearest
from hpngcheck.estimate import Guarantee
from hpngcheck.experiments.queries import Query
from hpngcheck.rationals import plain
from hpngcheck.strategy import Strategy
from hpngcheck.version import __version__

HOLDS, VIOLATED, BAD_INPUT, UNDECIDED = range(4)
"""The exit statuses."""

FORMAT_VERSION = 1
"""Of JSON, CSV and JUnit files. New fields leave it as it is."""

_OPTIONAL = "value", "solved_for", "mean_time", "mean_count", "explored_lower", "explored_upper", "knowledge"
_derived = property  # Result has a field of that name


@dataclass(frozen=True, kw_only=True)
class Result:
    """The answer to one property at one check time and sweep point."""

    name: str | None
    property: str
    time: Fraction
    parameters: Mapping[str, Fraction | str]
    probability: float = math.nan
    """NaN if there is an error, or a mean was asked for."""
    value: float | None = None
    """An expected value, or that of the parameter `solved_for`."""
    solved_for: str | None = None
    """The bounds are then values of this parameter. There is a verdict only if both ends of its range share one."""
    mean_time: float | None = None
    mean_count: float | None = None
    """Where there is a mean, the bounds and the exact value are its own."""
    lower: float = 0.0
    upper: float = 1.0
    """A bound on a mean that is not known is infinite. The mean itself is then None."""
    exact: Fraction | None = None
    guarantee: Guarantee = "numerical"
    verdict: bool | None = None
    limit: str | None = None
    """Why the tolerance was not met, or the threshold or expectation not decided; None if all went well."""
    expected: Fraction | bool | None = None
    within: float | None = None
    passed: bool | None = None
    error: str | None = None
    model: str | None = None
    model_hash: str | None = None
    engine: str | None = None
    options: Mapping[str, Any] = field(default_factory=dict)
    runs: int | None = None
    seed: int | None = None
    confidence: float | None = None
    explored_lower: float | None = None
    explored_upper: float | None = None
    """The bounds that rest on no sample, for a statistical result of `verify`."""
    knowledge: str | None = None
    """What the scheduler sees, where `verify` was asked for the best or the worst one."""
    strategy: Strategy | None = field(default=None, repr=False, compare=False)
    """It achieves the bound on its side. Only `save` takes it."""

    @_derived
    def known(self) -> bool:
        """Whether anything at all was found out about the probability."""
        return not self.of_mean and (self.lower > 0 or self.upper < 1)

    @_derived
    def of_mean(self) -> bool:
        means = self.value, self.mean_time, self.mean_count
        return any(mean is not None for mean in means) or self.upper - self.lower == math.inf

    @_derived
    def bounds(self) -> tuple[float | Fraction, float | Fraction]:
        """The narrowest that are known."""
        return (self.lower, self.upper) if self.exact is None else (self.exact, self.exact)

    @_derived
    def status(self) -> int:
        if self.error:
            return BAD_INPUT
        in_vain = self.solved_for and self.verdict is not None
        if in_vain or self.passed is False or self.verdict is False and self.expected is not False:
            return VIOLATED
        return UNDECIDED if self.limit else HOLDS


def finite(value: float | None) -> float | None:
    return value if value is not None and math.isfinite(value) else None


class Results(Sequence[Result]):
    """Results by sweep point, then property, then check time. Index by position, or by a name that occurs once."""

    def __init__(
        self, results: Iterable[Result], warnings: Iterable[str] = (), queries: Iterable[Query | None] | None = None
    ) -> None:
        self._results = tuple(results)
        self.warnings = tuple(dict.fromkeys(warnings))
        self.queries = (None,) * len(self._results) if queries is None else tuple(queries)
        """Internal: the query of each result, and None for a check that could not be read."""
        self.resumed = 0

    @property
    def exit_status(self) -> int:
        """A broken check comes first. A violation is certain whatever else remains open, so it comes next."""
        statuses = {result.status for result in self._results}
        return next((status for status in (BAD_INPUT, VIOLATED, UNDECIDED) if status in statuses), HOLDS)

    def rows(self) -> list[dict[str, Any]]:
        """One flat dictionary for each result, all with the same keys: a column for each setting and option."""
        settings = dict.fromkeys(name for result in self._results for name in result.parameters)
        options = dict.fromkeys(name for result in self._results for name in result.options)
        rows = []
        unused = [name for name in _OPTIONAL if all(getattr(r, name) is None for r in self._results)]
        for result in self._results:
            head = {"name": result.name, "property": result.property, "time": plain(result.time)}
            tail = {
                f.name: getattr(result, f.name)
                for f in fields(result)
                if f.name not in (*head, "parameters", "options", "strategy")
            }
            tail |= {"probability": result.probability if result.known else None, "expected": plain(result.expected)}
            tail |= {name: finite(tail[name]) for name in ("lower", "upper", "explored_lower", "explored_upper")}
            for name in unused:
                del tail[name]
            tail |= {name: result.options.get(name) for name in options if name not in tail}
            tail |= {"version": __version__, "format_version": FORMAT_VERSION}
            point = {
                f"set {name}" if name in head or name in tail else name: plain(result.parameters.get(name))
                for name in settings
            }
            rows.append(head | point | tail)
        return rows

    def _repr_html_(self) -> str:
        from hpngcheck.experiments.notebook import html_table

        return html_table(self.rows(), [result.bounds for result in self], self.warnings)

    @overload
    def __getitem__(self, key: int | str) -> Result: ...
    @overload
    def __getitem__(self, key: slice) -> Sequence[Result]: ...
    def __getitem__(self, key: int | str | slice) -> Result | Sequence[Result]:
        if not isinstance(key, str):
            return self._results[key]
        named = [result for result in self._results if result.name == key]
        if len(named) != 1:
            hint = "" if named else nearest(key, [result.name for result in self._results if result.name])
            raise KeyError(f"{len(named)} results are named '{key}'{hint}")
        return named[0]

    def __len__(self) -> int:
        return len(self._results)

    def __repr__(self) -> str:
        return f"Results({list(self._results)!r})"
