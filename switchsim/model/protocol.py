"""What every kind of model offers to the rest of switchsim."""

import math
from collections.abc import Collection, Mapping
from typing import ClassVar, NamedTuple, Protocol

from switchsim.arrays import Floats
from switchsim.config.schema import Config
from switchsim.expressions.tree import Expression
from switchsim.model.network.reactions import Network


class VectorField(Protocol):
    """Deterministic equations of motion. States lie along the last axis, and may be stacked."""

    def drift(self, states: Floats, /) -> Floats:
        """The velocity at each state, as [..., species]."""

    def jacobian(self, states: Floats, /) -> Floats:
        """The derivatives of the drift, as [..., of species, by species]."""


class Model(Protocol):
    """A model under the parameters of one stage of one sweep point.

    The class variables describe the kind, so they can be had from a config without building it.
    """

    kind: ClassVar[str]  # the name of its table in a config
    has_reactions: ClassVar[bool]  # it counts molecules, and `as_network` works
    has_promoters: ClassVar[bool]  # it has promoter states, apart from its species
    similar_scales: ClassVar[bool]  # its species are things of one sort, fit to share an axis

    @property
    def species(self) -> tuple[str, ...]:
        """The names of all that is recorded."""

    @property
    def parameters(self) -> Mapping[str, float | Floats]:
        """The values that the stage starts with, by name."""

    @property
    def outputs(self) -> Mapping[str, Expression]:
        """The formulas of those species that are worked out from others."""

    @property
    def exclusive_level(self) -> Floats | None:
        """Each species' level when it alone is on, if known. Fates take defaults from it."""

    def as_network(self) -> Network:
        """The same model as reactions, whose species begin with its own. May raise `BadKey`."""

    def vector_field(self) -> VectorField:
        """Its equations without noise. Raises `BadKey` if it has none."""


class Stage(NamedTuple):
    """What the model of one stage of a schedule is built from."""

    config: Config  # with the values of the sweep point and of this stage
    first: Model | None  # the model of the first stage, unless this is it
    scheduled: Collection[str]  # the dotted keys that change after time 0
    start: float = 0.0
    end: float = math.inf  # infinite for the last stage, unless run.time ends it
    drawn: Collection[str] = ()  # the dotted keys that differ between cells
