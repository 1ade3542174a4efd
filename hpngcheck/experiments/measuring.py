"""Measures from stochastic state classes."""

import os
from collections.abc import Mapping

from hpngcheck.experiments.answering import answer
from hpngcheck.experiments.engines import ENGINES, Method
from hpngcheck.experiments.options import VERIFY_TOLERANCE, checked_class_limits, checked_options
from hpngcheck.experiments.queries import Properties, plan, sources
from hpngcheck.experiments.results import Results
from hpngcheck.experiments.sweeps import Values
from hpngcheck.formats.models import load
from hpngcheck.net.conventions import Conventions
from hpngcheck.net.model import Net
from hpngcheck.rationals import Number


def measure(
    model: Net | str | os.PathLike[str],
    properties: Properties,
    *,
    at: Values = 0,
    set: Mapping[str, Values] | None = None,
    tolerance: Number = VERIFY_TOLERANCE,
    max_classes: Number | None = None,
    threshold: Number = 0,
    time_limit: Number | None = None,
    memory_limit: Number | None = None,
) -> Results:
    """Like `verify`, but from state classes, so also for questions with no horizon and for firing sequences."""
    method = class_method(tolerance, max_classes, threshold, time_limit, memory_limit)
    budget = method.options.budget()
    net = model if isinstance(model, Net) else load(model)
    queries = plan(net, sources(properties), at, set or {}, ENGINES["classes"].reader)
    return answer(queries, method.start(reuse=True), method.options.tolerance, budget, lambda *_: None, method)


def class_method(
    tolerance: Number,
    max_classes: Number | None,
    threshold: Number,
    time_limit: Number | None,
    memory_limit: Number | None,
) -> Method:
    options = checked_options(
        **vars(Conventions()), tolerance=tolerance, time_limit=time_limit, memory_limit=memory_limit, workers=1
    )
    return Method("classes", options, checked_class_limits(max_classes=max_classes, threshold=threshold))
