"""`hpngcheck simulate`."""

from typing import Any

import click

from hpngcheck.cli.checks import check_parameters, file_option, read_queries, requested_files, show
from hpngcheck.cli.console import complain, interruptible
from hpngcheck.cli.progress import ProgressBar
from hpngcheck.errors import InputError
from hpngcheck.experiments.answering import answer
from hpngcheck.experiments.models import load
from hpngcheck.experiments.options import CONFIDENCE, RELATIVE_TOLERANCE, SIMULATE_TOLERANCE, whole
from hpngcheck.experiments.simulating import simulation_method
from hpngcheck.formats.output import write_file

_TRACE_RUNS = 10


@click.command("simulate")
@check_parameters
@click.option("--tolerance", metavar="E", help=f"Greatest half-width of an interval.  [default: {SIMULATE_TOLERANCE}]")
@click.option("--runs", metavar="N", help="Make N runs for each result; with --tolerance, at most N.")
@click.option("--seed", metavar="N", help="Repeat an earlier simulation.  [default: chosen and printed]")
@click.option(
    "--confidence",
    metavar="C",
    default=str(CONFIDENCE),
    show_default=True,
    help="The chance that an interval is right.",
)
@click.option("--importance", metavar="EXPR", help="For a rare event: split the runs in which EXPR is high.")
@click.option("--levels", metavar="LIST", help="The values of the importance that count.  [default: all]")
@click.option(
    "--relative-tolerance",
    metavar="R",
    help=f"With --importance, the greatest half-width as a part of the estimate.  [default: {RELATIVE_TOLERANCE}]",
)
@click.option("--count", metavar="TRANSITION", multiple=True, help="Estimate its firings up to --at; may repeat.")
@click.option("--step", metavar="H", help="The longest step of colours.  [default: 1/50 of the time, with noise]")
@click.option("--step-error", is_flag=True, help="Estimate the error of those steps, by runs with halved ones.")
@file_option("--trace", "Also write sample runs as CSV, with a row for each event.")
@click.option("--trace-runs", metavar="N", help=f"How many runs --trace writes.  [default: {_TRACE_RUNS}]")
def command(
    model: str,
    properties: str | None,
    inline: tuple[str, ...],
    at: tuple[str, ...],
    settings: tuple[str, ...],
    count: tuple[str, ...],
    as_json: bool,
    trace_runs: str | None,
    **given: Any,
) -> int:
    """Estimate probabilities by simulation.

    MODEL is a hybrid or a coloured net, and PROPERTIES a file of properties.

    \b
    Examples:
      hpngcheck simulate net.xml checks.stl
      hpngcheck simulate net.xml -p 'P>=0.9 [ G<=24 tank > 0 ]' --confidence 0.999
      hpngcheck simulate net.xml -p 'tank >= 5' --at 10 --runs 100000 --seed 1 --trace runs.csv
      hpngcheck simulate net.xml -p 'F<=24 tank >= 20' --importance tank
      hpngcheck simulate net.xml --count fail --at 24

    \b
    Exit status: 0 all is well, 1 a threshold is violated, 2 bad input, 3 undecided.
    Ctrl-C ends with the bounds reached so far.
    """
    method = simulation_method(**given)
    options, trace = method.options, requested_files().get("trace")
    if trace_runs is not None and not trace:
        raise InputError("--trace-runs needs --trace FILE")
    size = whole("--trace-runs", _TRACE_RUNS if trace_runs is None else trace_runs, 1)
    with interruptible(budget := options.budget()), ProgressBar() as bar:
        queries = read_queries(model, properties, inline, at, settings, counts=count, load=load)
        results = answer(queries, method.start(reuse=False), options.tolerance, budget, bar.watch, method)
    status = show(results, options.tolerance, as_json)
    if trace:
        from hpngcheck.report.traces import traces

        seed = next((result.seed for result in results if result.seed is not None), method.own["seed"] or 0)
        with interruptible(budget := options.budget()):
            text = traces(queries, options.conventions, seed, size, budget, method.own.get("step"))
        write_file(trace, text)
        if budget.reason:
            complain("warning", f"the runs in {trace} end early: {budget.reason}")
    return status
