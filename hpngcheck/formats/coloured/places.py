"""The colour, flow, noise and initial tokens of the places in a model file."""

from collections.abc import Mapping

from hpngcheck.coloured.model import ColouredPlace, Token
from hpngcheck.errors import nearest
from hpngcheck.expressions.parsing import TIME
from hpngcheck.expressions.tree import Expression
from hpngcheck.formats.coloured.draw_reader import draws_of
from hpngcheck.formats.coloured.markings import markings_in
from hpngcheck.formats.entries import Entry
from hpngcheck.formats.outline import Node, Outline
from hpngcheck.formats.terms import Names, term, whole
from hpngcheck.rationals import ZERO

MAX_TOKENS = 10_000
"""In one place at the start."""
MAX_ALL_TOKENS = 1_000_000
MAX_COMPONENTS = 1000


def components_of(entry: Entry) -> tuple[str, ...]:
    components: list[str] = []
    if len(items := entry.listed()) > MAX_COMPONENTS:
        entry.fault(f"this lists more than the limit of {MAX_COMPONENTS} components")
        entry.findings.check()
    for item in items:
        if item.value in components:
            item.fault(f"the component '{item.value}' stands twice")
        elif item.value in ("count", "draws"):
            item.fault(f"'{item.value}' is a key of tokens; choose another name")
        elif item.is_name(item.value):
            components.append(item.value)
    return tuple(components)


def read_places(outline: Outline, colours: Mapping[str, tuple[str, ...]]) -> dict[str, ColouredPlace]:
    places, tokens = {}, 0
    for node in outline.of_kind("place"):
        read = [markings_in(node.entry[key], node.scope, outline) for key in ("flow", "noise")]
        places[node.id] = read_place(node, colours, read[0] | read[1])
        if (tokens := tokens + len(places[node.id].tokens)) > MAX_ALL_TOKENS:
            node.entry.fault(f"the expanded net starts with more than the limit of {MAX_ALL_TOKENS} tokens")
            node.entry.findings.check()
    return places


def read_place(node: Node, colours: Mapping[str, tuple[str, ...]], markings: Names | None = None) -> ColouredPlace:
    entry, constants = node.entry, node.scope.constants
    colour = entry["colour"]
    if isinstance(colour.value, str) and colour.value not in colours:
        hint = nearest(colour.value, colours) or "; declare it under [colours], or give a list of components"
        colour.fault(f"there is no colour type '{colour.value}'{hint}")
        return ColouredPlace(node.id)
    components = colours[colour.value] if isinstance(colour.value, str) else components_of(colour)
    for clash in sorted(constants.keys() & components):
        colour.fault(f"'{clash}' is both a component and a constant or index; rename one")
    names: Names = {**(markings or {}), **constants, TIME: TIME, **{component: component for component in components}}
    if isinstance(entry["noise"].value, Mapping):
        diagonal = _vector(entry["noise"], components, names)
        noisy = [i for i, c in enumerate(diagonal) if c != 0]
        noise = [tuple(c if i == j else ZERO for j, c in enumerate(diagonal)) for i in noisy]
    else:
        noise = [_vector(motion, components, names) for motion in entry["noise"].listed()]
    return ColouredPlace(
        node.id,
        components,
        _vector(entry["flow"], components, names),
        tuple(motion for motion in noise if any(coefficient != 0 for coefficient in motion)),
        _tokens(entry["tokens"], components, constants),
        line=entry.line,
    )


def _vector(entry: Entry, components: tuple[str, ...], names: Names) -> tuple[Expression, ...]:
    given = entry.table(components, "component")
    return tuple(term(given[component], names) if component in given else ZERO for component in components)


def _tokens(entry: Entry, components: tuple[str, ...], constants: Names) -> tuple[Token, ...]:
    if entry.given and not isinstance(entry.value, list | tuple | Mapping):
        return (Token((ZERO,) * len(components)),) * whole(entry, constants, 0, MAX_TOKENS)
    tokens: list[Token] = []
    for item in entry.listed():
        given = item.table((*components, "count", "draws"))
        draws, names = draws_of(item["draws"], constants)
        colour = tuple(term(given[component], names) if component in given else ZERO for component in components)
        tokens += [Token(colour, draws)] * (whole(given["count"], constants, 0, MAX_TOKENS) if "count" in given else 1)
        if len(tokens) > MAX_TOKENS:
            entry.fault(f"the place has more than the limit of {MAX_TOKENS} tokens")
            break
    return tuple(tokens)
