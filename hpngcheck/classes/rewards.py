"""What markings and firings are worth to the terms of a quantity."""

from collections.abc import Callable
from fractions import Fraction
from functools import cache
from typing import NamedTuple

from hpngcheck.errors import UnsupportedError
from hpngcheck.logic.formula import SIGNS, Atom, Formula, holds
from hpngcheck.logic.quantities import Count, Duration, First, Greatest, Integral, Quantity, Sum
from hpngcheck.net.numbering import Marking, Structure
from hpngcheck.rationals import ZERO


class Level(NamedTuple):
    """A number that each marking has: a sum of `places`, or else 1 where a formula holds and 0 elsewhere."""

    of: Callable[[Marking], Fraction]
    places: tuple[tuple[int, Fraction], ...] | None = None


class Reward(NamedTuple):
    """A term with its coefficient. Its window counts from the net's start."""

    coefficient: Fraction
    start: Fraction
    end: Fraction
    level: Level
    peak: bool = False
    """Whether the greatest level so far in the window stands in for the level."""
    integrated: bool = False
    counted: tuple[str, ...] = ()


def rewards_of(structure: Structure, quantity: Quantity, time: Fraction) -> tuple[Fraction, list[Reward]]:
    """A constant and the rest. `first` is the window's end, less the time for which its condition has been seen."""
    constant, rewards = quantity.constant, []
    for term, coefficient in quantity.terms:
        window = time + term.start, time + term.end
        if isinstance(term, Count):
            rewards.append(Reward(coefficient, *window, sum_level(structure, ()), counted=term.transitions))
        elif isinstance(term, Integral | Greatest):
            peak = isinstance(term, Greatest)
            rewards.append(Reward(coefficient, *window, sum_level(structure, term.places), peak, not peak))
        elif isinstance(term, Duration | First):
            first, level = isinstance(term, First), _truth_level(structure, term.condition)
            constant += coefficient * term.end * first
            rewards.append(Reward(-coefficient if first else coefficient, *window, level, first, True))
        else:
            raise UnsupportedError(f"classes knows no {term.word}; verify and simulate do")
    return constant, rewards


def sum_level(structure: Structure, places: Sum) -> Level:
    terms = tuple((structure.number[place], factor) for place, factor in places)
    return Level(cache(lambda marking: sum((factor * marking[place] for place, factor in terms), ZERO)), terms)


def _truth_level(structure: Structure, formula: Formula) -> Level:
    test = marking_test(structure, formula)
    return Level(lambda marking: Fraction(test(marking)))


def marking_test(structure: Structure, formula: Formula) -> Callable[[Marking], bool]:
    number = structure.number

    def atom_holds(atom: Atom, marking: Marking) -> bool:
        excess = sum(factor * marking[number[place]] for place, factor in atom.terms) - atom.bound
        return (excess > 0) - (excess < 0) in SIGNS[atom.relation]

    return cache(lambda marking: holds(formula, lambda atom: atom_holds(atom, marking)))
