"""The summary of a coloured model, before and after expansion, as text and as JSON."""

from collections.abc import Mapping, Sequence
from fractions import Fraction

from hpngcheck.coloured.process.conditions import Condition
from hpngcheck.coloured.sketch import Sketch
from hpngcheck.net.mistakes import Mistake
from hpngcheck.rationals import spell
from hpngcheck.report.inspection import tally, with_findings, with_mistakes


def coloured_text(
    before: Sketch,
    after: Sketch,
    constants: Mapping[str, Fraction],
    conditions: Sequence[Condition],
    mistakes: Sequence[Mistake],
) -> str:
    written, expanded = ({group: tally(kinds) for group, kinds in _counts(s).items()} for s in (before, after))
    column = max(map(len, ["as written", *written.values()])) + 3
    lines = [f"{'':<13}{'as written':<{column}}expanded"]
    lines += (f"{group:<13}{text:<{column}}{expanded.get(group, '')}".rstrip() for group, text in written.items())
    lines += (f"{'' if n else 'constants':<13}{name} = {spell(v)}" for n, (name, v) in enumerate(constants.items()))
    lines += (f"{each.name + ' ' + each.verdict:<13}{each.reason}" for each in conditions)
    return with_mistakes(lines, mistakes)


def coloured_document(
    before: Sketch,
    after: Sketch,
    constants: Mapping[str, Fraction],
    conditions: Sequence[Condition],
    mistakes: Sequence[Mistake],
) -> str:
    summary = {
        "written": before.counts(),
        "expanded": after.counts(),
        "constants": {name: spell(value) for name, value in constants.items()},
        "conditions": [each._asdict() for each in conditions],
    }
    return with_findings(summary, mistakes)


def _counts(sketch: Sketch) -> dict[str, dict[str, int]]:
    return {group: kinds for group, kinds in sketch.counts().items() if group != "boxes" or any(kinds.values())}
