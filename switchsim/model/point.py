"""A sweep point: one model in each stage of the schedule, and how to run and record it."""

from __future__ import annotations

from collections.abc import Iterator, Mapping
from contextlib import AbstractContextManager
from dataclasses import dataclass
from functools import cached_property
from typing import Any, TypeVar, cast

from switchsim.config.keys import value_at
from switchsim.config.schema import Config, Origin, at_point, by_stage, moved, origin_of
from switchsim.config.settings import RecordSection, RunSection
from switchsim.errors import BadKey, quote
from switchsim.model.fates import Fates, build_fates
from switchsim.model.kinds import KINDS, kind_of
from switchsim.model.network.reactions import Network
from switchsim.model.network.stages import with_shared_switches
from switchsim.model.protocol import Model

M = TypeVar("M")


@dataclass(frozen=True, eq=False)
class Point:
    index: int
    parameters: Mapping[str, Any]  # the swept values, by dotted key
    starts: tuple[float, ...]  # when each stage begins; the first at 0
    models: tuple[Model, ...]  # one for each stage, all of one kind and with the same species
    settings: RunSection | None
    record: RecordSection
    fates: Fates | None
    origin: Origin

    @property
    def model(self) -> Model:
        """The model of the first stage."""
        return self.models[0]

    @cached_property
    def networks(self) -> tuple[Network, ...]:
        """Each stage as a network, all with the same variables. May raise `BadKey`."""
        return tuple(with_shared_switches([model.as_network() for model in self.models]))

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
        if self.settings is None:
            raise BadKey("run", "is missing; add a [run] table with time or events")
        return self.settings

    def models_of(self, kind: type[M]) -> tuple[M, ...]:
        """The models if they are of this kind, and otherwise nothing."""
        models = self.networks if isinstance(self.model, Network) else self.models
        return tuple(model for model in models if isinstance(model, kind))

    def error_context(self) -> AbstractContextManager[None]:
        """Within this, a `BadKey` becomes a message with the file, line and sweep point."""
        return _error_context(self.origin, self.parameters)


def describe(parameters: Mapping[str, Any]) -> str:
    return ", ".join(f"{key} = {quote(value)}" for key, value in parameters.items())


def _error_context(origin: Origin, parameters: Mapping[str, Any]) -> AbstractContextManager[None]:
    return origin.error_context(
        f" (at the sweep point {describe(parameters)})" if parameters else ""
    )


def build_point(config: Config, index: int = 0) -> Point:
    origin = origin_of(config)
    build = KINDS[kind_of(config).kind].build
    with origin.error_context():
        parameters, config = at_point(config, index)
    with _error_context(origin, parameters), moved("sweep", parameters):
        starts: list[float] = []
        models: list[Model] = []
        scheduled = {key for change in config.schedule if change.time for key in change.set}
        for start, entry, stage in by_stage(config):
            with moved(entry, value_at(config, entry) or {}):
                first = models[0] if models else None
                models.append(build(stage, sorted(scheduled) if start else (), first))
            starts.append(start)
        levels = [model.exclusive_level for model in models]
        fates = build_fates(config.fates, models[0].species, levels) if config.fates else None
    return Point(
        index, parameters, tuple(starts), tuple(models), config.run, config.record, fates, origin
    )


def build_points(config: Config) -> Iterator[Point]:
    return (build_point(config, index) for index in range(config.point_count))
