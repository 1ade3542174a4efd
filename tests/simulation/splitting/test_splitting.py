import math
from dataclasses import replace
from fractions import Fraction as Q
from pathlib import Path

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import stats

import hpngcheck
from hpngcheck.errors import HpngError, InputError
from hpngcheck.laws.law import Law
from hpngcheck.net.model import ContinuousArc, GuardArc, NonlinearTransition
from hpngcheck.simulation.hybrid.aged_clocks import delay_at
from hpngcheck.simulation.splitting import splitter
from hpngcheck.simulation.splitting.effort import rounded
from hpngcheck.simulation.splitting.replication import Design
from tests.nets import Builder

MODELS = Path(__file__).parents[3] / "models"


@pytest.fixture(autouse=True)
def small_batches(monkeypatch):
    monkeypatch.setattr(splitter, "_FOR_JUMPS", [Design(1000)])
    monkeypatch.setattr(splitter, "_FOR_FLOWS", [Design(600, 5)])
    monkeypatch.setattr(splitter, "_PILOT", 3)
    monkeypatch.setattr(splitter, "_PLAIN_BATCHES", 1)
    monkeypatch.setattr(splitter, "_LEAST", 14)
    monkeypatch.setattr(splitter, "_EFFECTIVE", 10)


def arrivals():
    return Builder().tokens(n=0).fire("arrive", "exp(1)", None, "n").net


def leak(law):
    """The level is the time until `mend` fires."""
    b = Builder().tokens(broken=1).tank("x", 0).flow("f", 1, None, "x").guard("broken", "f")
    return b.fire("mend", law, "broken").net


def split(net, text, importance, seed=1, **options):
    return hpngcheck.simulate(net, text, importance=importance, seed=seed, **options)


def roughly(net, text, importance, chance, **options):
    holds(split(net, text, importance, relative_tolerance=0.4, **options)[0], chance, 0.4)


def holds(result, chance, share=0.2):
    assert result.limit is None and result.lower <= chance <= result.upper
    assert result.upper - result.probability <= share * result.probability


def test_a_far_tail_of_the_poisson_law():
    holds(split(arrivals(), "F<=0.1 n >= 6", "n")[0], stats.poisson.sf(5, 0.1))


def test_given_levels():
    [result] = split(arrivals(), "F<=1 n >= 8", "n", levels="2:2:8")
    holds(result, stats.poisson.sf(7, 1))
    assert result.options["levels"] == (2, 4, 6, 8)


def test_copies_draw_the_rest_of_a_delay_afresh():
    roughly(leak("weibull(2, 1)"), "F<=3.1 x >= 3", "x", math.exp(-9))


def test_a_paused_clock_keeps_its_age():
    b = Builder().tokens(broken=1, day=1, night=0).tank("x", 0).flow("f", 1, None, "x").guard("broken", "f")
    b.fire("mend", "weibull(2, 1)", "broken").guard("day", "mend")
    b.fire("dusk", 1, "day", "night").fire("dawn", 1, "night", "day")
    roughly(b.net, "x >= 4.5", "x", math.exp(-(2.5**2)), at=5)


def test_copies_remember_what_their_monitor_has_seen():
    chance = stats.poisson.pmf(1, 1) * stats.poisson.sf(8, 1)
    roughly(arrivals(), "(F<=1 n >= 1) & (G<=1 n <= 1) & F<=2 n >= 10", "n", chance)


def test_the_intervals_have_their_coverage(monkeypatch):
    monkeypatch.setattr(splitter, "_FOR_JUMPS", [Design(300)])
    monkeypatch.setattr(splitter, "_LEAST", 32)
    monkeypatch.setattr(splitter, "_EFFECTIVE", 25)
    net, chance = arrivals(), stats.poisson.sf(2, 0.1)
    results = [split(net, "F<=0.1 n >= 3", "n", seed, confidence=0.8)[0] for seed in range(12)]
    assert all(result.limit is None for result in results)
    assert sum(result.lower <= chance <= result.upper for result in results) >= 8
    assert np.mean([result.probability for result in results]) == pytest.approx(chance, rel=0.08)


def test_an_event_that_is_never_reached_gives_a_warning_and_true_bounds():
    results = split(leak("uniform(2, 3)"), "F<=1 broken = 0", "x")
    assert results[0].lower == 0 and 1e-4 < results[0].upper < 3e-3
    assert (results[0].limit, results.exit_status) == ("poor importance", 3)
    assert "no round" in results.warnings[0]


def test_a_design_that_was_lucky_in_the_pilot_is_given_up(monkeypatch):
    def replicate(subject, design, seed, budget):
        stage, number = seed.spawn_key
        return 1e-9 * (10 * (number % 10 == 0) if design.size == 1000 and stage > 2 else 1)

    monkeypatch.setattr(splitter, "replicate", replicate)
    monkeypatch.setattr(splitter, "_PILOT", 8)
    monkeypatch.setattr(splitter, "_FOR_JUMPS", [Design(1000), Design(2000)])
    [result] = split(arrivals(), "F<=1 n >= 12", "n")
    assert (result.runs, result.limit) == (14, None)


def test_few_replications_give_no_narrow_interval():
    results = split(arrivals(), "F<=1 n >= 12", "n", runs=3)
    assert results[0].limit == "run limit" and results[0].upper > 1e-5 and "too few" in results.warnings[0]


def test_workers_change_nothing(monkeypatch):
    monkeypatch.setattr("hpngcheck.workers.pool.Pool.__init__.__defaults__", (0.0, None))
    one, two = (split(arrivals(), "F<=1 n >= 6", "n", workers=workers)[0] for workers in (1, 2))
    assert (one.probability, one.lower, one.upper, one.runs) == (two.probability, two.lower, two.upper, two.runs)


def test_an_expected_value_is_not_met_by_being_small(tmp_path):
    (tmp_path / "p.stl").write_text("// RESULT: 1e-9\nF<=1 n >= 8")
    assert split(arrivals(), tmp_path / "p.stl", "n")[0].passed is False


@pytest.mark.parametrize(
    ("text", "options", "cause"),
    [
        ("F<=1 G<=1 n >= 1", {"importance": "n"}, "one temporal operator inside another"),
        ("n >= 1", {"importance": "m"}, "--importance: unknown name 'm'"),
        ("n >= 1", {"levels": [1]}, "--levels needs --importance"),
        ("n >= 1", {"importance": "n", "relative_tolerance": 2}, "between 0 and 1"),
    ],
)
def test_refusals(text, options, cause):
    with pytest.raises(HpngError, match=cause):
        hpngcheck.simulate(arrivals(), text, **options)


@given(st.lists(st.floats(0, 5), min_size=1, max_size=5))
def test_each_run_gets_its_copies_on_average(wanted):
    class Sweep:
        def __init__(self, uniform):
            self.random = lambda: uniform

    copies = [rounded(np.array(wanted), Sweep(uniform)) for uniform in (np.arange(50) + 0.5) / 50]
    assert np.mean(copies, axis=0) == pytest.approx(wanted, abs=0.021)


@pytest.mark.parametrize(
    ("law", "exact"),
    [
        (Law("gamma", (Q(3), Q(2))), stats.gamma(3, scale=0.5)),
        (Law("lognormal", (Q(0), Q(1))), stats.lognorm(1)),
        (Law("uniform", (Q(2), Q(5))), stats.uniform(2, 3)),
    ],
)
def test_delays_by_their_cumulative_hazard(law, exact):
    hazards = np.geomspace(1e-6, 200, 40)
    assert delay_at(law, hazards) == pytest.approx(exact.isf(np.exp(-hazards)), rel=1e-6)


def test_a_nonlinear_net(monkeypatch):
    monkeypatch.setattr(splitter, "_FOR_FLOWS", [Design(400, 3)])
    builder = hpngcheck.NetBuilder().discrete_place("broken", 1).continuous_place("x")
    net = builder.general_transition("mend", "exp(3)").arc("broken", "mend").build()
    rate = NonlinearTransition("f", "2 * time")
    arcs = ContinuousArc("f", "x"), GuardArc("broken", "f")
    net = replace(net, transitions=(*net.transitions, rate), arcs=net.arcs + arcs)
    roughly(net, "F<=1.6 x >= 2.25", "x", math.exp(-4.5))


def test_a_far_barrier_of_brownian_motion():
    chance = stats.norm.cdf(-4) + math.exp(-6) * stats.norm.cdf(-2)
    roughly(MODELS / "drift.toml", "F<=1 hit = 1", "moving.x", chance, set={"mu": -1, "barrier": 3}, step=1)


def counted(net, transition, at, **options):
    [result] = hpngcheck.simulate(net, count=transition, at=at, seed=1, **{"runs": 20_000} | options)
    assert math.isnan(result.probability) and not result.known
    return result


def test_the_count_of_a_poisson_process():
    result = counted(arrivals(), "arrive", 7, runs=None, tolerance=0.05)
    assert result.lower < 7 < result.upper <= result.mean_count + 0.05


def test_a_firing_at_the_check_time_counts():
    net = Builder().tokens(p=1).fire("tick", Q("0.1"), "p", "p").net
    assert [counted(net, "tick", at).mean_count for at in ("0", "0.29", "0.3")] == [0, 2, 3]


def test_counts_of_immediate_transitions_cover_all_sequences():
    """`again` fires a geometric number of times, and each sequence ends in the same marking."""
    b = Builder().tokens(p=1, q=0).fire("again", None, "p", "p", weight=3).fire("leave", None, "p", "q")
    net = b.fire("back", 1, "q", "p").net
    assert counted(net, "again", 2.5).mean_count == pytest.approx(9)


def test_a_count_that_was_never_seen_is_not_surely_zero():
    result = counted(leak("exp(0.000001)"), "mend", 1)
    assert result.lower == 0 and 1e-6 < result.upper < 1e-3


def test_a_name_counts_all_copies_of_a_coloured_transition():
    """The aircraft leaves its course at rate 0.15 while it is on it, and is never mended."""
    result = counted(MODELS / "aircraft.toml", "degrade", 5, runs=4000, set={"engine_repair": 0, "nav_repair": 0})
    assert result.lower < 1 - math.exp(-0.75) < result.upper < result.lower + 0.05


def test_counts_in_an_experiment(tmp_path):
    check = f"[[check]]\nmodel = '{MODELS / 'two-loops.xml'}'\nengine = 'simulate'\ncount = 't1'\nat = 10\n"
    (tmp_path / "e.toml").write_text(check + "options = { runs = 4000, seed = 1 }\nexpect = '59/3'")
    [result] = hpngcheck.run(tmp_path / "e.toml")
    assert result.passed and result.mean_count > 1  # 2 t - 1/3 renewals of a uniform law on [0, 1]


def test_an_unknown_transition_is_refused():
    with pytest.raises(InputError, match="no transition that fires is named 'f'"):
        counted(leak("exp(1)"), "f", 1)
