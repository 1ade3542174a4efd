"""From a request to each kind of picture. Each kind loads only the engine that it needs."""

import re
from dataclasses import replace
from typing import TYPE_CHECKING

from hpngcheck.budget import Budget, BudgetSpentError
from hpngcheck.errors import Fault, InputError
from hpngcheck.estimate import Goal
from hpngcheck.experiments.answering import answer
from hpngcheck.experiments.queries import is_file_name, sources
from hpngcheck.logic.measures import is_value
from hpngcheck.logic.questions import hybrid
from hpngcheck.net.model import Net, is_linear
from hpngcheck.options.checks import choice, whole
from hpngcheck.options.engines import ClassOptions, Options, SimulateOptions, SolveOptions, VerifyOptions
from hpngcheck.options.looks import Look
from hpngcheck.options.sweeps import expand, spell_value
from hpngcheck.report.plots.figure import Picture
from hpngcheck.report.plots.look import restyle
from hpngcheck.report.plots.request import Request, delay_axes, fixed_delays, horizon_of
from hpngcheck.verification.explorer import Explorer
from hpngcheck.verification.verifier import Verifier

if TYPE_CHECKING:
    from hpngcheck.classes.graph import ClassGraph

_PROPERTY = re.compile(r"(^|[;:])\s*[EP]\s*(=\s*\?|[<>])")
_CURVE_STEPS, _CURVED_RUNS, _CLASSES = 40, 100, 40
_SEARCH = 0.25
"""The part of a time limit in which a satisfaction set is searched. Drawing it takes about twice as long."""


def draw(kind: str, request: Request) -> Picture:
    look = Look.read(request.given)
    figure = _KINDS[kind](request)
    restyle(figure, look)
    return figure


def _net(request: Request) -> Picture:
    from hpngcheck.formats.coloured.reader import ColouredModel
    from hpngcheck.report.plots.folding import coloured_picture, hybrid_picture

    if (form := request.given.get("form")) is not None:
        choice("--form", form, choices=("written", "expanded"))
    if isinstance(model := request.loaded, Net):
        return hybrid_picture(request.net(), form)
    if not isinstance(model, ColouredModel):
        raise InputError(Fault("this is a process, not a coloured net", model.file))
    return coloured_picture(model, request.values(), form)


def _diagram(request: Request) -> Picture:
    from hpngcheck.report.plots.diagram import diagram_figure

    net, options = request.net(), Options.read(request.given)
    axes, fixed = delay_axes(net, request.listed("axis")), fixed_delays(net, request.listed("fix"))
    diagram = Explorer(options.conventions).diagram(net)
    with request.attend(budget := options.budget()):
        return diagram_figure(diagram, horizon_of(diagram, options, fixed), axes, fixed, budget)


def _sat(request: Request) -> Picture:
    from hpngcheck.report.plots.satisfaction import satisfaction_figure

    query = (queries := request.queries(options := VerifyOptions.read(request.given)))[0]
    if any(other.parameters != query.parameters for other in queries) or len(expand("--at", request.times or 0)) > 1:
        raise InputError("plot sat takes one value for --at and for each --set; plot curve draws a sweep")
    title, net = query.property.name or query.property.text, hybrid(query.model)
    if is_value(query.property.measure):
        raise InputError("plot sat takes a probability; plot distribution draws a quantity")
    if len(queries) > 1:
        request.tell("warning", f"drawing '{title}', the first of {len(queries)} properties; --name chooses another")
    axes, fixed = delay_axes(net, request.listed("axis")), fixed_delays(net, request.listed("fix"))
    question = replace(query.question(), goal=Goal(options.tolerance))
    title += f" at time {spell_value(query.time)}" if query.time else ""
    with request.attend(budget := options.budget()):
        seconds = budget.seconds_left()
        evidence = Verifier(options).evidence(question, budget.share(_SEARCH * seconds), brief=not options.time_limit)
    try:
        figure = satisfaction_figure(evidence, title, axes, fixed, Budget(max(budget.seconds_left(), 1.0)))
    except BudgetSpentError:  # a coarser picture is better than none
        evidence = Verifier(options).evidence(question, Budget(min(seconds / 50, 0.2)))
        figure = satisfaction_figure(evidence, title, axes, fixed)
    for warning in (*query.model.warnings, *query.property.warnings, *evidence.estimate.warnings):
        request.tell("warning", str(warning))
    figure.complete = not evidence.estimate.limit
    return figure


def _trace(request: Request) -> Picture:
    net, options, places = request.expanded(), Options.read(request.given), request.listed("place")
    runs, seed, fix = request.given.get("runs"), request.given.get("seed"), request.listed("fix")
    diagram = Explorer(options.conventions).diagram(net) if isinstance(net, Net) and is_linear(net) else None
    if runs is None and diagram:
        from hpngcheck.report.plots.trace import trace_figure

        fixed = fixed_delays(hybrid(net), fix)
        with request.attend(budget := options.budget()):
            return trace_figure(diagram.timing.rules, horizon_of(diagram, options, fixed), places, fixed, seed, budget)
    if fix:
        raise InputError("--fix draws one exact run, so it goes neither with --runs nor with a rateFunction or colours")
    size = whole("--runs", _CURVED_RUNS if runs is None else runs, 1)
    if not (end := horizon_of(diagram, options, {}) if diagram else options.conventions.horizon):
        kind = "a net with a rateFunction" if isinstance(net, Net) else "this model"
        raise InputError(f"{kind} needs --horizon T, above 0, for this picture")
    from hpngcheck.report.plots.ensemble import ensemble_figure

    with request.attend(budget := options.budget()):
        return ensemble_figure(net, options.conventions, end, places, whole("--seed", seed or 0, 0), size, budget)


def _seeded(request: Request) -> dict[str, object]:
    """The same input gives the same picture."""
    return {**request.given, "seed": request.given.get("seed") or 0}


def _curve(request: Request) -> Picture:
    from hpngcheck.report.plots.curve import curve_figure

    options, axis = SolveOptions.chosen(_seeded(request)), request.given.get("axis")
    first = (queries := request.queries(options))[0]
    if not request.times and (axis == "time" or all(query.parameters == first.parameters for query in queries)):
        if isinstance(first.model, Net) and is_linear(first.model) or options.engine == "verify":
            end = horizon_of(Explorer(options.conventions).diagram(hybrid(first.model)), options, {})
        elif not (end := options.horizon or 0):  # type: ignore[assignment]
            raise InputError("a curve of this model needs a range for --at or --set, or --horizon T")
        queries = request.queries(options, [end * step / _CURVE_STEPS for step in range(_CURVE_STEPS + 1)])
    with request.attend(budget := options.budget()) as watch:
        results = answer(queries, budget, watch)
    for warning in results.warnings:
        request.tell("warning", warning)
    figure = curve_figure(results, axis, Look.read(request.given).log_y)
    absolute = options.engine == "verify" and not options.only_relative
    figure.complete = not any(
        result.error or (result.upper - result.lower > options.tolerance if absolute else result.limit)
        for result in results
    )
    return figure


def _distribution(request: Request) -> Picture:
    from hpngcheck.report.plots.distribution import distribution_figure
    from hpngcheck.simulation.simulator import Simulator

    options = SimulateOptions.read(_seeded(request))
    texts = sources(
        f"E=? [ {text} ]" if isinstance(text, str) and not (_PROPERTY.search(text) or is_file_name(text)) else text
        for text in request.properties
    )
    if not (queries := [query for query in request.queries(options, texts=texts) if is_value(query.property.measure)]):
        raise InputError("plot distribution needs a quantity, such as -p 'first[0,24](tank <= 0)' or E=? [ ... ]")
    title = (first := queries[0].property).name or first.text
    if len(chosen := [query for query in queries if query.property.text == first.text]) < len(queries):
        request.tell("warning", f"drawing '{title}', the first of several quantities; --name chooses another")
    simulator, samples, timed = Simulator(options), {}, len({query.time for query in chosen}) > 1
    with request.attend(budget := options.budget()):
        for query in chosen:
            if query.error:
                raise query.error
            point = {"time": query.time} if timed else {}
            label = ", ".join(f"{key} = {spell_value(value)}" for key, value in (point | query.parameters).items())
            samples[label] = simulator.sample(query.question(), budget)
            if not len(samples[label]):
                cause = budget.reason or "none met the condition; give more --runs"
                raise InputError(f"there is no run to draw: {cause}")
    for warning in (*chosen[0].model.warnings, *first.warnings):
        request.tell("warning", str(warning))
    title = first.name or re.sub(r"^E\s*=\s*\?\s*\[\s*(.*?)\s*]$", r"\1", first.text)
    figure = distribution_figure(samples, title, options.confidence, simulator.seed)
    figure.complete = not budget.reason
    return figure


def _class_graph(request: Request, most: int | None = None) -> "ClassGraph":
    from hpngcheck.classes.enumeration import enumerate_classes

    options, net = ClassOptions.read(request.given), request.net()
    most = options.max_classes or most
    with request.attend(budget := options.budget()):
        return enumerate_classes(net, max_classes=most, threshold=options.threshold, budget=budget)


def _classes(request: Request) -> Picture:
    from hpngcheck.report.class_graph import graph_document
    from hpngcheck.report.plots.classes import classes_figure

    figure = classes_figure(graph_document(graph := _class_graph(request, _CLASSES), densities=False))
    figure.complete = graph.complete
    if not graph.complete:
        figure.hints.append(f"the graph is incomplete ({graph.stopped}): dashed classes are not expanded")
    return figure


def _density(request: Request) -> Picture:
    from hpngcheck.classes.notation import Notation
    from hpngcheck.classes.sequences import duration_of
    from hpngcheck.report.plots.density import density_figure

    number, axis = request.given.get("number"), request.listed("axis")
    if request.given.get("duration") is None:
        index, graph = whole("--class", number or 0, 0), _class_graph(request)
        if index >= len(graph.classes):
            raise InputError(f"--class {index}: the last class found is {len(graph.classes) - 1}")
        node = graph.classes[index]
        return density_figure(node.density, Notation(graph.net).variables(node), axis, f"class {index}")
    if number is not None or axis:
        raise InputError("--duration goes with neither --class nor --axis")
    sequence = ",".join(request.listed("duration"))
    time = duration_of(request.net(), sequence, Options.read(request.given).budget()).time
    return density_figure(time.density, [] if time.low == time.high else ["time"], (), f"the duration of {sequence}")


_KINDS = {
    "net": _net,
    "diagram": _diagram,
    "sat": _sat,
    "trace": _trace,
    "curve": _curve,
    "distribution": _distribution,
    "classes": _classes,
    "density": _density,
}
