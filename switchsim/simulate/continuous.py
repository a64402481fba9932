"""The methods whose states are real numbers: a circuit's mean field, and the appendix's systems."""

from typing import TYPE_CHECKING

import numpy as np

from switchsim import limits
from switchsim.arrays import Floats
from switchsim.errors import BadKey
from switchsim.kernels._base import Kernel
from switchsim.kernels._continuous import DegenerateKernel, LangevinKernel
from switchsim.kernels.compile.bytecode import Program
from switchsim.kernels.task import Task
from switchsim.meanfield.degenerate import examine
from switchsim.meanfield.zeros import box_about, region_of, round_up
from switchsim.model.circuit import Circuit
from switchsim.model.degenerate import VARIABLES, Degenerate
from switchsim.model.mean_field import MeanField
from switchsim.model.point import Point
from switchsim.results.recording import Extent
from switchsim.simulate.circuit import LARGE_COUNT, CircuitMethod
from switchsim.simulate.method import Method

if TYPE_CHECKING:
    from switchsim.simulate.ode import Solution

_STEPS_PER_LIFETIME = 100
_MIN_STEPS = 1000
_MAX_STEPS = 1e13  # beyond this, a step is lost in the rounding of the time
_DEVIATIONS = 5
_COARSE_GRID = 33
_ESCAPE = 1000  # times the reach of the region


def continuous_method(point: Point) -> Method:
    run = point.run
    if run.step and run.time and run.time > _MAX_STEPS * run.step:
        problem = f"is too short for run.time; give at least {run.time / _MAX_STEPS:g}"
        raise BadKey("run.step", problem, run.step)
    if point.models_of(Degenerate):
        return DegenerateMethod(point)
    if not point.models_of(Circuit):
        problem = 'is for a [circuit]; a [network] is simulated exactly, by method = "ssa"'
        raise BadKey("run.method", problem, run.method)
    return OdeMethod(point) if run.method == "ode" else LangevinMethod(point)


class _MeanFieldMethod:
    def __init__(self, point: Point) -> None:
        circuits = point.models_of(Circuit)
        self._point, self._initial = point, circuits[0].initial.astype(float)
        self._fields = [circuit.vector_field() for circuit in circuits]
        if any(np.isinf(field.K).any() for field in self._fields):
            problem = "needs binding to reach an equilibrium; make rates.unbinding positive"
            raise BadKey("run.method", f'{problem}, or use "ssa"', point.run.method)

    def extent(self) -> Extent:
        counts = CircuitMethod(self._point).extent()
        return counts._replace(whole=~counts.whole, adaptive=False)


class OdeMethod(_MeanFieldMethod):
    name = "ode"

    def __init__(self, point: Point) -> None:
        super().__init__(point)
        run = point.run
        if run.noise is not None:
            problem = 'means nothing to method = "ode"; remove it, or use "langevin"'
            raise BadKey("run.noise", problem, run.noise)
        if run.events is not None:
            raise BadKey("run.events", 'cannot end method = "ode"; give run.time', run.events)
        self._solution: Solution | None = None

    def kernel(self, task: Task) -> Kernel:
        from switchsim.simulate.ode import CopyingKernel, Solution

        if self._solution is None or self._solution.cursor is not task.cursor:
            longest = self._point.run.step or np.inf
            self._solution = Solution(task, self._fields, self._initial, longest)
        return CopyingKernel(task, self._solution)


class LangevinMethod(_MeanFieldMethod):
    name = "langevin"

    def __init__(self, point: Point) -> None:
        super().__init__(point)
        self._amplitude = point.run.noise if isinstance(point.run.noise, float) else None
        self._steps = list(map(self._choose_steps, self._fields, point.starts))

    def _choose_steps(self, field: MeanField, start: float) -> tuple[float, float]:
        """A stage's first step and its usual one.

        Production is bounded, so decay alone limits the usual step: no steady state relaxes faster
        than at twice the greatest degradation rate. Only the rise from nothing is quicker.
        """
        run, fastest = self._point.run, float(field.alpha.max())
        if run.step:
            if run.step * fastest > 1:
                problem = f"is unstable; give at most 1 / rates.degradation, or {1 / fastest:g}"
                raise BadKey("run.step", problem, run.step)
            return run.step, run.step
        bounds = [run.time / _MIN_STEPS] if run.time else []
        bounds += [1 / (_STEPS_PER_LIFETIME * fastest)] if fastest else []
        step = min(bounds, default=1.0)
        if run.time and run.time > _MAX_STEPS * step:
            raise BadKey("run.time", f"needs over {_MAX_STEPS:g} steps; shorten it", run.time)
        with np.errstate(over="ignore"):
            rise = float(np.max(field.activation + field.basal * field.size * field.K.max(axis=1)))
        return max(step / (1 + 10 * step * rise), (start + step) / _MAX_STEPS), step

    def extent(self) -> Extent:
        calm = super().extent()
        run = self._point.run
        duration = run.time or (run.events or 0) * max(step for _, step in self._steps)
        slowest = np.min([field.alpha for field in self._fields], axis=0)
        spread = (self._amplitude or 0) / np.sqrt(2 * slowest + 1 / duration)
        upper = np.ceil(calm.upper + _DEVIATIONS * spread)
        return calm._replace(upper=upper, adaptive=bool(upper.max() > LARGE_COUNT))

    def kernel(self, task: Task) -> Kernel:
        return LangevinKernel(task, self._initial, self._fields, self._steps, self._amplitude)


class DegenerateMethod:
    def __init__(self, point: Point) -> None:
        self._run, self._models = point.run, point.models_of(Degenerate)
        first = self._models[0]
        self.name = first.dynamics
        _check_appendix(point, first)
        boxes = np.array([_box(model) for model in self._models])
        self._lower, self._upper = boxes[..., 0].min(axis=0), boxes[..., 1].max(axis=0)
        reach = float(abs(np.array([self._lower, self._upper, first.initial]) - first.center).max())
        kick = max(float(model.noise.max()) for model in self._models)
        # Room for pure diffusion too, which is no divergence.
        diffusion = 10 * kick * (self._run.time or float(self._run.events or 0)) ** 0.5
        self._escape = first.escape or min(max(_ESCAPE * reach, diffusion), limits.MAGNITUDE)
        if abs(first.initial - first.center).max() > self._escape:
            problem = "is less than the start's distance from the centre; raise it"
            raise BadKey("degenerate.escape", problem, self._escape)

    def extent(self) -> Extent:
        """Fixed, or one trajectory that diverges would leave all the others in one bin."""
        return Extent(self._lower, self._upper, np.zeros(2, bool), adaptive=False)

    def kernel(self, task: Task) -> Kernel:
        program, run = Program(VARIABLES), self._run
        starts = [[program.add(part) for part in (m.phi, m.f, m.g)] for m in self._models]
        step = run.step or (run.time / _MIN_STEPS if run.time else 1.0)
        return DegenerateKernel(
            task, self._models, program, starts, self._escape, step, not run.step
        )


def _box(model: Degenerate) -> Floats:
    """The user's region, or else the one examined, with room for noise about what is stable."""
    if model.region is not None or not model.noise.any():
        return region_of(model)
    found = examine(model, _COARSE_GRID)
    reach = found.region[:, 1] - model.center
    stable = [(c.points[c.stable], c.eigenvalue[c.stable]) for c in found.curves if c.stable.any()]
    if found.centre and found.centre.stability == "stable":
        stable.append((model.center[None], found.centre.eigenvalues))
    for points, eigenvalues in stable:
        damping = -2 * eigenvalues if model.dynamics == "sde" else 1 - eigenvalues**2
        spread = _DEVIATIONS * model.noise / np.sqrt(np.quantile(damping, 0.1))
        reach = np.maximum(reach, abs(points - model.center).max(axis=0) + spread)
    return box_about(model.center, np.array([round_up(min(x, limits.MAGNITUDE)) for x in reach]))


def _check_appendix(point: Point, model: Degenerate) -> None:
    run = point.run
    if run.method == "ode" or (run.method == "langevin" and model.dynamics == "map"):
        problem = "does not apply to [degenerate], whose kind and noise say how it runs; remove it"
        raise BadKey("run.method", problem, run.method)
    if run.noise is not None:
        raise BadKey("run.noise", "is for a [circuit]; give degenerate.noise", run.noise)
    if not np.isfinite(model.drift(model.initial)).all():
        problem = "is a point at which phi, f or g is not a finite number; start elsewhere"
        raise BadKey("degenerate.initial", problem, model.initial.tolist())
    if model.dynamics != "map":
        return
    if run.step is not None:
        raise BadKey("run.step", "means nothing to a map, whose steps are 1; remove it", run.step)
    if run.time and (not run.time.is_integer() or run.time > _MAX_STEPS):
        problem = f"counts the steps of a map; give a whole number up to {_MAX_STEPS:g}"
        raise BadKey("run.time", problem, run.time)
    for start in point.starts:
        if not start.is_integer():
            problem = f"has a change at time {start:g}, between two steps; give a whole number"
            raise BadKey("schedule", problem)
