"""The options of pictures."""

import re
from dataclasses import dataclass

from hpngcheck.errors import InputError
from hpngcheck.options.declaration import Declared, Option

FORMATS = "svg", "png", "pdf"
_INCHES = {"in": 1.0, "cm": 1 / 2.54, "mm": 1 / 25.4}
_SIZE = re.compile(r"(\d+\.?\d*)\s*x\s*(\d+\.?\d*)\s*(in|cm|mm)")
_SMALLEST, _LARGEST = 1, 100


def _text(option: str, value: object) -> str:
    if not isinstance(value, str):
        raise InputError(f"{option} takes a text, not {value!r}")
    return value


def _inches(option: str, value: object) -> tuple[float, float]:
    if not (found := _SIZE.fullmatch(str(value).strip().lower())):
        raise InputError(f"{option} takes a width, a height and a unit, such as 16x9cm or 6x4in, not '{value}'")
    width, height = (float(found[group]) * _INCHES[found[3]] for group in (1, 2))
    if min(width, height) < _SMALLEST or max(width, height) > _LARGEST:
        raise InputError(f"{option}: each side is from {_SMALLEST} to {_LARGEST} inches")
    return width, height


@dataclass(frozen=True)
class Look(Declared):
    title: str | None = Option("Replace the title; an empty one leaves it out.", "TEXT", _text).field(None)
    size: tuple[float, float] | None = Option("Width and height, such as 16x9cm or 6x4in.", "SIZE", _inches).field(None)
    xlabel: str | None = Option("Replace the label of the horizontal axis.", "TEXT", _text).field(None)
    ylabel: str | None = Option("Replace the label of the vertical axis.", "TEXT", _text).field(None)
    log_x: bool = Option("Make the horizontal axis logarithmic.").field(False)
    log_y: bool = Option("Make the vertical axis logarithmic.").field(False)


_DRAWING = "title", "size"
_LABELS = *_DRAWING, "xlabel", "ylabel"
_SCALES = *_LABELS, "log_x", "log_y"
_RUN = "negative_delays", "one_shot", "horizon"
_LIMITS = "time_limit", "memory_limit"
_CHECK = *_RUN, *_LIMITS, "at", "name", "until"
_SAMPLE = "runs", "seed"

KINDS = {
    "net": (*_DRAWING, "form"),
    "diagram": (*_LABELS, *_RUN, *_LIMITS, "axis", "fix"),
    "sat": (*_LABELS, *_CHECK, "tolerance", "axis", "fix"),
    "trace": (*_LABELS, *_RUN, *_LIMITS, *_SAMPLE, "place", "fix"),
    "curve": (
        *_SCALES,
        *_CHECK,
        *_SAMPLE,
        "tolerance",
        "relative_tolerance",
        "confidence",
        "workers",
        "axis",
        "engine",
    ),
    "distribution": (*_SCALES, *_CHECK, *_SAMPLE),
    "classes": (*_DRAWING, "time_limit", "threshold", "max_classes"),
    "density": (*_LABELS, "time_limit", "threshold", "max_classes", "number", "axis", "duration"),
}
"""The options of each kind of picture."""
