"""`hpngcheck verify`."""

from typing import TYPE_CHECKING, Any, cast

import click

from hpngcheck.cli.checks import check_parameters, file_option, read_queries, requested_files, show
from hpngcheck.cli.console import complain, interruptible, say
from hpngcheck.cli.progress import ProgressBar
from hpngcheck.experiments.answering import answer
from hpngcheck.experiments.crosscheck import RUNS, CrossCheck
from hpngcheck.experiments.engines import Method
from hpngcheck.experiments.options import VERIFY_TOLERANCE, checked_options
from hpngcheck.formats.output import write_file

if TYPE_CHECKING:
    from hpngcheck.verification.verifier import Verifier


@click.command("verify")
@check_parameters
@click.option(
    "--tolerance", metavar="E", default=str(VERIFY_TOLERANCE), show_default=True, help="Greatest absolute error."
)
@click.option("--audit", is_flag=True, help="Have pycddlib re-derive every polytope (needs the extra 'cdd').")
@click.option("--cross-check", is_flag=True, help="Simulate as well, and fail if the two answers disagree.")
@click.option("--explain", is_flag=True, help="Show the likeliest ways to satisfy and to violate each property.")
@file_option("--satisfaction-set", "Write the delays that satisfy each property, as exact polytopes in JSON.")
@file_option("--diagram", "Write the regions of the Stochastic Time Diagram, as exact polytopes in JSON.")
def command(
    model: str,
    properties: str | None,
    inline: tuple[str, ...],
    at: tuple[str, ...],
    settings: tuple[str, ...],
    as_json: bool,
    audit: bool,
    cross_check: bool,
    explain: bool,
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
    budget, files = options.budget(), requested_files()
    with interruptible(budget), ProgressBar() as bar:
        queries = read_queries(model, properties, inline, at, settings)
        method = Method("verify", options, {"audit": audit})
        if needs_branches := explain or files.keys() & {"satisfaction_set", "diagram"}:
            method = method.with_workers(1)
        engine, witness = method.start(reuse=len(queries) > 1), None
        if needs_branches:
            from hpngcheck.report.witness import Witness

            engine = witness = Witness(cast("Verifier", engine), explain, "satisfaction_set" in files)
        second = CrossCheck(engine, options) if cross_check else None
        method = method._replace(own={"audit": audit, "cross_check": cross_check})
        results = answer(queries, second or engine, options.tolerance, budget, bar.watch, method)
    extras = witness.explanation_fields(results) if witness and explain else ()
    status = show(results, options.tolerance, as_json, extras)
    if second and second.agreed:
        complain("note", f"{second.agreed} of {len(results)} results agree with {RUNS} runs each (seed {second.seed})")
    if witness is None:
        return status
    for text in () if as_json else witness.explanation_text(results):
        say(text)
    if "satisfaction_set" in files:
        write_file(files["satisfaction_set"], witness.satisfaction_sets(results))
    if "diagram" in files:
        with interruptible(budget):
            text, complete = witness.diagrams(results, options.conventions.horizon, budget)
        write_file(files["diagram"], text)
        if not complete:
            complain(
                "warning", f"{files['diagram']} holds only the first regions: {budget.reason or 'too many follow'}"
            )
    return status
