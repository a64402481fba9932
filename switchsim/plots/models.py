"""What plots take from the model behind a point. Only this knows one kind from another."""

from collections.abc import Mapping
from functools import cached_property

import numpy as np

from switchsim.analysis.cells import differ_for_good
from switchsim.analysis.view import PointView
from switchsim.arrays import Floats
from switchsim.errors import InputError
from switchsim.expressions.tree import Expression
from switchsim.meanfield.degenerate import Examination, examine
from switchsim.meanfield.network.attractors import quick_attractors
from switchsim.meanfield.steady_states import attractors, hyperplane
from switchsim.model.circuit import Circuit
from switchsim.model.degenerate import Degenerate
from switchsim.model.genes.model import Genes
from switchsim.model.network.reactions import Network
from switchsim.model.network.stages import steps
from switchsim.model.point import Point
from switchsim.model.protocol import Model

_MAX_SPECIES_OF_SWITCH = 4  # two genes, with mRNA


def counts_molecules(view: PointView) -> bool:
    return view.kind.has_reactions


def has_similar_scales(view: PointView) -> bool:
    """Whether all species are things of one sort, unlike a network's mRNAs and proteins."""
    return view.kind.similar_scales


def has_like_genes(view: PointView) -> bool:
    """Whether each species is the protein of one gene among peers, so that all share limits."""
    return counts_molecules(view) and has_similar_scales(view)


def has_many_genes(view: PointView) -> bool:
    """Whether it is a regulatory network for which no one pair of species can speak."""
    return view.kind is Genes and len(view.species) > _MAX_SPECIES_OF_SWITCH


class ModelFacts:
    """Of the last stage in view. These answers serve any model; a kind with a theory has more."""

    searches = False  # whether its attractors take a search, too slow for each of many points

    def __init__(self, view: PointView) -> None:
        self.view = view
        self.stage = view.stages[-1]

    @cached_property
    def _point(self) -> Point | None:
        """None if it cannot be built, as from SBML without libSBML: the data can still be drawn."""
        try:
            return self.view.setup
        except InputError:
            return None

    def outputs(self) -> Mapping[str, Expression]:
        """The formulas of those species that are worked out from others."""
        return self._point.models[self.stage].outputs if self._point else {}

    def step_times(self) -> list[float]:
        """When a comparison with time turns within the stages in view, the same for every cell."""
        if self._point is None or not counts_molecules(self.view):
            return []
        times = []
        for stage in self.view.stages:
            start, end = self.view.in_stage(stage).span
            begins = [begin for begin, _ in steps(self._point.networks[stage], start, end)]
            times += begins[1:]
        return times

    def fixed_species(self) -> set[str]:
        """Those of a [network] that no reaction or event changes, as inputs and placeholders."""
        if self.view.kind is not Network or self._point is None or self._point.cells:
            return set()  # an input that is drawn for each cell is worth seeing
        model = self._point.models_as(Network)[self.stage]
        reacting = {name for reaction in model.reactions for name in reaction.change}
        return set(model.counted) - reacting - model.section.set_by_events()

    def attractors(self) -> Floats:
        """The stable states of the mean field, as [state, species]."""
        return np.zeros((0, len(self.view.species)))

    def hyperplane_corners(self) -> Floats | None:
        """Where a critical hyperplane meets the axis of each species."""
        return None

    def degenerate_states(self) -> Examination | None:
        """The curves of steady states of a degenerate system."""
        return None

    def polymerases(self) -> float | None:
        return None

    def binding_ratio(self) -> float | None:
        """gamma / kappa, where each is one number."""
        return None


class _NetworkFacts(ModelFacts):
    searches = True

    def attractors(self) -> Floats:
        if self._point is None or differ_for_good(self.view):
            return super().attractors()
        return quick_attractors(self._point, self.stage)


class _VaryingCircuitFacts(ModelFacts):
    """Theory says nothing of rates that follow time, or differ between cells."""

    def polymerases(self) -> float | None:
        return self.view.setup.models_as(Circuit)[self.stage].R


class _CircuitFacts(_VaryingCircuitFacts):
    @property
    def _circuit(self) -> Circuit:
        assert self.view.circuit
        return self.view.circuit

    def step_times(self) -> list[float]:
        """Only a schedule changes such a circuit, so its network need not be built."""
        return []

    def attractors(self) -> Floats:
        """With basal expression, as simulated. The faint one of a critical circuit is left out."""
        if self.hyperplane_corners() is not None:
            return super().attractors()
        return attractors(self._circuit, basal=True)

    def hyperplane_corners(self) -> Floats | None:
        plane = hyperplane(self._circuit)
        if plane is None or plane.gap:
            return None
        return plane.total / plane.normal

    def binding_ratio(self) -> float | None:
        if self._circuit.size < 2:
            return None
        is_own = np.eye(self._circuit.size, dtype=bool)
        kappa = self._circuit.association[is_own]
        gamma = self._circuit.association[~is_own]
        if np.ptp(kappa) or np.ptp(gamma) or not kappa[0]:
            return None
        return float(gamma[0] / kappa[0])


class _DegenerateFacts(ModelFacts):
    def degenerate_states(self) -> Examination | None:
        if self._point is None:
            return None
        model = self._point.models_as(Degenerate)[self.stage]
        return None if model.signals else examine(model)


_BY_KIND: dict[type[Model], type[ModelFacts]] = {
    Circuit: _CircuitFacts,
    Degenerate: _DegenerateFacts,
}


def facts_of(view: PointView) -> ModelFacts:
    if view.kind is Circuit and view.circuit is None:
        return _VaryingCircuitFacts(view)
    return _BY_KIND.get(view.kind, _NetworkFacts)(view)
