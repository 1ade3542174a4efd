"""The model and the properties at each point of a sweep."""

import hashlib
import re
from collections.abc import Callable, Collection, Mapping
from fractions import Fraction
from typing import NamedTuple, Protocol, TypeVar

from hpngcheck.errors import InputError, nearest
from hpngcheck.experiments.doubts import with_doubts
from hpngcheck.formats.models import Loaded, Template
from hpngcheck.formats.settings import apply_settings, is_constant, names_part, unknown_part, with_constants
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
    """A setting changes a constant of the net or of the properties, or a part of the net."""

    def __init__(self, net: Net, reader: Reader) -> None:
        self._net, self._reader = net, reader
        self._shapes: dict[object, tuple[Net, Specification, str] | InputError] = {}
        self._constants = _once(self._shapes, {}, lambda: self._shape({}))[1].constants
        self._nets: dict[object, Net | InputError] = {}
        self._properties: dict[object, list[Property] | InputError] = {}

    def check(self, name: str, values: list[Value]) -> None:
        if name in self._constants and names_part(self._net, name):
            raise InputError(f"--set {name}: both a constant and a node have this name; rename the constant")
        if name in self._constants or is_constant(self._net, name):
            for value in values:
                numbers({name: value})
        elif not names_part(self._net, name) and not (self._net.remake and re.match(r"\w+_\d+\.", name)):
            raise InputError(f"--set {name}: {unknown_part(self._net, name, self._constants)}")

    def at(self, settings: Mapping[str, Value]) -> Point:
        own = {name: value for name, value in settings.items() if is_constant(self._net, name)}
        constants = numbers({name: value for name, value in settings.items() if name in self._constants})
        changes = {name: value for name, value in settings.items() if name not in constants and name not in own}
        shape, specification, digest = _once(self._shapes, own, lambda: self._shape(own))
        net = _once(self._nets, own | changes, lambda: apply_settings(shape, changes))
        properties = _once(self._properties, own | constants, lambda: specification.properties(constants))
        if any("empirical" in str(value).lower() for value in changes.values()):  # a file may change under its name
            digest = model_hash(net)
        return Point(net, [with_doubts(each, net) for each in properties], digest, specification.integers)

    def has(self, settings: Mapping[str, Value], index: int, name: str, value: Value) -> bool | None:
        constant = name in self._constants or is_constant(self._net, name)
        if name == "time" and not constant and name not in self._net.nodes:
            return None
        self.check(name, [value])
        net, properties = self.at(settings)[:2]
        if not constant:
            return apply_settings(hybrid(net), {name: value}) == net
        try:
            other = self.at({**settings, name: value})
        except InputError:
            return False
        return other.model == net and other.properties[index] == properties[index]

    def _shape(self, constants: Mapping[str, Value]) -> tuple[Net, Specification, str]:
        """The constants of the net may change its names."""
        net = with_constants(self._net, constants)
        return net, self._reader(net), model_hash(net)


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
        if isinstance(t, GeneralTransition) and (t.law.base or t.law.measured or t.law.moments):
            parts.append((t.id, t.law.text()))
    parts += [(i, "strict") for i, arc in enumerate(net.arcs) if isinstance(arc, GuardArc) and arc.strict]
    return _digest(tuple(parts))


def _digest(value: object) -> str:
    return "sha256:" + hashlib.sha256(repr(value).encode()).hexdigest()
