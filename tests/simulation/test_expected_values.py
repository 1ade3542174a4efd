"""Expected values and conditions from runs, in every kind of model, against closed forms."""

import math
from dataclasses import replace
from functools import partial

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import stats

import hpngcheck
from hpngcheck.budget import Budget
from hpngcheck.coloured.process.from_net import to_process
from hpngcheck.errors import InputError, UnsupportedError
from hpngcheck.estimate import Goal, Sample
from hpngcheck.formats.models import save_toml
from hpngcheck.net.model import NonlinearTransition, StaticTransition
from hpngcheck.simulation.statistics.averaging import Extent
from hpngcheck.simulation.statistics.estimation import mean_of
from hpngcheck.simulation.statistics.means import Moments
from hpngcheck.workers import Pool
from tests.nets import Builder, nets
from tests.simulation.coloured.test_runs import agrees, clocks, model
from tests.simulation.hybrid.test_nonlinear import net as curved


def pump(law="uniform(0,10)"):
    b = Builder().tokens(on=1, off=0).tank("x").flow("fill", 1, None, "x").guard("on", "fill")
    return b.fire("stop", law, "on", "off").net


def values(net, *quantities, runs=2):
    return [r.value for r in hpngcheck.simulate(net, [f"E=? [ {each} ]" for each in quantities], runs=runs, seed=1)]


@pytest.mark.parametrize(
    ("text", "truth"),
    [
        ("E=? [ x ] @ 5", 3.75),
        ("E=? [ 3 - 2*integral[0,10](x) ]", 3 - 200 / 3),
        ("P=? [ integral[0,10](x) > 18 ]", 0.8),
        ("E=? [ x given x >= 6 ] @ 10", 8),
        ("P=? [ F<=10 x >= 9 given duration[0,10](on = 1) > 6 ]", 0.25),
        ("P=? [ F<=2 off = 1 given F<=4 G<=1 off = 1 ]", 0.5),
    ],
)
def test_a_pump_that_stops(text, truth):
    agrees(pump(), text, truth)


@pytest.mark.parametrize(
    ("text", "truth"), [("E=? [ x given x <= 0.1 ]", 0.05), ("P=? [ x < 0.03 given x < 0.1 ]", 0.3)]
)
def test_an_unlikely_condition_meets_the_tolerance(text, truth):
    [found] = hpngcheck.simulate(pump(), text, at=10, tolerance=truth / 8, seed=1)
    assert found.lower < truth < found.upper <= found.lower + truth / 4 and not found.limit


def test_dropped_mass_adds_nothing_and_cancels():
    """Half of the delays are negative, and the others uniform up to 10."""
    agrees(pump("uniform(-10,10)"), "E=? [ x ] @ 10", 2.5, negative_delays="drop")
    agrees(pump("uniform(-10,10)"), "E=? [ x given x > 6 ] @ 10", 8, negative_delays="drop")


def test_a_condition_that_no_run_meets():
    with pytest.raises(UnsupportedError, match="runs met the condition"):
        hpngcheck.simulate(model({"p": {}}), "E=? [ p given p = 1 ]")
    [found] = hpngcheck.simulate(pump(), "P=? [ x > 1 given x > 20 ] @ 10", runs=500)
    assert (found.lower, found.upper, found.limit) == (0, 1, "run limit")


def test_an_event_that_no_run_saw_leaves_a_width():
    [found] = hpngcheck.simulate(pump("exp(0.000001)"), "E=? [ duration[0,10](off = 1) ]", runs=1000, seed=1)
    assert found.lower == 0 and 5e-5 < found.upper < 0.1


def test_a_tolerance_above_one_is_for_quantities():
    [found] = hpngcheck.simulate(pump(), "E=? [ 100*x ] @ 10", tolerance=20, seed=1)
    assert 460 < found.lower < 500 < found.upper < 540
    with pytest.raises(InputError, match="between 0 and 1 for a probability"):
        hpngcheck.simulate(pump(), "x > 1", tolerance=20)


def test_a_threshold_ends_the_runs_early():
    high, low = hpngcheck.simulate(pump(), ["E>=4 [ x ]", "E>=6 [ x ]"], at=10, seed=1)
    assert (high.verdict, low.verdict) == (True, False) and high.runs < 10_000


class Outages:
    batch_size = 4096

    def __init__(self, chance):
        self.chance = chance

    def batch(self, seed, size, budget):
        random = np.random.default_rng(seed)
        return Moments.of((random.random(size) < self.chance) * random.exponential(1, size))


@pytest.mark.parametrize("chance", [0.0002, 0.003, 0.5])
def test_intervals_cover_a_skewed_mean(chance):
    missed = 0
    with Pool(1) as pool:
        for seed in range(300):
            how = Sample(None, seed, 0.9), Goal(0.02), True, pool, Budget()
            found = mean_of(partial(Outages, chance), *how, extent=Extent(0, math.inf, 1))
            missed += not found.lower <= chance <= found.upper
    assert missed <= stats.binom.isf(0.001, 300, 0.1)


def test_a_tank_that_drains_by_its_level():
    """x = 4 exp(-t), and y = t*4 exp(-t) peaks at time 1."""
    net = curved({"x": 4, "y": 0}, ("x", "x", "y"), ("y", "y", None))
    asked = (
        "integral[0,2](x)",
        "flow[1,2](t0)",
        "max[0,3](y)",
        "min[0,2](x)",
        "duration[0,9](x > 2)",
        "first[0,9](x < 1)",
    )
    truths = 4 - 4 / math.e**2, 4 / math.e - 4 / math.e**2, 4 / math.e, 4 / math.e**2, math.log(2), math.log(4)
    assert values(net, *asked) == pytest.approx(truths, rel=1e-7)


def test_a_curved_demand_that_is_not_served():
    """The store is empty from time 1 on, and 1 flows in."""
    net = curved({"x": "1/4"}, (None, 1, "x"), ("x", "1 + time^3", None))
    assert values(net, "shortfall[0,2](t1)", "flow[0,2](t1)") == pytest.approx([3.75, 2.25], rel=1e-7)
    assert hpngcheck.simulate(net, "flow[0,2](t1) = 2.25 & max[0,2](x) <= 0.25", runs=2)[0].probability == 1


@settings(max_examples=10)
@given(
    nets(), st.sampled_from(["integral[1,4](x0 - on0)", "max[0,4](x0 + off0)", "shortfall[0,4](f1) + flow[0,3](f0)"])
)
def test_constant_rate_functions_agree_with_verify(net, quantity):
    nodes = [NonlinearTransition(t.id, str(t.rate)) if isinstance(t, StaticTransition) else t for t in net.transitions]
    [exact] = hpngcheck.verify(net, text := f"E=? [ {quantity} ]")
    [found] = hpngcheck.simulate(replace(net, transitions=tuple(nodes)), text, runs=1000, seed=1, confidence=0.99999)
    assert found.lower - 1e-7 <= exact.value <= found.upper + 1e-7


@pytest.mark.parametrize("kind", ["coloured", "process"])
def test_components_along_a_flow(kind, tmp_path):
    """x = sin t until the token leaves at time 4."""
    place = {"colour": ["x", "t"], "flow": {"x": "cos(t)", "t": 1}, "tokens": [{"x": 0, "t": 0}]}
    net = model({"p": place, "q": {}}, go={"from": "p", "guard": "t >= 4", "to": "q"})
    if kind == "process":
        save_toml(to_process(net.expand()), str(net := tmp_path / "process.toml"))
    asked = "integral[0,9](p.x + q)", "max[0,9](p.x)", "min[0,9](p.x)", "duration[0,9](p.x > 0.5)", "first[0,9](q = 1)"
    truths = 6 - math.cos(4), 1, math.sin(4), 2 * math.pi / 3, 4
    assert values(net, *asked) == pytest.approx(truths, rel=1e-7)


def test_firings_in_a_coloured_net():
    net = model({"p": clocks(0)}, t={"from": "p", "rate": "2", "to": "p"})
    agrees(net, "E=? [ count[1,3](t) ]", 4)
    agrees(net, "P=? [ count[0,1](t) = 2 given count[0,2](t) = 2 ]", 0.25)


def brownian(**transitions):
    return model({"p": {"colour": ["x"], "noise": {"x": 1}, "tokens": [{"x": 0}]}, "q": {}}, **transitions)


@pytest.mark.parametrize(
    ("text", "truth"),
    [
        ("E=? [ max[0,1](p.x) ]", math.sqrt(2 / math.pi)),
        ("E=? [ duration[0,1](p.x > 0) ]", 0.5),
        ("P=? [ integral[0,1](p.x) > 0.5 ]", stats.norm.sf(0.5 * math.sqrt(3))),
    ],
)
def test_brownian_motion(text, truth):
    agrees(brownian(), text, truth, runs=20_000)


def test_no_peak_passes_a_barrier():
    """The peak is the smaller of 1 and a folded normal."""
    net = brownian(stop={"from": "p", "guard": "x >= 1", "to": "q"})
    agrees(net, "E=? [ max[0,1](p.x) ]", 2 * (stats.norm.pdf(0) - stats.norm.pdf(1) + stats.norm.sf(1)), runs=20_000)
    assert hpngcheck.simulate(net, "max[0,1](p.x) > 1", runs=2000, seed=1)[0].probability == 0
