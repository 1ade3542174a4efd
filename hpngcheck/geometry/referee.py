"""pycddlib as the referee: it derives a polytope again from the inequalities that were asked for."""

from collections.abc import Iterable, Sequence
from fractions import Fraction
from typing import Any

from hpngcheck.errors import SoundnessError, UnsupportedError
from hpngcheck.geometry.affine import Affine, Row, dot, negated, primitive
from hpngcheck.geometry.polytope import Polytope


def _cdd() -> Any:
    try:
        import cdd.gmp
    except ImportError:
        raise UnsupportedError(
            "--audit needs pycddlib: install the headers of cddlib and GMP (Debian: libcdd-dev libgmp-dev), "
            "then run pip install 'hpngcheck[cdd]'"
        ) from None
    return cdd.gmp


def _padded(row: Row, dimension: int) -> Row:
    return (*row, *(0,) * (dimension + 1 - len(row)))


def _derive(rows: list[Row]) -> tuple[set[tuple[Fraction, ...]], set[Row]] | None:
    """The vertices and the irredundant rows by cddlib; None for a set that is empty or flat."""
    if any(row[0] < 0 and not any(row[1:]) for row in rows):
        return None
    rows = [row for row in rows if any(row[1:])]
    if not rows:
        return {(Fraction(1),)}, set()
    cdd = _cdd()
    matrix = cdd.matrix_from_array(rows, rep_type=cdd.RepType.INEQUALITY)
    vertices = {tuple(vertex) for vertex in cdd.copy_generators(cdd.polyhedron_from_matrix(matrix)).array}
    if any(all(sum(a * x for a, x in zip(row, vertex)) == 0 for vertex in vertices) for row in rows):
        return None
    cdd.matrix_canonicalize(matrix)
    return vertices, {primitive(Affine.from_coefficients(row).row) for row in matrix.array}


def check(polytope: Polytope | None, rows: Iterable[Row], dimension: int) -> None:
    """Raise unless `polytope` has just the vertices, facets and incidences that `rows` give."""
    asked = [_padded(row, dimension) for row in rows]
    expected = _derive(asked)
    if polytope is None or expected is None:
        agreed = polytope is None and expected is None
    else:
        vertices = sorted(tuple(Fraction(x, vertex[0]) for x in vertex) for vertex in polytope.vertices)
        facets = sorted(primitive(Affine.of(list(row)).row) for row in polytope.facets.values())
        incidence = [sum(bit for bit, row in polytope.facets.items() if not dot(row, v)) for v in polytope.vertices]
        agreed = (vertices, facets, incidence) == (sorted(expected[0]), sorted(expected[1]), polytope.incidence)
    if not agreed:
        raise SoundnessError(f"the audit failed: pycddlib derives another polytope from the rows {asked}")


class AuditedPolytope(Polytope):
    """A polytope that has the referee check every polytope made from it."""

    __slots__ = ()

    @staticmethod
    def point() -> "AuditedPolytope":
        _cdd()
        return AuditedPolytope(0, {}, [(1,)], [0])

    @staticmethod
    def _passed(result: Polytope, rows: Iterable[Row]) -> Polytope:
        check(result, rows, result.dimension)
        return AuditedPolytope(result.dimension, result.facets, result.vertices, result.incidence)

    def _part(self, result: Polytope | None, row: Row) -> Polytope | None:
        rows = [*self.facets.values(), row]
        if result is None or result is self:
            check(result, rows, self.dimension)
            return result
        return self._passed(result, rows)

    def cut(self, row: Row) -> Polytope | None:
        return self._part(super().cut(row), row)

    def split(self, row: Row) -> tuple[Polytope | None, Polytope | None]:
        below, above = super().split(row)
        return self._part(below, negated(row)) if any(row) else below, self._part(above, row)

    def extrude(self, floor: Affine, ceiling: Affine) -> Polytope:
        last = Affine.variable(self.dimension)
        rows = [*self.facets.values(), last.minus(floor).row, ceiling.minus(last).row]
        return self._passed(super().extrude(floor, ceiling), rows)

    def roof(self, height: Affine) -> Polytope | None:
        result, rows = super().roof(height), self._with_last(height)
        if result is None:
            check(None, rows, self.dimension - 1)
        return result and self._passed(result, rows)

    def shear(self, offset: Affine) -> Polytope:
        return self._passed(super().shear(offset), self._with_last(Affine.variable(self.dimension - 1).minus(offset)))

    def mapped(self, forward: Sequence[Affine], backward: Sequence[Affine]) -> Polytope:
        rows = [Affine(row, 1).of_forms(backward).row for row in self.facets.values()]
        return self._passed(super().mapped(forward, backward), rows)

    def _with_last(self, form: Affine) -> list[Row]:
        rows = (_padded(row, self.dimension) for row in self.facets.values())
        return [Affine.of(list(row[:-1])).plus(form, row[-1]).row for row in rows]
