"""The covariance and correlation of every two species, and the mean correlation."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from switchsim.analysis.estimate import Estimate
from switchsim.analysis.lost_digits import lost_variances
from switchsim.analysis.moments import Moments, pooled_mean
from switchsim.analysis.sampled import representative, sampled_error, sampled_offsets
from switchsim.analysis.view import PointView
from switchsim.arrays import Floats

_MAX_SPECIES_WITH_ERRORS = 128  # each stored trajectory takes a matrix
_MAX_SPECIES_UNRECORDED = 1024  # for matrices that hold little but NaN


class MatrixErrors(NamedTuple):
    covariance: Floats
    correlation: Floats
    mean_correlation: float


class Matrices(NamedTuple):
    """Each is [species, species]. With many species there are no errors."""

    covariance: Floats
    correlation: Floats
    errors: MatrixErrors | None

    @property
    def mean_correlation(self) -> Estimate:
        error = self.errors.mean_correlation if self.errors else np.nan
        return Estimate(float(_mean_over_pairs(self.correlation)), error)


def matrices(view: PointView, found: Moments) -> Matrices | None:
    """None if they were not recorded, and would be large."""
    if view.recording.covariance == "none" and len(view.species) > _MAX_SPECIES_UNRECORDED:
        return None
    correlation = correlation_matrix(view, found)
    return Matrices(_covariance_matrix(correlation, found), correlation, _errors(view, found))


def correlation_noise(view: PointView, found: Moments, species: Sequence[int]) -> float:
    """The median error of the correlations among these species; NaN if it is unknown."""
    if not view.traits.has_trajectories:
        return 0.0
    errors = _errors(view, found)
    if errors is None:
        return np.nan
    among = errors.correlation[np.ix_(species, species)][np.triu_indices(len(species), 1)]
    known = among[np.isfinite(among)]
    return float(np.median(known)) if len(known) else np.nan


def recorded_covariance(view: PointView) -> Floats | None:
    """The matrix that the array `moments` alone gives. If that is sampled, so is its diagonal."""
    if view.recording.covariance == "none":
        return None
    stages = slice(view.stages.start, view.stages.stop)
    weight = view.point["moments"][stages, 0, 0]
    mean, gap = pooled_mean(weight, view.point["moments_centre"][stages, 1:])
    within_stages = view.pooled("centred_moments")[1:, 1:]
    between_stages = gap.T @ (weight[:, None] * gap)
    matrix: Floats = (within_stages + between_stages) / weight.sum()
    if not view.recording.centred:
        lost, constant = lost_variances(view, np.diag(matrix), mean)
        matrix[lost[:, None] | lost] = np.nan
        matrix[constant[:, None] | constant] = 0
    return (matrix + matrix.T) / 2


def correlation_matrix(view: PointView, found: Moments) -> Floats:
    """NaN where a species never varies, or where the pair was not recorded."""
    covariance = recorded_covariance(view)
    if covariance is None:
        size = len(view.species)
        matrix = np.full((size, size), np.nan)
        _fill_pairs(view, matrix, found.correlation.value)
    else:
        variance = np.diag(covariance)
        deviation = np.sqrt(np.where(variance > 0, variance, np.nan))
        matrix = np.clip(covariance / np.outer(deviation, deviation), -1, 1)
    np.fill_diagonal(matrix, np.where(found.variance.value > 0, 1.0, np.nan))
    return matrix


def _fill_pairs(view: PointView, matrix: Floats, by_pair: Floats) -> None:
    left, right = view.pair_species
    matrix[left, right] = by_pair
    matrix[right, left] = by_pair


def _covariance_matrix(correlation: Floats, found: Moments) -> Floats:
    """The correlations, scaled by deviations that are exact however those were recorded."""
    deviation = np.sqrt(found.variance.value)
    matrix: Floats = correlation * np.outer(deviation, deviation)
    constant = deviation == 0
    matrix[constant[:, None] | constant] = 0
    np.fill_diagonal(matrix, found.variance.value)
    return matrix


def _mean_over_pairs(matrix: Floats) -> Floats:
    """Over those for which it is known. The last two axes are the species."""
    left, right = np.triu_indices(matrix.shape[-1], 1)
    pairs = matrix[..., left, right]
    return np.asarray(np.nansum(pairs, axis=-1) / np.isfinite(pairs).sum(axis=-1))


def _errors(view: PointView, found: Moments) -> MatrixErrors | None:
    """Recorded pairs have their own errors. The others' come from the stored trajectories."""
    size = len(view.species)
    if size > _MAX_SPECIES_WITH_ERRORS:
        return None
    only_pair_recorded = size == 2 and view.recording.pairs
    has_samples = view.recording.covariance != "none" and view.samples.weights.size
    if size > 1 and not only_pair_recorded and has_samples:
        errors = _sampled_errors(view, found)
    else:
        errors = MatrixErrors(np.full((size, size), np.nan), np.full((size, size), np.nan), np.nan)
    _fill_pairs(view, errors.covariance, found.covariance.error)
    _fill_pairs(view, errors.correlation, found.correlation.error)
    np.fill_diagonal(errors.covariance, found.variance.error)
    np.fill_diagonal(errors.correlation, np.nan)
    return errors._replace(mean_correlation=errors.correlation[0, 1]) if size == 2 else errors


def _sampled_errors(view: PointView, found: Moments) -> MatrixErrors:
    size = len(view.species)
    offsets = sampled_offsets(view, found.mean.value)
    weighted = offsets * view.samples.weights[..., None]
    products = (weighted.transpose(0, 2, 1) @ offsets).reshape(len(offsets), -1)

    def statistics(mean: Floats, product: Floats) -> Floats:
        covariance = product.reshape(-1, size, size) - mean[:, :, None] * mean[:, None, :]
        deviation = np.sqrt(np.diagonal(covariance, axis1=1, axis2=2))
        correlation = covariance / (deviation[:, :, None] * deviation[:, None, :])
        flat = [matrix.reshape(len(mean), -1) for matrix in (covariance, correlation)]
        return np.column_stack([*flat, _mean_over_pairs(correlation)])

    value, error = sampled_error(view, statistics, weighted.sum(axis=1), products)
    sampled_variance = np.diag(value[: size**2].reshape(size, size))
    usable = representative(sampled_variance, found.variance.value)
    both = np.where(np.outer(usable, usable), error[:-1].reshape(2, size, size), np.nan)
    all_usable = usable[found.variance.value > 0].all()
    return MatrixErrors(both[0], both[1], error[-1] if all_usable else np.nan)
