"""Coloured models, from a TOML file or from a dict of the same shape."""

from collections.abc import Mapping

from hpngcheck.coloured.model import ColouredNet
from hpngcheck.errors import Fault, InputError
from hpngcheck.expressions.tree import Expression
from hpngcheck.formats.coloured.expansion import Expansion
from hpngcheck.formats.coloured.places import components_of, read_places
from hpngcheck.formats.coloured.sketch import Sketch, expanded_sketch, written_sketch
from hpngcheck.formats.entries import Entry
from hpngcheck.formats.outline import ARCS, CONTENTS, Outline
from hpngcheck.formats.toml_model import TomlModel
from hpngcheck.rationals import Number

_KEYS = ("format", "constants", "colours", *CONTENTS, "agents")
_NODE_KEYS = {
    "place": ("colour", "flow", "noise", "tokens"),
    "transition": (*ARCS, "guard", "rate", "draws", "choices"),
}
_OTHER_FILES = {"process": "a process", "check": "an experiment for `hpngcheck run`"}


class ColouredModel(TomlModel[ColouredNet]):
    """A coloured net as it is written, with constants, local nets and agents. Raises `InputError` with all faults."""

    def _read(self, top: Entry, constants: Mapping[str, Expression]) -> ColouredNet:
        for key, what in _OTHER_FILES.items():
            if top[key].given:
                raise InputError(Fault(f"this is {what}, not a coloured net", self.file, top[key].line))
        top.table(_KEYS)
        outline = Outline(top, constants, _NODE_KEYS)
        colours = {name: components_of(entry) for name, entry in top["colours"].named().items()}
        places = read_places(outline, colours)
        transitions = Expansion(outline, places).transitions
        if not places and not top.findings.faults:
            top.fault("the model has no place; start each with a line such as [places.idle]")
        top.findings.check()
        return ColouredNet(tuple(places.values()), tuple(transitions), self.file)

    def _sketches(self, constants: Mapping[str, Number] | None = None) -> tuple[Sketch, Sketch]:
        """The graph before and after expansion."""
        net = self.expand(constants)
        return written_sketch(Outline(self._top(), self.values(constants), _NODE_KEYS), net), expanded_sketch(net)
