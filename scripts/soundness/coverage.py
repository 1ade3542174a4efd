"""How often the sampled intervals of `verify` hold a known value."""

import math
from collections.abc import Iterator
from contextlib import nullcontext
from copy import copy
from fractions import Fraction
from functools import cache, partial
from typing import NamedTuple
from unittest.mock import patch

import numpy as np
from scipy import linalg, stats

from hpngcheck import Net, NetBuilder
from hpngcheck.budget import Budget
from hpngcheck.estimate import Goal
from hpngcheck.integration.bounds import Bounds
from hpngcheck.logic.formula import And, Atom, Formula, Or, eventually
from hpngcheck.logic.measures import Conditional, Expected, Payoff, Probability, unknown
from hpngcheck.logic.quantities import Count, Duration, Quantity, Term
from hpngcheck.net.conventions import Conventions
from hpngcheck.options.engines import VerifyOptions
from hpngcheck.simulation.statistics.batches import Source
from hpngcheck.verification import stratified
from hpngcheck.verification.allocation import Allocation, Risks, allocate
from hpngcheck.verification.combination import Combination
from hpngcheck.verification.explorer import Explorer, reduced
from hpngcheck.verification.quotient import Quotient
from hpngcheck.verification.replicates import Subject
from hpngcheck.verification.strata import Division, Strata
from hpngcheck.workers import Pool

CONFIDENCE, FALSE_ALARM = 0.9, 1e-4
_SEEDS_OF_A_PLAN = 100
_SMALL_STAGE = 1e-3
"""The first stage of every tenth seed, so that a cheap question takes several stages, as a costly one does."""


class Known(NamedTuple):
    net: Net
    measure: Payoff | Conditional
    truth: float
    relative_tolerance: float


def _at_least(place: str, bound: int) -> Atom:
    return Atom(((place, Fraction(1)),), ">=", Fraction(bound))


def _cycle(b: NetBuilder, name: str, life: str, repair: str) -> NetBuilder:
    b.discrete_place(up := f"{name}_up", 1).discrete_place(down := f"{name}_down")
    b.general_transition(fail := f"{name}_fails", life).general_transition(fix := f"{name}_repair", repair)
    return b.arc(up, fail).arc(fail, down).arc(down, fix).arc(fix, up)


def _arrivals(law: str) -> NetBuilder:
    return NetBuilder().discrete_place("n").general_transition("arrive", law).arc("arrive", "n")


def smooth() -> Known:
    """A sum of four exponential delays."""
    net = _arrivals("weibull(1,1)").build()
    return Known(net, Probability(eventually(0, 4, _at_least("n", 4))), stats.gamma.cdf(4, 4), 0.05)


def tilted() -> Known:
    """Four short delays in a row, for which the runs are tilted."""
    net = _arrivals("weibull(1,1)").build()
    return Known(net, Probability(eventually(0, 1, _at_least("n", 4))), stats.gamma.cdf(1, 4), 0.04)


def single_delay() -> Known:
    """A tank fills until `stop`, at one rate whichever way a valve stands. Sobol points gain most here."""
    b = _cycle(NetBuilder(), "valve", "weibull(2,2)", "weibull(2,2)").continuous_place("x").discrete_place("on", 1)
    b.general_transition("stop", "weibull(2,5)").arc("on", "stop")
    for way in ("up", "down"):
        b.continuous_transition(way, 1).arc(way, "x").guard("on", way).guard(f"valve_{way}", way)
    return Known(b.build(), Probability(eventually(0, 6, _at_least("x", 4))), math.exp(-0.64), 0.02)


def conflicts() -> Known:
    """A third of the arrivals of a Poisson process are kept."""
    b = _arrivals("weibull(1,1)").discrete_place("kept").immediate_transition("keep")
    b.immediate_transition("drop", weight=2).arc("n", "keep").arc("keep", "kept").arc("n", "drop")
    return Known(b.build(), Probability(eventually(0, 4, _at_least("kept", 2))), stats.poisson.sf(1, 4 / 3), 0.08)


def two_pumps(life: int, flood: int | None = None) -> Known:
    """Both are down at once by time 5, or a flood has come. The Markov chain counts the pumps that are down."""
    b = NetBuilder()
    for name in "ab":
        _cycle(b, name, f"weibull(1,{life})", "weibull(1,1)")
    chain = np.array([[-2 / life, 2 / life, 0], [1, -1 - 1 / life, 1 / life], [0, 0, 0]])
    event: Formula = And((_at_least("a_down", 1), _at_least("b_down", 1)))
    truth = linalg.expm(5 * chain)[0, 2]
    if flood:
        b.discrete_place("flooded").general_transition("flood", f"weibull(1,{flood})").arc("flood", "flooded")
        event, truth = Or((event, _at_least("flooded", 1))), truth - (1 - truth) * math.expm1(-5 / flood)
    return Known(b.build(), Probability(eventually(0, 5, event)), truth, 0.5)


def _mean(term: Term) -> Expected:
    return Expected(Quantity(((term, Fraction(1)),)))


def _count(transition: str, end: int) -> Expected:
    return _mean(Count(Fraction(0), Fraction(end), (transition,)))


def arrivals() -> Known:
    """A count without a greatest value."""
    return Known(_arrivals("weibull(1,1)").build(), _count("arrive", 4), 4, 0.03)


def downtime(life: int) -> Known:
    """Of one repaired pump. Most runs have none, and a few have much."""
    net, rate = _cycle(NetBuilder(), "a", f"weibull(1,{life})", "weibull(1,1)").build(), 1 + 1 / life
    measure = _mean(Duration(Fraction(0), Fraction(5), _at_least("a_down", 1)))
    return Known(net, measure, (5 + math.expm1(-5 * rate) / rate) / (life * rate), 0.2)


def burst() -> Known:
    """One run in 1,250 has a storm, and then ten times the arrivals."""
    b = _arrivals("weibull(1,1)").discrete_place("calm", 1).discrete_place("wild")
    b.general_transition("storm", "weibull(1,5000)").arc("calm", "storm").arc("storm", "wild")
    b.general_transition("surge", "weibull(1,0.1)").guard("wild", "surge")
    return Known(b.build(), _count("surge", 4), 10 * (4 + 5000 * math.expm1(-4 / 5000)), 0.5)


def conditional(expected: bool) -> Known:
    """A Poisson process, given three arrivals by time 1. What comes later is independent of them."""
    net, early = _arrivals("weibull(1,1)").build(), eventually(0, 1, _at_least("n", 3))
    counts = np.arange(3, 40)
    chances = stats.poisson.pmf(counts, 1) / stats.poisson.sf(2, 1)
    if expected:
        return Known(net, Conditional(_count("arrive", 4), early), float(chances @ counts) + 3, 0.05)
    many = Probability(eventually(0, 4, _at_least("n", 6)))
    return Known(net, Conditional(many, early), float(chances @ stats.poisson.sf(5 - counts, 3)), 0.15)


def trials() -> Iterator[tuple[str, Known, int]]:
    """With the number of divisions. From the root, an event of chance p can take 30/p runs, so it is less rare."""
    for name, known in {"smooth": smooth(), "single delay": single_delay(), "conflicts": conflicts()}.items():
        yield name, known, 0
        yield name, known, 2
    yield "tilted", tilted(), 0
    yield "rare", two_pumps(120), 0
    yield "rare", two_pumps(1000), 1
    yield "rare, two routes", two_pumps(150, 20_000), 0
    yield "rare, two routes", two_pumps(2000, 2_000_000), 1
    for name, known in {"count": arrivals(), "downtime": downtime(50), "burst": burst()}.items():
        yield name, known, 0
        yield name, known, 1
    yield "probability under a condition", conditional(expected=False), 0
    yield "count under a condition", conditional(expected=True), 0


_allocate = cache(allocate)


class SharedStrata(Strata):
    """Seeds that share a plan ask for the same allocations, which cost more than their runs."""

    def allocation(self, division: Division, width: float) -> Allocation:
        return _allocate(tuple(part.spread for part in division.strata), width, self.risks)


def _planned(known: Known, divisions: int, seed: int) -> Strata:
    """The division is forced, since so cheap a question would not repay one."""
    net, conventions = reduced(known.net, known.measure), Conventions()
    checker = Explorer(conventions).checker(net, known.measure, Fraction(0), reduce=True)
    source = Source(partial(Subject, net, checker.schedule, conventions, checker.diagram.laws(net)))
    strata = SharedStrata(checker, source, seed, Risks(1 - CONFIDENCE), Budget())
    for _ in range(divisions):
        strata.best = strata._divided(strata.best, np.ones(len(strata.best.strata)), math.inf)
    return strata


def _quotient(known: Known, measure: Conditional, seed: int) -> Bounds:
    """By the whole road of a query, but with no search, and with small pilots and stages."""
    options = VerifyOptions(relative_tolerance=known.relative_tolerance, confidence=CONFIDENCE, seed=seed)
    quotient = Quotient(known.net, measure, Fraction(0), options, Budget(), None, Explorer(options.conventions))
    with (
        patch.object(Combination, "estimate", lambda self, _: self._sampled(unknown(self._payoff))),
        patch("hpngcheck.verification.combination._GLANCE", _SMALL_STAGE),
        patch("hpngcheck.verification.strata._PILOT_POINTS", 256),
        patch.multiple(stratified, _FIRST_STAGE=_SMALL_STAGE, _VISITS=0),
    ):
        found = quotient.estimate(Goal(math.inf, relative=known.relative_tolerance, pursued=True))
    assert found.sample and not found.limit
    return Bounds(found.lower, found.value, found.upper)


def intervals(known: Known, divisions: int, seeds: range) -> Iterator[Bounds]:
    """One for each seed. Seeds share pilot runs, on which no interval rests, but learn nothing from each other."""
    if isinstance(known.measure, Conditional):
        yield from (_quotient(known, known.measure, seed) for seed in seeds)
        return

    def width(value: float) -> float:
        return known.relative_tolerance * value

    def content(sampled: stratified.Sampled, _: Bounds) -> bool:
        return sampled.bounds.width <= width(sampled.bounds.value)

    for first in range(0, len(seeds), _SEEDS_OF_A_PLAN):
        plan = _planned(known, divisions, seeds[first])
        for seed in seeds[first : first + _SEEDS_OF_A_PLAN]:
            strata = copy(plan)
            strata.best = plan.best._replace(strata=list(map(copy, plan.best.strata)))
            small = patch.multiple(stratified, _FIRST_STAGE=_SMALL_STAGE, _VISITS=0)
            with small if seed % 10 == 1 else nullcontext(), Pool(1) as pool:
                sampled = stratified.sample(strata, width, math.inf, seed, pool, Budget(), content)
            assert sampled and sampled.runs
            yield sampled.bounds


def too_many(misses: int, seeds: int) -> bool:
    """Whether chance cannot explain so many misses."""
    return bool(stats.binom.sf(misses - 1, seeds, 1 - CONFIDENCE) < FALSE_ALARM)
