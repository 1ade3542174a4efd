from fractions import Fraction as Q

import pytest
from hypothesis import Phase, given, settings
from hypothesis import strategies as st

from hpngcheck.budget import Budget
from hpngcheck.checking.branch import Checker, Stay
from hpngcheck.diagram.diagram import Diagram
from hpngcheck.logic import formula as f
from hpngcheck.logic.windows import Schedule
from hpngcheck.options.engines import VerifyOptions
from hpngcheck.structure.automorphism import Graph
from hpngcheck.verification.verifier import Verifier
from tests.nets import POLICIES, Builder, atom, estimate, formulas, question


def probability(net, formula, time, verifier=None, **options):
    if verifier:
        return verifier.answer(question(net, formula, time), Budget())
    return estimate(net, formula, time, **options)


def saved(net, formula, time):
    checker = Checker(Diagram(net), Schedule(formula, Q(time), None), reduced=net)
    queue = checker.roots()
    for branch in queue:
        queue += [child for stay in checker.observe(branch) if isinstance(stay, Stay) for child in checker.leave(stay)]
    return checker.symmetry.saved


def pumps(laws, rates=(1, 1, 1), repair=None, policy="resume", guard=None):
    b = Builder().tank("tank", 1, 3).flow("demand", Q(3, 2), "tank")
    for i, (law, rate) in enumerate(zip(laws, rates)):
        b.tokens(**{f"up{i}": 1, f"down{i}": 0}).fire(f"fail{i}", law, f"up{i}", f"down{i}", policy)
        b.flow(f"pump{i}", rate, None, "tank").guard(f"up{i}", f"pump{i}")
        if repair:
            b.fire(f"repair{i}", repair, f"down{i}", f"up{i}")
        if guard:
            b.guard("tank", f"fail{i}", guard)
    return b.net


@st.composite
def twins(draw):
    law = f"uniform({draw(st.integers(0, 1))},{draw(st.integers(2, 5))})"
    repair, guard = draw(st.sampled_from([None, 2, Q(5, 2)])), draw(st.sampled_from([None, 1]))
    rates = (1, 1, draw(st.integers(1, 2)))[: 2 if repair else 3]
    return pumps([law] * 3, rates, repair, draw(st.sampled_from(POLICIES)), guard)


@settings(derandomize=True, max_examples=15, deadline=None, phases=[Phase.generate])
@given(twins(), st.integers(0, 3), st.integers(2, 3), st.booleans())
def test_twins_share_a_branch_and_the_answer_stays(net, level, time, temporal):
    formula = f.And((atom("tank", ">=", level), f.Or((atom("up0", "=", 1), atom("up1", "=", 1)))))
    formula = f.always(Q(0), Q(1), formula) if temporal else formula
    assert saved(net, formula, time)
    assert probability(net, formula, time).exact == probability(net, formula, time, reduce=False).exact is not None


@settings(derandomize=True, max_examples=15, deadline=None, phases=[Phase.generate])
@given(st.data())
def test_formulas_that_may_tell_twins_apart(data):
    net = data.draw(twins())
    formula = data.draw(formulas(net))
    plain = probability(net, formula, 1, reduce=False)
    assert probability(net, formula, 1).value == pytest.approx(plain.value, abs=2e-6)


def test_twins_in_different_windows_are_told_apart():
    net = pumps(["uniform(0,4)"] * 2)
    formula = f.And(tuple(f.eventually(Q(0), Q(i + 1), atom(f"up{i}", "=", 0)) for i in (0, 1)))
    assert not saved(net, formula, 0)
    assert probability(net, formula, 0).exact == Q(1, 4) * Q(2, 4)


def test_a_shared_verifier_notices_that_laws_are_no_longer_equal():
    verifier, formula = Verifier(VerifyOptions(), reuse=True), f.Or((atom("up0", "=", 1), atom("up1", "=", 1)))
    for laws, expected in ((["beta(1,1)"] * 2, Q(3, 4)), (["beta(1,1)", "beta(2,1)"], Q(7, 8))):
        assert probability(pumps(laws), formula, Q(1, 2), verifier).value == pytest.approx(expected, abs=1e-6)


def test_equal_colours_are_not_taken_for_a_symmetry():
    """Every node of a hexagon and of two triangles has the same neighbourhood."""
    rings = [(0, 1, 2, 3, 4, 5), (6, 7, 8), (9, 10, 11)]
    graph = Graph(dict.fromkeys(range(12)), [(a, None, b) for r in rings for a, b in zip(r, r[1:] + r[:1])])
    assert graph.swap(0, 6) is None
    assert graph.swap(6, 9) == {6: 9, 7: 10, 8: 11, 9: 6, 10: 7, 11: 8}
