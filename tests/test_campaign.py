from dataclasses import replace
from pathlib import Path

import pytest

import hpngcheck
from hpngcheck.net.validation import faults_in


@pytest.fixture(autouse=True)
def scripts(monkeypatch):
    monkeypatch.syspath_prepend(Path(__file__).parent.parent / "scripts")


@pytest.mark.parametrize("seed", range(5))
def test_the_engines_agree(seed):
    from soundness.cases import draw
    from soundness.comparison import compare

    assert not faults_in(draw(seed).net)
    assert compare(draw(seed)).fault is None


def test_a_planted_fault_is_found_and_shrunk(monkeypatch):
    from soundness import comparison
    from soundness.cases import Case, Formula

    def engines(case):
        def honest():
            return hpngcheck.verify(case.net, str(case.formula), **case.options)[0]

        return {"honest": honest, "faulty": lambda: replace(honest(), exact=honest().exact / 2)}

    monkeypatch.setattr(comparison, "_engines", engines)
    net = hpngcheck.NetBuilder().discrete_place("p", 1).discrete_place("q").build()
    case = Case(net, Formula("{} | {}", (Formula("p = 1"), Formula("q = 1"))), {"at": 0})
    small = comparison.shrink(case)
    assert (list(small.net.nodes), str(small.formula)) == (["p"], "p = 1")


def test_a_sample_of_the_closed_forms():
    from soundness.laws import attempt, trials

    assert [attempt(trial) for trial in list(trials())[::29]] == [(None, True)] * 23
