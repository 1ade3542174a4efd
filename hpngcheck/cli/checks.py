"""The arguments, input and output that commands share when they check properties of a model."""

from collections.abc import Callable, Sequence
from functools import partial
from pathlib import Path
from typing import Any, get_args

import click

from hpngcheck.cli.console import complain, say
from hpngcheck.errors import InputError
from hpngcheck.experiments.queries import Query, Reader, is_file_name, plan, sources
from hpngcheck.experiments.results import UNDECIDED, Results
from hpngcheck.experiments.sweeps import assignments
from hpngcheck.formats.models import load
from hpngcheck.logic.counts import CountingSpecification
from hpngcheck.logic.properties import Specification
from hpngcheck.net.conventions import Conventions, NegativeDelays, UntilVariant
from hpngcheck.report.document import document
from hpngcheck.report.findings import finding, title
from hpngcheck.report.table import table

memory_option = click.option(
    "--memory-limit", metavar="SIZE", help="Stop at this much memory, such as 500M or 2G, and report the bounds."
)
scheduler_option = click.option(
    "--scheduler", metavar="ADDRESS", help="Use the workers of a trusted dask cluster (needs the extra 'cluster')."
)
_PARAMETERS = (
    click.argument("model", type=click.Path(readable=False)),
    click.argument("properties", type=click.Path(readable=False), required=False),
    click.option("-p", "--property", "inline", multiple=True, help="A property given inline; may repeat."),
    click.option(
        "--at",
        metavar="T",
        multiple=True,
        help="Check time of properties that name none: a number, a list 1,2,5 or a range start:step:end.  [default: 0]",
    ),
    click.option(
        "--set",
        "settings",
        metavar="NAME=VALUE",
        multiple=True,
        help="Change a constant, a node or NODE.ATTRIBUTE; may repeat, and takes lists and ranges.",
    ),
    click.option(
        "--negative-delays",
        type=click.Choice(get_args(NegativeDelays)),
        default=Conventions.negative_delays,
        show_default=True,
        help="What becomes of a law's mass below zero.",
    ),
    click.option(
        "--until",
        type=click.Choice(get_args(UntilVariant)),
        default=Conventions.until,
        show_default=True,
        help="With first-hit, the goal of U may not hold before its window.",
    ),
    click.option("--one-shot", is_flag=True, help="Let each general transition fire at most once."),
    click.option("--horizon", metavar="T", help="Cut every time window at T."),
    click.option("--time-limit", metavar="SECONDS", help="Stop then, and report the bounds reached so far."),
    memory_option,
    click.option("--workers", metavar="N", type=int, default=1, help="Use at most N processes.  [default: 1]"),
    scheduler_option,
)
_FILES = "hpngcheck.files"


def requested_files() -> dict[str, str]:
    """The paths that the running command got for its file options, by their names."""
    files: dict[str, str] = click.get_current_context().meta.setdefault(_FILES, {})
    return files


def _request(context: click.Context, option: click.Parameter, path: str | None) -> None:
    if path is None or context.resilient_parsing:
        return
    from hpngcheck.formats.output import check_writable

    check_writable(path)
    for kind, other in requested_files().items():
        if Path(path).resolve() == Path(other).resolve():
            raise InputError(f"--{kind} and --{option.name} both name '{path}'")
    _refuse_input(path)
    requested_files()[str(option.name)] = path


def _refuse_input(path: str) -> None:
    """A forgotten file name makes the option swallow the argument after it."""
    if not Path(path).is_file():
        return
    with open(path, "rb") as file:
        model = b"<HPnG" in file.read(2**16)
    if model or Path(path).suffix.lower() in (".stl", ".props", ".csl", ".toml", ".cfg", ".hpng"):
        raise InputError(f"'{path}' is an input file, and results would replace it; give another name")


def file_option(flag: str, text: str) -> Callable[[Callable[..., Any]], Callable[..., Any]]:
    """A file to write, which is checked at once and then stands in `requested_files`."""
    path = click.Path(readable=False)
    return click.option(flag, type=path, metavar="FILE", callback=_request, expose_value=False, help=text)


def output_options(function: Callable[..., Any]) -> Callable[..., Any]:
    """`show` writes the files, so a command only sees `as_json`."""
    function = file_option("--report", "Also write one HTML page with results, pictures and explanations.")(function)
    function = file_option("--junit", "Also write the results as JUnit XML.")(function)
    function = file_option("--csv", "Also write the results as CSV.")(function)
    return click.option("--json", "as_json", is_flag=True, help="Print one JSON document instead of the table.")(
        function
    )


def check_parameters(function: Callable[..., Any]) -> Callable[..., Any]:
    function = output_options(function)
    for parameter in reversed(_PARAMETERS):
        function = parameter(function)
    return function


def read_queries(
    model: str,
    properties: str | None,
    inline: Sequence[str],
    at: Sequence[str],
    settings: Sequence[str],
    reader: Reader = Specification,
    counts: Sequence[str] = (),
    load: Callable[[str], Any] = load,
) -> list[Query]:
    if model.lower().endswith(".stl") or (is_file_name(model) and str(properties).lower().endswith(".xml")):
        raise InputError(f"'{model}' is a property file, but the model comes first: MODEL [PROPERTIES]")
    if properties is not None and set(properties) & set("<>=[") and not Path(properties[:200]).exists():
        raise InputError(f"there is no file '{properties}'; a property given inline needs -p before it")
    net = load(model)
    if properties is None and not inline and not counts:
        raise InputError("there is no property to check: give a property file after the model, or -p TEXT")
    files = [] if properties is None else [Path(properties)]
    reader = partial(CountingSpecification, counts) if counts else reader
    return plan(net, sources([*files, *inline]), at or 0, assignments(settings), reader)


def show(results: Results, tolerance: float, as_json: bool, extras: Sequence[dict[str, Any]] = ()) -> int:
    """Print the results, write the requested files, and return the exit status."""
    for warning in results.warnings:
        complain("warning", warning)
    say(document(results, extras) if as_json else table(results, tolerance))
    for result in results:
        if result.error:
            for line in result.error.split("\n"):
                complain("error", f"{line} (in {title(result)})")
        elif result.passed is False:
            complain("failed", f"{title(result)}: {finding(result)}")
    if any(result.engine == "verify" and result.status == UNDECIDED for result in results):
        complain(
            "note", "hpngcheck simulate takes the same model and properties, and estimates what verify leaves open"
        )
    files = requested_files()
    for kind in ("csv", "junit"):
        if kind in files:
            write_results(results, kind, files[kind])
    if report := files.get("report"):  # last, since it takes longest
        from hpngcheck.formats.output import write_file
        from hpngcheck.report.page import page

        write_file(report, page(results, tolerance))
    return results.exit_status


def write_results(results: Results, kind: str, path: str) -> None:
    from hpngcheck.formats.output import write_file
    from hpngcheck.report.junit import junit
    from hpngcheck.report.spreadsheet import spreadsheet

    write_file(path, spreadsheet(results) if kind == "csv" else junit(results))
