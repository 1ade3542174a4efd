"""Tilted runs and blocks of Sobol points, against closed forms."""

import math
from fractions import Fraction as Q
from functools import partial

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import stats

from hpngcheck.budget import Budget
from hpngcheck.logic.formula import eventually
from hpngcheck.logic.measures import Probability
from hpngcheck.net.conventions import Conventions
from hpngcheck.simulation.statistics.batches import Source
from hpngcheck.verification import replicates
from hpngcheck.verification.allocation import Risks, interval
from hpngcheck.verification.explorer import Explorer
from hpngcheck.verification.replicates import Design, Subject, replicate
from hpngcheck.verification.stratum import Stratum
from hpngcheck.verification.tilt import STRAIGHT, Hits, Tilt, fitted
from tests.nets import Builder, atom


@settings(max_examples=25)
@given(st.lists(st.floats(0.01, 1), min_size=12, max_size=12), st.floats(0, 1))
def test_the_weights_undo_any_tilt(chances, end):
    tilt = Tilt(np.array([0]), np.array([chances]) / sum(chances))
    straight, bent = ((np.arange(n)[None] + 0.5) / n for n in (20_000, 20_000 * (STRAIGHT - 1)))
    tilt.bend(bent)
    uniforms = np.hstack([straight, bent])
    weights = 1 / tilt.density(uniforms)
    assert weights.max() <= STRAIGHT
    assert np.mean(weights * (uniforms[0] < end)) == pytest.approx(end, abs=1e-3)


def test_only_coordinates_that_matter_are_tilted():
    uniforms = np.random.default_rng(0).random((5, 20_000))
    hits = uniforms[:, (uniforms[1] < 0.1) & (uniforms[3] > 0.8)]
    tilt, left = fitted(Hits.of(hits, np.ones(hits.shape[1])), None)
    assert tilt.coordinates.tolist() == [1, 3]
    assert left < 0.25


def test_blocks_make_up_the_whole_set_of_sobol_points(monkeypatch):
    whole, _ = replicates._sobol(5, 256, np.random.default_rng(3))
    monkeypatch.setattr(replicates, "_CHUNK", 16)
    first, blocks = replicates._sobol(5, 256, np.random.default_rng(3))
    joined = (blocks[:, :, None] ^ first[:, None]).reshape(5, -1)
    assert sorted(joined.T.tolist()) == sorted(whole.T.tolist())


def test_tilted_runs_give_the_probability_with_less_variance(monkeypatch):
    monkeypatch.setattr(replicates, "_CHUNK", 64)
    monkeypatch.setattr(replicates, "_TILTED", 1)
    net, conventions = Builder().tokens(n=0).fire("arrive", "weibull(1,1)", None, "n").net, Conventions()
    checker = Explorer(conventions).checker(net, Probability(eventually(0, 1, atom("n", ">=", 3))), Q(0), reduce=True)
    laws = checker.diagram.laws(net)
    source = Source(partial(Subject, net, checker.schedule, conventions, laws))
    design = Design([Stratum(root, laws, checker) for root in checker.roots()], [256], [False])
    plain = replicate(source, design, 8, np.random.SeedSequence(1), Budget())
    design = design._replace(tilts={0: fitted(plain.hits[0], None)[0]})
    tilted = replicate(source, design, 16, np.random.SeedSequence(2), Budget())
    bounds = interval(design, tilted, Risks(1e-3))
    assert bounds.lower < stats.poisson.sf(2, 1) < bounds.upper < bounds.lower + 0.04
    assert tilted.squares[0] < plain.squares[0] / math.sqrt(2)
