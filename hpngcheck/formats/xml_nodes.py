"""The places and transitions of the XML dialects of HYPEG, hpnmg and the HPnG tool of 2016."""

from collections.abc import Callable
from fractions import Fraction
from typing import TYPE_CHECKING, Any, cast

from hpngcheck.errors import InputError
from hpngcheck.expressions.literals import capacity, keyword, truth, whole
from hpngcheck.expressions.tree import Expression
from hpngcheck.formats.xml_tags import Tag
from hpngcheck.laws.law import UNIT_EXPONENTIAL, Law, make_law
from hpngcheck.laws.notation import parse_law
from hpngcheck.net.model import (
    UNTIMED,
    ContinuousPlace,
    DeterministicTransition,
    DiscretePlace,
    DynamicTransition,
    GeneralTransition,
    ImmediateTransition,
    MarkingTransition,
    NonlinearTransition,
    Place,
    ProfileTransition,
    StaticTransition,
    Transition,
)
from hpngcheck.rationals import ONE, ZERO, rational

if TYPE_CHECKING:
    from hpngcheck.formats.columns import Folder

Children = list[tuple[str | None, Tag]]

_DISCRETE = ("id", "priority", "weight", "weightFunction", "enablingFunction")
_EFFECTS = ("update", "reset")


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


def _function(text: str, condition: bool = False) -> Expression:
    from hpngcheck.expressions.marking_functions import parse_function

    return parse_function(text, condition)


def _common(tag: Tag) -> dict[str, Any]:
    """The fields that all transitions have."""
    enabling = tag.optional("enablingFunction", lambda text: _function(text, condition=True), None)
    return {"enabling": enabling, "line": tag.line}


def _discrete(tag: Tag, children: Children) -> dict[str, Any]:
    """The fields that all discrete transitions have."""
    updates, resets = [], []
    for kind, child in children:
        if kind == "update":
            expect_leaf(child, "place", "value")
            value = child.required("value", _function, cast(Expression, ZERO))
            updates.append((child.required("place", name, ""), value))
        elif kind == "reset":
            expect_leaf(child, "transition")
            resets.append(child.required("transition", name, ""))
    if tag.has("weight") and tag.has("weightFunction"):
        tag.fault("it has both a weight and a weightFunction")
    return _common(tag) | {
        "priority": tag.optional("priority", whole, 0),
        "weight": tag.optional("weight", rational, ONE),
        "weight_function": tag.optional("weightFunction", _function, None),
        "updates": tuple(update for update in updates if update[0]),
        "resets": tuple(filter(None, resets)),
    }


def _immediate(tag: Tag) -> Transition:
    tag.expect(*_DISCRETE)
    return ImmediateTransition(_id(tag), **_discrete(tag, list(tag.children(*_EFFECTS))))


def _deterministic(tag: Tag) -> Transition:
    tag.expect("discTime", *_DISCRETE)
    children = list(tag.children(*_EFFECTS))
    return DeterministicTransition(_id(tag), tag.required("discTime", rational, ONE), **_discrete(tag, children))


def _general(tag: Tag) -> Transition:
    tag.expect("cdf", "policy", *_DISCRETE, "rateFunction", "age", unused=("discTime",))
    policy: Any = tag.optional("policy", keyword, "resume")
    children = list(tag.children("parameter", *_EFFECTS))
    rate = tag.optional("rateFunction", _function, None)
    untimed = tag.optional("cdf", keyword, "") == UNTIMED
    law, age = UNIT_EXPONENTIAL if untimed else _law(tag, children), tag.optional("age", rational, ZERO)
    return GeneralTransition(
        _id(tag), law, policy, rate_function=rate, age=age, untimed=untimed, **_discrete(tag, children)
    )


def _law(tag: Tag, children: Children) -> Law:
    parameters: list[tuple[str, Any]] = []
    for kind, child in children:
        if kind == "parameter":
            expect_leaf(child, "name", "value")
            parameters.append((child.required("name", name, ""), child.required("value", rational, None)))
        elif kind is None:
            parameters.append(("", None))
    cdf = tag.required("cdf", name, "")
    if not cdf or any(not key or value is None for key, value in parameters):
        return UNIT_EXPONENTIAL
    if tag.has("rateFunction") and keyword(cdf) in ("exp", "exponential") and not parameters:
        return UNIT_EXPONENTIAL
    try:
        if not set(cdf) & set("({"):
            return make_law(cdf, parameters, tag.warn)
        if not parameters:
            return parse_law(cdf, tag.warn, files=lambda name: _folder(tag).delays(name))
        tag.fault("the parameters stand both in 'cdf' and in <parameter> elements")
    except InputError as error:
        for fault in error.faults:
            tag.fault(fault.cause)
    return UNIT_EXPONENTIAL


def _static(tag: Tag) -> Transition:
    expect_leaf(tag, "id", "rate", "flowFunction", "enablingFunction", unused=("priority", "weight"))
    if not tag.has("flowFunction"):
        return StaticTransition(_id(tag), tag.required("rate", rational, ZERO), **_common(tag))
    if tag.has("rate"):
        tag.fault("it has both a rate and a flowFunction")
    return MarkingTransition(_id(tag), tag.required("flowFunction", _function, cast(Expression, ZERO)), **_common(tag))


def _profile(tag: Tag) -> Transition:
    tag.expect("id", "every", "file", "enablingFunction")
    steps = []
    for _, child in filter(lambda pair: pair[0], tag.children("step")):
        expect_leaf(child, "time", "rate")
        steps.append((child.required("time", rational, ZERO), child.required("rate", rational, ZERO)))
    if tag.has("file"):
        if steps:
            tag.fault("it has both a file and <step> elements")
        steps = tag.required("file", lambda file: list(_folder(tag).steps(file)), [(ZERO, ZERO)])
    return ProfileTransition(_id(tag), tuple(steps), tag.optional("every", rational, None), **_common(tag))


def _folder(tag: Tag) -> "Folder":
    from hpngcheck.formats.columns import Folder

    return Folder(tag.file)


def _dynamic(tag: Tag) -> Transition:
    """Both dialects: HYPEG's terms are <pid coef>, and hpnmg's are <continuousTransition referenceId factor>."""
    unused = ("changeOfRateFunction", "priority", "weight")
    tag.expect("id", "function", "factor", "parameter", "rateFunction", "enablingFunction", unused=unused)
    if (function := tag.optional("function", keyword, "max")) != "max":
        tag.fault(f"the only function is 'max', not '{function}'")
    terms: list[tuple[str, Fraction]] = []
    constant = ZERO
    for kind, child in tag.children("pid", "continuousTransition", "constant"):
        if kind == "pid":
            child.expect("coef")
            list(child.children(text=True))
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
    if not tag.has("rateFunction"):
        return DynamicTransition(_id(tag), tuple(terms), constant, factor, floor, **_common(tag))
    for word, counts in (("a <constant>", constant), ("a factor", factor != 1), ("a parameter", floor > 0)):
        if counts:
            tag.fault(f"{word} does not go with a rateFunction; write it into the function")
    return NonlinearTransition(_id(tag), tag.required("rateFunction", str, ""), tuple(terms), **_common(tag))


PLACES: dict[str, Callable[[Tag], Place]] = {"discretePlace": _discrete_place, "continuousPlace": _continuous_place}

TRANSITIONS: dict[str, Callable[[Tag], Transition]] = {
    "immediateTransition": _immediate,
    "deterministicTransition": _deterministic,
    "generalTransition": _general,
    "continuousTransition": _static,
    "fluidTransition": _static,
    "profileTransition": _profile,
    "dynamicTransition": _dynamic,
    "dynamicContinuousTransition": _dynamic,
}
