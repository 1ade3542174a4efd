"""A strategy in the words of the net."""

from collections import defaultdict
from collections.abc import Iterator
from fractions import Fraction

from hpngcheck.strategy import UNFOLLOWABLE, Decision, Heard, Occasion, Offer, Rule, Strategy, Test, parts

MAX_DECISIONS, MAX_TESTS, MAX_FIRINGS = 12, 4, 8


def strategy_lines(strategy: Strategy) -> Iterator[str]:
    if strategy.knowledge == "future":
        yield f"There is no strategy to show: {UNFOLLOWABLE}."
        return
    by_offer: dict[Offer, list[Decision]] = defaultdict(list)
    for decision in sorted(strategy.decisions, key=lambda decision: len(decision.after)):
        by_offer[decision.offer].append(decision)
    lines = [f"of {_listed(offer)}: always `{pick}`" for offer, pick in strategy.preferences]
    for offer, decisions in by_offer.items():
        first = decisions[0].rule
        if len(decisions) > 1 and isinstance(first, str) and all(each.rule == first for each in decisions):
            lines.append(f"of {_listed(offer)}: always `{first}`")
        else:
            lines += (f"{_after(each.after)}: {_rule(each.rule, each.now)}" for each in decisions)
    yield f"The strategy, with the knowledge '{strategy.knowledge}':" if lines else "No choice makes a difference."
    yield from (f"  {line}" for line in lines[:MAX_DECISIONS])
    if len(lines) > MAX_DECISIONS:
        yield f"  and {len(lines) - MAX_DECISIONS} more; --strategy FILE saves them all"


def _listed(names: tuple[str, ...]) -> str:
    return ", ".join(f"`{name}`" for name in names)


def _after(heard: Heard) -> str:
    fired = tuple(name for name in heard if isinstance(name, str))
    if len(fired) > MAX_FIRINGS:
        return f"after {len(fired) - MAX_FIRINGS} firings and then {_listed(fired[-MAX_FIRINGS:])}"
    return f"after {_listed(fired)}" if fired else "before any firing"


def _rule(rule: Rule, now: Occasion | None) -> str:
    if isinstance(rule, str):
        return f"`{rule}`"
    tests = [part for part in parts(rule) if isinstance(part, Test)]
    if len(tests) > MAX_TESTS:
        picks = tuple(dict.fromkeys(part for part in parts(rule) if isinstance(part, str)))
        times = dict.fromkeys(_time(occasion, now) for test in tests for occasion, _ in test.terms)
        return f"one of {_listed(picks)}, by {len(tests)} tests on {' and '.join(times)}"
    first, rest, side = (
        (rule.below, rule.above, "below") if isinstance(rule.below, str) else (rule.above, rule.below, "above")
    )
    inner = _rule(first, now) if isinstance(first, str) else f"({_rule(first, now)})"
    return f"{inner} if {_sum(rule.terms, now)} is {side} {float(rule.bound):.6g}, else {_rule(rest, now)}"


def _time(occasion: Occasion, now: Occasion | None) -> str:
    name, number = occasion
    return "the time" if occasion == now else f"the time of `{name}`" + f" #{number}" * (number > 1)


def _sum(terms: tuple[tuple[Occasion, Fraction], ...], now: Occasion | None) -> str:
    words = []
    for occasion, weight in reversed(terms):
        size = f"{abs(float(weight)):.6g}"
        words += ["minus" if weight < 0 else "plus", f"{size} times " * (size != "1") + _time(occasion, now)]
    return " ".join(words).removeprefix("plus ")
