"""Rate adaptation: how empty and full places throttle continuous transitions."""

from collections.abc import Callable, Collection, Iterable, Mapping
from fractions import Fraction
from typing import TypeVar

from hpngcheck.errors import UnsupportedError
from hpngcheck.linear import Vector
from hpngcheck.net.bottlenecks import Bottleneck, Rates, allowance, greatest_rates
from hpngcheck.net.fixed_point import constant, fixed_point
from hpngcheck.net.model import Follower, NonlinearTransition, StaticTransition
from hpngcheck.net.numbering import Pipe, Structure
from hpngcheck.rationals import ZERO

_SEARCHES = 40
_T = TypeVar("_T")

RateFunctions = Callable[[int], Fraction]
"""The value of a transition's `rateFunction`: a Fraction, or any number that does exact arithmetic with Fractions."""


def drift(structure: Structure, place: int, rates: Mapping[int, Fraction]) -> Fraction:
    gain, loss = (
        sum((pipe.weight * rates.get(t, ZERO) for t, pipe in pipes[place].items()), ZERO)
        for pipes in (structure.inflows, structure.outflows)
    )
    return gain - loss


class Adaptation:
    """The greatest actual rates of the `enabled` transitions, given which places are empty and which are full.

    Every bottleneck grants each transition that it throttles an allowance, and an actual rate is the least of the
    nominal rate and the allowances. While the competitors' wishes are held fixed, allowances only fall with their
    supply, so iterating down from the nominal rates finds the greatest ones. An outer iteration settles the wishes
    and the nominal rates of dynamic transitions. Both update all entries at once, so the order of nodes is immaterial.
    Where competitors overshoot in turn and the iterations do not settle, a slower search finds the rates.
    """

    def __init__(
        self,
        structure: Structure,
        enabled: Collection[int],
        empty: Collection[int],
        full: Collection[int],
        functions: RateFunctions | None = None,
        varying: Iterable[tuple[int, Fraction]] = (),
    ) -> None:
        """`varying` has the nominal rates that the marking sets."""
        self._structure = structure
        transitions = {t: structure.continuous_transitions[t] for t in enabled}
        self._static = {t: node.rate for t, node in transitions.items() if isinstance(node, StaticTransition)}
        self._static |= {t: rate for t, rate in varying if t in transitions}
        self._dynamic = {t: node for t, node in transitions.items() if isinstance(node, Follower)}
        self._values: Rates = {}
        for t, node in transitions.items():
            if isinstance(node, NonlinearTransition):
                if functions is None:
                    raise UnsupportedError(
                        f"the rate of '{node.id}' depends on the levels, which only simulate follows"
                    )
                self._values[t] = functions(t)
                if not node.terms:
                    self._static[t] = max(ZERO, self._values[t])
                    del self._dynamic[t]

        def pipes(side: dict[int, Pipe]) -> list[Pipe]:
            return sorted((pipe for t, pipe in side.items() if t in transitions), key=lambda pipe: -pipe.priority)

        self._bottlenecks = [
            *(Bottleneck(p, False, pipes(structure.outflows[p]), pipes(structure.inflows[p])) for p in empty),
            *(Bottleneck(p, True, pipes(structure.inflows[p]), pipes(structure.outflows[p])) for p in full),
        ]
        self._grants = [(neck, pipe.transition) for neck in self._bottlenecks for pipe in neck.throttled]
        self._grants_to: dict[int, list[int]] = {t: [] for t in transitions}
        for i, (_, t) in enumerate(self._grants):
            self._grants_to[t].append(i)

    def rates(self) -> Rates:
        try:
            return self._iterated()
        except UnsupportedError:
            if not constant((*self._static.values(), *self._values.values())):
                raise
            return self._searched()

    def shortfalls(self, actual: Rates) -> Rates:
        return {t: rate - actual[t] for t, rate in self._nominal(actual).items()}

    def _iterated(self) -> Rates:
        nominal = self._nominal(self._static)
        start = (*(nominal[t] for t in self._dynamic), *(nominal[t] for _, t in self._grants))
        nominal, grants = self._unpack(self._settled(fixed_point(self._revise, start)))
        rates = self._actual(nominal, grants)
        drifts = ((neck.full, drift(self._structure, neck.place, rates)) for neck in self._bottlenecks)
        if any(change > 0 if full else change < 0 for full, change in drifts):
            raise self._refusal()
        return rates

    def _searched(self) -> Rates:
        def actual(dynamic: Vector) -> Rates:
            return self._settled(greatest_rates(self._bottlenecks, self._unpack(dynamic)[0]))

        def followers(rates: Rates) -> Vector:
            return tuple(map(self._nominal(rates).__getitem__, self._dynamic))

        start = followers(self._static)
        dynamic = fixed_point(lambda rates: followers(actual(rates)), start, _SEARCHES) if start else start
        return actual(self._settled(dynamic))

    def _nominal(self, actual: Rates) -> Rates:
        nominal = dict(self._static)
        for t, node in self._dynamic.items():
            total = sum(weight * actual.get(self._structure.number[name], ZERO) for name, weight in node.terms)
            if isinstance(node, NonlinearTransition):
                nominal[t] = max(ZERO, self._values[t] + total)
            else:
                nominal[t] = max(ZERO, node.floor, node.factor * (total + node.constant))
        return nominal

    def _actual(self, nominal: Rates, grants: Vector) -> Rates:
        return {t: min((rate, *(grants[i] for i in self._grants_to[t]))) for t, rate in nominal.items()}

    def _unpack(self, state: Vector) -> tuple[Rates, Vector]:
        return self._static | dict(zip(self._dynamic, state)), state[len(self._dynamic) :]

    def _revise(self, state: Vector) -> Vector:
        nominal, earlier = self._unpack(state)

        def granted(t: int, grants: Vector, ignored: int | None) -> Fraction:
            others = (grants[i] for i in self._grants_to[t] if self._grants[i][0].place != ignored)
            return min((nominal[t], *others))

        def throttle(grants: Vector) -> Vector:
            revised = []
            for neck in self._bottlenecks:
                wanted = {pipe.transition: granted(pipe.transition, earlier, neck.place) for pipe in neck.throttled}
                # A place of capacity 0 must not count its own throttling of the other side as a shortage.
                available = ZERO
                for t, weight, _, _ in neck.supply:
                    available += weight * granted(t, grants, None if t in wanted else neck.place)
                revised += [allowance(neck.throttled, available, wanted | {t: nominal[t]}, nominal, t) for t in wanted]
            return tuple(revised)

        grants = self._settled(fixed_point(throttle, tuple(nominal[t] for _, t in self._grants)))
        revised = self._nominal(self._actual(nominal, grants))
        return *(revised[t] for t in self._dynamic), *grants

    def _settled(self, point: _T | None) -> _T:
        if point is None:
            raise self._refusal()
        return point

    def _refusal(self) -> UnsupportedError:
        names = sorted({self._structure.continuous_places[neck.place].id for neck in self._bottlenecks})
        return UnsupportedError(f"rate adaptation finds no exact rates at the empty or full places {', '.join(names)}")
