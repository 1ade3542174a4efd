"""What a picture is asked to show: the model, properties, horizons and delays."""

from collections.abc import Callable, Mapping, Sequence
from contextlib import AbstractContextManager, nullcontext
from dataclasses import dataclass, field
from fractions import Fraction
from functools import cached_property
from typing import Any

from hpngcheck.budget import Budget, Progress
from hpngcheck.diagram.delay_set import Delay
from hpngcheck.diagram.diagram import Diagram
from hpngcheck.errors import InputError, nearest
from hpngcheck.experiments.queries import Query, plan, sources
from hpngcheck.formats.models import Given, Loaded, load_for
from hpngcheck.formats.settings import apply_settings
from hpngcheck.logic.properties import Source
from hpngcheck.logic.questions import Model, hybrid
from hpngcheck.net.model import Net
from hpngcheck.options.checks import non_negative
from hpngcheck.options.engines import Options
from hpngcheck.options.sweeps import Value, Values, numbers, single
from hpngcheck.report.plots.delays import check_possible, delay_named, typical_horizon

Watch = Callable[[int, int], Progress | None]


@dataclass
class Request:
    model: Loaded | Given
    properties: Sequence[Any]
    """Texts and paths."""
    settings: Mapping[str, Values]
    given: Mapping[str, Any]
    """The options by name. None stands for the default."""
    tell: Callable[[str, str], None]
    """Takes a warning or a note, with that word."""
    attend: Callable[[Budget], AbstractContextManager[Watch]] = field(default=lambda _: nullcontext(lambda *_: None))
    """Around long work, for Ctrl-C and a progress bar."""

    @cached_property
    def loaded(self) -> Loaded:
        return load_for(self.model, True)

    def values(self) -> dict[str, Value]:
        return single(self.settings, "this picture takes one value; plot curve draws a sweep")

    def expanded(self) -> Model:
        net = with_values(self.loaded, self.values())
        for warning in net.warnings:
            self.tell("warning", str(warning))
        return net

    def net(self) -> Net:
        load_for(self.loaded, False)
        return hybrid(self.expanded())

    def queries(self, options: Options, at: Values | None = None, texts: list[Source] | None = None) -> list[Query]:
        loaded, name = load_for(self.loaded, options.takes_colours), self.given.get("name")
        if not self.properties:
            raise InputError("there is no property to check: give a property file after the model, or -p TEXT")
        queries = plan(loaded, texts or sources(self.properties), at or self.times or 0, self.settings, options)
        names = [query.property.name for query in queries if query.property.name]
        if name is not None and name not in names:
            raise InputError(f"--name: no property is named '{name}'{nearest(name, names)}")
        return [query for query in queries if name in (None, query.property.name)]

    @property
    def times(self) -> list[Any]:
        return self.listed("at")

    def listed(self, option: str) -> list[Any]:
        """Of an option that may repeat. Python may also give one value, or a mapping for NAME=VALUE."""
        value = self.given.get(option)
        if isinstance(value, Mapping):
            return [f"{key}={':'.join(map(str, v)) if isinstance(v, tuple | list) else v}" for key, v in value.items()]
        return [] if value is None else [value] if isinstance(value, str | int | float | Fraction) else list(value)


def with_values(model: Loaded, values: Mapping[str, Value]) -> Model:
    return apply_settings(model, values) if isinstance(model, Net) else model.expand(numbers(values))


def horizon_of(diagram: Diagram, options: Options, fixed: dict[Delay, Fraction]) -> Fraction:
    if options.conventions.horizon == 0:
        raise InputError("--horizon must be above 0 for this picture")
    return options.conventions.horizon or typical_horizon(diagram.timing.rules, fixed)


def fixed_delays(net: Net, texts: Sequence[str]) -> dict[Delay, Fraction]:
    fixed = {}
    for text in texts:
        name, _, value = text.rpartition("=")
        if not name:
            raise InputError(f"--fix takes DELAY=VALUE, not '{text}'")
        fixed[delay_named(net, name.strip())] = non_negative(f"--fix {name}", value)
    check_possible(net, fixed)
    return fixed


def delay_axes(net: Net, texts: Sequence[str]) -> dict[Delay, tuple[Fraction, Fraction] | None]:
    axes: dict[Delay, tuple[Fraction, Fraction] | None] = {}
    for text in texts:
        name, _, span = text.rpartition("=")
        if not name or text in net.nodes:
            axes[delay_named(net, text)] = None
            continue
        ends = [non_negative(f"--axis {name}", end) for end in span.split(":")]
        if len(ends) != 2 or ends[0] >= ends[1]:
            raise InputError(f"--axis takes DELAY or DELAY=LOW:HIGH with LOW below HIGH, not '{text}'")
        delay = delay_named(net, name.strip())
        for end in ends:
            check_possible(net, {delay: end})
        axes[delay] = ends[0], ends[1]
    return axes
