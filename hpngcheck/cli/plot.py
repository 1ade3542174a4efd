"""`hpngcheck plot`. The pictures are imported late, since matplotlib is slow to load."""

import re
from collections.abc import Callable, Sequence
from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING, Any

import click

from hpngcheck.cli.checks import check_parameters, flags
from hpngcheck.cli.classes import duration_option
from hpngcheck.cli.console import complain, interruptible
from hpngcheck.cli.plot_inputs import delay_axes, fixed_delays, horizon_of, named_queries, read_model, read_net
from hpngcheck.cli.progress import ProgressBar
from hpngcheck.cli.single_net import is_coloured, single_values
from hpngcheck.errors import Fault, InputError
from hpngcheck.estimate import Goal
from hpngcheck.experiments.answering import answer
from hpngcheck.experiments.results import HOLDS, UNDECIDED
from hpngcheck.formats.models import load
from hpngcheck.formats.output import check_writable, write_file
from hpngcheck.logic.measures import is_value
from hpngcheck.logic.questions import hybrid
from hpngcheck.net.model import Net, is_linear
from hpngcheck.options.checks import whole
from hpngcheck.options.engines import ClassOptions, Options, SimulateOptions, VerifyOptions
from hpngcheck.options.sweeps import expand, spell_value
from hpngcheck.verification.explorer import Explorer
from hpngcheck.verification.verifier import Verifier

if TYPE_CHECKING:
    from matplotlib.figure import Figure

    from hpngcheck.classes.graph import ClassGraph

_NET = "model", "settings"
_RUN = *_NET, "negative_delays", "one_shot"
_CHECK = *_RUN, "properties", "inline", "at", "until", "horizon", "tolerance", "time_limit", "memory_limit"
_PROPERTY = re.compile(r"(^|[;:])\s*[EP]\s*(=\s*\?|[<>])")
_CURVE_STEPS, _CURVED_RUNS = 40, 100

_horizon = click.option("--horizon", metavar="T", help="Draw up to time T.  [default: past the first events]")
_fix = click.option("--fix", metavar="DELAY=VALUE", multiple=True, help="Hold a delay at a value; may repeat.")
_axis = click.option(
    "--axis", metavar="DELAY[=LOW:HIGH]", multiple=True, help="A delay to vary; may repeat. NAME#2 is a second draw."
)


@click.group("plot")
def command() -> None:
    """Draw a picture of a model, as SVG, PNG or PDF.

    \b
    Examples:
      hpngcheck plot net net.xml -o net.svg
      hpngcheck plot diagram net.xml --horizon 24 -o diagram.pdf
      hpngcheck plot sat net.xml -p 'G<=24 tank > 0' -o sat.png
      hpngcheck plot trace net.xml --fix failure=3 --place tank -o trace.svg
      hpngcheck plot curve net.xml -p 'tank >= 5' --at 0:0.5:24 -o curve.svg
      hpngcheck plot distribution net.xml -p 'first[0,24](tank <= 0)' -o outage.svg
    """


def _checked_output(context: click.Context, _: click.Parameter, path: str | None) -> str | None:
    if path is not None and not context.resilient_parsing:
        if _format(path) not in ("svg", "png", "pdf"):
            raise InputError(f"{path}: the name of a picture ends in .svg, .png or .pdf")
        check_writable(path)
    return path


def _kind(name: str, shared: Sequence[str], *limits: str) -> Callable[[Callable[..., Any]], click.Command]:
    """A subcommand with these parameters of `verify`, these `limits` of `classes`, and the file to write."""
    output = click.Option(
        ["-o", "--output"],
        type=click.Path(readable=False),
        required=True,
        callback=_checked_output,
        help="The file to write: .svg, .png or .pdf.",
    )
    taken = [parameter for parameter in check_parameters(VerifyOptions) if parameter.name in shared]
    return command.command(name, params=[output, *taken, *(flags(ClassOptions, *limits) if limits else ())])


@_kind("net", _NET)
@click.option("--form", type=click.Choice(["written", "expanded"]), help="Of a composed coloured net.  [default: both]")
def _net(model: str, settings: Sequence[str], form: str | None, output: str) -> None:
    """The places, transitions and arcs."""
    if is_coloured(model):
        _save(_coloured_figure(model, settings, form), output)
        return
    if form:
        raise InputError("--form is for coloured nets; a hybrid net has only one form")
    net = read_net(model, settings)
    from hpngcheck.report.plots.net import net_figure

    _save(net_figure(net), output)


@_kind("diagram", (*_RUN, "time_limit", "memory_limit"))
@_horizon
@_axis
@_fix
def _diagram(model: str, settings: Sequence[str], axis: Sequence[str], fix: Sequence[str], **given: Any) -> None:
    """The Stochastic Time Diagram over one delay, in slices along a second."""
    net, options = read_net(model, settings), Options.read(given)
    diagram, axes, fixed = Explorer(options.conventions).diagram(net), delay_axes(net, axis), fixed_delays(net, fix)
    from hpngcheck.report.plots.diagram import diagram_figure

    with interruptible(budget := options.budget()):
        figure = diagram_figure(diagram, horizon_of(diagram, options, fixed), axes, fixed, budget)
    _save(figure, given["output"])


@_kind("sat", _CHECK)
@click.option("--name", metavar="NAME", help="Draw the property of this name.  [default: the first]")
@_axis
@_fix
def _sat(name: str | None, axis: Sequence[str], fix: Sequence[str], **given: Any) -> int:
    """The delays for which a property holds, over their density."""
    queries = named_queries(options := VerifyOptions.read(given), given, name)
    query = queries[0]
    if any(other.parameters != query.parameters for other in queries) or len(expand("--at", given["at"] or 0)) > 1:
        raise InputError("plot sat takes one value for --at and for each --set; plot curve draws a sweep")
    title = query.property.name or query.property.text
    if is_value(query.property.measure):
        raise InputError("plot sat takes a probability; plot distribution draws a quantity")
    if len(queries) > 1:
        complain("warning", f"drawing '{title}', the first of {len(queries)} properties; --name chooses another")
    axes, fixed = delay_axes(hybrid(query.model), axis), fixed_delays(hybrid(query.model), fix)
    with interruptible(budget := options.budget()):
        question = replace(query.question(), goal=Goal(options.tolerance))
        evidence = Verifier(options).evidence(question, budget, brief=options.time_limit is None)
    for warning in (*query.model.warnings, *query.property.warnings, *evidence.estimate.warnings):
        complain("warning", str(warning))
    from hpngcheck.report.plots.satisfaction import satisfaction_figure

    title += f" at time {spell_value(query.time)}" if query.time else ""
    _save(satisfaction_figure(evidence, title, axes, fixed), given["output"])
    return UNDECIDED if evidence.estimate.limit else HOLDS


@_kind("trace", _RUN)
@_horizon
@click.option("--place", metavar="NAME", multiple=True, help="A place to show; may repeat.")
@_fix
@click.option("--seed", metavar="N", type=int, help="Draw the other delays at random, instead of taking medians.")
@click.option("--runs", metavar="N", help="Simulate N runs, and draw their mean and quantiles.")
def _trace(place: Sequence[str], fix: Sequence[str], seed: int | None, runs: str | None, **given: Any) -> None:
    """The levels and markings of one run, or of many."""
    net, options = read_model(given["model"], given["settings"], colours=True), Options.read(given)
    linear = isinstance(net, Net) and is_linear(net)
    if runs is None and linear:
        diagram, fixed = Explorer(options.conventions).diagram(hybrid(net)), fixed_delays(hybrid(net), fix)
        from hpngcheck.report.plots.trace import trace_figure

        figure = trace_figure(diagram.timing.rules, horizon_of(diagram, options, fixed), place, fixed, seed)
    else:
        if fix:
            raise InputError(
                "--fix draws one exact run, so it goes neither with --runs nor with a rateFunction or colours"
            )
        size = whole("--runs", _CURVED_RUNS if runs is None else runs, 1)
        end = (
            horizon_of(Explorer(options.conventions).diagram(hybrid(net)), options, {})
            if linear
            else options.conventions.horizon
        )
        if not end:
            kind = "a net with a rateFunction" if isinstance(net, Net) else "this model"
            raise InputError(f"{kind} needs --horizon T, above 0, for this picture")
        from hpngcheck.report.plots.ensemble import ensemble_figure

        figure = ensemble_figure(net, options.conventions, end, place, whole("--seed", seed or 0, 0), size)
    _save(figure, given["output"])


@_kind("curve", _CHECK)
@click.option("--name", metavar="NAME", help="Draw only the property of this name.")
@click.option("--axis", metavar="NAME", help="'time' or a name from --set.  [default: the one with most values]")
def _curve(name: str | None, axis: str | None, **given: Any) -> int:
    """A probability or an expected value against the check time or a parameter, with its bounds."""
    queries = named_queries(options := VerifyOptions.read(given), given, name)
    if not given["at"] and (axis == "time" or all(query.parameters == queries[0].parameters for query in queries)):
        end = horizon_of(Explorer(options.conventions).diagram(hybrid(queries[0].model)), options, {})
        queries = named_queries(options, given | {"at": [f"0:{end / _CURVE_STEPS}:{end}"]}, name)
    with interruptible(budget := options.budget()), ProgressBar(budget) as bar:
        results = answer(queries, budget, bar.watch)
    for warning in results.warnings:
        complain("warning", warning)
    from hpngcheck.report.plots.curve import curve_figure

    _save(curve_figure(results, axis), given["output"])
    return UNDECIDED if any(result.upper - result.lower > options.tolerance for result in results) else HOLDS


@_kind("distribution", tuple(name for name in _CHECK if name != "tolerance"))
@click.option("--name", metavar="NAME", help="Draw the quantity of this property.  [default: the first]")
@click.option("--runs", metavar="N", help="Simulate N runs.  [default: 10000 or more]")
@click.option("--seed", metavar="N", default="0", show_default=True, help="Of those runs.")
def _distribution(name: str | None, **given: Any) -> int:
    """The distribution function of a quantity: that of an E=? property, or one given with -p."""
    options = SimulateOptions.read(given)
    given["inline"] = [text if _PROPERTY.search(text) else f"E=? [ {text} ]" for text in given["inline"]]
    if not (queries := [query for query in named_queries(options, given, name) if is_value(query.property.measure)]):
        raise InputError("plot distribution needs a quantity, such as -p 'first[0,24](tank <= 0)' or E=? [ ... ]")
    title = (first := queries[0].property).name or first.text
    if len(chosen := [query for query in queries if query.property.text == first.text]) < len(queries):
        complain("warning", f"drawing '{title}', the first of several quantities; --name chooses another")
    from hpngcheck.report.plots.distribution import distribution_figure
    from hpngcheck.simulation.simulator import Simulator

    simulator, samples, timed = Simulator(options), {}, len({query.time for query in chosen}) > 1
    with interruptible(budget := options.budget()):
        for query in chosen:
            if query.error:
                raise query.error
            point = {"time": query.time} if timed else {}
            label = ", ".join(f"{key} = {spell_value(value)}" for key, value in (point | query.parameters).items())
            samples[label] = simulator.sample(query.question(), budget)
            if not len(samples[label]):
                raise InputError(
                    f"there is no run to draw: {budget.reason or 'none met the condition; give more --runs'}"
                )
    for warning in (*chosen[0].model.warnings, *first.warnings):
        complain("warning", str(warning))
    title = first.name or re.sub(r"^E\s*=\s*\?\s*\[\s*(.*?)\s*]$", r"\1", first.text)
    _save(distribution_figure(samples, title, options.confidence, simulator.seed), given["output"])
    return UNDECIDED if budget.reason else HOLDS


@_kind("classes", (*_NET, "time_limit"), "threshold")
@click.option("--max-classes", metavar="N", default="40", show_default=True, help="Stop at this many classes.")
def _classes(output: str, **given: Any) -> int:
    """The graph of stochastic state classes."""
    graph = _class_graph(given)
    from hpngcheck.report.class_graph import graph_document
    from hpngcheck.report.plots.classes import classes_figure

    _save(classes_figure(graph_document(graph, densities=False)), output)
    if not graph.complete:
        complain("note", f"the graph is incomplete ({graph.stopped}): dashed classes are not expanded")
    return HOLDS if graph.complete else UNDECIDED


@_kind("density", (*_NET, "time_limit"), "max_classes", "threshold")
@click.option("--class", "number", metavar="N", help="The class, as `hpngcheck classes` numbers it.  [default: 0]")
@click.option(
    "--axis", metavar="TRANSITION", multiple=True, help="A time to fire; may repeat.  [default: the first two]"
)
@duration_option
def _density(number: str | None, axis: Sequence[str], duration: str | None, output: str, **given: Any) -> None:
    """The density of a state class in one or two times to fire, or of a duration."""
    from hpngcheck.classes.notation import Notation
    from hpngcheck.classes.sequences import duration_of
    from hpngcheck.report.plots.density import density_figure

    if duration is None:
        index, graph = whole("--class", number or 0, 0), _class_graph(given)
        if index >= len(graph.classes):
            raise InputError(f"--class {index}: the last class found is {len(graph.classes) - 1}")
        node = graph.classes[index]
        _save(density_figure(node.density, Notation(graph.net).variables(node), axis, f"class {index}"), output)
        return
    if number is not None or axis:
        raise InputError("--duration goes with neither --class nor --axis")
    time = duration_of(read_net(given["model"], given["settings"]), duration, Options.read(given).budget()).time
    names = [] if time.low == time.high else ["time"]
    _save(density_figure(time.density, names, (), f"the duration of {duration}"), output)


def _coloured_figure(model: str, settings: Sequence[str], form: str | None) -> "Figure":
    from hpngcheck.formats.coloured.reader import ColouredModel

    if not isinstance(loaded := load(model), ColouredModel):
        raise InputError(Fault("this is a process, not a coloured net", model))
    before, after = loaded._sketches(single_values(settings))
    from hpngcheck.report.plots.coloured import coloured_figure, fits

    if form is None and any(before.counts()["boxes"].values()):
        if fits(after):
            return coloured_figure({"As written": before, "Expanded": after})
        complain("note", "the expanded net is too large for a picture, so only the written form is drawn")
    return coloured_figure({"": after if form == "expanded" else before})


def _class_graph(given: dict[str, Any]) -> "ClassGraph":
    from hpngcheck.classes.enumeration import enumerate_classes

    options, net = ClassOptions.read(given), read_net(given["model"], given["settings"])
    with interruptible(budget := options.budget()):
        return enumerate_classes(net, max_classes=options.max_classes, threshold=options.threshold, budget=budget)


def _format(path: str) -> str:
    return Path(path).suffix[1:].lower()


def _save(figure: "Figure", path: str) -> None:
    from hpngcheck.report.plots.figure import render

    write_file(path, render(figure, _format(path)))
