"""Newton's method for steady states, from many starts at once.

SciPy's root finders take one start at a time, which costs a hundred times as much here, and do not
keep amounts from going negative.
"""

import numpy as np
from numpy.typing import ArrayLike, NDArray

from switchsim.arrays import Floats
from switchsim.meanfield.network.system import Linearised, System

ROUNDING = 4e-15  # of a residual, as a share of the size of its terms

_MAX_AMOUNT = 1e30
_MAX_ITERATIONS = 100  # a double root at 0 is neared by halves
_MAX_FACTOR = 100  # by which an amount falls in one step
_SMALL_STEP = 1e-8  # relative
_POLISHING_STEP = 1e-3  # a longer one, from a residual that is only rounding, is noise
_SMALL_RESIDUAL = 1e-7
_LEAST_DAMPING = 1e-15  # keeps a singular matrix solvable


def solve_scaled(local: Linearised, right: Floats) -> Floats:
    """matrix^-1 right for stacks of each, with rows and columns brought to a common size."""
    scaled = local.matrix * local.amounts[:, None, :] / local.sizes[:, :, None]
    right = (right / local.sizes)[..., None]
    try:
        solved = np.linalg.solve(scaled, right)
    except np.linalg.LinAlgError:  # one singular matrix fails the whole stack
        signs, _ = np.linalg.slogdet(scaled)
        singular = signs == 0
        solved = np.empty_like(right)
        solved[~singular] = np.linalg.solve(scaled[~singular], right[~singular])
        solved[singular] = np.linalg.pinv(scaled[singular]) @ right[singular]
    return np.asarray(local.amounts * solved[..., 0])


def newton(system: System, starts: Floats, damping: ArrayLike) -> tuple[Floats, NDArray[np.bool_]]:
    """Where each start ends, and whether that is a steady state.

    A step is one of implicit Euler, over a time that grows as the residual shrinks. With a damping
    near 0 that is Newton's step, which finds any state. Above 1 it moves towards an attractor.
    """
    x = np.array(starts, float)
    dampings = np.broadcast_to(damping, len(x))
    converged = np.zeros(len(x), bool)
    active = np.arange(len(x))
    with np.errstate(all="ignore"):
        for _ in range(_MAX_ITERATIONS):
            if not active.size:
                break
            here = x[active]
            local = system.linearised(here)
            error = local.error
            is_defined = np.isfinite(error) & np.isfinite(local.sizes).all(axis=1)
            if not is_defined.all():
                active = active[is_defined]
                continue
            is_balanced = _is_balanced(local, system.negligible)
            step = _step(local, error * dampings[active])

            moved = np.max(abs(step) / (here + system.negligible / _SMALL_STEP), axis=1)
            is_exact = error <= ROUNDING
            step[is_exact & ~(moved <= _POLISHING_STEP)] = 0
            x[active] = np.maximum(here + step, here / _MAX_FACTOR)
            done = is_exact | (is_balanced & (moved <= _SMALL_STEP))
            converged[active[done]] = True
            active = active[~done & (x[active].max(axis=1) < _MAX_AMOUNT)]
    x[x < 10 * system.negligible] = 0.0
    return x, converged


def _step(local: Linearised, damping: Floats) -> Floats:
    diagonal = np.arange(local.matrix.shape[1])
    local.matrix[:, diagonal, diagonal] -= (damping[:, None] + _LEAST_DAMPING) * local.speeds
    return solve_scaled(local, -local.residual)


def _is_balanced(local: Linearised, negligible: float) -> NDArray[np.bool_]:
    """Whether each residual is small, or is no more than a negligible amount would give."""
    by_negligible = negligible * abs(local.matrix).sum(axis=2)
    allowed = _SMALL_RESIDUAL * local.sizes + 2 * by_negligible
    return np.asarray(np.all(abs(local.residual) <= allowed, axis=1))
