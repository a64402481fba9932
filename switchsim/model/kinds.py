"""The kinds of model. To add one, write its module and register it here."""

from collections.abc import Callable

from switchsim.config.circuit import CircuitSection
from switchsim.config.degenerate import DegenerateSection
from switchsim.config.genes import GenesSection
from switchsim.config.network import NetworkSection
from switchsim.config.schema import Config, model_table
from switchsim.config.section import ModelSection
from switchsim.config.tables import MODEL_TABLES
from switchsim.model.circuit import Circuit, circuit_of_stage
from switchsim.model.degenerate import Degenerate, degenerate_of_stage
from switchsim.model.genes.model import Genes, genes_of_stage
from switchsim.model.network.compiled import network_of_stage
from switchsim.model.network.reactions import Network
from switchsim.model.protocol import Model, Stage

Builder = Callable[[Stage], Model]

KINDS: dict[str, tuple[type[Model], Builder]] = {}


def register(model: type[Model], section: type[ModelSection], build: Builder) -> None:
    """Let a config have the table `model.kind`, which `section` checks and `build` reads."""
    MODEL_TABLES[model.kind] = section
    KINDS[model.kind] = (model, build)


register(Circuit, CircuitSection, circuit_of_stage)
register(Network, NetworkSection, network_of_stage)
register(Degenerate, DegenerateSection, degenerate_of_stage)
register(Genes, GenesSection, genes_of_stage)


def kind_of(config: Config) -> type[Model]:
    """The class of a config's models, whose class variables can be read without building one."""
    model, _ = KINDS[model_table(config)]
    return model


def build_model(stage: Stage) -> Model:
    """The model of one stage, of whichever kind its config has."""
    _, build = KINDS[model_table(stage.config)]
    return build(stage)
