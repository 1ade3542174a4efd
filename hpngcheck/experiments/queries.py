"""Turns a model, properties and sweeps into the list of queries."""

import math
import os
import re
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from fractions import Fraction
from functools import partial
from itertools import product
from math import prod

from hpngcheck.errors import Fault, InputError
from hpngcheck.estimate import Estimate
from hpngcheck.experiments.expectations import Expectation, commented
from hpngcheck.experiments.points import Point, Points, points_of
from hpngcheck.formats.models import Loaded
from hpngcheck.formats.text import read_text
from hpngcheck.logic.measures import ceiling, unknown
from hpngcheck.logic.properties import Property, Source, Specification
from hpngcheck.logic.questions import Model, Question
from hpngcheck.net.model import Net
from hpngcheck.options.checks import non_negative
from hpngcheck.options.engines import Options
from hpngcheck.options.ranges import Range
from hpngcheck.options.sweeps import Value, Values, check_size, expand, spell_value
from hpngcheck.rationals import rational

Properties = str | os.PathLike[str] | Iterable[str | os.PathLike[str]]

_FILE_NAME = re.compile(r'[^\n<>="#]*\.(stl|props|csl|txt)', re.IGNORECASE)
_FRACTION = Fraction(377, 1009)


@dataclass(frozen=True)
class Unknown:
    """The parameter that a query solves for."""

    range: Range
    precision: Fraction
    whole: bool
    points: Points = field(repr=False)
    index: int = field(repr=False)
    """Of the property."""
    texts: tuple[str, ...] = field(repr=False)
    """All that the property is read from."""


@dataclass(frozen=True)
class Query:
    """One row of the results, before it is answered."""

    model: Model
    property: Property
    time: Fraction
    parameters: dict[str, Value]
    options: Options
    file: str | None = None
    model_hash: str | None = None
    expectation: Expectation | None = None
    error: InputError | None = None
    """Why this sweep point cannot be checked. Its model is then empty, and its measure is not to be used."""
    swept: bool = False
    unknown: Unknown | None = None
    """If there is one, the model and the property are those at the low end of its range."""

    def at(self, value: Fraction) -> "Query":
        """The plain query in which the unknown has this value."""
        assert self.unknown
        parameters = self.parameters | {self.unknown.range.name: value}
        point = self.unknown.points.at(parameters)
        property = point.properties[self.unknown.index]
        time = self.time if property.time is None else property.time
        return Query(point.model, property, time, parameters, self.options, self.file, point.model_hash)

    def title(self) -> str:
        point = "".join(f", {name}={spell_value(value)}" for name, value in self.parameters.items())
        return f"{self.property.name or self.property.text}{point}"

    def blank(self) -> Estimate:
        """The answer of which nothing is known."""
        return Estimate(math.nan, -math.inf, math.inf, "numerical") if self.unknown else unknown(self.property.measure)

    def question(self) -> Question:
        threshold = self.property.threshold
        in_doubt = threshold.value if threshold and threshold.verdict(unknown(self.property.measure)) is None else None
        verdict_only = not self.expectation or isinstance(self.expectation.value, bool)
        goal = replace(self.options.goal(), threshold=in_doubt, verdict_only=verdict_only)
        return Question(self.model, self.property.measure, self.time, goal, self.swept, self.property.unanimous)

    def tiny_value(self) -> Fraction | None:
        """The expected value, if it is judged in proportion and not by the tolerance."""
        expected = None if self.unknown else self.expectation
        return Fraction(expected.value) if expected and expected.is_tiny(self.options.tolerance) else None


def is_file_name(text: str) -> bool:
    return bool(_FILE_NAME.fullmatch(text))


def sources(properties: Properties) -> list[Source]:
    """Paths are read. A text is a property, unless it can only be the name of a property file."""
    found, inline = [], 0
    for item in [properties] if isinstance(properties, str | os.PathLike) else properties:
        if isinstance(item, str) and not is_file_name(item):
            inline += 1
            found.append(Source(item, "<property>" if inline == 1 else f"<property {inline}>"))
            continue
        path = os.fspath(item)
        text = read_text(path)
        if text.lstrip().startswith("<"):
            from hpngcheck.formats.xml_formula import property_text

            text = property_text(text, path)
        found.append(Source(text, path))
    return found


def plan(
    model: Loaded,
    texts: list[Source],
    at: Values,
    settings: Mapping[str, Values],
    options: Options,
    counts: Sequence[str] = (),
    sought: Range | None = None,
) -> list[Query]:
    """One query for each sweep point, property and check time. A faulty point spoils only its own queries."""
    points = points_of(model, partial(Specification, texts, counts=counts, measures=options.takes_measures))
    wording = tuple(source.text for source in texts)
    times = [non_negative("--at", time) for time in expand("--at", at)]
    axes = {name: expand(f"--set {name}", values) for name, values in settings.items()}
    for name, values in axes.items():
        points.check(name, values)
    if sought and sought.name in axes:
        raise InputError(f"--for {sought.name}: --set gives this name a value too; leave one of them out")
    check_size(size := prod(map(len, axes.values())), "the sweep")

    grid: list[tuple[dict[str, Value], Point | InputError]] = []
    for parameters in (dict(zip(axes, values)) for values in product(*axes.values())):
        try:
            point = _low_end(points, parameters, sought) if sought else points.at(parameters)
        except InputError as error:
            grid.append((parameters, error))
        else:
            check_size(size * sum(len(times) if p.time is None else 1 for p in point.properties), "the sweep")
            grid.append((parameters, point))
    if not (sound := next((made for _, made in grid if isinstance(made, Point)), None)):
        raise next(made for _, made in grid if isinstance(made, InputError))

    queries, swept = [], size * len(times) > 1
    for parameters, made in grid:
        point, fault = (made, None) if isinstance(made, Point) else (sound._replace(model=Net((), (), ())), made)
        for index, property in enumerate(point.properties):
            for time in times if property.time is None else [property.time]:
                query = Query(
                    point.model, property, time, parameters, options, model.file, point.model_hash, None, fault, swept
                )
                if sought:
                    whole = not fault and _is_whole(points, parameters, sought)
                    precision = sought.precision(options.precision, whole)
                    query = _solving(query, Unknown(sought, precision, whole, points, index, wording))
                elif property.expectations and not fault:
                    query = replace(query, expectation=commented(property, partial(_in_force, points, query, index)))
                queries.append(query)
    if not queries:
        where = ", ".join(str(source.file) for source in texts)
        raise InputError(f"there is no property to check{where and ' in '}{where}")
    if options.tolerance >= 1 and all(ceiling(query.property.measure) == 1 for query in queries):
        raise InputError(f"--tolerance must lie between 0 and 1 for a probability, but is {options.tolerance:g}")
    return queries


def _low_end(points: Points, parameters: dict[str, Value], sought: Range) -> Point:
    """Once both ends are found sound."""
    for end in sought.high, sought.low:
        try:
            points.check(sought.name, [end])
            point = points.at(parameters | {sought.name: end})
            if sought.name in point.integers and end.denominator != 1:
                raise InputError(f"--for {sought.name}: the range of a const int needs whole numbers")
        except InputError as error:
            raise sought.blame(error, end) from None
    return point


def _is_whole(points: Points, parameters: dict[str, Value], sought: Range) -> bool:
    """A constant can reach a marking or a count through any expression, so the model is offered a fraction."""
    if sought.low.denominator != 1 or sought.high.denominator != 1:
        return False
    try:
        return sought.name in points.at(parameters | {sought.name: sought.low + _FRACTION}).integers
    except InputError as error:
        return "whole" in str(error)


def _solving(query: Query, unknown: Unknown) -> Query:
    """`// RESULT` lines speak of the property's own value, so they are left out."""
    property = query.property
    if property.threshold is None:
        cause = "solve needs a property with a threshold, such as P>=0.9 [ ... ] or E<=2 [ ... ]"
        raise InputError(Fault(cause, property.file, property.line or None))
    return replace(query, property=replace(property, expectations=()), unknown=unknown)


def _in_force(points: Points, query: Query, index: int, name: str, value: Value) -> bool:
    """Whether a query has this setting: by its sweep point, or because making it would change nothing."""
    if isinstance(value, Fraction) and isinstance(query.parameters.get(name), Fraction):
        return query.parameters[name] == value
    unchanged = points.has(query.parameters, index, name, value)
    return query.time == rational(value) if unchanged is None else unchanged
