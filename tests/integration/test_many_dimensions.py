import math
from fractions import Fraction as Q

import pytest
from hypothesis import assume, given, settings
from hypothesis import strategies as st
from scipy import integrate, special, stats

from hpngcheck.budget import Budget
from hpngcheck.diagram.cell import Cell
from hpngcheck.geometry.affine import Affine
from hpngcheck.geometry.polytope import Polytope
from hpngcheck.integration import numerical, shape
from hpngcheck.integration.blocks import blocks
from hpngcheck.integration.convolution import Convolution
from hpngcheck.integration.exact import exact_mass, triangulated_mass
from hpngcheck.integration.measure import Integrator, Measure
from hpngcheck.integration.slab import as_slab
from hpngcheck.integration.sobol import Sampler
from hpngcheck.laws.notation import parse_law


def laws_of(*texts):
    return dict(enumerate(map(parse_law, texts)))


def below(size, end, rows=(), survivals=(), draws=None):
    domain = Polytope.box([(0, end)] * size).cut_all(rows)
    return Cell(domain, Q(1), draws or tuple(range(size)), tuple(survivals))


def order(size):
    return [(0, *[0] * i, -1, 1) for i in range(size - 1)]


def measured(cell, laws, width):
    measure = Measure(Integrator(laws, Budget()))
    measure.add([cell])
    measure.narrow(width, 2e10)
    return measure


POLYNOMIAL = laws_of("uniform(0,1)", "beta(2,1)", "beta(2,3)", "uniform(0.5,3)")


@st.composite
def slabs(draw, zero=False):
    size = draw(st.integers(3, 4))
    weights = draw(st.lists(st.sampled_from([-2, -1, 1, 1, 3] + [0] * 3 * zero), min_size=size, max_size=size))
    draws = draw(st.lists(st.integers(0, 2), min_size=size, max_size=size))
    low = draw(st.integers(-4, 4))
    rows = [(-low, *(3 * w for w in weights)), (low + draw(st.integers(1, 9)), *(-3 * w for w in weights))]
    if draw(st.integers(0, 4)) == 4:
        rows.append((0, -1, 1))
    parts = [[0, 0, *weights[1:3]], [0, weights[0], 0, 0, *weights[3:]]][: draw(st.integers(0, 2))]
    rows += [(draw(st.integers(-1, 3)), *(2 * w for w in part[1:])) for part in parts]
    domain = Polytope.box([(Q(draw(st.integers(0, 1)), 5), 1) for _ in draws]).cut_all(rows)
    assume(domain)
    forms = [Affine.of([12, *weights], 16), Affine.of([2, 0, 0, -2]), Affine.variable(1), Affine.constant(2)]
    forms += [Affine.of([12, *part[1:]], 8) for part in parts[:1]]
    survivals = [(3, form) for form in forms if draw(st.booleans())]
    return Cell(domain, Q(3, 2), tuple(draws), tuple(survivals))


@settings(derandomize=True, max_examples=60, deadline=None)
@given(slabs(zero=True))
def test_blocks_and_splines_agree_with_triangulation(cell):
    assert exact_mass(cell, POLYNOMIAL) == triangulated_mass(cell, POLYNOMIAL)


@settings(derandomize=True, max_examples=40, deadline=None)
@given(slabs())
def test_every_grid_holds_the_exact_mass(cell):
    assume(slab := as_slab(cell, POLYNOMIAL))
    grid, exact = Convolution(slab), triangulated_mass(cell, POLYNOMIAL)
    for _ in range(5):
        grid.refine()
        assert grid.bounds.lower <= exact <= grid.bounds.upper
    assert grid.bounds.width < 1e-3


@settings(derandomize=True, max_examples=10, deadline=None)
@given(slabs(zero=True))
def test_samples_hold_the_exact_mass(cell):
    sampler, exact = Sampler(cell, POLYNOMIAL), triangulated_mass(cell, POLYNOMIAL)
    for _ in range(4):
        sampler.refine(Budget())
        assert sampler.bounds.lower <= exact <= sampler.bounds.upper
    assert sampler.bounds.width < 0.02


def test_ten_uniform_delays_follow_irwin_and_hall():
    expected = Q(sum((-1) ** k * math.comb(10, k) * (4 - k) ** 10 for k in range(4)), math.factorial(10))
    cut, draws = (4, *[-1] * 10), (0,) * 10
    assert exact_mass(below(10, 1, [cut], draws=draws), POLYNOMIAL) == expected
    assert exact_mass(below(10, 1, [*order(10), cut], draws=draws), POLYNOMIAL) == expected / math.factorial(10)


@pytest.mark.parametrize(
    ("texts", "end", "expected"),
    [
        ([f"gamma({k}.5,2)" for k in range(8)], 15, special.gammainc(32, 30)),
        (["gamma(0.2,1)"] * 5, 1, special.gammainc(1, 1)),
        (["normal(1,0.003)"] * 4, 4, 0.5),
        (["normal(1,1e-7)"] * 3 + ["exp(1)"], 4, 1 - math.exp(-1)),
    ],
)
def test_sums_with_poles_and_peaks(texts, end, expected):
    measure = measured(below(len(texts), end, [(end, *[-1] * len(texts))]), laws_of(*texts), 1e-4)
    assert measure.bounds.lower <= expected <= measure.bounds.upper <= measure.bounds.lower + 1e-4
    assert not measure.sampled


def test_independent_blocks_multiply():
    cell = below(6, 3, [(3, -1, 0, -1), (2, 0, -1, 0, -1, -1)], [(0, Affine.variable(5))], (0,) * 6)
    assert sorted(block.domain.dimension for block in blocks(cell)) == [1, 2, 3]
    expected = special.gammainc(2, 3) * special.gammainc(3, 2) * (1 - math.exp(-6)) / 2
    lower, _, upper = measured(cell, laws_of("exp(1)"), 1e-9).bounds
    assert lower <= expected <= upper <= lower + 1e-9


def test_limits_on_a_sum_and_on_a_part_of_it():
    """Five repair cycles within a time, and with little uptime."""
    cell = below(10, 6, [(6, *[-1] * 10), (3, *[-1, 0] * 5)], draws=(0,) * 10)
    cubature = numerical.Cubature(laws_of("gamma(1.5,1)"), Budget())
    expected = integrate.quad(lambda up: stats.gamma.pdf(up, 7.5) * special.gammainc(7.5, 6 - up), 0, 3)[0]
    (bounds,) = cubature.rough([[cell]], 1e-12)
    assert bounds.lower <= expected <= bounds.upper <= 4 * expected
    assert cubature.work < 3e6
    lower, _, upper = measured(cell, laws_of("gamma(1.5,1)"), 1e-7).bounds
    assert lower <= expected <= upper <= lower + 1e-7


def test_rough_masses_of_other_cells_are_cheap_too():
    cell = below(9, 6, [(6, *[-1] * 9), (0, 1, -2)], draws=(0,) * 9)
    cubature = numerical.Cubature(laws_of("gamma(1.5,1)"), Budget())
    expected = special.gammainc(13.5, 6) * special.betainc(1.5, 1.5, 1 / 3)
    (bounds,) = cubature.rough([[cell]], 1e-12)
    assert bounds.lower <= expected <= bounds.upper <= 6 * expected
    assert cubature.work < 1e7


def first_of(size):
    """Delays in order, all before that of one more transition."""
    return below(size, 4, order(size), [(0, Affine.variable(size - 1))], (0,) * size)


def first_of_mass(size, p):
    return (p**size / size - p ** (size + 1) / (size + 1)) / math.factorial(size - 1)


def test_cubature_serves_an_order_of_eight():
    expected = first_of_mass(8, stats.truncnorm.cdf(4, -5 / 3, math.inf, 5, 3))
    measure = measured(first_of(8), laws_of("normal(5,3)"), 1e-5 * expected)
    assert measure.bounds.lower <= expected <= measure.bounds.upper <= measure.bounds.lower + 1e-5 * expected
    assert not measure.sampled


@pytest.mark.parametrize(
    ("module", "limit", "law", "mass"),
    [(numerical, "_PATIENCE", "gamma(0.5,1)", math.erf(1)), (shape, "MAX_SIMPLICES", "exp(1)", 1 - math.exp(-1))],
)
def test_sampling_takes_over_and_says_so(monkeypatch, module, limit, law, mass):
    monkeypatch.setattr(module, limit, 0)
    cell = below(7, 1, [(0, 1, *[0] * i, -1) for i in range(6)])
    measure = measured(cell, laws_of(*[law] * 7), 1e-4)
    assert measure.bounds.lower <= mass**7 / 7 <= measure.bounds.upper
    assert measure.sampled and measure.bounds.width <= 1e-4


def test_a_sample_without_hits_keeps_an_upper_bound():
    sampler = Sampler(below(5, 4, order(5), [(1, Affine.variable(4))], (0,) * 5), laws_of("exp(1)", "uniform(0,0.001)"))
    sampler.refine(Budget())
    assert sampler.bounds.value == 0 and sampler.bounds.upper > 0.001**5 / 720
