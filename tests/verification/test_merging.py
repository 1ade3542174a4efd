from fractions import Fraction as Q
from math import comb

import pytest
from hypothesis import Phase, given, settings
from hypothesis import strategies as st

from hpngcheck.budget import Budget
from hpngcheck.checking.branch import Checker
from hpngcheck.diagram.cell import Cell
from hpngcheck.diagram.diagram import Diagram
from hpngcheck.diagram.unfolding import unfolded
from hpngcheck.geometry.affine import Affine
from hpngcheck.geometry.polytope import Polytope
from hpngcheck.geometry.triangulation import volume
from hpngcheck.geometry.union import union_by_greatest
from hpngcheck.integration.measure import Integrator
from hpngcheck.laws.notation import parse_law
from hpngcheck.logic import formula as f
from hpngcheck.logic.windows import Schedule
from hpngcheck.verification.merging import Merging
from hpngcheck.verification.plan import exploration
from tests.checking.test_symmetry import probability, pumps
from tests.nets import POLICIES, atom, queries

quick = settings(derandomize=True, max_examples=25, deadline=None, phases=[Phase.generate])
X, Y = Affine.variable(0), Affine.variable(1)


def merging(net, formula, time, audit=False):
    checker = Checker(Diagram(net, audit=audit), Schedule(formula, Q(time), None), reduced=net)
    search = Merging(checker, Integrator(checker.diagram.laws(), Budget()), lambda *_: False)
    search.run(1e-6)
    search.tally().check()
    return search


@st.composite
def stations(draw):
    laws = [f"uniform({draw(st.integers(0, 1))},{high})" for high in (3, 5, 5, 7)[: draw(st.integers(3, 4))]]
    rates = [Q(draw(st.integers(1, 3)), 2) for _ in laws]
    net = pumps(laws, rates, draw(st.sampled_from([None, None, Q(7, 2)])), draw(st.sampled_from(POLICIES)))
    state = atom("tank", draw(st.sampled_from(["<=", ">", "="])), draw(st.integers(0, 3)))
    return net, draw(st.sampled_from([state, f.always(Q(0), Q(1), state)])), 2


@quick
@given(stations())
def test_orders_merge_and_the_answer_stays(query):
    search = merging(*query)
    assert search.merges
    assert search.tally().exact == probability(*query, reduce=False).exact is not None


@quick
@given(queries())
def test_any_net_may_be_walked_by_generations(query):
    assert merging(*query).tally().exact == probability(*query, reduce=False).exact is not None


def test_the_referee_agrees_with_the_unions():
    pytest.importorskip("cdd")
    net = pumps([f"uniform(0,{high})" for high in (5, 5, 5, 6)], (1, 1, 1, 2))
    assert merging(net, atom("tank", "<=", 1), 4, audit=True).merges


@pytest.mark.parametrize("rates", [(1, 2, 3, 4, 5, 6), (1, 1, 1, 2, 2, 2)])
def test_six_failures_cost_far_less_than_their_orders(rates):
    net = pumps(["uniform(0,3)"] * 6, rates)
    formula = f.Atom(tuple((f"up{i}", Q(1)) for i in range(6)), "=", Q(2))
    checker = Checker(Diagram(net), Schedule(formula, Q(1), None), reduced=net)
    search = exploration(checker, checker.diagram.laws(), Budget(), lambda *_: False)
    assert isinstance(search, Merging)
    search.run(1e-6)
    assert search.tally().exact == comb(6, 2) * Q(2, 3) ** 2 * Q(1, 3) ** 4


def test_only_the_pieces_of_one_polytope_are_joined():
    square = Polytope.box([(0, 2), (0, 2)])
    above, below = square.split(X.minus(Y).row)
    assert sorted(union_by_greatest([below, above], [X, Y]).vertices) == sorted(square.vertices)
    assert union_by_greatest([above, below], [X, Y]) is None
    assert union_by_greatest([below.cut((1, -1)), above], [X, Y]) is None
    assert union_by_greatest([below, below], [X, X]) is None


@pytest.mark.parametrize(("row", "unfolds"), [((3, -1, -1, -1, -2), True), ((3, -1, -2, -1, -2), False)])
def test_sorted_delays_unfold_where_the_rest_is_symmetric(row, unfolds):
    domain = Polytope.box([(0, 1)] * 4).cut_all([(0, -1, 1), (0, 0, -1, 1), row])
    cell = Cell(domain, Q(1), (0, 1, 2, 3), ())
    whole = unfolded(cell, dict.fromkeys(range(4), parse_law("uniform(0,1)")))
    assert whole.chance == (Q(1, 6) if unfolds else 1)
    assert whole.chance * volume(whole.domain) == volume(domain)
