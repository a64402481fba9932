"""All that the paper derives of one circuit."""

from dataclasses import dataclass

import numpy as np

from switchsim.arrays import Floats
from switchsim.errors import BadKey
from switchsim.meanfield.steady_states import (
    MAX_UNEQUAL_GENES,
    Hyperplane,
    SteadyStates,
    equations_of,
    hyperplane,
    regime,
    steady_states,
)
from switchsim.model.circuit import Circuit
from switchsim.model.mean_field import MeanField, alike

# For each gene of a state: its level and complex eigenvalue, without and with basal expression.
_NUMBERS_PER_GENE = 6


@dataclass(frozen=True, eq=False)
class CircuitTheory:
    """A constant is one number if all genes share it."""

    species: tuple[str, ...]
    regime: str
    symmetric: bool
    alpha: float | Floats
    beta: float | Floats
    kappa: float | Floats
    gamma: float | Floats | None  # a matrix has NaN on its diagonal; None for one gene
    without_basal: SteadyStates
    with_basal: SteadyStates
    plane: Hyperplane | None  # if the circuit is critical, or nearly so
    transverse_eigenvalue: float | tuple[float, float] | None  # across that plane; or its range
    critical_gamma: float | None  # at which equal levels lose stability, with basal expression

    @property
    def near_critical(self) -> bool:
        return self.plane is not None and self.plane.gap > 0

    @property
    def critical_plane(self) -> Hyperplane | None:
        """The plane, if all of it is steady."""
        return None if self.near_critical else self.plane

    @property
    def number_count(self) -> int:
        return _NUMBERS_PER_GENE * len(self.species) * len(self.without_basal.states)


def circuit_theory(circuit: Circuit) -> CircuitTheory:
    paper = equations_of(circuit, basal=False)
    full = equations_of(circuit, basal=True)
    symmetric = not full.obstacle and paper.symmetric is not None
    if not full.obstacle and not symmetric and circuit.size > MAX_UNEQUAL_GENES:
        problem = (
            f"is over the limit of {MAX_UNEQUAL_GENES} for the theory of a circuit with "
            'unequal rates; make the genes alike, or integrate it with method = "ode"'
        )
        raise BadKey("circuit.N", problem, circuit.size)
    plane = hyperplane(circuit)
    return CircuitTheory(
        species=circuit.species,
        regime=regime(circuit),
        symmetric=symmetric,
        alpha=_one_or_each(circuit.degradation),
        beta=_one_or_each(circuit.beta),
        kappa=_one_or_each(np.diag(full.field.K)),
        gamma=_gamma(full.field),
        without_basal=steady_states(circuit),
        with_basal=steady_states(circuit, basal=True),
        plane=plane,
        transverse_eigenvalue=_transverse_eigenvalue(paper.field) if plane else None,
        critical_gamma=full.symmetric.critical_gamma if full.symmetric else None,
    )


def _one_or_each(values: Floats) -> float | Floats:
    return float(values[0]) if alike(values) else values.copy()


def _gamma(field: MeanField) -> float | Floats | None:
    if field.size == 1:
        return None
    diagonal = np.eye(field.size, dtype=bool)
    cross = field.K[~diagonal]
    return float(cross[0]) if alike(cross) else np.where(diagonal, np.nan, field.K)


def _transverse_eigenvalue(field: MeanField) -> float | tuple[float, float]:
    """Anywhere on the plane it is a weighted mean of those at the corners."""
    at_corners = -field.alpha * field.excess / (1 + field.excess)
    if alike(-at_corners):
        return float(at_corners[0])
    return float(at_corners.min()), float(at_corners.max())
