"""The chosen points of a result, and the keys in which they differ."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from switchsim.analysis.selection import swept_key
from switchsim.analysis.view import PointView
from switchsim.arrays import Ints
from switchsim.config.dotted import short_keys
from switchsim.errors import InputError
from switchsim.plots.style import MAX_LINES, key_label
from switchsim.plots.sweep.measurements import Measurements
from switchsim.plots.sweep.scale import Scale
from switchsim.progress import track
from switchsim.results.result import Result

MAX_CONDITIONS = 64  # points that can each have a row


@dataclass(frozen=True, eq=False)
class Sweep:
    """One point or many. Iterating reads them, one at a time."""

    result: Result
    indices: Sequence[int]
    stage: int | None = None
    exact: Result | None = None  # a solution that statistics may compare the points with

    def __len__(self) -> int:
        return len(self.indices)

    def __iter__(self) -> Iterator[PointView]:
        return map(self.view, track(self.indices, "reading points"))

    def view(self, index: int) -> PointView:
        if index == self.indices[0]:
            return self.first
        return PointView.of(self.result, index, self.stage)

    @cached_property
    def first(self) -> PointView:
        return PointView.of(self.result, self.indices[0], self.stage)

    @cached_property
    def measurements(self) -> Measurements:
        """Shared by all panels of a figure."""
        return Measurements(self, len(self), self.exact)

    @cached_property
    def _parameters(self) -> list[dict[str, Any]]:
        return [self.result.parameters(index) for index in self.indices]

    @cached_property
    def scales(self) -> dict[str, Scale]:
        """Of each key that differs between the chosen points."""
        scales = {}
        for key, short_key in short_keys(self._parameters[0]).items():
            # By their text, since lists cannot be hashed and True equals 1.
            distinct = {repr(point[key]): point[key] for point in self._parameters}
            if len(distinct) > 1:
                scale = Scale(key_label(short_key), list(distinct.values()), key)
                scales[key] = Scale(scale.name, sorted(scale.values)) if scale.numeric else scale
        return scales

    @cached_property
    def positions(self) -> dict[str, Ints]:
        """By key and then by point, where the point's value is among those of the scale."""
        positions = {}
        for key, scale in self.scales.items():
            position_of = {repr(value): at for at, value in enumerate(scale.values)}
            positions[key] = np.array([position_of[repr(point[key])] for point in self._parameters])
        return positions

    @property
    def categorical(self) -> bool:
        """Whether the points are best shown as separate conditions."""
        if not self.scales or len(self) > MAX_CONDITIONS:
            return False
        return len(self.scales) > 2 or all(scale.categorical for scale in self.scales.values())

    def varying_keys(self, against: str | None, least: int, most: int) -> list[str]:
        """With the one for the horizontal axis first. Too few or too many are refused."""
        keys = list(self.scales)
        if not least <= len(keys) <= most:
            count = most if least == most else f"{least} or {most}"
            values = "value" if most == 1 else "values"
            remedy = "hold some with --point KEY=VALUE" if len(keys) > most else "sweep more"
            raise InputError(
                f"{self.result.name}: this plot takes {count} swept {values}, "
                f"and these points differ in {', '.join(keys) or 'none'}; {remedy}"
            )
        horizontal = swept_key(self.result, against or min(keys, key=self._fit_for_legend))
        if horizontal not in keys:
            raise InputError(f"{horizontal} is the same at all of these points; choose another")
        keys.remove(horizontal)
        return [horizontal, *keys]

    def _fit_for_legend(self, key: str) -> tuple[bool, bool]:
        scale = self.scales[key]
        return scale.categorical, len(scale.values) <= MAX_LINES

    def name(self, at: int) -> str:
        """What tells the point at this place in `indices` from the others."""
        parts = [scale.equation(self.positions[key][at]) for key, scale in self.scales.items()]
        return ", ".join(parts)
