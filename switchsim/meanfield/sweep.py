"""A sweep seen as lines, along each of which one real value varies continuously."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass, fields
from itertools import product
from typing import Any

import numpy as np

from switchsim.arrays import Floats
from switchsim.config.schema import Config
from switchsim.model.circuit import Circuit
from switchsim.model.point import Point, build_point

# Whole numbers, between which there is no model to examine; and what the equations leave out.
_NOT_CONTINUOUS = (
    *("circuit.N", "circuit.promoters", "circuit.initial"),
    *("run.", "fates.", "cells.", "network.events.", "network.molecules_per_unit"),
)
_LOGARITHMIC_RATIO = 4  # a narrower sweep is never taken for a geometric series
_LOGARITHMIC_RATIO_OF_TWO = 100  # two values have no spacing to go by


@dataclass(frozen=True, eq=False)
class Line:
    """One swept key, as if it took every value from its least to its greatest."""

    config: Config
    key: str
    values: tuple[float, ...]  # rising
    others: Mapping[str, Any]  # the other swept values, which stay fixed
    stage: int  # the first that the key affects

    @property
    def logarithmic(self) -> bool:
        """Whether the swept values are spaced more like a geometric series than evenly."""
        low = self.values[0]
        high = self.values[-1]
        if low <= 0 or high < _LOGARITHMIC_RATIO * low:
            return False
        if len(self.values) == 2:
            return high >= _LOGARITHMIC_RATIO_OF_TWO * low
        steps = np.diff(self.values)
        ratios = np.diff(np.log(self.values))
        return bool(ratios.std() / ratios.mean() < steps.std() / steps.mean())

    def spread(self, low: float, high: float, shares: Floats) -> list[float]:
        """Values at these shares of the way from low to high, on the sweep's own scale."""
        values = low * (high / low) ** shares if self.logarithmic else low + (high - low) * shares
        return list(map(float, np.clip(values, low, high)))

    def model_at(self, value: float) -> Any:
        return self.point_at(value).models[self.stage]

    def point_at(self, value: float) -> Point:
        """Without its fates."""
        return _point(self.config, {**self.others, self.key: value})


def lines(config: Config) -> Iterator[Line]:
    """Along the real-valued key with the most values, for each combination of the others."""
    axes = {key: _real_values(config, key) for key in config.sweep}
    key = max(axes, key=lambda key: len(axes[key]), default=None)
    if key is None or len(axes[key]) < 2:
        return
    rest = {other: axis for other, axis in config.sweep.items() if other != key}
    for combination in product(*rest.values()):
        others = dict(zip(rest, combination, strict=True))
        first = _point(config, {**others, key: axes[key][0]}).models
        last = _point(config, {**others, key: axes[key][-1]}).models
        differs = [not _same(a, b) for a, b in zip(first, last, strict=True)]
        yield Line(config, key, axes[key], others, int(np.argmax(differs)))


def real_keys(config: Config) -> list[str]:
    """The swept keys that could be followed."""
    return [key for key in config.sweep if len(_real_values(config, key)) > 1]


def _real_values(config: Config, key: str) -> tuple[float, ...]:
    if key.startswith(_NOT_CONTINUOUS) or (key.startswith("schedule.") and ".set." not in key):
        return ()
    try:
        return tuple(sorted({float(value) for value in config.sweep[key]}))
    except (TypeError, ValueError):  # lists, or expressions
        return ()


def _point(config: Config, values: Mapping[str, Any]) -> Point:
    sweep = {key: (value,) for key, value in values.items()}
    return build_point(config.model_copy(update={"sweep": sweep, "fates": None}))


def _same(a: Any, b: Any) -> bool:
    """At the start of their stage, where theory holds any signal."""
    if a.has_reactions and not isinstance(a, Circuit):
        return bool(a.as_network().section == b.as_network().section)
    names = [field.name for field in fields(a) if field.name != "formulas"]
    return all(np.array_equal(getattr(a, name), getattr(b, name)) for name in names)
