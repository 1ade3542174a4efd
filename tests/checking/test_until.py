"""x rises at rate 1 until a delay, uniform on [0, 10], and stays there."""

from fractions import Fraction as Q

import pytest

from hpngcheck import verify
from tests.nets import Builder

RAMP = Builder().tokens(on=1).tank("x").flow("f", 1, None, "x").guard("on", "f").fire("t", "uniform(0,10)", "on").net


@pytest.mark.parametrize(
    ("formula", "options", "chance"),
    [
        ("x >= 4", {"at": 4}, Q(6, 10)),
        ("x > 4", {"at": 4}, 0),
        ("F[0,4] x >= 4", {}, Q(6, 10)),
        ("F[0,4] x > 4", {}, 0),
        ("F[0,9] x = 4", {}, Q(6, 10)),
        ("G[0,9] x != 4", {}, Q(4, 10)),
        ("x <= 5 U[0,9] x > 5", {}, Q(1, 2)),
        ("x < 5 U[0,9] x > 5", {}, 0),
        ("x < 3 U[3,9] x >= 3", {}, Q(7, 10)),
        ("x < 2 U[3,9] x >= 2", {}, 0),
        ("F[3,9] x >= 2", {}, Q(8, 10)),
        ("F[3,9] x >= 2", {"until": "first-hit"}, 0),
        ("F[3,9] on = 0", {"until": "first-hit"}, Q(6, 10)),
        ("F[0,9] on = 0", {"horizon": 2}, Q(2, 10)),
        ("G[3,9] false", {"horizon": 2}, 1),
        ("(F[0,6] on = 0) & (G[0,2] on = 1) & x = 1", {"at": 1}, Q(4, 10)),
        ("x + 3*on >= 7", {"at": 8}, Q(3, 10)),
        ("G[0,8] x + 3*on >= 2.5", {}, Q(3, 4)),
    ],
)
def test_closed_forms(formula, options, chance):
    assert verify(RAMP, formula, **options)[0].exact == chance
