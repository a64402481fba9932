"""method = "langevin": a circuit's mean field with noise."""

from typing import NamedTuple

import numpy as np

from switchsim.errors import BadKey
from switchsim.kernels._base import Kernel
from switchsim.kernels._continuous import LangevinKernel
from switchsim.kernels.task import Task
from switchsim.model.mean_field import MeanField
from switchsim.model.point import Point
from switchsim.results.recording import Extent
from switchsim.simulate.circuit import LARGE_COUNT
from switchsim.simulate.continuous.mean_field import MeanFieldMethod
from switchsim.simulate.continuous.steps import MAX_STEPS, MIN_STEPS

_STEPS_PER_LIFETIME = 100
_STEPS_PER_RISE = 10
_DEVIATIONS = 5


class _Steps(NamedTuple):
    """A stage begins with the first, and lengthens it to the usual one."""

    first: float
    usual: float


class LangevinMethod(MeanFieldMethod):
    """The noise is additive if `run.noise` is a number, and otherwise intrinsic."""

    name = "langevin"

    def __init__(self, point: Point) -> None:
        super().__init__(point)
        self._amplitude = point.run.noise if isinstance(point.run.noise, float) else None
        self._steps = list(map(self._choose_steps, self._fields, point.starts))

    def _choose_steps(self, field: MeanField, start: float) -> _Steps:
        """Production is bounded, so decay alone limits the usual step.

        No steady state relaxes faster than at twice the greatest degradation rate. Only the rise
        from nothing is quicker.
        """
        run = self.point.run
        decay = float(field.alpha.max())
        if run.step:
            if run.step * decay > 1:
                problem = f"is unstable; give at most 1 / rates.degradation, or {1 / decay:g}"
                raise BadKey("run.step", problem, run.step)
            return _Steps(run.step, run.step)

        bounds = []
        if run.time:
            bounds.append(run.time / MIN_STEPS)
        if decay:
            bounds.append(1 / (_STEPS_PER_LIFETIME * decay))
        usual = min(bounds, default=1.0)
        if run.time and run.time > MAX_STEPS * usual:
            raise BadKey("run.time", f"needs over {MAX_STEPS:g} steps; shorten it", run.time)

        with np.errstate(over="ignore"):
            rise = float(np.max(field.activation + field.basal * field.size * field.K.max(axis=1)))
        first = usual / (1 + _STEPS_PER_RISE * usual * rise)
        shortest = (start + usual) / MAX_STEPS
        return _Steps(max(first, shortest), usual)

    def extent(self) -> Extent:
        without_noise = super().extent()
        run = self.point.run
        duration = run.time or (run.events or 0) * max(steps.usual for steps in self._steps)
        slowest_decay = np.min([field.alpha for field in self._fields], axis=0)
        spread = (self._amplitude or 0) / np.sqrt(2 * slowest_decay + 1 / duration)
        upper = np.ceil(without_noise.upper + _DEVIATIONS * spread)
        return without_noise._replace(upper=upper, adaptive=bool(upper.max() > LARGE_COUNT))

    def kernel(self, task: Task) -> Kernel:
        return LangevinKernel(task, self._initial, self._fields, self._steps, self._amplitude)
