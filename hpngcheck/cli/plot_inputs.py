"""Reads what the kinds of `hpngcheck plot` are given: models, properties, horizons and delays."""

from collections.abc import Sequence
from fractions import Fraction
from typing import Any

from hpngcheck.cli.checks import read_queries
from hpngcheck.cli.console import complain
from hpngcheck.diagram.delay_set import Delay
from hpngcheck.diagram.diagram import Diagram
from hpngcheck.errors import InputError, nearest
from hpngcheck.experiments.queries import Query
from hpngcheck.formats.models import load_for
from hpngcheck.formats.settings import apply_settings
from hpngcheck.logic.questions import Model, hybrid
from hpngcheck.net.model import Net
from hpngcheck.options.checks import non_negative
from hpngcheck.options.engines import Options
from hpngcheck.options.sweeps import assignments, expand, numbers


def read_net(model: str, settings: Sequence[str]) -> Net:
    return hybrid(read_model(model, settings, colours=False))


def read_model(model: str, settings: Sequence[str], colours: bool) -> Model:
    values = {name: expand(f"--set {name}", text) for name, text in assignments(settings).items()}
    if swept := [name for name in values if len(values[name]) > 1]:
        raise InputError(f"--set {swept[0]}: this picture takes one value; plot curve draws a sweep")
    read, chosen = load_for(model, colours), {name: value for name, (value,) in values.items()}
    net = apply_settings(read, chosen) if isinstance(read, Net) else read.expand(numbers(chosen))
    for warning in net.warnings:
        complain("warning", str(warning))
    return net


def named_queries(options: Options, given: dict[str, Any], name: str | None) -> list[Query]:
    queries = read_queries(options, *(given[key] for key in ("model", "properties", "inline", "at", "settings")))
    names = [query.property.name for query in queries if query.property.name]
    if name is not None and name not in names:
        raise InputError(f"--name: no property is named '{name}'{nearest(name, names)}")
    return [query for query in queries if name in (None, query.property.name)]


def horizon_of(diagram: Diagram, options: Options, fixed: dict[Delay, Fraction]) -> Fraction:
    from hpngcheck.report.plots.delays import typical_horizon

    if options.conventions.horizon == 0:
        raise InputError("--horizon must be above 0 for this picture")
    return options.conventions.horizon or typical_horizon(diagram.timing.rules, fixed)


def fixed_delays(net: Net, texts: Sequence[str]) -> dict[Delay, Fraction]:
    from hpngcheck.report.plots.delays import check_possible, delay_named

    fixed = {}
    for text in texts:
        name, _, value = text.rpartition("=")
        if not name:
            raise InputError(f"--fix takes DELAY=VALUE, not '{text}'")
        fixed[delay_named(net, name.strip())] = non_negative(f"--fix {name}", value)
    check_possible(net, fixed)
    return fixed


def delay_axes(net: Net, texts: Sequence[str]) -> dict[Delay, tuple[Fraction, Fraction] | None]:
    from hpngcheck.report.plots.delays import check_possible, delay_named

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
