"""Every kind of model under the same loops."""

import math
from fractions import Fraction as Q

import numpy as np
import pytest

from hpngcheck.budget import Budget
from hpngcheck.coloured.process.from_net import to_process
from hpngcheck.errors import EvolutionError
from hpngcheck.expressions.tree import Operation
from hpngcheck.logic.colours import Condition
from hpngcheck.logic.formula import TRUE, eventually
from hpngcheck.logic.quantities import Count, Quantity
from hpngcheck.logic.windows import Schedule
from hpngcheck.net.conventions import Conventions
from hpngcheck.simulation.dynamics import dynamics_of
from hpngcheck.simulation.paths import sample_paths
from hpngcheck.simulation.runner import Runner
from hpngcheck.simulation.runs import Task
from hpngcheck.simulation.splitting.replication import Design, Subject, replicate
from tests.nets import Builder, atom
from tests.simulation.coloured.test_runs import clocks, model

SEED = np.random.SeedSequence(3)


def ageing(rate):
    return model({"up": clocks(0), "down": {}}, fail={"from": "up", "rate": rate, "to": "down"}).expand()


def counting(transition, time):
    return Schedule(TRUE, Q(0), None, Quantity(((Count(Q(0), Q(time), (transition,)), Q(1)),)))


FAILING = {
    "hybrid": Builder().tokens(up=1, down=0).fire("fail", "exp(1)", "up", "down").net,
    "coloured": ageing("1"),
    "process": to_process(ageing("1")),
}


@pytest.mark.parametrize("kind", FAILING)
def test_paths_follow_the_law(kind):
    paths = sample_paths(dynamics_of(FAILING[kind], Conventions()), [Q(0), Q(1), Q(2)], 1, 4000, 3, Budget())
    up = paths.at_stops[:, paths.places.index("up")].mean(axis=1)
    assert up == pytest.approx([1, math.exp(-1), math.exp(-2)], abs=0.03)


@pytest.mark.parametrize("kind", ["hybrid", "coloured"])
@pytest.mark.parametrize("time", [0, 1])
def test_counts_follow_the_law(kind, time):
    counts = Runner(dynamics_of(FAILING[kind], Conventions()), counting("fail", time)).values(SEED, 4000, Budget())
    assert len(counts) == 4000
    assert counts.mean() == pytest.approx(1 - math.exp(-time), abs=0.03)


@pytest.mark.parametrize("kind", FAILING)
def test_copies_share_their_past_and_not_their_future(kind):
    runs = dynamics_of(FAILING[kind], Conventions()).starter(Task([Q(2)], copied=True)).start(SEED, 50)
    runs.keep(np.flatnonzero(runs.advance(1.0))[:1].repeat(4000))
    assert (runs.time == 1).all()
    assert runs.advance(2.0).mean() == pytest.approx(math.exp(-1), abs=0.03)


@pytest.mark.parametrize("mapped", [lambda net: net, to_process], ids=["coloured", "process"])
def test_scouts_weigh_a_rate_that_varies(mapped):
    """The hazard up to time 1 is 1e-8 / 2."""
    dynamics = dynamics_of(mapped(ageing("x / 100000000")), Conventions())
    down = eventually(Q(0), Q(1), Condition((("down", Q(1)),), ">", Q(0), Operation("=", ("down", Q(1)))))
    subject = Subject(dynamics, Schedule(down, Q(0), None), "down")
    assert replicate(subject, Design(8192), SEED, Budget()) == pytest.approx(5e-9, rel=0.15)


def test_a_run_that_stands_still_is_named_by_every_loop():
    b = Builder().tokens(s=1, t=0, never=0).fire("go", 1, "s", "t").fire("spin", Q(1, 10**15), "t", "t")
    dynamics, schedule = (
        dynamics_of(b.net, Conventions()),
        Schedule(eventually(Q(0), Q(2), atom("never", "=", 1)), Q(0), None),
    )
    for loop in (
        lambda: Runner(dynamics, counting("go", 2)).batch(SEED, 1, Budget()),
        lambda: sample_paths(dynamics, [Q(0), Q(2)], 1, 1, 1, Budget()),
        lambda: replicate(Subject(dynamics, schedule, "t"), Design(1, levels=()), SEED, Budget()),
    ):
        with pytest.raises(EvolutionError, match="endless firing of spin in zero time at time 1"):
            loop()
