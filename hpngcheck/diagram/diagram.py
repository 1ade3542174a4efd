"""The Stochastic Time Diagram of a net, unfolded as far as someone walks it."""

from collections import deque
from collections.abc import Callable, Iterable, Iterator, Mapping
from fractions import Fraction

from hpngcheck.diagram.location import Location, Timing
from hpngcheck.diagram.region import Exit, Region, follow
from hpngcheck.errors import NonlinearError
from hpngcheck.geometry.affine import NOTHING, Affine
from hpngcheck.geometry.polytope import Polytope
from hpngcheck.laws.law import Law
from hpngcheck.net.model import GeneralTransition, Net, NonlinearTransition
from hpngcheck.net.rules import Rules


def require_linear(net: Net) -> None:
    if names := [t.id for t in net.transitions if isinstance(t, NonlinearTransition)]:
        raise NonlinearError(
            f"{net.file or 'the net'}: state-space analysis needs rates that are constant between events, "
            f"but a rateFunction is given for {', '.join(names)}; hpngcheck simulate runs such nets"
        )


class Diagram:
    """With `shared`, locations are kept once they are made, so that later walks find them."""

    def __init__(
        self,
        net: Net,
        *,
        one_shot: bool = False,
        zero_delay: Mapping[str, Fraction] | None = None,
        audit: bool = False,
        shared: bool = False,
        counted: Iterable[Iterable[str]] = (),
        rules: Callable[..., Rules] = Rules,
    ) -> None:
        require_linear(net)
        self.timing = Timing(rules(net, one_shot, zero_delay, counted))
        self.structure = self.timing.rules.structure
        self._origin = Polytope.point()
        if audit:
            from hpngcheck.geometry.referee import AuditedPolytope

            self._origin = AuditedPolytope.point()
        self._shared = self._start() if shared else None

    def _start(self) -> list[Exit]:
        return follow(Location.initial, self.timing, self._origin, NOTHING)

    def start(self) -> list[Exit]:
        """The ways in which time 0 can end."""
        return self._shared or self._start()

    def laws(self, net: Net | None = None) -> dict[int, Law]:
        """The law of each general transition, taken from a net that differs from this one in its laws alone."""
        nodes, own = (net or self.structure.net).nodes, self.structure.discrete_transitions
        return {t: node.law for t, old in enumerate(own) if isinstance(node := nodes.get(old.id), GeneralTransition)}

    def regions(self, horizon: Fraction) -> Iterator[Region]:
        """Every region before `horizon`, those after fewer events first. There may be infinitely many."""
        end = Affine.constant(horizon)
        queue = deque(way.entry for way in self.start() if horizon)
        while queue:
            region = Region.above(queue.popleft(), [end])
            yield region
            queue.extend(way.entry for way in region.exits(last=end))
