"""Joining polytopes that differ only in which of several forms is the greatest."""

from collections.abc import Sequence
from operator import itemgetter, mul

from hpngcheck.geometry.affine import Affine, Row, primitive
from hpngcheck.geometry.polytope import Polytope
from hpngcheck.geometry.referee import AuditedPolytope, check


def reordered_form(form: Affine, order: Sequence[int]) -> Affine:
    """New variable i is old variable `order[i]`. Later variables stay where they are."""
    if form.is_constant:
        return form
    row = (*form.row, *(0,) * (len(order) + 1 - len(form.row)))
    return Affine.of([row[0], *(row[i + 1] for i in order), *row[len(order) + 1 :]], form.scale)


def reordered(polytope: Polytope, order: Sequence[int]) -> Polytope:
    if list(order) == sorted(order):
        return polytope
    pick = itemgetter(0, *(i + 1 for i in order), *range(len(order) + 1, polytope.dimension + 1))
    facets = {bit: reordered_form(Affine(row, 1), order).row for bit, row in polytope.facets.items()}
    return _audited(type(polytope)(polytope.dimension, facets, list(map(pick, polytope.vertices)), polytope.incidence))


def union_by_greatest(parts: Sequence[Polytope], forms: Sequence[Affine]) -> Polytope | None:
    """The polytope of which each part is just the piece where its form is the greatest, if there is one."""
    if len(set(forms)) < len(forms):
        return None
    walls = [{primitive(form.minus(other).row) for other in forms if other != form} for form in forms]
    outer: dict[Row, None] = {}
    for part, inner in zip(parts, walls):
        own = [Affine.of(list(row)).row for row in part.facets.values()]
        if any(part.sign(row) != 1 for row in inner.difference(own)):
            return None
        outer |= dict.fromkeys(row for row in own if row not in inner)
    points = list(dict.fromkeys(vertex for part in parts for vertex in part.vertices))
    incidence, on_facet = [0] * len(points), []
    for k, row in enumerate(outer):
        values = [sum(map(mul, row, point)) for point in points]
        if min(values) < 0:
            return None
        touching = [i for i, value in enumerate(values) if not value]
        on_facet.append((1 << k, sum([1 << i for i in touching])))
        for i in touching:
            incidence[i] |= 1 << k

    def is_vertex(i: int) -> bool:
        """No other point lies on all of its facets."""
        face, mask = -1, incidence[i]
        for bit, touching in on_facet:
            if bit & mask:
                face &= touching
        return face == 1 << i

    kept = list(filter(is_vertex, range(len(points))))
    facets = {1 << k: row for k, row in enumerate(outer)}
    union = type(parts[0])(parts[0].dimension, facets, [points[i] for i in kept], [incidence[i] for i in kept])
    if isinstance(union, AuditedPolytope):
        for part, inner in zip(parts, walls):
            check(part, [*outer, *inner], part.dimension)
    return _audited(union)


def _audited(polytope: Polytope) -> Polytope:
    if isinstance(polytope, AuditedPolytope):
        check(polytope, polytope.facets.values(), polytope.dimension)
    return polytope
