"""Whether a peak of a density is real, by how much the stored trajectories disagree about it.

A density's worth in independent draws takes a cell to sit in one bin for as long as it remembers
anything. An oscillator remembers its phase for many cycles, and crosses every bin in each of them,
so its histogram is far smoother than that. The stored trajectories show how smooth.
"""

import math
from typing import NamedTuple

import numpy as np
from scipy import special

from switchsim.analysis.errorbars import Z
from switchsim.analysis.stopping import stopping_widening
from switchsim.analysis.view import PointView
from switchsim.arrays import Floats, Ints

_ENOUGH_REPLICATES = 16  # fewer trajectories are cut into stretches, if they are long enough
_MIN_REPLICATES = 4
_MIN_DRAWS_IN_STRETCH = 4  # for it to be all but independent of the next


class Replicates(NamedTuple):
    """The measured samples of the stored trajectories, in independent stretches."""

    bins: tuple[Ints, ...]  # of each sample, along each axis of the density
    weights: Floats  # of each sample; they sum to 1
    stretch: Ints  # of each sample, counting from 0
    error_ratio: float  # the error of an average over the whole run, to that of one over these

    @property
    def max_draws(self) -> float:
        """The most that these can show the whole run to be worth."""
        return len(self.weights) / self.error_ratio**2

    def confirm(self, values: Floats, average: float, score: float) -> bool:
        """Whether the whole run's `average` of a function is above 0 by `score` deviations.

        `values` are the function's at the samples, which must show it too: they cannot tell the
        noise in a state that they seldom reach.
        """
        sums = np.bincount(self.stretch, self.weights * values)
        residuals = sums - sums.sum() * np.bincount(self.stretch, self.weights)
        count = len(sums)
        error = math.sqrt(residuals @ residuals * count / (count - 1))
        own_score, whole_score = -special.stdtrit(count - 1, special.ndtr([-Z, -score]))
        shown_by_samples = sums.sum() > own_score * error
        return bool(shown_by_samples and average > whole_score * error * self.error_ratio)


def replicates(view: PointView, bins: tuple[Ints, ...], draws: float) -> Replicates | None:
    """None with too few. `bins` are as [trajectory, sample], and the run is worth `draws`."""
    weights = view.samples.weights
    trajectory, sample = np.nonzero(weights)
    stored = np.count_nonzero(weights.any(axis=1))
    if not stored:
        return None
    possible_cuts = draws / view.measured_trajectories / _MIN_DRAWS_IN_STRETCH
    cuts = max(int(min(possible_cuts, math.ceil(_ENOUGH_REPLICATES / stored))), 1)
    labels = trajectory * cuts + sample * cuts // weights.shape[1]
    distinct, stretch = np.unique(labels, return_inverse=True)
    measured = weights[trajectory, sample]
    error_ratio = math.sqrt(stored / view.measured_trajectories) * stopping_widening(view)
    if len(distinct) < _MIN_REPLICATES or math.isnan(error_ratio):
        return None
    sample_bins = tuple(along[trajectory, sample] for along in bins)
    return Replicates(sample_bins, measured / measured.sum(), stretch, error_ratio)
