"""The input that commands share when they take one net."""

from collections.abc import Sequence

import click

from hpngcheck.formats.models import is_hybrid, load_net, toml_kind
from hpngcheck.formats.settings import apply_settings
from hpngcheck.formats.text import read_text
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


def is_coloured(model: str) -> bool:
    if toml_kind(text := read_text(model), model) != "model":
        return False
    from hpngcheck.formats.toml import parse_toml

    return not is_hybrid(parse_toml(text, model), text, model)


def single_values(settings: Sequence[str]) -> dict[str, Value]:
    return single(assignments(settings), "this command takes one value, not a list or a range")
