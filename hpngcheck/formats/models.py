"""Loading and saving a model file."""

import os
import re
from pathlib import Path

from hpngcheck.errors import Fault, InputError
from hpngcheck.formats.text import read_text
from hpngcheck.formats.xml_net import parse_net
from hpngcheck.net.model import Net, NonlinearTransition

# The Fluid Survival Tool's files start with a comment or with the number of places.
_FST = re.compile(r"\s*[#0-9]")


def load(path: str | os.PathLike[str]) -> Net:
    """Read a model. A faulty one raises `InputError` with all its faults; doubts go to `Net.warnings`."""
    text, file = read_text(path), os.fspath(path)
    named_fst = file.lower().endswith((".hpng", ".m")) and not text.lstrip().startswith("<")
    if named_fst or (_FST.match(text) and not file.lower().endswith((".xml", ".xpn"))):
        from hpngcheck.formats.fst_net import parse_fst

        return parse_fst(text, file)
    net = parse_net(text, file)
    if any(isinstance(node, NonlinearTransition) for node in net.transitions):
        from hpngcheck.logic.expressions import rate_functions

        rate_functions(net)
    return net


def save(net: Net, path: str | os.PathLike[str]) -> None:
    """Write a model as XML (`.xml`) or as a Graphviz drawing (`.dot`, `.gv`): whole, or not at all."""
    from hpngcheck.formats.dot import dot_text
    from hpngcheck.formats.output import write_file
    from hpngcheck.formats.xml_writer import xml_text

    writer = {".xml": xml_text, ".dot": dot_text, ".gv": dot_text}.get(Path(path).suffix.lower())
    if writer is None:
        raise InputError(
            Fault("the name must end in .xml for a model, or in .dot or .gv for Graphviz", os.fspath(path))
        )
    write_file(path, writer(net))
