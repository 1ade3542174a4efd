"""Steps in which firings set levels. Their domain splits by the zones in which those levels land."""

from collections.abc import Iterator

from hpngcheck.diagram.location import Edge, Location
from hpngcheck.geometry.affine import Affine
from hpngcheck.geometry.polytope import Polytope
from hpngcheck.net.numbering import Zones
from hpngcheck.net.rules import MAX_JUMPS


def landed(edge: Edge, domain: Polytope, time: Affine) -> Iterator[tuple[Edge, Polytope]]:
    """The whole steps that begin with this edge, each with its part of the domain."""
    stack = [(edge, domain, 0)]
    while stack:
        edge, domain, jumps = stack.pop()
        if not (location := edge.location).mode.jumps:
            yield edge, domain
        elif jumps >= MAX_JUMPS:
            raise location.timing.rules.endless_jumps(edge.fired)
        else:
            for zones, part in _landings(location, domain):
                stack += ((edge.then(more), part, jumps + 1) for more in location.after_jumps(time, zones))


def _landings(location: Location, domain: Polytope) -> list[tuple[Zones, Polytope]]:
    structure, parts = location.timing.rules.structure, [(Zones(), domain)]
    for jump, level in zip(location.mode.jumps, location.jumped):
        thresholds, top = structure.thresholds[jump.place], structure.top_zone(jump.place)
        before, parts = parts, []
        for zones, part in before:
            rest: Polytope | None = part
            for zone, threshold in zip(range(0, top + 1, 2), thresholds):
                if rest is None:
                    break
                if rest.sign(row := level.shifted(-threshold).row) == 0:
                    parts.append(((*zones, zone), rest))
                    rest = None
                else:
                    below, rest = rest.split(row)
                    parts += [((*zones, max(zone - 1, 0)), below)] if below else []
            parts += [((*zones, top), rest)] if rest else []
    return parts
