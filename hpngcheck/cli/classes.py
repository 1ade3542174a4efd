"""`hpngcheck classes`."""

import json
from collections.abc import Sequence
from typing import Any

import click

from hpngcheck.budget import Budget
from hpngcheck.cli import verify
from hpngcheck.cli.checks import file_option, read_queries, requested_files, show
from hpngcheck.cli.console import complain, interruptible, say
from hpngcheck.cli.progress import ProgressBar
from hpngcheck.cli.single_net import read_net
from hpngcheck.errors import InputError
from hpngcheck.experiments.answering import answer
from hpngcheck.experiments.engines import ENGINES, Method
from hpngcheck.experiments.measuring import class_method
from hpngcheck.experiments.results import HOLDS, UNDECIDED
from hpngcheck.formats.output import write_file
from hpngcheck.net.model import Net

_SHARED = "model", "properties", "inline", "at", "settings", "tolerance", "time_limit", "memory_limit"
_OUTPUTS = "as_json", "csv", "junit"

max_classes_option = click.option(
    "--max-classes", metavar="N", help="Stop at this many classes.  [default: 1000, or 10000 if sure to be finite]"
)
threshold_option = click.option(
    "--threshold", metavar="P", default="0", help="Leave classes open that are less likely than this.  [default: 0]"
)
duration_option = click.option(
    "--duration", metavar="T1,T2,...", help="Show the distribution of the time that these first firings take."
)


@click.command("classes", params=[p for p in verify.command.params if p.name in (*_SHARED, *_OUTPUTS)])
@max_classes_option
@threshold_option
@duration_option
@click.option("--densities", is_flag=True, help="Print each class's density below the table.")
@file_option("--dot", "Also write the graph for Graphviz.")
def command(
    model: str,
    properties: str | None,
    inline: tuple[str, ...],
    at: tuple[str, ...],
    settings: tuple[str, ...],
    as_json: bool,
    duration: str | None,
    densities: bool,
    **given: Any,
) -> int:
    """List stochastic state classes, or compute measures from them.

    MODEL is a net without continuous places. With PROPERTIES or -p, their results replace the graph.

    \b
    Examples:
      hpngcheck classes net.xml --densities
      hpngcheck classes net.xml -p 'P=? [ F down = 1 ]'           ever
      hpngcheck classes net.xml -p 'P=? [ F<=8 down = 1 ]'        within a deadline
      hpngcheck classes net.xml -p 'S=? [ down = 1 ]'             in the long run
      hpngcheck classes net.xml -p 'T=? [ F down = 1 ]'           mean time
      hpngcheck classes net.xml -p 'fires(t3, t2)'                the first firings
      hpngcheck classes net.xml -p 'duration(t3, t2) > 6'         they miss a deadline
      hpngcheck classes net.xml --duration t3,t2

    \b
    Exit status: 0 all is well, 1 a threshold is violated, 2 bad input, 3 a limit was reached first.
    Ctrl-C ends with what has been reached so far.
    """
    method, files = class_method(**given), requested_files()
    budget, measured = method.options.budget(), properties is not None or bool(inline)
    if measured + (duration is not None) + (densities or "dot" in files) > 1:
        raise InputError(
            "ask for one of these at a time: properties, --duration, or the graph with --densities and --dot"
        )
    if measured:
        with interruptible(budget), ProgressBar() as bar:
            queries = read_queries(model, properties, inline, at, settings, ENGINES["classes"].reader)
            results = answer(queries, method.start(reuse=True), method.options.tolerance, budget, bar.watch, method)
        return show(results, method.options.tolerance, as_json)
    if at or files.keys() - {"dot"}:
        raise InputError("--at, --csv and --junit need a property: give a property file after the model, or -p TEXT")
    net = _warned(model, settings, method.options.tolerance)
    if duration is None:
        return _graph(net, method, budget, as_json, densities)
    from hpngcheck.classes.sequences import duration_of
    from hpngcheck.report.class_graph import duration_document, duration_table

    with interruptible(budget):
        found = duration_of(net, duration, budget)
    document = duration_document(found)
    say(json.dumps(document, indent=2) if as_json else duration_table(document))
    return HOLDS


def _warned(model: str, settings: Sequence[str], tolerance: float) -> Net:
    from hpngcheck.classes.support import truncation_warnings

    net = read_net(model, settings)
    for warning in (*net.warnings, *truncation_warnings(net, tolerance)):
        complain("warning", str(warning))
    return net


def _graph(net: Net, method: Method, budget: Budget, as_json: bool, densities: bool) -> int:
    from hpngcheck.classes.enumeration import enumerate_classes
    from hpngcheck.report.class_graph import graph_document, graph_dot, graph_table

    with interruptible(budget):
        graph = enumerate_classes(net, **method.own, budget=budget)
    document = graph_document(graph, as_json or densities)
    say(json.dumps(document, indent=2) if as_json else graph_table(document))
    if path := requested_files().get("dot"):
        write_file(path, graph_dot(document))
    if graph.complete:
        return HOLDS
    complain("note", f"the graph is incomplete ({graph.stopped}): {len(graph.unexpanded)} classes are not expanded")
    return UNDECIDED
