"""The equations of a network's steady states, within the conservation class of its start."""

from collections.abc import Sequence
from copy import copy
from functools import cached_property
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from switchsim.arrays import Floats, Ints
from switchsim.errors import BadKey
from switchsim.meanfield.network.reduction import Held, Reduction, reduction_of
from switchsim.model.network.conservation import conservation_laws
from switchsim.model.network.rate_equations import RateEquations
from switchsim.model.point import Point

MAX_SPECIES = 1000  # the Jacobian is dense
_NEGLIGIBLE = 1e-13  # of the unit: an amount that is taken for 0
_ROUNDING = 1e-12  # of the largest initial amount, in what is left of a conserved sum
_BALANCED = 1e-7  # a product's net rate, as a share of the rates that make and remove it


class Linearised(NamedTuple):
    """Equations about some states. A dependent species has its conservation law for its own."""

    residual: Floats  # [state, equation]
    matrix: Floats  # [state, equation, species]
    sizes: Floats  # [state, equation]: of the terms that the residual is the sum of
    speeds: Floats  # [state, equation]: how fast a species answers to its own amount; 0 for a law
    amounts: Floats  # [state, species]: the size of each, which is never 0

    @property
    def error(self) -> Floats:
        """For each state, the largest residual as a share of its size."""
        return np.asarray(np.max(abs(self.residual) / self.sizes, axis=1))


def held_stages(point: Point) -> list[Held]:
    """Each stage, as it is when it begins."""
    networks = [model.as_network() for model in point.models]
    initial = networks[0].initial_amounts
    return [Held(one, start, initial) for one, start in zip(networks, point.starts, strict=True)]


def reduction_for(cases: Sequence[Held], kind: str) -> Reduction:
    """Refuses a model that is too large, under the name of its table."""
    size = len(cases[0].network.counted)
    if size > MAX_SPECIES:
        problem = (
            f"has {size:,} species, and steady states are searched for among at most "
            f'{MAX_SPECIES:,}; see where it goes with run.method = "ode"'
        )
        raise BadKey(kind, problem)
    return reduction_of(cases)


def system_of(point: Point, stage: int) -> "System":
    """A total is conserved only if it was so in all earlier stages too."""
    stages = held_stages(point)[: stage + 1]
    reduction = reduction_for(stages[-1:], point.model.kind)
    if stage and len(reduction.reactions) < len(stages[-1].network.reactions):
        reduction = reduction_of(stages)
    return System(stages[-1], reduction)


def _pivots(laws: Floats, amounts: Floats) -> Ints:
    """[state, law]: the largest species that the laws can determine, by Gaussian elimination."""
    states = np.arange(len(amounts))
    remaining = np.tile(laws, (len(amounts), 1, 1))
    pivots = np.empty((len(amounts), len(laws)), np.int64)
    for at in range(len(laws)):
        law = remaining[:, at]
        pivot = np.argmax(np.where(abs(law) > _BALANCED, abs(law) * amounts, -1), axis=1)
        factors = remaining[states, at + 1 :, pivot] / law[states, pivot, None]
        remaining[:, at + 1 :] -= factors[..., None] * law[:, None]
        pivots[:, at] = pivot
    return pivots


class System:
    """Its states, `x`, hold the moving species alone."""

    def __init__(self, held: Held, reduction: Reduction) -> None:
        self.reduction = reduction
        network = held.network
        self.species = tuple(network.counted[at] for at in reduction.moving)
        self.conservation = reduction.conservation
        constants = self._take(held)
        laws = network.vector_field().laws
        self._changes = network.stoichiometry[reduction.reactions]
        self.field = RateEquations(
            self.species,
            [laws[at] for at in reduction.reactions],
            self._changes[:, reduction.moving],
            constants,
        )

    def with_values(self, held: Held) -> "System":
        """For the same network, with other initial amounts and variables."""
        other = copy(self)
        other._take(held)
        return other

    def _take(self, held: Held) -> dict[str, float]:
        """Returns the value of each name in the laws that is no moving species."""
        self.held = held
        self.initial = held.initial[self.reduction.moving]
        self.totals = self.conservation.laws @ self.initial
        # A molecule, unless the model is in concentrations and all its amounts are smaller.
        self.unit = min(1.0, float(held.initial.max(initial=0)) or 1.0)
        self.negligible = _NEGLIGIBLE * self.unit
        constants = dict(zip(held.network.counted, held.initial, strict=True)) | held.variables
        for name in self.species:
            del constants[name]
        self._constants = np.array(list(constants.values()))
        return constants

    @property
    def size(self) -> int:
        return len(self.species)

    def rates(self, x: Floats) -> Floats:
        return self.field.rates(x, self.held.time, self._constants)

    def drift(self, x: Floats) -> Floats:
        return self.field.drift(x, self.held.time, self._constants)

    def jacobian(self, x: Floats) -> Floats:
        return self.field.jacobian(x, self.held.time, self._constants)

    def residual(self, x: Floats) -> Floats:
        residual = self.drift(x)
        residual[..., self.conservation.dependent] = self.totals - x @ self.conservation.laws.T
        return residual

    def linearised(self, x: Floats, least: Floats | None = None) -> Linearised:
        """For states as [state, species].

        Given the `least` amounts that count in the sizes, the equations are those of `residual`.
        Without, each state's laws stand for its largest species, which spares the small ones the
        rounding of the totals.
        """
        laws, dependent, _ = self.conservation
        changes = self.field.stoichiometry
        rates = self.rates(x)
        matrix, slope_sizes = self.field.jacobian_with_sizes(x, self.held.time, self._constants)
        amounts = abs(x) + (self.negligible if least is None else least)
        with np.errstate(all="ignore"):
            residual = rates @ changes
            # The slopes count too, since a net law hides the terms that cancel within it.
            sizes = abs(rates) @ abs(changes) + (slope_sizes @ amounts[..., None])[..., 0]
            own_slopes = np.diagonal(slope_sizes, axis1=1, axis2=2)
            speeds = np.where(own_slopes > 0, own_slopes, sizes / amounts)
        replaced = _pivots(laws, amounts) if least is None else dependent
        rows = (np.arange(len(x))[:, None], replaced)
        residual[rows] = self.totals - x @ laws.T
        matrix[rows] = -laws
        sizes[rows] = amounts @ abs(laws.T) + abs(self.totals)
        speeds[rows] = 0
        return Linearised(residual, matrix, np.where(sizes == 0, 1.0, sizes), speeds, amounts)

    def within_class(self, x: Floats) -> tuple[Floats, Floats]:
        """The Jacobian in the independent species alone, and the sizes of its diagonal's terms."""
        independent = self.conservation.independent
        jacobian, sizes = self.field.jacobian_with_sizes(x, self.held.time, self._constants)
        link = self.conservation.link
        return jacobian[independent] @ link, np.diag(sizes[independent] @ abs(link))

    def recorded(self, x: Floats) -> Floats:
        """All species and outputs, for states as [state, moving species].

        A product that is made for ever is infinite. One whose level depends on the path is NaN.
        """
        reduction = self.reduction
        amounts = np.tile(self.held.initial, (len(x), 1))
        amounts[:, reduction.moving] = x
        changes = self._changes[:, reduction.products]
        rates = self.rates(x)
        net = rates @ changes
        piles_up = abs(net) > _BALANCED * (abs(rates) @ abs(changes))
        settled = self._tied_products(x)
        settled[settled <= _ROUNDING * self._largest] = 0
        is_free = np.isnan(settled)
        amounts[:, reduction.products] = np.where(
            is_free & piles_up, np.copysign(np.inf, net), settled
        )
        variables = list(self.held.variables.values())
        return self.held.network.vector_field().recorded(amounts, self.held.time, variables)

    def leaves_products(self, x: Floats) -> NDArray[np.bool_]:
        """Whether each state takes no more from a conserved sum than its product has to give."""
        with np.errstate(invalid="ignore"):
            return np.asarray(~np.any(self._tied_products(x) < -_BALANCED * self._largest, axis=-1))

    @property
    def _largest(self) -> float:
        return float(self.held.initial.max(initial=self.unit))

    def _tied_products(self, x: Floats) -> Floats:
        if not self.size:
            return np.full((len(x), len(self.reduction.products)), np.nan)
        initial = self.held.initial[self.reduction.products]
        return initial + (x - self.initial) @ self._product_link

    @cached_property
    def _product_link(self) -> Floats:
        """[moving species, product]: how a product follows them, or NaN if no law ties it so."""
        count = len(self.reduction.products)
        link = np.full((self.size, count), np.nan)
        if count:
            columns = np.concatenate([self.reduction.products, self.reduction.moving])
            laws, dependent, _ = conservation_laws(self._changes[:, columns])
            for law, product in zip(laws, dependent, strict=True):
                if np.count_nonzero(law[:count]) == 1:
                    link[:, product] = -law[count:]
        return link
