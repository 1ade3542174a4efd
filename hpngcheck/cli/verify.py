"""`hpngcheck verify`."""

from typing import Any

import click

from hpngcheck.budget import Budget
from hpngcheck.cli.checks import check_parameters, read_queries, show
from hpngcheck.cli.console import interruptible
from hpngcheck.cli.progress import ProgressBar
from hpngcheck.experiments.options import VERIFY_TOLERANCE, checked_options
from hpngcheck.experiments.verifying import verify_queries


@click.command("verify")
@check_parameters
@click.option(
    "--tolerance", metavar="E", default=str(VERIFY_TOLERANCE), show_default=True, help="Greatest absolute error."
)
@click.option("--audit", is_flag=True, help="Have pycddlib re-derive every polytope (needs the extra 'cdd').")
def command(
    model: str,
    properties: str | None,
    inline: tuple[str, ...],
    at: tuple[str, ...],
    settings: tuple[str, ...],
    as_json: bool,
    audit: bool,
    **given: Any,
) -> int:
    """Compute probabilities by state-space analysis.

    MODEL is a net, and PROPERTIES a file of properties.

    \b
    Examples:
      hpngcheck verify net.xml checks.stl
      hpngcheck verify net.xml -p 'P>=0.9 [ G<=24 tank > 0 ]'
      hpngcheck verify net.xml -p 'tank >= 5' --at 0:2:10 --set 'failure=exp(0.1)' --json

    \b
    Exit status: 0 all is well, 1 a threshold is violated, 2 bad input, 3 undecided.
    Ctrl-C ends with the bounds reached so far.
    """
    options = checked_options(**given)
    budget = Budget(options.time_limit)
    with interruptible(budget), ProgressBar() as bar:
        queries = read_queries(model, properties, inline, at, settings)
        results = verify_queries(queries, options, audit, budget, bar.watch)
    return show(results, options.tolerance, as_json)
