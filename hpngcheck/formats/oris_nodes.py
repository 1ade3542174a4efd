"""The places and transitions of an ORIS file."""

import re
from fractions import Fraction
from functools import partial
from typing import Any

from hpngcheck.errors import Fault, InputError
from hpngcheck.expressions.literals import keyword, whole
from hpngcheck.expressions.marking_functions import parse_amount, parse_function
from hpngcheck.expressions.parsing import ORIS
from hpngcheck.expressions.tree import Expression
from hpngcheck.formats.xml_tags import Tag
from hpngcheck.laws.law import UNIT_EXPONENTIAL, Law, expolynomial
from hpngcheck.laws.piece_syntax import parse_piece
from hpngcheck.laws.pieces import MAX_PIECES, without_dips
from hpngcheck.net import model as m
from hpngcheck.rationals import ONE, rational

_function, _amount = partial(parse_function, dialect=ORIS), partial(parse_amount, dialect=ORIS)

_ONE: tuple[Fraction, Expression | None] = ONE, None
_LAYOUT = ("satellite-x", "satellite-y")
_OF_TYPE = {
    "immediate": (),
    "deterministic": ("value",),
    "uniform": ("eft", "lft"),
    "exponential": ("lambda",),
    "erlang": ("k", "lambda"),
    "expolynomial": ("efts", "lfts", "expressions"),
}
_OF_DELAY = tuple(dict.fromkeys(name for names in _OF_TYPE.values() for name in names))

# Each property by the last word of its id, with its attributes.
_OF_PLACE: dict[str, tuple[str, ...]] = {"name": ("name",), "marking": ("marking",)}
_OF_TRANSITION = {
    "name": ("name",),
    "enablingFunction": ("enabling-function",),
    "markingUpdate": ("marking-update",),
    "resetTransitions": ("reset-transitions",),
    "stochastic": ("property-data-type", "priority", "weight", *_OF_DELAY, "normalizationFactor"),
    "timed": ("eft", "lft"),
}


def _properties(tag: Tag, known: dict[str, tuple[str, ...]]) -> dict[str, Tag]:
    found: dict[str, Tag] = {}
    for _, group in tag.children("features", "properties"):
        for kind, child in group.children("feature", "property"):
            word = min(child.ids(), default="").rpartition(".")[2]
            word = next((name for name in known if keyword(name) == keyword(word)), word)
            if kind and word not in known:
                child.fault(f"this {kind} of a {tag.name} is not supported")
            elif kind == "property":
                child.expect("id", *known[word], unused=_LAYOUT)
                list(child.children())
                if found.setdefault(word, child) is not child:
                    child.fault("it is given twice")
    return found


def _name(tag: Tag, properties: dict[str, Tag]) -> str:
    stand_in = f"on line {tag.line}"
    if "name" not in properties:
        tag.fault("it has no name")
        return stand_in
    return properties["name"].required("name", str, stand_in)


def place(tag: Tag) -> m.Place:
    properties = _properties(tag, _OF_PLACE)
    marking = properties["marking"].required("marking", whole, 0) if "marking" in properties else 0
    return m.DiscretePlace(_name(tag, properties), marking, line=tag.line)


def transition(tag: Tag) -> m.Transition:
    properties = _properties(tag, _OF_TRANSITION)
    name = _name(tag, properties)
    fields: dict[str, Any] = {"line": tag.line}
    if found := properties.get("enablingFunction"):
        fields["enabling"] = found.required(
            "enabling-function", lambda text: _function(text, condition=True) if text else None, None
        )
    if found := properties.get("markingUpdate"):
        fields["updates"] = tuple(found.required("marking-update", _updates, dict[str, Expression]()).items())
    if found := properties.get("resetTransitions"):
        fields["resets"] = tuple(re.findall(r"[^\s,;]+", found.required("reset-transitions", str, "")))
    if "stochastic" not in properties:
        tag.fault(f"'{name}' is not stochastic; it needs a delay law")
        return m.ImmediateTransition(name, **fields)
    return _timed(name, properties["stochastic"], fields)


def _timed(name: str, tag: Tag, fields: dict[str, Any]) -> m.Transition:
    fields["priority"] = tag.optional("priority", whole, 0)
    weight, function = tag.optional("weight", _amount, _ONE)
    fields |= {"weight": weight, "weight_function": function}
    kind = tag.required("property-data-type", keyword, "immediate").rpartition(".")[2]
    for other in _OF_DELAY:
        foreign = tag.has("property-data-type") and other not in _OF_TYPE.get(kind, _OF_DELAY)
        if foreign and tag.optional(other, str, "") not in _harmless(tag, kind, other):
            tag.fault(f"'{name}' is {kind}, and so can have no '{other}'")
    match kind:
        case "immediate":
            pass
        case "deterministic":
            return m.DeterministicTransition(name, tag.required("value", rational, ONE), **fields)
        case "uniform":
            ends: Any = tuple(tag.required(end, rational, None) for end in ("eft", "lft"))
            if None not in ends and ends[0] == ends[1]:
                return m.DeterministicTransition(name, ends[0], **fields)
            if None not in ends:
                return m.GeneralTransition(name, Law("uniform", ends), **fields)
        case "exponential":
            rate, function = tag.required("lambda", _amount, _ONE)
            return m.GeneralTransition(name, Law("exp", (rate,)), rate_function=function, **fields)
        case "erlang":
            phases, rate = tag.required("k", whole, 1), tag.required("lambda", rational, ONE)
            return m.GeneralTransition(name, Law("gamma", (Fraction(phases), rate)), **fields)
        case "expolynomial":
            return m.GeneralTransition(name, _expolynomial(name, tag), **fields)
        case _:
            known = "immediate, deterministic, uniform, exponential, erlang and expolynomial"
            tag.fault(f"'{name}' is of the type '{kind}', but the types that can be read are {known}")
    return m.ImmediateTransition(name, **fields)


def _harmless(tag: Tag, kind: str, attribute: str) -> set[str]:
    """The values that say nothing against the type: its own support."""
    support = {"immediate": ("0", "0"), "deterministic": (tag.optional("value", str, ""),) * 2}.get(kind, ("0", "inf"))
    end = {"eft": support[0], "lft": support[1]}.get(attribute, "")
    return {"", end, f"{end}.0", "Infinity" * (end == "inf")}


def _expolynomial(name: str, tag: Tag) -> Law:
    """The normalizationFactor is not needed, since the density is scaled anyway."""
    columns = [tag.required(key, _entries, list[str]()) for key in ("expressions", "efts", "lfts")]
    try:
        if all(columns):
            if len(set(map(len, columns))) > 1:
                raise InputError("'expressions', 'efts' and 'lfts' must be lists of one length, with decimal points")
            written = list(map(parse_piece, *columns))
            if (pieces := [part for piece in written[: MAX_PIECES + 1] for part in without_dips(piece)]) != written:
                tag.warn(f"'{name}': rounded coefficients take the density just below zero, where it counts as 0")
            return expolynomial(pieces, lambda cause: tag.warn(f"'{name}': {cause}"))
    except InputError as error:
        for fault in error.faults:
            tag.fault(f"'{name}': {fault.cause}")
    return UNIT_EXPONENTIAL


def _entries(text: str) -> list[str]:
    return re.split("[;,]", text.strip(";, "))


def _updates(text: str) -> dict[str, Expression]:
    """Assignments between semicolons or commas. Of two to one place the last counts, as in Sirio."""
    updates, faults = {}, list[Fault]()
    for assignment in filter(str.strip, re.split(r";|,(?=\s*\w+\s*=(?!=))", text)):
        target, sign, value = assignment.partition("=")
        try:
            if not sign:
                raise InputError("write place = expression")
            updates[target.strip()] = _function(value)
        except InputError as error:
            faults.append(Fault(f"in '{assignment.strip()}': {error}"))
    if faults:
        raise InputError(faults)
    return updates
