"""Changing the values of a net by name, as `--set NAME=VALUE` does."""

from collections.abc import Iterable, Mapping
from dataclasses import fields as all_fields
from dataclasses import replace
from fractions import Fraction
from typing import Any

from hpngcheck.errors import Fault, InputError, nearest
from hpngcheck.expressions.literals import capacity, composed, keyword, whole
from hpngcheck.laws.law import Warn, change_law, parameter_names
from hpngcheck.laws.notation import parse_law
from hpngcheck.net.model import (
    Arc,
    ContinuousArc,
    ContinuousPlace,
    ContinuousTransition,
    DeterministicTransition,
    DiscreteArc,
    DiscretePlace,
    DiscreteTransition,
    DynamicTransition,
    GeneralTransition,
    GuardArc,
    ImmediateTransition,
    Net,
    Place,
    ProfileTransition,
    StaticTransition,
    Transition,
)
from hpngcheck.net.validation import describe, faults_in
from hpngcheck.options.sweeps import expand, numbers
from hpngcheck.rationals import Number, rational

Node = Place | Transition

_CONFLICT = {"priority": whole, "weight": rational}
_ATTRIBUTES: dict[type, dict[str, Any]] = {
    DiscretePlace: {"marking": whole},
    ContinuousPlace: {"level": rational, "capacity": capacity},
    ImmediateTransition: _CONFLICT,
    DeterministicTransition: {"delay": rational, **_CONFLICT},
    GeneralTransition: {"policy": keyword, "age": rational, **_CONFLICT},
    StaticTransition: {"rate": rational},
    DynamicTransition: {"factor": rational, "constant": rational, "floor": rational},
    ProfileTransition: {"period": rational},
}
_ARC_ATTRIBUTES: dict[type, dict[str, Any]] = {
    DiscreteArc: {"weight": whole},
    ContinuousArc: {"weight": rational, "priority": whole, "share": rational},
    GuardArc: {"weight": rational},
}
_OTHER_NAMES = {"disctime": "delay", "tokens": "marking", "flow": "rate", "every": "period"}
"""Those of model files."""


def is_constant(net: Net, name: str) -> bool:
    """Whether the net can be read again with another value for this name."""
    return net.remake is not None and name in net.constants


def with_constants(net: Net, settings: Mapping[str, Number]) -> Net:
    """Those settings that name constants, applied. No later one can change the constants again."""
    values = numbers({name: expand(name, value)[0] for name, value in settings.items() if is_constant(net, name)})
    return replace(net.remake(values) if values else net, remake=None) if net.remake else net


def names_part(net: Net, name: str) -> bool:
    """Whether `name` stands for nodes, alone or followed by a dot and an attribute, or for an attribute of an arc."""
    return bool(_address(net, name)[0] or _arcs_named(net, name))


def apply_settings(net: Net, settings: Mapping[str, Number]) -> Net:
    """A checked copy of `net` with the settings applied: constants first, then whole values, then attributes."""
    faults: list[Fault] = []
    by_node: dict[str, dict[str | None, Number]] = {}
    rest = {name: value for name, value in settings.items() if not is_constant(net, name)}
    arcs = list((net := with_constants(net, settings)).arcs)
    # What names all the copies of an agent gives way to what names one.
    for name in sorted(rest, key=lambda name: -len(_address(net, name)[0])):
        ids, attribute = _address(net, name)
        for node_id in ids:
            by_node.setdefault(node_id, {})[attribute] = rest[name]
        try:
            if not ids:
                _set_arcs(net, arcs, name, rest[name])
        except InputError as error:
            faults.append(Fault(f"cannot set '{name}': {error}"))

    changed: dict[str, Any] = {}
    warnings: list[Fault] = []
    for node_id, values in by_node.items():
        heard: list[str] = []
        try:
            changed[node_id] = _changed(net.nodes[node_id], values, heard.append)
        except InputError as error:
            faults += (Fault(f"cannot set '{node_id}': {fault.cause}") for fault in error.faults)
        warnings += (Fault(f"setting '{node_id}': {cause}") for cause in heard)
    if not rest:
        return net

    result = replace(
        net,
        places=tuple(changed.get(place.id, place) for place in net.places),
        transitions=tuple(changed.get(transition.id, transition) for transition in net.transitions),
        arcs=tuple(arcs),
        warnings=(*net.warnings, *warnings),
    )
    # The file is not to blame, so these faults name no line of it.
    faults += (Fault(f"with the values that were set, {fault.cause}") for fault in faults_in(result))
    if faults:
        raise InputError(faults)
    if net.from_oris:
        from hpngcheck.formats.oris_ties import with_tie_warning

        return with_tie_warning(result)
    return result


def _address(net: Net, name: str) -> tuple[tuple[str, ...], str | None]:
    """The ids and the attribute. An id may hold dots, so the whole name is tried first."""
    for spelt in dict.fromkeys((name.strip(), composed(name.strip()))):
        stem, _, attribute = spelt.rpartition(".")
        if spelt in net.nodes or stem in net.nodes:
            return ((spelt,), None) if spelt in net.nodes else ((stem,), attribute)
    copies = net.copies.get(spelt)
    return (copies, None) if copies else (net.copies.get(stem, ()), attribute)


def _arcs_named(net: Net, name: str) -> list[int]:
    """By an id, or by their ends. An arc that moves something goes before a guard with the same ends."""
    stem = name.strip().rpartition(".")[0]
    if by_id := [i for i, arc in enumerate(net.arcs) if arc.id in (stem, name.strip())]:
        return by_id
    for label in stem, name:
        ends = [net.copies.get(end.strip(), (end.strip(),)) for end in label.split("->")]
        found = [
            i for i, arc in enumerate(net.arcs) if len(ends) == 2 and arc.source in ends[0] and arc.target in ends[1]
        ]
        if found:
            return [i for i in found if not isinstance(net.arcs[i], GuardArc)] or found
    return []


def _set_arcs(net: Net, arcs: list[Arc], name: str, value: Number) -> None:
    stem, _, attribute = name.strip().rpartition(".")
    if not (found := _arcs_named(net, name)):
        raise InputError(unknown_part(net, name))
    pairs = [(arcs[i].source, arcs[i].target) for i in found]
    if len(set(pairs)) < len(pairs) or len(pairs) > 1 and "->" not in name:
        raise InputError(f"{len(found)} arcs go by this name; give the one that is meant an id of its own in XML")
    for i in found:
        readers = _ARC_ATTRIBUTES[type(arcs[i])]
        if keyword(attribute) not in readers:
            raise InputError(f"of this arc, set {' or '.join(f'.{key}' for key in readers)}")
        arcs[i] = replace(arcs[i], **{keyword(attribute): readers[keyword(attribute)](value)})


def unknown_part(net: Net, name: str, constants: Iterable[str] = ()) -> str:
    """The cause to give for a name that is nothing."""
    stem = name.rpartition(".")[0] or name
    if "->" in name:
        return f"there is no arc '{stem}'" + nearest(stem, [f"{arc.source}->{arc.target}" for arc in net.arcs])
    if name in net.constants:
        return f"the net has the value of '{name}' written out; set it on the TOML file that the net comes from"
    known = [*constants, *net.constants, *net.copies, *net.nodes]
    return f"no constant, place or transition is named '{stem}'{nearest(stem, known) or nearest(name, known)}"


def _changed(node: Node, values: dict[str | None, Number], warn: Warn) -> Node:
    if None in values:
        node = _with_main_value(node, values[None], warn)
    readers = _ATTRIBUTES.get(type(node), {})
    of_law = parameter_names(node.law) if isinstance(node, GeneralTransition) else ()
    fields: dict[str, Any] = {}
    parameters = []
    for attribute, value in values.items():
        if attribute is None:
            continue
        name = _OTHER_NAMES.get(keyword(attribute), keyword(attribute))
        if name in readers:
            fields[name] = readers[name](value)
        elif name in of_law:
            parameters.append((name, value))
        else:
            known = (*of_law, *readers)
            listed = f", only {', '.join(known)}" if known else ""
            raise InputError(f"the {describe(node)} has no attribute '{attribute}'{listed}{nearest(name, known)}")
    if "weight" in fields:
        fields["weight_function"] = None
    if isinstance(node, GeneralTransition) and parameters:
        fields |= {"rate_function": None, "untimed": False}
        # All at once: moving a uniform law one end at a time may pass through a > b.
        fields["law"] = change_law(node.law, parameters, warn)
    return replace(node, **fields)


def _measured(name: str) -> list[Fraction]:
    from hpngcheck.formats.columns import Folder

    return Folder(confined=False).delays(name)


def _with_main_value(node: Node, value: Number, warn: Warn) -> Node:
    match node:
        case DiscretePlace():
            return replace(node, marking=whole(value))
        case ContinuousPlace():
            return replace(node, level=rational(value))
        case ContinuousTransition():
            return StaticTransition(node.id, rational(value), enabling=node.enabling, line=node.line)
        case DeterministicTransition() | GeneralTransition():
            kept: dict[str, Any] = {f.name: getattr(node, f.name) for f in all_fields(DiscreteTransition)}
            if not (str(value).strip()[:1].isalpha() or "(" in str(value)):
                return DeterministicTransition(delay=rational(value), **kept)
            if isinstance(node, GeneralTransition):
                kept |= {"policy": node.policy, "age": node.age}
            return GeneralTransition(law=parse_law(str(value), warn, files=_measured), **kept)
    raise InputError(f"the {describe(node)} has no delay; set {node.id}.weight or {node.id}.priority")
