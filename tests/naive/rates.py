"""Actual rates: empty and full places take turns to ration their arcs, until none changes its mind."""

from fractions import Fraction
from itertools import permutations

from tests.naive.plain import Declined

TURNS, LONGEST = 60, 10**200


def drifts(net, enabled, empty, full):
    """`enabled` has the nominal rate of each transition that runs, or None for a dynamic one.

    The order of the turns must not matter, or else one outcome must be the greatest.
    """
    orders = permutations(sorted(empty | full))
    outcomes = [_Rationing(net, enabled, empty, full).settled(order) for order in orders]
    for rates in outcomes:
        if all(rates[name] >= other[name] for other in outcomes for name in rates):
            return {tank: _inflow(net, tank, rates) - _outflow(net, tank, rates) for tank in net.tanks}
    raise Declined("no greatest rates")


def _inflow(net, tank, rates):
    return sum(arc.weight * rates[arc.source] for arc in net.inputs[tank])


def _outflow(net, tank, rates):
    return sum(arc.weight * rates[arc.target] for arc in net.outputs[tank])


class _Rationing:
    def __init__(self, net, enabled, empty, full):
        self.net, self.enabled, self.empty, self.full = net, enabled, empty, full
        self.allowed = {}
        """For each place, the rate that it would let each of its transitions have."""

    def settled(self, order):
        for _ in range(2):
            for _ in range(TURNS):
                before = dict(self.allowed)
                for tank in order:
                    self.allowed[tank] = self._ration(tank)
                if self.allowed == before:
                    return self._rates()
                if any(rate.denominator > LONGEST for rate in self._rates().values()):
                    break
            # A ring only approaches its rates: guess them, and let the next turns confirm it.
            self.allowed = {
                tank: {name: Fraction(rate).limit_denominator(1000) for name, rate in rates.items()}
                for tank, rates in self.allowed.items()
            }
        raise Declined("the rates do not settle")

    def _nominal(self, name):
        flow = self.net.flows[name]
        if name not in self.enabled:
            return 0
        if self.enabled[name] is not None:
            return self.enabled[name]
        total = sum(coefficient * self._rate(other) for other, coefficient in flow.terms)
        return max(0, flow.floor, flow.factor * (total + flow.constant))

    def _rate(self, name, without=None):
        limits = [rates[name] for tank, rates in self.allowed.items() if tank != without and name in rates]
        return min([self._nominal(name), *limits])

    def _rates(self, without=None):
        return {name: self._rate(name, without) for name in self.net.flows}

    def _ration(self, tank):
        wishes = self._rates(without=tank)
        inflow, outflow = _inflow(self.net, tank, wishes), _outflow(self.net, tank, wishes)
        if tank in self.empty and outflow > inflow:
            return self._share(inflow, {arc.target: arc for arc in self.net.outputs[tank]}, wishes)
        if tank in self.full and inflow > outflow:
            return self._share(outflow, {arc.source: arc for arc in self.net.inputs[tank]}, wishes)
        return {}

    def _share(self, available, arcs, wishes):
        for priority in sorted({arc.priority for arc in arcs.values()}, reverse=True):
            rivals = {name: arc.share * self._nominal(name) for name, arc in arcs.items() if arc.priority == priority}
            wanted = sum(arcs[name].weight * wishes[name] for name in rivals)
            if wanted > available:
                break
            available -= wanted
        hungry = {name for name in rivals if wishes[name]}
        while True:
            part = available / sum(arcs[name].weight * rivals[name] for name in hungry)
            if not (sated := {name for name in hungry if wishes[name] <= part * rivals[name]}):
                break
            available -= sum(arcs[name].weight * wishes[name] for name in sated)
            hungry -= sated
        unserved = {name: 0 for name, arc in arcs.items() if arc.priority < priority}
        return unserved | {name: part * claim for name, claim in rivals.items()}
