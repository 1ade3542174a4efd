from dataclasses import replace
from fractions import Fraction as F
from math import exp
from pathlib import Path

import pytest
import sympy

from hpngcheck import load
from hpngcheck.budget import Budget
from hpngcheck.classes.elapsed import elapsed
from hpngcheck.classes.enumeration import enumerate_classes
from hpngcheck.classes.notation import Notation
from hpngcheck.classes.ratio import Ratio, enclosure
from hpngcheck.classes.successors import Successors
from hpngcheck.errors import EvolutionError, UnsupportedError
from hpngcheck.formats.builder import NetBuilder

MODELS = Path(__file__).parents[2] / "models"


def net_of(marked, *transitions, memory=None, **policies):
    """A transition is (name, law or delay or None, inputs, outputs, keywords); a place is one letter."""
    builder = NetBuilder()
    for place in sorted({*marked, *(p for t in transitions for p in t[2] + t[3])}):
        builder.discrete_place(place, marked.count(place))
    for name, delay, inputs, outputs, *more in transitions:
        options = more[0] if more else {}
        if delay is None:
            builder.immediate_transition(name, **options)
        elif isinstance(delay, str):
            builder.general_transition(name, delay, **policies, **options)
        else:
            builder.deterministic_transition(name, delay, **options)
        for place in inputs:
            builder.arc(place, name)
        for place in outputs:
            builder.arc(name, place)
    return replace(builder.build(), memory=memory) if memory else builder.build()


def follow(net, *names, age=False):
    successors = Successors(net)
    reached, probability = successors.start(age), F(1)
    for name in names:
        [(chance, reached)] = [s[1:] for s in successors.of(reached) if s.transition == name]
        probability = probability * chance
    return probability, reached


def test_figure_1_has_the_classes_of_the_paper():
    graph = enumerate_classes(load(MODELS / "three-timers.xml"))
    assert (graph.finiteness.state_classes, len(graph.classes)) == (8, 11)
    assert graph.complete and graph.finiteness.sure
    notation = Notation(graph.net)
    assert {(" ".join(sorted(notation.marking(c))), *notation.domain(c)) for c in graph.classes} == {
        ("p4 p5 p6", "5 <= t1 <= 10", "2 <= t2 <= 8", "3 <= t3 <= 9"),
        ("p3 p4 p5", "0 <= t1 <= 7", "0 <= t2 <= 5", "-7 <= t2 - t1 <= 3"),
        ("p2 p4 p6", "0 <= t1 <= 8", "0 <= t3 <= 7", "-7 <= t3 - t1 <= 4"),
        ("p1 p5 p6", "0 <= t2 <= 3", "0 <= t3 <= 4"),
        ("p1 p3 p5", "0 <= t2 <= 3"),
        ("p2 p3 p4", "0 <= t1 <= 7"),
        ("p1 p2 p6", "0 <= t3 <= 4"),
        ("p1 p2 p3", "2 <= t4 <= 4"),
    }
    assert notation.density(graph.classes[0]) == [([], "1/180")]


def test_equations_26_and_33():
    net = load(MODELS / "three-timers.xml")
    probability, reached = follow(net, "t3")
    assert probability == F(29, 90)
    for x in (F(k, 3) + F(1, 7) for k in range(24)):
        for y in (F(k, 3) + F(1, 11) for k in range(18)):
            expected = 7 - x if x - y >= 2 else 5 - y if x >= 2 else 3 + x - y
            assert reached.density.value([x, y]) == max(expected, 0) / F(58)
    t1, t2 = sympy.symbols("t1 t2")
    values = {sympy.sympify(text) for _, text in Notation(net).density(reached)}
    assert values == {(7 - t1) / 58, (5 - t2) / 58, (3 + t1 - t2) / 58}
    assert Notation(net).symbolic(reached).subs({t1: 1, t2: 2}) == sympy.Rational(2, 58)


@pytest.mark.parametrize("k", range(6))
def test_figure_7_accumulates_conditioning(k):
    net = load(MODELS / "two-loops.xml")
    [(_, text)] = Notation(net).density(follow(net, *["t1"] * k)[1])
    assert sympy.sympify(text) == sympy.expand((k + 1) * (1 - sympy.Symbol("t2")) ** k)


def test_figure_7_stops_at_each_limit():
    net, spent = load(MODELS / "two-loops.xml"), Budget()
    spent.interrupt()
    graph = enumerate_classes(net, max_classes=30)
    assert not graph.finiteness.sure and graph.finiteness.cycle in [("t1",), ("t2",)]
    assert graph.stopped == "class limit" and 28 < len(graph.classes) <= 30 and not graph.complete
    assert graph.unexpanded == {i for i, edges in enumerate(graph.outgoing) if not edges}
    assert enumerate_classes(net, threshold=0.05).stopped == "probability threshold"
    assert enumerate_classes(net, budget=spent).stopped == "interrupted"


def test_a_limit_that_just_suffices_leaves_the_graph_complete():
    assert enumerate_classes(load(MODELS / "three-timers.xml"), max_classes=11).complete


def test_an_unbounded_marking_is_not_sure_to_be_finite():
    graph = enumerate_classes(net_of("a", ("t", "exp(1)", "a", "ab")), max_classes=5)
    assert not graph.finiteness.sure and not graph.finiteness.closed and graph.unexpanded == {4}


def test_an_exponential_races_a_uniform():
    net = net_of("a", ("u", "uniform(0,1)", "a", "b"), ("e", "exp(2)", "a", "c"))
    probability, _ = follow(net, "u")
    low, high = enclosure(probability)
    assert isinstance(probability, Ratio) and 0 < high - low < 1e-25
    assert sympy.sympify(str(probability)) == (1 - sympy.exp(-2)) / 2
    assert low < sympy.N((1 - sympy.exp(-2)) / 2, 120) < high
    assert probability + follow(net, "e")[0] == 1
    successors = Successors(net)
    assert successors.mean_sojourn(successors.start()) == (1 - probability) / 2


def test_erlang_laws_have_unbounded_zones():
    net = net_of("ab", ("g", "gamma(2,1)", "a", ""), ("h", "gamma(2,1)", "b", ""))
    probability, reached = follow(net, "g")
    assert probability == F(1, 2) and Notation(net).domain(reached) == ["0 <= h"]
    assert float(reached.density.value([F(3)])) == pytest.approx(2 * exp(-3))  # (1 + x) exp(-x) / 2
    assert elapsed(follow(net, "g", "h", age=True)[1]).mean() == F(11, 4)


def test_densities_merge_across_irrational_constants():
    net = net_of("abc", ("e", "exp(1)", "a", ""), ("f", "exp(1)", "b", ""), ("u", "uniform(0,1)", "c", ""))
    graph = enumerate_classes(net)
    assert len(graph.classes) == graph.finiteness.state_classes == 8


def test_timers_at_a_fixed_distance_tie_by_weight():
    net = net_of(
        "ab",
        ("u", "uniform(0,1)", "a", ""),
        ("d", 2, "b", "c", {"weight": 3}),
        ("e", 2, "b", "f"),
        ("low", 2, "b", "g", {"priority": -1}),
        ("late", 3, "b", "h"),
    )
    domain = Notation(net).domain(follow(net, "u")[1])
    assert domain == ["1 <= d <= 2", "e - d = 0", "low - d = 0", "late - d = 1"]
    probability, reached = follow(net, "u", "d", age=True)
    assert probability == F(3, 4) and elapsed(reached)[:2] == (2, 2)


def test_the_duration_of_a_path():
    net = net_of("a", ("u", "uniform(0,1)", "a", "b"), ("d", 2, "b", "c"), ("v", "uniform(0,1)", "c", ""))
    time = elapsed(follow(net, "u", "d", "v", age=True)[1])
    assert (time.low, time.high, time.mean()) == (2, 4, 3)
    assert [time.cdf(F(t, 2)) for t in range(4, 9)] == [0, F(1, 8), F(1, 2), F(7, 8), 1]


def test_all_that_cannot_be_handled_is_named_at_once():
    net = net_of("ab", ("wait", 2, "a", ""), ("off", "uniform(0,1)", "a", "c"), ("on", "normal(1,1)", "c", "a"))
    with pytest.raises(UnsupportedError, match=r"(?s)'on' has the law normal.*'wait' can be disabled"):
        enumerate_classes(net)


def test_a_clock_that_would_resume_is_refused_along_a_path_too():
    transitions = ("job", "uniform(0,2)", "a", ""), ("off", "exp(1)", "a", "c"), ("on", "exp(1)", "c", "a")
    with pytest.raises(UnsupportedError, match="'job'"):
        follow(net_of("a", *transitions), "off", "on")
    with pytest.raises(UnsupportedError, match="repeat the same delay"):
        enumerate_classes(net_of("a", *transitions, policy="repeatidentical"))
    assert len(enumerate_classes(net_of("a", *transitions, policy="repeatdifferent")).classes) == 3


def test_a_clock_outlasts_a_marking_that_takes_no_time():
    net = net_of("ab", ("job", 2, "a", ""), ("off", "uniform(0,1)", "ab", "c"), ("on", None, "c", "a"))
    assert elapsed(follow(net, "off", "on", "job", age=True)[1])[:2] == (2, 2)


@pytest.mark.parametrize(("memory", "times"), [("keep", (2, 2)), ("restart", (2, 3))])
def test_the_intermediate_marking_counts_only_under_the_papers_rule(memory, times):
    net = net_of("ab", ("job", 2, "a", ""), ("peek", "uniform(0,1)", "ab", "a"), memory=memory)
    assert elapsed(follow(net, "peek", "job", age=True)[1])[:2] == times


def test_endless_firing_in_zero_time_is_an_error():
    with pytest.raises(EvolutionError, match="spin"):
        enumerate_classes(net_of("a", ("go", 1, "a", "b"), ("spin", None, "b", "b")))


def test_an_expolynomial_has_pieces_gaps_and_an_irrational_mass():
    net = net_of("a", ("x", "expolynomial(x on [0,1]; exp(-x) on [3,inf])", "a", ""), ("d", 2, "a", ""))
    assert float(follow(net, "x")[0]) == pytest.approx(0.5 / (0.5 + exp(-3)), rel=1e-14)
    assert elapsed(follow(net, "x", age=True)[1]).cdf(F(1, 2)) == F(1, 4)


def test_a_firing_that_only_a_gap_allows_has_no_edge():
    net = net_of("ab", ("x", "expolynomial(1 on [0,1]; 1 on [4,5])", "a", ""), ("d", 2, "b", "c"), ("e", 1, "c", ""))
    successors = Successors(net)
    assert [s[:2] for s in successors.of(follow(net, "d")[1])] == [("e", 1)]


@pytest.mark.parametrize(
    "file", sorted((MODELS.parents[1] / "shared/peers/oris").glob("*.xpn")), ids=lambda f: getattr(f, "stem", None)
)
def test_oris_files_have_finite_graphs(file):
    graph = enumerate_classes(load(file))
    assert graph.finiteness.sure and graph.complete
    assert all(sum(edge.probability for edge in edges) == 1 for edges in graph.outgoing if edges)
