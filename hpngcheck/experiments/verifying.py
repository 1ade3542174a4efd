"""Probabilities by state-space analysis."""

import os
from collections.abc import Mapping

from hpngcheck.budget import Budget, Progress
from hpngcheck.experiments.answering import Watcher, answer
from hpngcheck.experiments.engines import Method
from hpngcheck.experiments.options import VERIFY_TOLERANCE, Options, checked_options
from hpngcheck.experiments.queries import Properties, Query, plan, sources
from hpngcheck.experiments.results import Results
from hpngcheck.experiments.sweeps import Values
from hpngcheck.formats.models import load
from hpngcheck.net.conventions import Conventions, NegativeDelays, UntilVariant
from hpngcheck.net.model import Net
from hpngcheck.rationals import Number


def verify(
    model: Net | str | os.PathLike[str],
    properties: Properties,
    *,
    at: Values = 0,
    set: Mapping[str, Values] | None = None,
    tolerance: Number = VERIFY_TOLERANCE,
    negative_delays: NegativeDelays = Conventions.negative_delays,
    until: UntilVariant = Conventions.until,
    one_shot: bool = False,
    horizon: Number | None = None,
    time_limit: Number | None = None,
    memory_limit: Number | None = None,
    workers: int = 1,
    scheduler: str | None = None,
    audit: bool = False,
    cross_check: bool = False,
    progress: Progress | None = None,
) -> Results:
    """The probability of each property, at each check time and for each combination of the values in `set`.

    `properties` is a text, the path of a property file, or a sequence of these. The keyword arguments are the
    options of `hpngcheck verify`. `progress` is called now and then with the bounds of the current result.
    """
    options = checked_options(
        tolerance=tolerance,
        negative_delays=negative_delays,
        until=until,
        one_shot=one_shot,
        horizon=horizon,
        time_limit=time_limit,
        memory_limit=memory_limit,
        workers=workers,
        scheduler=scheduler,
    )
    budget = options.budget()
    net = model if isinstance(model, Net) else load(model)
    queries = plan(net, sources(properties), at, set or {})
    return verify_queries(queries, options, audit, budget, lambda done, total: progress, cross_check)


def verify_queries(
    queries: list[Query], options: Options, audit: bool, budget: Budget, watcher: Watcher, cross_check: bool = False
) -> Results:
    method = Method("verify", options, {"audit": audit, "cross_check": cross_check})
    return answer(queries, method.start(reuse=len(queries) > 1), options.tolerance, budget, watcher, method)
