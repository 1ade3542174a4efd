"""Turns a check of an experiment file into queries."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import replace
from pathlib import Path

from hpngcheck.errors import Fault, InputError, nearest
from hpngcheck.experiments.expectations import Expectation, expectation
from hpngcheck.experiments.queries import Query, plan, sources
from hpngcheck.formats.experiment import Check
from hpngcheck.formats.models import Loaded
from hpngcheck.net.model import Net
from hpngcheck.options.checks import non_negative
from hpngcheck.options.declaration import key_of
from hpngcheck.options.engines import ENGINES, Options, SimulateOptions
from hpngcheck.options.ranges import Range
from hpngcheck.rationals import Number, rational


def prepare(check: Check, load: Callable[[str], Loaded]) -> list[Query]:
    if check.faults:
        raise InputError(check.faults)
    options = _options(check)
    with _blaming(check, "model"):
        model = load(check.model)
        if not isinstance(model, Net) and not options.takes_colours:
            raise InputError(f'{options.engine} takes only hybrid nets; this model needs engine = "simulate"')
    with _blaming(check, "properties"):
        texts = sources([*map(Path, check.property_files), *check.properties])
    if check.counts and not isinstance(options, SimulateOptions):
        raise InputError(check.fault('count needs engine = "simulate"', "count"))
    with _blaming(check, "for"):
        sought = None if check.sought is None else Range.read(check.sought)
        if sought and options.takes_measures:
            raise InputError('for needs engine = "verify" or "simulate"')
    with _blaming(check, ""):
        queries = plan(model, texts, check.at, check.settings, options, check.counts, sought)
    if check.expect is not None:
        with _blaming(check, "expect"):
            values = check.expect if isinstance(check.expect, list) else [check.expect] * len(queries)
            if len(values) != len(queries):
                raise InputError(f"expect lists {len(values)} values, but the check has {len(queries)} results")
            queries = [replace(q, expectation=_expected(v, q)) for q, v in zip(queries, values)]
    if check.within is not None:
        with _blaming(check, "within"):
            if not any(query.expectation for query in queries):
                raise InputError("within needs an expected value; add expect")
            queries = [
                replace(q, expectation=q.expectation._replace(within=non_negative("within", check.within)))
                if q.expectation and q.expectation.within is None
                else q
                for q in queries
            ]
    return _named(queries, check.name)


def _expected(value: Number, query: Query) -> Expectation:
    if not query.unknown:
        return expectation(value, None, query.property)
    if str(value).lower() in ("true", "false"):
        raise InputError(f"with for, expect takes the value of {query.unknown.range.name}")
    return Expectation(rational(value))


def _named(queries: list[Query], name: str | None) -> list[Query]:
    if name is None:
        return queries
    labels = [query.property.name or query.property.text for query in queries]
    names = [name] * len(queries) if len(set(labels)) == 1 else [f"{name}: {label}" for label in labels]
    return [replace(query, property=replace(query.property, name=own)) for query, own in zip(queries, names)]


def _options(check: Check) -> Options:
    if check.engine not in ENGINES:
        cause = f"there is no engine '{check.engine}', only {', '.join(ENGINES)}{nearest(check.engine, ENGINES)}"
        raise InputError(check.fault(cause, "engine"))
    kind, given, faults = ENGINES[check.engine], dict[str, object](), list[Fault]()
    declared = {name: (option, default) for name, (option, default) in kind.declared().items() if option.in_files}
    # Other options need the importance.
    for key, value in sorted(check.options.items(), key=lambda option: option[0] != "importance"):
        try:
            with _blaming(check, f"options.{key}"):
                if (name := key.replace("-", "_")) not in declared:
                    raise InputError(f"{check.engine} has no option '{key}'{nearest(key, list(map(key_of, declared)))}")
                option, default = declared[name]
                if (switch := isinstance(default, bool)) and type(value) is int and value in (0, 1):
                    value = bool(value)
                if switch != isinstance(value, bool) or not isinstance(value, int | float | str):
                    raise InputError(f"{key} takes {'true or false' if switch else 'one number or word'}")
                trial = given | {name: value.strip().lower() if option.choices and isinstance(value, str) else value}
                kind.read(trial)
                given = trial
        except InputError as error:
            faults += error.faults
    if faults:
        raise InputError(faults)
    return kind.read(given)


@contextmanager
def _blaming(check: Check, key: str) -> Iterator[None]:
    """Gives a fault that has no line of its own the line of `key`."""
    try:
        yield
    except InputError as error:
        raise InputError(_placed(fault, check, key) for fault in error.faults) from None


def _placed(fault: Fault, check: Check, key: str) -> Fault:
    if fault.file and fault.file.startswith("<property"):
        return check.fault(fault.cause, "property")
    if fault.file and fault.line:
        return fault
    if not key and fault.cause.startswith(("--for", "--precision")):
        key = "for"
    if not key and fault.cause.startswith(("--at", "--set", "cannot set", "with the values")):
        key = "at" if fault.cause.startswith("--at") else "set"
    return check.fault(str(fault).removeprefix("--"), key)
