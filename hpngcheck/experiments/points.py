"""The model and the properties at each point of a sweep."""

import hashlib
from collections.abc import Callable, Collection, Mapping
from fractions import Fraction
from typing import NamedTuple, Protocol, TypeVar

from hpngcheck.errors import InputError, nearest
from hpngcheck.formats.models import Loaded, Template
from hpngcheck.formats.settings import apply_settings, names_node
from hpngcheck.logic.colours import Vocabulary, vocabulary_of
from hpngcheck.logic.properties import Property, Specification
from hpngcheck.logic.questions import Model, hybrid
from hpngcheck.net.model import DiscreteTransition, GeneralTransition, GuardArc, Net, NonlinearTransition
from hpngcheck.options.sweeps import Value, numbers

_T = TypeVar("_T")
Reader = Callable[[Net | Vocabulary], Specification]


class Point(NamedTuple):
    model: Model
    """Points with the same settings of the model share one object."""
    properties: list[Property]
    model_hash: str | None
    integers: Collection[str] = ()
    """The constants that are declared `int`."""


class Points(Protocol):
    def check(self, name: str, values: list[Value]) -> None:
        """Refuses a setting that would spoil every point."""

    def at(self, settings: Mapping[str, Value]) -> Point: ...

    def has(self, settings: Mapping[str, Value], index: int, name: str, value: Value) -> bool | None:
        """Whether one more setting would change neither the model nor the property at `index`.

        None for `time`, unless that is the name of a setting.
        """


def points_of(model: Loaded, reader: Reader) -> Points:
    return _NetPoints(model, reader) if isinstance(model, Net) else _TemplatePoints(model, reader)


class _NetPoints:
    """A setting changes a node of the net, or a constant of the properties."""

    def __init__(self, net: Net, reader: Reader) -> None:
        self._net, self._specification, self._hash = net, reader(net), model_hash(net)
        self._nets: dict[object, Net | InputError] = {(): net}
        self._properties: dict[object, list[Property] | InputError] = {}

    def check(self, name: str, values: list[Value]) -> None:
        constants = self._specification.constants
        if name in constants and names_node(self._net, name):
            raise InputError(f"--set {name}: both a constant and a node have this name; rename the constant")
        if name in constants:
            for value in values:
                numbers({name: value})
        elif not names_node(self._net, name):
            stem = name.rpartition(".")[0] or name
            hint = nearest(stem, [*constants, *self._net.nodes])
            raise InputError(f"--set {name}: no constant, place or transition is named '{stem}'{hint}")

    def at(self, settings: Mapping[str, Value]) -> Point:
        constants = numbers({name: v for name, v in settings.items() if name in self._specification.constants})
        changes = {name: value for name, value in settings.items() if name not in constants}
        net = _once(self._nets, changes, lambda: apply_settings(self._net, changes))
        properties = _once(self._properties, constants, lambda: self._specification.properties(constants))
        return Point(net, properties, self._hash, self._specification.integers)

    def has(self, settings: Mapping[str, Value], index: int, name: str, value: Value) -> bool | None:
        constant = name in self._specification.constants
        if name == "time" and not constant and name not in self._net.nodes:
            return None
        self.check(name, [value])
        net, properties = self.at(settings)[:2]
        if not constant:
            return apply_settings(hybrid(net), {name: value}) == net
        try:
            return self.at({**settings, name: value}).properties[index] == properties[index]
        except InputError:
            return False


class _TemplatePoints:
    """A setting changes a constant. Those of the model shape it, so each point has its own names."""

    def __init__(self, template: Template, reader: Reader) -> None:
        self._template, self._reader = template, reader
        self._expanded: dict[object, tuple[Model, Specification, str] | InputError] = {}

    def check(self, name: str, values: list[Value]) -> None:
        """Nothing is known before a point has its names."""

    def at(self, settings: Mapping[str, Value]) -> Point:
        values = numbers(settings)
        own = {name: value for name, value in values.items() if name in self._template.constants}
        model, specification, digest = _once(self._expanded, own, lambda: self._expand(own))
        known = [*self._template.constants, *specification.constants]
        if unknown := next((name for name in values if name not in known), None):
            raise InputError(f"--set {unknown}: no constant is named '{unknown}'{nearest(unknown, known)}")
        return Point(model, specification.properties(values), digest, specification.integers)

    def has(self, settings: Mapping[str, Value], index: int, name: str, value: Value) -> bool | None:
        if name == "time":
            return None
        old, new = self.at(settings), self.at({**settings, name: value})
        return old.model == new.model and old.properties[index] == new.properties[index]

    def _expand(self, constants: dict[str, Fraction]) -> tuple[Model, Specification, str]:
        model = self._template.expand(constants)
        return model, self._reader(vocabulary_of(model, self._template.values(constants))), _digest(model)


def _once(known: dict[object, _T | InputError], settings: Mapping[str, Value], make: Callable[[], _T]) -> _T:
    if (key := tuple(settings.items())) not in known:
        try:
            known[key] = make()
        except InputError as error:
            known[key] = error
    if isinstance(made := known[key], InputError):
        raise made.with_traceback(None)
    return made


def model_hash(net: Net) -> str:
    """Of the net itself, so that comments, layout and line ends do not count."""
    # What a repr leaves out is added only where it is used, so that the hashes of other nets stay as they are.
    parts: list[object] = [net.places, net.transitions, net.arcs, *[net.memory] * (net.memory != "keep")]
    for t in net.transitions:
        if isinstance(t, DiscreteTransition) and not t.is_plain:
            parts.append((t.id, t.functions, t.updates, t.resets))
        elif not t.is_plain:
            parts.append((t.id, t.functions))
        if isinstance(t, DiscreteTransition) and t.jumps:
            parts.append((t.id, t.jumps))
        if isinstance(t, GeneralTransition) and t.age:
            parts.append((t.id, t.age))
        if isinstance(t, NonlinearTransition) and t.terms:
            parts.append((t.id, t.terms))
        if isinstance(t, GeneralTransition) and t.law.pieces:
            parts.append((t.id, t.law.pieces))
    parts += [(i, "strict") for i, arc in enumerate(net.arcs) if isinstance(arc, GuardArc) and arc.strict]
    return _digest(tuple(parts))


def _digest(value: object) -> str:
    return "sha256:" + hashlib.sha256(repr(value).encode()).hexdigest()
