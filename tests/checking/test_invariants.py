from fractions import Fraction as Q

import pytest
from hypothesis import Phase, given, settings

from hpngcheck.checking.branch import Checker
from hpngcheck.diagram.diagram import Diagram
from hpngcheck.errors import EvolutionError
from hpngcheck.logic.windows import Schedule
from tests.checking.test_symmetry import probability, pumps
from tests.nets import Builder, atom, queries


def foreseen(net, formula, time):
    checker = Checker(Diagram(net), Schedule(formula, Q(time), None), reduced=net)
    queue = checker.roots()
    for branch in queue:
        queue += [child for child in checker.expand(branch) if child.verdict is None]
    return checker.foreseen


def test_certain_branches_are_cut_and_the_answer_stays():
    cuts = []

    @settings(derandomize=True, max_examples=80, deadline=None, phases=[Phase.generate])
    @given(queries())
    def compare(query):
        reduced, plain = probability(*query), probability(*query, reduce=False)
        assert reduced.exact == plain.exact is not None
        cuts.append(foreseen(*query))

    compare()
    assert sum(map(bool, cuts)) >= 10


@pytest.mark.parametrize("relation", ["<", "<=", "=", ">"])
@pytest.mark.parametrize("level", [0, 1, 3])
def test_a_tank_that_can_only_drain(relation, level):
    query = pumps(["uniform(0,9)", "uniform(0,7)"]), atom("tank", relation, level), 6
    assert probability(*query).exact == probability(*query, reduce=False).exact is not None
    assert foreseen(*query)


def test_endless_firing_is_not_hidden():
    b = Builder().tokens(idle=1, start=1, a=0, b=0).fire("go", 1, "start", "a")
    net = b.fire("there", None, "a", "b").fire("back", None, "b", "a").net
    with pytest.raises(EvolutionError, match="endless"):
        probability(net, atom("idle", "=", 1), 2)
