"""Model checking of hybrid Petri nets with general transitions."""

from importlib import import_module
from typing import TYPE_CHECKING

from hpngcheck.errors import EvolutionError, HpngError, InputError, SoundnessError, UnsupportedError
from hpngcheck.version import __version__

if TYPE_CHECKING:
    from hpngcheck.experiments.library import measure, simulate, solve, verify
    from hpngcheck.experiments.results import Result, Results
    from hpngcheck.experiments.running import run
    from hpngcheck.formats.builder import NetBuilder
    from hpngcheck.formats.coloured.process_reader import ProcessModel
    from hpngcheck.formats.coloured.reader import ColouredModel
    from hpngcheck.formats.models import load, save
    from hpngcheck.net.model import Net
    from hpngcheck.report.class_graph import class_graph, duration
    from hpngcheck.report.notebook import explain, inspect, plot, trace, write_report

__all__ = [
    "ColouredModel",
    "EvolutionError",
    "HpngError",
    "InputError",
    "Net",
    "NetBuilder",
    "ProcessModel",
    "Result",
    "Results",
    "SoundnessError",
    "UnsupportedError",
    "__version__",
    "class_graph",
    "duration",
    "explain",
    "inspect",
    "load",
    "measure",
    "plot",
    "run",
    "save",
    "simulate",
    "solve",
    "trace",
    "verify",
    "write_report",
]

# Loaded on first use, so that each command pays only for what it needs.
_HOMES = {
    "ColouredModel": "formats.coloured.reader",
    "Net": "net.model",
    "NetBuilder": "formats.builder",
    "ProcessModel": "formats.coloured.process_reader",
    "Result": "experiments.results",
    "Results": "experiments.results",
    "class_graph": "report.class_graph",
    "duration": "report.class_graph",
    "explain": "report.notebook",
    "inspect": "report.notebook",
    "load": "formats.models",
    "measure": "experiments.library",
    "plot": "report.notebook",
    "run": "experiments.running",
    "save": "formats.models",
    "simulate": "experiments.library",
    "solve": "experiments.library",
    "trace": "report.notebook",
    "verify": "experiments.library",
    "write_report": "report.notebook",
}

if not TYPE_CHECKING:

    def __getattr__(name):
        if name not in _HOMES:
            raise AttributeError(f"module 'hpngcheck' has no attribute '{name}'")
        return getattr(import_module(f"hpngcheck.{_HOMES[name]}"), name)

    def __dir__():
        return __all__
