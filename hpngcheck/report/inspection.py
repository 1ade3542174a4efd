"""The summary of a net and its mistakes, as text and as JSON."""

import json
from collections import Counter
from collections.abc import Mapping, Sequence
from typing import TYPE_CHECKING

from hpngcheck.errors import InputError
from hpngcheck.net.model import KINDS, GeneralTransition, Net, ProfileTransition, Transition, lacks, main_value
from hpngcheck.rationals import plain, spell
from hpngcheck.report.terminal import harmless
from hpngcheck.structure.choices import conflicts
from hpngcheck.structure.mistakes import Mistake

if TYPE_CHECKING:
    from hpngcheck.laws.spread import Spread


def counts(net: Net) -> dict[str, dict[str, int]]:
    found = Counter(map(type, (*net.places, *net.transitions, *net.arcs)))
    return {group: {name: found[kind] for kind, name in kinds.items()} for group, kinds in KINDS.items()}


def inspection_text(net: Net, mistakes: Sequence[Mistake]) -> str:
    lines = [f"{group:<13}{tally(kinds)}" for group, kinds in counts(net).items()]
    laws = [f"{t.id}: {main_value(t)}{_spread_text(t)}" for t in net.transitions if isinstance(t, GeneralTransition)]
    lines += (f"{'' if index else 'delays':<13}{law}" for index, law in enumerate(laws))
    if net.constants:
        lines.append(
            f"{'constants':<13}" + ", ".join(f"{name} = {spell(value)}" for name, value in net.constants.items())
        )
    varying = [f"{t.id}: {main_value(t)}" for t in net.transitions if isinstance(t, ProfileTransition)]
    lines += (f"{'' if index else 'profiles':<13}{text}" for index, text in enumerate(varying))
    notes = [f"{t.id}: {note}" for t in net.transitions for note in t.notes]
    lines += (f"{'' if index else 'functions':<13}{note}" for index, note in enumerate(notes))
    lines += (f"{'' if index else 'conflicts':<13}{' or '.join(names)}" for index, names in enumerate(conflicts(net)))
    if net.memory == "restart":
        lines.append(f"{'memory':<13}restart: a timed transition that is disabled starts afresh")
    lines += (f"{'note':<13}{cause}" for cause in lacks(net))
    if counts(net)["transitions"]["nonlinear"]:
        lines.append(f"{'note':<13}a non-linear rate: simulate runs this net, and verify does not")
    return with_mistakes(lines, mistakes)


def _spread(node: Transition) -> "Spread | None":
    if not isinstance(node, GeneralTransition) or node.rate_function is not None or node.untimed:
        return None
    from hpngcheck.laws.spread import spread

    try:
        return spread(node.law)
    except InputError:  # it is among the mistakes
        return None


def _spread_text(node: Transition) -> str:
    if not (found := _spread(node)):
        return ""
    mean = "no finite mean" if found.mean is None else f"mean {found.mean:.4g}"
    return f"; {mean}, 90% from {found.low:.4g} to {found.high:.4g}"


def tally(kinds: Mapping[str, int]) -> str:
    parts = ", ".join(f"{number} {kind}" for kind, number in kinds.items() if number)
    return f"{sum(kinds.values())}" + (parts and f" ({parts})")


def with_mistakes(summary: Sequence[str], mistakes: Sequence[Mistake]) -> str:
    lines = [*summary, ""]
    lines += (f"{mistake.severity}: {mistake.fault}" for mistake in mistakes)
    totals = [(sum(mistake.severity == word for mistake in mistakes), word) for word in ("error", "warning")]
    lines.append(", ".join(f"{n} {word}{'s' * (n > 1)}" for n, word in totals if n) or "no mistakes found")
    return "\n".join(map(harmless, lines))


def inspection_document(net: Net | None, mistakes: Sequence[Mistake]) -> str:
    summary = None
    if net:
        summary = {
            **counts(net),
            "laws": {t.id: t.law_text for t in net.transitions if isinstance(t, GeneralTransition)},
            "delays": {t.id: spread._asdict() for t in net.transitions if (spread := _spread(t))},
            "constants": {name: plain(value) for name, value in net.constants.items()},
            "conflicts": conflicts(net),
        }
    return with_findings(summary, mistakes)


def with_findings(summary: Mapping[str, object] | None, mistakes: Sequence[Mistake]) -> str:
    findings = [
        {
            "severity": mistake.severity,
            "kind": mistake.kind,
            "message": mistake.fault.cause,
            "file": mistake.fault.file,
            "line": mistake.fault.line,
            "nodes": mistake.nodes,
        }
        for mistake in mistakes
    ]
    return json.dumps({"summary": summary, "findings": findings}, indent=2)
