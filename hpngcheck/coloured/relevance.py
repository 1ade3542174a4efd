"""Leaves out the colours that no firing and no watched expression depends on."""

from collections.abc import Iterator, Sequence
from dataclasses import replace

from hpngcheck.coloured.model import ColouredNet, ColouredPlace, ColouredTransition, Output
from hpngcheck.net.expression import Expression, names_in
from hpngcheck.net.model import ZERO


def _read(transition: ColouredTransition, expressions: Sequence[Expression | None]) -> Iterator[str]:
    """As `place.component`."""
    for name in {name for expression in expressions for name in names_in(expression)}:
        for arc in transition.inputs:
            if name.startswith(f"{arc.name}."):
                yield arc.place + name.removeprefix(arc.name)


def reduced(net: ColouredNet, watched: Sequence[Expression]) -> ColouredNet:
    """The same places and firings, with each needless component at rest."""
    names = {place.id: [f"{place.id}.{component}" for component in place.components] for place in net.places}
    sources: dict[str, set[str]] = {name: set() for own in names.values() for name in own}
    for place in net.places:
        for terms in (place.flow, *place.noise):
            for name, term in zip(names[place.id], terms):
                sources[name] |= {f"{place.id}.{component}" for component in names_in(term)}
    waiting = [name for expression in watched for name in names_in(expression)]
    for transition in net.transitions:
        parameters = [parameter for draw in transition.draws for parameter in draw.parameters]
        waiting += _read(transition, [transition.trigger, *parameters, *(c.weight for c in transition.choices)])
        for output in (output for choice in transition.choices for output in choice.outputs):
            for name, term in zip(names[output.place], output.colour):
                sources[name].update(_read(transition, [term]))
    needed: set[str] = set()
    while waiting:
        if (name := waiting.pop()) not in needed:
            needed.add(name)
            waiting += sources.get(name, ())

    def kept(place: str, terms: tuple[Expression, ...]) -> tuple[Expression, ...]:
        return tuple(term if name in needed else ZERO for name, term in zip(names[place], terms))

    def still(place: ColouredPlace) -> ColouredPlace:
        return replace(place, flow=kept(place.id, place.flow), noise=tuple(kept(place.id, m) for m in place.noise))

    def plain(transition: ColouredTransition) -> ColouredTransition:
        choices = (
            replace(choice, outputs=tuple(Output(o.place, kept(o.place, o.colour)) for o in choice.outputs))
            for choice in transition.choices
        )
        return replace(transition, choices=tuple(choices))

    return replace(net, places=tuple(map(still, net.places)), transitions=tuple(map(plain, net.transitions)))
