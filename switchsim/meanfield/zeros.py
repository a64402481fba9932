"""Where an expression in x and y is zero, and the region of the plane worth examining."""

import math

import numpy as np

from switchsim.arrays import Floats
from switchsim.expressions.tree import Expression
from switchsim.model.degenerate import Degenerate, value_at

_RAYS = 128
_RADII = np.cumprod([2.0**-20, *[1.125] * 300])  # from 1e-6 to 2e9
_ZEROS_PER_RAY = 3
_LOOP_MARGIN = 1.6  # the region's reach, over that of a loop about the centre
_OUTER_LOOPS = 5  # those further out than this many times the nearest are left out
_CURVE_MARGIN = 2.5  # the same, over the distance to an open curve
_START_MARGIN = 1.2
_SPECK = 1e-9  # a relative length that is as good as none
_HALVINGS = 56
_ROOT_SHRINKAGE = 1e-5  # of the values at the ends of a bracket, once it has closed on a root
_STENCIL_LINES = 9
_ZOOMS = 30
_ZOOM = 3
_TOUCHES_ZERO = 1e-10  # of the values around


def region_of(model: Degenerate) -> Floats:
    """The user's region, or a box around the centre, the start and the nearest zeros of phi."""
    if model.region is not None:
        return model.region
    angles = (np.arange(_RAYS) + 0.5) * 2 * np.pi / _RAYS
    directions = np.stack([np.cos(angles), np.sin(angles)], axis=-1)
    rays = model.center + directions[:, None] * _RADII[:, None]
    signs = np.sign(value_at(model.phi, rays))
    changes = signs[:, :-1] * signs[:, 1:] < 0
    ray, step = np.nonzero(changes & (np.cumsum(changes, axis=1) <= _ZEROS_PER_RAY))
    roots, real = _bisect(model.phi, rays[ray, step], rays[ray, step + 1])
    hit, first = np.unique(ray[real], return_index=True)
    offsets = abs(roots[real] - model.center)
    if len(hit) == _RAYS:  # a closed curve about the centre, and perhaps others around that
        nearest = offsets[first].max(axis=0)
        reach = _LOOP_MARGIN * np.minimum(offsets.max(axis=0), _OUTER_LOOPS * nearest)
    elif len(hit):
        reach = np.full(2, _CURVE_MARGIN * offsets.max(axis=1).min())
    else:
        reach = np.ones(2)
    reach = np.maximum(reach, _START_MARGIN * abs(model.initial - model.center))
    reach = np.maximum(reach, _SPECK * abs(model.center))
    return box_about(model.center, np.array([*map(round_up, reach)]))


def box_about(middle: Floats, reach: Floats) -> Floats:
    return np.stack([middle - reach, middle + reach], axis=-1)


def round_up(value: float) -> float:
    """To two figures, which also hides the last bits in which platforms' functions differ."""
    exponent = math.floor(math.log10(value)) - 1
    return float(f"{math.ceil(value / 10.0**exponent - 1e-6)}e{exponent}")


def grid_over(region: Floats, through: Floats, lines: int) -> Floats:
    """Points [y, x, 2]. One lies on `through`, so that the smallest loop around it shows."""
    axes = [np.linspace(low, high, lines) for low, high in region]
    for axis, value in zip(axes, through, strict=True):
        if axis[0] < value < axis[-1]:
            axis[1 + np.argmin(abs(axis[1:-1] - value))] = value
    return np.stack(np.meshgrid(*axes), axis=-1)


def zero_curves(expression: Expression, grid: Floats) -> list[Floats]:
    """The lines across which the sign changes, but for poles and jumps. A loop ends as it began."""
    from contourpy import contour_generator  # here, since `run` loads this module too

    values = value_at(expression, grid)
    # With signs for heights, each vertex lies halfway along the edge that brackets its root.
    signs = np.ma.masked_where(~np.isfinite(values), np.where(values > 0, 1.0, -1.0))
    contours = contour_generator(z=signs, corner_mask=False, line_type="Separate")
    lines = [np.asarray(line) for line in contours.lines(0.0)]
    if not lines:
        return []
    vertices = np.round(2 * np.concatenate(lines)) / 2
    before = np.floor(vertices).astype(int).T
    after = np.ceil(vertices).astype(int).T
    roots, real = _bisect(expression, grid[before[1], before[0]], grid[after[1], after[0]])
    starts = np.cumsum([len(line) for line in lines])[:-1]
    speck = _SPECK * (grid[-1, -1] - grid[0, 0])  # a lone zero is no curve
    curves = []
    for points, is_root in zip(np.split(roots, starts), np.split(real, starts), strict=True):
        for run in runs(is_root):
            if is_root[run[0]] and np.any(np.ptp(points[run], axis=0) > speck):
                curves.append(points[run])
    return curves


def runs(labels: np.ndarray) -> list[np.ndarray]:
    """The indices of each stretch of equal labels."""
    return np.split(np.arange(len(labels)), np.flatnonzero(labels[1:] != labels[:-1]) + 1)


def _bisect(expression: Expression, a: Floats, b: Floats) -> tuple[Floats, np.ndarray]:
    """Where the sign changes between each a and b, and whether the value is 0 there.

    SciPy solves many brackets at once only from 1.15 on, and does not tell a pole from a root.
    """
    at_a = value_at(expression, a)
    at_b = value_at(expression, b)
    scale = np.maximum(abs(at_a), abs(at_b))
    rising = at_b > 0
    for _ in range(_HALVINGS):
        middle = (a + b) / 2
        past = ((value_at(expression, middle) > 0) == rising)[:, None]
        a = np.where(past, a, middle)
        b = np.where(past, middle, b)
    left = np.maximum(abs(value_at(expression, a)), abs(value_at(expression, b)))
    # At a pole or a jump the values do not shrink with the bracket, on one side at least.
    return (a + b) / 2, (left <= _ROOT_SHRINKAGE * scale) & np.isfinite(scale)


def vanishing_point(expression: Expression, grid: Floats) -> Floats | None:
    """A place where the expression is zero, is undefined or changes sign, if there is one."""
    values = value_at(expression, grid)
    if not np.isfinite(values).all():
        return np.array(grid[~np.isfinite(values)][0])
    lowest = np.unravel_index(np.argmin(abs(values)), values.shape)
    point: Floats = grid[lowest]
    if values.min() <= 0 <= values.max():
        return point
    # It may still touch zero between grid lines, so close in on its least size.
    corner = grid[0, 0]
    far = grid[-1, -1]
    offsets = np.linspace(-1, 1, _STENCIL_LINES)
    stencil = np.stack(np.meshgrid(offsets, offsets), axis=-1).reshape(-1, 2)
    reach = (far - corner) / len(grid)
    sizes = []
    for _ in range(_ZOOMS):
        near = np.clip(point + reach * stencil, corner, far)
        sizes.append(value_at(expression, near) * np.sign(values[lowest]))
        point = near[np.argmin(sizes[-1])]
        reach = reach / _ZOOM
    return None if sizes[-1].min() > _TOUCHES_ZERO * sizes[0].max() else point
