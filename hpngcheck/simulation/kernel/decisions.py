"""Formulas as chains of tests on signs, which a loop can follow without recursion."""

from collections.abc import Sequence

from hpngcheck.logic.formula import SIGNS, And, Atom, Formula, Not, Or, Truth
from hpngcheck.logic.quantities import Comparison, Duration, First, Quantity, Term
from hpngcheck.logic.windows import Part, Schedule, Window
from hpngcheck.simulation.monitors import Gauge

FAILS, HOLDS = 0, 1
_NEVER = 1 << 62


def _bits(signs: Sequence[int]) -> int:
    return sum(1 << sign + 1 for sign in signs)


class Decisions:
    """The `tests`, `windows`, `satisfied` and `violated` of a `Watch`, and the tests and `quantities` of `Meters`."""

    def __init__(self, schedule: Schedule, gauges: Sequence[Gauge]) -> None:
        self._rows = {gauge: row for row, gauge in enumerate(gauges)}
        self.tests = [(0, 0, FAILS, FAILS), (0, 0, HOLDS, HOLDS)]
        windows = schedule.windows()
        self._numbers = {number: row for row, number in enumerate(windows)}
        self.quantities: list[tuple[Quantity, int, int]] = []
        self.windows = [self._window(row, window) for row, window in enumerate(windows.values())]
        self.conditions: dict[Term, int] = {
            term: self._state(term.condition) for term, *_ in schedule.meters if isinstance(term, Duration | First)
        }
        valued = HOLDS
        if schedule.quantity:  # one more window, which holds once the value is known
            valued = self._test(len(windows), [1], FAILS, HOLDS)
            self.windows.append(self._metered(len(windows), schedule.quantity, ()))
        self.satisfied, self.violated = self._surely(schedule.root, 1, yes=valued), self._surely(schedule.root, -1)

    def _window(self, row: int, window: Window | None) -> tuple[int, int, int, int]:
        if window is None:
            return 0, 0, FAILS, FAILS
        if isinstance(window.goal, Comparison):
            return self._metered(row, window.goal.quantity, SIGNS[window.goal.relation])
        return window.opens, window.closes, self._state(window.goal), self._state(window.hold)

    def _metered(self, row: int, quantity: Quantity, signs: Sequence[int]) -> tuple[int, int, int, int]:
        """A window that only the meters settle."""
        self.quantities.append((quantity, row, _bits(signs)))
        return _NEVER, _NEVER, FAILS, HOLDS

    def _test(self, row: int, signs: Sequence[int], no: int, yes: int) -> int:
        self.tests.append((row, _bits(signs), no, yes))
        return len(self.tests) - 1

    def _state(self, formula: Formula, no: int = FAILS, yes: int = HOLDS) -> int:
        match formula:
            case Atom():
                return self._test(self._rows[formula.terms, formula.bound], list(SIGNS[formula.relation]), no, yes)
            case Truth():
                return yes if formula.value else no
            case Not():
                return self._state(formula.operand, yes, no)
            case And():
                for operand in reversed(formula.operands):
                    yes = self._state(operand, no, yes)
                return yes
            case Or():
                for operand in reversed(formula.operands):
                    no = self._state(operand, no, yes)
                return no
        raise TypeError(f"not a state formula: {formula}")

    def _surely(self, part: Part, sign: int, no: int = FAILS, yes: int = HOLDS) -> int:
        """Tests whether the windows that are known make the part true (1) or false (-1)."""
        if part.number in self._numbers:
            return self._test(self._numbers[part.number], [sign], no, yes)
        if part.kind == "not":
            return self._surely(part.operands[0], -sign, no, yes)
        every = (part.kind == "and") == (sign > 0)
        for operand in reversed(part.operands):
            test = self._surely(operand, sign, no, yes)
            no, yes = (no, test) if every else (test, yes)
        return yes if every else no
