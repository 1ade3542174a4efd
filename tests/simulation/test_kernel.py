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
from hpngcheck.errors import HpngError
from hpngcheck.logic.formula import eventually
from hpngcheck.logic.windows import Schedule
from hpngcheck.net.model import GuardArc, Net
from hpngcheck.net.rules import Rules
from hpngcheck.simulation.hybrid.replay import Replay
from hpngcheck.simulation.hybrid.streams import CONFLICT, Streams
from hpngcheck.simulation.kernel import compilation, feeder
from hpngcheck.simulation.kernel.feeder import Kernel
from tests.nets import Builder, atom, queries, rewritten

SEED = np.random.SeedSequence(1)


@settings(max_examples=40)
@given(queries())
def test_each_run_has_the_verdict_of_its_exact_evolution(query):
    agrees_with_exact_evolutions(*query)


@settings(max_examples=80)
@given(queries(), st.randoms(use_true_random=True))
def test_numbers_that_are_off_in_their_last_digit_keep_the_exact_verdicts(query, random):
    def off(number):
        return number * (1 + Q(random.choice([-2, -1, 0, 0, 1, 2]), 10**16))

    def nudged(part):
        names = {"delay", "rate", "level"} | (
            {"weight"} if isinstance(part, GuardArc) and part.source[0] == "x" else set()
        )
        part = replace(part, **{name: off(getattr(part, name)) for name in sorted(names) if hasattr(part, name)})
        capacity = getattr(part, "capacity", None)
        return replace(part, capacity=max(off(capacity), part.level)) if capacity else part

    net, formula, time = query
    net = Net(*(tuple(map(nudged, parts)) for parts in (net.places, net.transitions, net.arcs)))
    agrees_with_exact_evolutions(net, rewritten(formula, lambda a: replace(a, bound=off(a.bound)), off(1)), off(time))


def agrees_with_exact_evolutions(net, formula, time):
    schedule, rules, random = Schedule(formula, Q(time), None), Rules(net), np.random.default_rng(0)
    drawn = {CONFLICT: random.random((10, 1))}
    streams = Streams(rules.structure, SEED, 10, drawn)
    try:
        exact = [Replay(rules, streams.of_run(run), random, None, Budget()) for run in range(10)]
        expected = [replay.verdict(schedule) for replay in exact]
    except HpngError:
        return
    assert Kernel(lambda: rules, schedule).verdicts(SEED, 10, Budget(), drawn).tolist() == expected


@pytest.mark.parametrize("start", [0, "uniform(0,1)"])
@pytest.mark.parametrize("digit", [-1, 1])
def test_a_constant_near_tie_needs_no_replay(monkeypatch, start, digit):
    """A tank drains for 3 hours from the start, and holds a little more or less than that takes."""
    b = Builder().tokens(idle=1, on=0).tank("tank", 3 + Q(digit, 10**17)).fire("go", start or None, "idle", "on")
    net = b.fire("end", 3, "on").flow("drain", 1, "tank").guard("on", "drain").net
    monkeypatch.setattr(feeder, "Replay", None)
    for formula in eventually(0, 5, atom("tank", "<=", 0)), eventually(0, 5, atom("tank", "<", Q(1, 10**18))):
        verdicts = Kernel(partial(Rules, net), Schedule(formula, Q(0), None)).verdicts(SEED, 20, Budget())
        assert verdicts.tolist() == [digit < 0] * 20


def test_a_near_tie_that_depends_on_a_draw_is_no_constant():
    """The level ends at 1 + 1e-17 times the draw."""
    b = Builder().tokens(on=1).tank("tank", 1).fire("stop", "uniform(0,2)", "on")
    net = b.flow("drip", Q(1, 10**17), None, "tank").guard("on", "drip").net
    kernel = Kernel(partial(Rules, net), Schedule(atom("tank", ">", 1 + Q(1, 10**17)), Q(3), None))
    drawn = np.linspace(0.1, 1.9, 10)
    assert kernel.verdicts(SEED, 10, Budget(), {0: drawn[:, None]}).tolist() == (drawn > 1).tolist()


def plant():
    b = Builder().tokens(up=1, down=0, day=1, night=0).tank("tank", 5, 8)
    b.fire("fail", "weibull(1.5,30)", "up", "down").fire("fix", "lognormal(1,0.5)", "down", "up")
    b.tokens(bell=1).fire("ring", Q("8.000000000000002"), "bell", "bell")
    b.fire("dusk", 16, "day", "night").fire("dawn", 8, "night", "day")
    return b.flow("pump", 2, None, "tank").guard("up", "pump").flow("use", Q(3, 2), "tank").guard("day", "use").net


def test_compiled_runs_are_the_interpreted_ones(monkeypatch):
    kernel = Kernel(partial(Rules, plant()), Schedule(eventually(0, 72, atom("tank", "<=", 0)), Q(0), None))
    found = []
    for seconds in (1e9, 0):
        monkeypatch.setattr(feeder, "LOOP", loop := compilation.Loop())
        monkeypatch.setattr(compilation, "_LOADING", seconds)
        monkeypatch.setattr(compilation, "_COMPILING", seconds)
        found.append((kernel.verdicts(SEED, 600, Budget()).tolist(), kernel.steps))
        assert (loop.compiled is None) == bool(seconds)
    assert found[0] == found[1]
    assert 0 < sum(found[0][0]) < 600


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
    first, second = ((kernel.verdicts(SEED, 50, Budget()).tolist(), kernel.steps) for _ in range(2))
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
