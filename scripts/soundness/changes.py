"""Changes to a net and its question that must not alter the answer."""

from collections.abc import Callable
from dataclasses import fields, replace
from fractions import Fraction
from functools import partial
from random import Random
from typing import Any

from hpngcheck import NetBuilder
from hpngcheck.expressions.algebra import substituted
from hpngcheck.expressions.tree import Operation
from hpngcheck.laws.law import Law
from hpngcheck.net import model as m
from soundness.cases import Case
from tests.naive.formulas import Atom, Formula

_TIME_POWERS = {
    **dict.fromkeys(["uniform", "normal", "foldednormal", "inversenormal", "cauchy", "laplace", "logistic"], (1, 1)),
    **dict.fromkeys(["inversegamma", "weibull", "pareto"], (0, 1)),
    "halfnormal": (1,),
    "rayleigh": (1,),
    "exp": (-1,),
    "gamma": (0, -1),
    "expolynomial": (),
}
"""The power of the unit of time in each parameter, for the families that have a scale."""


def _each(case: Case, element: Callable[[Any], Any], part: Callable[[Any], Any]) -> Case:
    """Changes each node and arc, and each part of the formula."""

    def changed(formula: Atom | Formula) -> Atom | Formula:
        return part(formula._replace(operands=tuple(map(changed, formula.operands))) if formula.operands else formula)

    net = case.net
    places, transitions, arcs = (tuple(map(element, group)) for group in (net.places, net.transitions, net.arcs))
    return Case(replace(net, places=places, transitions=transitions, arcs=arcs), changed(case.formula), case.options)


def _rename(case: Case) -> Case:
    """The new names sort the other way round."""
    names = {name: f"n{999 - i}" for i, name in enumerate(sorted(case.net.nodes))}

    def renamed(value: Any) -> Any:
        if isinstance(value, Operation):
            return value._replace(operands=renamed(value.operands))
        if type(value) is tuple:
            return tuple(map(renamed, value))
        return names.get(value, value) if isinstance(value, str) else value

    return _each(
        case,
        lambda element: replace(element, **{f.name: renamed(getattr(element, f.name)) for f in fields(element)}),
        lambda part: part._replace(terms=renamed(part.terms)) if isinstance(part, Atom) else part,
    )


def _reorder(case: Case) -> Case:
    net, random = case.net, Random(len(case.net.arcs))
    places, transitions, arcs = (tuple(random.sample(g, len(g))) for g in (net.places, net.transitions, net.arcs))
    return case._replace(net=replace(net, places=places[::-1], transitions=transitions[::-1], arcs=arcs))


def _mention(case: Case, places: tuple[m.Place, ...]) -> Case:
    """A tautology, which keeps a reduction from cutting these places away."""
    formula = case.formula
    for place in places:
        formula = Formula("&", (formula, Atom(((place.id, Fraction(1)),), ">=", Fraction(0))))
    return case._replace(formula=formula)


def _extend(case: Case, downstream: bool) -> Case:
    """Adds a pond that starts on its weir and slides there, and a sluice whose timers tie with those of the net."""
    part = NetBuilder().continuous_place("pond", 2).discrete_place("sluice", 1)
    part.continuous_transition("brook", 2).continuous_transition("seep", 1).continuous_transition("weir", 3)
    part.arc("brook", "pond").arc("pond", "seep").arc("pond", "weir").guard("pond", "weir", 2).guard("sluice", "brook")
    part.general_transition("jam", "uniform(0,8)").deterministic_transition("shut", 2, weight=2)
    added, net = part.arc("sluice", "jam").arc("sluice", "shut").build(), case.net
    arcs = net.arcs + added.arcs
    if downstream:
        # Tests that the net's own guards make too, since those are the ones that must be settled.
        tests = {arc.source: arc.weight for arc in net.arcs if isinstance(arc, m.GuardArc)}
        tanks = [place for place in tests if isinstance(net.nodes[place], m.ContinuousPlace)]
        readers = zip([*tanks, *tests], ["brook", "seep", "shut"])
        arcs += tuple(m.GuardArc(place, reader, tests[place]) for place, reader in readers)
    net = replace(net, places=added.places + net.places, transitions=added.transitions + net.transitions, arcs=arcs)
    return _mention(case._replace(net=net), added.places)


def _times(element: Any, factor: Fraction, *names: str) -> Any:
    values = {name: getattr(element, name, None) for name in names}
    return replace(element, **{name: value * factor for name, value in values.items() if value is not None})


def _flows_times(element: Any, factor: Fraction, stretch: Fraction = Fraction(1)) -> Any:
    if isinstance(element, m.ProfileTransition):
        return replace(element, steps=tuple((start * stretch, rate * factor) for start, rate in element.steps))
    if isinstance(element, m.MarkingTransition):
        return replace(element, flow=Operation("*", (factor, element.flow)))
    return element


def _stretched(law: Law, factor: Fraction) -> Law:
    pieces = (
        piece._replace(
            lower=piece.lower * factor,
            upper=piece.upper and piece.upper * factor,
            terms=tuple(
                term._replace(coefficient=term.coefficient / factor ** (term.power + 1), rate=term.rate / factor)
                for term in piece.terms
            ),
        )
        for piece in law.pieces
    )
    parameters = (value * factor**power for value, power in zip(law.parameters, _TIME_POWERS[law.family]))
    return Law(law.family, tuple(parameters), tuple(pieces))


def _rescale_time(case: Case, factor: Fraction) -> Case | None:
    if any(node.law.family not in _TIME_POWERS for node in case.net.transitions if hasattr(node, "law")):
        return None

    def rescaled(element: Any) -> Any:
        element = _flows_times(_times(element, factor, "age", "period"), 1 / factor, factor)
        if getattr(element, "rate_function", None):
            return replace(element, rate_function=Operation("*", (1 / factor, element.rate_function)))
        if hasattr(element, "law"):
            return replace(element, law=_stretched(element.law, factor))
        return _times(_times(element, factor, "delay"), 1 / factor, "rate", "constant", "floor")

    def windows(part: Atom | Formula) -> Atom | Formula:
        return part if isinstance(part, Atom) else part._replace(window=tuple(end * factor for end in part.window))

    times = {name: value * factor for name, value in case.options.items() if name in ("at", "horizon")}
    return _each(case, rescaled, windows)._replace(options=case.options | times)


def _rescale_fluid(case: Case, factor: Fraction) -> Case | None:
    tanks = {place.id for place in case.net.places if isinstance(place, m.ContinuousPlace)}

    def rescaled(element: Any) -> Any:
        if isinstance(element, m.GuardArc) and element.source in tanks:
            return _times(element, factor, "weight")
        if isinstance(element, m.DiscreteTransition):
            old = {tank: Operation("*", (1 / factor, tank)) for tank in tanks}
            jumps = ((tank, Operation("*", (factor, substituted(value, old)))) for tank, value in element.jumps)
            return replace(element, jumps=tuple(jumps))
        return _times(_flows_times(element, factor), factor, "level", "capacity", "rate", "constant", "floor")

    def atoms(part: Atom | Formula) -> Atom | Formula:
        if isinstance(part, Formula) or not part.places & tanks:
            return part
        terms = tuple((place, weight if place in tanks else weight * factor) for place, weight in part.terms)
        return Atom(terms, part.relation, part.number * factor)

    return _each(case, rescaled, atoms) if tanks else None


CHANGES: dict[str, Callable[[Case], Case | None]] = {
    "renaming": _rename,
    "adding a downstream part": partial(_extend, downstream=True),
    "time * 1e9": partial(_rescale_time, factor=Fraction(10**9)),
    "reordering": _reorder,
    "adding a tautology": lambda case: _mention(case, case.net.places),
    "fluid * 1e-9": partial(_rescale_fluid, factor=Fraction(1, 10**9)),
    "adding an independent part": partial(_extend, downstream=False),
    "time * 1e-9": partial(_rescale_time, factor=Fraction(1, 10**9)),
    "fluid * 1e9": partial(_rescale_fluid, factor=Fraction(10**9)),
}
"""Each gives None where it does not apply."""


def changes_for(seed: int) -> list[str]:
    """A third of them, in turn."""
    return list(CHANGES)[seed % 3 * 3 :][:3]
