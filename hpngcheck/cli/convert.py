"""`hpngcheck convert`."""

import os
from collections.abc import Iterable

import click

from hpngcheck.cli.console import complain
from hpngcheck.cli.single_net import set_option, single_values
from hpngcheck.errors import Fault, InputError, UnsupportedError
from hpngcheck.formats.discrete.pnml_writer import beyond_pnml
from hpngcheck.formats.models import Loaded, load, save, save_toml
from hpngcheck.formats.settings import apply_settings
from hpngcheck.net.model import Net
from hpngcheck.net.rules import require_whole


@click.command("convert")
@click.argument("source", metavar="IN", type=click.Path(readable=False))
@click.argument("target", metavar="OUT", type=click.Path(readable=False))
@set_option
@click.option(
    "--to",
    type=click.Choice(["net", "process", "hybrid"]),
    default="net",
    show_default=True,
    help="What a .toml holds.",
)
@click.option("--max-modes", type=click.IntRange(min=1), metavar="N", help="For --to process.  [default: 1000]")
def command(source: str, target: str, settings: tuple[str, ...], to: str, max_modes: int | None) -> None:
    """Write a model in another format or formalism.

    IN is any model that hpngcheck reads. OUT ends in .xml for a hybrid net, in .pnml for one without fluid, in .dot
    or .gv for Graphviz, or in .toml for a coloured net, for a Markov process with --to process, or for a hybrid net
    with --to hybrid.

    \b
    Examples:
      hpngcheck convert plant.hpng plant.xml
      hpngcheck convert plant.xml plant.toml --to hybrid
      hpngcheck convert plant.xml large.xml --set tank.capacity=80
      hpngcheck convert plant.xml plant.dot && dot -Tsvg plant.dot -o plant.svg
      hpngcheck convert aircraft.toml process.toml --to process
    """
    coloured = not isinstance(loaded := load(source), Net)
    if os.path.exists(target) and os.path.samefile(source, target):
        raise InputError(Fault("OUT is the same file as IN, whose comments and layout would be lost", target))
    if max_modes and to != "process":
        raise InputError("--max-modes is for --to process")
    if to == "process" and not coloured:
        raise InputError(Fault("--to process takes a coloured net, and this is a hybrid one", source))
    if to == "hybrid" and not target.lower().endswith((".toml", ".xml")):
        raise InputError(Fault("with --to hybrid, the name must end in .toml or .xml", target))
    if to == "hybrid" and coloured:
        raise InputError(Fault("--to hybrid takes a hybrid net, and this is a coloured one or a process", source))
    if not isinstance(loaded, Net) or target.lower().endswith(".toml") and to != "hybrid":
        _map(loaded, source, target, settings, to, max_modes)
    else:
        net = apply_settings(loaded, single_values(settings))
        _warn(net.warnings)
        save(net, target)
        if target.lower().endswith(".pnml") and (names := beyond_pnml(net)):
            _warn([Fault(f"only hpngcheck will read the functions or laws of {', '.join(names[:5])}", target)])


def _map(loaded: Loaded, source: str, target: str, settings: tuple[str, ...], to: str, max_modes: int | None) -> None:
    from hpngcheck.coloured.embedding import embed
    from hpngcheck.coloured.model import ColouredNet
    from hpngcheck.coloured.process.from_net import MAX_MODES, Unbounded, to_process
    from hpngcheck.coloured.process.to_net import to_net
    from hpngcheck.formats.coloured.writer import renamed

    chosen = single_values(settings)
    if isinstance(loaded, Net):
        require_whole(loaded := apply_settings(loaded, chosen))
    try:
        model = embed(loaded) if isinstance(loaded, Net) else loaded.expand(chosen)
    except InputError as error:
        if isinstance(loaded, Net) and "stochastic Petri net" in str(error):
            error.add_note("to write the hybrid net itself as TOML, add --to hybrid")
        raise
    if to == "net":
        model = model if isinstance(model, ColouredNet) else to_net(model)
        places = {place.id for place in model.places}
        if names := [f"'{old}' is now '{new}'" for old, new in renamed(model).items() if old in places]:
            _warn([Fault(f"a flat net has plain names: {', '.join(names[:3])}{', and so on' * (len(names) > 3)}")])
    elif isinstance(model, ColouredNet):
        try:
            model = to_process(model, max_modes or MAX_MODES)
        except UnsupportedError as error:
            advice = "; --max-modes raises the limits" * (not isinstance(error, Unbounded))
            raise UnsupportedError(f"{source}: {error}{advice}") from None
    save_toml(model, target)
    _warn(model.warnings)


def _warn(warnings: Iterable[Fault]) -> None:
    for warning in warnings:
        complain("warning", str(warning))
