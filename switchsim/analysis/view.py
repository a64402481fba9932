"""One sweep point, in one stage or in all of them: what every estimate, table and plot reads."""

from __future__ import annotations

import math
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from switchsim.arrays import Floats
from switchsim.errors import InputError
from switchsim.model.circuit import Circuit
from switchsim.model.point import Point, build_point
from switchsim.results.arrays import FIELDS
from switchsim.results.point import PointResult
from switchsim.results.recording import Recording
from switchsim.results.result import Result


class Samples(NamedTuple):
    """The stored trajectories, from the first to the last sample that is in the measured time."""

    states: Floats  # [trajectory, sample, species]
    weights: Floats  # [trajectory, sample]: the time that each stands for; 0 if it is not measured


@dataclass(frozen=True, eq=False)
class PointView:
    result: Result
    point: PointResult
    setup: Point | None  # None for a network, whose model is not needed and may need libSBML
    stage: int | None = None

    @classmethod
    def of(cls, result: Result, index: int, stage: int | None = None) -> PointView:
        point = result.point(index)
        setup = None if result.config.network else build_point(result.config, index)
        return cls(result, point, setup).in_stage(stage)

    def in_stage(self, stage: int | None) -> PointView:
        count = len(self.recording.starts)
        if stage is not None and stage not in range(count):
            held = f"its stages are 0 to {count - 1}" if count > 1 else "it has no schedule"
            raise InputError(f"{self.result.name}: has no stage {stage}; {held}")
        return self if stage == self.stage else replace(self, stage=stage)

    @property
    def stages(self) -> range:
        """The stages that this view pools."""
        if self.stage is None:
            return range(len(self.recording.starts))
        return range(self.stage, self.stage + 1)

    @property
    def recording(self) -> Recording:
        return self.point.recording

    @property
    def species(self) -> tuple[str, ...]:
        return self.point.species

    @property
    def fates(self) -> tuple[str, ...]:
        return tuple(self.species[s] for s in self.recording.fates)

    @property
    def exact(self) -> bool:
        """Whether this is a solution of the master equation, with no trajectories behind it."""
        return self.result.kind == "exact"

    @property
    def trajectories(self) -> int:
        return 0 if self.exact else len(self.point["trajectory"])

    @property
    def circuit(self) -> Circuit | None:
        """The circuit of the last stage in view, if the model is one."""
        model = self.setup and self.setup.models[self.stages[-1]]
        return model if isinstance(model, Circuit) else None

    def pooled(self, name: str) -> NDArray[Any]:
        """An array that has a stage axis, summed over the stages in view."""
        axis, values = FIELDS[name].dimensions.index("stage"), self.point[name]
        chosen = np.moveaxis(values, axis, 0)[self.stages.start : self.stages.stop]
        return np.asarray(chosen[0] if len(chosen) == 1 else chosen.sum(axis=0))

    @property
    def span(self) -> tuple[float, float]:
        """When the stages in view begin and end. A run limited by events has no fixed end."""
        limits = (*self.recording.starts, self.recording.time or math.inf)
        return limits[self.stages.start], limits[self.stages.stop]

    @property
    def window(self) -> tuple[float, float]:
        """The part of `span` that is measured."""
        start, end = self.span
        return max(start, self.recording.burn_in), end

    def covers(self, times: Floats) -> NDArray[np.bool_]:
        """Which of these times lie in `span`, both ends included."""
        return (self.span[0] <= times) & (times <= self.span[1])

    @cached_property
    def measured_time(self) -> float:
        return float(self.pooled("weight").sum())

    @cached_property
    def samples(self) -> Samples:
        times, (start, end) = self.point["path_time"], self.window
        inside = (times >= start) & (times <= end) & np.isfinite(self.point["path"]).all(axis=2)
        weights = np.where(inside, np.nan_to_num(np.diff(times, append=np.nan)), 0.0)
        used = np.flatnonzero(weights.any(axis=0))
        part = slice(used[0], used[-1] + 1) if len(used) else slice(0)
        return Samples(self.point["path"][:, part], weights[:, part])
