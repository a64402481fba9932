"""method = "ode" for a network: one solution, or one for each cell if cells can differ."""

import math
from collections.abc import Sequence

import numpy as np

from switchsim.arrays import Ints
from switchsim.errors import BadKey, RunError
from switchsim.expressions.tree import ExpressionError
from switchsim.kernels._base import Kernel
from switchsim.kernels._equations import EquationKernel
from switchsim.kernels.task import ROW, TIME, Task
from switchsim.model.network.notices import METHOD_WARNINGS
from switchsim.model.network.reactions import Network
from switchsim.model.point import Point
from switchsim.results.recording import CONTINUOUS_BINS
from switchsim.simulate.continuous.copies import Copies, refuse_pause
from switchsim.simulate.continuous.equalities import fate_warnings
from switchsim.simulate.continuous.network import RateEquationMethod
from switchsim.simulate.continuous.quadrature import nodes_of
from switchsim.simulate.continuous.recorded_thresholds import RecordedThresholds
from switchsim.simulate.continuous.replay import replay, without_covariance
from switchsim.simulate.continuous.solver import NetworkSolver, memory_layout
from switchsim.simulate.continuous.steps import check_ode_settings

MAX_SPECIES = 5000  # the solvers keep a dense Jacobian


class NetworkOdeMethod(RateEquationMethod):
    """The rate equations with no noise."""

    def __init__(self, point: Point) -> None:
        check_ode_settings(point.run)
        super().__init__(point)
        species = len(self._networks[0].counted)
        if species > MAX_SPECIES:
            problem = f'takes at most {MAX_SPECIES:,} species, not {species:,}; use "langevin"'
            raise BadKey("run.method", problem, point.run.method)
        self._cells_differ = any(map(_draws, self._networks))
        self._copies = Copies()
        self.name = "ode by cell" if self._cells_differ else "ode"
        if warnings := list(fate_warnings(point.fates, self._networks)):
            self.notes = {METHOD_WARNINGS: warnings}

    def kernel(self, task: Task) -> Kernel:
        if self._cells_differ:
            return self._solving_kernel(task)
        return self._copies.kernel(task, self._solving_kernel)

    def _solving_kernel(self, task: Task) -> Kernel:
        try:
            return _SolvingKernel(task, self._networks, self.point.run.step or math.inf)
        except ExpressionError as error:
            raise RunError(
                "the ODE cannot search for the thresholds of a law, trigger, output or fate that, "
                f"with its outputs written out, {error}"
            ) from None

    def check_pause(self, time: float) -> None:
        if not self._cells_differ:
            refuse_pause(time)


def _draws(network: Network) -> bool:
    """Whether chance has a part: in [cells], in an event, or in a tie between priorities."""
    if network.drawn or any(event.draws for event in network.events):
        return True
    priorities = [x.priority for x in network.events if x.priority not in (math.inf, -math.inf)]
    numbers = {priority for priority in priorities if isinstance(priority, float)}
    return len(priorities) > max(len(numbers), 1)


class _SolvingKernel(EquationKernel):
    """Solves a stretch, and records it. An event is a step of the solver."""

    def __init__(self, task: Task, networks: Sequence[Network], longest_step: float) -> None:
        own_words = memory_layout(len(task.lower)).itemsize // 8
        super().__init__(without_covariance(task), networks, own_words)
        self._task = task
        self._solver = NetworkSolver(self, networks, float(task.stage_end[-1]), longest_step)
        rules = task.fate_tables.rules if task.fate_tables else [None] * len(networks)
        self._thresholds = [
            RecordedThresholds(rule, one.counted, one.reacting, one.variables, one.outputs)
            for rule, one in zip(rules, networks, strict=True)
        ]

    def advance(self, slots: Ints, budget: int, until: float = math.inf) -> int:
        slot = slots[0]
        steps = 0
        while steps < budget:
            if slot[ROW] < 0 and self._task.cursor[0] >= len(self._task.arrays["status"]):
                break
            super().advance(slots, 1, until)  # which starts a trajectory, or fires what is due
            if slot[ROW] < 0:
                budget -= 1
            elif slot.view(np.float64)[TIME] >= until:
                break
            else:
                steps += self._solve_stretch(slots, until)
        return steps

    def _solve_stretch(self, slots: Ints, until: float) -> int:
        stage, variables, stretch = self._solver.stretch(slots[0], until)
        passages = self._thresholds[stage].times(stretch, variables)
        peaks = self._solver.peaks(slots[0])
        # The run's own bins may be far finer at first than they end up.
        bins_per_unit = CONTINUOUS_BINS / np.maximum(peaks, np.finfo(float).tiny ** 0.5)
        steps = 0
        for nodes in nodes_of(self._task, stage, stretch, bins_per_unit, passages):
            steps += replay(self, slots, self._task, nodes, until)
            if slots[0, ROW] < 0:
                break
        return steps
