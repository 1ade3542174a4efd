"""Satisfaction sets and diagrams as JSON. Every number is an exact fraction in a string."""

from collections.abc import Sequence
from fractions import Fraction
from typing import Any

from hpngcheck.budget import Budget
from hpngcheck.diagram.delay_set import Delay, DelaySet, Variable, age_of, delays_in, terms
from hpngcheck.diagram.diagram import Diagram
from hpngcheck.diagram.region import Region
from hpngcheck.geometry.affine import Affine
from hpngcheck.net.model import GeneralTransition, Net
from hpngcheck.verification.evidence import Evidence, delay_set

FORMAT_VERSION = 1
MAX_REGIONS, MAX_VERTICES = 20_000, 2_000_000


def satisfaction_set(evidence: Evidence) -> dict[str, Any]:
    cells, unexplored = ([*map(delay_set, branches)] for branches in (evidence.satisfying, evidence.unexplored))
    names = _Names(evidence.net, cells + unexplored)
    return {
        "complete": not unexplored,
        "variables": names.variables,
        "cells": [*map(names.polytope, cells)],
        "unexplored": [*map(names.polytope, unexplored)],
    }


def diagram_regions(diagram: Diagram, net: Net, horizon: Fraction, budget: Budget) -> dict[str, Any]:
    """An endless diagram ends at a limit, with the regions after the fewest events."""
    regions: list[Region] = []
    vertices, complete = 0, True
    for region in diagram.regions(horizon):
        vertices += len(region.polytope.vertices) * region.polytope.dimension**2
        if len(regions) == MAX_REGIONS or vertices > MAX_VERTICES or budget.spent():
            complete = False
            break
        regions.append(region)
    sets = [DelaySet.of(region.location, region.polytope) for region in regions]
    names = _Names(net, sets)
    return {
        "horizon": str(horizon),
        "complete": complete,
        "time": names.time,
        "variables": names.variables,
        "regions": [names.region(region, named) for region, named in zip(regions, sets)],
    }


class _Names:
    """Gives each variable a name that no other has, whatever the transitions are called."""

    def __init__(self, net: Net, sets: Sequence[DelaySet]) -> None:
        nodes = {t.id: t for t in net.transitions if isinstance(t, GeneralTransition)}
        self._taken: set[str] = set()
        self._names: dict[Variable, str] = {
            d: self._fresh(str(d)) for d in dict.fromkeys([*map(Delay, nodes), *delays_in(sets)])
        }
        self.variables = [
            {"name": name, "transition": delay.transition, "draw": delay.draw, "law": str(nodes[delay.transition].law)}
            | ({"age": str(age)} if (age := age_of(net, delay)) else {})
            for delay, name in self._names.items()
            if isinstance(delay, Delay)
        ]
        self.time = self._fresh("time")

    def _fresh(self, name: str) -> str:
        while name in self._taken:
            name += "'"
        self._taken.add(name)
        return name

    def _form(self, form: Affine, variables: Sequence[Variable]) -> dict[str, Any]:
        coefficients = {self._names.get(name, self.time): str(c) for name, c in terms(form, variables).items()}
        return {"constant": str(form.offset), "coefficients": coefficients}

    def polytope(self, part: DelaySet) -> dict[str, Any]:
        rows = [self._form(Affine.of(list(row)), part.variables) for row in part.rows]
        return {"chance": str(part.chance), "inequalities": rows}

    def region(self, region: Region, named: DelaySet) -> dict[str, Any]:
        location = region.location
        structure, time = location.timing.rules.structure, Affine.variable(len(location.draws))
        tanks = [place.id for place in structure.continuous_places]
        return {
            **self.polytope(named),
            "marking": structure.tokens(location.mode.marking),
            "drifts": dict(zip(tanks, map(str, location.mode.flow.drifts))),
            "levels": {name: self._form(location.level(p, time), named.variables) for p, name in enumerate(tanks)},
        }
