"""The functions that check properties from Python."""

from collections.abc import Mapping, Sequence

from hpngcheck.budget import Progress
from hpngcheck.experiments.answering import answer
from hpngcheck.experiments.queries import Properties, plan, sources
from hpngcheck.experiments.results import Results
from hpngcheck.formats.models import Given, Loaded, load_for
from hpngcheck.net.model import Net
from hpngcheck.options.declaration import takes
from hpngcheck.options.engines import ClassOptions, Options, SimulateOptions, SolveOptions, VerifyOptions
from hpngcheck.options.ranges import Range, Sought
from hpngcheck.options.sweeps import Values


@takes(VerifyOptions)
def verify(
    model: Net | Given,
    properties: Properties,
    *,
    at: Values = 0,
    set: Mapping[str, Values] | None = None,
    progress: Progress | None = None,
    **options: object,
) -> Results:
    """The probability of each property, at each check time and for each combination of the values in `set`.

    `properties` is a text, the path of a property file, or a sequence of these. The keyword arguments are the
    options of `hpngcheck verify`. `progress` is called now and then with the bounds of the current result.
    """
    return _check(model, properties, at, set, VerifyOptions.read(options), progress)


@takes(SimulateOptions)
def simulate(
    model: Loaded | Given,
    properties: Properties = (),
    *,
    at: Values = 0,
    set: Mapping[str, Values] | None = None,
    count: str | Sequence[str] = (),
    progress: Progress | None = None,
    **options: object,
) -> Results:
    """Like `verify`, with confidence intervals from sampled runs.

    The keyword arguments are the options of `hpngcheck simulate`. Each result records its runs and its seed.
    """
    counts = [count] if isinstance(count, str) else count
    return _check(model, properties, at, set, SimulateOptions.read(options), progress, counts)


@takes(SolveOptions)
def solve(
    model: Loaded | Given,
    properties: Properties,
    for_: Sought,
    *,
    at: Values = 0,
    set: Mapping[str, Values] | None = None,
    progress: Progress | None = None,
    **options: object,
) -> Results:
    """The value of a parameter at which each property's verdict changes. `for_` is `"T=0:20"` or `{"T": (0, 20)}`.

    The keyword arguments are the options of `hpngcheck solve`. `progress` is called with the bracket as it closes.
    """
    return _check(model, properties, at, set, SolveOptions.chosen(options), progress, sought=Range.read(for_))


@takes(ClassOptions)
def measure(
    model: Net | Given,
    properties: Properties,
    *,
    at: Values = 0,
    set: Mapping[str, Values] | None = None,
    **options: object,
) -> Results:
    """Like `verify`, but from state classes, so also for questions with no horizon and for firing sequences."""
    return _check(model, properties, at, set, ClassOptions.read(options), None)


def _check(
    model: Loaded | Given,
    properties: Properties,
    at: Values,
    settings: Mapping[str, Values] | None,
    options: Options,
    progress: Progress | None,
    counts: Sequence[str] = (),
    sought: Range | None = None,
) -> Results:
    budget, loaded = options.budget(), load_for(model, options.takes_colours)
    queries = plan(loaded, sources(properties), at, settings or {}, options, counts, sought)
    return answer(queries, budget, lambda done, total: progress)
