"""Keeps, of each search, what `--explain`, `--satisfaction-set` and `--diagram` show."""

import json
from collections.abc import Iterator
from fractions import Fraction
from typing import Any

from hpngcheck.budget import Budget
from hpngcheck.experiments.queries import Query
from hpngcheck.experiments.results import Result, Results
from hpngcheck.formats.strategies import strategy_document
from hpngcheck.logic.measures import Measure, reach
from hpngcheck.logic.questions import Question, hybrid
from hpngcheck.net.model import Net
from hpngcheck.options.engines import VerifyOptions
from hpngcheck.report.document import record
from hpngcheck.report.explanation import explanation_document, explanation_lines
from hpngcheck.report.findings import title
from hpngcheck.report.polytopes import FORMAT_VERSION, diagram_regions, satisfaction_set
from hpngcheck.report.strategy import strategy_lines
from hpngcheck.report.terminal import harmless
from hpngcheck.verification.evidence import Evidence
from hpngcheck.verification.explanation import Explanation, explain
from hpngcheck.verification.explorer import Explorer
from hpngcheck.version import __version__


class Witness:
    def __init__(self, explains: bool, keeps_sets: bool) -> None:
        self._explains, self._keeps_sets = explains, keeps_sets
        self._found: dict[tuple[int, Measure, Fraction], tuple[Explanation | None, dict[str, Any]]] = {}

    def keep(self, question: Question, evidence: Evidence) -> None:
        self._found[id(question.model), question.measure, question.time] = (
            explain(evidence) if self._explains else None,
            satisfaction_set(evidence) if self._keeps_sets else {},
        )

    def _of(self, query: Query | None) -> tuple[Explanation | None, dict[str, Any]]:
        return (
            self._found.get((id(query.model), query.property.measure, query.time), (None, {})) if query else (None, {})
        )

    def explanation_fields(self, results: Results) -> list[dict[str, Any]]:
        found = (self._of(query)[0] for query in results.queries)
        return [
            {"explanation": explanation and explanation_document(explanation)}
            | (
                {"strategy": strategy_document(result.strategy)}
                if result.strategy and result.knowledge != "future"
                else {}
            )
            for explanation, result in zip(found, results)
        ]

    def explanation_text(self, results: Results) -> Iterator[str]:
        for query, result in zip(results.queries, results):
            if explanation := self._of(query)[0]:
                yield "\n".join(map(harmless, ("", title(result), *explanation_lines(explanation))))
            elif self._explains and result.strategy:
                yield "\n".join(map(harmless, ("", title(result), *strategy_lines(result.strategy))))

    def satisfaction_sets(self, results: Results) -> str:
        sets = [record(r) | found for query, r in zip(results.queries, results) if (found := self._of(query)[1])]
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
