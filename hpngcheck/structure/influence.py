"""The part of a net that can influence some places, and a simpler net with the same evolutions there."""

from collections import Counter, defaultdict
from collections.abc import Iterable
from dataclasses import replace

from hpngcheck.graphs import reachable
from hpngcheck.net.model import (
    Arc,
    ContinuousPlace,
    DiscreteArc,
    DiscreteTransition,
    Follower,
    GeneralTransition,
    GuardArc,
    Net,
    Transition,
    takes_no_time,
)


def cone(net: Net, places: Iterable[str]) -> Net:
    """Leave out what cannot influence `places`. Whatever might fire without end stays, so that it is still reported."""
    needs: dict[str, list[str]] = defaultdict(list)
    transitions = {t.id for t in net.transitions}
    for arc in net.arcs:
        needs[arc.target].append(arc.source)
        target = net.nodes[arc.target]
        # A transition changes the places that it takes from, and a place that can be full holds back its inflows.
        takes = arc.target in transitions and not isinstance(arc, GuardArc)
        if takes or isinstance(target, ContinuousPlace) and target.capacity is not None:
            needs[arc.source].append(arc.target)
    for transition in net.transitions:
        needs[transition.id] += transition.reads
        if isinstance(transition, Follower):
            needs[transition.id] += [name for name, _ in transition.terms]
        elif isinstance(transition, DiscreteTransition):
            for changed in (*dict(transition.updates), *dict(transition.jumps), *transition.resets):
                needs[changed].append(transition.id)
    # Where weights compete with a scheduler, each transition that it controls adds to the weight of the others.
    firing = [t for t in net.transitions if isinstance(t, DiscreteTransition)]
    controlled = [t.id for t in firing if t.controlled]
    roots = *places, *may_loop(net), *(controlled if len(controlled) < len(firing) else ())
    kept = set(reachable(roots, needs.__getitem__))
    return replace(
        net,
        places=tuple(place for place in net.places if place.id in kept),
        transitions=tuple(_within(transition, kept) for transition in net.transitions if transition.id in kept),
        arcs=tuple(arc for arc in net.arcs if arc.source in kept and arc.target in kept),
    )


def _within(transition: Transition, kept: set[str]) -> Transition:
    if not isinstance(transition, DiscreteTransition) or transition.is_plain:
        return transition
    updates, jumps = (tuple(c for c in changes if c[0] in kept) for changes in (transition.updates, transition.jumps))
    resets = tuple(name for name in transition.resets if name in kept)
    return replace(transition, updates=updates, jumps=jumps, resets=resets)


def may_loop(net: Net) -> set[str]:
    """The transitions that take no time, and whose input places are all refilled by such transitions."""
    instant = {t.id for t in net.transitions if takes_no_time(t)}
    feeds: dict[str, list[str]] = defaultdict(list)
    for arc in filter(_moves_tokens, net.arcs):
        feeds[arc.source].append(arc.target)
    for t in net.transitions:
        if isinstance(t, DiscreteTransition):
            feeds[t.id] += [place for place, value in t.updates if value != 0]
    suppliers = Counter(place for name in instant for place in feeds[name])
    dry = [place.id for place in net.places if not suppliers[place.id]]
    for place in dry:
        for name in instant.intersection(feeds[place]):
            instant.remove(name)
            suppliers.subtract(feeds[name])
            dry += {output for output in feeds[name] if not suppliers[output]}
    return instant


def _moves_tokens(arc: Arc) -> bool:
    return isinstance(arc, DiscreteArc) and arc.weight > 0


def is_memoryless(transition: Transition) -> bool:
    return isinstance(transition, GeneralTransition) and transition.is_memoryless


def without_redraws(net: Net) -> Net:
    """What is left of an exponential delay is as good as a new one, and keeping it adds no factor to a cell."""
    transitions = (
        replace(t, policy="resume") if isinstance(t, GeneralTransition) and is_memoryless(t) else t
        for t in net.transitions
    )
    return replace(net, transitions=tuple(transitions))
