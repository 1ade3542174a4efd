"""`hpngcheck solve`."""

import click

from hpngcheck.cli.checks import check_parameters, output_options, read_queries, show
from hpngcheck.cli.console import interruptible
from hpngcheck.cli.progress import ProgressBar
from hpngcheck.errors import InputError
from hpngcheck.experiments.answering import answer
from hpngcheck.options.engines import SolveOptions
from hpngcheck.options.ranges import Range


@click.command("solve", params=check_parameters(SolveOptions))
@click.option(
    "--for", "sought", metavar="NAME=LOW:HIGH", multiple=True, help="What to solve for: any number that --set takes."
)
@output_options
def command(
    model: str,
    properties: str | None,
    inline: tuple[str, ...],
    at: tuple[str, ...],
    settings: tuple[str, ...],
    sought: tuple[str, ...],
    as_json: bool,
    **given: object,
) -> int:
    """Find the value of a parameter at which a verdict changes.

    MODEL is a net, and PROPERTIES a file of properties with thresholds.

    \b
    Examples:
      hpngcheck solve house.xml -p 'P<=0.02 [ F<=48 battery <= 0 ]' --for battery.capacity=10:30 --precision 0.2
      hpngcheck solve net.xml -p 'const T; P>=0.9 [ F<=T off = 1 ]' --for T=0:20
      hpngcheck solve net.xml -p 'E>=3 [ tank ] @ 24' --for pump=1:8 --set failure.lambda=0.1,0.2 --csv pumps.csv

    \b
    Exit status: 0 found, 1 both ends of the range have the same verdict, 2 bad input, 3 undecided.
    Ctrl-C ends with the bracket reached so far.
    """
    if len(sought) != 1:
        raise InputError("solve needs one --for NAME=LOW:HIGH; --set sweeps any other name")
    options, sought_range = SolveOptions.chosen(given), Range.read(sought[0])
    with interruptible(budget := options.budget()), ProgressBar(budget) as bar:
        queries = read_queries(options, model, properties, inline, at, settings, sought=sought_range)
        results = answer(queries, budget, bar.watch)
    return show(results, options.tolerance, as_json)
