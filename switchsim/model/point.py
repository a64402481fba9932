"""A sweep point: one model in each stage of the schedule, and how to run and record it."""

from __future__ import annotations

import math
from collections.abc import Iterator, Mapping
from contextlib import AbstractContextManager, contextmanager
from dataclasses import dataclass
from functools import cached_property
from typing import Any, TypeVar, cast

from switchsim.config.keys import value_at
from switchsim.config.origin import Origin, written_in
from switchsim.config.schema import Config, origin_of
from switchsim.config.settings import RecordSection, RunSection
from switchsim.config.variants import at_point, by_stage
from switchsim.errors import BadKey, quote
from switchsim.model.cells import Cells, build_cells, still_drawn
from switchsim.model.circuit import Circuit
from switchsim.model.fates import Fates, build_fates
from switchsim.model.kinds import build_model
from switchsim.model.network.notices import NOTICES, SIGNED_LAWS, sbml_notices
from switchsim.model.network.reactions import Network
from switchsim.model.network.signed import signed_reactions, with_signed_laws
from switchsim.model.network.stages import with_shared_switches, with_signals_ahead
from switchsim.model.protocol import Model, Stage

M = TypeVar("M")


@dataclass(frozen=True, eq=False)
class Point:
    """All that a run of one sweep point needs from its config."""

    index: int
    parameters: Mapping[str, Any]  # the swept values, by dotted key
    starts: tuple[float, ...]  # when each stage begins; the first at 0
    models: tuple[Model, ...]  # one for each stage, all of one kind and with the same species
    settings: RunSection | None
    record: RecordSection
    fates: Fates | None
    origin: Origin
    notices: tuple[str, ...] = ()  # the liberties taken in reading an SBML model
    cells: Cells | None = None  # with it, `models` have the written values, and `networks` draw
    signal_offsets: tuple[float, ...] = ()  # by stage; only a shortened trial of its cost has any

    @property
    def model(self) -> Model:
        """The model of the first stage."""
        return self.models[0]

    @cached_property
    def networks(self) -> tuple[Network, ...]:
        """Each stage as a network, with the same variables and reactions. May raise `BadKey`."""
        networks = with_shared_switches(self._own_networks)
        if self.signal_offsets:
            networks = list(map(with_signals_ahead, networks, self.signal_offsets))
        return with_signed_laws(tuple(networks))

    @property
    def _own_networks(self) -> tuple[Network, ...]:
        if self.cells:
            return self.cells.networks
        return tuple(model.as_network() for model in self.models)

    @cached_property
    def notes(self) -> dict[str, list[str]]:
        """What a result must keep of the model, since it is read without building that."""
        notes = {NOTICES: list(self.notices), SIGNED_LAWS: []}
        if isinstance(self.model, Network):
            stages = self._own_networks
            signed = [self.model.reactions[at] for at in signed_reactions(stages)]
            notes[SIGNED_LAWS] = [one.name or one.equation for one in signed]
        return {key: texts for key, texts in notes.items() if texts}

    @property
    def drawn(self) -> tuple[str, ...]:
        """The dotted keys whose values differ between cells."""
        return self.cells.keys if self.cells else ()

    @property
    def needs_network(self) -> bool:
        """Whether it is a circuit with something that only the network's methods can follow."""
        if self.cells and isinstance(self.model, Circuit):
            return True
        return any(isinstance(model, Circuit) and model.symbols for model in self.models)

    def models_as(self, kind: type[M]) -> tuple[M, ...]:
        """The models with their own type, for code that was chosen by their kind."""
        assert isinstance(self.model, kind)
        return cast("tuple[M, ...]", self.models)

    @property
    def species(self) -> tuple[str, ...]:
        """The names of all that is recorded."""
        return self.models[0].species

    @property
    def run(self) -> RunSection:
        """The [run] table, for work that cannot do without one."""
        if self.settings is None:
            raise BadKey("run", "is missing; add a [run] table with time or events")
        return self.settings

    def error_context(self) -> AbstractContextManager[None]:
        """Within this, a `BadKey` becomes a message with the file, line and sweep point."""
        return _error_context(self.origin, self.parameters)


def describe(parameters: Mapping[str, Any]) -> str:
    """The swept values of a point, for a message."""
    return ", ".join(f"{key} = {quote(value)}" for key, value in parameters.items())


@contextmanager
def _error_context(origin: Origin, parameters: Mapping[str, Any]) -> Iterator[None]:
    try:
        yield
    except BadKey as error:
        context = f" (at the sweep point {describe(parameters)})" if parameters else ""
        raise origin.located(error, context) from None


def build_point(config: Config, index: int = 0) -> Point:
    """The models of one sweep point, with any fault in them reported at its file and line."""
    origin = origin_of(config)
    with origin.error_context():
        parameters, config = at_point(config, index)
    with _error_context(origin, parameters), written_in("sweep", parameters):
        starts, models = _stages(config)
        cells = build_cells(config, parameters, starts, models) if config.cells else None
        drawn = cells.differing_names if cells else ()
        # An output such as time * k > 1 is a step for a written k, but a signal for a drawn one.
        judged = cells.networks if cells and isinstance(models[0], Network) else models
        fates = build_fates(config.fates, judged, drawn) if config.fates else None
        notices = sbml_notices(config, models[0]) if isinstance(models[0], Network) else ()
    return Point(
        index, parameters, starts, models, config.run, config.record, fates, origin, notices, cells
    )


def _stages(config: Config) -> tuple[tuple[float, ...], tuple[Model, ...]]:
    """When each stage starts, and its model."""
    scheduled = {key for change in config.schedule if change.time for key in change.set}
    times = sorted({0.0, *(change.time for change in config.schedule)})
    ends = [*times[1:], (config.run and config.run.time) or math.inf]
    starts = []
    models: list[Model] = []
    for (start, entry, settings), end in zip(by_stage(config), ends, strict=True):
        first = models[0] if models else None
        values = value_at(config, entry) if entry else {}
        drawn = still_drawn(config, start)
        with written_in(entry, values):
            models.append(build_model(Stage(settings, first, scheduled, start, end, drawn)))
        starts.append(start)
    return tuple(starts), tuple(models)


def build_points(config: Config) -> Iterator[Point]:
    """Every point of the sweep in order, each built when it is reached."""
    return (build_point(config, index) for index in range(config.point_count))
