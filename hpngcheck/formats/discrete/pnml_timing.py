"""The delays of transitions in PNML: PIPE's labels, ProM's StochasticPetriNet annotations, and our own."""

import re
from collections.abc import Mapping
from dataclasses import replace
from fractions import Fraction
from typing import Any

from hpngcheck.errors import InputError
from hpngcheck.expressions.algebra import substituted
from hpngcheck.expressions.literals import keyword, truth, whole
from hpngcheck.expressions.marking_functions import parse_amount, parse_function
from hpngcheck.expressions.tree import Expression, names_in
from hpngcheck.formats.xml_tags import Tag
from hpngcheck.laws.law import UNIT_EXPONENTIAL, Law
from hpngcheck.laws.notation import parse_law
from hpngcheck.net import model as m
from hpngcheck.rationals import ONE, rational

PROM, OURS = "StochasticPetriNet", "hpngcheck"
FAMILIES = {
    "uniform": ("uniform", 2),
    "normal": ("normal", 2),
    "lognormal": ("lognormal", 2),
    "exponential": ("exp", 1),
    "gamma": ("gamma", 2),
    "weibull": ("weibull", 2),
    "beta": ("beta", 2),
    "studentt": ("student", 1),
}
"""By ProM's name: ours, and the number of parameters."""


def inverted(family: str, parameters: tuple[Fraction, ...]) -> tuple[Fraction, ...]:
    """ProM has a mean or a scale where we have a rate."""
    return (*parameters[:-1], 1 / parameters[-1]) if family in ("exp", "gamma") else parameters


def label(tag: Tag, name: str, default: str = "") -> str:
    for child in tag.all(name):
        return next((inner.text for inner in child.all("text", "value")), child.get("value") or child.text) or default
    return default


def properties(tag: Tag, tool: str) -> dict[str, str]:
    owned = (group for group in tag.all("toolspecific") if group.get("tool") == tool)
    return {each.get("key"): each.text for group in owned for each in group.all("property")}


class Timing:
    """`names` gives each place by what a rate of PIPE calls it, and `rates` its named rates."""

    def __init__(self, names: Mapping[str, str], rates: Mapping[str, str], policy: m.Policy) -> None:
        self._names, self._rates, self._policy = names, rates, policy

    def transition(self, tag: Tag, name: str) -> m.DiscreteTransition:
        if "distributionType" in (given := properties(tag, PROM)):
            node = self._annotated(name, given)
        elif tag.all("timed"):
            node = self._of_pipe(tag, name)
        else:
            node = m.GeneralTransition(name, UNIT_EXPONENTIAL, self._policy, untimed=True)
        return _completed(replace(node, line=tag.line), properties(tag, OURS))

    def _annotated(self, name: str, given: dict[str, str]) -> m.DiscreteTransition:
        kind, weight = keyword(given["distributionType"]), rational(given.get("weight") or 1)
        if kind == "immediate":
            return m.ImmediateTransition(name, priority=whole(given.get("priority") or "1"), weight=weight)
        if kind == "undefined":
            return m.GeneralTransition(name, UNIT_EXPONENTIAL, self._policy, untimed=True)
        if kind not in FAMILIES and kind != "deterministic":
            known = ", ".join(map(str.upper, ("immediate", "deterministic", *FAMILIES)))
            raise InputError(f"the distributionType {given['distributionType']} is not read; these are: {known}")
        values = tuple(rational(part) for part in given.get("distributionParameters", "").split(";") if part.strip())
        family, count = FAMILIES.get(kind, ("", 1))
        if len(values) != count:
            raise InputError(f"{given['distributionType']} takes {count} distributionParameters, with ; between them")
        if not family or family == "uniform" and values[0] == values[1]:
            return m.DeterministicTransition(name, values[0], weight=weight)
        if family in ("exp", "gamma") and values[-1] <= 0:
            raise InputError(f"the last parameter of {given['distributionType']} must be positive")
        return m.GeneralTransition(name, Law(family, inverted(family, values)), self._policy, weight=weight)

    def _of_pipe(self, tag: Tag, name: str) -> m.DiscreteTransition:
        text = label(tag, "rate", "1")
        text = re.sub(r"#\(([^()]*)\)", lambda found: f"'{found[1].strip()}'", self._rates.get(text, text))
        amount, function = parse_amount(text)
        if names_in(function):
            function = substituted(function or ONE, self._names)
        if truth(label(tag, "timed")):
            return m.GeneralTransition(name, Law("exp", (amount,)), self._policy, rate_function=function)
        priority = whole(label(tag, "priority", "1"))
        return m.ImmediateTransition(name, priority=priority, weight=amount, weight_function=function)


def _completed(node: m.DiscreteTransition, own: dict[str, str]) -> m.DiscreteTransition:
    """With what PNML cannot say."""
    fields: dict[str, Any] = {}
    updates, resets = list[tuple[str, Expression]](), []
    for key, text in own.items():
        word, _, subject = key.partition(" ")
        if word == "update":
            updates.append((subject, parse_function(text)))
        elif word == "reset":
            resets.append(subject)
        elif word in ("enabling", "weight_function"):
            fields[word] = parse_function(text, condition=word == "enabling")
        elif word in ("priority", "weight") or word == "delay" and isinstance(node, m.DeterministicTransition):
            fields[word] = (whole if word == "priority" else rational)(text)
        elif word in _OF_LAWS and isinstance(node, m.GeneralTransition):
            fields |= {word: _OF_LAWS[word](text)} | ({"untimed": False} if word == "law" else {})
        else:
            raise InputError(f"'{key}' is no property of {OURS} for this transition")
    return replace(node, updates=tuple(updates), resets=tuple(resets), **fields)


_OF_LAWS: dict[str, Any] = {"law": parse_law, "rate_function": parse_function, "policy": keyword, "age": rational}
