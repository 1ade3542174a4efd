"""The input that commands share when they take one net."""

from collections.abc import Sequence

import click

from hpngcheck.formats.models import load_net
from hpngcheck.formats.settings import apply_settings
from hpngcheck.net.model import Net
from hpngcheck.options.sweeps import Value, assignments, single

set_option = click.option(
    "--set",
    "settings",
    metavar="NAME=VALUE",
    multiple=True,
    help="Change a constant, a node or NODE.ATTRIBUTE; may repeat.",
)


def read_net(model: str, settings: Sequence[str]) -> Net:
    chosen = single_values(settings)
    return apply_settings(load_net(model), chosen)


def single_values(settings: Sequence[str]) -> dict[str, Value]:
    return single(assignments(settings), "this command takes one value, not a list or a range")
