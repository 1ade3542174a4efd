"""Loading the checks of an experiment file, in either format."""

import os

from hpngcheck.errors import Fault, InputError
from hpngcheck.formats.experiment import Check, parse_experiment
from hpngcheck.formats.models import is_thesis_config, is_toml_model
from hpngcheck.formats.text import read_text


def read_checks(path: str | os.PathLike[str]) -> list[Check]:
    file, text = os.fspath(path), read_text(path)
    if text.lstrip().startswith("<") or file.lower().endswith(".stl"):
        raise InputError(Fault("this is no experiment file; give a model and its properties to verify", file))
    if is_toml_model(text):
        raise InputError(Fault("this is a model, not an experiment file; give it and its properties to simulate", file))
    if is_thesis_config(text) and not file.lower().endswith(".toml"):
        from hpngcheck.formats.thesis_config import parse_thesis_config

        return [parse_thesis_config(text, file)]
    return parse_experiment(text, file)
