"""A scheduler that sees only firings and offers: one pick for all the choices that have heard the same."""

from dataclasses import dataclass, field

from hpngcheck.verification.choices.game import Game, Node
from hpngcheck.verification.choices.ledger import Judgement, Ledger, Span
from hpngcheck.verification.choices.picks import decision
from hpngcheck.verification.worth import share


@dataclass(eq=False)
class _Stretch:
    """The evolutions from one pick up to the next choice."""

    ledger: Ledger
    choices: dict[object, tuple[Node, dict[int, "_Stretch"]]] = field(default_factory=dict)
    """By what they have heard: one of the nodes, and what follows each pick."""


class Events:
    def __init__(self, game: Game) -> None:
        self._game, self._stretches = game, [_Stretch(Ledger(game.integrator))]
        """Each before those that follow it."""
        self._open = dict.fromkeys(game.roots, self._stretches[0])

    def judge(self, width: float) -> Judgement:
        game = self._game
        self._catch_up()
        game.weigh(width / 2)
        spans = {}
        for stretch in self._stretches:
            spans[stretch] = stretch.ledger.span(width / (2 * len(self._stretches)), game.effort.max_work)
            game.effort.add(0)
        for branch, mass, *_ in game.frontier.weighed:
            low, high = game.scores(game.checker.stake(branch))
            lower, _, upper = share(mass, (float(low), float(high)))
            stretch = self._open[game.open[branch]]
            spans[stretch] = spans[stretch].plus(Span.of(lower - 1e-15 * abs(lower), upper + 1e-15 * abs(upper)))
        for stretch in reversed(self._stretches):
            for _, options in stretch.choices.values():
                spans[stretch] = spans[stretch].plus(Span(*map(max, zip(*map(spans.get, options.values())))))
        decisions, followed = [], self._stretches[:1]
        for stretch in followed:
            for node, options in stretch.choices.values():
                pick = max(options, key=lambda t, options=options: spans[options[t]])  # type: ignore[misc]
                decisions.append(decision(game, node, pick))
                followed.append(options[pick])
        return Judgement(spans[self._stretches[0]], tuple(decisions))

    def _catch_up(self) -> None:
        game, queue, self._open = self._game, list(self._open.items()), {}
        for node, stretch in queue:
            if node.options:
                if (key := (node.heard, node.offer)) not in stretch.choices:
                    stretch.choices[key] = node, {t: _Stretch(Ledger(game.integrator)) for t in node.options}
                    self._stretches += stretch.choices[key][1].values()
                queue += ((option, stretch.choices[key][1][t]) for t, option in node.options.items())
            elif node.children:
                queue += ((child, stretch) for child in node.children)
            elif node.branch.verdict is None:
                self._open[node] = stretch
            else:
                for cell in node.branch.cells:
                    stretch.ledger.add(cell, game.score(node.branch))
