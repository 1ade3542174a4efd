"""A hybrid net as the driver needs it."""

from collections.abc import Callable, Iterable, Iterator, Sequence
from fractions import Fraction
from functools import partial

from numpy.random import SeedSequence

from hpngcheck.expressions.parsing import TIME, parse_expression
from hpngcheck.expressions.tree import Expression
from hpngcheck.logic.formula import TRUE, places_in
from hpngcheck.logic.quantities import Count
from hpngcheck.logic.windows import Schedule
from hpngcheck.net.conventions import Conventions
from hpngcheck.net.model import DiscretePlace, Net, is_linear
from hpngcheck.net.numbering import Structure
from hpngcheck.net.rules import Rules
from hpngcheck.simulation.extents import Ranges, ranges_in
from hpngcheck.simulation.hybrid.aged_clocks import AgedClocks
from hpngcheck.simulation.hybrid.clocks import Clocks
from hpngcheck.simulation.hybrid.gauges import Gauges
from hpngcheck.simulation.hybrid.kept_draws import Draws
from hpngcheck.simulation.hybrid.linear_runs import LinearRuns
from hpngcheck.simulation.hybrid.streams import Streams
from hpngcheck.simulation.hybrid.tables import Tables
from hpngcheck.simulation.hybrid.term_tables import TermTables
from hpngcheck.simulation.kernel.feeder import Kernel
from hpngcheck.simulation.monitors import gauges_in
from hpngcheck.simulation.rounding import Marks
from hpngcheck.simulation.runs import Given, Runs, Task
from hpngcheck.simulation.scouts import Scouts
from hpngcheck.strategy import Offer, Strategy
from hpngcheck.structure.influence import cone
from hpngcheck.structure.negative_delays import NegativeMass


class HybridDynamics:
    noisy = False

    def __init__(self, net: Net, conventions: Conventions, strategy: Strategy | None = None) -> None:
        self._net, self._conventions, structure = net, conventions, Structure(net)
        self._strategy = strategy
        self.offers: dict[Offer, None] = {}
        """Those that a strategy has met in this process."""
        negative = NegativeMass(net, conventions.negative_delays)
        self.kept, self.warnings = negative.kept, negative.warnings
        self.reals = [place.id for place in structure.continuous_places]
        self.places = [place.id for place in net.places if isinstance(place, DiscretePlace)]

    def importance(self, text: str) -> Expression:
        return parse_expression(text, {TIME, *self.reals, *self.places})

    def starter(self, task: Task) -> "_Starter":
        net = self._net
        if task.copied and task.formula and is_linear(net) and not self._strategy:
            # Splitting seeks out unusual markings, and those of a part without influence would only multiply them.
            net = cone(net, {*places_in(task.formula), *task.read})
        return _Starter(partial(self._rules, net), net, task)

    def deciders(self, schedules: Sequence[Schedule]) -> list[Kernel]:
        if any(schedule.nested for schedule in schedules) or not is_linear(self._net):
            return []
        counted = tuple(dict.fromkeys(group for schedule in schedules for group in schedule.counted))
        return [Kernel(partial(self._rules, self._net, counted), schedule) for schedule in schedules]

    def ranges(self, horizon: Fraction) -> Ranges:
        return ranges_in(self._net, horizon)

    def _rules(self, net: Net, counted: Iterable[Iterable[str]]) -> Rules:
        one_shot, clamps = self._conventions.one_shot, self._conventions.negative_delays == "clamp"
        zero_delay = NegativeMass(net, "clamp").zero_delay if clamps else None
        if self._strategy:
            from hpngcheck.simulation.hybrid.steering import Following

            return Following(self._strategy, net, one_shot, zero_delay, counted, self.offers)
        if is_linear(net):
            return Rules(net, one_shot, zero_delay, counted)
        from hpngcheck.simulation.hybrid.nonlinear_rules import NonlinearRules

        return NonlinearRules(net, one_shot, zero_delay, counted)


class _Starter:
    def __init__(self, rules: Callable[[Iterable[Iterable[str]]], Rules], net: Net, task: Task) -> None:
        self._rules, self._net, self._task, self._nonlinear = rules, net, task, not is_linear(net)
        self._reset()
        self.batch_size = max(64, min(4096 if task.careful and task.formula else 16384, 2_000_000 // self._weight()))

    def _weight(self) -> int:
        """About how many numbers a run needs at once."""
        tables = self._tables
        if self._task.copied:
            return 8 + 4 * len(self._net.nodes)
        curved = 20 * (tables.places + len(tables.rules.structure.continuous_transitions)) * self._nonlinear
        return 8 + len(tables.clocked) + 4 * (tables.places + len(self._gauges.gauges)) + curved

    def _reset(self) -> None:
        task = self._task
        counted = dict.fromkeys(term.transitions for term in task.terms if isinstance(term, Count))
        self._tables = Tables(self._rules(counted), race=not task.careful)
        self._terms = TermTables(self._tables, task.terms)
        self._gauges = Gauges(self._tables, gauges_in(task.formula or TRUE))

    def start(self, seed: SeedSequence, size: int, scouts: Scouts | None = None, given: Given | None = None) -> Runs:
        # A replication of splitting is one batch, and meets far more outcomes than a plain one.
        if self._tables.crowding > (5 if self._task.copied else 1):
            self._reset()
        tables, task = self._tables, self._task
        clocks = (
            AgedClocks(tables, seed, size, scouts)
            if task.copied
            else Clocks(tables, Draws(Streams(tables.rules.structure, seed, size, given), task.careful), size)
        )
        if self._nonlinear:
            from hpngcheck.simulation.hybrid.nonlinear_runs import NonlinearRuns

            return NonlinearRuns(clocks, self._gauges, Marks(task.marks), self._terms)
        return LinearRuns(clocks, self._gauges, Marks(task.marks), self._terms)

    def portions(self, seed: SeedSequence, size: int, given: Given | None = None) -> Iterator[Runs]:
        yield self.start(seed, size, given=given)
