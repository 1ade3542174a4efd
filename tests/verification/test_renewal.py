from fractions import Fraction as Q
from math import exp

import pytest
from hypothesis import Phase, given, settings
from hypothesis import strategies as st

from hpngcheck.budget import Budget
from hpngcheck.checking.branch import Checker, Stay
from hpngcheck.diagram.diagram import Diagram
from hpngcheck.integration.measure import Integrator
from hpngcheck.logic import formula as f
from hpngcheck.logic.windows import Schedule
from hpngcheck.verification.plan import exploration
from hpngcheck.verification.postponed import postpone
from hpngcheck.verification.renewal import Renewal
from tests.nets import POLICIES, Builder, atom, estimate, formulas

quick = settings(derandomize=True, max_examples=12, deadline=None, phases=[Phase.generate])
FAILURES = ["exp(0.05)", "weibull(2,14)", "weibull(0.8,40)", "gamma(2,0.15)", "rayleigh(10)", "lognormal(3,1)"]


def plant(failure, repair, policy="resume", day=2, night=1, use=2, by_day=False):
    """A pump keeps a tank full against a demand by day."""
    b = Builder().tank("x", 2, 2).tokens(day=1, night=0, up=1, down=0)
    b.fire("dusk", day, "day", "night").fire("dawn", night, "night", "day")
    b.fire("fail", failure, "up", "down", policy).fire("mend", repair, "down", "up")
    b.flow("pump", 4, None, "x").guard("up", "pump").flow("use", use, "x").guard("day", "use")
    return (b.guard("day", "fail") if by_day else b).net


def runs_dry(within):
    return f.Until(f.TRUE, atom("x", "<=", 0), Q(0), Q(within))


def checker_for(net, formula, time=0):
    return Checker(Diagram(net), Schedule(formula, Q(time), None), reduced=net)


def renewed(net, formula, time, tolerance):
    checker = checker_for(net, formula, time)

    def watch(*_):
        tallies.append(search.tally())
        return False

    search, tallies = Renewal(checker, checker.diagram.laws(), Budget(), watch), []
    search.run(tolerance)
    return search, [*tallies, search.tally()]


@st.composite
def plants(draw):
    failure, policy = draw(st.sampled_from(FAILURES)), draw(st.sampled_from(POLICIES))
    repair = draw(st.sampled_from(["uniform(0.5,2)", "exp(1)", "1.5"]))
    shifts = draw(st.integers(1, 2)), draw(st.integers(1, 2))
    repair = repair if "(" in repair else Q(repair)
    net = plant(failure, repair, policy, *shifts, draw(st.integers(1, 3)), draw(st.booleans()))
    return net, draw(st.just(runs_dry(5)) | st.just(f.Not(runs_dry(4))) | formulas(net)), draw(st.integers(0, 2))


@quick
@given(plants())
def test_the_bounds_of_every_round_meet_those_of_the_plain_search(query):
    plain, (_, tallies) = estimate(*query, tolerance=4e-3, reduce=False), renewed(*query, 4e-3)
    for tally in tallies:
        tally.check()
        assert tally.bounds.lower <= plain.upper and plain.lower <= tally.bounds.upper
    assert tallies[-1].bounds.width <= 4e-3


@pytest.mark.parametrize("failure", ["weibull(3,12)", "weibull(0.7,60)"])
def test_a_repaired_component_of_another_age_is_paid_for(failure):
    query = plant(failure, Q(3, 2)), runs_dry(8), 0
    plain, (_, tallies) = estimate(*query, tolerance=1e-5, reduce=False), renewed(*query, 1e-5)
    assert all(tally.bounds.lower <= plain.upper and plain.lower <= tally.bounds.upper for tally in tallies)
    assert tallies[-1].bounds.width <= 1e-5


@quick
@given(st.sampled_from(FAILURES), st.sampled_from(POLICIES), st.booleans(), st.integers(0, 2))
def test_postponed_firings_have_no_more_mass_than_their_bound(failure, policy, by_day, firings):
    checker = checker_for(plant(failure, "uniform(0.5,2)", policy, by_day=by_day), runs_dry(Q(5, 2)))
    laws, (root,) = checker.diagram.laws(), checker.roots()
    for _ in range(firings):
        root = checker.expand(root)[-1]
    queue, stays, cubature = [root], [], Integrator(laws, Budget()).cubature
    for branch in queue:
        for stay in (part for part in checker.observe(branch) if isinstance(part, Stay)):
            stays.append(stay)
            queue += checker.leave(stay, stay.region.exits(without=~0))
    postponed = postpone(root, cubature.rough([root.cells], 0)[0].upper, stays, laws)
    (mass,) = cubature.rough([[cell for branch in postponed.branches(checker) for cell in branch.cells]], 0)
    assert mass.lower <= postponed.mass
    assert postponed.transitions or failure != "exp(0.05)"


def test_a_two_state_chain_meets_its_closed_form_over_many_shifts():
    net = plant("exp(0.01)", "exp(1)")
    _, tallies = renewed(net, atom("down", "=", 1), 15, 5e-4)
    lower, _, upper = tallies[-1].bounds
    assert lower <= 0.01 / 1.01 * (1 - exp(-1.01 * 15)) <= upper <= lower + 5e-4


@pytest.mark.parametrize(
    ("failure", "repair", "chosen"),
    [("weibull(2,14)", "lognormal(0,1)", True), ("uniform(0,20)", "uniform(0,2)", False), ("exp(0.05)", 1, False)],
)
def test_it_is_chosen_only_where_no_exact_answer_is_lost(failure, repair, chosen):
    checker = checker_for(plant(failure, repair), runs_dry(9))
    assert isinstance(exploration(checker, checker.diagram.laws(), Budget(), lambda *_: False), Renewal) == chosen
