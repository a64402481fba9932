"""Which fates simulated cells took, how soon, how long they kept them, and where they are now.

Each part is computed on first use, so that a sweep's row or a map pays only for what it shows.
"""

from functools import cached_property
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from switchsim.analysis.errorbars import rate_interval
from switchsim.analysis.estimate import Estimate
from switchsim.analysis.fates.decision import Decision, decision
from switchsim.analysis.fates.lifetimes import lifetimes, switching_time
from switchsim.analysis.fates.mean_wait import MeanWait
from switchsim.analysis.fates.names import fate_names
from switchsim.analysis.fates.regions import count_far_from_fate, end_stages, region
from switchsim.analysis.fates.shares import Shares, count_shares
from switchsim.analysis.fates.survival import Survival, commitment, first_switch
from switchsim.analysis.totals import copies
from switchsim.analysis.view import PointView
from switchsim.arrays import Floats, Ints


class SwitchRates(NamedTuple):
    """A rate is NaN out of a fate that no cell had, and 0 from a fate to itself."""

    value: Floats  # [from, to]
    interval: Floats  # [from, to, low or high]


class SimulatedStage:
    """Within the stages in view: the switches, and the fates at the end or where a cell stopped."""

    def __init__(self, view: PointView) -> None:
        self.view = view
        self.names = fate_names(view)

    @cached_property
    def final(self) -> Shares:
        """Of the fate that a cell holds, which is the last that it reached."""
        return count_shares(self._end_fates, len(self.names))

    @cached_property
    def in_region(self) -> Shares:
        """Of the fate whose condition a cell meets."""
        regions = region(self.view, self._end_states, self._end_stages)
        return count_shares(regions, len(self.names))

    @cached_property
    def far_from_fate(self) -> int:
        return count_far_from_fate(self.view, self._end_fates, self._end_states, self._end_stages)

    @cached_property
    def lifetimes(self) -> tuple[MeanWait, ...]:
        return lifetimes(self.view, self._end_fates)

    @cached_property
    def mean_switch_time(self) -> Estimate:
        return switching_time(self.view)

    @cached_property
    def committed_time(self) -> Floats:
        """The time that all cells together spent with each fate."""
        return self.view.pooled("dwell")

    @cached_property
    def switch_counts(self) -> Ints:
        """[from, to]"""
        return self.view.pooled("transitions").astype(int)

    @property
    def switches(self) -> int:
        return int(self.switch_counts.sum())

    @property
    def distinct_switches(self) -> int:
        """Without those of the copies of an ODE's one solution."""
        return self.switches // copies(self.view)

    @property
    def never_left(self) -> tuple[bool, ...]:
        """For each fate, whether cells had it and none left it."""
        was_left = self.switch_counts.any(axis=1)
        return tuple(((self.committed_time > 0) & ~was_left).tolist())

    @cached_property
    def switch_rates(self) -> SwitchRates:
        time = self.committed_time[:, None]
        rates = self.switch_counts / np.where(time > 0, time, np.nan)
        # Switches that come in bursts, or from a few cells, are worth fewer than their number.
        dispersion = np.array([lifetime.dispersion for lifetime in self.lifetimes])[:, None]
        intervals = rate_interval(self.switch_counts / dispersion, time / dispersion)
        if not self.view.traits.stochastic:
            intervals = np.stack([rates, rates], axis=-1)
        to_itself = np.diag_indices(len(self.names))
        rates[to_itself] = 0
        intervals[to_itself] = 0
        return SwitchRates(rates, intervals)

    @cached_property
    def _end_fates(self) -> Ints:
        return self._at_the_end("final_fate", "entry_fate")

    @cached_property
    def _end_states(self) -> Floats:
        return self._at_the_end("final_state", "entry_state")

    @cached_property
    def _end_stages(self) -> Ints:
        return np.minimum(end_stages(self.view), self.view.stages[-1])

    def _at_the_end(self, final: str, on_entry: str) -> NDArray[Any]:
        """A cell's value on entering the next stage, or its final one if it never did."""
        point = self.view.point
        stage = self.view.stages[-1]
        if stage == len(self.view.recording.starts) - 1:
            return point[final]
        went_on = np.isfinite(point["entry_state"][:, stage, 0])
        values = point[final].copy()
        values[went_on] = point[on_entry][went_on, stage]
        return values


class SimulatedFates:
    """The first fates and the waits are of whole trajectories, burn-in included."""

    def __init__(self, view: PointView) -> None:
        self.view = view
        self.names = fate_names(view)
        recording = view.recording
        no_thresholds = (np.nan,) * len(self.names)
        self.high = recording.high or no_thresholds
        self.low = recording.low or no_thresholds
        # Of named fates, in the last stage in view.
        self.conditions = recording.conditions[view.stages[-1]] if recording.conditions else ()
        self.stop = recording.stop
        self._stages: dict[int | None, SimulatedStage] = {}

    def in_stage(self, stage: int | None) -> SimulatedStage:
        """One stage, or for None all of them together."""
        if stage not in self._stages:
            self._stages[stage] = SimulatedStage(self.view.in_stage(stage))
        return self._stages[stage]

    @property
    def in_view(self) -> SimulatedStage:
        return self.in_stage(self.view.stage)

    @property
    def latest(self) -> SimulatedStage:
        """The last stage in view, since a lifetime belongs to one set of rates."""
        return self.in_stage(self.view.last_stage.stage)

    @cached_property
    def first(self) -> Shares:
        return count_shares(self.view.point["first_fate"], len(self.names))

    @cached_property
    def commitment(self) -> Survival:
        return commitment(self.view)

    @cached_property
    def first_switch(self) -> Survival:
        return first_switch(self.view)

    @cached_property
    def decision(self) -> Decision | None:
        """Only a run with a schedule has one."""
        return decision(self.view) if self.view.scheduled else None
