"""The theory of a config: of each stage of each sweep point, and the bifurcations between them."""

import warnings
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass
from itertools import islice
from typing import Any, NamedTuple, Protocol

from switchsim.config.fields import TIME
from switchsim.config.schema import Config, origin_of
from switchsim.errors import BadKey
from switchsim.expressions.tree import evaluate
from switchsim.meanfield.bifurcation import (
    FOLLOWED_UNEQUAL_GENES,
    Bifurcation,
    can_follow_circuit,
    circuit_bifurcations,
    degenerate_bifurcations,
)
from switchsim.meanfield.circuit import circuit_theory
from switchsim.meanfield.degenerate import examine
from switchsim.meanfield.network.branches import Diagram, diagram
from switchsim.meanfield.network.search import effort_among
from switchsim.meanfield.network.theory import NetworkTheory, network_theory
from switchsim.meanfield.sweep import Line, lines
from switchsim.model.circuit import Circuit
from switchsim.model.degenerate import Degenerate
from switchsim.model.point import Point, build_points
from switchsim.model.protocol import Model
from switchsim.model.signals import named_signals
from switchsim.progress import track

MAX_SEARCHED_LINES = 32
MAX_REPORTED_NUMBERS = 2 * 10**7
_MAX_NOTES = 3


class StageTheory(Protocol):
    """What is known of one model. Each kind has a type of its own, with much more."""

    @property
    def regime(self) -> str:
        """One word for where its equations lead."""

    @property
    def number_count(self) -> int:
        """About how many numbers it takes to report."""


@dataclass(frozen=True, eq=False)
class PointTheory:
    parameters: Mapping[str, Any]  # the swept values
    starts: tuple[float, ...]
    stages: tuple[StageTheory, ...]
    # For each stage, the keys that follow time, with the values at its start that they are held at.
    held: tuple[Mapping[str, float], ...]


@dataclass(frozen=True, eq=False)
class SweepTheory:
    bifurcations: tuple[tuple[Line, Bifurcation], ...]
    note: str | None  # why some may be missing
    diagrams: tuple[tuple[Line, Diagram], ...] = ()  # of a network


@dataclass(frozen=True, eq=False)
class Theory:
    points: tuple[PointTheory, ...]
    sweep: SweepTheory | None


class _Methods(NamedTuple):
    """How a kind of model is studied that has methods of its own. Any other is searched."""

    describe: Callable[[Any], StageTheory]
    bifurcations: Callable[[Line], Iterable[Bifurcation]]
    can_follow: Callable[[Line], bool] = lambda _: True


_METHODS: dict[type, _Methods] = {
    Circuit: _Methods(circuit_theory, circuit_bifurcations, can_follow_circuit),
    Degenerate: _Methods(examine, degenerate_bifurcations),
}


def is_searched(kind: type[Model]) -> bool:
    """Whether its steady states come from a search of its network's rate equations."""
    return kind not in _METHODS


def can_follow(line: Line) -> bool:
    """Whether finding all steady states a few hundred times is quick enough."""
    return _METHODS[type(line.model_at(line.values[0]))].can_follow(line)


def bifurcations(line: Line) -> list[Bifurcation]:
    return list(_METHODS[type(line.model_at(line.values[0]))].bifurcations(line))


def theory_of(config: Config) -> Theory:
    if config.cells:
        place = origin_of(config).place_of("cells")
        warnings.warn(
            f"{place}: the theory leaves out [cells], and is of a cell with the written values",
            stacklevel=3,
        )
    points: list[PointTheory] = []
    numbers = 0
    for point in track(build_points(config), "finding steady states", config.point_count):
        stages: list[StageTheory] = []
        with point.error_context():
            for at in track(range(len(point.models)), "stages"):
                earlier = points[-1].stages[at:] if points else stages[-1:]
                stage = _stage_theory(config, point, at, earlier[0] if earlier else None)
                stages.append(stage)
                numbers += stage.number_count
                _refuse_long_report(config, numbers)
        held = tuple(map(held_signals, point.models, point.starts))
        points.append(PointTheory(point.parameters, point.starts, tuple(stages), held))
    return Theory(tuple(points), _sweep_theory(config, points) if config.sweep else None)


def _stage_theory(
    config: Config, point: Point, stage: int, previous: StageTheory | None
) -> StageTheory:
    model = point.models[stage]
    if not is_searched(type(model)):
        return _METHODS[type(model)].describe(model)
    effort = effort_among(config.point_count * len(point.models))
    neighbour = previous if isinstance(previous, NetworkTheory) else None
    return network_theory(point, stage, effort, neighbour)


def held_signals(model: Model, start: float) -> dict[str, float]:
    """Steady states need constant rates, so a signal keeps its value at the start of its stage."""
    signals = named_signals(model).items()
    values = {TIME: start}
    if is_searched(type(model)):
        values = {**model.as_network().start, **values}
    return {name: float(evaluate(signal, values)) for name, signal in signals}


def _refuse_long_report(config: Config, numbers: int) -> None:
    if numbers > MAX_REPORTED_NUMBERS:
        problem = f"would put over {MAX_REPORTED_NUMBERS:,} numbers in the report; shorten it"
        raise BadKey("sweep" if config.sweep else "schedule", problem)


def _sweep_theory(config: Config, points: Sequence[PointTheory]) -> SweepTheory:
    swept = list(islice(lines(config), MAX_SEARCHED_LINES + 1))
    note = None
    if not swept:
        note = "no swept key takes real values of the model, so there is nothing to follow"
    elif len(swept) > MAX_SEARCHED_LINES:
        note = f"only the first {MAX_SEARCHED_LINES} combinations of the other keys were searched"
    if isinstance(points[0].stages[0], NetworkTheory):
        return _followed(swept[:MAX_SEARCHED_LINES], points, note)
    found = []
    for line in track(swept[:MAX_SEARCHED_LINES], "locating bifurcations"):
        if can_follow(line):
            found += [(line, bifurcation) for bifurcation in bifurcations(line)]
        else:
            note = f"with unequal rates they are located only up to N = {FOLLOWED_UNEQUAL_GENES}"
    return SweepTheory(tuple(found), note)


def _followed(
    swept: Sequence[Line], points: Sequence[PointTheory], note: str | None
) -> SweepTheory:
    """A network's branches, from the states that were found at the swept values."""
    diagrams = []
    for line in track(swept, "locating bifurcations"):
        known = {}
        for point in points:
            if all(point.parameters[key] == value for key, value in line.others.items()):
                stage = point.stages[line.stage]
                assert isinstance(stage, NetworkTheory)
                known[float(point.parameters[line.key])] = stage
        diagrams.append((line, diagram(line, known, len(swept))))
    found = [(line, one) for line, followed in diagrams for one in followed.bifurcations]
    notes = dict.fromkeys(filter(None, [note, *(followed.note for _, followed in diagrams)]))
    return SweepTheory(tuple(found), "; ".join(list(notes)[:_MAX_NOTES]) or None, tuple(diagrams))
