"""The arguments, input and output that commands share when they check properties of a model."""

from collections.abc import Callable, Sequence
from pathlib import Path
from typing import Any

import click

from hpngcheck.cli.console import complain, say
from hpngcheck.errors import InputError
from hpngcheck.experiments.queries import Query, is_file_name, plan, sources
from hpngcheck.experiments.results import Results
from hpngcheck.formats.models import load_for
from hpngcheck.options.declaration import Declared, flag_of
from hpngcheck.options.engines import Options
from hpngcheck.options.ranges import Range
from hpngcheck.options.sweeps import assignments
from hpngcheck.report.document import document
from hpngcheck.report.findings import finding, title
from hpngcheck.report.table import table

_PARAMETERS = (
    click.Argument(["model"], type=click.Path(readable=False)),
    click.Argument(["properties"], type=click.Path(readable=False), required=False),
    click.Option(["-p", "--property", "inline"], multiple=True, help="A property given inline; may repeat."),
    click.Option(
        ["--at"],
        metavar="T",
        multiple=True,
        help="Check time of properties that name none: a number, a list 1,2,5 or a range start:step:end.  [default: 0]",
    ),
    click.Option(
        ["--set", "settings"],
        metavar="NAME=VALUE",
        multiple=True,
        help="Change a constant, a node or NODE.ATTRIBUTE; may repeat, and takes lists and ranges.",
    ),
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


def output_options(function: Callable[..., Any], report: bool = True) -> Callable[..., Any]:
    """`show` writes the files, so a command only sees `as_json`."""
    if report:
        function = file_option("--report", "Also write one HTML page with results, pictures and explanations.")(
            function
        )
    function = file_option("--junit", "Also write the results as JUnit XML.")(function)
    function = file_option("--csv", "Also write the results as CSV.")(function)
    return click.option("--json", "as_json", is_flag=True, help="Print one JSON document instead of the table.")(
        function
    )


def flags(options: type[Declared], *names: str) -> list[click.Parameter]:
    """The flags of these options, or of all. Their values go to `read`."""
    found: list[click.Parameter] = []
    for name, (option, default) in options.offered().items():
        if name in names or not names:
            shown = option.shown or default
            text = option.help if shown is None or shown is False else f"{option.help}  [default: {shown}]"
            kind = click.Choice(option.choices) if option.choices else int if name == "workers" else None
            switch = isinstance(default, bool) or None  # False would make the value optional
            found.append(click.Option([flag_of(name)], is_flag=switch, type=kind, metavar=option.metavar, help=text))
    return found


def check_parameters(options: type[Declared]) -> list[click.Parameter]:
    return [*_PARAMETERS, *flags(options)]


def check_order(model: str, properties: str | None) -> None:
    if model.lower().endswith(".stl") or (is_file_name(model) and str(properties).lower().endswith(".xml")):
        raise InputError(f"'{model}' is a property file, but the model comes first: MODEL [PROPERTIES]")
    if properties is not None and set(properties) & set("<>=[") and not Path(properties[:200]).exists():
        raise InputError(f"there is no file '{properties}'; a property given inline needs -p before it")


def read_queries(
    options: Options,
    model: str,
    properties: str | None,
    inline: Sequence[str],
    at: Sequence[str],
    settings: Sequence[str],
    counts: Sequence[str] = (),
    sought: Range | None = None,
) -> list[Query]:
    check_order(model, properties)
    loaded = load_for(model, options.takes_colours)
    if properties is None and not inline and not counts:
        raise InputError("there is no property to check: give a property file after the model, or -p TEXT")
    files = [] if properties is None else [Path(properties)]
    return plan(loaded, sources([*files, *inline]), at or 0, assignments(settings), options, counts, sought)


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
