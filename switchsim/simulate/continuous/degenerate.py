"""Simulating a degenerate system, as a stochastic differential equation or as a map."""

import math

import numpy as np

from switchsim import limits
from switchsim.arrays import Floats
from switchsim.config.fields import TIME
from switchsim.errors import BadKey
from switchsim.expressions.search import values_at
from switchsim.expressions.tree import ExpressionError
from switchsim.kernels._base import Kernel
from switchsim.kernels._continuous import DegenerateKernel
from switchsim.kernels.compile.bytecode import Program
from switchsim.kernels.compile.degenerate import add_stage
from switchsim.kernels.task import Task
from switchsim.meanfield.degenerate import examine
from switchsim.meanfield.zeros import box_about, region_of, round_up
from switchsim.model.degenerate import VARIABLES, Degenerate
from switchsim.model.point import Point
from switchsim.model.signal_pieces import Pieces, pieces_of
from switchsim.results.recording import Extent
from switchsim.simulate.continuous.steps import MAX_STEPS, MIN_STEPS, check_step
from switchsim.simulate.method import Method

_PIECE_SHARE = 1 / 32  # of a signal's range: the most by which it moves within a step
_DEVIATIONS = 5
_COARSE_GRID = 33
_WEAK_DAMPING_QUANTILE = 0.1  # not the least, since damping vanishes where a stable arc ends
_ESCAPE_REACHES = 1000  # the default bound, in units of the reach of the region
_ESCAPE_DEVIATIONS = 10  # or of pure diffusion, which is no divergence


class DegenerateMethod(Method):
    """The model's `dynamics` chooses the kernel, whatever `run.method` says."""

    divergence_key = "degenerate.escape"

    def __init__(self, point: Point) -> None:
        super().__init__(point)
        self._models = point.models_as(Degenerate)
        first = self._models[0]
        self.name = first.dynamics
        self._is_map = first.dynamics == "map"
        self._check_settings()
        if self._is_map:
            self._check_whole_steps()

        self._pieces = [self._pieces_of(stage) for stage in range(len(self._models))]
        self._extremes = [
            model.at(time)
            for model, pieces in zip(self._models, self._pieces, strict=True)
            for time in _extreme_times(model, pieces)
        ]
        boxes = np.array([_box(model) for model in self._extremes])
        self._lower = boxes[..., 0].min(axis=0)
        self._upper = boxes[..., 1].max(axis=0)
        self._escape = first.escape or self._default_escape()
        if abs(first.initial - first.center).max() > self._escape:
            problem = "is less than the start's distance from the centre; raise it"
            raise BadKey("degenerate.escape", problem, self._escape)

    def _check_settings(self) -> None:
        run = self.point.run
        first = self._models[0]
        check_step(run)
        if run.method == "ode" or (run.method == "langevin" and self._is_map):
            problem = "does not apply to [degenerate], whose kind and noise say how it runs"
            raise BadKey("run.method", f"{problem}; remove it", run.method)
        if run.noise is not None:
            raise BadKey(
                "run.noise", "is for a model with reactions; give degenerate.noise", run.noise
            )
        if not np.isfinite(first.drift(first.initial)).all():
            problem = "is a point at which phi, f or g is not a finite number; start elsewhere"
            raise BadKey("degenerate.initial", problem, first.initial.tolist())

    def _check_whole_steps(self) -> None:
        run = self.point.run
        if run.step is not None:
            problem = "means nothing to a map, whose steps are 1; remove it"
            raise BadKey("run.step", problem, run.step)
        if run.time and (not run.time.is_integer() or run.time > MAX_STEPS):
            problem = f"counts the steps of a map; give a whole number up to {MAX_STEPS:g}"
            raise BadKey("run.time", problem, run.time)
        for start in self.point.starts:
            if not start.is_integer():
                problem = f"has a change at time {start:g}, between two steps; give a whole number"
                raise BadKey("schedule", problem)

    def _pieces_of(self, stage: int) -> Pieces:
        """No step goes beyond a piece, so none can pass over a pulse."""
        signals = self._models[stage].signals
        start = self.point.starts[stage]
        if not signals:
            return Pieces(np.array([start]), np.empty(0))
        run = self.point.run
        key = next(iter(signals))
        if run.time is None:
            raise BadKey("run.events", f"cannot end a run in which {key} varies; give run.time")
        end = (*self.point.starts, run.time)[stage + 1]
        try:
            return pieces_of(signals.values(), start, end, _PIECE_SHARE)
        except ExpressionError as error:
            raise BadKey("run.time", f"is too long for a signal that {error}; shorten it") from None

    def _default_escape(self) -> float:
        run = self.point.run
        first = self._models[0]
        corners = np.array([self._lower, self._upper, first.initial])
        reach = float(abs(corners - first.center).max())
        noise = max(float(model.noise.max()) for model in self._extremes)
        diffusion = _ESCAPE_DEVIATIONS * noise * math.sqrt(run.time or run.events or 0)
        return min(max(_ESCAPE_REACHES * reach, diffusion), limits.MAGNITUDE)

    def extent(self) -> Extent:
        """Fixed, or one trajectory that diverges would leave all the others in one bin."""
        return Extent(self._lower, self._upper, np.zeros(len(VARIABLES), bool), adaptive=False)

    def kernel(self, task: Task) -> Kernel:
        program = Program([*VARIABLES, TIME])
        stages = zip(self._models, self._pieces, strict=True)
        tables = [add_stage(program, model, pieces) for model, pieces in stages]
        run = self.point.run
        step = run.step or (run.time / MIN_STEPS if run.time else 1.0)
        is_adaptive = not run.step
        return DegenerateKernel(
            task, self._models, program, tables, self._escape, step, is_adaptive
        )

    def check_pause(self, time: float) -> None:
        super().check_pause(time)
        if self._is_map and not float(time).is_integer():
            problem = f"cannot pause at time {time:g}, between two steps; give a whole number"
            raise BadKey("degenerate.kind", problem, self.name)


def _extreme_times(model: Degenerate, pieces: Pieces) -> set[float]:
    """The start of the stage, and about when each signal is least and greatest."""
    times = np.minimum(pieces.edges, np.nextafter(pieces.edges[-1], 0))
    found = {float(pieces.edges[0])}
    for signal in model.signals.values():
        values = values_at(signal, TIME, times)
        found.update(times[[values.argmin(), values.argmax()]].tolist())
    return found


def _box(model: Degenerate) -> Floats:
    """The user's region, or else the one examined, with room for noise about what is stable."""
    if model.region is not None or not model.noise.any():
        return region_of(model)
    found = examine(model, _COARSE_GRID)
    stable = []
    for curve in found.curves:
        if curve.stable.any():
            stable.append((curve.points[curve.stable], curve.eigenvalue[curve.stable]))
    if found.centre and found.centre.stability == "stable":
        stable.append((model.center[None], found.centre.eigenvalues))

    reach = found.region[:, 1] - model.center
    for points, eigenvalues in stable:
        damping = -2 * eigenvalues if model.dynamics == "sde" else 1 - eigenvalues**2
        spread = _DEVIATIONS * model.noise / np.sqrt(np.quantile(damping, _WEAK_DAMPING_QUANTILE))
        reach = np.maximum(reach, abs(points - model.center).max(axis=0) + spread)
    rounded = [round_up(min(distance, limits.MAGNITUDE)) for distance in reach]
    return box_about(model.center, np.array(rounded))
