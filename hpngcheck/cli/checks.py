"""The arguments, input and output that commands share when they check properties of a model."""

from collections.abc import Callable, Sequence
from pathlib import Path
from typing import Any, get_args

import click

from hpngcheck.cli.console import complain, say
from hpngcheck.errors import InputError
from hpngcheck.experiments.queries import Query, is_file_name, plan, sources
from hpngcheck.experiments.results import Results
from hpngcheck.experiments.sweeps import assignments
from hpngcheck.formats.models import load
from hpngcheck.net.conventions import Conventions, NegativeDelays, UntilVariant
from hpngcheck.report.document import document
from hpngcheck.report.table import table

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
    click.option("--workers", metavar="N", type=int, default=1, help="Use at most N processes.  [default: 1]"),
    click.option("--json", "as_json", is_flag=True, help="Print one JSON document instead of the table."),
)


def check_parameters(function: Callable[..., Any]) -> Callable[..., Any]:
    for parameter in reversed(_PARAMETERS):
        function = parameter(function)
    return function


def read_queries(
    model: str, properties: str | None, inline: Sequence[str], at: Sequence[str], settings: Sequence[str]
) -> list[Query]:
    if model.lower().endswith(".stl") or (is_file_name(model) and str(properties).lower().endswith(".xml")):
        raise InputError(f"'{model}' is a property file, but the model comes first: MODEL [PROPERTIES]")
    if properties is not None and set(properties) & set("<>=[") and not Path(properties[:200]).exists():
        raise InputError(f"there is no file '{properties}'; a property given inline needs -p before it")
    net = load(model)
    if properties is None and not inline:
        raise InputError("there is no property to check: give a property file after the model, or -p TEXT")
    files = [] if properties is None else [Path(properties)]
    return plan(net, sources([*files, *inline]), at or 0, assignments(settings))


def show(results: Results, tolerance: float, as_json: bool) -> int:
    """Print the results, and return the exit status."""
    for warning in results.warnings:
        complain("warning", warning)
    say(document(results) if as_json else table(results, tolerance))
    return results.exit_status
