"""Strategies as JSON."""

import json
from collections.abc import Callable
from fractions import Fraction
from typing import Any, TypeVar

from hpngcheck.errors import Fault, InputError
from hpngcheck.formats.text import read_text
from hpngcheck.rationals import rational, spell
from hpngcheck.strategy import UNFOLLOWABLE, Decision, Heard, Occasion, Offer, Rule, Strategy, Test, occasions

FORMAT_VERSION = 1
MAX_DEPTH = 200
"""Of the tests in one rule."""
_T = TypeVar("_T")


def strategy_document(strategy: Strategy) -> dict[str, Any]:
    return {
        "format_version": FORMAT_VERSION,
        "kind": "strategy",
        "knowledge": strategy.knowledge,
        "control": strategy.control and list(strategy.control),
        "decisions": [
            {
                "after": [item if isinstance(item, str) else list(item) for item in decision.after],
                "offer": list(decision.offer),
                "pick": _written(decision.rule),
            }
            for decision in strategy.decisions
        ],
        "otherwise": [{"offer": list(offer), "pick": pick} for offer, pick in strategy.preferences],
    }


def strategy_text(strategy: Strategy) -> str:
    if strategy.knowledge == "future":
        raise InputError(UNFOLLOWABLE)
    return json.dumps(strategy_document(strategy), indent=1) + "\n"


def _written(rule: Rule) -> object:
    if isinstance(rule, str):
        return rule
    terms = [{"time_of": name, "firing": number, "times": spell(weight)} for (name, number), weight in rule.terms]
    return {"if": terms, "at_most": spell(rule.bound), "then": _written(rule.below), "else": _written(rule.above)}


def read_strategy(path: str) -> Strategy:
    try:
        content = json.loads(read_text(path), parse_float=str)
    except json.JSONDecodeError as error:
        raise InputError(Fault(f"a strategy is JSON, and this is not: {error.msg}", path, error.lineno)) from None
    except (RecursionError, ValueError):
        raise InputError(Fault("the JSON is nested too deeply, or has too long a number", path)) from None
    try:
        return _strategy(content)
    except InputError as error:
        raise InputError(Fault(str(error), path)) from None


def _strategy(content: Any) -> Strategy:
    if not isinstance(content, dict) or content.get("kind") != "strategy":
        raise InputError("this is no strategy; verify --strategy FILE writes one")
    if (version := content.get("format_version")) != FORMAT_VERSION:
        raise InputError(f"the format_version is {version!r}, and this hpngcheck reads {FORMAT_VERSION}")
    _keys(content, ("format_version", "kind", "knowledge"), ("control", "decisions", "otherwise"))
    if (knowledge := content["knowledge"]) not in ("events", "past"):
        raise InputError(UNFOLLOWABLE if knowledge == "future" else "the knowledge is 'events' or 'past'")
    control = None if content.get("control") is None else _names(content["control"], "'control'")
    decisions = _each(content.get("decisions", []), "decisions", _decision)
    for number, decision in enumerate(decisions, 1):
        if knowledge == "events" and isinstance(decision.rule, Test):
            raise InputError(f"entry {number} of 'decisions': with the knowledge 'events', no time can be read")
        if knowledge == "past" and not all(isinstance(item, str) for item in decision.after):
            raise InputError(f"entry {number} of 'decisions': with the knowledge 'past', 'after' lists only firings")
    return Strategy(knowledge, control, decisions, _each(content.get("otherwise", []), "otherwise", _preference))


def _each(entries: Any, key: str, read: Callable[[Any], _T]) -> tuple[_T, ...]:
    if not isinstance(entries, list):
        raise InputError(f"'{key}' is a list")
    found = []
    for number, entry in enumerate(entries, 1):
        try:
            found.append(read(entry))
        except InputError as error:
            raise InputError(f"entry {number} of '{key}': {error}") from None
    return tuple(found)


def _keys(entry: Any, needed: tuple[str, ...], optional: tuple[str, ...] = ()) -> None:
    if not isinstance(entry, dict) or entry.keys() - {*needed, *optional} or entry.keys() & needed != set(needed):
        raise InputError(f"an object with the keys {', '.join((*needed, *optional))} is needed")


def _names(value: Any, what: str) -> tuple[str, ...]:
    if not isinstance(value, list) or not value or not all(isinstance(name, str) for name in value):
        raise InputError(f"{what} is a list of names")
    return tuple(value)


def _preference(entry: Any) -> tuple[Offer, str]:
    _keys(entry, ("offer", "pick"))
    offer = _names(entry["offer"], "'offer'")
    return offer, _pick(entry["pick"], offer)


def _pick(name: Any, offer: Offer) -> str:
    if name not in offer:
        raise InputError(f"the pick {name!r} is not among {', '.join(offer)}")
    return str(name)


def _decision(entry: Any) -> Decision:
    _keys(entry, ("after", "offer", "pick"))
    after: Heard = _each(
        entry["after"], "after", lambda item: item if isinstance(item, str) else _names(item, "an offer")
    )
    offer, past = _names(entry["offer"], "'offer'"), occasions(after, {name for name in after if isinstance(name, str)})

    def term(entry: Any) -> tuple[Occasion, Fraction]:
        _keys(entry, ("time_of",), ("firing", "times"))
        if (occasion := Occasion(entry["time_of"], entry.get("firing", 1))) not in past:
            raise InputError(f"'after' has no firing {occasion.number!r} of {occasion.transition!r}")
        return past[past.index(occasion)], _number(entry.get("times", 1))

    def rule(entry: Any, depth: int) -> Rule:
        if not isinstance(entry, dict):
            return _pick(entry, offer)
        if depth == MAX_DEPTH:
            raise InputError(f"the tests are nested more deeply than the limit of {MAX_DEPTH}")
        _keys(entry, ("if", "at_most", "then", "else"))
        if len(dict(terms := _each(entry["if"], "if", term))) < len(terms):
            raise InputError("a test names one firing twice")
        return Test(terms, _number(entry["at_most"]), rule(entry["then"], depth + 1), rule(entry["else"], depth + 1))

    return Decision(after, offer, rule(entry["pick"], 0))


def _number(value: Any) -> Fraction:
    if isinstance(value, bool) or not isinstance(value, str | int):
        raise InputError(f"{value!r} is no number")
    return rational(value)
