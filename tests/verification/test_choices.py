"""Schedulers, against values that are worked out by hand, and against the laws that all optima obey."""

import json
from fractions import Fraction as Q
from math import exp

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import integrate, stats

import hpngcheck
from hpngcheck import InputError, UnsupportedError, load, simulate, verify
from hpngcheck.cli.main import _status
from hpngcheck.report.strategy import strategy_lines
from hpngcheck.structure.choices import conflicts
from hpngcheck.verification.choices import contest, optimum, sampled
from tests.steered import KNOWLEDGE, SURE, check_laws, steered


def plant(places, **transitions):
    named = {
        name: {}
        for each in transitions.values()
        for key in ("from", "to")
        for name in [each.get(key)]
        if isinstance(name, str)
    }
    return load({"kind": "hybrid", "places": named | places, "transitions": transitions})


def trip(order="uniform(0,4)", drive="uniform(2,4)", sail="uniform(0,7)", **more):
    steps = {
        "order": {"from": "wait", "to": "quay", "delay": order},
        "by_road": {"from": "quay", "to": "road"},
        "by_ferry": {"from": "quay", "to": "ferry"},
        "drive": {"from": "road", "to": "there", "delay": drive},
        "sail": {"from": "ferry", "to": "there", "delay": sail},
    }
    return plant({"wait": {"tokens": 1}, "rings": {"tokens": 1}, "meter": {"level": 0}}, **steps | more)


IN_TIME = "[ F<=6 there = 1 ]"


def best(net, asked=f"Pmax=? {IN_TIME}", knowledge="past", **options):
    return verify(net, asked, knowledge=knowledge, **options)[0]


@pytest.mark.parametrize(
    "knowledge, least, most",
    [("events", Q(4, 7), Q(3, 4)), ("past", Q(19, 35), Q(109, 140)), ("future", Q(10, 21), Q(71, 84))],
)
def test_road_or_ferry(knowledge, least, most):
    """After an order at s, the road is in time with min(1, (4 - s) / 2), and the ferry with (6 - s) / 7."""
    results = verify(trip(), [f"Pmin=? {IN_TIME}", f"Pmax=? {IN_TIME}"], knowledge=knowledge)
    assert [(result.exact, result.knowledge) for result in results] == [(least, knowledge), (most, knowledge)]


def test_the_least_mean_time():
    """The order takes 2, the road 3, and the shorter of both ways 7/3."""
    found = [best(trip(), "Emin=? [ first[0,20](there = 1) ]", knowledge).exact for knowledge in KNOWLEDGE]
    assert found == [5, 5, Q(13, 3)]


def test_a_bell_that_changes_nothing_tells_the_time():
    net = trip(bell={"from": "rings", "delay": 3.2})
    assert best(net, knowledge="events").exact == Q(109, 140)


def test_the_change_of_a_profile_is_not_heard():
    net = trip(use={"to": "meter", "flow": {"steps": [[0, 1], [3.2, 2]]}})
    assert best(net, knowledge="events").exact == Q(3, 4)


@pytest.mark.parametrize("knowledge", ["past", "future"])
def test_smooth_laws_against_quadrature(knowledge):
    order, drive, sail = stats.weibull_min(0.8, scale=2), stats.lognorm(0.2, scale=exp(1)), stats.expon(scale=3)

    def chance(s):
        a, b = drive.cdf(6 - s), sail.cdf(6 - s)
        return max(a, b) if knowledge == "past" else a + b - a * b

    truth = integrate.quad(lambda u: chance(order.ppf(u)), 0, order.cdf(6), epsabs=1e-10, limit=400)[0]
    result = best(trip("weibull(0.8,2)", "lognormal(1,0.2)", "exp(mean=3)"), knowledge=knowledge)
    assert result.lower <= truth <= result.upper <= result.lower + 1e-6


def test_a_curved_switching_line():
    """Two delays fill two tanks. Then one bets that a fresh delay is below x, or that two are below y: x or y * y."""
    tanks = {"x": {"level": 0}, "y": {"level": 0}} | {name: {"tokens": 1} for name in ("p", "q")}
    net = plant(
        tanks | {"won": {}, "first": {}, "second": {}},
        fill_x={"to": "x", "flow": 1, "when": "p = 1"},
        fill_y={"to": "y", "flow": 1, "when": "q = 1"},
        stop_x={"from": "p", "to": "ready", "delay": "uniform(0,1)"},
        stop_y={"from": "q", "to": "ready", "delay": "uniform(0,1)"},
        one={"from": {"ready": 2}, "to": "single"},
        two={"from": {"ready": 2}, "to": ["first", "second"]},
        drain_x={"from": "x", "flow": 1, "when": "single = 1"},
        drain_y={"from": "y", "flow": 1, "when": "first + second >= 1"},
        draw={"from": "single", "to": {"won": 2}, "delay": "uniform(0,1)"},
        draw_1={"from": "first", "to": "won", "delay": "uniform(0,1)"},
        draw_2={"from": "second", "to": "won", "delay": "uniform(0,1)"},
    )
    result = best(net, "Pmax=? [ F<=3 (won = 2 & x > 0 & y > 0) ]")
    assert result.lower <= 3 / 5 <= result.upper <= result.lower + 1e-6  # the mean of (1 + y**4) / 2


def test_an_integral_under_future_gets_bounds():
    """Either tank fills for a delay of its own, and stays: the best is that with the longer one."""
    net = plant(
        {"pick": {"tokens": 1}, "x": {"level": 0}},
        a={"from": "pick", "to": "slow"},
        b={"from": "pick", "to": "fast"},
        end_a={"from": "slow", "delay": "uniform(0,2)"},
        end_b={"from": "fast", "delay": "uniform(0,1)"},
        fill={"to": "x", "flow": "slow + 2 * fast"},
    )
    truth = integrate.dblquad(lambda s, f: max(2 * s - s * s / 2, 4 * f - f * f) / 2, 0, 1, 0, 2, epsabs=1e-7)[0]
    result = best(net, "Emax=? [ integral[0,2](x) ]", "future", tolerance=1e-4)
    assert result.exact is None and result.lower <= truth <= result.upper <= result.lower + 1e-4


def test_weights_pick_between_the_group_and_the_others():
    net = plant(
        {"pick": {"tokens": 1}},
        good={"from": "pick", "to": "won", "weight": 1},
        bad={"from": "pick", "weight": 2},
        luck={"from": "pick", "to": "won", "weight": 5},
    )
    for knowledge in KNOWLEDGE:
        results = verify(net, ["Pmin=? [ won = 1 ]", "Pmax=? [ won = 1 ]"], knowledge=knowledge, control="good,bad")
        assert [result.exact for result in results] == [Q(5, 8), 1]


def test_a_controlled_transition_elsewhere_lends_its_weight():
    net = plant(
        {"pick": {"tokens": 1}, "other": {"tokens": 1}},
        good={"from": "pick", "to": "won"},
        bad={"from": "pick"},
        idle={"from": "other", "weight": 2},
    )
    assert best(net, "Pmax=? [ won = 1 ]", control=["good", "idle"]).exact == Q(3, 4)


def test_a_prophet_does_not_see_weighted_conflicts():
    net = plant(
        {"pick": {"tokens": 1}},
        left={"from": "pick", "to": "l"},
        right={"from": "pick", "to": "r"},
        **{f"{side}_{end}": {"from": side, "to": end} for side in "lr" for end in ("won", "lost")},
    )
    assert best(net, "Pmax=? [ won = 1 ]", "future", control="left,right").exact == Q(1, 2)


def test_a_tie_of_deadlines_is_a_choice_and_weight_zero_can_be_picked():
    net = plant(
        {"p": {"tokens": 1}}, a={"from": "p", "delay": 2}, b={"from": "p", "to": "won", "delay": 2, "weight": "won"}
    )
    assert [r.exact for r in verify(net, [f"{p}=? [ F<=3 won = 1 ]" for p in ("Pmin", "P", "Pmax")])] == [0, 0, 1]
    assert conflicts(net) == [("a", "b")]


def test_an_order_that_changes_nothing_is_no_choice():
    net = plant(
        {"p": {"tokens": 1}, "q": {"tokens": 1}},
        a={"from": "p", "to": "r"},
        b={"from": "q", "to": "r"},
        end={"from": {"r": 2}, "to": "won", "delay": "exp(1)"},
    )
    plain, most = verify(net, ["P=? [ F<=1 won = 1 ]", "Pmax=? [ F<=1 won = 1 ]"])
    assert plain.bounds == most.bounds and most.lower <= 1 - exp(-1) <= most.upper
    assert simulate(net, "Pmax=? [ F<=1 won = 1 ]", runs=1000, seed=1)[0].probability == pytest.approx(0.63, abs=0.06)
    assert conflicts(net) == [] and conflicts(trip()) == [("by_road", "by_ferry")]


@settings(max_examples=3, deadline=None, derandomize=True)
@given(seed=st.sampled_from([1, 3, 5, 7, 8, 10, 14, 15]))
def test_the_laws_of_optima_on_random_nets(seed, tmp_path_factory):
    check_laws(steered(seed), tmp_path_factory.mktemp("strategies"), runs=3000)


def test_the_strategy_is_said_saved_and_followed(tmp_path):
    result = best(trip())
    assert (
        list(strategy_lines(result.strategy))[1]
        == "  after `order`: `by_road` if the time is below 3.2, else `by_ferry`"
    )
    hpngcheck.save(result.strategy, path := tmp_path / "best.json")
    (run,) = simulate(trip(), f"P=? {IN_TIME}", follow=path, runs=40_000, seed=1, confidence=SURE)
    assert 0.75 < run.lower <= 109 / 140 <= run.upper


@pytest.mark.parametrize(
    "change, message",
    [
        ({"format_version": 2}, "format_version is 2"),
        ({"kind": "net"}, "no strategy"),
        ({"knowledge": "future"}, "no run can follow"),
        ({"knowledge": "events"}, "no time can be read"),
        ({"control": ["by_raod"]}, "did you mean 'by_road'"),
        ({"otherwise": [{"offer": ["by_road"], "pick": "by_air"}]}, "entry 1 of 'otherwise': the pick 'by_air'"),
        ({"decisions": [{"after": []}]}, "entry 1 of 'decisions': an object with the keys"),
    ],
)
def test_a_faulty_strategy_is_refused_with_its_cause(tmp_path, change, message):
    hpngcheck.save(best(trip()).strategy, path := tmp_path / "best.json")
    path.write_text(json.dumps(json.loads(path.read_text()) | change))
    with pytest.raises(InputError, match=f"best.json: .*{message}"):
        simulate(trip(), f"P=? {IN_TIME}", follow=path, runs=10)


def test_refusals(tmp_path):
    with pytest.raises(UnsupportedError, match="conflict of by_road, by_ferry.*verify"):
        simulate(trip(), f"Pmax=? {IN_TIME}", runs=10)
    with pytest.raises(InputError, match="no 'given'"):
        best(trip(), "Pmax=? [ F<=6 there = 1 given F<=1 quay = 1 ]")
    with pytest.raises(InputError, match="no run can follow"):
        hpngcheck.save(best(trip(), knowledge="future").strategy, tmp_path / "best.json")
    with pytest.raises(InputError, match="--control.*did you mean 'by_road'"):
        best(trip(), control="by_raod")
    with pytest.raises(hpngcheck.HpngError, match="loop of dither"):
        best(trip(dither={"from": "quay", "to": "quay"}))
    with pytest.raises(UnsupportedError, match="clamped"):
        best(trip("normal(2,2)"), negative_delays="clamp")


def test_thresholds_and_solve():
    results = verify(trip(), [f"Pmax>=0.77 {IN_TIME}", f"Pmin>=0.55 {IN_TIME}"])
    assert [result.verdict for result in results] == [True, False]
    (found,) = hpngcheck.solve(trip(), "const t; Pmax>=0.5 [ F<=t there = 1 ]", "t=4:6", knowledge="events")
    assert found.lower <= 5 <= found.upper


@pytest.mark.parametrize("knowledge", KNOWLEDGE)
def test_an_endless_tree_gets_sound_bounds_from_runs(knowledge, monkeypatch):
    """Each round ends at rate 4, and the better pick then wins with 1/10. So wins come at rate 0.4."""
    monkeypatch.setattr(optimum, "_PATIENCE", 0.1)
    monkeypatch.setattr(contest, "_SMALL_TREE", 12)
    monkeypatch.setattr(sampled, "_SECONDS", 1)
    monkeypatch.setattr(sampled, "_PILOT", 1000)
    net = plant(
        {"idle": {"tokens": 1}},
        round={"from": "idle", "to": "pick", "delay": "exp(4)"},
        wait={"from": "pick", "to": "idle"},
        play={"from": "pick", "to": "toss"},
        win={"from": "toss", "to": "won"},
        lose={"from": "toss", "to": "idle", "weight": 9},
    )
    result = best(net, "Pmax=? [ F<=0.75 won = 1 ]", knowledge, control="wait,play")
    assert result.limit and result.guarantee == "statistical"
    assert result.explored_lower <= result.lower <= 1 - exp(-0.3) <= result.upper <= result.lower + 0.15


def test_experiment_files_and_reports_take_a_scheduler(tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    hpngcheck.save(trip(), "trip.xml")
    (tmp_path / "best.toml").write_text(
        f'[[check]]\nmodel = "trip.xml"\nproperty = "Pmax=? {IN_TIME}"\n'
        'options = { knowledge = "events", control = "by_road,by_ferry" }\nexpect = 0.75\n'
    )
    assert _status(["run", "best.toml", "--report", "best.html", "--json"]) == 0
    assert json.loads(capsys.readouterr().out)["results"][0]["knowledge"] == "events"
    assert "after `order`: `by_road`" in (tmp_path / "best.html").read_text()
    assert _status(["verify", "trip.xml", "-p", f"P=? {IN_TIME}", "--strategy", "best.json"]) == 2
    assert "needs one result of Pmin" in capsys.readouterr().err
