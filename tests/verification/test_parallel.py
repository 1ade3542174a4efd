"""A search that is split among workers gives the answer of the whole, and keeps its bounds when it is cut short."""

import math
from fractions import Fraction
from unittest import mock

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from hpngcheck import HpngError, NetBuilder
from hpngcheck.budget import Budget
from hpngcheck.estimate import Goal
from hpngcheck.logic.measures import Probability
from hpngcheck.logic.questions import Question
from hpngcheck.net.conventions import Conventions
from hpngcheck.options.engines import VerifyOptions
from hpngcheck.verification import parallel
from hpngcheck.verification.explorer import Explorer
from hpngcheck.verification.search import Search
from hpngcheck.verification.subtree import Partition, Subtree
from hpngcheck.verification.tally import Tally
from hpngcheck.verification.verifier import Verifier
from hpngcheck.workers import TaskBudget
from tests.nets import atom, queries


def clocks(*laws):
    """`total` adds up the lifetimes."""
    net = NetBuilder().continuous_place("total")
    for i, law in enumerate(laws):
        net.discrete_place(f"up{i}", 1).general_transition(f"fail{i}", law).arc(f"up{i}", f"fail{i}")
        net.continuous_transition(f"meter{i}", 1).arc(f"meter{i}", "total").guard(f"up{i}", f"meter{i}")
    return net.build()


class InTurn:
    """A pool without processes."""

    def __init__(self, size, scheduler):
        self.size = size

    def __enter__(self):
        return self

    def __exit__(self, *_):
        pass

    def gather(self, tasks, budget, hear):
        for index, task in enumerate(tasks):
            if hear(index, task(TaskBudget(lambda news, index=index: hear(index, news), lambda: False))):
                return


def in_parallel(net, formula, time, goal, workers, budget=None):
    with mock.patch.object(parallel, "ALONE_SECONDS", 0):
        asked = Question(net, Probability(formula), time, goal)
        return Verifier(VerifyOptions(workers=workers)).answer(asked, budget or Budget())


@settings(derandomize=True, deadline=None, max_examples=25)
@given(queries(), st.integers(2, 4))
def test_subtrees_add_up_to_the_whole(query, count):
    def unstarted():
        return Explorer(Conventions(one_shot=True)).explore(
            query[0], Probability(query[1]), Fraction(query[2]), Budget(), lambda *_: False
        )

    try:
        (whole := unstarted()).run(1e-4)
    except HpngError:
        return
    if isinstance(whole, Search):
        parts = [Subtree(unstarted(), Partition(count, 1, True), index) for index in range(count)]
        for part in parts:
            part.run(1e-4 / count)
        total = Tally.total(part.tally() for part in parts)
        total.check()
        assert total.exact == whole.tally().exact
        assert total.bounds.value == pytest.approx(whole.tally().bounds.value, abs=2e-4)


@pytest.mark.parametrize(("size", "workers"), [(3, 2), (3, 7), (5, 2), (5, 3)])
def test_the_exact_answer_is_the_same_for_any_number(size, workers, monkeypatch):
    monkeypatch.setattr(parallel, "Pool", InTurn)
    net = clocks(*(f"uniform(0,{n + 1})" for n in range(size)))
    found = in_parallel(net, atom("total", "<=", 1), Fraction(9), Goal(1e-6), workers)
    assert found.exact == Fraction(1, math.factorial(size) ** 2)  # a simplex in a box


def test_a_close_threshold_is_tightened(monkeypatch):
    monkeypatch.setattr(parallel, "Pool", InTurn)
    truth = (1 - math.exp(-1)) ** 3  # rates 1, 2, 3 add up to the greatest of three equal lifetimes
    threshold = Fraction(truth + 1e-7)
    found = in_parallel(
        clocks("exp(1)", "exp(2)", "exp(3)"), atom("total", "<=", 1), Fraction(2), Goal(1e-3, threshold), 3
    )
    assert found.lower <= truth <= found.upper < threshold


def test_workers_that_grow_different_trees_are_not_added_up(monkeypatch):
    monkeypatch.setattr(parallel, "Pool", InTurn)
    monkeypatch.setattr(
        parallel, "Subtree", lambda whole, partition, i: Subtree(whole, partition._replace(depth=1 + 2 * i), i)
    )
    found = in_parallel(
        clocks("uniform(0,1)", "uniform(0,2)", "uniform(0,3)"), atom("total", "<=", 1), Fraction(9), Goal(1e-6), 2
    )
    assert found.exact == Fraction(1, 36)


def test_real_processes_agree():
    net = clocks(*(f"uniform(0,{n + 1})" for n in range(4)))
    assert in_parallel(net, atom("total", "<=", 1), Fraction(9), Goal(1e-6), 2).exact == Fraction(1, 576)
