from fractions import Fraction as Q

from hpngcheck.net.absorption import End, ends

FIRST = [frozenset([0])]


def test_paths_to_one_end_are_told_apart_by_their_counts():
    graph = {"a": [(Q(1, 3), 0, "b"), (Q(2, 3), 1, "c")], "b": [(Q(1), 0, "c")], "c": []}
    assert sorted(ends(graph, FIRST)) == [("c", End(Q(1, 3), (2,), False)), ("c", End(Q(2, 3), (0,), False))]
    assert ends(graph, []) == [("c", End(1, (), False))]


def test_a_loop_gives_the_mean_count_at_each_end():
    """The turns are geometric with mean 1, and one end adds a firing."""
    graph = {"a": [(Q(1, 2), 0, "a"), (Q(1, 8), 0, "b"), (Q(3, 8), 1, "c")], "b": [], "c": []}
    assert dict(ends(graph, FIRST)) == {"b": End(Q(1, 4), (2,), True), "c": End(Q(3, 4), (1,), True)}
