"""Warns of the atoms of a property that can never hold in its net."""

from dataclasses import replace
from fractions import Fraction
from math import inf

from hpngcheck.errors import Fault
from hpngcheck.logic.formula import SIGNS, Atom, subformulas
from hpngcheck.logic.measures import formulas_in
from hpngcheck.logic.properties import Property
from hpngcheck.net.model import ContinuousPlace, Net
from hpngcheck.rationals import ZERO, spell
from hpngcheck.structure.future_bounds import most_tokens


def with_doubts(property: Property, net: Net) -> Property:
    parts = (part for formula in formulas_in(property.measure) for part in subformulas(formula))
    causes = dict.fromkeys(_never(part, net) for part in parts if isinstance(part, Atom) and part.of_state)
    doubts = tuple(Fault(cause, property.file, property.line) for cause in causes if cause)
    return replace(property, warnings=property.warnings + doubts) if doubts else property


def _never(atom: Atom, net: Net) -> str | None:
    """Why it cannot hold."""
    nodes = [(net.nodes[name], coefficient) for name, coefficient in atom.terms]
    ends = [c * _most(net, node.id) for node, c in nodes]
    low, high = sum(min(end, ZERO) for end in ends), sum(max(end, ZERO) for end in ends)
    text = " + ".join(node.id if c == 1 else f"{spell(c)}*{node.id}" for node, c in nodes).replace("+ -1*", "- ")
    claim = f"'{text} {atom.relation} {spell(atom.bound)}' can never hold"
    signs = range((low > atom.bound) - (low < atom.bound), (high > atom.bound) - (high < atom.bound) + 1)
    if set(signs).isdisjoint(SIGNS[atom.relation]):
        side, end = ("more", high) if high <= atom.bound and atom.relation != "<" else ("less", low)
        return f"{claim}: that is never {side} than {spell(Fraction(end))}"
    whole = all(not isinstance(node, ContinuousPlace) and c.denominator == 1 for node, c in nodes)
    return f"{claim}: tokens are whole" if whole and atom.relation == "=" and atom.bound.denominator > 1 else None


def _most(net: Net, name: str) -> Fraction | float:
    if isinstance(place := net.nodes[name], ContinuousPlace):
        return inf if place.capacity is None else place.capacity
    return most_tokens(net, name)
