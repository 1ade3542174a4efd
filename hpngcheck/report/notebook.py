"""The functions that give pictures, runs, explanations and reports in Python."""

import json
import os
from collections.abc import Mapping
from typing import TYPE_CHECKING, Any

from hpngcheck.errors import InputError
from hpngcheck.experiments.library import verify
from hpngcheck.experiments.queries import Properties
from hpngcheck.experiments.results import Results
from hpngcheck.formats.models import Given, Loaded, load_for
from hpngcheck.formats.output import check_writable, write_file
from hpngcheck.net.model import Net
from hpngcheck.options.checks import choice, whole
from hpngcheck.options.declaration import takes
from hpngcheck.options.engines import Options, SimulateOptions, VerifyOptions
from hpngcheck.options.looks import KINDS, Look
from hpngcheck.options.sweeps import Values, single
from hpngcheck.rationals import Number
from hpngcheck.report.document import record

if TYPE_CHECKING:
    from matplotlib.figure import Figure


def plot(
    kind: str,
    model: Loaded | Given | Results,
    properties: Properties = (),
    *,
    set: Mapping[str, Values] | None = None,
    **options: Any,
) -> "Figure":
    """The picture of `hpngcheck plot KIND`, whose options are the keyword arguments; `--class` is `number`.

    A curve also takes `Results` in place of the model. The figure's `hints` hold what the command would print.
    """
    from hpngcheck.report.plots.curve import curve_figure
    from hpngcheck.report.plots.figure import keep_text
    from hpngcheck.report.plots.kinds import draw
    from hpngcheck.report.plots.look import restyle
    from hpngcheck.report.plots.request import Request

    choice("the kind of picture", kind, choices=tuple(KINDS))
    known = (*Look.declared(), "axis") if isinstance(model, Results) else KINDS[kind]
    if unknown := sorted(options.keys() - known):
        raise TypeError(f"plot() got an unexpected keyword argument '{unknown[0]}' for this picture")
    if not isinstance(model, Results):
        texts, told = [properties] if isinstance(properties, str | os.PathLike) else list(properties), list[str]()
        figure = draw(kind, Request(model, texts, set or {}, options, lambda _, text: told.append(text)))
        figure.hints[:0] = told
    elif kind != "curve" or properties or set:
        raise InputError("results give only a curve, and take no properties or settings")
    else:
        look = Look.read(options)
        restyle(figure := curve_figure(model, options.get("axis"), look.log_y), look)
    keep_text(figure)
    return figure


def trace(
    model: Loaded | Given,
    horizon: Number,
    *,
    runs: int = 1,
    seed: int = 0,
    set: Mapping[str, Number] | None = None,
    negative_delays: str | None = None,
    one_shot: bool = False,
) -> list[dict[str, Any]]:
    """Simulated runs, as in `simulate --trace`: a row for each event, with `run`, `time` and each place."""
    from hpngcheck.report.plots.request import with_values
    from hpngcheck.report.traces import trace_table

    options = SimulateOptions.read({"horizon": horizon, "negative_delays": negative_delays, "one_shot": one_shot})
    if not options.horizon:
        raise InputError("the horizon must be above 0")
    net = with_values(load_for(model, True), single(set or {}))
    size, seed = whole("runs", runs, 1), whole("seed", seed, 0)
    heading, rows = trace_table(net, options, options.horizon, seed, size, options.budget())
    return [dict(zip(heading, row)) for row in rows]


@takes(VerifyOptions)
def explain(
    model: Net | Given,
    properties: Properties,
    *,
    at: Values = 0,
    set: Mapping[str, Values] | None = None,
    **options: Any,
) -> list[dict[str, Any]]:
    """The results of `verify --explain --json`, each with its `explanation`, and with that in words as `text`."""
    from hpngcheck.report.explaining import Explanations

    found = Explanations(results := verify(model, properties, at=at, set=set, **options))
    return [record(r) | fields | {"text": text} for r, fields, text in zip(results, found.fields(), found.texts())]


def inspect(model: Loaded | Given, *, set: Mapping[str, Number] | None = None) -> dict[str, Any]:
    """The `summary` and the `findings` of `hpngcheck inspect --json`."""
    from hpngcheck.report.inspecting import inspection

    document: dict[str, Any] = json.loads(inspection(load_for(model, True), single(set or {}), as_json=True)[0])
    return document


def write_report(results: Results, path: str | os.PathLike[str]) -> None:
    """The HTML page of `--report`."""
    from hpngcheck.report.page import page

    if not (file := os.fspath(path)).lower().endswith((".html", ".htm")):
        raise InputError(f"{file}: the name of a report ends in .html")
    check_writable(file)
    tolerance = min((query.options.tolerance for query in results.queries if query), default=Options.tolerance)
    write_file(file, page(results, tolerance))
