"""Keeps, of each search, what `--explain`, `--satisfaction-set` and `--diagram` show."""

import json
from collections.abc import Iterator
from fractions import Fraction
from typing import Any

from hpngcheck import __version__
from hpngcheck.budget import Budget, Progress
from hpngcheck.estimate import Estimate, Goal
from hpngcheck.experiments.queries import Query
from hpngcheck.experiments.results import Result, Results
from hpngcheck.logic.formula import Formula, lookahead
from hpngcheck.net.model import Net
from hpngcheck.report.document import record
from hpngcheck.report.explanation import explanation_document, explanation_lines
from hpngcheck.report.findings import title
from hpngcheck.report.polytopes import FORMAT_VERSION, diagram_regions, satisfaction_set
from hpngcheck.report.terminal import harmless
from hpngcheck.verification.explanation import Explanation, explain
from hpngcheck.verification.verifier import Verifier


class Witness:
    """An engine that answers as the verifier does."""

    def __init__(self, verifier: Verifier, explains: bool, keeps_sets: bool) -> None:
        self._verifier, self._explains, self._keeps_sets = verifier, explains, keeps_sets
        self._found: dict[tuple[int, Formula, Fraction], tuple[Explanation | None, dict[str, Any]]] = {}

    def probability(
        self, net: Net, formula: Formula, time: Fraction, goal: Goal, budget: Budget, progress: Progress | None = None
    ) -> Estimate:
        evidence = self._verifier.evidence(net, formula, time, goal, budget, progress)
        self._found[id(net), formula, time] = (
            explain(evidence) if self._explains else None,
            satisfaction_set(evidence) if self._keeps_sets else {},
        )
        return evidence.estimate

    def _of(self, query: Query | None) -> tuple[Explanation | None, dict[str, Any]]:
        return self._found.get((id(query.net), query.property.formula, query.time), (None, {})) if query else (None, {})

    def explanation_fields(self, results: Results) -> list[dict[str, Any]]:
        found = (self._of(query)[0] for query in results.queries)
        return [{"explanation": explanation and explanation_document(explanation)} for explanation in found]

    def explanation_text(self, results: Results) -> Iterator[str]:
        for query, result in zip(results.queries, results):
            if explanation := self._of(query)[0]:
                yield "\n".join(map(harmless, ("", title(result), *explanation_lines(explanation))))

    def satisfaction_sets(self, results: Results) -> str:
        sets = [record(r) | found for query, r in zip(results.queries, results) if (found := self._of(query)[1])]
        return _file("satisfaction_sets", sets)

    def diagrams(self, results: Results, horizon: Fraction | None, budget: Budget) -> tuple[str, bool]:
        """One diagram for each net of the sweep, as far as any property looks, and whether all are complete."""
        reach: dict[int, tuple[Net, Result, Fraction]] = {}
        for query, result in zip(results.queries, results):
            if query and not result.error:
                end = query.time + lookahead(query.property.formula) if horizon is None else horizon
                if id(query.net) not in reach or end > reach[id(query.net)][2]:
                    reach[id(query.net)] = query.net, result, end
        diagrams = [
            {name: record(result)[name] for name in ("model", "model_hash", "parameters", "options")}
            | diagram_regions(self._verifier.diagram(net), net, end, budget)
            for net, result, end in reach.values()
        ]
        return _file("diagrams", diagrams), all(diagram["complete"] for diagram in diagrams)


def _file(kind: str, content: list[dict[str, Any]]) -> str:
    return json.dumps({"format_version": FORMAT_VERSION, "version": __version__, kind: content}, indent=1) + "\n"
