"""The eigenvalues of a network's steady state, with those that are 0 told from the small."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from switchsim.arrays import Floats
from switchsim.meanfield.network.newton import ROUNDING, solve_scaled
from switchsim.meanfield.network.system import System
from switchsim.meanfield.state import SteadyState

_ZERO = 1e-12  # an eigenvalue, when each species is timed by its own speed
_WELL_PLACED = 1e-9  # a state's relative uncertainty
_ON_THE_AXIS = 1e-10  # a real part, as a share of the imaginary one
_CANCELLED = 1e-9  # a sum of stoichiometries, weighted by a unit vector
_BALANCED = 1e-6  # a net flow, as a share of the flows that make it up
_SAFETY = 4  # times the rounding of a residual
_SINGULAR_CHANGE = 0.3  # in the logarithm of the determinant, within that distance


def eigenvalues(system: System, x: Floats) -> NDArray[Any]:
    """Within the conservation class, so one for each independent species."""
    return np.linalg.eigvals(system.within_class(x)[0])


def uncertainty(system: System, x: Floats) -> Floats:
    """How far rounding may have moved a steady state, along the direction where it is worst."""
    local = system.linearised(x[None])
    rounding = _SAFETY * ROUNDING * _uneven(system.size) * local.sizes
    return np.asarray(solve_scaled(local, rounding)[0])


def examined(system: System, x: Floats) -> SteadyState:
    jacobian, speeds = system.within_class(x)
    values = np.linalg.eigvals(jacobian).astype(complex)
    values.real[abs(values.real) <= _ON_THE_AXIS * abs(values.imag)] = 0

    # A slow species is not a singular one, so no threshold on the eigenvalues themselves will do.
    timed = jacobian / np.where(speeds > 0, speeds, 1.0)[:, None]
    zeros = int(np.sum(abs(np.linalg.eigvals(timed)) <= _ZERO))
    if not zeros and _is_multiple_root(system, x):
        zeros = 1
    values[np.argsort(abs(values))[:zeros]] = 0
    return SteadyState(x, values)


def hides_net_flow(system: System, x: Floats) -> bool:
    """Whether a singular state only seems steady, since a slow reaction is lost beside fast ones.

    Along the left null vector the fast ones cancel exactly, and what is left must balance.
    """
    jacobian, _ = system.within_class(x)
    left = np.linalg.svd(jacobian)[0][:, -1]
    changes = system.field.stoichiometry[:, system.conservation.independent]
    weights = changes @ left
    weights[abs(weights) < _CANCELLED] = 0
    nearby = x + _BALANCED * _uneven(system.size) * x + _WELL_PLACED * system.unit
    rates, nearby_rates = system.rates(np.array([x, nearby]))
    allowed = abs(weights) @ (_BALANCED * abs(rates) + abs(nearby_rates - rates))
    return bool(abs(weights @ rates) > allowed)


def null_direction(system: System, x: Floats) -> Floats:
    """That in which a singular state can move with no drift to first order. Its longest is 1."""
    jacobian, _ = system.within_class(x)
    direction = system.conservation.link @ np.linalg.svd(jacobian)[2][-1]
    return np.asarray(direction / abs(direction).max())


def _is_multiple_root(system: System, x: Floats) -> bool:
    """Whether the Jacobian may be singular somewhere within the rounding of the state."""
    error = uncertainty(system, x)
    if np.all(abs(error) <= _WELL_PLACED * x + system.negligible):
        return False
    nearby = x + np.outer([0, -1, 1], error)
    signs, sizes = np.linalg.slogdet([system.within_class(one)[0] for one in nearby])
    return bool(np.ptp(signs) or not signs[0] or np.ptp(sizes) > _SINGULAR_CHANGE)


def _uneven(size: int) -> Floats:
    """Factors that tell symmetric species apart."""
    return np.linspace(1, 2, size)
