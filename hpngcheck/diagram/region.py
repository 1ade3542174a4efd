"""Regions of the Stochastic Time Diagram, and the ways out of them."""

from collections.abc import Callable, Iterable, Iterator
from fractions import Fraction
from typing import NamedTuple, TypeVar

from hpngcheck.diagram.jumps import landed
from hpngcheck.diagram.location import Edge, Location
from hpngcheck.geometry.affine import Affine
from hpngcheck.geometry.polytope import Polytope
from hpngcheck.net.numbering import members
from hpngcheck.net.rules import EndlessFiring
from hpngcheck.rationals import spell

Cause = TypeVar("Cause")


class Entry(NamedTuple):
    """Evolutions that enter a location at `time`, for the delays in `domain`."""

    location: Location
    domain: Polytope
    time: Affine


class Exit(NamedTuple):
    """How a region is left. `edge` is None where only a stop was reached, and the net is unchanged."""

    entry: Entry
    edge: Edge | None


class Region(NamedTuple):
    """A polytope in the delays fired so far and, as its last variable, the time."""

    location: Location
    polytope: Polytope
    ends: tuple[Affine, ...]
    """The times that may bound it from above."""
    floor: Polytope | None = None
    """The domain under it, if one end bounds all of it."""

    @staticmethod
    def above(entry: Entry, stops: Iterable[Affine]) -> "Region":
        """From an entry up to the next event or the first of `stops`, which must all lie ahead."""
        location, domain, time = entry
        ends = list(dict.fromkeys((*location.events, *stops)))
        fixed = [end for end in ends if end.is_constant]
        if len(fixed) > 1:
            ends = [min(fixed, key=lambda end: end.offset), *(end for end in ends if not end.is_constant)]
        polytope, kept = domain.extrude(time, ends[0]), [ends[0]]
        for end in ends[1:]:
            lower = polytope.cut(polytope.under(end))
            assert lower is not None, "an end lies before the entry"
            if lower is not polytope:
                polytope = lower
                kept.append(end)
        facets = set(polytope.facets.values())
        kept = [end for end in kept if polytope.under(end) in facets]
        return Region(location, polytope, tuple(kept), domain if len(kept) == 1 else None)

    def exits(self, last: Affine | None = None, without: int = 0) -> Iterator[Exit]:
        """Disjoint ways out that together carry all of the region's mass.

        Left out are the mass that reaches `last`, and the firings of the general transitions in the bit set `without`.
        """
        location = self.location
        for end in self.ends:
            if end == last:
                continue
            domain = self.floor or self.polytope.roof(end)
            assert domain is not None
            if end not in location.events:
                yield Exit(Entry(location, domain, end), None)
                continue
            yield from follow(location.after_event, end, domain, end)
        yield from self.firings(~without)

    def firings(self, transitions: int) -> Iterator[Exit]:
        """The ways out by the general transitions in a bit set."""
        location = self.location
        delay = Affine.variable(len(location.draws))
        for t in members(location.mode.running & location.timing.rules.firing.general & transitions):
            passed = (Affine.constant(location.timing.shortest[t]), *location.outlasted.get(t, ()))
            rows = [delay.minus(form).row for form in passed if form.row]
            domain = self._by_delay(t).cut_all(rows)
            if domain is not None:
                yield from follow(location.after_firing, t, domain, location.firing_time(t))

    def _by_delay(self, transition: int) -> Polytope:
        """The region with the transition's clock in place of the time."""
        location = self.location
        if transition not in location.mode.speeds:
            return self.polytope.shear(location.clocks[transition])
        *fired, time = map(Affine.variable, range(self.polytope.dimension))
        forward, backward = location.clock(transition, time), location.firing_time(transition)
        return self.polytope.mapped([*fired, forward], [*fired, backward])


def follow(step: Callable[[Cause], list[Edge]], cause: Cause, domain: Polytope, time: Affine) -> list[Exit]:
    try:
        ways = (way for edge in step(cause) for way in landed(edge, domain, time))
        return [Exit(Entry(edge.location, part, time), edge) for edge, part in ways]
    except EndlessFiring as error:
        raise error.at(_span(*domain.extent(time))) from None


def _span(low: Fraction, high: Fraction) -> str:
    return spell(low) if low == high else f"{spell(low)} to {spell(high)}, depending on the delays"
