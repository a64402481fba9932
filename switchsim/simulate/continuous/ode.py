"""method = "ode" for a circuit with constant rates."""

from collections.abc import Iterator
from math import inf

from switchsim.arrays import Floats, Ints
from switchsim.kernels._base import Kernel
from switchsim.kernels._continuous import ReplayKernel
from switchsim.kernels.task import Task
from switchsim.meanfield.integrate import integrate
from switchsim.model.point import Point
from switchsim.simulate.continuous.copies import Copies, refuse_pause
from switchsim.simulate.continuous.mean_field import MeanFieldMethod
from switchsim.simulate.continuous.quadrature import Nodes, nodes_of
from switchsim.simulate.continuous.recorded_thresholds import RecordedThresholds
from switchsim.simulate.continuous.replay import replay, without_covariance
from switchsim.simulate.continuous.steps import check_ode_settings


class OdeMethod(MeanFieldMethod):
    """The mean field with no noise."""

    name = "ode"

    def __init__(self, point: Point) -> None:
        super().__init__(point)
        check_ode_settings(point.run)
        self._copies = Copies()

    def kernel(self, task: Task) -> Kernel:
        return self._copies.kernel(task, self._solving_kernel)

    def _solving_kernel(self, task: Task) -> Kernel:
        return _SolvingKernel(task, self._initial, self._solution(task))

    def _solution(self, task: Task) -> Iterator[Nodes]:
        longest_step = self.point.run.step or inf
        state = self._initial
        species = self.point.species
        stages = zip(self._fields, self.point.starts, task.stage_end.tolist(), strict=True)
        for stage, (field, start, end) in enumerate(stages):
            rule = task.fate_tables.rules[stage] if task.fate_tables else None
            thresholds = RecordedThresholds(rule, species, set(species))
            for stretch in integrate(field, state, start, end, longest_step):
                passages = thresholds.times(stretch)
                for nodes in nodes_of(task, stage, stretch, task.scale, passages):
                    yield nodes
            state = nodes.states[-1]

    def check_pause(self, time: float) -> None:
        refuse_pause(time)


class _SolvingKernel(ReplayKernel):
    """Records the next part of one solution, whatever the budget."""

    def __init__(self, task: Task, initial: Floats, solution: Iterator[Nodes]) -> None:
        super().__init__(without_covariance(task), initial)
        self._task = task
        self._solution = solution

    def advance(self, slots: Ints, budget: int, until: float = inf) -> int:
        return replay(self, slots, self._task, next(self._solution))
