"""Strata leave out the evolutions that lack an unlikely firing which the formula needs."""

import math
from fractions import Fraction as Q
from functools import partial
from itertools import product

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from hpngcheck.budget import Budget
from hpngcheck.logic.formula import And, eventually
from hpngcheck.logic.measures import Probability
from hpngcheck.net.conventions import Conventions
from hpngcheck.net.numbering import Structure
from hpngcheck.simulation.statistics.batches import Source
from hpngcheck.structure.future_bounds import future_bounds
from hpngcheck.verification.explorer import Explorer
from hpngcheck.verification.needed_firings import needed_firings
from hpngcheck.verification.replicates import Design, Subject, replicate
from hpngcheck.verification.stratum import Stratum
from tests.nets import Builder, atom
from tests.verification.test_sampling import all_down, pumps


@settings(max_examples=60)
@given(
    st.lists(st.floats(1e-9, 0.25), min_size=5, max_size=5),
    st.lists(st.integers(0, 31), max_size=3),
    st.sampled_from([0, 2, 32]),
)
def test_each_pattern_that_leaves_hope_keeps_its_chance(early, routes, most):
    def hopeless(late):
        return all(route & late for route in routes)

    tree, hope = needed_firings(dict(enumerate(early)), hopeless, most), 0.0
    for pattern in product((0, 1), repeat=5):
        if not hopeless(sum(1 << t for t, soon in enumerate(pattern) if not soon)):
            node, drawn, true = 0, tree.mass, 1.0
            for own, soon in zip(early, pattern):
                chance = tree.chances[node] or own
                drawn, true = drawn * (chance if soon else 1 - chance), true * (own if soon else 1 - own)
                node = tree.children[node, soon]
            assert drawn == pytest.approx(true, rel=1e-6, abs=1e-15 * tree.mass)
            hope += true
    assert most < 32 or tree.mass == pytest.approx(hope, rel=1e-9, abs=0)


def root(net, formula):
    checker = Explorer(Conventions()).checker(net, Probability(formula), Q(0), reduce=True)
    [branch], laws = checker.roots(), checker.diagram.laws(net)
    return Stratum(branch, laws, checker, 16), Source(partial(Subject, net, checker.schedule, Conventions(), laws))


@pytest.mark.parametrize("hurried", [False, True])
def test_every_run_has_all_the_failures_that_are_needed(hurried):
    down = And(tuple(atom(f"out{i}", "=", 1) for i in range(4)))
    stratum, source = root(pumps(4, 1e-3), eventually(0, 2, down))
    assert stratum.ceiling == pytest.approx(math.expm1(-2e-3) ** 4, rel=1e-9, abs=0)
    sums = replicate(source, Design([stratum], [512], [hurried]), 8, np.random.SeedSequence(1), Budget())
    assert sums.means.mean() == pytest.approx(all_down(4, 1e-3, 2), rel=0.1, abs=0)


@pytest.mark.parametrize(("policy", "ceiling"), [("resume", 1 - math.exp(-0.1)), ("repeatdifferent", 1)])
def test_a_delay_that_may_be_drawn_again_rules_nothing_out(policy, ceiling):
    b = Builder().tokens(day=1, night=0, up=1, out=0).fire("dusk", 1, "day", "night").fire("dawn", 1, "night", "day")
    b.fire("fail", "weibull(1,100)", "up", "out", policy).guard("day", "fail")
    assert root(b.net, eventually(0, 10, atom("out", "=", 1)))[0].ceiling == pytest.approx(ceiling)


@pytest.mark.parametrize(("marking", "fed", "loss"), [((1, 0), False, 6), ((1, 1), False, 8), ((1, 0), True, 8)])
def test_flows_that_need_the_same_token_never_add_up(marking, fed, loss):
    b = Builder().tokens(day=1, night=0).fire("dusk", 1, "day", "night").fire("dawn", 1, "night", "day").tank("x", 9)
    b.flow("much", 6, "x").guard("day", "much").flow("little", 2, "x").guard("night", "little")
    if fed:
        b.fire("feed", 1, None, "day")
    assert future_bounds(Structure(b.net), marking).drifts[0][0] == -loss
