from fractions import Fraction as Q

import pytest

import hpngcheck
from hpngcheck.budget import Budget
from hpngcheck.classes import chain
from hpngcheck.classes.chain import NO, YES, State, fate
from hpngcheck.errors import InputError

HALF = Q(1, 2), Q(1, 2)


class Polls(Budget):
    """Spent after so many looks."""

    def __init__(self, count):
        super().__init__()
        self.left = count

    def spent(self):
        self.left -= 1
        return self.left < 0


def ruin(size):
    """A fair game from i ends at `size` with chance i / size, after i (size - i) rounds on average."""
    ends = {0: NO, size: YES}
    return {i: State([(ends.get(j, j), HALF) for j in (i - 1, i + 1)], (Q(1), Q(1))) for i in range(1, size)}


@pytest.mark.parametrize("start", [1, 4, 8])
def test_a_solver_that_is_cut_short_gives_sound_bounds(start, monkeypatch):
    monkeypatch.setattr(chain, "_GRACE", 0)
    ends = [fate(ruin(9), start, Polls(count)) for count in range(40)]
    assert all(end.yes[0] <= Q(start, 9) <= end.yes[1] + end.open[1] <= 1 for end in ends)
    assert all(end.time[0] <= start * (9 - start) for end in ends)
    assert ends[0].open[0] > 0 == ends[-1].open[1]


def test_a_small_chain_is_solved_even_after_the_time_is_up():
    assert fate(ruin(9), 4, Budget(0)).yes == (Q(4, 9), Q(4, 9))


def failing(law, **options):
    builder = hpngcheck.NetBuilder(**options).discrete_place("up", 1)
    return builder.general_transition("fail", law).arc("up", "fail").build()


def test_mass_below_zero_gives_a_warning():
    results = hpngcheck.measure(failing("uniform(-1,3)"), "P=? [ F<=1 up = 0 ]")
    assert results[0].exact == Q(1, 3)
    assert "'fail' is negative with probability 0.25" in results.warnings[0]
    assert not hpngcheck.measure(failing("uniform(0,3)"), "P=? [ F<=1 up = 0 ]").warnings


def test_the_builder_sets_and_checks_the_memory():
    assert (failing("exp(1)").memory, failing("exp(1)", memory="restart").memory) == ("keep", "restart")
    with pytest.raises(InputError, match="the memory is"):
        failing("exp(1)", memory="forget")
