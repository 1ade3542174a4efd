"""All evolutions of a net whose laws are combs, and from them the exact probability of a formula.

A comb is a law of a few narrow, equally likely teeth. Unless an evolution meets a near tie, it does not matter where in
its tooth a delay lies, so one evolution for each choice of teeth is all there is to see.
"""

from collections import deque
from fractions import Fraction
from random import Random

from tests.naive.evolution import Evolution
from tests.naive.formulas import Judge
from tests.naive.plain import Declined, Plain, sign

MOST_EVOLUTIONS = 64


class _Script:
    """Makes the given choices, then always the first, and notes the scripts that differ from there."""

    def __init__(self, choices):
        self.given, self.made, self.others = choices, [], []
        self.mass, self.random = Fraction(1), Random(0)

    def pick(self, weights):
        if len(self.made) < len(self.given):
            choice = self.given[len(self.made)]
        else:
            choice = 0
            self.others += [(*self.made, other) for other in range(1, len(weights))]
        self.made.append(choice)
        self.mass *= Fraction(weights[choice]) / sum(weights)
        return choice

    def delay(self, transition, age):
        teeth = [tooth for tooth in transition.law.pieces if sign(tooth.lower - age) > 0]
        tooth = teeth[self.pick([1] * len(teeth))]
        # Two draws from one tooth must differ, or their near tie would pass for a true one.
        return tooth.lower + (tooth.upper - tooth.lower) * Fraction(self.random.randrange(2**30), 2**30)


class Outcomes:
    """Takes the options of `verify`. What it declines or leaves out widens its bounds, and is named in `reasons`."""

    def __init__(self, net, end, *, one_shot=False, horizon=None, until="standard"):
        self.judges, self.reasons = [], set()
        plain, known_drifts, waiting = Plain(net), {}, deque([()])
        for _ in range(MOST_EVOLUTIONS):
            script = _Script(waiting.popleft())
            try:
                stretches = Evolution(plain, script, one_shot, known_drifts).until(end)
                self.judges.append((script.mass, Judge(stretches, end, horizon, until == "first-hit")))
            except Declined as reason:
                self.reasons.add(str(reason))
            waiting += script.others
            if not waiting:
                return
        self.reasons.add("too many evolutions")

    def bounds(self, formula, time):
        masses = {True: Fraction(0), False: Fraction(0)}
        for mass, judge in self.judges:
            try:
                masses[judge.holds(formula, time)] += mass
            except Declined as reason:
                self.reasons.add(str(reason))
        return masses[True], 1 - masses[False]
