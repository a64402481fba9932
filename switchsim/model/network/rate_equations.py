"""The rate equations of a network: dx/dt is the sum over reactions of change times law."""

from __future__ import annotations

from collections.abc import Callable, Mapping, Sequence
from functools import cached_property
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import ArrayLike

from switchsim.arrays import Floats
from switchsim.config.formulas import TIME
from switchsim.expressions.tree import Call, Expression, call
from switchsim.expressions.vectorised import Formulas
from switchsim.model.network.equation import Side

if TYPE_CHECKING:
    from scipy.sparse import csr_array

_JUST_ABOVE_ZERO = 1e-30  # where a derivative is taken that is undefined at 0, as of sqrt(x)
_MAX_DENSE_ENTRIES = 10_000  # of the stoichiometry; beyond, a sparse product is quicker


def large_count_law(law: Expression, reactants: Side) -> Expression:
    """A law of mass action with x^n in the place of x (x - 1) ... (x - n + 1)."""
    if not isinstance(law, Call) or law.function != "*":
        return law
    factors = list(law.arguments)
    for name, count in reactants:
        for taken in range(1, count):
            factors[factors.index(call("+", -float(taken), name))] = name
    return call("*", *factors)


class RateEquations:
    """Amounts are real numbers, and nothing keeps them from falling below 0.

    Every method takes states [..., species], a time that is a number or [...], and variables
    [..., variable], which by default are those at the start. A law that is undefined because an
    amount is negative, as after a solver's overshoot, is taken with that amount at 0.
    """

    def __init__(
        self,
        species: Sequence[str],
        laws: Sequence[Expression],
        stoichiometry: ArrayLike,
        variables: Mapping[str, float],
        outputs: Sequence[Expression] = (),
    ) -> None:
        self.species = tuple(species)
        self.laws = tuple(laws)
        self.stoichiometry = np.asarray(stoichiometry, float)  # [reaction, species]
        self.variables = variables
        self._output_formulas = tuple(outputs)
        self._default_variables = np.array(list(variables.values()), float)

    @property
    def cost(self) -> int:
        """About how many operations the laws take."""
        return self._laws.size

    def formulas(self, expressions: Sequence[Expression]) -> Formulas:
        """Any expressions in species, variables and time, to be evaluated on `inputs`."""
        return Formulas(expressions, (*self.species, *self.variables, TIME), len(self.species))

    def inputs(
        self, states: Floats, time: ArrayLike = 0.0, variables: ArrayLike | None = None
    ) -> Floats:
        """[case, name], with the leading axes of the states as one."""
        size = len(self.species)
        inputs = np.empty((*states.shape[:-1], size + len(self.variables) + 1))
        inputs[..., :size] = states
        inputs[..., size:-1] = self._default_variables if variables is None else variables
        inputs[..., -1] = time
        return inputs.reshape(-1, inputs.shape[-1])

    def rates(
        self, states: Floats, time: ArrayLike = 0.0, variables: ArrayLike | None = None
    ) -> Floats:
        """[..., reaction]"""
        rates = self._rates(self.inputs(states, time, variables))
        return rates.reshape(*states.shape[:-1], len(self.laws))

    def drift(
        self, states: Floats, time: ArrayLike = 0.0, variables: ArrayLike | None = None
    ) -> Floats:
        """[..., species]"""
        rates = self._rates(self.inputs(states, time, variables))
        with np.errstate(all="ignore"):
            drift: Floats = (self._changes @ rates.T).T
        return drift.reshape(states.shape)

    def jacobian(
        self, states: Floats, time: ArrayLike = 0.0, variables: ArrayLike | None = None
    ) -> Floats:
        """[..., of species, by species]. It is always finite: what is undefined counts as 0."""
        slopes = self._slopes(self.inputs(states, time, variables))
        entries = np.asarray(self._slopes_to_entries @ slopes.T).T
        return entries.reshape(*states.shape, len(self.species))

    def jacobian_with_sizes(
        self, states: Floats, time: ArrayLike = 0.0, variables: ArrayLike | None = None
    ) -> tuple[Floats, Floats]:
        """Also the sum of the sizes of each entry's terms, against which its rounding is judged."""
        slopes = self._slopes(self.inputs(states, time, variables)).T
        shape = (*states.shape, len(self.species))
        entries = np.asarray(self._slopes_to_entries @ slopes).T
        sizes = np.asarray(self._slopes_to_sizes @ abs(slopes)).T
        return entries.reshape(shape), sizes.reshape(shape)

    def recorded(
        self, states: Floats, time: ArrayLike = 0.0, variables: ArrayLike | None = None
    ) -> Floats:
        """[..., species and then outputs]"""
        inputs = self.inputs(states, time, variables)
        outputs = self._outputs.values(inputs)
        if not np.isfinite(outputs).all():
            outputs = self._retried(self._outputs.values, outputs, inputs, 0.0)
        outputs = outputs.reshape(*states.shape[:-1], len(self._output_formulas))
        return np.concatenate([states, outputs], axis=-1)

    def _rates(self, inputs: Floats) -> Floats:
        rates = self._laws.values(inputs)
        if np.isfinite(rates).all():
            return rates
        return self._retried(self._laws.values, rates, inputs, 0.0)

    def _slopes(self, inputs: Floats) -> Floats:
        slopes = self._laws.slopes(inputs)
        if not np.isfinite(slopes).all():
            slopes = self._retried(self._laws.slopes, slopes, inputs, _JUST_ABOVE_ZERO)
            slopes[~np.isfinite(slopes)] = 0.0
        return slopes

    def _retried(
        self, evaluate: Callable[[Floats], Floats], values: Floats, inputs: Floats, least: float
    ) -> Floats:
        """With those values that are not finite taken where no amount is below the least."""
        size = len(self.species)
        raised = inputs.copy()
        raised[:, :size] = np.maximum(inputs[:, :size], least)
        return np.where(np.isfinite(values), values, evaluate(raised))

    @cached_property
    def _laws(self) -> Formulas:
        return self.formulas(self.laws)

    @cached_property
    def _outputs(self) -> Formulas:
        return self.formulas(self._output_formulas)

    @cached_property
    def _changes(self) -> Any:
        """[species, reaction]"""
        if self.stoichiometry.size <= _MAX_DENSE_ENTRIES:
            return self.stoichiometry.T
        from scipy.sparse import csr_array  # slow to load, and most runs need no rate equations

        return csr_array(self.stoichiometry.T)

    @cached_property
    def _slopes_to_entries(self) -> csr_array[np.float64]:
        """What each derivative of a law adds to each entry of the flattened Jacobian."""
        from scipy.sparse import csr_array

        size = len(self.species)
        reactions, by = self._laws.slope_places
        changes = self.stoichiometry[reactions]
        slopes, of = np.nonzero(changes)
        places = (of * size + by[slopes], slopes)
        return csr_array((changes[slopes, of], places), shape=(size * size, len(reactions)))

    @cached_property
    def _slopes_to_sizes(self) -> csr_array[np.float64]:
        return abs(self._slopes_to_entries)
