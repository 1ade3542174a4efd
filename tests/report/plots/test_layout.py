import sys
from itertools import combinations, pairwise

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from hpngcheck.report.plots.layout import Box, lay_out


@pytest.fixture(autouse=True, scope="module", params=["with the extra", "without it"])
def installation(request):
    with pytest.MonkeyPatch.context() as patch:
        if request.param == "without it":
            patch.setitem(sys.modules, "fast_sugiyama", None)
        else:
            pytest.importorskip("fast_sugiyama")
        yield


@st.composite
def graphs(draw):
    sizes = draw(st.lists(st.tuples(st.integers(10, 120), st.integers(20, 80)), min_size=1, max_size=14))
    node = st.integers(0, len(sizes) - 1)
    return [Box(w, h, 10) for w, h in sizes], draw(st.lists(st.tuples(node, node), max_size=30))


@settings(derandomize=True, deadline=None, max_examples=100)
@given(graphs())
def test_boxes_stay_apart_and_edges_join_their_ends_without_touching_others(graph):
    boxes, edges = graph
    layout = lay_out(boxes, edges)
    placed = list(zip(layout.centres, boxes))
    for ((x, y), a), ((u, v), b) in combinations(placed, 2):
        assert abs(x - u) >= (a.width + b.width) / 2 or abs(y - v) >= (a.height + b.height) / 2
    for ends, route in zip(edges, layout.routes, strict=True):
        for node, (x, y) in zip(ends, (route[0], route[-1])):
            assert x == layout.centres[node][0] and y == pytest.approx(layout.centres[node][1], abs=5.001)
        for x, y in [*route, *(((a + c) / 2, (b + d) / 2) for (a, b), (c, d) in pairwise(route))]:
            assert 0 <= x <= layout.width + 1e-6 and 0 <= y <= layout.height
            inside = {
                n for n, ((u, v), b) in enumerate(placed) if abs(x - u) < b.width / 2 and abs(y - v) < b.height / 2
            }
            assert inside <= set(ends)
    assert lay_out(boxes, edges) == layout


def test_a_chain_is_one_row_from_left_to_right():
    xs, ys = zip(*lay_out([Box(30, 30, 10)] * 3, [(2, 0), (0, 1)]).centres)
    assert xs[2] < xs[0] < xs[1] and len(set(ys)) == 1


def test_opposite_edges_take_different_routes():
    there, back = lay_out([Box(30, 30, 10)] * 2, [(0, 1), (1, 0)]).routes
    assert not set(there) & set(back)
