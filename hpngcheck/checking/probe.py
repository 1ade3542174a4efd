"""The truth of state formulas where evolutions enter a location, and just after."""

from collections.abc import Callable
from fractions import Fraction

from hpngcheck.diagram.location import Location
from hpngcheck.diagram.region import Entry
from hpngcheck.geometry.affine import Affine
from hpngcheck.logic.formula import SIGNS, Atom, Formula, holds
from hpngcheck.logic.quantities import Comparison, Quantity, Sum
from hpngcheck.net.model import ContinuousPlace
from hpngcheck.rationals import ZERO


class Straddles(Exception):
    """The answer depends on the sign of `form`, which has both on the domain. Split the domain and ask again."""

    def __init__(self, form: Affine) -> None:
        self.form = form


def course(location: Location, places: Sum, offset: Fraction = ZERO) -> tuple[Affine, Fraction]:
    """In this location, the sum plus the offset is a base plus a slope times the time."""
    structure = location.timing.rules.structure
    base, slope = Affine.constant(offset), ZERO
    for name, coefficient in places:
        place = structure.number[name]
        if isinstance(structure.net.nodes[name], ContinuousPlace):
            base = base.plus(location.levels[place], coefficient)
            slope += coefficient * location.mode.flow.drifts[place]
        else:
            base = base.shifted(coefficient * location.mode.marking[place])
    return base, slope


class Probe:
    def __init__(self, entry: Entry) -> None:
        self.entry, self.time = entry, entry.time
        self.crossings: list[Affine] = []
        """The times ahead at which an answer given for "just after" may change."""
        self.compare: Callable[[Quantity], int] | None = None
        """Gives the sign of a quantity whose windows have closed."""
        self._atoms: dict[int, tuple[int, int, Affine | None]] = {}

    def sign(self, form: Affine) -> int:
        sign = self.entry.domain.sign(form.row)
        if sign is None:
            raise Straddles(form)
        return sign

    def holds(self, formula: Formula, after: bool) -> bool:
        def atom_holds(atom: Atom) -> bool:
            if id(atom) not in self._atoms:
                self._atoms[id(atom)] = self._course(atom)
            now, next_, crossing = self._atoms[id(atom)]
            if after and crossing is not None:
                self.crossings.append(crossing)
            return (next_ if after else now) in SIGNS[atom.relation]

        return holds(formula, atom_holds)

    def _course(self, atom: Atom) -> tuple[int, int, Affine | None]:
        """The sign of left minus right now and just after, and when it will be zero."""
        if isinstance(atom, Comparison):
            assert self.compare
            return (sign := self.compare(atom.quantity)), sign, None
        base, slope = course(self.entry.location, atom.terms, -atom.bound)
        now = self.sign(base.plus(self.time, slope))
        heading = (slope > 0) - (slope < 0)
        return now, now or heading, base.times(Fraction(-1) / slope) if now * heading < 0 else None
