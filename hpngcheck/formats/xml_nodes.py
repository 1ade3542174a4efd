"""The places and transitions of the XML dialects of HYPEG, hpnmg and the HPnG tool of 2016."""

from collections.abc import Callable
from fractions import Fraction
from typing import Any

from hpngcheck.errors import InputError
from hpngcheck.formats.xml_tags import Tag
from hpngcheck.net.laws import Law, make_law, parse_law
from hpngcheck.net.model import (
    ONE,
    ZERO,
    ContinuousPlace,
    DeterministicTransition,
    DiscretePlace,
    DynamicTransition,
    GeneralTransition,
    ImmediateTransition,
    NonlinearTransition,
    Place,
    StaticTransition,
    Transition,
)
from hpngcheck.net.values import capacity, keyword, truth, whole
from hpngcheck.rationals import rational

_STAND_IN_LAW = Law("exp", (ONE,))


def name(text: str) -> str:
    """An id, or a reference to one."""
    if not text:
        raise InputError("the name is empty")
    return text


def expect_leaf(tag: Tag, *known: str, unused: tuple[str, ...] = ()) -> None:
    """Take in the attributes of an element that has no children."""
    tag.expect(*known, unused=unused)
    list(tag.children())


def _id(tag: Tag) -> str:
    return tag.required("id", name, "")


def _discrete_place(tag: Tag) -> Place:
    expect_leaf(tag, "id", "marking")
    return DiscretePlace(_id(tag), tag.required("marking", whole, 0), line=tag.line)


def _continuous_place(tag: Tag) -> Place:
    expect_leaf(tag, "id", "level", "capacity", "infiniteCapacity", unused=("quantum",))
    # The dialect of 2016 has no infiniteCapacity, and its capacities bind.
    unlimited = tag.has("infiniteCapacity") and tag.optional("infiniteCapacity", truth, True)
    limit = None if unlimited else tag.required("capacity", capacity, None)
    return ContinuousPlace(_id(tag), tag.required("level", rational, ZERO), limit, line=tag.line)


def _conflict(tag: Tag) -> dict[str, Any]:
    priority, weight = tag.optional("priority", whole, 0), tag.optional("weight", rational, ONE)
    return {"priority": priority, "weight": weight, "line": tag.line}


def _immediate(tag: Tag) -> Transition:
    expect_leaf(tag, "id", "priority", "weight")
    return ImmediateTransition(_id(tag), **_conflict(tag))


def _deterministic(tag: Tag) -> Transition:
    expect_leaf(tag, "id", "discTime", "priority", "weight")
    return DeterministicTransition(_id(tag), tag.required("discTime", rational, ONE), **_conflict(tag))


def _general(tag: Tag) -> Transition:
    tag.expect("id", "cdf", "policy", "priority", "weight", unused=("discTime",))
    policy: Any = tag.optional("policy", keyword, "resume")
    return GeneralTransition(_id(tag), _law(tag), policy, **_conflict(tag))


def _law(tag: Tag) -> Law:
    parameters: list[tuple[str, Any]] = []
    for kind, child in tag.children("parameter"):
        if kind:
            expect_leaf(child, "name", "value")
            parameters.append((child.required("name", name, ""), child.required("value", rational, None)))
        else:
            parameters.append(("", None))
    cdf = tag.required("cdf", name, "")
    if not cdf or any(not key or value is None for key, value in parameters):
        return _STAND_IN_LAW
    try:
        if not set(cdf) & set("({"):
            return make_law(cdf, parameters, tag.warn)
        if not parameters:
            return parse_law(cdf, tag.warn)
        tag.fault("the parameters stand both in 'cdf' and in <parameter> elements")
    except InputError as error:
        for fault in error.faults:
            tag.fault(fault.cause)
    return _STAND_IN_LAW


def _static(tag: Tag) -> Transition:
    expect_leaf(tag, "id", "rate", unused=("priority", "weight"))
    return StaticTransition(_id(tag), tag.required("rate", rational, ZERO), line=tag.line)


def _dynamic(tag: Tag) -> Transition:
    """Both dialects: HYPEG's terms are <pid coef>, and hpnmg's are <continuousTransition referenceId factor>."""
    unused = ("changeOfRateFunction", "priority", "weight")
    tag.expect("id", "function", "factor", "parameter", "rateFunction", unused=unused)
    if tag.has("rateFunction"):
        return NonlinearTransition(_id(tag), tag.required("rateFunction", str, ""), line=tag.line)
    if (function := tag.optional("function", keyword, "max")) != "max":
        tag.fault(f"the only function is 'max', not '{function}'")
    terms: list[tuple[str, Fraction]] = []
    constant = ZERO
    for kind, child in tag.children("pid", "continuousTransition", "constant"):
        if kind == "pid":
            expect_leaf(child, "coef")
            terms.append((child.text, child.optional("coef", rational, ONE)))
            if not child.text:
                child.fault("the id of a static transition is missing between <pid> and </pid>")
        elif kind == "continuousTransition":
            expect_leaf(child, "referenceId", "factor")
            terms.append((child.required("referenceId", name, ""), child.optional("factor", rational, ONE)))
        elif kind == "constant":
            expect_leaf(child, "value", "factor")
            constant += child.required("value", rational, ZERO) * child.optional("factor", rational, ONE)
    factor, floor = tag.optional("factor", rational, ONE), tag.optional("parameter", rational, ZERO)
    return DynamicTransition(_id(tag), tuple(terms), constant, factor, floor, line=tag.line)


PLACES: dict[str, Callable[[Tag], Place]] = {"discretePlace": _discrete_place, "continuousPlace": _continuous_place}

TRANSITIONS: dict[str, Callable[[Tag], Transition]] = {
    "immediateTransition": _immediate,
    "deterministicTransition": _deterministic,
    "generalTransition": _general,
    "continuousTransition": _static,
    "fluidTransition": _static,
    "dynamicTransition": _dynamic,
    "dynamicContinuousTransition": _dynamic,
}
