"""`hpngcheck convert`."""

import os

import click

from hpngcheck.cli.console import complain
from hpngcheck.cli.single_net import read_net, set_option
from hpngcheck.errors import Fault, InputError
from hpngcheck.formats.models import save


@click.command("convert")
@click.argument("source", metavar="IN", type=click.Path(readable=False))
@click.argument("target", metavar="OUT", type=click.Path(readable=False))
@set_option
def command(source: str, target: str, settings: tuple[str, ...]) -> None:
    """Write a net in another format.

    IN is any model that hpngcheck reads. OUT ends in .xml for a model, or in .dot or .gv for Graphviz.

    \b
    Examples:
      hpngcheck convert plant.hpng plant.xml
      hpngcheck convert plant.xml large.xml --set tank.capacity=80
      hpngcheck convert plant.xml plant.dot && dot -Tsvg plant.dot -o plant.svg
    """
    net = read_net(source, settings)
    if os.path.exists(target) and os.path.samefile(source, target):
        raise InputError(Fault("OUT is the same file as IN, whose comments and layout would be lost", target))
    for warning in net.warnings:
        complain("warning", str(warning))
    save(net, target)
