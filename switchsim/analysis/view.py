"""One sweep point, in one stage or in all of them: what every estimate, table and plot reads."""

from __future__ import annotations

import math
import warnings
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from switchsim.arrays import Floats, Ints
from switchsim.errors import InputError, quote
from switchsim.model.circuit import Circuit
from switchsim.model.kinds import kind_of
from switchsim.model.point import Point, build_point
from switchsim.model.protocol import Model
from switchsim.results.arrays import FIELDS, Status
from switchsim.results.point import PointResult
from switchsim.results.recording import Recording
from switchsim.results.result import Result
from switchsim.results.traits import Traits


class Samples(NamedTuple):
    """The stored trajectories, from the first to the last sample that is in the measured time."""

    states: Floats  # [trajectory, sample, species]
    weights: Floats  # [trajectory, sample]: the time that each stands for; 0 if it is not measured


@dataclass(frozen=True, eq=False)
class PointView:
    """Arrays are read on first use, so the result must stay open. Do not write into them."""

    result: Result
    point: PointResult
    stage: int | None = None
    _whole: PointView | None = field(default=None, repr=False)  # of which this is one stage
    _pooled: dict[str, NDArray[Any]] = field(default_factory=dict, init=False, repr=False)

    @classmethod
    def of(cls, result: Result, index: int, stage: int | None = None) -> PointView:
        return cls(result, result.lazy_point(index)).in_stage(stage)

    def in_stage(self, stage: int | None) -> PointView:
        """The same point in one stage, or with None in all of them."""
        count = len(self.recording.starts)
        if stage is not None and stage not in range(count):
            held = f"its stages are 0 to {count - 1}" if count > 1 else "it has no schedule"
            raise InputError(f"{self.result.name}: has no stage {quote(stage)}; {held}")
        if stage == self.stage:
            return self
        whole = self._whole or self
        return whole if stage is None else replace(self, stage=int(stage), _whole=whole)

    @property
    def stages(self) -> range:
        """The stages that this view pools."""
        if self.stage is None:
            return range(len(self.recording.starts))
        return range(self.stage, self.stage + 1)

    @property
    def last_stage(self) -> PointView:
        """The last stage in view, alone."""
        return self if len(self.stages) == 1 else self.in_stage(self.stages[-1])

    @property
    def scheduled(self) -> bool:
        """Whether the run has several stages, in view or not."""
        return len(self.recording.starts) > 1

    @property
    def recording(self) -> Recording:
        return self.point.recording

    @property
    def traits(self) -> Traits:
        return self.point.traits

    @property
    def species(self) -> tuple[str, ...]:
        return self.point.species

    @property
    def fates(self) -> tuple[str, ...]:
        return self.recording.fate_names

    @cached_property
    def trajectories(self) -> int:
        return len(self.point["status"]) if self.traits.has_trajectories else 0

    @cached_property
    def measured_trajectories(self) -> int:
        """Those that had any measured time in the stages in view."""
        return int(np.count_nonzero(self.pooled("weight")))

    @cached_property
    def ended_by(self) -> dict[Status, int]:
        """How many trajectories have each status, of those that any has."""
        if not self.traits.has_trajectories:
            return {}
        counts = np.bincount(self.point["status"]).tolist()
        return {Status(status): count for status, count in enumerate(counts) if count}

    @property
    def kind(self) -> type[Model]:
        """The class of the model, which costs nothing to ask."""
        return kind_of(self.result.config)

    @cached_property
    def setup(self) -> Point:
        """The models, built on first use. That may be slow, and for SBML it needs libSBML."""
        if self._whole:
            return self._whole.setup
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")  # `run` has given them
            return build_point(self.result.config, self.point.index)

    @property
    def model(self) -> Model:
        """That of the last stage in view."""
        return self.setup.models[self.stages[-1]]

    @cached_property
    def circuit(self) -> Circuit | None:
        """The model if it is a circuit with constant rates, which has closed forms."""
        model = self.model if self.kind is Circuit else None
        return model if isinstance(model, Circuit) and not model.symbols else None

    @cached_property
    def pair_species(self) -> tuple[Ints, Ints]:
        """The first species of each recorded pair, and the second."""
        pairs = np.array(self.recording.pairs, np.int64).reshape(-1, 2)
        return pairs[:, 0], pairs[:, 1]

    def pooled(self, name: str) -> NDArray[Any]:
        """An array that has a stage axis, summed over the stages in view."""
        if name not in self._pooled:
            values = self.point[name]
            axis = FIELDS[name].dimensions.index("stage")
            if len(self.stages) == 1:
                self._pooled[name] = np.rollaxis(values, axis)[self.stages.start]
            else:
                self._pooled[name] = values.sum(axis=axis)
        return self._pooled[name]

    @property
    def span(self) -> tuple[float, float]:
        """When the stages in view begin and end. A run limited by events has no fixed end."""
        limits = (*self.recording.starts, self.recording.time or math.inf)
        return limits[self.stages.start], limits[self.stages.stop]

    @property
    def measured_span(self) -> tuple[float, float]:
        """The part of `span` that comes after the burn-in."""
        start, end = self.span
        return max(start, self.recording.burn_in), end

    def covers(self, times: Floats) -> NDArray[np.bool_]:
        """Which of these times lie in `span`, both ends included."""
        start, end = self.span
        return (start <= times) & (times <= end)

    @cached_property
    def measured_time(self) -> float:
        return float(self.pooled("weight").sum())

    @cached_property
    def undefined(self) -> NDArray[np.bool_]:
        """For each species, whether it is an output that was missing for any measured time."""
        if not self.kind.has_reactions or self.kind.has_promoters:
            return np.zeros(len(self.species), bool)
        centres = self.point["centre"][:, self.stages.start : self.stages.stop]
        return np.asarray(~np.isfinite(centres).all(axis=(0, 1)))

    @cached_property
    def samples(self) -> Samples:
        path = self.point["path"]
        if self.traits.discrete and set(self.ended_by) == {Status.TIME}:
            times = self.recording.sample_times[None]  # all are alike, which saves reading them
        else:
            times = self.point["path_time"]
        start, end = self.measured_span
        weights = np.zeros_like(times)
        weights[:, :-1] = times[:, 1:] - times[:, :-1]
        weights[~((start <= times) & (times <= end) & np.isfinite(weights))] = 0
        stretch = _used_stretch(weights)
        states = _species_apart(path[:, stretch])
        # Dropping a sample for a missing output would bias all that is said of the others.
        is_known = (np.isfinite(states) | self.undefined).all(axis=2)
        weights = np.where(is_known, weights[:, stretch], 0.0)
        stretch = _used_stretch(weights)
        return Samples(states[:, stretch], weights[:, stretch])


def _used_stretch(weights: Floats) -> slice:
    """From the first to the last sample that has weight in any trajectory."""
    used = np.flatnonzero(weights.any(axis=0))
    return slice(used[0], used[-1] + 1) if len(used) else slice(0)


def _species_apart(states: Floats) -> Floats:
    """The same [trajectory, sample, species], laid out in memory one species after another.

    NumPy is ten times slower when its innermost loop is over just a few species.
    """
    return np.ascontiguousarray(states.transpose(2, 0, 1)).transpose(1, 2, 0)
