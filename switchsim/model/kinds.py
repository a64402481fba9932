"""The kinds of model, each registered here and nowhere else."""

from collections.abc import Callable, Collection
from typing import Any, NamedTuple

from switchsim.config.schema import Config
from switchsim.model.circuit import Circuit, build_circuit
from switchsim.model.degenerate import Degenerate, build_degenerate
from switchsim.model.network.reactions import Network, build_network
from switchsim.model.protocol import Model


class Kind(NamedTuple):
    model: type[Model]
    build: Callable[[Any, Collection[str], Any], Model]


KINDS = {
    "circuit": Kind(Circuit, lambda stage, *_: build_circuit(stage.circuit, stage.rates)),
    "network": Kind(Network, lambda stage, *rest: build_network(stage.network, *rest)),
    "degenerate": Kind(Degenerate, lambda stage, *_: build_degenerate(stage.degenerate)),
}


def kind_of(config: Config) -> type[Model]:
    """The class of a config's models, whose class variables can be read without building one."""
    return next(kind.model for name, kind in KINDS.items() if getattr(config, name))
