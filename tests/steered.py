"""Seeded nets with decisions, and the laws that the optima of any net obey."""

import random
from dataclasses import replace
from itertools import pairwise
from typing import NamedTuple

import hpngcheck
from hpngcheck.budget import Budget
from hpngcheck.estimate import Goal
from hpngcheck.options.engines import VerifyOptions
from hpngcheck.verification.choices.optimum import Optimum

KNOWLEDGE = "events", "past", "future"
SURE = 1 - 1e-7


class Steered(NamedTuple):
    net: hpngcheck.Net
    letter: str
    body: str
    control: str | None

    def asked(self, ending="", body=None):
        return f"{self.letter}{ending}=? [ {body or self.body} ]"


def steered(seed, smooth=False):
    """A tank that is filled in one of two ways, chosen once or twice, while a leak may open."""
    r = random.Random(seed)

    def law(most=4):
        low = r.randint(0, 2)
        others = [f"exp({r.choice([0.5, 1])})", f"weibull(2,{most})", f"lognormal({low / 2},0.5)"] if smooth else []
        return r.choice([f"uniform({low},{low + r.randint(1, most)})"] * 2 + [f"triangular(0,1,{most})"] + 2 * others)

    places = {name: {} for name in ("pick", "fast", "slow", "tried")} | {"x": {"level": r.randint(0, 3), "capacity": 6}}
    places |= {"wait": {"tokens": 1}, "whole": {"tokens": 1}, "rounds": {"tokens": r.randint(0, 1)}, "done": {}}
    steps = {
        "go": {"from": "wait", "to": "pick", "delay": law(3)},
        "a": {"from": "pick", "to": "fast"},
        "b": {"from": "pick", "to": r.choice(["slow", "tried"]), "weight": r.randint(1, 3)},
        "works": {"from": "tried", "to": "slow", "weight": 3},
        "fails": {"from": "tried", "to": "done"} | r.choice([{}, {"set": {"x": "x - 1"}}]),
        "trip": {"from": "fast", "to": "done", "delay": law()},
        "rest": {"from": "slow", "to": "done", "delay": r.choice([1, 2, law()])},
        "again": {"from": ["done", "rounds"], "to": "pick"},
        "leak": {"from": "whole", "delay": law(8)},
        "f": {"to": "x", "flow": r.randint(2, 3), "when": "fast = 1"},
        "s": {"to": "x", "flow": 1, "when": "slow = 1"},
        "l": {"from": "x", "flow": r.choice([1, {"steps": [[0, 1], [3, 2]]}]), "when": "whole = 0"},
    }
    extras = [
        ("leak", {"when": "slow = 0", "policy": r.choice(["resume", "repeatdifferent", "repeatidentical"])}),
        ("leak", {"age": 0.5}),
        ("a", {"set": {"x": "x / 2"}}),
        ("a", {"reset": ["leak"]}),
        ("a", {"when": "x <= 4"}),
        ("skip", {"from": "pick", "to": "done"}),
    ]
    for name, more in r.sample(extras, r.randint(0, 2)):
        steps[name] = steps.get(name, {}) | more
    end, level = r.randint(4, 6), r.randint(2, 4)
    letter, body = r.choice(
        [
            ("P", f"F[{end - 2},{end}] (x >= {level} & x <= {level + 1})"),
            ("P", f"G[{end - 1},{end}] (x >= {level} & x < 6)"),
            ("P", f"F[0,{end}] (done = 1 & rounds = 0 & x <= {level + 1})"),
            ("P", f"F[0,{end - 1}] G[0,1] (x >= {level} & x <= {level + 2})"),
            ("P", f"duration[0,{end}](x >= {level} & x < 6) > 1"),
            ("E", f"duration[0,{end}](x >= {level} & x < 6)"),
            ("E", f"max[0,{end}](x) - 2 * count[0,{end}](a)"),
            ("E", f"integral[0,{end}](x) - 2 * flow[0,{end}](f)"),
        ]
    )
    net = hpngcheck.load({"kind": "hybrid", "places": places, "transitions": steps})
    return Steered(net, letter, body, r.choice([None, "a,b", "a,b"]))


def check_laws(case, folder, tolerance=1e-4, runs=20_000, **options):
    """The optima are in order, dual, achieved by their strategies, and under `future` those of a prophet's runs."""
    options |= {"tolerance": tolerance, "no_sampling": True}

    def verified(ending, knowledge="past", body=None):
        asked = case.asked(ending, body)
        return hpngcheck.verify(case.net, asked, knowledge=knowledge, control=case.control, **options)[0]

    least, most = ([verified(ending, knowledge) for knowledge in KNOWLEDGE] for ending in ("min", "max"))
    chain = [*reversed(least), verified(""), *most]
    for smaller, greater in pairwise(chain):
        assert smaller.bounds[0] <= greater.bounds[1], (smaller, greater)
    for knowledge, result in zip(KNOWLEDGE, most):
        opposite = verified("min", knowledge, f"!({case.body})" if case.letter == "P" else f"1 - ({case.body})")
        assert opposite.bounds[0] + result.bounds[0] <= 1 <= opposite.bounds[1] + result.bounds[1], (result, opposite)
    for result in (*least[:2], *most[:2]):
        hpngcheck.save(result.strategy, path := folder / "strategy.json")
        (run,) = hpngcheck.simulate(case.net, case.asked(), follow=path, runs=runs, seed=1, confidence=SURE)
        assert run.lower <= result.upper and result.lower <= run.upper, (result, run)
    prophet = replace(VerifyOptions.read({"control": case.control}), knowledge="future", confidence=SURE)
    for ending, result in ("min", least[2]), ("max", most[2]):
        (query,) = hpngcheck.verify(case.net, case.asked(ending), time_limit=1e-9).queries
        run = Optimum(case.net, query.property.measure, query.time, prophet, Budget(), None).sampled(
            Goal(4 / runs**0.5)
        )
        assert run.lower <= result.upper and result.lower <= run.upper, (result, run)
    return chain
