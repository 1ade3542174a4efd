"""Results as one HTML page that needs nothing beside itself."""

from collections import Counter, defaultdict
from collections.abc import Callable, Iterator, Sequence
from functools import partial
from pathlib import PurePath

from matplotlib.figure import Figure

from hpngcheck.budget import Budget
from hpngcheck.coloured.model import ColouredNet
from hpngcheck.errors import UnsupportedError
from hpngcheck.experiments.queries import Query
from hpngcheck.experiments.results import BAD_INPUT, HOLDS, UNDECIDED, VIOLATED, Result, Results
from hpngcheck.logic.measures import Conditional, Payoff
from hpngcheck.logic.questions import Model
from hpngcheck.net.model import Net
from hpngcheck.options.sweeps import spell_value
from hpngcheck.report.findings import finding, number_of, title
from hpngcheck.report.markup import Element, grid, html, note, picture, tag
from hpngcheck.report.plots.curve import curve_figure, sweep_axes
from hpngcheck.report.plots.folding import flat_picture, hybrid_picture
from hpngcheck.report.reasons import reasons, telling
from hpngcheck.report.table import columns
from hpngcheck.version import __version__

SECONDS = 20
MAX_EXPLAINED = 6
_LINES_PER_CURVE = 6
_WORDS = {HOLDS: "without objection", VIOLATED: "failed", BAD_INPUT: "with an error", UNDECIDED: "undecided"}
_KINDS = {HOLDS: "", VIOLATED: "failed", BAD_INPUT: "failed", UNDECIDED: "open"}

Part = Callable[[], Element]


def page(results: Results, tolerance: float) -> str:
    budget = Budget(SECONDS)
    if any(result.limit == "interrupted" for result in results):
        budget.interrupt()
    answered = [(query, result) for query, result in zip(results.queries, results) if query and not result.error]
    chosen = telling(
        [
            pair
            for pair in answered
            if isinstance(pair[0].property.measure, Payoff | Conditional) and not pair[0].unknown or pair[1].strategy
        ]
    )
    # The cheap pictures are drawn first.
    curves = _section(
        "Curves", list(_curves([result for _, result in answered if number_of(result) is not None])), budget
    )
    nets = _section("Net", list(_nets(answered)), budget)
    why = _section("Why", [partial(reasons, *pair) for pair in chosen[:MAX_EXPLAINED]], budget)
    if len(chosen) > MAX_EXPLAINED:
        why.append(note(f"Only {MAX_EXPLAINED} of {len(chosen)} properties are explained; verify --explain does any."))

    models = list(dict.fromkeys(PurePath(result.model).name for result in results if result.model))
    heading = f"Results for {', '.join(models)}" if 0 < len(models) <= 3 else "Results"
    counts = Counter(result.status for result in results)
    summary = ", ".join(f"{counts[status]} {word}" for status, word in _WORDS.items() if counts[status])
    top = [tag("h1", heading), note(f"{summary} · hpngcheck {__version__}")]
    return html(heading, [*top, *_results(results, tolerance), *curves, *why, *nets, *_origins(results)])


def _results(results: Results, tolerance: float) -> Iterator[Element]:
    heading, *rows = zip(*columns(results, tolerance))
    yield grid(heading, zip((_KINDS[result.status] for result in results), rows))
    for result in results:
        if result.error or result.passed is False:
            yield tag("p", f"{title(result)}: {finding(result)}", kind="warning")
    for warning in results.warnings:
        yield tag("p", f"Warning: {warning}", kind="warning")


def _section(heading: str, parts: Sequence[Part], budget: Budget) -> list[Element]:
    done = [part() for part in parts if not budget.spent()]
    if len(done) < len(parts):
        done.append(note(f"{len(parts) - len(done)} left out ({budget.reason}); hpngcheck plot draws any picture."))
    return [tag("h2", heading), *done] if parts else []


def _curves(results: Sequence[Result]) -> Iterator[Part]:
    """Properties that are swept over the same points share a picture, as long as it stays readable."""
    series = defaultdict(list)
    for result in results:
        series[result.model, result.name, result.property, repr(result.options), *result.parameters].append(result)
    sweeps = defaultdict(list)
    for (model, _, _, options, *_), line in series.items():
        if axes := sweep_axes(line):
            points = tuple((result.time, *result.parameters.items()) for result in line)
            sweeps[model, options, points, len(axes) == 1].append(line)
    for (model, _, _, simple), lines in sweeps.items():
        step = _LINES_PER_CURVE if simple else 1
        for start in range(0, len(lines), step):
            shown = [result for line in lines[start : start + step] for result in line]
            yield partial(picture, "The curve", partial(curve_figure, shown), model or "")


def _nets(answered: Sequence[tuple[Query, Result]]) -> Iterator[Part]:
    first: dict[object, Query] = {}
    for query, result in answered:
        first.setdefault(result.model, query)
    for query in first.values():
        settings = (f"{name} = {spell_value(value)}" for name, value in query.parameters.items())
        caption = ", ".join(filter(None, [query.file, *settings]))
        yield partial(picture, "The net", partial(_net_figure, query.model), caption)


def _net_figure(net: Model) -> Figure:
    if isinstance(net, Net):
        return hybrid_picture(net)
    if isinstance(net, ColouredNet) and (figure := flat_picture(net)):
        return figure
    raise UnsupportedError("only a net of moderate size is drawn here; try hpngcheck plot net")


def _origins(results: Results) -> list[Element]:
    """What it takes to compute the results again."""
    rows = defaultdict(list)
    for result in results:
        if result.engine:
            options = ", ".join(f"{name} = {value}" for name, value in result.options.items() if value is not None)
            rows[result.model or "", (result.model_hash or "")[:20], result.engine, options].append(result)
    heading = ["model", "start of its hash", "engine", "options", "properties"]
    cells = ([*key, "; ".join(dict.fromkeys(r.name or r.property for r in group))] for key, group in rows.items())
    return [tag("h2", "Options"), grid(heading, (("", row) for row in cells))] if rows else []
