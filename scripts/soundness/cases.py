"""Random nets and formulas that use every feature. Numbers come from a coarse grid, so ties are the rule."""

from dataclasses import replace
from fractions import Fraction
from random import Random
from typing import Any, NamedTuple

from hpngcheck.net import model as m
from hpngcheck.net.expression import Operation
from hpngcheck.net.laws import parse_law

UNIFORM = ["uniform(0,2)", "uniform(1,3)", "uniform(0,6)", "uniform(2,5)", "uniform(0.5,4)"]
SYMBOLIC = [*UNIFORM, "exp(0.5)", "exp(0.2)", "gamma(2,1)", "expolynomial(x on [0,2]; 4*exp(-x) on [2,inf])"]
ANY = [
    *SYMBOLIC,
    *["uniform(-1,3)", "normal(2,1.5)", "normal(2,0.01)", "foldednormal(1,2)", "halfnormal(3)", "lognormal(0.5,1)"],
    *["gamma(0.5,0.3)", "inversegamma(2,3)", "inversenormal(3,2)", "weibull(0.7,3)", "weibull(2.5,3)", "pareto(1.5,1)"],
    *["beta(3,1)", "beta(2.5,0.6)", "cauchy(2,1)", "laplace(2,1)", "logistic(2,1)", "rayleigh(2)", "chisquare(3)"],
    *["student(2)", "fisherf(3,4)"],
]


class Formula(NamedTuple):
    """A format with a field for each operand, so that shrinking can put an operand in the place of the whole."""

    shape: str
    operands: tuple["Formula", ...] = ()

    def __str__(self) -> str:
        return self.shape.format(*(f"({operand})" for operand in self.operands))


class Case(NamedTuple):
    net: m.Net
    formula: Formula
    options: dict[str, Any]


def draw(seed: int) -> Case:
    random = Random(seed)
    fluid = random.random() < 0.7
    drawing = _Drawing(random, random.choice([UNIFORM, UNIFORM, SYMBOLIC, ANY] if fluid else [UNIFORM, SYMBOLIC]))
    net = drawing.net(fluid)
    options: dict[str, Any] = {"at": random.randint(0, 3)}
    choices = {"negative_delays": ["clamp", "drop"], "until": ["first-hit"], "one_shot": [True], "horizon": [3, 4]}
    for name, values in choices.items():
        if fluid and random.random() < (0.4 if name == "negative_delays" else 0.1):
            options[name] = random.choice(values)
    return Case(net, drawing.formula(random.choice([0, 1, 1, 1, 2] if fluid else [0, 1, 1])), options)


class _Drawing:
    def __init__(self, random: Random, laws: list[str]) -> None:
        self._random, self._laws = random, laws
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
        source, target = random.sample([None, *(tank.id for tank in self._tanks)], 2)
        for ends in ((source, name), (name, target)):
            if ends[0] and ends[1]:
                weight, share = Fraction(1 + self._chance(0.15)), Fraction(random.randint(1, 3))
                self._arcs.append(m.ContinuousArc(ends[0], ends[1], weight, random.randint(0, 1), share))
        self._guard(name, 0.3)

    def _guard(self, transition: str, chance: float) -> None:
        if self._chance(chance):
            place = self._random.choice(self._tanks if self._tanks and self._chance(0.7) else self._tokens)
            weight = self._random.randint(0, 3) if place in self._tanks else 1
            self._arcs.append(m.GuardArc(place.id, transition, Fraction(weight), self._chance(0.5)))

    def formula(self, depth: int) -> Formula:
        random = self._random
        if self._chance(0.25):
            shape = random.choice(["{} & {}", "{} | {}", "{} => {}", "!{}"])
            return Formula(shape, tuple(self.formula(random.randint(0, depth)) for _ in range(shape.count("{}"))))
        if depth:
            start = random.randint(0, 1)
            window = f"[{start},{start + random.randint(0, 3)}]"
            shape = random.choice([f"F{window} {{}}", f"G{window} {{}}", f"{{}} U{window} {{}}"])
            return Formula(shape, tuple(self.formula(depth - 1) for _ in range(shape.count("{}"))))
        if not self._tanks or self._chance(0.3):
            return Formula(f"{random.choice(self._tokens).id} = {random.randint(0, 1)}")
        term = random.choice(self._tanks).id
        if self._chance(0.2):
            term += f" {random.choice('+-')} {random.choice([*self._tanks, *self._tokens]).id}"
        return Formula(f"{term} {random.choice(['<', '<=', '=', '!=', '>=', '>'])} {random.randint(0, 6) / 2}")
