"""GreatSPN's projects (.PNPRO)."""

import re
from collections import defaultdict
from collections.abc import Mapping
from contextlib import suppress
from fractions import Fraction
from graphlib import CycleError, TopologicalSorter
from typing import Any

from hpngcheck.errors import InputError, nearest
from hpngcheck.expressions.algebra import substituted
from hpngcheck.expressions.literals import keyword
from hpngcheck.expressions.marking_functions import parse_function
from hpngcheck.expressions.tree import Expression, evaluate, names_in
from hpngcheck.formats.discrete.servers import served
from hpngcheck.formats.xml_tags import Findings, Tag
from hpngcheck.laws.law import UNIT_EXPONENTIAL, Law
from hpngcheck.net import model as m
from hpngcheck.rationals import ONE, spell

_COLOURS = "GreatSPN's coloured nets (symmetric nets) are not read; unfold the net in its editor first"


def _expression(text: str, condition: bool = False) -> Expression:
    """GreatSPN writes `#p` for a marking, and calls functions with square brackets."""
    if re.search(r"<\s*[^\W\d]\w*\s*>", text):
        raise InputError(_COLOURS)
    return parse_function(text.translate({ord("#"): "", ord("["): "(", ord("]"): ")"}), condition)


class Project:
    """`settings` gives values to templates, and replaces those of constants."""

    def __init__(self, root: Tag, findings: Findings, settings: Mapping[str, Fraction]) -> None:
        self._findings, self._constants, self._unset = findings, dict[str, Fraction](), list[str]()
        pages = root.all("gspn")
        if not pages:
            root.refuse("the project has no page with a net")
        if len(pages) > 1:
            pages[0].warn(f"only the first of the project's {len(pages)} nets is read")
        self._nodes = [tag for group in pages[0].all("nodes") for tag in group.all()]
        self._edges = [tag for group in pages[0].all("edges") for tag in group.all()]
        for tag in self._nodes:
            if (kind := keyword(tag.name)) in ("colorclass", "colorvar") or tag.get("domain"):
                tag.refuse(_COLOURS)
            if kind not in ("place", "transition", "constant", "template", "textbox"):
                tag.fault("this element is not supported")
        self._define(settings)

    def _of_kind(self, kind: str) -> list[Tag]:
        return [tag for tag in self._nodes if keyword(tag.name) == kind]

    def _define(self, settings: Mapping[str, Fraction]) -> None:
        for tag in self._of_kind("template"):
            name, self._constants[tag.get("name")] = tag.get("name"), ONE
            with suppress(InputError, ArithmeticError, KeyError):  # it only stands in, for `inspect` and `plot net`
                self._constants[name] = evaluate(_expression(tag.get("last-binding")), {})
            self._unset += [name] * (name not in settings)
        tags, needs = {tag.get("name"): tag for tag in self._of_kind("constant")}, {}
        for name, tag in tags.items():
            self._constants[name] = ONE
            with tag.noting():
                needs[name] = names_in(_expression(tag.get("value"))) & tags.keys()
        self._constants |= settings
        try:
            for name in TopologicalSorter(needs).static_order():
                if name in needs and name not in settings:
                    with tags[name].noting():
                        self._constants[name] = self._number(tags[name].get("value"))
        except CycleError as error:
            tags[error.args[1][0]].refuse(f"the constant '{error.args[1][0]}' depends on itself")

    def _function(self, text: str, condition: bool = False) -> Expression:
        expression = _expression(text, condition)
        marked = set(re.findall(r"#\s*(\w+)", text))
        for name in sorted(names_in(expression) - marked - self._constants.keys()):
            raise InputError(f"there is no constant '{name}'{nearest(name, self._constants)}")
        return substituted(expression, {name: value for name, value in self._constants.items() if name not in marked})

    def _number(self, text: str) -> Fraction:
        if names_in(value := self._function(text)):
            raise InputError(f"'{text}' reads the marking, which only a rate, a weight or a guard can")
        try:
            return evaluate(value, {})
        except ArithmeticError as error:
            raise InputError(f"'{text}' has no value: {error}") from None

    def _whole(self, text: str) -> int:
        if (value := self._number(text)).denominator != 1:
            raise InputError(f"'{text}' is {spell(value)}, and not a whole number")
        return int(value)

    def _amount(self, text: str) -> tuple[Fraction, Expression | None]:
        value = self._function(text)
        value = value if names_in(value) else self._number(text)
        return (value, None) if isinstance(value, Fraction) and value else (ONE, value)

    def net(self) -> m.Net:
        """It is yet to be validated."""
        places, transitions, arcs, inputs = [], [], [], defaultdict(list)
        for tag in self._of_kind("place"):
            tokens = 0
            with tag.noting():
                if keyword(tag.get("type", "discrete")) != "discrete":
                    raise InputError("only discrete places are read")
                tokens = self._whole(tag.get("marking", "0"))
            places.append(m.DiscretePlace(tag.get("name"), tokens, line=tag.line))
        names = {place.id for place in places}
        for tag in self._edges:
            with tag.noting():
                arcs.append(arc := self._arc(tag, names))
                inputs[arc.target].append(arc)
        for tag in self._of_kind("transition"):
            node: m.Transition = m.ImmediateTransition(tag.get("name"))
            with tag.noting():
                node = self._transition(tag, inputs[node.id])
            transitions.append(node)
        parts = tuple(places), tuple(transitions), tuple(arcs), self._findings.file, tuple(self._findings.warnings)
        return m.Net(*parts, "restart", constants=self._constants, unset=tuple(self._unset))

    def _arc(self, tag: Tag, places: set[str]) -> m.Arc:
        kind, ends = keyword(tag.get("kind") or tag.get("type")), (tag.get("tail"), tag.get("head"))
        if kind not in ("input", "output", "inhibitor"):
            raise InputError(f"its kind is INPUT, OUTPUT or INHIBITOR, and not '{kind}'")
        if ends[kind != "output"] in places:
            raise InputError(f"an {kind} arc cannot lead from '{ends[0]}' to '{ends[1]}'")
        weight = self._whole(tag.get("mult", "1"))
        if kind == "inhibitor":
            return m.GuardArc(*ends, Fraction(weight), inhibitor=True, line=tag.line)
        return m.DiscreteArc(*ends, weight, line=tag.line)

    def _transition(self, tag: Tag, inputs: list[m.Arc]) -> m.Transition:
        name, kind, guard = (
            tag.get("name"),
            keyword(tag.get("type", "EXP")),
            self._function(tag.get("guard", "True"), True),
        )
        fields: dict[str, Any] = {"line": tag.line, "enabling": None if guard is True else guard}
        if kind == "exp":
            rate, function = self._amount(tag.get("delay", "1"))
            servers = tag.get("nservers", "Infinite")
            node = m.GeneralTransition(name, Law("exp", (rate,)), rate_function=function, **fields)
            if names_in(function) and not tag.get("nservers"):
                tag.warn(f"the rate of '{name}' reads the marking, and counts once more for each busy server")
            return served(node, inputs, None if keyword(servers) == "infinite" else self._whole(servers))
        fields["priority"] = self._whole(tag.get("priority", "1"))
        fields["weight"], fields["weight_function"] = self._amount(tag.get("weight", "1"))
        if kind == "imm":
            return m.ImmediateTransition(name, **fields)
        law = re.fullmatch(r"(I|Uniform)\s*\[([^][]*)\]", tag.get("delay", "I[1]"))
        values = tuple(map(self._number, law[2].split(","))) if law else ()
        if kind == "gen" and law and (law[1], len(values)) == ("I", 1):
            return m.DeterministicTransition(name, values[0], **fields)
        if kind == "gen" and law and (law[1], len(values)) == ("Uniform", 2):
            return m.GeneralTransition(name, Law("uniform", values), **fields)
        tag.fault(
            f"'{name}' can be EXP, IMM, or GEN with the delay I[d] or Uniform[a,b]; give any other law with --set"
        )
        return m.GeneralTransition(name, UNIT_EXPONENTIAL)
