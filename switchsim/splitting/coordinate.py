"""The coordinate of a route, and learning it from the pilot's steps.

What is learnt is log V, where V(x) is the chance of reaching the target from state x, discounted by
the time that it takes. Between knots of the first guess, log V is linear in the square roots of all
state variables. The fit makes V(after) / V(before) average to 1 over the steps near each state.
"""

from dataclasses import replace
from typing import NamedTuple

import numpy as np
from threadpoolctl import threadpool_limits

from switchsim.arrays import Floats, Ints
from switchsim.expressions.tree import Expression
from switchsim.model.fate_rule import Mask
from switchsim.splitting.design import Fit
from switchsim.splitting.variables import StateVariables

NO_FIT = Fit(np.empty(0, np.int64), np.empty(0), np.empty(0), np.empty(0), np.empty((0, 0)))

_KNOTS = 7
_BEYOND_KNOTS = 0.01  # the share of the steps, at each end
_MAX_VARIABLES = 32
_ITERATIONS = 12
MAX_LOG_RATIO = 3.0  # of one step; a larger one would rule the fit alone
_MAX_CHANGE = 1.0  # of log V in an iteration, as a root mean square
_CONVERGED = 0.02  # likewise
# These three are in units of the discount of one step.
_PULL_TO_START = 0.3
_DAMPING = 1.0
_SMOOTHING = 0.003
_RIDGE = 1e-7


class Steps(NamedTuple):
    """Steps of single walkers, each from a state to the one that followed."""

    before: Floats  # [step, variable]
    after: Floats
    arrived: Mask
    lost: Mask  # to some other fate
    duration: Floats

    @classmethod
    def joined(cls, parts: list["Steps"]) -> "Steps":
        return cls(*map(np.concatenate, zip(*parts, strict=True)))

    def some(self, share: float, random: np.random.Generator) -> "Steps":
        kept = np.flatnonzero(random.random(len(self.arrived)) < share)
        return Steps._make(part[kept] for part in self)


class Coordinate:
    """A number for each state, which rises towards the target."""

    def __init__(self, variables: StateVariables, guess: Expression, fit: Fit) -> None:
        self._variables = variables
        self._guess = guess
        self.fit = fit

    def __call__(self, states: Floats) -> Floats:
        guess = self._variables.value(self._guess, states)
        if not len(self.fit.knots):
            return guess
        below, share = _between_knots(self.fit, guess)
        terms = _terms(self.fit, states)
        lower = self.fit.coefficients[below]
        upper = self.fit.coefficients[below + 1]
        # No BLAS, whose sums can depend on the number of threads.
        at_lower = np.einsum("ij,ij->i", terms, lower)
        at_upper = np.einsum("ij,ij->i", terms, upper)
        return np.asarray(at_lower + share * (at_upper - at_lower))

    def refitted(self, steps: Steps, start: Floats, columns: Ints, patience: float) -> "Coordinate":
        """`start` is a rough log V before each step, and `patience` the time of the discount."""
        guess = self._variables.value(self._guess, steps.before)
        least, most = np.quantile(guess, [_BEYOND_KNOTS, 1 - _BEYOND_KNOTS])
        knots = np.linspace(least, most if most > least else least + 1, _KNOTS)
        columns = _most_telling(steps.before, start, columns)
        roots = _root(steps.before[:, columns])
        basis = Fit(columns, roots.min(axis=0), roots.max(axis=0), knots, np.empty((0, 0)))
        before = _features(basis, guess, steps.before)
        after = _features(basis, self._variables.value(self._guess, steps.after), steps.after)
        # Rounding depends on the threads, and the design must not depend on who fits it.
        with threadpool_limits(limits=1, user_api="blas"):
            solved = _solve(before, after, steps, start, patience, len(knots))
        fit = Fit(columns, basis.least, basis.most, knots, solved.reshape(len(knots), -1))
        return Coordinate(self._variables, self._guess, fit)

    def blended(self, share: float, depth: float) -> "Coordinate":
        """With a share of the first guess, on a scale on which that rises by `depth`."""
        knots = self.fit.knots
        coefficients = (1 - share) * self.fit.coefficients
        coefficients[:, 0] += share * depth * (knots - knots[-1]) / (knots[-1] - knots[0])
        return Coordinate(
            self._variables, self._guess, replace(self.fit, coefficients=coefficients)
        )


def _root(values: Floats) -> Floats:
    return np.where(np.isfinite(values), np.copysign(np.sqrt(np.abs(values)), values), 0)


def _most_telling(states: Floats, start: Floats, columns: Ints) -> Ints:
    """Of the columns that vary, those that go most closely with the rough log V."""
    roots = _root(states[:, columns])
    varies = np.ptp(roots, axis=0) > 0
    centred = roots[:, varies] - roots[:, varies].mean(axis=0)
    closeness = np.abs(np.einsum("i,ij->j", start, centred)) / centred.std(axis=0)
    return np.sort(columns[varies][np.argsort(-closeness, kind="stable")[:_MAX_VARIABLES]])


def _between_knots(fit: Fit, guess: Floats) -> tuple[Ints, Floats]:
    position = np.interp(guess, fit.knots, np.arange(len(fit.knots)))
    below = np.minimum(position.astype(np.int64), len(fit.knots) - 2)
    return below, position - below


def _terms(fit: Fit, states: Floats) -> Floats:
    """1, and each variable's root on a scale from -1/2 to 1/2 over what the pilot saw."""
    terms = np.ones((len(states), len(fit.columns) + 1))
    scaled = (_root(states[:, fit.columns]) - fit.least) / (fit.most - fit.least)
    terms[:, 1:] = np.minimum(np.maximum(scaled, 0), 1) - 0.5
    return terms


def _features(fit: Fit, guess: Floats, states: Floats) -> Floats:
    """What each coefficient is multiplied by, as [state, coefficient]."""
    below, share = _between_knots(fit, guess)
    terms = _terms(fit, states)
    features = np.zeros((len(states), len(fit.knots), terms.shape[1]))
    rows = np.arange(len(states))
    features[rows, below] = terms * (1 - share[:, None])
    features[rows, below + 1] = terms * share[:, None]
    return features.reshape(len(states), -1)


def _solve(
    before: Floats, after: Floats, steps: Steps, start: Floats, patience: float, knots: int
) -> Floats:
    """Damped Newton steps from `start`, which keeps them off the solution where V is constant."""
    count, size = before.shape
    discounts = steps.duration / patience
    unit = discounts.mean()
    gram = before.T @ before / count
    # Neighbouring knots should have similar slopes.
    differences = np.diff(np.eye(knots), axis=0)
    is_slope = np.arange(size // knots) > 0
    roughness = np.kron(differences.T @ differences, np.diag(is_slope))
    penalty = _SMOOTHING * roughness / knots + _RIDGE * np.eye(size)
    towards_start = before.T @ start / count
    coefficients = np.linalg.solve(gram + penalty, towards_start)
    for _ in range(_ITERATIONS):
        log_after = np.where(steps.arrived, 0, np.minimum(after @ coefficients, 0))
        log_ratios = log_after - before @ coefficients - discounts
        ratios = np.exp(np.minimum(log_ratios, MAX_LOG_RATIO)) * ~steps.lost
        residual = before.T @ (ratios - 1) / count
        residual += unit * _PULL_TO_START * (towards_start - gram @ coefficients)
        residual -= unit * penalty @ coefficients
        change_of_features = before - after * (log_after < 0)[:, None]
        slope = (before.T * ratios) @ change_of_features / count
        slope += unit * ((_PULL_TO_START + _DAMPING) * gram + penalty)
        change = np.linalg.solve(slope, residual)
        extent = np.sqrt(max(change @ gram @ change, 0))
        coefficients += change / max(extent / _MAX_CHANGE, 1)
        if extent < _CONVERGED:
            break
    return np.asarray(coefficients)
