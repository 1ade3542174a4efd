"""`hpngcheck verify`."""

import shlex
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager

import click

from hpngcheck.cli.checks import check_parameters, file_option, output_options, read_queries, requested_files, show
from hpngcheck.cli.console import complain, interruptible, say
from hpngcheck.cli.progress import ProgressBar
from hpngcheck.errors import ONLY_SIMULATED, InputError, NonlinearError
from hpngcheck.experiments.answering import answer
from hpngcheck.experiments.queries import Query
from hpngcheck.experiments.results import Results
from hpngcheck.formats.output import write_file
from hpngcheck.logic.measures import Optimal
from hpngcheck.options.declaration import flag_of
from hpngcheck.options.engines import SimulateOptions, VerifyOptions
from hpngcheck.strategy import UNFOLLOWABLE


@click.command("verify", params=check_parameters(VerifyOptions))
@output_options
@click.option("--explain", is_flag=True, help="Show the likeliest ways or failures behind it, or the strategy.")
@file_option("--strategy", "Write the strategy of the one minimum or maximum, for simulate --follow.")
@file_option("--satisfaction-set", "Write the delays that satisfy each property, as exact polytopes in JSON.")
@file_option("--diagram", "Write the regions of the Stochastic Time Diagram, as exact polytopes in JSON.")
def command(
    model: str,
    properties: str | None,
    inline: tuple[str, ...],
    at: tuple[str, ...],
    settings: tuple[str, ...],
    as_json: bool,
    explain: bool,
    **given: object,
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
    options = VerifyOptions.read(given)
    budget, files, verifier, witness = options.budget(), requested_files(), None, None
    simulation = _simulation(model, properties, inline, at, settings, given)
    with _pointing_to(simulation), interruptible(budget), ProgressBar(budget) as bar:
        queries = read_queries(options, model, properties, inline, at, settings)
        _check_files(files, queries, options)
        if files.keys() & {"satisfaction_set", "diagram"}:
            from hpngcheck.report.witness import Witness, diagrams

            witness = Witness()
        if witness or options.cross_check:
            from hpngcheck.verification.verifier import CROSS_CHECK_RUNS, Verifier

            verifier = Verifier(options, len(queries) > 1, witness.keep if witness else None)
        results = answer(queries, budget, bar.watch, verifier)
    if explain:
        from hpngcheck.report.explaining import Explanations

        explanations = Explanations(results)
    status = show(results, options.tolerance, as_json, explanations.fields() if explain else ())
    for text in filter(None, explanations.texts() if explain and not as_json else ()):
        say(f"\n{text}")
    if verifier and verifier.agreed:
        runs = f"{CROSS_CHECK_RUNS} runs each (seed {verifier.simulator.seed})"
        complain("note", f"{verifier.agreed} of {len(results)} results agree with {runs}")
    if "strategy" in files:
        _save_strategy(files["strategy"], results)
    if witness is None:
        return status
    if "satisfaction_set" in files:
        write_file(files["satisfaction_set"], witness.satisfaction_sets(results))
    if "diagram" in files:
        with interruptible(budget):
            text, complete = diagrams(results, options, budget)
        write_file(files["diagram"], text)
        if not complete:
            complain(
                "warning", f"{files['diagram']} holds only the first regions: {budget.reason or 'too many follow'}"
            )
    return status


def _check_files(files: Mapping[str, str], queries: Sequence[Query], options: VerifyOptions) -> None:
    optima = sum(isinstance(query.property.measure, Optimal) for query in queries)
    if optima and "satisfaction_set" in files:
        raise InputError("--satisfaction-set takes no minimum or maximum, whose set depends on the strategy")
    if "strategy" in files and optima != 1:
        raise InputError(f"--strategy needs one result of Pmin, Pmax, Emin or Emax, and there are {optima}")
    if "strategy" in files and options.knowledge == "future":
        raise InputError(f"--strategy: {UNFOLLOWABLE}")


def _save_strategy(path: str, results: Results) -> None:
    from hpngcheck.formats.strategies import strategy_text

    if strategy := next((result.strategy for result in results if result.strategy), None):
        write_file(path, strategy_text(strategy))
    else:
        complain("warning", f"{path} was not written, since no strategy was found")


def _simulation(
    model: str,
    properties: str | None,
    inline: Sequence[str],
    at: Sequence[str],
    settings: Sequence[str],
    given: Mapping[str, object],
) -> str:
    """The command that asks `simulate` the same. A tolerance that suits `verify` might take it for ever."""
    words = ["hpngcheck", "simulate", *(f"./{f}" if f.startswith("-") else f for f in (model, properties) if f)]
    for flag, values in ("-p", inline), ("--at", at), ("--set", settings):
        words += [word for value in values for word in (flag, value)]
    for name in SimulateOptions.offered():
        if (value := given.get(name)) and name != "tolerance":
            words += [flag_of(name)] if value is True else [flag_of(name), str(value)]
    return shlex.join(words)


@contextmanager
def _pointing_to(simulation: str) -> Iterator[None]:
    try:
        yield
    except (InputError, NonlinearError) as error:
        if isinstance(error, NonlinearError) or any(fault.cause == ONLY_SIMULATED for fault in error.faults):
            error.add_note(f"try: {simulation}")
        raise
