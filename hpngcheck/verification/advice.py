"""Tells the user which tolerance the sampled bounds meet, and how long narrower ones take.

Sampling narrows them with the root of the effort, or a little faster.
"""

import math


def tolerance_met(width: float, effort: float) -> str:
    unit = 10.0 ** (math.floor(math.log10(width)) - 1)
    met = math.ceil(width / unit) * unit
    return f"the bounds meet --tolerance {met:.1e}; one more digit takes {_duration(100 * effort)}"


def time_left(width: float, wanted: float, effort: float) -> str:
    return f"{_duration(effort * ((width / wanted) ** 2 - 1))} left" if effort and 0 < wanted < width else ""


def _duration(seconds: float) -> str:
    units = ("days", 86400), ("hours", 3600), ("minutes", 60), ("seconds", 0.5)
    name, size = next((unit for unit in units if seconds >= 2 * unit[1]), units[-1])
    return f"about {float(f'{max(2.0, seconds / max(size, 1)):.1g}'):.0f} {name}"
