"""The fates of an exact solution, read from its notes into the types that a run's have."""

import math
from collections.abc import Mapping, Sequence
from functools import cached_property
from typing import Any

import numpy as np

from switchsim.analysis.estimate import Estimate
from switchsim.analysis.fates.names import fate_names
from switchsim.analysis.fates.shares import Shares
from switchsim.analysis.view import PointView
from switchsim.arrays import Floats
from switchsim.master.solution import TRANSIENT_SHARE, lifetimes


class SolvedStage:
    """The long run under one stage's rates. What was not solved for is unknown."""

    switches = None  # nothing is counted

    def __init__(self, names: tuple[str, ...], notes: Mapping[str, Any]) -> None:
        self.names = names
        self._notes = notes
        self.final = _shares(notes.get("final"), len(names))
        self.in_region = _shares(notes.get("in_region"), len(names))
        self.mean_switch_time = _value(notes.get("mean_switch_time"))
        rates = notes.get("switch_rates")
        self.switch_rates: Floats | None = None if rates is None else np.array(rates, float)

    @cached_property
    def lifetimes(self) -> tuple[Estimate, ...]:
        """That of a fate that is never left is infinite, and has no number."""
        stored = self._notes.get("lifetime")
        # An earlier release stored only the rates.
        values = lifetimes(self._rates) if stored is None else np.array(stored, float)
        return tuple(Estimate() if math.isnan(x) else Estimate(x, 0.0) for x in values.tolist())

    @cached_property
    def never_left(self) -> tuple[bool, ...]:
        if self._notes.get("never_left") is not None:
            return tuple(self._notes["never_left"])
        # An earlier release also gave a rate of 0 out of a fate that is left for good.
        is_held = np.array(self.final.values) > TRANSIENT_SHARE
        return tuple((is_held & (self._rates.sum(axis=1) == 0)).tolist())

    @property
    def _rates(self) -> Floats:
        size = len(self.names)
        return np.full((size, size), np.nan) if self.switch_rates is None else self.switch_rates


class SolvedFates:
    """The first fates and the waits are from the initial state, among the cells that get there."""

    stop = "never"

    def __init__(self, view: PointView) -> None:
        notes = view.point.notes["fates"]
        self.view = view
        self.names = fate_names(view)
        self.high: Sequence[float] = notes["high"]
        self.low: Sequence[float] = notes["low"]
        self.conditions: Sequence[str] = notes.get("conditions", ())  # of named fates
        self.first = _shares(notes["first"], len(self.names))
        self.mean_commitment_time = _value(notes["mean_commitment_time"])
        # Of going on from the first fate to another.
        self.passage_probability = _value(notes["passage_probability"])
        self.passage_time = _value(notes["passage_time"])

    def in_stage(self, stage: int | None) -> SolvedStage:
        """One stage, or for None the last."""
        notes = self.view.point.notes
        if stage is not None and notes["stages"]:
            notes = notes["stages"][stage]
        return SolvedStage(self.names, notes.get("fates") or {})

    @cached_property
    def in_view(self) -> SolvedStage:
        return self.in_stage(self.view.stage)

    @property
    def latest(self) -> SolvedStage:
        return self.in_view


def _value(stored: float | None) -> Estimate:
    return Estimate() if stored is None else Estimate(stored)


def _shares(stored: Sequence[float | None] | None, fate_count: int) -> Shares:
    values = stored or [None] * fate_count
    return Shares(tuple(map(_value, values)), undecided=Estimate())
