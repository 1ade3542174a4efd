"""The loop over linear runs, against exact evolutions, and compiled against interpreted."""

import os
import subprocess
import sys
from dataclasses import replace
from fractions import Fraction as Q
from functools import partial

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import hpngcheck
from hpngcheck.budget import Budget
from hpngcheck.errors import HpngError, UnsupportedError
from hpngcheck.logic.formula import SIGNS, TRUE, And, eventually
from hpngcheck.logic.measures import Conditional, Expected, Probability
from hpngcheck.logic.properties import Source, Specification
from hpngcheck.logic.quantities import Integral, Quantity, compared
from hpngcheck.logic.windows import Schedule
from hpngcheck.net.conventions import Conventions
from hpngcheck.net.model import GuardArc, Net
from hpngcheck.net.rules import Rules
from hpngcheck.simulation.hybrid.replay import Replay
from hpngcheck.simulation.hybrid.streams import CONFLICT, Streams
from hpngcheck.simulation.kernel import compilation, feeder
from hpngcheck.simulation.kernel.feeder import Kernel
from tests.nets import Builder, atom, queries, rewritten
from tests.verification.test_expected import exact, one, pump, terms, windows

SEED = np.random.SeedSequence(1)


@settings(max_examples=40)
@given(queries())
def test_each_run_has_the_verdict_of_its_exact_evolution(query):
    agrees_with_exact_evolutions(*query)


@settings(max_examples=80)
@given(queries(), st.randoms(use_true_random=True))
def test_numbers_that_are_off_in_their_last_digit_keep_the_exact_verdicts(query, random):
    net, formula, time = query
    off = partial(last_digit_off, random)
    formula = rewritten(formula, lambda a: replace(a, bound=off(a.bound)), off(1))
    agrees_with_exact_evolutions(nudged(net, off), formula, off(time))


def quantities(net, curved=True):
    integrals = st.builds(lambda w, p: Integral(*w, one(p.id)), windows, st.sampled_from(net.places))
    weighed = st.tuples(terms(net) | integrals if curved else terms(net), st.sampled_from([Q(1), Q(-1), Q(1, 3)]))
    return st.builds(Quantity, st.lists(weighed, min_size=1, max_size=2).map(tuple), st.integers(-2, 2).map(Q))


def comparisons(net, curved=True):
    return st.builds(compared, quantities(net, curved), st.sampled_from(sorted(SIGNS)))


@settings(max_examples=60)
@given(st.data(), queries(), st.none() | st.randoms(use_true_random=True))
def test_each_run_has_the_value_of_its_exact_evolution(data, query, random):
    net, formula, time = query
    net = nudged(net, partial(last_digit_off, random)) if random else net
    comparison, quantity = data.draw(comparisons(net)), data.draw(quantities(net))
    agrees_with_exact_evolutions(net, comparison, time)
    agrees_with_exact_evolutions(net, data.draw(st.sampled_from([TRUE, And((comparison, formula))])), time, quantity)


@settings(max_examples=20)
@given(st.data(), queries())
def test_the_mean_of_the_runs_is_the_exact_one(data, query):
    net, _, time = query
    payoff = data.draw(st.builds(Expected, quantities(net)) | st.builds(Probability, comparisons(net, curved=False)))
    schedule = Schedule.of(payoff, Q(time), Conventions())
    values = Kernel(partial(Rules, net, counted=schedule.counted), schedule).values(SEED, 200, Budget())
    assert abs(values.mean() - exact(net, payoff, time)) <= 5 * values.std() / 200**0.5 + 0.03


@pytest.mark.parametrize(
    ("text", "value"),
    [
        ("E=? [ integral[0,4](x) ]", lambda t: t * (5 - t / 2) - 1 / 2),
        ("E=? [ min[0,4](x + 3*on) ]", lambda t: np.minimum(t, 4)),
        ("E=? [ max[0,4](x + 3*on) ]", lambda t: t + 3),
        ("E=? [ duration[0,4](x > 2) ]", lambda t: 3 * (t > 2)),
        ("E=? [ first[1,3](off = 1) ]", lambda t: np.clip(t - 1, 1, 3)),
        ("E=? [ flow[0,4](fill) + 2*count[0,2](stop) ]", lambda t: t - 1 + 2 * (t < 3)),
        ("E=? [ x + 1 given flow[0,4](fill) > 2 ]", lambda t: 2 * (t > 3)),
        ("E=? [ 7 ]", lambda t: 7 + 0 * t),
    ],
)
def test_values_for_given_delays(text, value):
    """The level rises at rate 1 until t. The check time is 1."""
    delays = np.linspace(1.1, 4.9, 8)
    found = kernel_of(pump("uniform(1,5)").net, text, 1).values(SEED, 8, Budget(), {0: delays[:, None]})
    assert found == pytest.approx(value(delays))


def test_a_quantity_on_its_bound_needs_no_replay(monkeypatch):
    monkeypatch.setattr(feeder, "Replay", None)
    text = "duration<=9(on = 1) = flow<=9(fill) & max<=9(x) = first<=9(off = 1) & integral<=9(on + off) >= 9"
    assert kernel_of(pump("uniform(1,5)").net, text).values(SEED, 20, Budget()).all()


@pytest.mark.parametrize(("relation", "verdict"), [(">", 1), ("=", 0)])
def test_a_quantity_that_only_rounds_to_its_bound_is_replayed(relation, verdict):
    text = f"max<=9(x) + 1e-20 {relation} flow<=9(fill)"
    assert kernel_of(pump("uniform(1,5)").net, text).values(SEED, 5, Budget()).tolist() == [verdict] * 5


def test_a_loop_has_a_mean_count_but_is_not_compared():
    net = Builder().tokens(a=1, c=0).fire("again", None, "a", "a", weight=3).fire("leave", None, "a", "c").net
    assert kernel_of(net, "E=? [ count[0,1](again) ]").values(SEED, 2, Budget()).tolist() == [3, 3]
    with pytest.raises(UnsupportedError, match="loop of immediate firings"):
        kernel_of(net, "count[0,1](again) > 1").values(SEED, 2, Budget())


def last_digit_off(random, number):
    return number * (1 + Q(random.choice([-2, -1, 0, 0, 1, 2]), 10**16))


def nudged(net, off):
    def nudge(part):
        names = {"delay", "rate", "level"} | (
            {"weight"} if isinstance(part, GuardArc) and part.source[0] == "x" else set()
        )
        part = replace(part, **{name: off(getattr(part, name)) for name in sorted(names) if hasattr(part, name)})
        capacity = getattr(part, "capacity", None)
        return replace(part, capacity=max(off(capacity), part.level)) if capacity else part

    return Net(*(tuple(map(nudge, parts)) for parts in (net.places, net.transitions, net.arcs)))


def agrees_with_exact_evolutions(net, formula, time, quantity=None):
    schedule, random = Schedule(formula, Q(time), None, quantity), np.random.default_rng(0)
    rules = Rules(net, counted=schedule.counted)
    drawn = {CONFLICT: random.random((10, 1))}
    streams = Streams(rules.structure, SEED, 10, drawn)
    try:
        exact = [Replay(rules, streams.of_run(run), random, Budget()) for run in range(10)]
        expected = [replay.value(schedule) for replay in exact]
    except HpngError:
        return
    assert Kernel(lambda: rules, schedule).values(SEED, 10, Budget(), drawn) == pytest.approx(expected, abs=1e-11)


@pytest.mark.parametrize("start", [0, "uniform(0,1)"])
@pytest.mark.parametrize("digit", [-1, 1])
def test_a_constant_near_tie_needs_no_replay(monkeypatch, start, digit):
    """A tank drains for 3 hours from the start, and holds a little more or less than that takes."""
    b = Builder().tokens(idle=1, on=0).tank("tank", 3 + Q(digit, 10**17)).fire("go", start or None, "idle", "on")
    net = b.fire("end", 3, "on").flow("drain", 1, "tank").guard("on", "drain").net
    monkeypatch.setattr(feeder, "Replay", None)
    for formula in eventually(0, 5, atom("tank", "<=", 0)), eventually(0, 5, atom("tank", "<", Q(1, 10**18))):
        verdicts = Kernel(partial(Rules, net), Schedule(formula, Q(0), None)).values(SEED, 20, Budget())
        assert verdicts.tolist() == [digit < 0] * 20


def test_a_near_tie_that_depends_on_a_draw_is_no_constant():
    """The level ends at 1 + 1e-17 times the draw."""
    b = Builder().tokens(on=1).tank("tank", 1).fire("stop", "uniform(0,2)", "on")
    net = b.flow("drip", Q(1, 10**17), None, "tank").guard("on", "drip").net
    kernel = Kernel(partial(Rules, net), Schedule(atom("tank", ">", 1 + Q(1, 10**17)), Q(3), None))
    drawn = np.linspace(0.1, 1.9, 10)
    assert kernel.values(SEED, 10, Budget(), {0: drawn[:, None]}).tolist() == (drawn > 1).tolist()


def kernel_of(net, text, time=0):
    """Under a condition, a run that fails it is worth 0."""
    measure = Specification([Source(text)], net).properties()[0].measure
    schedule = Schedule.of(measure.joint if isinstance(measure, Conditional) else measure, Q(time), Conventions())
    return Kernel(partial(Rules, net, counted=schedule.counted), schedule)


def plant():
    b = Builder().tokens(up=1, down=0, day=1, night=0).tank("tank", 5, 8)
    b.fire("fail", "weibull(1.5,30)", "up", "down").fire("fix", "lognormal(1,0.5)", "down", "up")
    b.tokens(bell=1).fire("ring", Q("8.000000000000002"), "bell", "bell")
    b.fire("dusk", 16, "day", "night").fire("dawn", 8, "night", "day")
    return b.flow("pump", 2, None, "tank").guard("up", "pump").flow("use", Q(3, 2), "tank").guard("day", "use").net


def test_compiled_runs_are_the_interpreted_ones(monkeypatch):
    terms = "integral<=72(tank) + min<=9(tank) + duration<=72(up = 0) + first<=72(tank < 2) + shortfall<=72(use)"
    kernel = kernel_of(plant(), f"E=? [ {terms} given (F<=72 tank <= 0) & count<=72(fail) < 3 ]")
    found = []
    for seconds in (1e9, 0):
        monkeypatch.setattr(feeder, "LOOP", loop := compilation.Loop())
        monkeypatch.setattr(compilation, "_LOADING", seconds)
        monkeypatch.setattr(compilation, "_COMPILING", seconds)
        found.append((kernel.values(SEED, 600, Budget()).tolist(), kernel.steps))
        assert (loop.compiled is None) == bool(seconds)
    assert found[0] == found[1]
    assert 0 < np.count_nonzero(found[0][0]) < 600


def test_a_small_job_never_waits_for_the_compiler(tmp_path):
    hpngcheck.save(plant(), tmp_path / "net.xml")
    script = (
        "import sys, hpngcheck; from hpngcheck.simulation.kernel import compilation as c\n"
        "ask = lambda: hpngcheck.simulate('net.xml', 'F<=72 tank <= 0', runs=50, seed=1)\n"
        "ask(); print('numba' in sys.modules)\n"
        "c._LOADING = 0; ask(); print('numba' in sys.modules, c.LOOP.compiled)"
    )
    environment = os.environ | {"NUMBA_CACHE_DIR": str(tmp_path / "empty")}
    done = subprocess.run([sys.executable, "-c", script], cwd=tmp_path, env=environment, capture_output=True, text=True)
    assert done.stdout.split() == ["False", "True", "None"], done.stderr


def test_runs_do_not_depend_on_the_ties_that_are_known():
    b = (
        Builder()
        .tokens(up=1, down=0, a=1, b=1)
        .fire("fail", "exp(1)", "up", "down")
        .fire("fix", "exp(1)", "down", "up")
    )
    b.fire("ta", Q("0.3"), "a", "a").fire("tb", Q("0.30000000000000004"), "b", "b").guard("up", "ta").guard("up", "tb")
    kernel = Kernel(partial(Rules, b.net), Schedule(atom("up", "=", 1), Q(4), None))
    first, second = ((kernel.values(SEED, 50, Budget()).tolist(), kernel.steps) for _ in range(2))
    assert first == second
    assert 0 < sum(first[0]) < 50


def test_the_cache_avoids_folders_that_take_no_files(tmp_path):
    """A small function stands in for the loop. A file in place of a folder stops even root."""
    (tmp_path / "small.py").write_text("def follow(steps):\n    return steps + 1\n")
    (tmp_path / "__pycache__").touch()
    script = (
        "import os, small; from hpngcheck.budget import Budget\n"
        "from hpngcheck.simulation.kernel import compilation as c; c.loop = small\n"
        "for home, may_compile in ('home', True), ('home', False), ('small.py', False), ('small.py', True):\n"
        "    os.environ['HOME'] = os.path.abspath(home)\n"
        "    loop = c.Loop(); loop.prepare((), Budget(), may_compile); print(loop.compiled and loop.compiled(1))"
    )
    environment = {name: value for name, value in os.environ.items() if "CACHE" not in name}
    done = subprocess.run([sys.executable, "-c", script], cwd=tmp_path, env=environment, capture_output=True, text=True)
    assert done.stdout.split() == ["2", "2", "None", "2"], done.stderr


@pytest.mark.parametrize("law", ["uniform(0,1)", "exp(1)"])
def test_a_fault_that_no_run_reaches_is_none(law):
    """If `stop` never fired, `spin` would fire for ever at time 50."""
    b = Builder().tokens(on=1, late=0).fire("stop", law, "on").fire("wait", 50, "on", "late")
    net = b.fire("spin", None, "late", "late").net
    assert hpngcheck.simulate(net, "G<=60 late = 0", runs=20, seed=1)[0].probability == 1
