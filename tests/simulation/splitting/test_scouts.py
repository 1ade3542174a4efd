"""Splitting must find the routes that its importance ignores. Here that is `down`, which gives only 1e-12 or so."""

import math
from fractions import Fraction as Q

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import stats

import hpngcheck
from hpngcheck.laws.law import FAMILIES
from hpngcheck.simulation.coloured.variates import variates
from hpngcheck.simulation.scouts import NONE, Ageing, Scouts
from hpngcheck.simulation.splitting import splitter
from hpngcheck.simulation.splitting.replication import Design
from tests.nets import Builder

WEAR = stats.poisson.sf(2, 2e-4)
PLANT = """
[places]
running = { tokens = 1 }
down = {}
ok = { tokens = 1 }
weak = {}
lost = {}
[transitions]
wear = { from = "running", rate = 2e-4, to = ["running", "down"] }
"""


@pytest.fixture(autouse=True)
def small_batches(monkeypatch):
    monkeypatch.setattr(splitter, "_FOR_JUMPS", [Design(1000)])
    monkeypatch.setattr(splitter, "_PILOT", 3)
    monkeypatch.setattr(splitter, "_PLAIN_BATCHES", 1)
    monkeypatch.setattr(splitter, "_LEAST", 14)
    monkeypatch.setattr(splitter, "_EFFECTIVE", 10)


def finds(net, chance, event="down >= 3 | lost >= 1", importance="down"):
    options = {"importance": importance, "seed": 1, "confidence": 0.999, "relative_tolerance": 0.5}
    [result] = hpngcheck.simulate(net, f"F<=1 ({event})", **options)
    assert result.limit is None and result.lower <= chance <= result.upper


def plant():
    return Builder().tokens(down=0, ok=1, weak=0, lost=0).fire("wear", "exp(0.0002)", None, "down")


@pytest.mark.parametrize(
    ("route", "chance"),
    [
        ('a = { from = "ok", rate = 1e-8, to = "lost" }', 1e-8),
        ('a = { from = "ok", rate = 2e-12, to = "lost" }', 2e-12),
        ('a = { from = "ok", rate = "1e-8 * time", to = "lost" }', 5e-9),
        ('a = { from = "ok", rate = 1e-4, to = "weak" }\nb = { from = "weak", rate = 1e-5, to = "lost" }', 5e-10),
        ('a = { from = "down", rate = 1e-6, to = "lost" }', 1e-10),
        ('a = { from = "ok", choices = [{ to = "weak" }, { weight = 1e-9, to = "lost" }] }', 1e-9),
        (
            'a = { from = "ok", draws = { z = "normal(0, 1)" }, choices = '
            '[{ weight = "if(z > 5, 0, 1)", to = "weak" }, { weight = "if(z > 5, 1, 0)", to = "lost" }] }',
            stats.norm.sf(5),
        ),
    ],
)
def test_routes_of_a_coloured_net(tmp_path, route, chance):
    (tmp_path / "n.toml").write_text(PLANT + route)
    finds(tmp_path / "n.toml", chance + WEAR)


@pytest.mark.parametrize(
    ("law", "chance"),
    [("weibull(2, 10000)", 1e-8), ("normal(1.006, 0.001)", stats.norm.sf(6)), ("uniform(0.99999999, 2)", 1e-8)],
)
def test_an_early_delay(law, chance):
    finds(plant().fire("a", law, "ok", "lost").net, chance + WEAR)


def test_a_busy_background_hides_no_route():
    b = plant().fire("a", "exp(0.0001)", "ok", "weak").fire("b", "exp(0.00001)", "weak", "lost")
    for i in range(20):
        b.tokens(**{f"on{i}": 1, f"off{i}": 0})
        b.fire(f"stop{i}", "exp(1)", f"on{i}", f"off{i}").fire(f"go{i}", "exp(5)", f"off{i}", f"on{i}")
    finds(b.tokens(spare=1).net, 5e-10 + WEAR, importance="down + spare")


def test_a_long_delay():
    net = plant().fire("mend", "weibull(2, 0.3)", "ok", "weak").fire("deadline", Q(9, 10), "ok", "lost").net
    finds(net, math.exp(-9) + WEAR)


def test_a_repeated_delay_fires_only_past_the_age_that_it_has_reached():
    b = plant().tokens(day=1, night=0).fire("dusk", Q(2, 5), "day", "night").fire("dawn", Q(1, 10), "night", "day")
    finds(b.fire("a", "weibull(2, 4000)", "ok", "lost", policy="repeatidentical").guard("day", "a").net, 1e-8 + WEAR)


def test_an_unlikely_side_of_a_conflict():
    b = plant().fire("test", Q(1, 2), "ok", "weak").fire("pass", None, "weak", weight=10**9)
    finds(b.fire("fail", None, "weak", "lost").net, 1e-9 + WEAR)


def test_an_unlikely_target_of_a_process(tmp_path):
    modes = "[modes.ok]\nrate = 1e-4\njump = [{ mode = 'down' }, { mode = 'lost', weight = 1e-5 }]\n"
    (tmp_path / "p.toml").write_text(f"[process]\ninitial = {{ mode = 'ok' }}\n{modes}[modes.down]\n[modes.lost]")
    finds(tmp_path / "p.toml", 1e-9, "lost = 1")


@settings(max_examples=10)
@given(st.floats(-12, 0), st.floats(-12, 0), st.floats(0.1, 1))
def test_the_weights_of_one_step_are_those_of_a_race(first, second, end):
    """Half of the runs are scouts. Another event ends the step before its span of 1."""
    random, size, rates = np.random.default_rng(0), 40_000, 10 ** np.array([first, second])
    scouts = Scouts(random, chosen := np.arange(size) % 2 == 0)
    scouts.send(chosen, np.ones(size))
    scouts.aim([Ageing(np.array([0.0, 9]), np.array([0, 9 * rates[0]]), np.zeros(size), np.ones(size))])
    own = random.standard_exponential((2, size)) / rates[:, None]
    waited = np.minimum(np.minimum(own.min(axis=0), scouts.waits), end)
    runs = np.flatnonzero(waited < end)
    rows = np.where(own.min(axis=0) == waited, own.argmin(axis=0), NONE)[runs]
    scouts.fire(runs, rows, rates[:, None].repeat(len(runs), axis=1), waited[runs])
    masses = np.bincount(scouts.fired + 1, 2 / size / (1 + scouts.odds(waited)))
    fired = -math.expm1(-rates.sum() * end)
    assert masses == pytest.approx([1 - fired, *(fired * rates / rates.sum())], rel=0.12, abs=0)


@pytest.mark.parametrize("family", FAMILIES)
def test_draws_by_inversion_have_the_law_of_plain_draws(family):
    random, size = np.random.default_rng(0), 1500
    parameters = [np.full(size, value) for value, _ in zip((1.5, 2.5, 4), FAMILIES[family])]
    inverted = variates(family, parameters, random, (random.random(size) < 0.5, random.random(size) / 2))
    assert stats.ks_2samp(inverted, variates(family, parameters, random)).pvalue > 1e-3
