"""Theorems 1 and 2 of the appendix, applied to a system within a region of the plane."""

from dataclasses import dataclass

import numpy as np

from switchsim.arrays import Floats
from switchsim.expressions.derivatives import gradient
from switchsim.meanfield.state import SteadyState
from switchsim.meanfield.zeros import grid_over, region_of, runs, vanishing_point, zero_curves
from switchsim.model.degenerate import Degenerate, value_at

GRID_LINES = 257
_ROUNDING = 1e-10


@dataclass(frozen=True, eq=False)
class Multipliers(SteadyState):
    """A fixed point of a map, which is stable where its eigenvalues are less than 1 in size."""

    @property
    def growth(self) -> Floats:
        return np.asarray(abs(self.eigenvalues) - 1)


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


@dataclass(frozen=True, eq=False)
class Examination:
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
        return float(sum(c.lengths[c.stable].sum() for c in self.curves) / (total or 1))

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
            curve = f"{min(max(self.stable_share, 0.01), 0.99):.0%} of the curve phi = 0 is stable"
        else:
            curve = "no part of the curve phi = 0 is stable"
        centre = f"the centre is {'unstable' if self.centre_unstable else self.centre.stability}"
        outcome = "A degenerate" if self.bifurcates else "No degenerate"
        return f"{outcome} bifurcation, by {theorem}: {centre}, and {curve}."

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
    region = region_of(model)
    grid = grid_over(region, model.center, lines)
    curves = []
    for points in zero_curves(model.phi, grid):
        with np.errstate(all="ignore"):
            terms = model.pull(points) * gradient(model.phi, points)
            across = terms.sum(axis=-1)
            # Also 0 at a repeated root, where the gradient is only what rounding leaves of it.
            nearby = abs(model.drift(points + np.ptp(region, axis=1) * [1e-3, 1.7e-3])).max(axis=-1)
            scale = abs(terms).sum(axis=-1) + np.nan_to_num(nearby) / np.ptp(region, axis=1).max()
            across[abs(across) <= _ROUNDING * scale] = 0
        stable = (across < 0) & ((across > -2 + _ROUNDING) | (model.dynamics == "sde"))
        curves.append(Curve(points, _shift(model) + across, stable))

    found = {name: vanishing_point(getattr(model, name), grid) for name in ("f", "g")}
    violations = {name: point for name, point in found.items() if point is not None}
    return Examination(model, region, _centre(model), tuple(curves), violations)


def _state(
    model: Degenerate, x: Floats, eigenvalues: Floats | list[float], dimension: int = 0
) -> SteadyState:
    kind = SteadyState if model.dynamics == "sde" else Multipliers
    return kind(x, np.array(eigenvalues) + 0.0, dimension=dimension)
