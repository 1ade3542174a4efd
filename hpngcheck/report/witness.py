"""Keeps, of each search, what `--satisfaction-set` and `--diagram` show."""

import json
from fractions import Fraction
from typing import Any

from hpngcheck.budget import Budget
from hpngcheck.experiments.queries import Query
from hpngcheck.experiments.results import Result, Results
from hpngcheck.logic.measures import Measure, reach
from hpngcheck.logic.questions import Question, hybrid
from hpngcheck.net.model import Net
from hpngcheck.options.engines import VerifyOptions
from hpngcheck.report.document import record
from hpngcheck.report.polytopes import FORMAT_VERSION, diagram_regions, satisfaction_set
from hpngcheck.verification.evidence import Evidence
from hpngcheck.verification.explorer import Explorer
from hpngcheck.version import __version__


class Witness:
    def __init__(self) -> None:
        self._found: dict[tuple[int, Measure, Fraction], dict[str, Any]] = {}

    def keep(self, question: Question, evidence: Evidence) -> None:
        self._found[id(question.model), question.measure, question.time] = satisfaction_set(evidence)

    def _of(self, query: Query | None) -> dict[str, Any] | None:
        return self._found.get((id(query.model), query.property.measure, query.time)) if query else None

    def satisfaction_sets(self, results: Results) -> str:
        sets = [record(r) | found for query, r in zip(results.queries, results) if (found := self._of(query))]
        return _file("satisfaction_sets", sets)


def diagrams(results: Results, options: VerifyOptions, budget: Budget) -> tuple[str, bool]:
    """One diagram for each net of the sweep, as far as any property looks, and whether all are complete."""
    furthest: dict[int, tuple[Net, Result, Fraction]] = {}
    for query, result in zip(results.queries, results):
        if query and not result.error:
            end = query.time + reach(query.property.measure) if options.horizon is None else options.horizon
            if id(query.model) not in furthest or end > furthest[id(query.model)][2]:
                furthest[id(query.model)] = hybrid(query.model), result, end
    explorer = Explorer(options.conventions, options.audit)
    found = [
        {name: record(result)[name] for name in ("model", "model_hash", "parameters", "options")}
        | diagram_regions(explorer.diagram(net), net, end, budget)
        for net, result, end in furthest.values()
    ]
    return _file("diagrams", found), all(diagram["complete"] for diagram in found)


def _file(kind: str, content: list[dict[str, Any]]) -> str:
    return json.dumps({"format_version": FORMAT_VERSION, "version": __version__, kind: content}, indent=1) + "\n"
