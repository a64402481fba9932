"""Time-weighted means, variances, covariances and promoter occupancy."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from switchsim.analysis.errorbars import jackknife
from switchsim.analysis.estimate import Estimates
from switchsim.analysis.lost_digits import lost_variances
from switchsim.analysis.stopping import stopping_widening
from switchsim.analysis.view import PointView
from switchsim.arrays import Floats

# Leaving out the only trajectory that varies leaves about this share of the mean square.
_ROUNDING = 1e-13
_SAME_INTEGRAL = 1e-9  # as a share of it


@dataclass(frozen=True)
class Moments:
    """The first three are by species, and the last two by recorded pair."""

    mean: Estimates
    variance: Estimates
    fano: Estimates
    covariance: Estimates
    correlation: Estimates

    @property
    def effective_samples(self) -> Floats:
        """How many independent draws would give each mean as precisely; NaN if unknown."""
        variance = self.variance.value
        return np.where(variance > 0, variance / self.mean.error**2, np.nan)


class Deviations(NamedTuple):
    """Each trajectory's integrals of x less `origin`, which keep the digits of large counts."""

    origin: Floats  # [species]: the mean over all
    weight: Floats  # [trajectory]
    integral: Floats  # [trajectory, species]
    square: Floats
    product: Floats  # [trajectory, pair]


def deviations(view: PointView) -> Deviations:
    """Over the stages in view. A square or product is NaN where a file has lost its digits."""
    point = view.point
    stages = slice(view.stages.start, view.stages.stop)
    left, right = view.pair_species
    weight = point["weight"][:, stages]
    origin, gap = pooled_mean(weight, point["centre"][:, stages])
    integral = weight[..., None] * gap
    square = (point["centred_square"][:, stages] + integral * gap).sum(axis=1)
    between = integral[..., left] * gap[..., right]
    product = (point["centred_product"][:, stages] + between).sum(axis=1)
    if not view.recording.centred:
        lost, constant = lost_variances(view, square.sum(axis=0) / weight.sum(), origin)
        square[:, lost] = np.nan
        square[:, constant] = 0
        product[:, lost[left] | lost[right]] = np.nan
        product[:, constant[left] | constant[right]] = 0
        integral[..., constant] = 0
    return Deviations(origin, weight.sum(axis=1), integral.sum(axis=1), square, product)


def pooled_mean(weight: Floats, centre: Floats) -> tuple[Floats, Floats]:
    """The mean of some centres, and how far each lies from it: exactly 0 if all are the same."""
    size = centre.shape[-1]
    weights = weight.ravel()
    if not weights.any():
        return np.zeros(size), np.zeros_like(centre)
    centres = centre.reshape(len(weights), size)
    heaviest = centres[weights.argmax()]
    mean = heaviest + weights @ (centres - heaviest) / weights.sum()
    return mean, centre - mean


def moments(view: PointView) -> Moments:
    """Exact at every event, with errors from how the trajectories differ."""
    left, right = view.pair_species
    has_fano = view.kind.has_reactions and view.traits.stochastic
    sums = deviations(view)

    def statistics(shift: Floats, square: Floats, product: Floats) -> Floats:
        mean = sums.origin + shift
        variance = square - shift**2
        variance[variance < _ROUNDING * square] = 0
        fano = np.where(has_fano & (mean > 0), variance / mean, np.nan)
        covariance = product - shift[:, left] * shift[:, right]
        scale = np.sqrt(variance[:, left] * variance[:, right])
        correlation = np.where(scale > 0, (covariance / scale).clip(-1, 1), np.nan)
        covariance[scale == 0] = 0
        return np.concatenate([shift, variance, fano, covariance, correlation], axis=1)

    value, error = jackknife(statistics, sums.weight, sums.integral, sums.square, sums.product)
    error *= stopping_widening(view)
    size = len(view.species)
    pairs = len(left)
    value[:size] += sums.origin

    def columns(start: int, count: int) -> Estimates:
        return Estimates(value[start : start + count], error[start : start + count])

    return Moments(
        mean=columns(0, size),
        variance=columns(size, size),
        fano=columns(2 * size, size),
        covariance=columns(3 * size, pairs),
        correlation=columns(3 * size + pairs, pairs),
    )


def occupancy(view: PointView) -> Estimates:
    """The share of time that a promoter is in each state, as [gene, state]."""
    times = view.pooled("occupancy")
    trajectories, genes, states = times.shape

    def shares(copies: Floats) -> Floats:
        copies = copies.reshape(-1, genes, states)
        return np.asarray(copies / copies.sum(axis=2, keepdims=True))

    flat = times.reshape(trajectories, genes * states)
    share, error = jackknife(shares, view.pooled("weight"), flat)
    return Estimates(share, error * stopping_widening(view))


def only_zero_or_one(view: PointView) -> NDArray[np.bool_]:
    """For each species, whether it took no other value in any stage, so that its mean is a share.

    Among whole numbers, only those two equal their squares.
    """
    if not view.traits.discrete:
        return np.zeros(len(view.species), bool)
    total = view.point["integral"].sum(axis=(0, 1))
    squares = view.point["square_integral"].sum(axis=(0, 1))
    return np.asarray(np.isclose(total, squares, rtol=_SAME_INTEGRAL, atol=0))
