"""What the methods that follow a network's rate equations have in common."""

from dataclasses import replace

import numpy as np

from switchsim.model.circuit import Circuit
from switchsim.model.circuit_equations import with_promoters_at_equilibrium
from switchsim.model.point import Point
from switchsim.model.vectors import one_each
from switchsim.results.recording import Extent
from switchsim.simulate.continuous.mean_field import check_equilibrium
from switchsim.simulate.continuous.steps import check_step
from switchsim.simulate.method import Method

# Bins widen without limit, but can be halved only so often. So they are first made for far less
# than the start of a species, or than the least start of any if its own is 0.
_SHARE_OF_OWN = 1e-3
_SHARE_OF_LEAST = 1e-15


class RateEquationMethod(Method):
    """Holds each stage as a network. That of a circuit has its promoters at equilibrium."""

    def __init__(self, point: Point) -> None:
        check_step(point.run)
        self._networks = point.networks
        if isinstance(point.model, Circuit):
            check_equilibrium(point)
            self._networks = tuple(
                with_promoters_at_equilibrium(network, point.species) for network in self._networks
            )
            super().__init__(point)
        else:
            super().__init__(replace(point, models=self._networks))

    def extent(self) -> Extent:
        species = self.point.species
        start = np.array([self._networks[0].start[name] for name in species])
        sizes = abs(np.nan_to_num(start, posinf=0, neginf=0))
        least = sizes.min(where=sizes > 0, initial=1.0)
        span = np.where(sizes > 0, _SHARE_OF_OWN * sizes, _SHARE_OF_LEAST * least)
        lower = one_each(self.point.record.lower or 0.0, len(species), "record.lower")
        upper = lower + np.maximum(span, _SHARE_OF_OWN * abs(lower))
        return Extent(lower, upper, np.zeros(len(species), bool), adaptive=True)
