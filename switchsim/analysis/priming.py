"""Where a circuit's state lies on the critical hyperplane, and how it moves there.

The plane is the one through the exclusive steady states. At gamma = kappa it is the critical
hyperplane; elsewhere it is the one that the same genes would have at that point.
"""

from typing import Any

import numpy as np
from scipy import special

from switchsim.analysis.density import joint
from switchsim.analysis.errorbars import jackknife
from switchsim.analysis.moments import Moments, deviations, raw_covariance
from switchsim.analysis.regime import near_plane
from switchsim.analysis.relaxation import relaxation
from switchsim.analysis.sampled import representative, sampled_error, sampled_offsets
from switchsim.analysis.stopping import stopping_widening
from switchsim.analysis.view import PointView
from switchsim.arrays import Floats, Ints

# The simplex is cut into cells of equal size, this many along an edge. With more genes no run
# could fill such a grid, so how much of the plane was visited is unknown.
_CUTS = {2: 20, 3: 10, 4: 4, 5: 3, 6: 2, 7: 2}
_SPREADS = ("spread_along", "spread_across", "spread_ratio", "rms_distance")


def corners(view: PointView) -> Floats | None:
    """Where the plane meets each axis, if this is a circuit that has one."""
    circuit = view.circuit
    if circuit is None or circuit.size < 2:
        return None
    levels = circuit.exclusive_level
    return levels if np.all((levels > 0) & np.isfinite(levels)) else None


def priming(view: PointView, found: Moments, stationary: bool) -> dict[str, Any] | None:
    """Lengths are in molecules. The distance is positive on the side away from the origin."""
    levels = corners(view)
    if levels is None or not view.measured_time:
        return None
    offset = 1 / np.linalg.norm(1 / levels)
    normal = offset / levels
    distance, distance_error = jackknife(
        lambda mean: mean @ normal - offset, view.pooled("weight"), view.pooled("integral")
    )
    distance_error = distance_error * stopping_widening(view)
    report: dict[str, Any] = {"corners": levels}
    report |= {"distance": distance, "distance_error": distance_error}
    values, errors = _spreads(view, found, normal, float(distance))
    for name, value, error in zip(_SPREADS, values, errors, strict=True):
        report |= {name: value, f"{name}_error": error}
    if view.exact:
        report |= {f"{name}_error": 0.0 for name in ("distance", *_SPREADS)}

    def within_plane(states: Floats) -> Floats:
        return np.asarray(states - (states @ normal)[..., None] * normal)[..., None, :]

    variance = values[0] ** 2 * (len(levels) - 1) if stationary else np.nan
    slow = relaxation(view, np.array([variance]), within_plane)
    return report | _coverage(view, levels) | {key: x[0] for key, x in slow.report().items()}


def _spreads(
    view: PointView, found: Moments, normal: Floats, distance: float
) -> tuple[Floats, Floats]:
    """The values of `_SPREADS`, and their errors."""
    size = len(normal)

    def spreads(shift: Floats, squares: Floats) -> Floats:
        """From the mean offset from the mean, and the mean squares of its length and its height."""
        height = shift @ normal
        total = squares[:, 0] - (shift**2).sum(axis=1)
        across = np.sqrt(np.maximum(squares[:, 1] - height**2, 0))
        along = np.sqrt(np.maximum(total - across**2, 0) / (size - 1))
        return np.column_stack([along, across, along / across, np.hypot(distance + height, across)])

    if len(view.recording.pairs) == size * (size - 1) // 2:
        left, right = np.array(view.recording.pairs).T
        _, weight, integral, square, product = deviations(view)
        squared_height = square @ normal**2 + 2 * product @ (normal[left] * normal[right])
        squares = np.column_stack([square.sum(axis=1), squared_height])
        values, errors = jackknife(spreads, weight, integral, squares)
        return values, errors * stopping_widening(view)
    raw = raw_covariance(view)
    recorded = np.array([found.variance[0].sum(), np.nan if raw is None else normal @ raw @ normal])
    values = spreads(np.zeros((1, size)), recorded[None])[0]
    offsets, weights = sampled_offsets(view, found.mean[0]), view.samples.weights
    squared = np.stack([(offsets**2).sum(axis=2), (offsets @ normal) ** 2], axis=-1)
    integrals = [np.einsum("ts,tsn->tn", weights, x) for x in (offsets, squared)]
    sampled, errors = sampled_error(view, spreads, *integrals)
    usable = representative(sampled[:2] ** 2, values[:2] ** 2).all()
    return values, errors if usable else np.full_like(values, np.nan)


def _coverage(view: PointView, levels: Floats) -> dict[str, Any]:
    """What the sample reached. A state far from the plane visits no part of it."""
    size = len(levels)
    unknown = dict.fromkeys(("cells", "visited", "visited_evenly", "visited_by_one"))
    if size not in _CUTS:
        return unknown
    count = _CUTS[size] ** (size - 1)
    states, weights = view.samples
    stored = np.count_nonzero(weights.any(axis=1))
    near = (weights > 0) & near_plane(levels, states)
    cells, weights = simplex_cells(states[near] / levels), weights[near]
    visits = np.unique(np.nonzero(near)[0] * (cells.max(initial=0) + 1) + cells)
    if size == 2 and (density := joint(view, 0, 1)):
        grid = np.stack(np.meshgrid(density.centres(0), density.centres(1), indexing="ij"), -1)
        seen = (density.mass > 0) & near_plane(levels, grid)
        cells, weights = simplex_cells(grid[seen] / levels), density.mass[seen]
    elif not stored:
        return unknown | {"cells": count}
    mass = np.bincount(np.unique(cells, return_inverse=True)[1], weights) / weights.sum()
    return {
        "cells": count,
        "visited": len(mass) / count,
        "visited_evenly": np.exp(special.entr(mass).sum()) / count if len(mass) else 0.0,
        "visited_by_one": len(visits) / count / stored if stored else None,
    }


def simplex_cells(states: Floats, cuts: int | None = None) -> Ints:
    """A number for the cell in which the ray through each state meets the simplex."""
    size = states.shape[1]
    cuts = cuts or _CUTS[size]
    # Freudenthal's triangulation: a cube of the running sums, and the order of their remainders.
    # The nudge keeps states on a face, where counts are often exactly 0, inside the simplex.
    running = np.cumsum(np.maximum(states, 0) + 1e-9, axis=1)
    rest, cube = np.modf(cuts * running[:, :-1] / running[:, -1:])
    digits = np.hstack([cube.astype(int), np.argsort(rest, axis=1)])
    return np.asarray(digits @ max(cuts, size) ** np.arange(digits.shape[1]))
