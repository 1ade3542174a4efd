"""A net as plain data."""

import math

CLOSE = 10**5


class Declined(Exception):
    """This implementation cannot tell what happens."""


def sign(value):
    """A delay stands for the narrow range around it, in which a value close to 0 may have either sign."""
    above, below = value.numerator, value.denominator
    if 0 < abs(above) * CLOSE < below:
        raise Declined("a near tie")
    return (above > 0) - (above < 0)


def kind(element):
    return type(element).__name__


def evaluate(expression, marking):
    if isinstance(expression, str):
        return marking[expression]
    if not isinstance(expression, tuple):
        return expression
    operator, operands = expression
    values = [evaluate(operand, marking) for operand in operands]
    return {"+": sum, "*": math.prod, "<": lambda pair: pair[0] < pair[1]}[operator](values)


def _steps(profile, time):
    """All from time 0 to well past this time."""
    rounds = range(int(time / profile.period) + 2) if profile.period else [0]
    return [(start + n * (profile.period or 0), rate) for n in rounds for start, rate in profile.steps]


class Plain:
    def __init__(self, net):
        def named(nodes, *kinds):
            return {node.id: node for node in nodes if kind(node).removesuffix("Transition") in kinds}

        self.restart = net.memory == "restart"
        self.marking = {name: place.marking for name, place in named(net.places, "DiscretePlace").items()}
        self.tanks = named(net.places, "ContinuousPlace")
        self.flows = named(net.transitions, "Static", "Marking", "Profile", "Dynamic")
        self.events = named(net.transitions, "Immediate", "Deterministic", "General")
        self.inputs, self.outputs, self.guards = ({name: [] for name in net.nodes} for _ in range(3))
        for arc in net.arcs:
            if kind(arc) == "GuardArc":
                self.guards[arc.target].append(arc)
            else:
                self.outputs[arc.source].append(arc)
                self.inputs[arc.target].append(arc)
        self.marks = {name: {0, tank.capacity} - {None} for name, tank in self.tanks.items()}
        """The levels of each tank at which anything can change."""
        for guards in self.guards.values():
            for guard in guards:
                self.marks.get(guard.source, set()).add(guard.weight)

    def rates(self, marking, time):
        """The nominal rates that follow no other."""
        rates = {name: flow.rate for name, flow in self.flows.items() if kind(flow) == "StaticTransition"}
        for name, flow in self.flows.items():
            if kind(flow) == "MarkingTransition":
                rates[name] = evaluate(flow.flow, marking)
            if kind(flow) == "ProfileTransition":
                rates[name] = [rate for start, rate in _steps(flow, time) if sign(time - start) >= 0][-1]
        return rates

    def until_steps(self, time):
        """The waits for the coming steps of the profiles."""
        profiles = [flow for flow in self.flows.values() if kind(flow) == "ProfileTransition"]
        return [start - time for flow in profiles for start, _ in _steps(flow, time) if sign(start - time) > 0]

    def tokens_allow(self, transition, marking):
        """The guards on discrete places."""
        guards = (guard for guard in self.guards[transition] if guard.source in marking)
        return all((marking[guard.source] >= guard.weight) != guard.inhibitor for guard in guards)
