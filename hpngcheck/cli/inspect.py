"""`hpngcheck inspect`."""

import click

from hpngcheck.cli.console import say
from hpngcheck.cli.single_net import set_option, single_values
from hpngcheck.errors import InputError
from hpngcheck.experiments.results import BAD_INPUT, HOLDS
from hpngcheck.formats.models import load
from hpngcheck.report.inspecting import inspection
from hpngcheck.report.inspection import inspection_document
from hpngcheck.structure.mistakes import Mistake


@click.command("inspect")
@click.argument("model", type=click.Path(readable=False))
@set_option
@click.option("--json", "as_json", is_flag=True, help="Print one JSON document instead of the text.")
def command(model: str, settings: tuple[str, ...], as_json: bool) -> int:
    """Summarise a net and look for modelling mistakes.

    \b
    Examples:
      hpngcheck inspect net.xml
      hpngcheck inspect net.xml --set 'repair=normal(2,1)' --json

    Exit status: 0 no mistakes or only warnings, 2 an error.
    """
    try:
        chosen = single_values(settings)
        text, faulty = inspection(load(model), chosen, as_json)
    except InputError as error:
        if as_json:
            say(inspection_document(None, [Mistake("error", "reading", fault) for fault in error.faults]))
        raise
    say(text)
    return BAD_INPUT if faulty else HOLDS
