"""`hpngcheck simulate`."""

import click

from hpngcheck.cli.checks import check_parameters, file_option, output_options, read_queries, requested_files, show
from hpngcheck.cli.console import complain, interruptible
from hpngcheck.cli.progress import ProgressBar
from hpngcheck.errors import InputError
from hpngcheck.experiments.answering import answer
from hpngcheck.formats.output import write_file
from hpngcheck.options.checks import whole
from hpngcheck.options.engines import SimulateOptions

_TRACE_RUNS = 10


@click.command("simulate", params=check_parameters(SimulateOptions))
@output_options
@click.option("--count", metavar="TRANSITION", multiple=True, help="Estimate its firings up to --at; may repeat.")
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
    **given: object,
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
    options, trace = SimulateOptions.read(given), requested_files().get("trace")
    if trace_runs is not None and not trace:
        raise InputError("--trace-runs needs --trace FILE")
    if trace and options.follow:
        raise InputError("--trace settles conflicts by their weights, so it does not go with --follow")
    size = whole("--trace-runs", _TRACE_RUNS if trace_runs is None else trace_runs, 1)
    with interruptible(budget := options.budget()), ProgressBar(budget) as bar:
        queries = read_queries(options, model, properties, inline, at, settings, count)
        results = answer(queries, budget, bar.watch)
    status = show(results, options.tolerance, as_json)
    if trace:
        from hpngcheck.report.traces import traces

        seed = next((result.seed for result in results if result.seed is not None), options.seed or 0)
        with interruptible(budget := options.budget()):
            text = traces(queries, options, seed, size, budget)
        write_file(trace, text)
        if budget.reason:
            complain("warning", f"the runs in {trace} end early: {budget.reason}")
    return status
