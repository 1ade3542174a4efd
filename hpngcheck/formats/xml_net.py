"""Reading a net from XML, with all of its faults at once."""

from collections.abc import Callable, Mapping
from dataclasses import replace
from fractions import Fraction
from functools import partial
from typing import Any

from hpngcheck.errors import Fault, InputError
from hpngcheck.expressions.literals import keyword, truth, whole
from hpngcheck.expressions.tree import names_in
from hpngcheck.formats.xml_nodes import PLACES, TRANSITIONS, expect_leaf, name
from hpngcheck.formats.xml_tags import Findings, Tag, parse_xml
from hpngcheck.net.model import (
    Arc,
    ContinuousArc,
    ContinuousPlace,
    DiscreteArc,
    DiscreteTransition,
    Follower,
    GuardArc,
    Memory,
    Net,
    Place,
    Transition,
)
from hpngcheck.net.validation import MEMORIES, describe, faults_in
from hpngcheck.rationals import ONE, rational

MAX_ELEMENTS = 200_000


def parse_net(text: str, file: str | None = None, constants: Mapping[str, Fraction] | None = None) -> Net:
    """The net in an XML document; `file` is for messages, and `constants` for a format that has its own."""
    if text.count("<") - text.count("</") > MAX_ELEMENTS:
        raise InputError(Fault(f"the model has more than the limit of {MAX_ELEMENTS} elements", file))
    findings = Findings(file)
    root = parse_xml(text, findings)
    if keyword(root.name) == "tpneditor":
        from hpngcheck.formats.oris_net import oris_net

        net = oris_net(root, findings)
    elif keyword(root.name) == "hpng":
        net = _net(root, findings)
    elif keyword(root.name) == "pnml":
        from hpngcheck.formats.discrete.pnml import Document

        net = Document(root, findings).net()
    elif keyword(root.name) == "project":
        from hpngcheck.formats.discrete.greatspn import Project

        net = replace(Project(root, findings, constants or {}).net(), remake=partial(parse_net, text, file))
    else:
        order = "; the model comes first, then the properties" * (keyword(root.name) == "stlformula")
        cause = f"this is no model: its root element is <{root.name}>, not <HPnG>{order}"
        raise InputError(Fault(cause, file, root.line))
    faults = sorted(findings.faults + faults_in(net), key=lambda fault: fault.line or 0)
    if not faults and not net.places:
        faults.append(Fault("the model has no places", file, root.line))
    if faults:
        raise InputError(faults)
    if net.from_oris:
        from hpngcheck.formats.oris_ties import with_tie_warning

        return with_tie_warning(net)
    return net


def _net(root: Tag, findings: Findings) -> Net:
    root.expect("memory", quiet=True)
    memory: Memory = root.optional("memory", _memory, "keep")
    places: list[Place] = []
    transitions: list[Transition] = []
    arcs: list[Arc] = []
    constants: dict[str, Fraction] = {}
    # Names that a fault has been given for already. Whatever refers to them is left out of further checks.
    unread = {""}
    for section, parent in root.children(*_SECTIONS):
        if section is None:
            unread |= parent.ids()
            continue
        parent.expect(quiet=True)
        for kind, tag in parent.children(*_SECTIONS[section]):
            if kind is None:
                unread |= tag.ids()
            elif kind == "constant":
                expect_leaf(tag, "name", "value")
                constants[tag.required("name", name, "")] = tag.required("value", rational, ONE)
            elif kind in PLACES:
                places.append(PLACES[kind](tag))
            elif kind in TRANSITIONS:
                transitions.append(TRANSITIONS[kind](tag))
            else:
                arcs.append(_ARCS[kind](tag))
    place_ids, levels = {place.id for place in places}, {p.id for p in places if isinstance(p, ContinuousPlace)}
    for i, node in enumerate(transitions):
        if not node.is_plain:
            try:
                transitions[i] = _with_levels(node, levels, arcs)
            except InputError as error:
                findings.faults.append(Fault(f"{describe(node)}: {error}", findings.file, node.line))
                transitions[i] = replace(node, enabling=None)
    return Net(
        tuple(place for place in places if place.id),
        tuple(_without_terms(transition, unread) for transition in transitions if transition.id),
        tuple(_from_place(arc, place_ids) for arc in arcs if unread.isdisjoint((arc.source, arc.target))),
        findings.file,
        tuple(findings.warnings),
        memory,
        constants=constants,
    )


def _with_levels(node: Transition, levels: set[str], arcs: list[Arc]) -> Transition:
    """An update of a level is a jump, and a condition on one is an arc."""
    from hpngcheck.net.lowering import changes, conditioned

    if isinstance(node, DiscreteTransition):
        node = replace(node, **changes(node.updates, levels))
    if node.enabling is not None and not levels.isdisjoint(names_in(node.enabling)):
        node, guards = conditioned(node, node.enabling, levels)
        arcs += guards
    return node


def _memory(text: str) -> Memory:
    for memory in MEMORIES:
        if keyword(text) == memory:
            return memory
    raise InputError(f"'{text}' is neither {' nor '.join(map(repr, MEMORIES))}")


def _without_terms(transition: Transition, unread: set[str]) -> Transition:
    if isinstance(transition, Follower):
        return replace(transition, terms=tuple(term for term in transition.terms if term[0] not in unread))
    return transition


def _from_place(arc: Arc, place_ids: set[str]) -> Arc:
    """Files draw guard arcs in either direction."""
    if isinstance(arc, GuardArc) and arc.target in place_ids and arc.source not in place_ids:
        return replace(arc, source=arc.target, target=arc.source)
    return arc


def _ends(tag: Tag, *known: str) -> tuple[str, str]:
    expect_leaf(tag, "fromNode", "toNode", "weight", "id", *known, unused=("priority", "share"))
    return tag.required("fromNode", name, ""), tag.required("toNode", name, "")


def _origin(tag: Tag) -> dict[str, Any]:
    return {"id": tag.optional("id", str, "") or None, "line": tag.line}


def _discrete_arc(tag: Tag) -> Arc:
    return DiscreteArc(*_ends(tag), tag.optional("weight", whole, 1), **_origin(tag))


def _continuous_arc(tag: Tag) -> Arc:
    ends = _ends(tag, "priority", "share")
    weight, share = tag.optional("weight", rational, ONE), tag.optional("share", rational, ONE)
    return ContinuousArc(*ends, weight, tag.optional("priority", whole, 0), share, **_origin(tag))


def _guard_arc(tag: Tag) -> Arc:
    ends = _ends(tag, "isInhibitor", "strict")
    weight, inhibitor = tag.optional("weight", rational, ONE), tag.optional("isInhibitor", truth, False)
    return GuardArc(*ends, weight, inhibitor, strict=tag.optional("strict", truth, False), **_origin(tag))


_ARCS: dict[str, Callable[[Tag], Arc]] = {
    "discreteArc": _discrete_arc,
    "continuousArc": _continuous_arc,
    "guardArc": _guard_arc,
}

_SECTIONS = {
    "places": tuple(PLACES),
    "transitions": tuple(TRANSITIONS),
    "arcs": tuple(_ARCS),
    "constants": ("constant",),
}
