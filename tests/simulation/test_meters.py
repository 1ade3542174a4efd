"""The terms of quantities along runs in arrays."""

from fractions import Fraction as Q

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from hpngcheck.budget import Budget
from hpngcheck.errors import UnsupportedError
from hpngcheck.logic import quantities as q
from hpngcheck.logic.formula import TRUE
from hpngcheck.logic.windows import Schedule
from hpngcheck.net.conventions import Conventions
from hpngcheck.simulation.dynamics import dynamics_of
from hpngcheck.simulation.observers import Observer
from hpngcheck.simulation.runner import follow
from hpngcheck.simulation.runs import Task
from tests.nets import Builder, atom, formulas, nets

X = (("x", Q(1)),)


def followed(net, *schedules, size=2):
    """The values under each schedule, which runs are doubtful, and the runs."""
    task = Task.of(schedules, careful=True)
    runs = dynamics_of(net, Conventions()).starter(task).start(np.random.SeedSequence(5), size)
    observers = [Observer(schedule, task, runs) for schedule in schedules]
    doubtful = follow(runs, observers, task.marks, Budget())
    values, unsure = zip(*(observer.finish() for observer in observers))
    return values, doubtful | np.any(unsure, axis=0), runs


def asked(term, time=0):
    return Schedule(TRUE, Q(time), None, q.Quantity(((term, Q(1)),)))


def equals(term, value):
    return Schedule(q.compared(q.Quantity(((term, Q(1)),), -Q(value)), "="), Q(0), None)


def ticking():
    """`x` rises at 1 until 0.3, falls at 2 until 0.45, and stays empty. `kick` fires at 0, `tick` at each tenth."""
    b = Builder().tokens(on=1, off=0, p=1, s=1).tank("x").flow("fill", 3, None, "x").flow("use", 2, "x")
    return (
        b.guard("on", "fill")
        .fire("stop", Q("0.3"), "on", "off")
        .fire("tick", Q("0.1"), "p", "p")
        .fire("kick", None, "s")
        .net
    )


@pytest.mark.parametrize(
    ("kind", "start", "end", "argument", "value"),
    [
        (q.Integral, "0.1", "0.7", X, "0.0625"),
        (q.Integral, "0", "0.7", (("x", Q(2)), ("off", Q(-1))), "-0.265"),
        (q.Greatest, "0.1", "0.7", X, "0.3"),
        (q.Greatest, "0.4", "0.7", X, "0.1"),
        (q.Greatest, "0.3", "0.7", (("on", Q(1)),), "0"),
        (q.Greatest, "0", "0.3", (("off", Q(1)),), "1"),
        (q.Greatest, "0", "0.7", (*X, ("on", Q(1))), "1.3"),
        (q.Duration, "0", "0.7", atom("x", ">=", "0.1"), "0.3"),
        (q.First, "0.1", "0.7", atom("x", ">=", "0.3"), "0.3"),
        (q.First, "0.1", "0.7", atom("x", ">", "0.3"), "0.7"),
        (q.Throughput, "0.1", "0.7", ("use",), "0.7"),
        (q.Shortfall, "0.1", "0.7", ("use", "fill"), "0.5"),
        (q.Count, "0.3", "0.7", ("tick",), "4"),
        (q.Count, "0", "0.3", ("kick", "tick", "stop"), "5"),
        (q.Count, "0", "0", ("kick",), "1"),
        (q.Count, "0.3", "0.3", ("stop",), "0"),
    ],
)
def test_each_term_has_its_value_and_ties_with_it(kind, start, end, argument, value):
    term = kind(Q(start), Q(end), argument)
    (found, tied), doubtful, _ = followed(ticking(), asked(term), equals(term, value))
    assert found == pytest.approx(float(value), abs=1e-14) and tied.all() and not doubtful.any()
    assert followed(ticking(), equals(term, Q(value) + Q(1, 10**30)))[1].all() or not Q(value)


def test_a_sliding_level_mixes_the_flows():
    """From time 1 on the weir is open for a third of the time. While it is shut, it has no shortfall."""
    net = Builder().tank("x").flow("rain", 1, None, "x").flow("weir", 3, "x").guard("x", "weir", 1).net
    (flow, lack), *_ = followed(net, *(asked(kind(Q(0), Q(5), ("weir",))) for kind in (q.Throughput, q.Shortfall)))
    assert flow == pytest.approx(4) and not lack.any()


def test_a_count_in_a_loop_has_a_mean_but_no_comparison():
    net = Builder().tokens(p=1, q=0).fire("again", None, "p", "p", weight=3).fire("leave", None, "p", "q").net
    term = q.Count(Q(0), Q(1), ("again",))
    assert followed(net, asked(term))[0][0] == pytest.approx(3)
    with pytest.raises(UnsupportedError, match="loop of immediate firings"):
        followed(net, equals(term, 3))


@settings(max_examples=25)
@given(st.data(), nets(), st.integers(0, 2), st.integers(0, 2), st.integers(0, 4))
def test_arrays_agree_with_the_run_in_rationals(data, net, time, start, length):
    condition, places = data.draw(formulas(net, 0)), (("x0", Q(data.draw(st.sampled_from([-1, 2])))), ("on0", Q(1)))
    arguments = {q.Integral: places, q.Greatest: places, q.Duration: condition, q.First: condition}
    arguments |= {q.Throughput: ("f1",), q.Shortfall: ("f0", "f1"), q.Count: ("stop0",)}
    schedules = [asked(kind(Q(start), Q(start + length), each), time) for kind, each in arguments.items()]
    values, doubtful, runs = followed(net, *schedules, size=3)
    for schedule, found in zip(schedules, values):
        for run, replay in runs.replays(~doubtful, Budget()):
            assert found[run] == pytest.approx(replay.value(schedule), abs=1e-9)
