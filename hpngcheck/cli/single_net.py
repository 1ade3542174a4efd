"""The input that commands share when they take one net."""

from collections.abc import Sequence

import click

from hpngcheck.errors import InputError
from hpngcheck.experiments.sweeps import assignments, expand
from hpngcheck.formats.models import load
from hpngcheck.net.model import Net
from hpngcheck.net.settings import apply_settings

set_option = click.option(
    "--set", "settings", metavar="NAME=VALUE", multiple=True, help="Change a node or NODE.ATTRIBUTE; may repeat."
)


def read_net(model: str, settings: Sequence[str]) -> Net:
    chosen = {}
    for name, text in assignments(settings).items():
        chosen[name], *others = expand(f"--set {name}", text)
        if others:
            raise InputError(f"--set {name}: this command takes one value, not a list or a range")
    return apply_settings(load(model), chosen)
