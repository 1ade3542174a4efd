"""Loading and saving a model file."""

import os
import re
from collections.abc import Mapping
from fractions import Fraction
from pathlib import Path
from typing import TYPE_CHECKING, Any, Literal, Protocol

from hpngcheck.errors import ONLY_SIMULATED, Fault, InputError, UnsupportedError
from hpngcheck.formats.text import read_text
from hpngcheck.formats.xml_net import parse_net
from hpngcheck.net.drifts import with_drifts
from hpngcheck.net.model import Net, is_linear, lacks
from hpngcheck.rationals import Number
from hpngcheck.strategy import Strategy

if TYPE_CHECKING:
    from hpngcheck.coloured.model import ColouredNet
    from hpngcheck.coloured.process.model import Process

# The Fluid Survival Tool's files start with a comment or with the number of places.
_FST = re.compile(r"\s*[#0-9]")
_TOML_MODEL = re.compile(r"^[ \t]*\[+[ \t]*(places?|nets?|modes?|agents?)[ \t]*[].]", re.MULTILINE | re.IGNORECASE)
_HYBRID = re.compile(r"""^[ \t]*kind[ \t]*=[ \t]*["']hybrid["']""", re.MULTILINE | re.IGNORECASE)
_TOML_CHECK = re.compile(r"^[ \t]*(\[\[[ \t]*check[ \t]*\]\]|check[ \t]*=[ \t]*\[)", re.MULTILINE | re.IGNORECASE)
_THESIS = re.compile(r"^[ \t\d]*(formula|max_time|distributions)[ \t]*[=:]", re.MULTILINE | re.IGNORECASE)
_PROPERTY = re.compile(r"^[^#\n]*?(\bP ?(= ?\?|[<>≤≥])|\b[FGU] ?(\[|<=|≤))", re.MULTILINE)
_HEAD = 200_000
"""So many characters are searched for the signs of properties and of libconfig."""

EXPERIMENT = "this is an experiment file, not a model; give it to hpngcheck run"
SWAPPED = "this is a property file, not a model; the model comes first, then the properties"


class Template(Protocol):
    """A model as it is written, with its constants still open. Stands for `TomlModel`, which is slow to import."""

    file: str | None
    constants: Mapping[str, Fraction]

    def values(self, constants: Mapping[str, Number]) -> dict[str, Fraction]: ...

    def expand(self, constants: Mapping[str, Number]) -> "ColouredNet | Process": ...


Loaded = Net | Template
Given = str | os.PathLike[str] | Mapping[str, Any]


def toml_kind(text: str, file: str) -> Literal["model", "experiment"] | None:
    """None for what is no TOML. A file named .toml that shows neither kind is left to the reader of models."""
    if text.lstrip().startswith("<"):
        return None
    if _HYBRID.search(text, 0, _HEAD):
        return "model"
    if "[" not in text:
        return "model" if file.lower().endswith(".toml") else None
    if _TOML_CHECK.search(text):
        return "experiment"
    return "model" if is_toml_model(text) or file.lower().endswith(".toml") else None


def is_toml_model(text: str) -> bool:
    return bool(_TOML_MODEL.search(text) or _HYBRID.search(text, 0, _HEAD)) and not _TOML_CHECK.search(text)


def is_thesis_config(text: str) -> bool:
    return bool(_THESIS.search(text, 0, _HEAD))


def load(path: Given) -> Loaded:
    """Read a hybrid net, a coloured net or a process. Raises `InputError` with all its faults.

    A dict that is shaped like the TOML of a hybrid net gives that net.
    """
    if isinstance(path, Mapping):
        from hpngcheck.formats.hybrid.reader import HybridModel

        return HybridModel(path).expand()
    return parse_model(read_text(path), os.fspath(path))


def parse_model(text: str, file: str, colours: bool = True) -> Loaded:
    if toml_kind(text, file) != "model":
        return _parse_hybrid(text, file)
    from hpngcheck.formats.toml import parse_toml

    if is_hybrid(tables := parse_toml(text, file), text, file):
        from hpngcheck.formats.hybrid.reader import HybridModel

        return HybridModel(tables, file, _text=text).expand()
    if not colours:
        raise InputError(Fault(ONLY_SIMULATED, file))
    from hpngcheck.formats.coloured.process_reader import ProcessModel
    from hpngcheck.formats.coloured.reader import ColouredModel

    kind = ProcessModel if {"process", "modes"} & set(map(str.lower, tables)) else ColouredModel
    return kind(tables, file, _text=text)


def is_hybrid(tables: Mapping[str, Any], text: str, file: str) -> bool:
    """Raises `InputError` for a net that lacks its `kind`, but has keys that no coloured net takes."""
    from hpngcheck.formats.entries import Entry, Findings
    from hpngcheck.formats.toml import find_lines

    if (top := Entry(tables, (), Findings(file, {})))["kind"].given:
        return True
    for part in (top, *top["agents"].table().values()):
        for section, keys in ("places", ("level", "capacity")), ("transitions", ("delay", "flow", "when")):
            for entry in (node[key] for node in part[section].table().values() for key in keys if node[key].given):
                cause = f"'{entry.path[-1]}' belongs to a hybrid net; write kind = \"hybrid\" above the first [table]"
                raise InputError(Fault(cause, file, Entry(None, entry.path, Findings(file, find_lines(text))).line))
    return False


def load_net(model: Loaded | Given) -> Net:
    """As `load`, where only a hybrid net will do."""
    if not isinstance(loaded := load_for(model, colours=False), Net):
        raise InputError(Fault(ONLY_SIMULATED, loaded.file))
    return loaded


def load_for(model: Loaded | Given, colours: bool) -> Loaded:
    """A model that is loaded already stays as it is."""
    if isinstance(model, str | os.PathLike):
        return parse_model(read_text(model), os.fspath(model), colours)
    if isinstance(model, Mapping):
        return load(model)
    if not colours and not isinstance(model, Net):
        raise InputError(Fault(ONLY_SIMULATED, model.file))
    return model


def _parse_hybrid(text: str, file: str) -> Net:
    if toml_kind(text, file):
        raise InputError(Fault(EXPERIMENT, file))
    if not text.lstrip().startswith("<"):
        if is_thesis_config(text):
            raise InputError(Fault(EXPERIMENT, file, 1))
        if file.lower().endswith((".stl", ".props", ".csl")) or _PROPERTY.search(text, 0, _HEAD):
            raise InputError(Fault(SWAPPED, file, 1))
    named_fst = file.lower().endswith((".hpng", ".m")) and not text.lstrip().startswith("<")
    if named_fst or (_FST.match(text) and not file.lower().endswith((".xml", ".xpn"))):
        from hpngcheck.formats.fst_net import parse_fst

        return parse_fst(text, file)
    net = parse_net(text, file)
    return net if is_linear(net) else with_drifts(net)


def save(net: Net | Strategy, path: str | os.PathLike[str]) -> None:
    """Write a model as `.xml`, `.toml` or `.pnml`, or as a Graphviz drawing (`.dot`, `.gv`): whole, or not at all.

    The strategy of a result is written as JSON.
    """
    from hpngcheck.formats.discrete.pnml_writer import pnml_text
    from hpngcheck.formats.dot import dot_text
    from hpngcheck.formats.output import write_file
    from hpngcheck.formats.strategies import strategy_text
    from hpngcheck.formats.xml_writer import xml_text

    if isinstance(net, Strategy):
        write_file(path, strategy_text(net))
        return
    if net.unset and Path(path).suffix.lower() not in (".dot", ".gv"):
        raise InputError(Fault(cause, net.file) for cause in lacks(net)[: len(net.unset)])
    if Path(path).suffix.lower() == ".toml":
        save_toml(net, path)
        return
    writer = {".xml": xml_text, ".pnml": pnml_text, ".dot": dot_text, ".gv": dot_text}.get(Path(path).suffix.lower())
    if writer is None:
        raise InputError(
            Fault(
                "the name must end in .xml, .toml or .pnml for a model, or in .dot or .gv for Graphviz", os.fspath(path)
            )
        )
    write_file(path, writer(net))


def save_toml(model: "Net | ColouredNet | Process", path: str | os.PathLike[str]) -> None:
    """Writes nothing that could not be read again."""
    from hpngcheck.coloured.process.model import Process
    from hpngcheck.formats.coloured.process_writer import process_text
    from hpngcheck.formats.coloured.writer import net_text
    from hpngcheck.formats.hybrid.writer import hybrid_text
    from hpngcheck.formats.output import write_file

    if not (file := os.fspath(path)).lower().endswith(".toml"):
        raise InputError(Fault("the name must end in .toml for a coloured net or a process", file))
    if isinstance(model, Net):
        text = hybrid_text(model)
    else:
        text = process_text(model) if isinstance(model, Process) else net_text(model)
    try:
        parse_model(text, file)
    except InputError as error:
        raise UnsupportedError(f"the result does not fit the file format: {error.faults[0].cause}") from None
    write_file(path, text)
