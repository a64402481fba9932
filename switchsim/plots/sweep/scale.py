"""The values of one swept key, as an axis of a plot."""

import math
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
from matplotlib.axis import Axis
from matplotlib.ticker import LogLocator, NullFormatter

from switchsim.analysis.selection import swept_name
from switchsim.arrays import Floats
from switchsim.config.genes import is_knockout_key
from switchsim.plots.style import label, written

_MAX_NAMED_VALUES = 8
_MAX_VALUES_AS_TICKS = 6
_MAX_TEXT = 32  # characters
_USUAL_DIGITS = 3
_MAX_WHOLE_DIGITS = 5  # a number of up to so many is written with all of them
_MIN_RANGE_FOR_DECADES = 1000  # a narrower logarithmic axis has ticks at 2 and 5 too


@dataclass(frozen=True)
class Scale:
    """Values that are not numbers are evenly spaced."""

    name: str
    values: list[Any]
    key: str = ""  # the swept one, if the axis is just that

    @cached_property
    def numeric(self) -> bool:
        return all(type(value) in (int, float) for value in self.values)  # so not bool

    @property
    def categorical(self) -> bool:
        """Whether nothing is known to lie between the values, as between on and off."""
        return not self.numeric or len(self.values) == 2

    def text(self, position: int) -> str:
        """A value, to as few digits as tell it from the others."""
        value = self.values[position]
        if isinstance(value, float):
            return written(value, self._digits)
        return label(swept_name(self.key, value), _MAX_TEXT)

    @cached_property
    def _digits(self) -> int:
        floats = {value for value in self.values if isinstance(value, float)}
        whole_digits = max(len(f"{abs(value):.0f}") for value in floats)
        digits = _USUAL_DIGITS
        if whole_digits <= _MAX_WHOLE_DIGITS:
            digits = max(digits, whole_digits)
        while len({written(value, digits) for value in floats}) < len(floats):
            digits += 1
        return digits

    def equation(self, position: int) -> str:
        if self.name == "knockout" and is_knockout_key(self.key):
            return self.text(position)  # a mutant's name says what it is
        return f"{self.name} = {self.text(position)}"

    def named_positions(self) -> range:
        """As many as there is room to name."""
        return range(0, len(self.values), math.ceil(len(self.values) / _MAX_NAMED_VALUES))

    @cached_property
    def places(self) -> Floats:
        """Where each value lies on the axis."""
        return np.array(self.values if self.numeric else range(len(self.values)), float)

    @cached_property
    def log(self) -> bool:
        """Whether the values are spread much more evenly on a logarithmic axis."""
        if len(self.places) < 3 or self.places[0] <= 0:
            return False
        return _unevenness(np.log(self.places)) < _unevenness(self.places) / 2

    @property
    def edges(self) -> Floats:
        """Of the cells of a map: halfway between the values, and as far again beyond the ends."""
        places = np.log(self.places) if self.log else self.places
        extended = np.pad(places, 1, "reflect", reflect_type="odd")
        middles: Floats = (extended[1:] + extended[:-1]) / 2
        return np.exp(middles) if self.log else middles

    def format_axis(self, axis: Axis) -> None:
        axis.set_label_text(self.name)
        if self.log:
            set_scale = axis.axes.set_xscale if axis is axis.axes.xaxis else axis.axes.set_yscale
            set_scale("log")
            if self.places[-1] < _MIN_RANGE_FOR_DECADES * self.places[0]:
                axis.set_major_locator(LogLocator(subs=(1, 2, 5)))
                axis.set_major_formatter(_tick_label)
                axis.set_minor_formatter(NullFormatter())
        if not self.numeric or len(self.values) <= _MAX_VALUES_AS_TICKS:
            named = self.named_positions()
            axis.set_ticks(self.places[named], [self.text(at) for at in named])


def _unevenness(places: Floats) -> float:
    return float(np.diff(places).std() / np.ptp(places))


def _tick_label(value: float, _position: float) -> str:
    return written(value)
