"""Place/transition nets in PNML."""

from collections import Counter, defaultdict
from collections.abc import Iterator
from dataclasses import replace
from fractions import Fraction

from hpngcheck.errors import InputError
from hpngcheck.expressions.literals import keyword, truth, whole
from hpngcheck.formats.discrete.pnml_timing import OURS, PROM, Timing, label, properties
from hpngcheck.formats.discrete.servers import served
from hpngcheck.formats.xml_tags import Findings, Tag
from hpngcheck.net import model as m

_COLOURS = "coloured PNML (symmetric and high-level nets) is not read; unfold it into a place/transition net first"
_ENABLING, _AGE, _RESAMPLING = "raceenablingmemory", "raceagememory", "raceresampling"
_MAX_RESETS = 1_000_000


def _contents(page: Tag) -> Iterator[Tag]:
    for tag in page.all():
        yield from _contents(tag) if keyword(tag.name) == "page" else [tag]


def _count(text: str) -> int:
    """PIPE puts the colour before each number of tokens."""
    if len(parts := text.split(",")) == 1:
        return whole(text)
    if len(parts) % 2 or not parts[0].strip()[:1].isalpha():
        raise InputError(f"'{text}' is no number of tokens")
    counts = [whole(number) for number in parts[1::2]]
    if any(count and colour.strip() != "Default" for colour, count in zip(parts[::2], counts)):
        raise InputError("PIPE's coloured tokens are not read, only those of the class Default")
    return sum(counts)


class Document:
    def __init__(self, root: Tag, findings: Findings) -> None:
        nets = [net for part in (root, *root.all("module")) for net in part.all("net")]
        if not nets:
            root.refuse("the file has no <net>")
        if len(nets) > 1:
            nets[0].warn(f"only the first of the file's {len(nets)} nets is read")
        self._net, self._findings, self._tags = nets[0], findings, defaultdict[str, list[Tag]](list)
        for tag in _contents(self._net):
            self._tags[keyword(tag.name)].append(tag)
        kind = keyword(self._net.get("type").rpartition("/")[2])
        high = (
            tag for tag in (*self._tags["place"], *self._tags["arc"]) if tag.all("hlinitialMarking", "hlinscription")
        )
        if any(word in kind for word in ("symmetric", "highlevel", "hlpn", "hlcore")) or next(high, None):
            self._net.refuse(_COLOURS)
        self._names = self._named()

    def _named(self) -> dict[str, str]:
        """By id. A node goes by its name if no other has that, and a reference by that of its node."""
        tags = [*self._tags["place"], *self._tags["transition"]]
        wishes = [label(tag, "name") or tag.get("id") for tag in tags]
        uses, names = Counter(wishes), dict[str, str]()
        for tag, wish in zip(tags, wishes):
            if not (id := tag.get("id")) or id in names:
                tag.refuse("its id is missing, or given twice")
            names[id] = wish if uses[wish] == 1 else id
            while uses[wish] > 1 and uses[names[id]] == 1:
                names[id] += "_"
        references = {tag.get("id"): tag for tag in (*self._tags["referenceplace"], *self._tags["referencetransition"])}
        for id, tag in references.items():
            path = {id: None}
            while (target := references[next(reversed(path))].get("ref")) not in names:
                if target not in references or target in path:
                    tag.refuse(f"the reference '{target}' leads to no node")
                path[target] = None
            names |= dict.fromkeys(path, names[target])
        return names

    def _policy(self) -> str:
        given = properties(self._net, PROM).get("executionPolicy") or "race (enabling memory)"
        if (policy := "".join(filter(str.isalpha, given.lower()))) not in (_ENABLING, _AGE, _RESAMPLING):
            self._net.refuse(f"the executionPolicy '{given}' is not read; the three kinds of race are")
        return policy

    def net(self) -> m.Net:
        """It is yet to be validated."""
        places, capacities, policy = [], dict[str, int](), self._policy()
        for tag in self._tags["place"]:
            name, tokens = self._names[tag.get("id")], 0
            with tag.noting():
                tokens, capacity = _count(label(tag, "initialMarking", "0")), _count(label(tag, "capacity", "0"))
                if 0 < capacity < tokens:
                    raise InputError(f"its {tokens} tokens are above its capacity")
                capacities |= {name: capacity} if capacity else {}
            places.append(m.DiscretePlace(name, tokens, line=tag.line))
        arcs, emptied = self._arcs()
        touching = defaultdict(list)
        for arc in arcs:
            touching[arc.source].append(arc)
            touching[arc.target].append(arc)
        rates = {t.get("name") or t.get("id"): t.get("expression") for t in self._tags["definition"]}
        own = properties(self._net, OURS).get("memory")
        timing, transitions = (
            Timing(self._names, rates, "resume" if own or policy != _ENABLING else "repeatdifferent"),
            [],
        )
        for tag in self._tags["transition"]:
            node: m.DiscreteTransition = m.ImmediateTransition(name := self._names[tag.get("id")])
            gains = _gains(name, touching[name])
            with tag.noting():
                node = timing.transition(tag, name)
                if truth(label(tag, "infiniteServer", "false")) and isinstance(node, m.GeneralTransition):
                    node = served(node, (arc for arc in touching[name] if arc.target == name), None)
            for place in (place for place, gain in gains.items() if gain > 0 and place in capacities):
                room = Fraction(capacities[place] - gains[place] + 1)
                arcs += [m.GuardArc(place, name, room, inhibitor=True, line=tag.line)] * (room > 0)
                node = node if room > 0 else replace(node, enabling=False)
            given = _gains(name, [arc for arc in touching[name] if arc.source == name]) if emptied[name] else gains
            transitions.append(
                replace(node, updates=(*node.updates, *((p, Fraction(given[p])) for p in emptied[name])))
            )
        fixed = tuple(t.id for t in transitions if isinstance(t, m.DeterministicTransition))
        restart = own == "restart" if own else policy == _ENABLING and bool(fixed)
        if restart and not own:
            self._check_loops(arcs, transitions)
        if policy == _RESAMPLING:
            timed = [
                t.id for t in transitions if t.id in fixed or isinstance(t, m.GeneralTransition) and not t.is_memoryless
            ]
            if len(timed) * len(transitions) > _MAX_RESETS:
                self._net.refuse("the net is too large for the executionPolicy of resampling")
            transitions = [replace(t, resets=tuple(name for name in timed if name != t.id)) for t in transitions]
        findings = self._findings
        return m.Net(
            tuple(places),
            tuple(transitions),
            tuple(arcs),
            findings.file,
            tuple(findings.warnings),
            "restart" if restart else "keep",
        )

    def _arcs(self) -> tuple[list[m.Arc], dict[str, dict[str, None]]]:
        """Also, by transition, the places that it empties."""
        arcs, emptied = list[m.Arc](), defaultdict[str, dict[str, None]](dict)
        for tag in self._tags["arc"]:
            with tag.noting():
                for side in (side for side in ("source", "target") if tag.get(side) not in self._names):
                    raise InputError(f"there is no node with the id '{tag.get(side)}'")
                ends = self._names[tag.get("source")], self._names[tag.get("target")]
                kind = keyword(label(tag, "type") or label(tag, "arctype") or tag.get("type", "normal"))
                weight = _count(label(tag, "inscription", "1"))
                if kind in ("inhibitor", "inhibition", "read", "test"):
                    arcs.append(m.GuardArc(*ends, Fraction(weight), inhibitor=kind[0] == "i", line=tag.line))
                elif kind == "reset":
                    emptied[ends[1]][ends[0]] = None
                elif kind == "normal":
                    arcs += [m.DiscreteArc(*ends, weight, line=tag.line)] * (weight != 0)
                else:
                    raise InputError(f"the type '{kind}' is none of normal, inhibitor, read and reset")
        return arcs, emptied

    def _check_loops(self, arcs: list[m.Arc], transitions: list[m.DiscreteTransition]) -> None:
        """Only for a token that is taken and put back does the restart rule differ from enabling memory."""
        moves = {(arc.source, arc.target) for arc in arcs if isinstance(arc, m.DiscreteArc)}
        ageing = {
            t.id
            for t in transitions
            if isinstance(t, m.DeterministicTransition) or isinstance(t, m.GeneralTransition) and not t.is_memoryless
        }
        waiting = defaultdict(set)
        for arc in (arc for arc in arcs if arc.target in ageing):
            waiting[arc.source].add(arc.target)
        for place, name in sorted(moves):
            if (name, place) in moves and (others := waiting[place] - {name}):
                self._net.warn(
                    f"'{name}' takes a token from '{place}' and puts it back, which here restarts '{min(others)}'"
                )
                return


def _gains(transition: str, arcs: list[m.Arc]) -> Counter[str]:
    gains = Counter[str]()
    for arc in (arc for arc in arcs if isinstance(arc, m.DiscreteArc)):
        gains[arc.target if arc.source == transition else arc.source] += (
            arc.weight if arc.source == transition else -arc.weight
        )
    return gains
