"""All that analysis can say of one sweep point. Text, JSON, tables and plots all read this."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import NDArray

from switchsim.analysis import diagnostics, totals
from switchsim.analysis.approximations import approximation_warnings
from switchsim.analysis.autocorrelation import SlowDecay, slow_decays
from switchsim.analysis.cells import Drawn, differ_for_good, drawn_values
from switchsim.analysis.comparison import Comparison, compare
from switchsim.analysis.correlations import Matrices, matrices
from switchsim.analysis.density import Density, joints, marginals
from switchsim.analysis.drift import drifting
from switchsim.analysis.estimate import Estimate, Estimates, lazy
from switchsim.analysis.fates.conditions import condition_warnings
from switchsim.analysis.fates.diagnostics import fate_warnings
from switchsim.analysis.fates.differentiation import differentiates
from switchsim.analysis.fates.summary import PointFates, fates_of
from switchsim.analysis.modes import Modes
from switchsim.analysis.moments import Moments, moments, occupancy, only_zero_or_one
from switchsim.analysis.predictions import Predictions, predictions
from switchsim.analysis.priming import Priming, corners
from switchsim.analysis.relaxation import Relaxation, relaxation
from switchsim.analysis.signals import driving_signals
from switchsim.analysis.view import PointView
from switchsim.arrays import Floats
from switchsim.progress import track
from switchsim.results.result import Result

_ASSUMED_SAMPLES = 30.0  # for the modes of one trajectory that was not stored


@dataclass(frozen=True, eq=False)
class Summary:
    """Of the stages in view. Each part is computed on first use, while the result is open."""

    view: PointView
    exact: Result | None = None  # a solution to compare with

    @lazy
    def stages(self) -> list[Summary]:
        """One for each stage if several are in view, and otherwise none."""
        if len(self.view.stages) == 1:
            return []
        return [Summary(self.view.in_stage(stage)) for stage in self.view.stages]

    @lazy
    def _sampled_moments(self) -> Moments:
        """With the errors of sampling, which are unknown for a solved law."""
        return moments(self.view)

    @lazy
    def moments(self) -> Moments:
        found = self._sampled_moments
        if self.view.traits.has_trajectories or not self.view.measured_time:
            return found
        no_error = np.zeros(len(self.view.species))
        return replace(
            found,
            mean=replace(found.mean, error=no_error),
            variance=replace(found.variance, error=no_error),
            fano=replace(found.fano, error=no_error),
        )

    @lazy
    def drawn(self) -> list[Drawn]:
        return drawn_values(self.view)

    @lazy
    def cells_differ_for_good(self) -> bool:
        return differ_for_good(self.view)

    @lazy
    def mean_is_share(self) -> NDArray[np.bool_]:
        """For each species, whether it is only ever 0 or 1."""
        return only_zero_or_one(self.view)

    @lazy
    def matrices(self) -> Matrices | None:
        return matrices(self.view, self._sampled_moments)

    @lazy
    def mean_correlation(self) -> Estimate:
        if len(self.view.species) == 2 and self.view.recording.pairs:
            return self.moments.correlation[0]
        return self.matrices.mean_correlation if self.matrices else Estimate()

    @lazy
    def occupancy(self) -> Estimates | None:
        """The promoters' shares of time, as [gene, state], if they were recorded."""
        return occupancy(self.view) if self.view.recording.promoters else None

    @lazy
    def final_mean(self) -> Estimates:
        """At the end of the run, whichever stage is in view."""
        to_the_end = self.view.stages.stop == len(self.view.recording.starts)
        variance = self.moments.variance.value if to_the_end and self.stationary else None
        return totals.final_mean(self.view, variance)

    @lazy
    def signals(self) -> list[str]:
        """The names of those that move within the measured time."""
        return driving_signals(self.view)

    @lazy
    def drifting(self) -> int | None:
        """A species whose averages include a transient. It is asked of single stages only."""
        return None if self.stages or self.signals else drifting(self.view, self.moments)

    @property
    def stationary(self) -> bool:
        """Whether the averages are those of a stationary law, as far as can be told."""
        if self.stages or self.signals:
            return False
        return self.view.recording.stop == "never" and self.drifting is None

    @lazy
    def relaxation(self) -> Relaxation:
        """By species. An autocorrelation means nothing unless cells share a stationary law."""
        if self.stationary and not self.cells_differ_for_good:
            return relaxation(self.view, self.moments.variance.value)
        return relaxation(self.view, np.full(len(self.view.species), np.nan))

    @lazy
    def slow_decays(self) -> dict[int, SlowDecay]:
        """Of the species whose autocorrelation far outlasts their relaxation time."""
        return slow_decays(self.view, self.moments, self.relaxation)

    @lazy
    def marginals(self) -> list[Density]:
        return marginals(self.view)

    @lazy
    def joints(self) -> list[Density]:
        """By recorded pair."""
        return joints(self.view)

    @lazy
    def modes(self) -> list[Modes]:
        """By species."""
        return [self._modes_of(density, [at]) for at, density in enumerate(self.marginals)]

    @lazy
    def joint_modes(self) -> list[Modes]:
        """By recorded pair."""
        pairs = zip(self.joints, self.view.recording.pairs, strict=True)
        return [self._modes_of(density, list(pair)) for density, pair in pairs]

    @lazy
    def mode_count(self) -> int:
        """In the recorded pair or species that has most, since any one of them can hide some."""
        return max(modes.count for modes in self.joint_modes + self.modes)

    @lazy
    def _independent_samples(self) -> Floats:
        return diagnostics.independent_samples(self.view, self.moments, self.relaxation.memory)

    def _modes_of(self, density: Density, species: list[int]) -> Modes:
        fewest = float(np.fmin.reduce(self._independent_samples[species]))
        return Modes(self.view, density, species, _ASSUMED_SAMPLES if np.isnan(fewest) else fewest)

    @lazy
    def predictions(self) -> Predictions | None:
        """For the last stage in view."""
        return self.stages[-1].predictions if self.stages else predictions(self.view)

    @lazy
    def regime(self) -> str | None:
        return self.predictions.regime if self.predictions else None

    @lazy
    def regime_seen(self) -> bool | None:
        """Whether the cells bear the regime out; None if that is not checked."""
        return self.predictions.regime_seen if self.predictions else None

    @lazy
    def priming(self) -> Priming | None:
        """With several stages, of the first critical one, or else of the first that has any."""
        if self.stages:
            critical_first = sorted(self.stages, key=lambda stage: stage.regime != "critical")
            return next((stage.priming for stage in critical_first if stage.priming), None)
        levels = corners(self.view)
        if levels is None or not self.view.measured_time:
            return None
        return Priming(self.view, levels, self.moments, self.stationary)

    @lazy
    def fates(self) -> PointFates | None:
        return fates_of(self.view)

    @lazy
    def comparison(self) -> Comparison | None:
        return None if self.exact is None else compare(self.view, self.exact)

    @lazy
    def warnings(self) -> list[str]:
        found = [
            *approximation_warnings(self.view),
            *diagnostics.run_warnings(self.view),
            *condition_warnings(self.view),
        ]
        found += self._length_warnings()
        found += self._fate_warnings()
        if self.comparison and self.comparison.warning:
            found.append(self.comparison.warning)
        return found

    @lazy
    def has_warnings(self) -> bool:
        """Quicker than `warnings`, since it tries the cheap tests first and stops at one."""
        if self._meant_to_be_stationary and self._no_switching_warning:
            return True
        return any(self.warnings_without_averages()) or any(self._length_warnings())

    def warnings_without_averages(self) -> Iterator[str]:
        """For a screen that shows no time average, and so need not say if one can be trusted."""
        if self.comparison and self.comparison.warning:
            yield self.comparison.warning
        yield from approximation_warnings(self.view)
        yield from diagnostics.run_warnings(self.view)
        yield from condition_warnings(self.view)
        yield from self._fate_warnings()
        if not self.view.traits.stochastic:  # these are of the state at the end
            yield from self._length_warnings()

    def _fate_warnings(self) -> Iterator[str]:
        if self.fates:
            yield from fate_warnings(self.fates, expect_switches=not self.differentiation)

    @lazy
    def differentiation(self) -> bool:
        """Whether the run follows cells into fates that they keep, as a transient on purpose.

        A comparison with an exact solution does take the averages to be stationary.
        """
        return self.exact is None and self._runs_freely and differentiates(self.view)

    @property
    def _meant_to_be_stationary(self) -> bool:
        return self._runs_freely and not self.differentiation

    @property
    def _runs_freely(self) -> bool:
        """A stop at a fate, or a change of rates, makes a transient on purpose."""
        view = self.view
        fluctuates = view.traits.stochastic and view.trajectories > 0 and view.measured_time > 0
        if view.scheduled or self.signals:
            return False
        return fluctuates and view.recording.stop == "never"

    @lazy
    def _no_switching_warning(self) -> str | None:
        return diagnostics.no_switching_warning(self.view, self.predictions)

    def _length_warnings(self) -> Iterator[str]:
        """Whether each stage is long enough for its averages to be stationary ones."""
        view = self.view
        if not view.traits.has_trajectories or not view.measured_time:
            return
        if self.stages:
            for stage in track(self.stages, "analyzing stages"):
                yield from (f"stage {stage.view.stage}: {x}" for x in stage._length_warnings())
            return
        if not view.traits.stochastic:
            if not self.signals:
                yield from diagnostics.unsettled_warnings(view)
            return
        if self._meant_to_be_stationary:
            if self.drifting is not None:
                yield diagnostics.drift_warning(view, self.drifting)
            elif self._no_switching_warning:
                yield self._no_switching_warning
            else:
                yield from diagnostics.relaxation_warnings(view, self.relaxation, self.slow_decays)
                yield from diagnostics.burn_in_warnings(view, self.moments, self.slow_decays)
        yield from diagnostics.sample_size_warnings(
            view, self.moments, self.relaxation, self.cells_differ_for_good
        )
