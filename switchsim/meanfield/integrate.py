"""Integrating a circuit's mean field with SciPy."""

from collections.abc import Iterator
from functools import partial

import numpy as np
from scipy.integrate import OdeSolution

from switchsim.arrays import Floats, Ints
from switchsim.errors import RunError
from switchsim.meanfield.stepping import TOLERANCE, Settings, Steps, Stretch
from switchsim.model.mean_field import MeanField

_REFINEMENTS = 8
_LEAST = float(np.finfo(float).tiny)
_MAX_LOG_LEVEL = 300  # a trial step may overshoot; its square must still be finite
_MIN_SCALE = 1e-100


class _Reduced:
    """The equations in a form that rounding cannot lead astray.

    Genes that the equations cannot tell apart are one variable, so that a symmetric start is not
    tipped to one side. A gene with no basal expression stays at 0 if it starts there, and
    otherwise goes by its logarithm, so that it can fall to any depth and come back.
    """

    def __init__(self, field: MeanField, x: Floats) -> None:
        self._groups = _interchangeable(field, x)
        genes = np.unique(self._groups, return_index=True)[1]
        K = field.K[genes] @ (self._groups[:, None] == np.arange(len(genes)))
        self.field = MeanField(field.basal[genes], field.activation[genes], field.alpha[genes], K)
        self._logged = self.field.basal == 0
        self._x = x[genes]
        self.start = np.where(self._logged, 0.0, self._x)

    def _levels(self, u: Floats) -> Floats:
        with np.errstate(divide="ignore", under="ignore"):
            grown = np.exp(np.minimum(np.log(self._x) + u, _MAX_LOG_LEVEL))
        return np.where(self._logged, np.maximum(grown, _LEAST) * (self._x > 0), np.maximum(u, 0))

    def expand(self, u: Floats) -> Floats:
        return self._levels(u)[..., self._groups]

    def slope(self, _: float, u: Floats) -> Floats:
        field = self.field
        x = self._levels(u)
        free = 1 / (1 + field.K @ x)
        growth = field.activation * free - field.alpha
        return np.where(self._logged, growth * (x > 0), field.basal * free + growth * x)

    def jacobian(self, _: float, u: Floats) -> Floats:
        field = self.field
        x = self._levels(u)
        of_growth = -(field.activation * (x > 0) / (1 + field.K @ x) ** 2)[:, None] * field.K
        rows = np.where(self._logged[:, None], of_growth, field.jacobian(x))
        return rows * np.where(self._logged, x, 1.0)

    def absolute_tolerance(self, duration: float) -> Floats:
        """Small beside what basal expression makes before anything else has time to act."""
        field = self.field
        seed = field.basal / (field.activation + field.alpha + 1 / duration)
        return TOLERANCE * np.where(self._logged, 1.0, np.clip(seed, _MIN_SCALE, 1))


def _interchangeable(field: MeanField, x: Floats) -> Ints:
    """A label for each gene, shared by those that follow the same path."""

    def labelled(columns: list[Floats]) -> Ints:
        labels = np.unique(np.stack(columns, axis=1), axis=0, return_inverse=True)[1]
        return labels.ravel().astype(np.int64)

    labels = labelled([x, field.basal, field.activation, field.alpha])
    for _ in range(_REFINEMENTS):
        count = labels.max() + 1
        if count == field.size:
            break
        # Sorted, so that equal sets of constants have equal sums.
        loads = [np.sort(field.K[:, labels == k]).sum(axis=1) for k in range(count)]
        finer = labelled([labels.astype(float), *loads])
        if finer.max() + 1 == count:
            return labels
        labels = finer
    return np.arange(field.size)


def integrate(
    field: MeanField, x: Floats, start: float, end: float, longest_step: float = np.inf
) -> Iterator[Stretch]:
    """The solution from the levels x, a stretch at a time."""
    system = _Reduced(field, x)
    settings = Settings(system.absolute_tolerance(end - start), longest_step)
    steps = Steps([start], system.start)
    while (time := steps.times[-1]) < end:
        steps = Steps([time], steps.values)
        steps.take(system, end, settings)
        if not steps.pieces:
            raise RunError(
                f"the ODE solver cannot get past time {time:g}; "
                "the rates are too far apart in size, or too fast for so long a run"
            )
        times = np.array(steps.times)
        at = partial(_levels_at, system, OdeSolution(steps.times, steps.pieces))
        yield Stretch(times, at(times), at)


def _levels_at(system: _Reduced, solution: OdeSolution, times: Floats) -> Floats:
    return system.expand(np.asarray(solution(times), dtype=float).T)
