from dataclasses import replace
from fractions import Fraction as Q

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from hpngcheck.logic.formula import Not
from hpngcheck.net.model import Net
from tests.nets import estimate, queries, rewritten, slowed


@given(queries())
def test_a_formula_and_its_negation_add_to_one(query):
    net, formula, time = query
    assert estimate(net, formula, time).exact + estimate(net, Not(formula), time).exact == 1


@given(queries(), st.randoms(use_true_random=False))
def test_renaming_and_reordering_change_nothing(query, random):
    net, formula, time = query
    names = dict(zip(net.nodes, random.sample([f"n{i}" for i in range(len(net.nodes))], len(net.nodes))))
    parts = (
        [replace(place, id=names[place.id]) for place in net.places],
        [replace(transition, id=names[transition.id]) for transition in net.transitions],
        [replace(arc, source=names[arc.source], target=names[arc.target]) for arc in net.arcs],
    )
    other = Net(*(tuple(random.sample(part, len(part))) for part in parts))
    renamed = rewritten(formula, lambda atom: replace(atom, terms=tuple((names[p], c) for p, c in atom.terms)))
    assert estimate(other, renamed, time).exact == estimate(net, formula, time).exact is not None


@given(queries(), st.sampled_from([Q(1, 7), Q(3), Q(1000)]))
def test_scaling_time_changes_nothing(query, stretch):
    net, formula, time = query
    scaled = estimate(slowed(net, stretch), rewritten(formula, stretch=stretch), time * stretch)
    assert scaled.exact == estimate(net, formula, time).exact is not None


@settings(max_examples=25)
@given(queries())
def test_the_audit_passes_and_changes_nothing(query):
    pytest.importorskip("cdd.gmp")
    assert estimate(*query, audit=True) == estimate(*query)
