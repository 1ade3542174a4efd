"""Asks every engine the same question, and shrinks a case on which they disagree."""

from collections.abc import Callable, Iterator
from dataclasses import replace
from importlib.util import find_spec
from itertools import combinations
from typing import NamedTuple

import hpngcheck
from hpngcheck.budget import Budget
from hpngcheck.estimate import Estimate, Goal
from hpngcheck.experiments.queries import plan, sources
from hpngcheck.net.conventions import Conventions
from hpngcheck.net.validation import faults_in
from hpngcheck.verification.verifier import Verifier
from soundness.cases import Case, Formula

SECONDS, RUNS, CONFIDENCE, TOLERANCE = 1.5, 20_000, 1 - 1e-7, 1e-5


class Finding(NamedTuple):
    answers: dict[str, hpngcheck.Result | Estimate]
    refusals: dict[str, str]
    fault: str | None


def _engines(case: Case) -> dict[str, Callable[[], hpngcheck.Result | Estimate]]:
    net, text, options = case.net, str(case.formula), {**case.options, "time_limit": SECONDS}

    def plain() -> Estimate:
        [query] = plan(net, sources(text), options["at"], {})
        conventions = Conventions(**{name: value for name, value in case.options.items() if name != "at"})
        verifier = Verifier(conventions, reduce=False)
        return verifier.probability(net, query.property.formula, query.time, Goal(TOLERANCE), Budget(SECONDS))

    engines = {
        "verify": lambda: hpngcheck.verify(net, text, tolerance=TOLERANCE, **options)[0],
        "unreduced": plain,
        "simulate": lambda: hpngcheck.simulate(net, text, runs=RUNS, seed=1, confidence=CONFIDENCE, **options)[0],
    }
    if find_spec("cdd"):
        engines["audit"] = lambda: hpngcheck.verify(net, text, tolerance=TOLERANCE, audit=True, **options)[0]
    if len(case.options) == 1 and all(hasattr(place, "marking") for place in net.places):
        engines["classes"] = lambda: hpngcheck.measure(net, text, tolerance=TOLERANCE, **options)[0]
    return engines


def compare(case: Case) -> Finding:
    """A refusal is no disagreement, since an engine that decides early need not meet the state that another refuses."""
    answers, refusals = {}, {}
    for name, engine in _engines(case).items():
        try:
            answers[name] = engine()
        except (hpngcheck.UnsupportedError, hpngcheck.EvolutionError) as error:
            refusals[name] = str(error)
        except Exception as error:
            if name == "classes" and isinstance(error, hpngcheck.InputError):  # a form of formula that it lacks
                refusals[name] = str(error)
                continue
            return Finding(answers, refusals, f"{name} raises {error!r}")
    for name, answer in answers.items():
        if not 0 <= answer.lower <= answer.probability <= answer.upper <= 1:
            return Finding(answers, refusals, f"{name} gives {answer.probability} in [{answer.lower}, {answer.upper}]")
    for (first, a), (second, b) in combinations(answers.items(), 2):
        if a.upper < b.lower or b.upper < a.lower or None not in (a.exact, b.exact) and a.exact != b.exact:
            return Finding(answers, refusals, f"{first} gives [{a.lower}, {a.upper}], {second} [{b.lower}, {b.upper}]")
    return Finding(answers, refusals, None)


def shrink(case: Case) -> Case:
    while smaller := next((other for other in _smaller(case) if _still_fails(other)), None):
        case = smaller
    return case


def _still_fails(case: Case) -> bool:
    fault = None if faults_in(case.net) else compare(case).fault
    return fault is not None and "InputError" not in fault


def _smaller(case: Case) -> Iterator[Case]:
    net = case.net
    for name in net.nodes:
        places, transitions = (tuple(n for n in nodes if n.id != name) for nodes in (net.places, net.transitions))
        arcs = tuple(arc for arc in net.arcs if name not in (arc.source, arc.target))
        yield case._replace(net=replace(net, places=places, transitions=transitions, arcs=arcs))
    for formula in _simpler(case.formula):
        yield case._replace(formula=formula)
    for name in case.options.keys() - {"at"}:
        yield case._replace(options={key: value for key, value in case.options.items() if key != name})
    for i in range(len(net.arcs)):
        yield case._replace(net=replace(net, arcs=net.arcs[:i] + net.arcs[i + 1 :]))


def _simpler(formula: Formula) -> Iterator[Formula]:
    yield from formula.operands
    for i, operand in enumerate(formula.operands):
        for simpler in _simpler(operand):
            yield formula._replace(operands=(*formula.operands[:i], simpler, *formula.operands[i + 1 :]))
