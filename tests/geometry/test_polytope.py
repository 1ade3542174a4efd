from fractions import Fraction as Q
from math import factorial, prod

import pytest
from hypothesis import given
from hypothesis import strategies as st

from hpngcheck.errors import SoundnessError
from hpngcheck.geometry.affine import Affine
from hpngcheck.geometry.polytope import Polytope
from hpngcheck.geometry.triangulation import Triangulation, volume


@st.composite
def cuts(draw):
    """Small coefficients, so that hyperplanes often pass through vertices."""
    dimension = draw(st.integers(1, 5))
    row = st.tuples(st.integers(-2, 4), *[st.integers(-2, 2)] * dimension)
    return dimension, draw(st.lists(row, min_size=1, max_size=6))


@pytest.fixture(scope="module")
def referee():
    pytest.importorskip("cdd.gmp")
    from hpngcheck.geometry import referee

    return referee


@given(cuts())
def test_vertices_emptiness_and_redundancy_agree_with_cddlib(referee, case):
    dimension, rows = case
    box = Polytope.box([(0, 2)] * dimension)
    referee.check(box.cut_all(rows), [*box.facets.values(), *rows], dimension)


@given(cuts(), st.integers(-2, 2))
def test_extruding_shearing_and_projecting_agree_with_cddlib(referee, case, slope):
    dimension, rows = case
    domain = referee.AuditedPolytope.point()
    for _ in range(dimension):
        domain = domain.extrude(Affine.constant(0), Affine.constant(2))
    domain = domain.cut_all(rows) or domain
    ceiling = Affine.variable(0).times(Q(1, 2))
    prism = domain.extrude(Affine.constant(0), ceiling)
    assert volume(prism.shear(Affine.variable(0).times(slope))) == volume(prism)
    prism = prism.cut(prism.under(Affine.constant(Q(1, 2))))
    roofs = [prism.roof(height) for height in (ceiling, Affine.constant(Q(1, 2)))]
    assert sum(volume(roof) for roof in roofs if roof) == volume(domain)


def test_the_referee_notices_a_wrong_polytope(referee):
    square = Polytope.box([(0, 1), (0, 1)])
    with pytest.raises(SoundnessError):
        referee.check(square, [*square.facets.values(), (1, -1, -1)], 2)
    with pytest.raises(SoundnessError):
        referee.check(None, square.facets.values(), 2)


@given(cuts())
def test_the_halves_of_a_split_make_up_the_volume(case):
    dimension, rows = case
    parts = [Polytope.box([(0, 2)] * dimension)]
    for row in rows[:3]:
        parts = [half for part in parts for half in part.split(row) if half]
    assert sum(map(volume, parts)) == 2**dimension


@given(st.lists(st.integers(1, 5), min_size=1, max_size=5))
def test_volume_of_a_corner(weights):
    corner = Polytope.box([(0, 1)] * len(weights)).cut((1, *(-w for w in weights)))
    assert volume(corner) == Q(1, factorial(len(weights)) * prod(weights))


def test_a_cube_has_factorially_many_simplices():
    triangulation = Triangulation(Polytope.box([(0, 1)] * 4))
    assert triangulation.size() == len(list(triangulation)) == 24
