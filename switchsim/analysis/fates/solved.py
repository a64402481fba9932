"""The fates of an exact solution, read from its notes into the types that a run's have."""

from collections.abc import Mapping, Sequence
from functools import cached_property
from typing import Any

import numpy as np

from switchsim.analysis.estimate import Estimate
from switchsim.analysis.fates.names import fate_names
from switchsim.analysis.fates.shares import Shares
from switchsim.analysis.view import PointView
from switchsim.arrays import Floats
from switchsim.master.solution import TRANSIENT_SHARE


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
        values = self._notes.get("lifetime")
        if values is None:  # an earlier release stored only the rates
            values = [1 / rate if rate > 0 else None for rate in self._exit_rates()]
        return tuple(Estimate() if value is None else Estimate(value, 0.0) for value in values)

    @cached_property
    def never_left(self) -> tuple[bool, ...]:
        if self._notes.get("never_left") is not None:
            return tuple(self._notes["never_left"])
        # An earlier release also gave a rate of 0 out of a fate that is left for good.
        pairs = zip(self.final.values, self._exit_rates(), strict=True)
        return tuple(share > TRANSIENT_SHARE and rate == 0 for share, rate in pairs)

    def _exit_rates(self) -> list[float]:
        if self.switch_rates is None:
            return [np.nan] * len(self.names)
        return list(self.switch_rates.sum(axis=1).tolist())


class SolvedFates:
    """The first fates and the waits are from the initial state, among the cells that get there."""

    stop = "never"

    def __init__(self, view: PointView) -> None:
        notes = view.point.notes["fates"]
        self.view = view
        self.names = fate_names(view)
        self.high: Sequence[float] = notes["high"]
        self.low: Sequence[float] = notes["low"]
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
