"""Grows a game and judges it, in turns, until the bounds are narrow enough."""

import math
from fractions import Fraction
from typing import Protocol

from hpngcheck.budget import BudgetSpentError
from hpngcheck.errors import SoundnessError
from hpngcheck.integration.bounds import NO_MASS, Bounds
from hpngcheck.rationals import outwards
from hpngcheck.strategy import Decision, Knowledge
from hpngcheck.verification.choices.game import Exhausted, Game
from hpngcheck.verification.choices.ledger import Judgement, Span
from hpngcheck.verification.tally import Tally, Watch
from hpngcheck.verification.worth import Worth

_HEAD_START = 12.0
"""The nominal seconds after which it goes on only while its bounds close fast."""
_FAST, _FIRST_STEPS = 0.5, 50
_SMALL_TREE, _SMALL_EXACT_TREE = 300, 3000
"""Steps. The second are walked for an exact answer."""


class Judge(Protocol):
    def judge(self, width: float) -> Judgement:
        """Within `width`, but for the open branches. May raise `Exhausted`."""
        ...


def _judge_of(game: Game, knowledge: Knowledge) -> Judge:
    # Imported late, since only two of them need FLINT.
    if knowledge == "events":
        from hpngcheck.verification.choices.events import Events

        return Events(game)
    from hpngcheck.verification.choices.future import Future
    from hpngcheck.verification.choices.past import Past

    return Past(game) if knowledge == "past" else Future(game)


class Contest:
    """An `Exploration`. It spends `patience` nominal seconds at most, or less if it is `hasty` and gains little."""

    def __init__(self, game: Game, knowledge: Knowledge, watch: Watch, patience: float, hasty: bool) -> None:
        self._game, self._judge, self._watch = game, _judge_of(game, knowledge), watch
        self._patience, self._hasty, self._over = patience, hasty, False
        self._span = Span(*game.scores(game.scale[:2]))
        self.decisions: tuple[Decision, ...] = ()
        """They achieve the bound on the scheduler's side."""

    @property
    def effort(self) -> float:
        return self._game.effort.spent

    def ration(self) -> None:
        self._patience = min(self._patience, 10 * self.effort + 2)

    def run(self, tolerance: float) -> None:
        try:
            if not self._over:
                self._run(tolerance)
        except (Exhausted, BudgetSpentError, RecursionError):
            self._over = True

    def _run(self, tolerance: float) -> None:
        game, doubt = self._game, tolerance / 2
        game.effort.allowed = self._patience
        if not (walked := bool(self.effort)):
            game.walk(_SMALL_TREE)
        # A coarse judgement is quick, and stands if a finer one is cut short.
        aim = max(tolerance, game.scale.size / (100 if game.frontier else 1e4))
        while True:
            before, steps = self._width, game.steps
            self._take(self._judge.judge(0.45 * aim))
            hopeful = not walked and game.integrator.polynomial and game.frontier
            if self._watch(self.tally().bounds, self.effort > 3) or self._width <= tolerance and not hopeful:
                return
            slow = self._hasty and not self._width <= _FAST * before
            game.effort.allowed = min(self._patience, _HEAD_START if slow else math.inf)
            if hopeful:
                game.walk(_SMALL_EXACT_TREE)
            earlier, aim = aim, max(tolerance, min(aim, self._width / (10 if game.frontier else 1000)))
            while not (game.steps > steps or game.grow(max(steps, _FIRST_STEPS), doubt)) and aim == earlier:
                if not 0 < game.frontier.doubt <= doubt:
                    return
                doubt = game.frontier.doubt / 4
            walked = True

    @property
    def _width(self) -> float:
        return float(self._span.upper - self._span.lower)

    def _take(self, judgement: Judgement) -> None:
        (lower, upper), (least, most) = judgement.span, self._span
        if lower > most or upper < least:
            raise SoundnessError("two bounds on the best scheduler contradict each other; please report this model")
        if lower >= least or not self.decisions:
            self.decisions = judgement.decisions
        self._span = Span(max(lower, least), min(upper, most))

    def tally(self) -> Tally:
        game, (least, most) = self._game, self._game.values(self._span)
        exact, base = Fraction(least) if least == most else None, game.scale.base
        if not game.valued:
            good, bad = _bounds(least, most), _bounds(1 - most, 1 - least)
            return Tally(good, bad, NO_MASS, exact is not None, exact, None, False, least > 0, most < 1)
        gain = _bounds(least - base, most - base)
        worth = Worth(game.scale, gain, NO_MASS, NO_MASS, None if exact is None else exact - base)
        return Tally(Bounds(1.0, 1.0, 1.0), NO_MASS, NO_MASS, exact is not None, None, None, worth=worth)


def _bounds(least: Fraction | float, most: Fraction | float) -> Bounds:
    lower, upper = (end if isinstance(end, float) else outwards(end, end)[i] for i, end in enumerate((least, most)))
    finite = [end for end in (lower, upper) if math.isfinite(end)] or [0.0]
    return Bounds(lower, sum(finite) / len(finite), upper)
