"""Merging the evolutions that differ only in the order of their events."""

from collections.abc import Hashable, Iterable
from dataclasses import replace

from hpngcheck.checking.branch import Stay
from hpngcheck.diagram.location import Location
from hpngcheck.diagram.region import Region
from hpngcheck.geometry.affine import Affine
from hpngcheck.geometry.union import reordered, reordered_form, union_by_greatest


def alike(stays: Iterable[Stay]) -> list[list[Stay]]:
    """Group stays that have one future and one integrand, once their variables are sorted by transition.

    The memories must hold no forms, which rules out nested formulas.
    """
    groups: dict[Hashable, list[Stay]] = {}
    for stay in stays:
        at = _sorted(stay.region.location)
        forms = at.levels, frozenset(at.clocks.items()), frozenset(at.outlasted.items()), at.abandoned
        groups.setdefault((at.mode, at.chance, at.draws, forms, stay.memory), []).append(stay)
    return list(groups.values())


def merged(group: list[Stay]) -> Stay | None:
    """One stay for a group that is alike, if its regions differ only in which event came last."""
    if len(group) == 1:
        return group[0]
    orders = [_order(stay.region.location) for stay in group]
    union = union_by_greatest(
        [reordered(stay.region.polytope, order) for stay, order in zip(group, orders)],
        [reordered_form(stay.since, order) for stay, order in zip(group, orders) if stay.since is not None],
    )
    if union is None:
        return None
    ends = dict.fromkeys(reordered_form(end, order) for stay, order in zip(group, orders) for end in stay.region.ends)
    return Stay(Region(_sorted(group[0].region.location), union, tuple(ends)), None, group[0].memory, None)


def _order(location: Location) -> list[int]:
    return sorted(range(len(location.draws)), key=location.draws.__getitem__)


def _sorted(location: Location) -> Location:
    order = _order(location)

    def renamed(form: Affine) -> Affine:
        return reordered_form(form, order)

    return replace(
        location,
        draws=tuple(sorted(location.draws)),
        levels=tuple(map(renamed, location.levels)),
        clocks={t: renamed(form) for t, form in location.clocks.items()},
        outlasted={t: tuple(sorted(map(renamed, forms))) for t, forms in location.outlasted.items()},
        abandoned=tuple(sorted((t, renamed(form)) for t, form in location.abandoned)),
        history=(),
        _edges={},
    )
