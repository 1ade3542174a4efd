"""Writing a net as the XML that schemas/model.xsd describes."""

from decimal import Context, Decimal
from fractions import Fraction

from lxml import etree

from hpngcheck.errors import Fault, InputError
from hpngcheck.expressions.tree import written
from hpngcheck.formats.xml_net import parse_net
from hpngcheck.laws.law import parameter_names
from hpngcheck.net import model as m
from hpngcheck.net.validation import describe, faults_in
from hpngcheck.rationals import MAX_DIGITS, spell


def xml_text(net: m.Net) -> str:
    """A document that reads back as the same net."""
    if faults := faults_in(net):
        raise InputError(faults)
    root = etree.Element("HPnG", {} if net.memory == "keep" else {"memory": str(net.memory)})
    if net.constants:
        constants = etree.SubElement(root, "constants")
        for name, value in net.constants.items():
            _add(constants, "constant", name=name, value=value)
    places, transitions, arcs = (etree.SubElement(root, name) for name in ("places", "transitions", "arcs"))
    for node in net.nodes.values():
        try:
            if node.id != node.id.strip():
                raise ValueError
            _place(places, node) if isinstance(node, m.Place) else _transition(transitions, node)
        except ValueError:
            cause = f"{describe(node)}: XML cannot hold control characters, or spaces around an id"
            raise InputError(Fault(cause, net.file, node.line)) from None
    for arc in net.arcs:
        _arc(arcs, arc)
    text = '<?xml version="1.0" encoding="UTF-8"?>\n' + etree.tostring(root, encoding="unicode", pretty_print=True)
    parse_net(text, "the XML to be written")  # refuses a net beyond the reader's limits
    return text


def _add(parent: etree._Element, tag: str, /, **attributes: str | int | Fraction) -> etree._Element:
    return etree.SubElement(parent, tag, {k: v if isinstance(v, str) else _number(v) for k, v in attributes.items()})


def _number(value: int | Fraction) -> str:
    text = spell(Fraction(value))
    if len(text) > 40:
        short = Context(prec=MAX_DIGITS).divide(Decimal(value.numerator), Decimal(value.denominator))
        short = short.normalize(Context(prec=MAX_DIGITS))
        if Fraction(short) == value:
            return min(text, str(short), key=len)
    return text


def _place(parent: etree._Element, place: m.Place) -> None:
    if isinstance(place, m.DiscretePlace):
        _add(parent, "discretePlace", id=place.id, marking=place.marking)
    elif place.capacity is None:
        _add(parent, "continuousPlace", id=place.id, level=place.level, capacity=0, infiniteCapacity=1)
    else:
        _add(parent, "continuousPlace", id=place.id, level=place.level, capacity=place.capacity)


def _node(parent: etree._Element, kind: str, t: m.Transition, /, **values: str | int | Fraction) -> etree._Element:
    return _add(parent, kind, id=t.id, **values, **{name: written(f) for name, f in t.functions.items()})


def _discrete(parent: etree._Element, kind: str, t: m.DiscreteTransition, **timing: str | Fraction) -> etree._Element:
    weight = {"weight": t.weight} if t.weight_function is None else {}
    tag = _node(parent, kind, t, **timing, priority=t.priority, **weight)
    for place, function in (*t.updates, *t.jumps):
        _add(tag, "update", place=place, value=written(function))
    for name in t.resets:
        _add(tag, "reset", transition=name)
    return tag


def _transition(parent: etree._Element, t: m.Transition) -> None:
    match t:
        case m.ImmediateTransition():
            _discrete(parent, "immediateTransition", t)
        case m.DeterministicTransition():
            _discrete(parent, "deterministicTransition", t, discTime=t.delay)
        case m.GeneralTransition(untimed=True):
            tag = _discrete(parent, "generalTransition", t, cdf=m.UNTIMED, policy=t.policy)
        case m.GeneralTransition(law=law):
            tag = _discrete(
                parent, "generalTransition", t, cdf=law.family if law.is_plain else law.text(), policy=t.policy
            )
            if t.age:
                tag.set("age", _number(t.age))
            for name, value in zip(
                parameter_names(law.family), law.parameters if law.is_plain and t.rate_function is None else ()
            ):
                _add(tag, "parameter", name=name, value=value)
        case m.StaticTransition():
            _node(parent, "continuousTransition", t, rate=t.rate)
        case m.MarkingTransition():
            _node(parent, "continuousTransition", t)
        case m.ProfileTransition():
            tag = _node(parent, "profileTransition", t, **({"every": t.period} if t.period else {}))
            for time, rate in t.steps:
                _add(tag, "step", time=time, rate=rate)
        case m.DynamicTransition():
            tag = _node(parent, "dynamicTransition", t, function="max", factor=t.factor, parameter=t.floor)
            for name, coefficient in t.terms:
                _add(tag, "continuousTransition", referenceId=name, factor=coefficient)
            if t.constant:
                _add(tag, "constant", value=t.constant, factor=1)
        case m.NonlinearTransition():
            tag = _node(parent, "dynamicTransition", t, rateFunction=t.rate_function)
            for name, coefficient in t.terms:
                _add(tag, "pid", coef=coefficient).text = name
        case _:
            raise InputError(f"the {describe(t)} has no form in XML")


def _arc(parent: etree._Element, arc: m.Arc) -> None:
    ends: dict[str, str | int | Fraction] = {"fromNode": arc.source, "toNode": arc.target, "weight": arc.weight}
    ends = {"id": arc.id, **ends} if arc.id else ends
    match arc:
        case m.DiscreteArc():
            _add(parent, "discreteArc", **ends)
        case m.ContinuousArc():
            _add(parent, "continuousArc", **ends, priority=arc.priority, share=arc.share)
        case m.GuardArc():
            _add(parent, "guardArc", **ends, isInhibitor=int(arc.inhibitor), **({"strict": 1} if arc.strict else {}))
