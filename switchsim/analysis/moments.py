"""Time-weighted means, variances, covariances and promoter occupancy."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from switchsim.analysis.errorbars import jackknife
from switchsim.analysis.stopping import stopping_widening
from switchsim.analysis.view import PointView
from switchsim.arrays import Floats
from switchsim.errors import InputError
from switchsim.model.network.reactions import Network
from switchsim.model.point import build_point
from switchsim.results.version_1 import LOST_BELOW

# Leaving out the only trajectory that varies leaves about this share of the mean square.
_ROUNDING = 1e-13


@dataclass(frozen=True)
class Moments:
    """Each array is [value or error, species or recorded pair]."""

    mean: Floats
    variance: Floats
    fano: Floats
    covariance: Floats
    correlation: Floats

    @property
    def effective_samples(self) -> Floats:
        """How many independent draws would give each mean as precisely; NaN if unknown."""
        return np.where(self.variance[0] > 0, self.variance[0] / self.mean[1] ** 2, np.nan)


class Deviations(NamedTuple):
    """Each trajectory's integrals of x less `origin`, which keep the digits of large counts."""

    origin: Floats  # [species]: the mean over all
    weight: Floats  # [trajectory]
    integral: Floats  # [trajectory, species]
    square: Floats
    product: Floats  # [trajectory, pair]


def deviations(view: PointView) -> Deviations:
    """Over the stages in view. A square or product is NaN where a file has lost its digits."""
    stages = slice(view.stages.start, view.stages.stop)
    names = "weight", "centre", "centred_square", "centred_product"
    weight, centre, square, product = (view.point[name][:, stages] for name in names)
    left, right = np.array(view.recording.pairs, int).reshape(-1, 2).T
    origin, gap = _pooled_mean(weight, centre)
    integral = weight[..., None] * gap
    square = (square + integral * gap).sum(axis=1)
    product = (product + integral[..., left] * gap[..., right]).sum(axis=1)
    if not view.recording.centred:
        lost = square.sum(axis=0) < LOST_BELOW * weight.sum() * origin**2
        constant = _known_constant(view) if lost.any() else lost
        for doubtful, value in (lost, np.nan), (lost & constant, 0.0):
            square[:, doubtful] = value
            product[:, doubtful[left] | doubtful[right]] = value
        integral[..., lost & constant] = 0
    return Deviations(origin, weight.sum(axis=1), integral.sum(axis=1), square, product)


def _pooled_mean(weight: Floats, centre: Floats) -> tuple[Floats, Floats]:
    """The mean of some centres, and how far each lies from it: exactly 0 if all are the same."""
    weights, centres = weight.ravel(), centre.reshape(weight.size, centre.shape[-1])
    if not weights.any():
        return np.zeros(centre.shape[-1]), np.zeros_like(centre)
    anchor = centres[weights.argmax()]
    mean = anchor + weights @ (centres - anchor) / weights.sum()
    return mean, centre - mean


def _known_constant(view: PointView) -> NDArray[np.bool_]:
    """The species that cannot have varied, going by other things than their moments."""
    recording, used = view.recording, view.pooled("marginal") > 0
    one_bin = (used.sum(axis=1) == 1) & ~used[:, -1]
    constant = one_bin & (np.array(recording.width) == 1) & recording.discrete
    try:
        setup = view.setup or build_point(view.result.config, view.point.index)
    except InputError:  # SBML, with no library to read it
        return np.asarray(constant)
    if networks := setup.models_of(Network):
        changed = {name for one in networks for event in one.events for name in event.assignments}
        changed |= {name for one in networks for step in one.reactions for name in step.change}
        constant |= [name in networks[0].counted and name not in changed for name in view.species]
    elif view.recording.discrete and not view.exact:
        constant |= not view.point["events"].any()
    return np.asarray(constant)


def moments(view: PointView) -> Moments:
    left, right = np.array(view.recording.pairs, int).reshape(-1, 2).T
    counts = view.result.config.degenerate is None and view.point.kernel != "ode"
    origin, *integrals = deviations(view)

    def statistics(shift: Floats, square: Floats, product: Floats) -> Floats:
        mean, variance = origin + shift, square - shift**2
        variance[variance < _ROUNDING * square] = 0
        fano = np.where(counts & (mean > 0), variance / mean, np.nan)
        covariance = product - shift[:, left] * shift[:, right]
        scale = np.sqrt(variance[:, left] * variance[:, right])
        correlation = np.where(scale > 0, np.clip(covariance / scale, -1, 1), np.nan)
        covariance = np.where(scale == 0, 0.0, covariance)
        return np.hstack([shift, variance, fano, covariance, correlation])

    table = np.array(jackknife(statistics, *integrals))
    n = len(view.species)
    table[0, :n] += origin
    table[1] *= stopping_widening(view)
    return Moments(*np.split(table, np.cumsum([n, n, n, len(left)]), axis=1))


def raw_covariance(view: PointView) -> Floats | None:
    """The matrix that `moments` alone gives. Where that is sampled, so is its diagonal."""
    if view.recording.covariance == "none":
        return None
    stages = slice(view.stages.start, view.stages.stop)
    weight = view.point["moments"][stages, 0, 0]
    mean, gap = _pooled_mean(weight, view.point["moments_centre"][stages, 1:])
    within = view.pooled("centred_moments")[1:, 1:]
    matrix: Floats = (within + gap.T @ (weight[:, None] * gap)) / weight.sum()
    if not view.recording.centred:
        lost = np.diag(matrix) < LOST_BELOW * mean**2
        constant = _known_constant(view) if lost.any() else lost
        for doubtful, value in (lost, np.nan), (lost & constant, 0.0):
            matrix[doubtful] = matrix[:, doubtful] = value
    return (matrix + matrix.T) / 2


def correlation_matrix(view: PointView, found: Moments) -> Floats:
    """NaN where a species never varies, or where the pair was not recorded."""
    raw = raw_covariance(view)
    if raw is None:
        matrix = np.full((len(view.species),) * 2, np.nan)
        for (i, j), value in zip(view.recording.pairs, found.correlation[0], strict=True):
            matrix[i, j] = matrix[j, i] = value
    else:
        deviation = np.sqrt(np.where(np.diag(raw) > 0, np.diag(raw), np.nan))
        matrix = np.clip(raw / np.outer(deviation, deviation), -1, 1)
    np.fill_diagonal(matrix, np.where(found.variance[0] > 0, 1.0, np.nan))
    return matrix


def covariance_matrix(correlation: Floats, found: Moments) -> Floats:
    """The correlations, scaled by deviations that are exact however those were recorded."""
    deviation = np.sqrt(found.variance[0])
    scale = np.outer(deviation, deviation)
    constant = deviation == 0
    matrix = np.where(constant[:, None] | constant, 0.0, correlation * scale)
    np.fill_diagonal(matrix, found.variance[0])
    return matrix


def occupancy(view: PointView) -> Floats:
    """The share of time that a promoter is in each state, as [value or error, gene, state]."""
    times = view.pooled("occupancy")
    shape = times.shape[1:]

    def shares(copies: Floats) -> Floats:
        copies = copies.reshape(-1, *shape)
        return np.asarray(copies / copies.sum(axis=2, keepdims=True))

    flat = times.reshape(len(times), shape[0] * shape[1])
    share, error = jackknife(shares, view.pooled("weight"), flat)
    return np.array([share, error * stopping_widening(view)])
