"""Loading a model file."""

import os

from hpngcheck.formats.text import read_text
from hpngcheck.formats.xml_net import parse_net
from hpngcheck.net.model import Net


def load(path: str | os.PathLike[str]) -> Net:
    """Read a model. A faulty one raises `InputError` with all its faults; doubts go to `Net.warnings`."""
    return parse_net(read_text(path), os.fspath(path))
