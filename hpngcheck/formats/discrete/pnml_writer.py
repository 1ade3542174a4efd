"""Writes a net without fluid as PNML, with ProM's annotations. Ours say what those cannot."""

import math
from collections.abc import Mapping
from fractions import Fraction

from lxml import etree

from hpngcheck.errors import UnsupportedError
from hpngcheck.expressions.tree import written
from hpngcheck.formats.discrete.pnml_timing import FAMILIES, OURS, PROM, inverted
from hpngcheck.net import model as m
from hpngcheck.rationals import spell

_GRAMMAR = "http://www.pnml.org/version-2009/grammar/"
_NAMES = {ours: "STUDENT_T" if ours == "student" else theirs.upper() for theirs, (ours, _) in FAMILIES.items()}


def pnml_text(net: m.Net) -> str:
    for node in net.nodes.values():
        if not isinstance(node, m.DiscretePlace | m.DiscreteTransition):
            raise UnsupportedError(f"PNML has no fluid, and '{node.id}' is continuous; write .xml or .toml")
    try:
        root = _document(net)
    except ValueError:
        raise UnsupportedError("a name holds a character that XML cannot") from None
    return '<?xml version="1.0" encoding="UTF-8"?>\n' + etree.tostring(root, encoding="unicode", pretty_print=True)


def beyond_pnml(net: m.Net) -> list[str]:
    """The transitions that other tools will read differently."""
    nodes = (t for t in net.transitions if isinstance(t, m.DiscreteTransition))
    return [
        t.id
        for t in nodes
        if not t.is_plain or isinstance(t, m.GeneralTransition) and (t.age or not t.untimed and not _has_name(t))
    ]


def _document(net: m.Net) -> etree._Element:
    root = etree.Element("pnml", xmlns=_GRAMMAR + "pnml")
    whole = etree.SubElement(root, "net", id="net", type=_GRAMMAR + "ptnet")
    forgets = net.memory == "restart" or any(getattr(t, "policy", "") == "repeatdifferent" for t in net.transitions)
    _annotate(whole, PROM, {"executionPolicy": f"race ({'enabling' if forgets else 'age'} memory)"})
    _annotate(whole, OURS, {"memory": net.memory})
    page, ids = etree.SubElement(whole, "page", id="page"), {name: f"n{i}" for i, name in enumerate(net.nodes)}
    for node in net.nodes.values():
        tag = etree.SubElement(page, "place" if isinstance(node, m.DiscretePlace) else "transition", id=ids[node.id])
        _label(tag, "name", node.id)
        if isinstance(node, m.DiscreteTransition):
            _annotate(tag, PROM, _of_prom(node))
            _annotate(tag, OURS, _own(node))
        elif isinstance(node, m.DiscretePlace) and node.marking:
            _label(tag, "initialMarking", str(node.marking))
    for i, arc in enumerate(net.arcs):
        tag = etree.SubElement(page, "arc", id=f"a{i}", source=ids[arc.source], target=ids[arc.target])
        if arc.weight != 1:
            _label(tag, "inscription", str(math.ceil(arc.weight)))
        if isinstance(arc, m.GuardArc):
            _label(tag, "arctype", "inhibitor" if arc.inhibitor else "read")
    return root


def _label(parent: etree._Element, name: str, text: str) -> None:
    etree.SubElement(etree.SubElement(parent, name), "text").text = text


def _annotate(parent: etree._Element, tool: str, values: Mapping[str, str]) -> None:
    if values:
        group = etree.SubElement(parent, "toolspecific", tool=tool, version="0.1" if tool == PROM else "1")
        for key, value in values.items():
            etree.SubElement(group, "property", key=key).text = value


def _decimal(value: Fraction) -> str:
    return repr(float(value)) if "/" in (text := spell(value)) else text


def _has_name(node: m.GeneralTransition) -> bool:
    return node.law.is_plain and node.law.family in _NAMES


def _of_prom(node: m.DiscreteTransition) -> dict[str, str]:
    kind, values = "IMMEDIATE", tuple[Fraction, ...]()
    if isinstance(node, m.DeterministicTransition):
        kind, values = "DETERMINISTIC", (node.delay,)
    elif isinstance(node, m.GeneralTransition):
        if node.untimed or not _has_name(node):
            return {}
        kind, values = _NAMES[node.law.family], inverted(node.law.family, node.law.parameters)
    # In ProM a priority of 0 means a timed transition.
    conflict = {"priority": str(node.priority + 1 if kind == "IMMEDIATE" else 0), "weight": _decimal(node.weight)}
    return conflict | {"distributionType": kind, "distributionParameters": ";".join(map(_decimal, values))}


def _own(node: m.DiscreteTransition) -> dict[str, str]:
    own = {"priority": str(node.priority), "weight": spell(node.weight)}
    functions = {"enabling": node.enabling, "weight_function": node.weight_function}
    if isinstance(node, m.DeterministicTransition):
        own["delay"] = spell(node.delay)
    elif isinstance(node, m.GeneralTransition):
        own |= {"policy": node.policy} | ({} if node.untimed else {"law": node.law.text()})
        own |= {"age": spell(node.age)} if node.age else {}
        functions["rate_function"] = node.rate_function
    functions |= {f"update {place}": value for place, value in node.updates}
    own |= {key: written(value) for key, value in functions.items() if value is not None}
    return own | {f"reset {name}": "" for name in node.resets}
