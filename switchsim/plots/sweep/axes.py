"""The chosen points of a sweep, and their values as the axes of a plot."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
from matplotlib.axis import Axis
from matplotlib.ticker import LogLocator, NullFormatter

from switchsim.analysis.selection import show, swept_key
from switchsim.analysis.view import PointView
from switchsim.arrays import Floats, Ints
from switchsim.config.dotted import short_keys
from switchsim.errors import InputError
from switchsim.plots.layout import MAX_LINES, FigureLayout
from switchsim.plots.style import key_label, label
from switchsim.progress import track
from switchsim.results.result import Result

MAX_CONDITIONS = 64  # points that can each have a row
_MAX_NAMED_VALUES = 8


@dataclass(frozen=True)
class Scale:
    """The values of one swept key along an axis. Those that are not numbers are evenly spaced."""

    name: str
    values: list[Any]

    @cached_property
    def numeric(self) -> bool:
        return all(type(value) in (int, float) for value in self.values)

    @property
    def categorical(self) -> bool:
        """Whether nothing is known to lie between the values, as between on and off."""
        return not self.numeric or len(self.values) == 2

    def text(self, position: int) -> str:
        """A value, to as few digits as tell it from the others."""
        value = self.values[position]
        return f"{value:.{self._digits}g}" if type(value) is float else label(show(value), 24)

    @cached_property
    def _digits(self) -> int:
        floats = [value for value in self.values if type(value) is float]
        whole = max(len(f"{abs(value):.0f}") for value in floats)
        digits = whole if 3 < whole <= 5 else 3
        while len({f"{value:.{digits}g}" for value in floats}) < len(set(floats)):
            digits += 1
        return digits

    def equation(self, position: int) -> str:
        return f"{self.name} = {self.text(position)}"

    def named_positions(self) -> range:
        return range(0, len(self.values), math.ceil(len(self.values) / _MAX_NAMED_VALUES))

    @cached_property
    def places(self) -> Floats:
        return np.array(self.values if self.numeric else range(len(self.values)), float)

    @cached_property
    def log(self) -> bool:
        """Whether the values are spread more evenly on a logarithmic axis."""
        x = self.places
        if len(x) < 3 or x[0] <= 0:
            return False
        plain, logged = (np.diff(y).std() / np.ptp(y) for y in (x, np.log(x)))
        return bool(logged < plain / 2)

    @property
    def edges(self) -> Floats:
        x = np.log(self.places) if self.log else self.places
        x = np.concatenate([[2 * x[0] - x[1]], x, [2 * x[-1] - x[-2]]])
        middles = (x[1:] + x[:-1]) / 2
        return np.exp(middles) if self.log else middles

    def dress(self, axis: Axis) -> None:
        axis.set_label_text(self.name)
        if self.log:
            axis.axes.set(**{"xscale" if axis is axis.axes.xaxis else "yscale": "log"})
            if self.places[-1] < 1000 * self.places[0]:
                axis.set_major_locator(LogLocator(subs=(1, 2, 5)))
                axis.set_major_formatter("{x:g}")
                axis.set_minor_formatter(NullFormatter())
        if not self.numeric or len(self.values) <= 6:
            named = self.named_positions()
            axis.set_ticks(self.places[named], [self.text(at) for at in named])


@dataclass(frozen=True, eq=False)
class Sweep:
    result: Result
    indices: Sequence[int]
    stage: int | None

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
    def _parameters(self) -> list[dict[str, Any]]:
        return [self.result.parameters(index) for index in self.indices]

    @cached_property
    def scales(self) -> dict[str, Scale]:
        """Of each key that differs between the chosen points."""
        found = {}
        for key, short in short_keys(self._parameters[0]).items():
            values = list({repr(row[key]): row[key] for row in self._parameters}.values())
            scale = Scale(key_label(short), values)
            if len(values) > 1:
                found[key] = Scale(scale.name, sorted(values)) if scale.numeric else scale
        return found

    @property
    def categorical(self) -> bool:
        """Whether the points are best shown as separate conditions."""
        separate = all(scale.categorical for scale in self.scales.values())
        few = len(self.indices) <= MAX_CONDITIONS
        return bool(self.scales) and few and (separate or len(self.scales) > 2)

    def keys(self, sheet: FigureLayout, least: int, most: int) -> list[str]:
        """The varying keys, with the one for the horizontal axis first."""
        keys = list(self.scales)
        if not least <= len(keys) <= most:
            remedy = "hold some with --point KEY=VALUE" if len(keys) > most else "sweep more"
            takes = most if least == most else f"{least} or {most}"
            raise InputError(
                f"{self.result.name}: this plot takes {takes} "
                f"swept value{'s' * (most > 1)}, and these points differ in "
                f"{', '.join(keys) or 'none'}; {remedy}"
            )
        usual = min(keys, key=lambda key: self._unfit_for_axis(self.scales[key]))
        first = swept_key(self.result, sheet.options.against or usual)
        if first not in keys:
            raise InputError(f"{first} is the same at all of these points; choose another")
        return sorted(keys, key=lambda key: key != first)

    @staticmethod
    def _unfit_for_axis(scale: Scale) -> tuple[bool, bool]:
        """A key with a few values can go in the legend instead."""
        return scale.categorical, len(scale.values) <= MAX_LINES

    def positions(self, key: str) -> Ints:
        """For each point, where its value is among those of this key."""
        return self._positions[key]

    @cached_property
    def _positions(self) -> dict[str, Ints]:
        found = {}
        for key, scale in self.scales.items():
            places = {repr(value): at for at, value in enumerate(scale.values)}
            found[key] = np.array([places[repr(row[key])] for row in self._parameters])
        return found

    def name(self, at: int) -> str:
        """What tells the point at this place in `indices` from the others."""
        parts = [scale.equation(self.positions(key)[at]) for key, scale in self.scales.items()]
        return ", ".join(parts)
