"""`hpngcheck plot`. The pictures are imported late, since matplotlib is slow to load."""

from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from functools import partial
from pathlib import Path
from typing import Any

import click

from hpngcheck.budget import Budget
from hpngcheck.cli.checks import check_order, check_parameters, flags
from hpngcheck.cli.classes import duration_option
from hpngcheck.cli.console import complain, interruptible
from hpngcheck.cli.progress import ProgressBar
from hpngcheck.errors import InputError
from hpngcheck.experiments.results import HOLDS, UNDECIDED
from hpngcheck.formats.output import check_writable, write_file
from hpngcheck.options.engines import ClassOptions, SolveOptions, VerifyOptions
from hpngcheck.options.looks import FORMATS, KINDS, Look
from hpngcheck.options.sweeps import assignments

_horizon = click.option("--horizon", metavar="T", help="Draw up to time T.  [default: past the first events]")
_fix = click.option("--fix", metavar="DELAY=VALUE", multiple=True, help="Hold a delay at a value; may repeat.")
_axis = click.option(
    "--axis", metavar="DELAY[=LOW:HIGH]", multiple=True, help="A delay to vary; may repeat. NAME#2 is a second draw."
)


@click.group("plot")
def command() -> None:
    """Draw a picture of a model, as SVG, PNG or PDF.

    \b
    Examples:
      hpngcheck plot net net.xml -o net.svg
      hpngcheck plot diagram net.xml --horizon 24 -o diagram.pdf
      hpngcheck plot sat net.xml -p 'G<=24 tank > 0' -o sat.png
      hpngcheck plot trace net.xml --fix failure=3 --place tank -o trace.svg
      hpngcheck plot curve net.xml -p 'tank >= 5' --at 0:0.5:24 -o curve.svg
      hpngcheck plot distribution net.xml -p 'first[0,24](tank <= 0)' -o outage.svg
    """


def _checked_output(context: click.Context, _: click.Parameter, path: str | None) -> str | None:
    if path is not None and not context.resilient_parsing:
        if _format(path) not in FORMATS:
            raise InputError(f"{path}: the name of a picture ends in .svg, .png or .pdf")
        check_writable(path)
    return path


def _format(path: str) -> str:
    return Path(path).suffix[1:].lower()


@contextmanager
def _attended(budget: Budget) -> Iterator[Any]:
    with interruptible(budget), ProgressBar(budget) as bar:
        yield bar.watch


def _draw(kind: str, model: str, settings: Sequence[str], output: str, **given: Any) -> int:
    from hpngcheck.report.plots.figure import render
    from hpngcheck.report.plots.kinds import draw
    from hpngcheck.report.plots.request import Request

    if "properties" in given:
        check_order(model, given["properties"])
    files = [] if given.get("properties") is None else [Path(given["properties"])]
    properties = [*files, *given.get("inline", ())]
    figure = draw(kind, Request(model, properties, assignments(settings), given, complain, _attended))
    write_file(output, render(figure, _format(output)))
    for hint in figure.hints:
        complain("note", hint)
    return HOLDS if figure.complete else UNDECIDED


def _kind(name: str, text: str, *own: Callable[[click.Command], Any]) -> None:
    """Adds a subcommand. Beside its `own` options it gets those of the engines that `KINDS` names."""
    output = click.Option(
        ["-o", "--output"],
        type=click.Path(readable=False),
        required=True,
        callback=_checked_output,
        help="The file to write: .svg, .png or .pdf.",
    )
    drawing = click.Command(name, callback=partial(_draw, name), help=text)
    for option in own:
        option(drawing)
    wanted = {"model", "settings", *KINDS[name], *["properties", "inline"] * ("at" in KINDS[name])}
    wanted -= {parameter.name or "" for parameter in drawing.params}
    shared = [*flags(SolveOptions), *flags(ClassOptions), *flags(Look), *check_parameters(VerifyOptions)]
    taken = {parameter.name: parameter for parameter in shared}
    order = dict.fromkeys(parameter.name for parameter in (*check_parameters(VerifyOptions), *shared))
    drawing.params = [output, *drawing.params, *(taken[key] for key in order if key in wanted)]
    command.add_command(drawing)


_kind(
    "net",
    "The places, transitions and arcs.",
    click.option("--form", type=click.Choice(["written", "expanded"]), help="Of agents.  [default: what fits a page]"),
)
_kind("diagram", "The Stochastic Time Diagram over one delay, in slices along a second.", _horizon, _axis, _fix)
_kind(
    "sat",
    "The delays for which a property holds, over their density.",
    click.option("--name", metavar="NAME", help="Draw the property of this name.  [default: the first]"),
    _axis,
    _fix,
)
_kind(
    "trace",
    "The levels and markings of one run, or of many.",
    _horizon,
    click.option("--place", metavar="NAME", multiple=True, help="A place to show; may repeat."),
    _fix,
    click.option("--seed", metavar="N", type=int, help="Draw the other delays at random, instead of taking medians."),
    click.option("--runs", metavar="N", help="Simulate N runs, and draw their mean and quantiles."),
)
_kind(
    "curve",
    "A probability or an expected value against the check time or a parameter, with its bounds.",
    click.option("--name", metavar="NAME", help="Draw only the property of this name."),
    click.option("--axis", metavar="NAME", help="'time' or a name from --set.  [default: the one with most values]"),
    click.option("--engine", type=click.Choice(["verify", "simulate"]), help="What answers.  [default: verify]"),
)
_kind(
    "distribution",
    "The distribution function of a quantity: that of an E=? property, or one given with -p.",
    click.option("--name", metavar="NAME", help="Draw the quantity of this property.  [default: the first]"),
    click.option("--runs", metavar="N", help="Simulate N runs.  [default: 10000 or more]"),
    click.option("--seed", metavar="N", help="Of those runs.  [default: 0]"),
)
_kind(
    "classes",
    "The graph of stochastic state classes.",
    click.option("--max-classes", metavar="N", help="Stop at this many classes.  [default: 40]"),
)
_kind(
    "density",
    "The density of a state class in one or two times to fire, or of a duration.",
    click.option("--class", "number", metavar="N", help="The class, as `hpngcheck classes` numbers it.  [default: 0]"),
    click.option(
        "--axis", metavar="TRANSITION", multiple=True, help="A time to fire; may repeat.  [default: the first two]"
    ),
    duration_option,
)
