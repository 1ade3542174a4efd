"""Writes a flat coloured net in the format that `reader` takes."""

import re
from collections.abc import Container, Iterable, Mapping
from itertools import groupby
from typing import Any

from hpngcheck.coloured.model import Choice, ColouredNet, ColouredPlace, ColouredTransition, Draw, Token
from hpngcheck.expressions.algebra import Names, substituted
from hpngcheck.expressions.tree import Expression, names_in, written
from hpngcheck.formats.entries import RESERVED
from hpngcheck.formats.toml_model import FORMAT
from hpngcheck.formats.toml_tables import given, table

_KEYS = {"ordinary": "from", "enabling": "enabling", "inhibitor": "inhibitor"}


def vector(components: Iterable[str], values: Iterable[Expression]) -> dict[str, Expression]:
    return {component: value for component, value in zip(components, values) if value != 0}


def laws(draws: Iterable[Draw]) -> dict[str, str]:
    return {
        draw.name: draw.family + f"({', '.join(map(written, draw.parameters))})" * bool(draw.parameters)
        for draw in draws
    }


def renamed(net: ColouredNet) -> dict[str, str]:
    """New names for the nodes whose ids a file cannot declare, such as those of agents."""
    names = Names(net.nodes)
    return {id: names.fresh(id) for id in net.nodes if not re.fullmatch(r"[^\W\d]\w*", id) or id in RESERVED}


def net_text(net: ColouredNet) -> str:
    ids = {id: id for id in net.nodes} | renamed(net)
    places = {place.id: place for place in net.places}
    tables = [table(["places", ids[place.id]], given(_place(place, ids))) for place in net.places]
    tables += [table(["transitions", ids[t.id]], given(_transition(t, places, ids))) for t in net.transitions]
    return "\n".join([f"format = {FORMAT}\n", *tables])


def _reading(expression: Expression, ids: Mapping[str, str], own: Container[str]) -> Expression:
    """With the new names of the places whose tokens it counts."""
    new = {name: ids[name] for name in names_in(expression) if ids.get(name, name) != name and name not in own}
    return substituted(expression, {n: id for n, id in new.items() if n != "time"}) if new else expression


def _place(place: ColouredPlace, ids: Mapping[str, str]) -> dict[str, Any]:
    def token(token: Token, count: int) -> dict[str, Any]:
        extras = {"draws": laws(token.draws), "count": count if count > 1 else None}
        return vector(place.components, token.colour) | given(extras)

    tokens = [token(each, len(list(alike))) for each, alike in groupby(place.tokens)]

    def slopes(terms: Iterable[Expression]) -> dict[str, Expression]:
        return vector(place.components, (_reading(term, ids, place.components) for term in terms))

    return {
        "colour": list(place.components),
        "flow": slopes(place.flow),
        "noise": list(map(slopes, place.noise)),
        "tokens": tokens if place.components else len(place.tokens) or None,
    }


def _transition(
    node: ColouredTransition, places: Mapping[str, ColouredPlace], ids: Mapping[str, str]
) -> dict[str, Any]:
    names, values = Names(), dict[str, Expression]()
    entries: dict[str, Any] = {key: {} for key in _KEYS.values()}
    for arc in node.inputs:
        entries[_KEYS[arc.kind]][name := names.fresh(arc.name)] = ids[arc.place]
        values |= {f"{arc.name}.{component}": f"{name}.{component}" for component in places[arc.place].components}

    def read(expressions: Iterable[Expression]) -> tuple[Expression, ...]:
        return tuple(substituted(expression, values) for expression in expressions)

    def outputs(choice: Choice) -> list[Any]:
        return [
            {ids[out.place]: dict(zip(places[out.place].components, read(out.colour)))}
            if out.colour
            else ids[out.place]
            for out in choice.outputs
        ]

    if node.trigger is not None:
        entries["guard" if node.kind == "guard" else "rate"] = substituted(_reading(node.trigger, ids, values), values)
    entries["draws"] = laws(Draw(draw.name, draw.family, read(draw.parameters)) for draw in node.draws)
    if len(node.choices) == 1:
        return entries | {"to": outputs(node.choices[0])}
    return entries | {"choices": [{"weight": substituted(c.weight, values), "to": outputs(c)} for c in node.choices]}
