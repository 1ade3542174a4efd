"""What a check gives back."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from fractions import Fraction
from typing import overload

from hpngcheck.errors import nearest
from hpngcheck.estimate import Guarantee

HOLDS, VIOLATED, BAD_INPUT, UNDECIDED = range(4)
"""The exit statuses."""


@dataclass(frozen=True, kw_only=True)
class Result:
    """The probability of one property at one check time and sweep point."""

    name: str | None
    property: str
    time: Fraction
    parameters: Mapping[str, Fraction | str]
    probability: float
    lower: float
    upper: float
    exact: Fraction | None
    guarantee: Guarantee
    verdict: bool | None
    limit: str | None
    """Why the tolerance was not met or the threshold not decided; None if all went well."""


class Results(Sequence[Result]):
    """Results by sweep point, then property, then check time. Index by position, or by a name that occurs once."""

    def __init__(self, results: Iterable[Result], warnings: Iterable[str] = ()) -> None:
        self._results = tuple(results)
        self.warnings = tuple(dict.fromkeys(warnings))

    @property
    def exit_status(self) -> int:
        """A violation is certain whatever else remains open, so it comes first."""
        if any(result.verdict is False for result in self):
            return VIOLATED
        return UNDECIDED if any(result.limit for result in self) else HOLDS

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
