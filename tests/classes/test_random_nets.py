from dataclasses import replace
from fractions import Fraction as F

from hypothesis import Phase, assume, given, settings
from hypothesis import strategies as st

from hpngcheck.classes.elapsed import elapsed
from hpngcheck.classes.enumeration import enumerate_classes
from hpngcheck.classes.successors import Successors
from hpngcheck.errors import UnsupportedError
from hpngcheck.formats.builder import NetBuilder
from hpngcheck.integration.marginal import total
from tests.nets import atom, estimate

SEEDED = settings(derandomize=True, deadline=None, phases=[Phase.generate])
POLYNOMIAL = [None, 1, 2, "uniform(0,2)", "uniform(1,3)", "uniform(-1,1)", "uniform(0.5,2)", "beta(2,1)"]
ALL = [*POLYNOMIAL, "exp(1)", "exp(0.5)", "gamma(2,1)"]


@st.composite
def nets(draw, delays, cyclic):
    builder = NetBuilder()
    for p in range(4):
        builder.discrete_place(f"p{p}", int(p < 3 and draw(st.integers(0, 3)) < 3))
    for t in range(draw(st.integers(3, 5))):
        name, delay, weight = f"t{t}", draw(st.sampled_from(delays[::-1])), draw(st.integers(1, 2))
        if delay is None:
            builder.immediate_transition(name, weight=weight)
        elif isinstance(delay, int):
            builder.deterministic_transition(name, delay, weight=weight)
        else:
            builder.general_transition(name, delay, policy=draw(st.sampled_from(["repeatdifferent", "resume"])))
        builder.arc(f"p{t % 3}", name)
        builder.arc(name, f"p{draw(st.integers(0 if cyclic and delay else t % 3 + 1, 3))}")
    net = builder.build()
    return replace(net, memory="restart") if draw(st.booleans()) else net


def graph_of(net, limit):
    try:
        return enumerate_classes(net, max_classes=limit)
    except UnsupportedError:
        assume(False)


@settings(SEEDED, max_examples=30)
@given(nets(ALL, cyclic=True))
def test_every_density_integrates_to_one_on_its_domain(net):
    graph = graph_of(net, 25)
    for found, edges in zip(graph.classes, graph.outgoing):
        assert total(found.density.pieces) == found.density.mass
        assert all(found.state.zone.hull(zone) == found.state.zone for zone, _ in found.density.pieces)
        assert all(float(found.density.value(zone.inner_point())) > 0 for zone, _ in found.density.pieces)
        assert not edges or sum(edge.probability for edge in edges) == 1


def two_tokens_by(net, deadline):
    """Summed over the paths that bring them to p3, which no token leaves."""
    graph_of(net, 1)
    successors = Successors(net)

    def in_time(source):
        if source.marking[3] >= 2:
            return elapsed(source).cdf(deadline)
        return sum(chance * in_time(target) for _, chance, target in successors.of(source))

    return in_time(successors.start(age=True))


@settings(SEEDED, max_examples=30)
@given(nets(POLYNOMIAL, cyclic=False), st.sampled_from([3, F(5, 2), 2, 4, 1]))
def test_deadlines_equal_those_of_the_diagram(net, deadline):
    assert two_tokens_by(net, deadline) == estimate(net, atom("p3", ">=", 2), deadline, tolerance=1e-30).exact


@settings(SEEDED, max_examples=12)
@given(nets(ALL, cyclic=False))
def test_deadlines_with_exponentials_lie_within_the_bounds_of_the_diagram(net):
    found, bounds = float(two_tokens_by(net, 2)), estimate(net, atom("p3", ">=", 2), 2, tolerance=1e-4)
    assert bounds.lower - 1e-12 <= found <= bounds.upper + 1e-12
