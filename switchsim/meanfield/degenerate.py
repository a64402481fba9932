"""The paper's Theorems 1 and 2, applied to a degenerate system within a region of the plane."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from switchsim.arrays import Floats
from switchsim.expressions.derivatives import gradient
from switchsim.meanfield.state import SteadyState
from switchsim.meanfield.zeros import grid_over, region_of, runs, vanishing_point, zero_curves
from switchsim.model.degenerate import Degenerate, value_at

GRID_LINES = 257
_ROUNDING = 1e-10
_NEARBY = (1e-3, 1.7e-3)  # of the region: a step off the curve, along no axis or diagonal
_NUMBERS_PER_POINT = 3  # of a curve
_NUMBERS_PER_STATE = 12


@dataclass(frozen=True, eq=False)
class Multipliers(SteadyState):
    """A fixed point of a map, which is stable where its eigenvalues are less than 1 in size."""

    @property
    def growth(self) -> Floats:
        return np.asarray(abs(self.eigenvalues) - 1)


class Arc(NamedTuple):
    """A part of a curve that is stable throughout, or nowhere."""

    start: Floats
    end: Floats
    stable: bool
    eigenvalue_range: tuple[float, float]


@dataclass(frozen=True, eq=False)
class Curve:
    """A connected piece of phi = 0. Along it the eigenvalue is 0, or 1 for a map."""

    points: Floats
    eigenvalue: Floats  # the other one, at each point
    stable: np.ndarray

    @property
    def closed(self) -> bool:
        return bool(np.all(self.points[0] == self.points[-1]))

    @property
    def lengths(self) -> Floats:
        """How much of the curve each point stands for."""
        steps = np.hypot(*np.diff(self.points, axis=0).T)
        return np.asarray(np.convolve(steps, [0.5, 0.5]))

    def parts(self) -> list[np.ndarray]:
        """The indices of each stretch that is stable throughout, or nowhere."""
        parts = runs(self.stable)
        if self.closed and len(parts) > 1:
            return [np.concatenate([parts[-1], parts[0]]), *parts[1:-1]]
        return parts

    def arcs(self) -> list[Arc]:
        arcs = []
        for part in self.parts():
            start, end = self.points[part[[0, -1]]]
            extremes = float(self.eigenvalue[part].min()), float(self.eigenvalue[part].max())
            arcs.append(Arc(start, end, bool(self.stable[part[0]]), extremes))
        return arcs


@dataclass(frozen=True, eq=False)
class Examination:
    """What the theorem for its dynamics says of a degenerate system."""

    model: Degenerate
    region: Floats
    centre: SteadyState | None  # None where the system is undefined
    curves: tuple[Curve, ...]
    violations: dict[str, Floats]  # for f or g, a point at which it breaks its premise

    @property
    def theorem(self) -> int:
        return 1 if self.model.dynamics == "sde" else 2

    @property
    def centre_unstable(self) -> bool:
        return self.centre is not None and self.centre.unstable_directions > 0

    @property
    def stable_share(self) -> float:
        """Of the curve's length within the region; 0 without a curve."""
        total = sum(curve.lengths.sum() for curve in self.curves)
        stable = sum(curve.lengths[curve.stable].sum() for curve in self.curves)
        return float(stable / total) if total else 0.0

    @property
    def premises_hold(self) -> bool:
        return self.centre is not None and not self.violations

    @property
    def bifurcates(self) -> bool:
        return self.premises_hold and self.centre_unstable and self.stable_share > 0

    @property
    def regime(self) -> str:
        if self.centre is None or self.violations:
            return "inconclusive"
        if self.centre_unstable:
            return "degenerate" if self.bifurcates else "unstable"
        return self.centre.stability

    @property
    def verdict(self) -> str:
        theorem = f"Theorem {self.theorem}"
        if self.centre is None:
            return f"{theorem} does not apply: the system is undefined at its centre."
        if self.violations:
            names = " and ".join(self.violations)
            return f"{theorem} does not apply: {names} must be finite and never 0 in the region."
        if not self.curves:
            curve = "phi does not pass through 0 in the region"
        elif all(one.stable.all() for one in self.curves):
            curve = "all of the curve phi = 0 is stable"
        elif self.stable_share:
            share = min(max(self.stable_share, 0.01), 0.99)  # so as not to read as none or all
            curve = f"{share:.0%} of the curve phi = 0 is stable"
        else:
            curve = "no part of the curve phi = 0 is stable"
        centre = f"the centre is {'unstable' if self.centre_unstable else self.centre.stability}"
        outcome = "A degenerate" if self.bifurcates else "No degenerate"
        return f"{outcome} bifurcation, by {theorem}: {centre}, and {curve}."

    @property
    def steady_states(self) -> list[SteadyState]:
        """The centre, and the middle of each part of each curve."""
        states = [self.centre] if self.centre else []
        for curve in self.curves:
            for part in curve.parts():
                middle = part[len(part) // 2]
                if np.isfinite(curve.eigenvalue[middle]):
                    states.append(self.state_on(curve, middle))
        return states

    @property
    def number_count(self) -> int:
        points = sum(len(curve.points) for curve in self.curves)
        return _NUMBERS_PER_POINT * points + _NUMBERS_PER_STATE * len(self.steady_states)

    def state_on(self, curve: Curve, index: int) -> SteadyState:
        eigenvalues = [_shift(self.model), curve.eigenvalue[index]]
        return _state(self.model, curve.points[index], eigenvalues, dimension=1)


def _centre(model: Degenerate) -> SteadyState | None:
    phi, f, g = (value_at(part, model.center) for part in (model.phi, model.f, model.g))
    with np.errstate(all="ignore"):
        eigenvalues = _shift(model) - model.rates * phi * np.array([f, g])
    return _state(model, model.center, eigenvalues) if np.isfinite(eigenvalues).all() else None


def _shift(model: Degenerate) -> float:
    """A map's Jacobian is that of its drift plus the identity."""
    return float(model.dynamics == "map")


def examine(model: Degenerate, lines: int = GRID_LINES) -> Examination:
    """On a grid of so many lines each way."""
    region = region_of(model)
    grid = grid_over(region, model.center, lines)
    curves = tuple(_curve(model, region, points) for points in zero_curves(model.phi, grid))
    violations = {}
    for name, factor in ("f", model.f), ("g", model.g):
        point = vanishing_point(factor, grid)
        if point is not None:
            violations[name] = point
    return Examination(model, region, _centre(model), curves, violations)


def _curve(model: Degenerate, region: Floats, points: Floats) -> Curve:
    sides = np.ptp(region, axis=1)
    with np.errstate(all="ignore"):
        terms = model.pull(points) * gradient(model.phi, points)
        across = terms.sum(axis=-1)
        # Also 0 at a repeated root, where the gradient is only what rounding leaves of it.
        nearby = abs(model.drift(points + sides * _NEARBY)).max(axis=-1)
        scale = abs(terms).sum(axis=-1) + np.nan_to_num(nearby) / sides.max()
        across[abs(across) <= _ROUNDING * scale] = 0
    stable = across < 0
    if model.dynamics == "map":
        stable &= across > -2 + _ROUNDING  # beyond that, each step overshoots by more
    return Curve(points, _shift(model) + across, stable)


def _state(
    model: Degenerate, x: Floats, eigenvalues: Floats | list[float], dimension: int = 0
) -> SteadyState:
    kind = SteadyState if model.dynamics == "sde" else Multipliers
    return kind(x, np.array(eigenvalues) + 0.0, dimension=dimension)
