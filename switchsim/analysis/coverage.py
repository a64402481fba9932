"""How much of the critical hyperplane a run visited. A state far from it visits no part of it."""

import math
from typing import NamedTuple

import numpy as np
from scipy import special

from switchsim.analysis.density import Density, joint
from switchsim.analysis.regime import near_plane
from switchsim.analysis.view import PointView
from switchsim.arrays import Floats, Ints

# The simplex is cut into cells of equal size: by the number of genes, so many along an edge.
# With more genes no run could fill such a grid, so how much was visited is unknown.
_CUTS = {2: 20, 3: 10, 4: 4, 5: 3, 6: 2, 7: 2}
_NUDGE = 1e-9  # keeps states on a face, where counts are often exactly 0, inside the simplex


class Coverage(NamedTuple):
    """Shares of the cells. They describe the sample alone, so they have no errors."""

    cells: int | None = None
    visited: float = math.nan
    visited_evenly: float = math.nan  # exp(entropy) over the number of cells
    visited_by_one: float = math.nan  # by a stored trajectory, on average


def coverage(view: PointView, corners: Floats) -> Coverage:
    """Of the plane that meets the axes at these levels."""
    size = len(corners)
    if size not in _CUTS:
        return Coverage()
    count = _CUTS[size] ** (size - 1)
    states, weights = view.samples
    stored = np.count_nonzero(weights.any(axis=1))
    near = (weights > 0) & near_plane(corners, states)
    scaled = np.array([states[..., gene][near] / corners[gene] for gene in range(size)]).T
    cells = simplex_cells(scaled)
    times = weights[near]
    trajectories = np.nonzero(near)[0]
    visits = len(np.unique(cells * len(states) + trajectories))

    density = joint(view, 0, 1) if size == 2 else None
    if density:  # it has every event of every trajectory
        cells, times = _cells_of_bins(density, corners)
    elif not stored:
        return Coverage(count)
    _, positions = np.unique(cells, return_inverse=True)
    mass = np.bincount(positions, times) / times.sum()
    evenly = math.exp(special.entr(mass).sum()) if len(mass) else 0.0
    by_one = visits / count / stored if stored else math.nan
    return Coverage(count, len(mass) / count, evenly / count, by_one)


def _cells_of_bins(density: Density, corners: Floats) -> tuple[Ints, Floats]:
    """The cell and the mass of each occupied bin that is near the plane."""
    rows, columns = np.divmod(np.flatnonzero(density.mass > 0), density.mass.shape[1])
    states = np.array([density.centres(0)[rows], density.centres(1)[columns]]).T
    near = near_plane(corners, states)
    return simplex_cells(states / corners)[near], density.mass[rows, columns][near]


def simplex_cells(states: Floats, cuts: int | None = None) -> Ints:
    """A number for the cell in which the ray through each state meets the simplex."""
    size = states.shape[1]
    cuts = cuts or _CUTS[size]
    # Freudenthal's triangulation: a cube of the running sums, and the order of their remainders.
    running = np.maximum(states, 0) + _NUDGE
    for gene in range(1, size):  # `cumsum` is ten times slower along so short an axis
        running[:, gene] += running[:, gene - 1]
    remainders, cube = np.modf(cuts * running[:, :-1] / running[:, -1:])
    digits = cube.astype(int)
    if size > 2:
        digits = np.hstack([digits, np.argsort(remainders, axis=1)])
    return np.asarray(digits @ max(cuts, size) ** np.arange(digits.shape[1]))
