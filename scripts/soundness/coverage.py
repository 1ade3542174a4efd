"""How often the sampled intervals of `verify` hold a known probability."""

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
from hpngcheck.integration.bounds import Bounds
from hpngcheck.logic.formula import And, Atom, Formula, Or, eventually
from hpngcheck.logic.measures import Probability
from hpngcheck.net.conventions import Conventions
from hpngcheck.simulation.statistics.batches import Source
from hpngcheck.verification import stratified
from hpngcheck.verification.allocation import Allocation, Risks, allocate
from hpngcheck.verification.explorer import Explorer, reduced
from hpngcheck.verification.replicates import Subject
from hpngcheck.verification.strata import Division, Strata
from hpngcheck.workers import Pool

CONFIDENCE, FALSE_ALARM = 0.9, 1e-4
_SEEDS_OF_A_PLAN = 100
_SMALL_STAGE = 1e-3
"""The first stage of every tenth seed, so that a cheap question takes several stages, as a costly one does."""


class Known(NamedTuple):
    net: Net
    formula: Formula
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
    return Known(net, eventually(0, 4, _at_least("n", 4)), stats.gamma.cdf(4, 4), 0.05)


def tilted() -> Known:
    """Four short delays in a row, for which the runs are tilted."""
    net = _arrivals("weibull(1,1)").build()
    return Known(net, eventually(0, 1, _at_least("n", 4)), stats.gamma.cdf(1, 4), 0.04)


def single_delay() -> Known:
    """A tank fills until `stop`, at one rate whichever way a valve stands. Sobol points gain most here."""
    b = _cycle(NetBuilder(), "valve", "weibull(2,2)", "weibull(2,2)").continuous_place("x").discrete_place("on", 1)
    b.general_transition("stop", "weibull(2,5)").arc("on", "stop")
    for way in ("up", "down"):
        b.continuous_transition(way, 1).arc(way, "x").guard("on", way).guard(f"valve_{way}", way)
    return Known(b.build(), eventually(0, 6, _at_least("x", 4)), math.exp(-0.64), 0.02)


def conflicts() -> Known:
    """A third of the arrivals of a Poisson process are kept."""
    b = _arrivals("weibull(1,1)").discrete_place("kept").immediate_transition("keep")
    b.immediate_transition("drop", weight=2).arc("n", "keep").arc("keep", "kept").arc("n", "drop")
    return Known(b.build(), eventually(0, 4, _at_least("kept", 2)), stats.poisson.sf(1, 4 / 3), 0.08)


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
    return Known(b.build(), eventually(0, 5, event), truth, 0.5)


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


_allocate = cache(allocate)


class SharedStrata(Strata):
    """Seeds that share a plan ask for the same allocations, which cost more than their runs."""

    def allocation(self, division: Division, width: float) -> Allocation:
        return _allocate(tuple(part.spread for part in division.strata), width, self.risks)


def _planned(known: Known, divisions: int, seed: int) -> Strata:
    """The division is forced, since so cheap a question would not repay one."""
    net, conventions = reduced(known.net, Probability(known.formula)), Conventions()
    checker = Explorer(conventions).checker(net, Probability(known.formula), Fraction(0), reduce=True)
    source = Source(partial(Subject, net, checker.schedule, conventions, checker.diagram.laws(net)))
    strata = SharedStrata(checker, source, seed, Risks(1 - CONFIDENCE), Budget())
    for _ in range(divisions):
        strata.best = strata._divided(strata.best, np.ones(len(strata.best.strata)), math.inf)
    return strata


def intervals(known: Known, divisions: int, seeds: range) -> Iterator[Bounds]:
    """One for each seed. Seeds share pilot runs, on which no interval rests, but learn nothing from each other."""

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
