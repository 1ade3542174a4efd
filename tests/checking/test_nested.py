"""x rises at rate 1 until a delay, uniform on [0, 10], and stays there."""

from fractions import Fraction as Q

import pytest
from hypothesis import given

from hpngcheck import verify
from hpngcheck.logic.formula import eventually
from tests.checking.test_until import RAMP
from tests.nets import estimate, queries


@pytest.mark.parametrize(
    ("formula", "options", "chance"),
    [
        ("F[1,3] G[0,2] on = 1", {}, Q(7, 10)),
        ("G[0,20] (x < 1 => F[0,5] x >= 3)", {}, Q(7, 10)),
        ("G[0,20] (x < 1 => F[0,3] x >= 3)", {}, Q(7, 10)),
        ("G[0,20] (x < 1 => F[0,3] x > 3)", {}, 0),
        ("G[0,4] (x >= 2 => F[0,1] on = 0)", {}, Q(3, 10)),
        ("F[0,2] F[1,1] F[2,3] on = 0", {}, Q(6, 10)),
        ("F[0,2] F[1,1] F[2,3] on = 0", {"horizon": 4}, Q(4, 10)),
        ("(F[0,2] on = 0) U[3,9] x >= 0", {}, Q(2, 10)),
        ("F[0,9] (x = 2 & G[0,1] on = 1)", {}, Q(7, 10)),
    ],
)
def test_closed_forms(formula, options, chance):
    assert verify(RAMP, formula, **options)[0].exact == chance


@given(queries())
def test_waiting_is_checking_later(query):
    net, formula, time = query
    assert estimate(net, eventually(Q(time), Q(time), formula)).exact == estimate(net, formula, time).exact
