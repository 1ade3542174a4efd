"""Where levels on thresholds are heading. Every reading of them is tried, and what depends on what is read off that."""

from itertools import product

from tests.naive.plain import Declined
from tests.naive.rates import drifts


def heading_up(level, drift, strict):
    """Whether a test arc holds for a level that is exactly on its threshold."""
    return drift >= 0 if level and not strict else drift > 0


def settled_drifts(net, marking, rates, levels):
    """The rules do not say whether a level that slides at its capacity is full on the lower side."""
    drift = _drifts(net, marking, rates, levels, full_below=True)
    if drift != _drifts(net, marking, rates, levels, full_below=False):
        raise Declined("sliding at a capacity")
    return drift


def _drifts(net, marking, rates, levels, full_below):
    empty = {tank for tank, level in levels.items() if level == 0}
    full = {tank for tank, level in levels.items() if level == net.tanks[tank].capacity}
    while True:
        sides = _Readings(net, marking, rates, levels, empty, full, full_below).mixture()
        drift = _mixed(sides, net.tanks)
        # A place that one side lifts off its bound throttles nothing on the other side.
        lifted = {tank for tank in empty if drift[tank] > 0 and any(side[tank] == 0 for _, side in sides)}
        lowered = {tank for tank in full if drift[tank] < 0 and any(side[tank] == 0 for _, side in sides)}
        if not lifted | lowered:
            break
        empty, full = empty - lifted, full - lowered
    for tank, level in levels.items():
        freed_below = level == 0 and tank not in empty
        freed_above = level == net.tanks[tank].capacity and tank not in full
        if freed_below and drift[tank] <= 0 or freed_above and drift[tank] >= 0:
            raise Declined("sliding along a bound")
    return drift


def _mixed(sides, tanks):
    return {tank: sum(part * side[tank] for part, side in sides) for tank in tanks}


class _Readings:
    """A reading is the set of those tanks on thresholds whose test arcs hold."""

    def __init__(self, net, marking, rates, levels, empty, full, full_below):
        self.net, self.levels = net, levels
        flows = [name for name in net.flows if net.tokens_allow(name, marking)]
        guards = [guard for name in flows for guard in net.guards[name] if guard.source in levels]
        self.open = {guard.source for guard in guards if guard.weight == levels[guard.source]}
        tied = {(guard.source, guard.strict) for guard in guards if guard.weight == levels[guard.source] != 0}
        self.strict = {tank for tank, strict in tied if strict}
        if len(tied) > len(dict(tied)):
            raise Declined("a strict and a plain guard on one threshold")
        self.table = {}
        for reading in _subsets(self.open):
            barred = {guard.target for guard in guards if self._reaches(guard, reading) == guard.inhibitor}
            below = {tank for tank in self.open - reading if levels[tank] and not full_below}
            self.table[reading] = drifts(
                net, {name: rates.get(name) for name in set(flows) - barred}, empty, full - below
            )

    def _reaches(self, guard, reading):
        level = self.levels[guard.source]
        return guard.source in reading if level == guard.weight else level > guard.weight

    def mixture(self):
        """Pairs of a part of the time and the drifts during it."""
        parts, waiting = {frozenset(): 1}, set(self.open)
        while waiting:
            group = min((self._upstream(tank, parts, waiting) for tank in sorted(waiting)), key=len)
            choice = self._settle(group, parts)
            parts = {old | new: p * q for old, p in parts.items() for new, q in choice.items() if q}
            waiting -= group
        if len(parts) > 2:
            self._demand_independence(parts)
        return [(part, self.table[reading]) for reading, part in parts.items()]

    def _upstream(self, tank, parts, waiting):
        """The tank, and all waiting ones whose reading can change its drift, directly or not."""
        readings = [old | new for old in parts for new in _subsets(waiting)]
        group = {tank}
        for _ in waiting:
            group |= {
                other
                for other, member, reading in product(waiting, group, readings)
                if self.table[reading][member] != self.table[reading ^ {other}][member]
            }
        return frozenset(group)

    def _settle(self, group, parts):
        def drift(reading):
            return _mixed([(part, self.table[old | reading]) for old, part in parts.items()], group)

        def wrong(reading):
            return {
                tank
                for tank, slope in drift(reading).items()
                if heading_up(self.levels[tank], slope, tank in self.strict) != (tank in reading)
            }

        readings = _subsets(group)
        consistent = [reading for reading in readings if not wrong(reading)]
        may_slide = any(tank in wrong(reading ^ {tank}) for reading in readings for tank in wrong(reading))
        if (preferred := frozenset(tank for tank in group - self.strict if self.levels[tank])) in consistent:
            return {preferred: 1}
        if len(consistent) == 1 and not may_slide:
            return {consistent[0]: 1}
        if len(group) > 1:
            raise Declined("levels on thresholds that depend on each other")
        [tank] = group
        if not self.levels[tank]:
            raise Declined("a refill only while a place is empty")
        above, below = drift(group)[tank], drift(frozenset())[tank]
        return {group: below / (below - above), frozenset(): above / (above - below)}

    def _demand_independence(self, parts):
        """The rules do not say how the sides of two sliding levels coincide, so that must not matter."""
        for reading, first, second in product(parts, self.open, self.open):
            corners = [reading, reading ^ {first, second}, reading ^ {first}, reading ^ {second}]
            if first != second and all(corner in parts for corner in corners):
                a, b, c, d = (self.table[corner] for corner in corners)
                if any(a[tank] + b[tank] != c[tank] + d[tank] for tank in self.net.tanks):
                    raise Declined("two sliding levels that interact")


def _subsets(names):
    return [frozenset(sum(chosen, ())) for chosen in product(*(((), (name,)) for name in sorted(names)))]
