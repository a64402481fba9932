"""The N-gene switch: each gene activates itself and represses the others."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any, ClassVar

import numpy as np

from switchsim.arrays import Floats, Ints
from switchsim.config.network import NetworkSection
from switchsim.errors import BadKey
from switchsim.expressions.parser import to_text
from switchsim.expressions.tree import Expression
from switchsim.model.circuit_formulas import CircuitFormulas, circuit_formulas
from switchsim.model.circuit_reactions import circuit_reactions
from switchsim.model.mean_field import MeanField
from switchsim.model.network.compiled import build_network
from switchsim.model.network.reactions import Network
from switchsim.model.protocol import Stage
from switchsim.model.symbols import Symbols
from switchsim.model.vectors import check_square, one_each


@dataclass(frozen=True, eq=False)
class Circuit:
    """Vectors run over genes, matrices over [promoter, protein]. R is folded into the rates."""

    kind: ClassVar[str] = "circuit"
    has_reactions: ClassVar[bool] = True
    has_promoters: ClassVar[bool] = True
    similar_scales: ClassVar[bool] = True

    species: tuple[str, ...]
    R: float
    promoters: Ints
    initial: Ints
    basal: Floats  # proteins per unit time from one free promoter
    production: Floats  # the same from one promoter that its own protein holds
    degradation: Floats
    binding: Floats
    unbinding: Floats
    # If some key is no constant. The numbers above are then those at the start of the stage.
    formulas: CircuitFormulas | None = None

    @property
    def symbols(self) -> Mapping[str, float | str]:
        """The keys that follow time or differ between cells, with what is written for them."""
        return self.formulas.symbols.parameters if self.formulas else {}

    @property
    def signals(self) -> Mapping[str, Expression]:
        """The keys that follow time."""
        return self.formulas.symbols.signals if self.formulas else {}

    def at(self, time: float) -> "Circuit":
        """The circuit that has, for good, the rates of this time."""
        if self.formulas is None:
            return self
        return replace(self, **self.formulas.numbers_at(time), formulas=None)

    @property
    def size(self) -> int:
        """N, the number of genes."""
        return len(self.species)

    @property
    def parameters(self) -> Mapping[str, Floats]:
        rates = ("basal", "production", "degradation", "binding", "unbinding")
        return {name: getattr(self, name) for name in rates}

    @property
    def outputs(self) -> Mapping[str, Expression]:
        return {}

    @property
    def association(self) -> Floats:
        """K = binding / unbinding: 0 without binding, infinite where it is irreversible."""
        with np.errstate(divide="ignore", invalid="ignore"):
            return np.where(self.binding > 0, self.binding / self.unbinding, 0.0)

    @property
    def beta(self) -> Floats:
        """The level that fully active promoters would sustain; infinite without decay."""
        made = self.promoters * self.production
        with np.errstate(divide="ignore", invalid="ignore"):
            return np.where(made > 0, made / self.degradation, 0.0)

    @property
    def exclusive_level(self) -> Floats:
        """Each gene's mean-field level when it alone is on, (beta kappa - 1) / kappa, or 0."""
        if self.formulas:
            return self.at(self.formulas.symbols.last_time).exclusive_level
        with np.errstate(divide="ignore", invalid="ignore"):
            return np.fmax(self.beta - 1 / np.diag(self.association), 0.0)

    def as_network(self) -> Network:
        """The N(2N + 3) reactions of the proteins and promoters."""
        return self._network

    @cached_property
    def _network(self) -> Network:
        # Built as a later stage, it may have formulas that make no sense at time 0.
        first = self.formulas.symbols.stage.first if self.formulas else None
        return build_network(circuit_section(self), first.as_network() if first else None)

    def vector_field(self, basal: bool = True) -> MeanField:
        """The mean-field equations. The paper's leave basal expression out."""
        association = self.association
        with np.errstate(invalid="ignore", over="ignore"):
            activation = self.promoters * self.production * np.diag(association)
        leak = self.promoters * self.basal if basal else np.zeros(self.size)
        return MeanField(leak, activation, self.degradation, association)


def circuit_of_stage(stage: Stage) -> Circuit:
    """The circuit of a config's [circuit] and [rates] tables."""
    circuit = stage.config.circuit
    rates = stage.config.rates
    assert circuit is not None
    assert rates is not None
    n = circuit.N
    if circuit.names is not None and len(circuit.names) != n:
        raise BadKey("circuit.names", f"needs {n} names, one for each gene", circuit.names)
    if rates.unbinding is not None:
        for key, value in ("kappa", circuit.kappa), ("gamma", circuit.gamma):
            if value is not None:
                problem = "cannot stand beside rates.unbinding; give kappa and gamma, or unbinding"
                raise BadKey(f"circuit.{key}", problem, value)
    species = circuit.names or tuple(f"X{gene + 1}" for gene in range(n))
    given = {"R": circuit.R, "kappa": circuit.kappa, "gamma": circuit.gamma, **vars(rates)}
    formulas = None
    if stage.drawn or _has_text(tuple(given.values())):
        circuit_reactions(species)  # refuses one that is too large to be a network
        formulas = circuit_formulas(circuit, rates, Symbols(stage))
    return Circuit(
        species=species,
        **(formulas.numbers_at(stage.start) if formulas else _numbers(given, n)),
        promoters=one_each(circuit.promoters, n, "circuit.promoters").astype(np.int64),
        initial=one_each(circuit.initial, n, "circuit.initial").astype(np.int64),
        formulas=formulas,
    )


def _has_text(value: object) -> bool:
    return any(map(_has_text, value)) if isinstance(value, tuple) else isinstance(value, str)


def _numbers(given: Mapping[str, Any], n: int) -> dict[str, Any]:
    """R and the rates, from keys that are all constant."""
    binding, unbinding = _binding_rates(given, n)
    return {
        "R": given["R"],
        "basal": given["R"] * one_each(given["basal"], n, "rates.basal"),
        "production": given["R"] * one_each(given["production"], n, "rates.production"),
        "degradation": one_each(given["degradation"], n, "rates.degradation"),
        "binding": binding,
        "unbinding": unbinding,
    }


def _binding_rates(given: Mapping[str, Any], n: int) -> tuple[Floats, Floats]:
    """Binding and unbinding. The second is given outright, or follows from kappa and gamma."""
    binding = _matrix(given["binding"], n, "rates.binding")
    if given["unbinding"] is not None:
        return binding, _matrix(given["unbinding"], n, "rates.unbinding")
    association = np.full((n, n), given["gamma"], dtype=float)
    np.fill_diagonal(association, one_each(given["kappa"], n, "circuit.kappa"))
    # A constant of 0 stops binding. What a schedule leaves bound comes off as if it were 1.
    binds = association > 0
    return np.where(binds, binding, 0.0), binding / np.where(binds, association, 1.0)


def _matrix(value: float | Sequence[Sequence[float]], n: int, key: str) -> Floats:
    if isinstance(value, Sequence):
        check_square(value, n, key)
    return np.full((n, n), value, dtype=float)


def circuit_section(circuit: Circuit) -> NetworkSection:
    """The circuit as a [network] table.

    Every rate is a parameter of its own, even one of 0, so all stages have the same structure.
    """
    reactions = circuit_reactions(circuit.species)
    bound = np.zeros(circuit.size**2, np.int64)
    counts = np.concatenate([circuit.initial, circuit.promoters, bound]).tolist()
    rates = circuit.parameters
    parameters = dict(circuit.symbols)
    for name, (rate, at) in reactions.rates.items():
        formula = circuit.formulas.rates[rate][at] if circuit.formulas else float(rates[rate][at])
        parameters[name] = formula if isinstance(formula, float) else to_text(formula)
    species = dict(zip(reactions.species, counts, strict=True))
    # Not validated again: the limits on a config's own values have been applied to the circuit.
    return NetworkSection.model_construct(
        species=species, parameters=parameters, reactions=reactions.entries
    )
