"""Random nets and formulas that use every feature. Numbers come from a coarse grid, so ties are the rule."""

from dataclasses import replace
from fractions import Fraction
from functools import reduce
from random import Random
from typing import Any, NamedTuple

from hpngcheck.expressions.tree import Expression, Operation
from hpngcheck.laws.law import Law
from hpngcheck.laws.notation import parse_law
from hpngcheck.net import model as m
from hpngcheck.rationals import ONE
from tests.naive.formulas import RELATIONS, Atom, Formula, Judge
from tests.naive.outcomes import Outcomes

UNIFORM = ["uniform(0,2)", "uniform(1,3)", "uniform(0,6)", "uniform(2,5)", "uniform(0.5,4)"]
SYMBOLIC = [*UNIFORM, "exp(0.5)", "exp(0.2)", "gamma(2,1)", "expolynomial(x on [0,2]; 4*exp(-x) on [2,inf])"]
ANY = [
    *SYMBOLIC,
    *["uniform(-1,3)", "normal(2,1.5)", "normal(2,0.01)", "foldednormal(1,2)", "halfnormal(3)", "lognormal(0.5,1)"],
    *["gamma(0.5,0.3)", "inversegamma(2,3)", "inversenormal(3,2)", "weibull(0.7,3)", "weibull(2.5,3)", "pareto(1.5,1)"],
    *["beta(3,1)", "beta(2.5,0.6)", "cauchy(2,1)", "laplace(2,1)", "logistic(2,1)", "rayleigh(2)", "chisquare(3)"],
    *["student(2)", "fisherf(3,4)"],
]


TYPICAL = {"normal(2,0.01)": (1.99, 2.01), "beta(3,1)": (0.3, 1), "beta(2.5,0.6)": (0.3, 1), "pareto(1.5,1)": (1, 4)}
"""Where the delays of a law mostly lie, unless it is uniform or that is between 0.2 and 4."""
TOOTH = Fraction(1, 10**7)
NETS, FORMULAS, PILOTS = 6, 24, 5
"""How many nets are tried for one seed, how many formulas for a net, and on how many of its evolutions."""


class Case(NamedTuple):
    net: m.Net
    formula: Atom | Formula
    options: dict[str, Any]

    def outcomes(self, reach: Fraction) -> Outcomes:
        """By the naive rules, for a net whose laws are combs."""
        options = {name: value for name, value in self.options.items() if name not in ("at", "negative_delays")}
        return Outcomes(self.net, self.options["at"] + reach, **options)


def draw(seed: int) -> Case:
    """Draws until the naive rules find both verdicts, or decline. They see the net with combs for its laws.

    An odd seed keeps the combs, so that the naive rules know the answer. Seeds alternate by eights between
    plain nets and those with the features of a plant.
    """
    random, combs = Random(seed), seed % 2
    fluid, thresholds = random.random() < 0.8, random.random() < 0.6
    options: dict[str, Any] = {"at": random.randint(1, 4) if random.random() < 0.9 else 0}
    choices = {"negative_delays": ["clamp", "drop"], "until": ["first-hit"], "one_shot": [True], "horizon": [4, 5]}
    for name, values in choices.items():
        if fluid and random.random() < (0.4 if name == "negative_delays" else 0.1):
            options[name] = random.choice(values)
    for _ in range(NETS):
        laws = random.choice([UNIFORM, UNIFORM, SYMBOLIC, ANY] if fluid else [UNIFORM, SYMBOLIC])
        drawing = _Drawing(random, laws, thresholds)
        net, depth = drawing.net(fluid), random.choice([0, 0, 1, 1, 2] if fluid else [0, 1, 1]) or not options["at"]
        net = _with_features(net, random) if seed // 8 % 2 else net
        combed = Case(_combed(net, random), drawing.formula(depth), options)
        outcomes = combed.outcomes(Fraction(3 * depth))
        outcomes.judges = random.sample(outcomes.judges, min(PILOTS, len(outcomes.judges)))
        for attempt in range(FORMULAS // max(1, depth**2)):
            formula = drawing.formula(depth)
            if combs and not depth and attempt == 0 and outcomes.judges:
                formula = _portrait(net, random.choice(outcomes.judges)[1], options["at"])
            lower, upper = outcomes.bounds(formula, options["at"])
            if lower > 0 and upper < 1 or not outcomes.judges:
                return Case(combed.net if combs else net, formula, options)
    return Case(combed.net if combs else net, formula, options)


def _with_features(net: m.Net, random: Random) -> m.Net:
    """Levels that are set, ages, profiles, flows that read the marking, and strict guards."""
    tanks = [place.id for place in net.places if isinstance(place, m.ContinuousPlace)]
    tokens = [place.id for place in net.places if place.id not in tanks]
    followed = {name for t in net.transitions if isinstance(t, m.DynamicTransition) for name, _ in t.terms}

    def half(low: int, high: int) -> Fraction:
        return Fraction(random.randint(2 * low, 2 * high), 2)

    def level() -> Expression:
        terms = [
            Operation("*", (half(-1, 1), name)) for name in random.sample(tanks + tokens[:1], random.randint(0, 2))
        ]
        return Operation("+", (half(-1, 3), *terms))

    def changed(t: m.Transition) -> m.Transition:
        if isinstance(t, m.DiscreteTransition) and tanks and random.random() < 0.5:
            t = replace(t, jumps=tuple((tank, level()) for tank in random.sample(tanks, random.randint(1, len(tanks)))))
        if isinstance(t, m.GeneralTransition) and random.random() < 0.3:
            return replace(t, age=Fraction(random.randint(1, 2), 4))
        if isinstance(t, m.StaticTransition) and t.id not in followed and random.random() < 0.3:
            if random.random() < 0.5:
                return m.MarkingTransition(t.id, Operation("*", (t.rate, random.choice(tokens))))
            steps = (Fraction(0), t.rate), (half(1, 2), half(0, 3))
            return m.ProfileTransition(t.id, steps, random.choice([None, Fraction(5, 2), Fraction(3)]))
        return t

    strict = {tank for tank in tanks if random.random() < 0.3}
    arcs = (replace(a, strict=True) if isinstance(a, m.GuardArc) and a.source in strict else a for a in net.arcs)
    return replace(net, transitions=tuple(map(changed, net.transitions)), arcs=tuple(arcs))


def _combed(net: m.Net, random: Random) -> m.Net:
    def comb(law: Law) -> Law:
        low, high = law.parameters if law.family == "uniform" else TYPICAL.get(str(law), (0.2, 4))
        low, middle, high = (round(10**4 * end) for end in (max(low, 0.2), (low + high) / 2, high))
        starts = (Fraction(random.randrange(*ends), 10**4) for ends in ((low, middle), (middle, high)))
        return parse_law(f"expolynomial({'; '.join(f'{1 / TOOTH / 2} on [{a},{a + TOOTH}]' for a in starts)})")

    nodes = (replace(t, law=comb(t.law), rate_function=None) if hasattr(t, "law") else t for t in net.transitions)
    return replace(net, transitions=tuple(nodes))


def _portrait(net: m.Net, judge: Judge, time: int) -> Atom | Formula:
    """Holds only in the state of one evolution, so that any error in a rate on the way there shows."""
    atoms = []
    for place in net.places:
        terms = ((place.id, Fraction(1)),)
        value = Fraction(round(judge.value(terms, time) * 1000), 1000)
        if isinstance(place, m.DiscretePlace):
            atoms.append(Atom(terms, "=", value))
        else:
            atoms += Atom(terms, ">", value - Fraction(1, 500)), Atom(terms, "<", value + Fraction(1, 500))
    return reduce(lambda left, right: Formula("&", (left, right)), atoms)


class _Drawing:
    def __init__(self, random: Random, laws: list[str], thresholds: bool) -> None:
        """With `thresholds`, guards on levels abound, and most levels start on them."""
        self._random, self._laws, self._thresholds = random, laws, thresholds
        self._tokens: list[m.DiscretePlace] = []
        self._tanks: list[m.ContinuousPlace] = []
        self._transitions: list[m.Transition] = []
        self._arcs: list[m.Arc] = []

    def _chance(self, p: float) -> bool:
        return self._random.random() < p

    def _half(self, low: int, high: int) -> Fraction:
        return Fraction(self._random.randint(2 * low, 2 * high), 2) or Fraction(self._chance(0.9))

    def net(self, fluid: bool) -> m.Net:
        random = self._random
        for i in range(random.randint(1, 3) * fluid):
            capacity = random.choice([None, None, 0, 1, 2, 3, 4])
            level = random.choice([0, capacity or 0, random.randint(0, 3 if capacity is None else capacity)])
            self._tanks.append(
                m.ContinuousPlace(f"x{i}", Fraction(level), None if capacity is None else Fraction(capacity))
            )
        restart = self._chance(0.1 if fluid else 0.7)
        count, twins = random.randint(1, 3) + self._chance(0.2), self._chance(0.2)
        for i in range(count):
            self._tokens += m.DiscretePlace(f"on{i}", 1 + self._chance(0.1)), m.DiscretePlace(f"off{i}", 0)
        state = random.getstate()
        for i in range(count):
            if twins:  # equal components, for the symmetry reduction
                random.setstate(state)
            self._discrete(f"stop{i}", f"on{i}", f"off{i}", i == 0 or twins, restart)
            if self._chance(0.4):
                self._discrete(f"start{i}", f"off{i}", f"on{i}", False, restart)
            if fluid:
                self._continuous(f"pump{i}")
                self._arcs.append(m.GuardArc(f"on{i}", f"pump{i}"))
        for tank in self._tanks if self._thresholds else ():
            self._regulate(tank)
        for i in range(random.randint(0, 2) * (not twins)):
            self._discrete(f"pass{i}", *(place.id for place in random.sample(self._tokens, 2)), False, restart)
        for i in range(random.randint(1, 3) * fluid):
            self._continuous(f"flow{i}")
        places = (*self._tokens, *self._tanks)
        return m.Net(places, tuple(self._transitions), tuple(self._arcs), memory="restart" if restart else "keep")

    def _discrete(self, name: str, source: str, target: str, general: bool, restart: bool) -> None:
        random = self._random
        conflict: dict[str, Any] = {"priority": random.randint(0, 1), "weight": Fraction(random.randint(1, 3))}
        kind = "general" if general else random.choice(["general"] * 2 + ["deterministic"] * 2 + ["immediate"])
        node: m.DiscreteTransition
        if kind == "general":
            policy: Any = random.choice(["resume", "repeatdifferent", "repeatidentical"][: 3 - restart])
            node = m.GeneralTransition(name, parse_law(random.choice(self._laws)), policy, **conflict)
            if node.law.family == "exp" and policy != "repeatidentical" and self._chance(0.3):
                rate = Operation("*", (Fraction(1, 2), random.choice(self._tokens).id))
                node = replace(node, law=parse_law("exp(1)"), rate_function=rate)
        elif kind == "deterministic":
            node = m.DeterministicTransition(name, self._half(0, 3), **conflict)
        else:
            node = m.ImmediateTransition(name, **conflict)
        other = random.choice(self._tokens).id
        if self._chance(0.04):
            node = replace(node, enabling=Operation("<", (Operation("+", (other, target)), Fraction(2))))
        if self._chance(0.04):
            node = replace(node, updates=((other, Fraction(0)),))
        if self._chance(0.04):
            node = replace(node, weight_function=Operation("+", (other, Fraction(1))))
        timed = [t.id for t in self._transitions if getattr(t, "policy", "") in ("resume", "repeatdifferent")]
        if timed and self._chance(0.04):
            node = replace(node, resets=(random.choice(timed),))
        self._transitions.append(node)
        self._arcs += m.DiscreteArc(source, name), m.DiscreteArc(name, target)
        self._guard(name, 0.9 if kind == "immediate" else 0.35)

    def _continuous(self, name: str) -> None:
        random = self._random
        static = [t.id for t in self._transitions if isinstance(t, m.StaticTransition)]
        if static and self._chance(0.15):
            terms = ((random.choice(static), Fraction(random.choice([-1, 1, 2]))),)
            self._transitions.append(m.DynamicTransition(name, terms, Fraction(random.randint(-1, 2))))
        else:
            self._transitions.append(m.StaticTransition(name, self._half(0, 3)))
        source, target, *others = random.sample([None, *(tank.id for tank in self._tanks)], len(self._tanks) + 1)
        third = [random.choice([(others[0], name), (name, others[0])])] if others and self._chance(0.15) else []
        for ends in ((source, name), (name, target), *third):
            if ends[0] and ends[1]:
                weight, share = Fraction(1 + self._chance(0.15)), Fraction(random.randint(1, 3))
                self._arcs.append(m.ContinuousArc(ends[0], ends[1], weight, random.randint(0, 1), share))
        self._guard(name, 0.6 if self._thresholds else 0.3)

    def _regulate(self, tank: m.ContinuousPlace) -> None:
        """A flow that the level switches where it starts, against a steady one: it slides, or can go either way."""
        if tank.level and self._chance(0.7):
            switched, steady = f"switched_{tank.id}", f"steady_{tank.id}"
            inflow, outflow = self._random.sample([switched, steady], 2)
            self._transitions += m.StaticTransition(switched, self._half(2, 4)), m.StaticTransition(steady, ONE)
            self._arcs += m.ContinuousArc(inflow, tank.id), m.ContinuousArc(tank.id, outflow)
            self._arcs.append(m.GuardArc(tank.id, switched, tank.level, self._chance(0.3)))

    def _guard(self, transition: str, chance: float) -> None:
        if self._chance(chance):
            place = self._random.choice(self._tanks if self._tanks and self._chance(0.7) else self._tokens)
            weight = self._random.randint(0, 3) if place in self._tanks else 1
            if place in self._tanks and self._thresholds and self._chance(0.7):
                weight = place.level
            self._arcs.append(m.GuardArc(place.id, transition, Fraction(weight), self._chance(0.5)))

    def formula(self, depth: int) -> Atom | Formula:
        """Each level of `depth` looks at most 3 ahead."""
        random = self._random
        if self._chance(0.25):
            operator = random.choice(["&", "|", "=>", "!"])
            return Formula(
                operator, tuple(self.formula(random.randint(0, depth)) for _ in range(1 + (operator != "!")))
            )
        if depth:
            operator, start = random.choice("FGU"), random.randint(0, 1)
            operands = tuple(self.formula(depth - 1) for _ in range(1 + (operator == "U")))
            return Formula(operator, operands, (start, random.randint(start, 3)))
        if not self._tanks or self._chance(0.1):
            return Atom(((random.choice(self._tokens).id, Fraction(1)),), "=", Fraction(random.randint(0, 1)))
        terms = [(random.choice(self._tanks).id, Fraction(1))]
        if self._chance(0.2):
            terms.append((random.choice([*self._tanks, *self._tokens]).id, Fraction(random.choice([-1, 1]))))
        return Atom(tuple(terms), random.choice(list(RELATIONS)), Fraction(random.randint(0, 8), 2))
