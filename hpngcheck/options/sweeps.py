"""Lists and ranges of values, as `--at` and `--set` take them."""

import re
from collections.abc import Iterable, Iterator, Mapping
from fractions import Fraction
from itertools import islice

from hpngcheck.errors import InputError
from hpngcheck.options.checks import number
from hpngcheck.rationals import Number, rational, spell

MAX_SWEEP = 100_000

Value = Fraction | str
"""A number, or a text such as a law."""

Values = Number | Iterable[Number]


def expand(option: str, given: Values) -> list[Value]:
    """Each value of a number, a text such as `1,2,5` or `0:0.5:2`, or a collection of these; in order and once."""
    items = [given] if isinstance(given, str) or not isinstance(given, Iterable) else given
    values = list(islice((value for item in items for value in _values(option, item)), MAX_SWEEP + 1))
    if not values:
        raise InputError(f"{option}: a value is missing")
    check_size(len(values), option)
    return list(dict.fromkeys(values))


def single(
    settings: Mapping[str, Values], why: str = "this takes one value, not a list or a range"
) -> dict[str, Value]:
    chosen = {}
    for name, given in settings.items():
        chosen[name], *others = expand(f"--set {name}", given)
        if others:
            raise InputError(f"--set {name}: {why}")
    return chosen


def levels(option: str, given: Values) -> tuple[float, ...]:
    return tuple(sorted({float(number(option, level)) for level in expand(option, given)}))


def spell_value(value: Value) -> str:
    return value if isinstance(value, str) else spell(value)


def numbers(settings: Mapping[str, Value]) -> dict[str, Fraction]:
    """The values of constants."""
    for name, value in settings.items():
        if isinstance(value, str):
            raise InputError(f"--set {name}: a constant takes a number, not '{value}'")
    return {name: rational(value) for name, value in settings.items()}


def check_size(size: int, what: str) -> None:
    if size > MAX_SWEEP:
        raise InputError(f"{what} asks for more than the limit of {MAX_SWEEP} results; use a larger step")


def assignments(texts: Iterable[str]) -> dict[str, str]:
    """Split each NAME=VALUE. An id such as `supply>=demand` may hold an equals sign itself."""
    settings: dict[str, str] = {}
    for text in texts:
        *names, value = _split(text, "=")
        name = "=".join(names).strip()
        if not name:
            raise InputError(f"--set takes NAME=VALUE, not '{text}'")
        if re.search(r",\s*[^\W\d][\w.]*$", name) and len(names) > 1:
            raise InputError(f"--set takes one NAME=VALUE, not '{text}'; repeat --set for each name")
        if name in settings:
            raise InputError(f"--set gives '{name}' twice; for a sweep write {name}={settings[name]},{value}")
        settings[name] = value
    return settings


def conditions(text: str) -> dict[str, Value]:
    """The settings in `a=1, b=normal(2,3)`."""
    settings = assignments(_split(text, ",") if text.strip() else ())
    values = {name: expand(name, value) for name, value in settings.items()}
    if any(len(value) > 1 for value in values.values()):
        raise InputError(f"each name takes one value in '{text}'")
    return {name: value for name, (value,) in values.items()}


def _split(text: str, separator: str) -> list[str]:
    """Split outside parentheses and braces."""
    parts, depth, start = [], 0, 0
    for index, character in enumerate(text):
        depth += (character in "({") - (character in ")}")
        if character == separator and depth == 0:
            parts.append(text[start:index])
            start = index + 1
    return [*parts, text[start:]]


def _values(option: str, item: Number) -> Iterator[Value]:
    if not isinstance(item, str):
        yield "inf" if item == float("inf") else number(option, item)
        return
    for position, part in enumerate(map(str.strip, _split(item, ","))):
        if not part:
            raise InputError(f"{option}: a value is missing" + (f" in '{item}'" if item else ""))
        if position and re.match(r"0[0-9]", part):
            raise InputError(f"{option}: in '{item}' the comma makes a list; write numbers as in 81000 or 0.05")
        if len(ends := _split(part, ":")) > 1:
            yield from _range(option, part, [number(option, end) for end in ends])
            continue
        try:
            yield rational(part)
        except InputError:
            yield part


def _range(option: str, text: str, numbers: list[Fraction]) -> Iterator[Fraction]:
    if len(numbers) > 3:
        raise InputError(f"{option}: a range is start:step:end or start:end, not '{text}'")
    start, end = numbers[0], numbers[-1]
    step = numbers[1] if len(numbers) == 3 else Fraction(1)
    if step == 0 or (end - start) / step < 0:
        raise InputError(f"{option}: the range '{text}' never reaches its end; the order is start:step:end")
    count = (end - start) // step + 1
    check_size(count, f"{option}: the range '{text}'")
    return (start + index * step for index in range(count))
