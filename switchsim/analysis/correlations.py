"""Errors for the covariance of every two species, and the mean correlation."""

from typing import NamedTuple

import numpy as np

from switchsim.analysis.moments import Moments
from switchsim.analysis.sampled import representative, sampled_error, sampled_offsets
from switchsim.analysis.view import PointView
from switchsim.arrays import Floats

_MAX_SPECIES = 128  # each stored trajectory takes a matrix


class MatrixErrors(NamedTuple):
    covariance: Floats
    correlation: Floats
    mean_correlation: float


def mean_correlation(matrix: Floats) -> Floats:
    """Over the pairs for which it is known. The last two axes are the species."""
    left, right = np.triu_indices(matrix.shape[-1], 1)
    pairs = matrix[..., left, right]
    return np.asarray(np.nansum(pairs, axis=-1) / np.isfinite(pairs).sum(axis=-1))


def matrix_errors(view: PointView, found: Moments) -> MatrixErrors | None:
    """Recorded pairs have their own errors. The others' come from the stored trajectories."""
    size = len(view.species)
    if size > _MAX_SPECIES:
        return None
    covariance, correlation = np.full((2, size, size), np.nan)
    mean = np.nan
    if size > 1 and view.recording.covariance != "none" and view.samples.weights.size:
        covariance, correlation, mean = _from_samples(view, found)
    for at, (i, j) in enumerate(view.recording.pairs):
        covariance[i, j] = covariance[j, i] = found.covariance[1, at]
        correlation[i, j] = correlation[j, i] = found.correlation[1, at]
    np.fill_diagonal(covariance, found.variance[1])
    np.fill_diagonal(correlation, np.nan)
    return MatrixErrors(covariance, correlation, correlation[0, 1] if size == 2 else mean)


def _from_samples(view: PointView, found: Moments) -> MatrixErrors:
    size = len(view.species)
    offsets = sampled_offsets(view, found.mean[0])
    weighted = offsets * view.samples.weights[..., None]
    products = (weighted.transpose(0, 2, 1) @ offsets).reshape(len(offsets), -1)

    def statistics(mean: Floats, product: Floats) -> Floats:
        covariance = product.reshape(-1, size, size) - mean[:, :, None] * mean[:, None, :]
        deviation = np.sqrt(np.diagonal(covariance, axis1=1, axis2=2))
        correlation = covariance / (deviation[:, :, None] * deviation[:, None, :])
        flat = [matrix.reshape(len(mean), -1) for matrix in (covariance, correlation)]
        return np.column_stack([*flat, mean_correlation(correlation)])

    value, error = sampled_error(view, statistics, weighted.sum(axis=1), products)
    sampled_variance = np.diag(value[: size**2].reshape(size, size))
    usable = representative(sampled_variance, found.variance[0])
    matrices = np.where(np.outer(usable, usable), error[:-1].reshape(2, size, size), np.nan)
    all_usable = usable[found.variance[0] > 0].all()
    return MatrixErrors(matrices[0], matrices[1], error[-1] if all_usable else np.nan)
