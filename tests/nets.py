"""Small nets for tests: a terse builder, and strategies that draw nets and formulas full of ties."""

from dataclasses import replace
from fractions import Fraction as Q
from functools import cache

from hypothesis import strategies as st

from hpngcheck.budget import Budget
from hpngcheck.estimate import Goal
from hpngcheck.expressions.parsing import parse_expression
from hpngcheck.formats.models import parse_model
from hpngcheck.laws.law import Law
from hpngcheck.laws.notation import parse_law
from hpngcheck.logic import formula as f
from hpngcheck.logic.measures import Probability
from hpngcheck.logic.questions import Question
from hpngcheck.net import model as m
from hpngcheck.options.engines import VerifyOptions
from hpngcheck.verification.verifier import Verifier


class Builder:
    def __init__(self):
        self.places, self.transitions, self.arcs = [], [], []

    def tokens(self, **markings):
        self.places += [m.DiscretePlace(name, marking) for name, marking in markings.items()]
        return self

    def tank(self, name, level=0, capacity=None):
        self.places.append(m.ContinuousPlace(name, Q(level), None if capacity is None else Q(capacity)))
        return self

    def fire(self, name, delay, source=None, target=None, policy="resume", priority=0, weight=1):
        """`delay` is None for an immediate transition, a law for a general one, or a number."""
        conflict = {"priority": priority, "weight": Q(weight)}
        if delay is None:
            self.transitions.append(m.ImmediateTransition(name, **conflict))
        elif isinstance(delay, str):
            self.transitions.append(m.GeneralTransition(name, parse_law(delay), policy, **conflict))
        else:
            self.transitions.append(m.DeterministicTransition(name, Q(delay), **conflict))
        self.arcs += [m.DiscreteArc(source, name)] if source else []
        self.arcs += [m.DiscreteArc(name, target)] if target else []
        return self

    def flow(self, name, rate, source=None, target=None, priority=0, share=1, gain=1):
        self.transitions.append(rate if isinstance(rate, m.DynamicTransition) else m.StaticTransition(name, Q(rate)))
        self.arcs += [m.ContinuousArc(source, name, Q(1), priority, Q(share))] if source else []
        self.arcs += [m.ContinuousArc(name, target, Q(gain), priority, Q(share))] if target else []
        return self

    def guard(self, place, transition, weight=1, inhibitor=False):
        self.arcs.append(m.GuardArc(place, transition, Q(weight), inhibitor))
        return self

    def change(self, name, **fields):
        self.transitions = [replace(t, **fields) if t.id == name else t for t in self.transitions]
        return self

    def sets(self, name, **levels):
        names = [place.id for place in self.places]
        return self.change(name, jumps=tuple((p, parse_expression(str(text), names)) for p, text in levels.items()))

    @property
    def net(self):
        return m.Net(tuple(self.places), tuple(self.transitions), tuple(self.arcs))


def atom(place, relation, bound):
    return f.Atom(((place, Q(1)),), relation, Q(bound))


def question(net, formula, time=0, tolerance=1e-6, threshold=None):
    return Question(net, Probability(formula), Q(time), Goal(tolerance, threshold))


def estimate(net, formula, time=0, tolerance=1e-6, reduce=True, **options):
    verifier, asked = Verifier(VerifyOptions(**options)), question(net, formula, time, tolerance)
    return verifier.answer(asked, Budget()) if reduce else verifier.evidence(asked, Budget()).estimate


halves = st.integers(1, 8).map(lambda n: Q(n, 2))
POLICIES = ["resume", "repeatdifferent", "repeatidentical"]


@st.composite
def nets(draw, conflicts=True):
    """A line of tanks whose flows are switched by components that go on and off. The tree is finite."""
    b, tanks = Builder(), [f"x{i}" for i in range(draw(st.integers(1, 2)))]
    for tank in tanks:
        capacity = draw(st.sampled_from([None, 2, 4]))
        b.tank(tank, draw(st.integers(0, capacity or 3)), capacity)
    switches = []
    for i in range(draw(st.integers(1, 3))):
        b.tokens(**{f"on{i}": 1, f"off{i}": 0})
        switches += [f"on{i}", f"off{i}"]
        low = draw(st.integers(0, 2))
        law = f"uniform({low},{low + draw(st.integers(1, 6))})"
        delay = law if i == 0 or draw(st.booleans()) else draw(halves)
        rank = 0 if conflicts else i
        b.fire(f"stop{i}", delay, f"on{i}", f"off{i}", draw(st.sampled_from(POLICIES)), 2 * rank, i + 1)
        if draw(st.booleans()):
            b.fire(f"start{i}", 2 + draw(halves), f"off{i}", f"on{i}", priority=2 * rank + (not conflicts))
        if draw(st.booleans()):
            place = draw(st.sampled_from(tanks + switches))
            b.guard(place, f"stop{i}", draw(st.integers(0, 3)) if place in tanks else 1, draw(st.booleans()))
    for i, (source, target) in enumerate([*zip([None, *tanks], [*tanks, None]), (tanks[0], None)]):
        b.flow(f"f{i}", draw(halves), source, target, draw(st.integers(0, 1)), draw(st.integers(1, 2)))
        if i == 0 or draw(st.booleans()):
            b.guard(draw(st.sampled_from(switches)), f"f{i}")
        if i == 1 and draw(st.booleans()):
            b.guard(tanks[0], f"f{i}", draw(st.integers(0, 3)))
    return b.net


def formulas(net, depth=1):
    """With at most `depth` temporal operators inside each other."""
    return _formulas(tuple((p.id, 3 if isinstance(p, m.ContinuousPlace) else 1) for p in net.places), depth)


@cache  # hypothesis takes far longer to set up a strategy than to draw from it
def _formulas(bounds, depth):
    relations = st.sampled_from(sorted(f.SIGNS))
    atoms = st.one_of(st.builds(atom, st.just(place), relations, st.integers(0, most)) for place, most in bounds)
    inner = _formulas(bounds, depth - 1) if depth else atoms
    if depth:
        windows = st.tuples(st.integers(0, 2), st.integers(0, 3)).map(lambda w: (Q(w[0]), Q(sum(w))))
        inner = st.builds(lambda hold, goal, w: f.Until(hold, goal, *w), st.just(f.TRUE) | inner, inner, windows)
    pairs = st.tuples(inner, inner)
    return st.one_of(inner, inner.map(f.Not), pairs.map(f.And), pairs.map(f.Or))


@st.composite
def queries(draw, depth=1, conflicts=True):
    net = draw(nets(conflicts))
    return net, draw(formulas(net, depth)), draw(st.integers(0, 3))


def rewritten(formula, on_atom=lambda atom: atom, stretch=1):
    match formula:
        case f.Atom():
            return on_atom(formula)
        case f.Not():
            return f.Not(rewritten(formula.operand, on_atom, stretch))
        case f.And() | f.Or():
            return type(formula)(tuple(rewritten(o, on_atom, stretch) for o in formula.operands))
        case f.Until():
            hold, goal = (rewritten(o, on_atom, stretch) for o in (formula.hold, formula.goal))
            return f.Until(hold, goal, formula.start * stretch, formula.end * stretch)
    return formula


def slowed(net, stretch):
    def slow(t):
        match t:
            case m.StaticTransition():
                return replace(t, rate=t.rate / stretch)
            case m.DeterministicTransition():
                return replace(t, delay=t.delay * stretch)
            case m.GeneralTransition():
                return replace(t, law=Law("uniform", tuple(p * stretch for p in t.law.parameters)))
        return t

    return replace(net, transitions=tuple(map(slow, net.transitions)))


def toml_model(text, file="model.toml"):
    return parse_model(text, file)
