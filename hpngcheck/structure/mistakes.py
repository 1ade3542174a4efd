"""The mistakes that a well-formed net can still have."""

import re
from collections import defaultdict
from collections.abc import Iterator
from dataclasses import dataclass
from typing import Literal

from hpngcheck.errors import Fault, InputError
from hpngcheck.expressions.tree import names_in
from hpngcheck.graphs import connected_parts
from hpngcheck.net import model as m
from hpngcheck.net.functions import rate_functions
from hpngcheck.net.validation import describe
from hpngcheck.structure.influence import may_loop
from hpngcheck.structure.liveness import Liveness, Wiring, initial, wirings
from hpngcheck.structure.loops import one_token_sets, possible_loops
from hpngcheck.structure.negative_delays import negative_mass
from hpngcheck.structure.traps import endless_at_start, trapped

NOTABLE_MASS = 1e-6
MAX_NAMES = 10


@dataclass(frozen=True)
class Mistake:
    severity: Literal["error", "warning"]
    kind: str
    fault: Fault
    nodes: tuple[str, ...] = ()


def mistakes_in(net: m.Net) -> list[Mistake]:
    """In the order of the file. The time is about linear in the size of the net."""
    wired = wirings(net)
    liveness = Liveness(net, wired)
    found = [Mistake("warning", "reading", warning) for warning in net.warnings]
    found += (*_idle(net, wired, liveness), *_loops(net, wired, liveness), *_laws(net))
    found += _without_consequence(net, wired, {name for mistake in found for name in mistake.nodes})
    return sorted(found, key=lambda mistake: mistake.fault.line or 0)


def _about(
    net: m.Net, node: m.Place | m.Transition, kind: str, cause: str, severity: Literal["error", "warning"] = "warning"
) -> Mistake:
    return Mistake(severity, kind, Fault(f"{describe(node)}: {cause}", net.file, node.line), (node.id,))


def _idle(net: m.Net, wired: dict[str, Wiring], liveness: Liveness) -> Iterator[Mistake]:
    joined = {end for arc in net.arcs for end in (arc.source, arc.target)}
    followed = {name for t in net.transitions if isinstance(t, m.Follower) for name, _ in t.terms}
    functions = [t.rate_function for t in net.transitions if isinstance(t, m.NonlinearTransition)]
    followed.update(name.strip("'") for text in functions for name in re.findall(r"'[^']*'|\w+", text))
    for other in net.transitions:
        joined.update(other.reads)
        if isinstance(other, m.DiscreteTransition) and not other.is_plain:
            joined.update([other.id], wired[other.id].updates)
            followed.update([other.id] * bool(other.resets))
    dry = {place.id for place in net.places if not initial(place) and place.id not in liveness.rising}
    for node in net.nodes.values():
        t = wired.get(node.id)
        if node.id not in joined:
            if node.id not in followed:
                yield _about(net, node, "unconnected", "no arc joins it to the net")
        elif t is None:
            continue
        elif node.id in liveness.dead:
            yield _about(net, node, "never-enabled", f"it is never enabled: {liveness.dead[node.id]}")
        elif isinstance(node, m.StaticTransition) and not node.rate:
            yield _about(net, node, "no-flow", "nothing flows, because its rate is 0")
        elif isinstance(node, m.ContinuousTransition) and (empty := [p for p in t.lowers if p in dry]):
            yield _about(net, node, "no-flow", f"nothing flows, because '{empty[0]}' starts empty and never gains")
        elif not t.raises and not t.lowers and node.id not in followed and not (t.takes and m.takes_no_time(t.node)):
            yield _about(net, node, "no-effect", "it changes no marking or level")


def _without_consequence(net: m.Net, wired: dict[str, Wiring], named: set[str]) -> Iterator[Mistake]:
    """Failures in a plant whose tokens go round by themselves, as when a flow lacks its condition."""
    if not any(isinstance(t, m.ContinuousTransition) for t in net.transitions):
        return
    number, functions = {name: i for i, name in enumerate(net.nodes)}, rate_functions(net)
    links = [(arc.source, arc.target) for arc in net.arcs if isinstance(arc, m.DiscreteArc)]
    links += [(name, place) for name, t in wired.items() for place in t.updates]
    links += [(t.id, name) for t in net.transitions if isinstance(t, m.DiscreteTransition) for name in t.resets]
    readers = defaultdict(set)
    for name, t in wired.items():
        for place in (*t.at_least, *t.below, *t.node.reads, *names_in(functions.get(name))):
            readers[place].add(name)
    nodes = list(net.nodes.values())
    for part in connected_parts(len(nodes), [(number[a], number[b]) for a, b in links]):
        members = [nodes[i] for i in sorted(part)]
        ids, general = {node.id for node in members}, [n for n in members if isinstance(n, m.GeneralTransition)]
        felt = any(isinstance(node, m.ContinuousPlace) or not readers[node.id] <= ids for node in members)
        if general and not felt and named.isdisjoint(ids):
            source = next(iter(wired[general[0].id].takes), None)
            fix = f"; does a flow lack a condition such as '{source} = 1'?" if source else ""
            yield _about(net, general[0], "no-consequence", f"it changes no flow and nothing beyond its own part{fix}")


def _loops(net: m.Net, wired: dict[str, Wiring], liveness: Liveness) -> Iterator[Mistake]:
    instant = {name: t for name, t in wired.items() if m.takes_no_time(t.node) and name not in liveness.dead}
    if any(
        t.updates or isinstance(t.node, m.DiscreteTransition) and t.node.enabling is not None for t in wired.values()
    ):
        # The finer arguments take the arcs for the whole truth.
        suspects, endless = may_loop(net), set[str]()
        loops = [loop] if (loop := [name for name in instant if name in suspects]) else []
    else:
        loops, endless = possible_loops(net, instant, one_token_sets(net, wired)), trapped(net, instant)
    if any(endless.isdisjoint(loop) for loop in loops):
        endless |= endless_at_start(net)
    for loop in loops:
        names = ", ".join(f"'{name}'" for name in loop[:MAX_NAMES])
        names += f" and {len(loop) - MAX_NAMES} more" * (len(loop) > MAX_NAMES)
        line = net.nodes[loop[0]].line
        if endless.isdisjoint(loop):
            cause = f"the firing of {names} takes no time, and might repeat without end"
            yield Mistake("warning", "possible-loop", Fault(cause, net.file, line), tuple(loop))
        else:
            cause = f"the firing of {names} takes no time, and once begun it never ends"
            yield Mistake("error", "endless-loop", Fault(cause, net.file, line), tuple(loop))


def _laws(net: m.Net) -> Iterator[Mistake]:
    for t in net.transitions:
        if not isinstance(t, m.GeneralTransition):
            continue
        try:
            mass = negative_mass(t.law)
        except InputError as error:
            yield _about(net, t, "negative-mass", str(error), "error")
            continue
        if mass >= 1:
            yield _about(net, t, "negative-mass", f"{t.law} has no mass above zero", "error")
        elif mass > NOTABLE_MASS:
            cause = f"{t.law} is negative with probability {float(mass):.3g}; --negative-delays says what that means"
            yield _about(net, t, "negative-mass", cause)
