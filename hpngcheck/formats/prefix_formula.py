"""The prefix formulas of Godde's thesis, such as `U(d(1,1,>=), f(9,1000.0,>=), 20.0, 80.0)`."""

import re
from collections import deque

from hpngcheck.errors import InputError, nearest
from hpngcheck.net.model import ContinuousPlace, DiscretePlace, Net, Place
from hpngcheck.rationals import comma_in, rational, spell

_ATOMS = {"d": (DiscretePlace, "discrete"), "f": (ContinuousPlace, "continuous")}
_WORDS = {
    "true": ("true", "tt", "t"),
    "false": ("false", "ff"),
    "!": ("!", "~", "-", "¬", "n", "not", "neg"),
    "&": ("&", "&&", "^", "∧", "a", "and"),
    "|": ("|", "||", "∨", "o", "or"),
    "U": ("u",),
}
_OPERATORS = {word: operator for operator, words in _WORDS.items() for word in words}
_RELATIONS = ("<", "<=", "=", "==", "!=", ">=", ">")
_SIGNS = str.maketrans({"≤": "<=", "⩽": "<=", "≥": ">=", "⩾": ">=", "≠": "!="})
MAX_DEPTH = 50


def translate(text: str, net: Net) -> tuple[str, list[str]]:
    """The formula in our notation, and a warning if places had to be counted."""
    text = text.translate(_SIGNS)
    ids = list(dict.fromkeys(found.strip() for found in re.findall(r"\b[dfDF]\s*\(([^,()]*),", text)))
    places, counted = _places(ids, net)
    tokens = deque(token.strip() for token in re.findall(r"[(),]|[^(),]+", text) if token.strip())
    formula = _formula(tokens, places, 0)
    if tokens:
        raise InputError(f"the formula is complete before '{tokens[0]}'")
    return formula, [f"places are counted from 0 in the order of the model: {counted}"] if counted else []


def _places(ids: list[str], net: Net) -> tuple[dict[str, Place], str]:
    """One rule serves all numbers of a formula, so that they never mean ids and positions at once."""
    by_id = {place.id: place for place in net.places}
    numbers = [name for name in ids if re.fullmatch(r"[0-9]{1,9}", name)]
    for prefix in ("", "p"):
        if all(prefix + number in by_id for number in numbers):
            return by_id | {number: by_id[prefix + number] for number in numbers}, ""
    for number in numbers:
        if int(number) >= len(net.places):
            raise InputError(f"there is no place {number}; those of the model count from 0 to {len(net.places) - 1}")
    counted = {number: net.places[int(number)] for number in numbers}
    return by_id | counted, ", ".join(f"{number} is '{place.id}'" for number, place in counted.items())


def _take(tokens: deque[str], wanted: str | None = None) -> str:
    if not tokens:
        raise InputError("the formula ends too soon")
    if wanted and tokens[0] != wanted:
        raise InputError(f"the formula needs '{wanted}' before '{tokens[0]}'")
    return tokens.popleft()


def _argument(tokens: deque[str]) -> str:
    _take(tokens, ",")
    return _take(tokens)


def _formula(tokens: deque[str], places: dict[str, Place], depth: int) -> str:
    if depth > MAX_DEPTH:
        raise InputError(f"the formula is nested more than {MAX_DEPTH} deep")
    word = _take(tokens)
    if word.lower() in _ATOMS:
        return _atom(word.lower(), tokens, places)
    if word[0] in "!~¬" and len(word) > 1:
        tokens.appendleft(word[1:].strip())
        return f"!({_formula(tokens, places, depth + 1)})"
    if not (operator := _OPERATORS.get(word.lower())):
        raise InputError(f"unknown operator '{word}'; there are d, f, U, {', '.join(list(_WORDS)[:-1])}")
    if operator in ("true", "false"):
        return operator
    _take(tokens, "(")
    text = f"({_formula(tokens, places, depth + 1)})"
    if operator == "!":
        text = f"!{text}"
    else:
        _take(tokens, ",")
        right = _formula(tokens, places, depth + 1)
        if operator == "U":
            operator = f"U[{spell(rational(_argument(tokens)))},{spell(rational(_argument(tokens)))}]"
        text = f"{text} {operator} ({right})"
    _take(tokens, ")")
    return text


def _atom(word: str, tokens: deque[str], places: dict[str, Place]) -> str:
    _take(tokens, "(")
    name, value, relation = _take(tokens), rational(_argument(tokens)), _argument(tokens)
    if relation.isdecimal():
        raise InputError(comma_in(f"{spell(value)},{relation}"))
    if relation not in _RELATIONS:
        raise InputError(f"'{relation}' is no comparison; there are {' '.join(_RELATIONS)}")
    _take(tokens, ")")
    if name not in places:
        raise InputError(f"there is no place '{name}'{nearest(name, places)}")
    place, (kind, adjective) = places[name], _ATOMS[word]
    if not isinstance(place, kind):
        raise InputError(f"{word}({name}, ...) needs a {adjective} place, which '{place.id}' is not")
    return f"'{place.id}' {relation} {spell(value)}"
