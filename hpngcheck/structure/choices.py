"""The conflicts that a scheduler could settle, as far as a short walk over the modes shows."""

from collections import defaultdict
from collections.abc import Callable, Iterator
from contextlib import suppress
from functools import partial
from itertools import islice, product

from hpngcheck.errors import HpngError
from hpngcheck.net.model import Net, is_linear, lacks
from hpngcheck.net.numbering import members
from hpngcheck.net.offers import OfferingRules, under_control
from hpngcheck.net.rules import Mode, Outcome

_WORK, _LANDINGS = 20_000, 8
"""Steps times nodes of the net; and the zones that are tried after a jump."""


def conflicts(net: Net) -> list[tuple[str, ...]]:
    """Those in which more than the order is open. The walk ignores how long things take, so some may never arise."""
    found: dict[tuple[int, ...], None] = {}
    if not is_linear(net) or lacks(net) or len(net.nodes) ** 2 > 10 * _WORK:
        return []
    rules, seen = OfferingRules(under_control(net)), set[Mode]()
    steps: list[Callable[[], list[Outcome]]] = [rules.start]
    for step in islice(steps, _WORK // (1 + len(net.nodes))):
        with suppress(HpngError):  # a check reports it, if it is ever reached
            for mode in (outcome.mode for outcome in step() if outcome.mode not in seen):
                seen.add(mode)
                steps += _steps(rules, mode)
                if mode.offer and len(options := rules.options(mode)) > 1:
                    found[tuple(options)] = None
    return [tuple(rules.structure.discrete_transitions[t].id for t in offer) for offer in found]


def _steps(rules: OfferingRules, mode: Mode) -> Iterator[Callable[[], list[Outcome]]]:
    if mode.offer:
        yield from (partial(rules.pick, mode, t) for t in rules.options(mode))
    elif mode.jumps:
        zones = product(*(range(rules.structure.top_zone(jump.place) + 1) for jump in mode.jumps))
        yield from (partial(rules.land, mode, landed) for landed in islice(zones, _LANDINGS))
    else:
        together: dict[object, int] = defaultdict(int)
        for t in members(mode.running):
            fixed = rules.firing.deterministic >> t & 1
            together[rules.structure.delay(t, mode.marking) if fixed else (t,)] |= 1 << t
        yield from (partial(rules.step, mode, 0, expired) for expired in together.values())
        yield from (partial(rules.step, mode, 1 << place, 0) for place, _ in mode.targets)
