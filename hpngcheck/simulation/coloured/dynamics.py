"""A coloured net or a process as the driver needs it."""

from collections import Counter
from collections.abc import Iterator, Sequence
from fractions import Fraction
from math import inf

from numpy.random import SeedSequence

from hpngcheck.coloured.model import ColouredNet
from hpngcheck.coloured.process.model import Process
from hpngcheck.expressions.parsing import FUNCTIONS, parse_expression
from hpngcheck.expressions.tree import Expression, Operation
from hpngcheck.logic.colours import conditions_in, vocabulary_of
from hpngcheck.logic.formula import TRUE
from hpngcheck.logic.quantities import Count, names_of
from hpngcheck.logic.windows import Schedule
from hpngcheck.rationals import ZERO
from hpngcheck.simulation.coloured.net_program import NetPrograms
from hpngcheck.simulation.coloured.net_runs import NetRuns
from hpngcheck.simulation.coloured.process_program import ProcessProgram
from hpngcheck.simulation.coloured.process_runs import ProcessRuns
from hpngcheck.simulation.equations.diffusion import Stepping
from hpngcheck.simulation.extents import Ranges
from hpngcheck.simulation.runs import Given, Task
from hpngcheck.simulation.scouts import Scouts
from hpngcheck.structure.coloured_influence import reduced

_FIRST_PORTION = 32


class ColouredDynamics:
    kept = Fraction(1)

    def __init__(self, model: ColouredNet | Process, step: float, part: float) -> None:
        self._model, self._stepping, self._vocabulary = model, Stepping(step, part), vocabulary_of(model)
        self.reals, self.places = self._vocabulary.reals(), list(self._vocabulary.colours)
        if isinstance(model, Process):
            self.noisy = any(mode.noise for mode in model.modes)
        else:
            self.noisy = any(term != 0 for place in model.places for motion in place.noise for term in motion)

    def warnings(self, tolerance: float) -> tuple[str, ...]:
        return ()

    def deciders(self, schedules: Sequence[Schedule]) -> tuple[()]:
        return ()

    def ranges(self, horizon: Fraction) -> Ranges:
        return lambda name: (ZERO if name in self.places else -inf, inf)

    def importance(self, text: str) -> Expression:
        """A component stands for itself if only one place has it."""
        colours = self._vocabulary.colours
        owners = Counter(name for components in colours.values() for name in components)
        short = {name: f"{place}.{name}" for place, names in colours.items() for name in names if owners[name] == 1}
        meanings = short | {name: name for name in self._vocabulary.names()}

        def spelt_out(part: Expression) -> Expression:
            if isinstance(part, Operation):
                return Operation(part.operator, tuple(map(spelt_out, part.operands)))
            return meanings[part] if isinstance(part, str) else part

        return spelt_out(parse_expression(text, meanings, functions=(*FUNCTIONS, "if")))

    def starter(self, task: Task) -> "_Starter":
        return _Starter(self._model, task, self._stepping)


class _Starter:
    def __init__(self, model: ColouredNet | Process, task: Task, stepping: Stepping) -> None:
        self._task, self._stepping = task, stepping
        by_gauge = {(each.terms, each.bound): each.expression for each in conditions_in(task.formula or TRUE)}
        watched = list(by_gauge.values())
        self._shared: ProcessProgram | NetPrograms
        if isinstance(model, Process):
            self._shared = ProcessProgram(model, watched)
            self.batch_size, self._growing = self._shared.batch_size, False
        else:
            read = [*watched, *(name for term in task.terms if not isinstance(term, Count) for name in names_of(term))]
            self._shared = NetPrograms(reduced(model, read) if task.formula and not task.copied else model, watched)
            self.batch_size, self._growing = self._shared.first.batch_size, self._shared.growing

    def start(self, seed: SeedSequence, size: int, scouts: Scouts | None = None) -> NetRuns | ProcessRuns:
        if isinstance(self._shared, ProcessProgram):
            return ProcessRuns(self._shared, self._task, self._stepping, seed, size, scouts)
        return NetRuns(self._shared, self._task, self._stepping, seed, size, scouts)

    def portions(self, seed: SeedSequence, size: int, given: Given | None = None) -> Iterator[NetRuns | ProcessRuns]:
        """Where tokens can pile up, a few runs go first, and show how many fit in memory at once."""
        most = _FIRST_PORTION if self._growing else size
        while size:
            portion = min(size, most)
            yield (runs := self.start(SeedSequence(seed.entropy, spawn_key=(*seed.spawn_key, size)), portion))
            size, most = size - portion, runs.program.batch_size
