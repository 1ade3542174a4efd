from fractions import Fraction as Q
from pathlib import Path
from random import Random

from hypothesis import given
from hypothesis import strategies as st

from hpngcheck import load
from hpngcheck.diagram.diagram import Diagram
from hpngcheck.geometry.affine import Affine, dot
from tests.nets import nets

MODELS = Path(__file__).parents[2] / "models"


def test_the_reservoir_has_nine_regions():
    """Godde's thesis, section 8.1.1."""
    regions = list(Diagram(load(MODELS / "reservoir.xml")).regions(Q(10)))
    assert sorted(region.location.mode.flow.drifts[0] for region in regions) == [-1, 0, 0, 0, 0, 0, 0, 1, 2]


def contains(region, delays, time):
    """Each transition has one delay for all of its draws."""
    location = region.location
    point = Affine.from_coefficients([Q(1), *(delays[t] for t in location.draws), time]).row
    inside = all(dot(row, point) > 0 for row in region.polytope.facets.values())
    pending = location.pending(Affine.constant(time))
    return inside and all(form.at(point) < delays[t] for t, forms in pending for form in forms)


@given(nets(conflicts=False), st.integers(0, 1000))
def test_regions_tile_the_diagram_without_overlap(net, seed):
    random = Random(seed)
    diagram = Diagram(net)
    regions = list(diagram.regions(Q(5)))
    for _ in range(10):
        parts = (Q(random.randrange(1, 10007), 10007) for _ in range(9))
        delays = {
            t: law.parameters[0] + (law.parameters[1] - law.parameters[0]) * next(parts)
            for t, law in diagram.laws().items()
        }
        time = Q(random.randrange(1, 5 * 10009), 10009)
        assert sum(contains(region, delays, time) for region in regions) == 1
