"""Where the state space is cut: a first guess from the model, and how to widen it."""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray
from scipy import special

from switchsim import limits
from switchsim.arrays import Floats, Ints
from switchsim.model.circuit import Circuit

MARGIN = 8
_FAR_FROM_ZERO = 500
_MEAN_FIELD_STEPS = 200
_TOTAL_FANO = 1.6  # of the total protein: bursts from a promoter make it wider than Poisson


def heights(counts: Ints) -> Ints:
    """What a window bounds from above: each count, its negative, and the sum of all."""
    return np.concatenate([counts, -counts, counts.sum(axis=-1, keepdims=True)], axis=-1)


@dataclass(frozen=True, eq=False)
class Bounds:
    """The states whose heights are all at or below `walls`."""

    walls: Ints

    @classmethod
    def between(cls, lower: Ints, upper: Ints, total: int) -> "Bounds":
        return cls(np.concatenate([upper, -lower, [total]]))

    @classmethod
    def around(cls, initial: Ints, least: Floats, most: Floats) -> "Bounds":
        """A little more than this range of each count."""
        upper = np.maximum(initial, most.clip(0, limits.COUNT).astype(np.int64))
        lower = np.minimum(initial, least.clip(0, limits.COUNT).astype(np.int64))
        lower = np.where(lower > _FAR_FROM_ZERO, lower - MARGIN, 0)
        return cls.between(lower, upper + MARGIN, initial.sum() + (upper - initial).max() + MARGIN)

    def holds(self, counts: Ints) -> NDArray[np.bool_]:
        return np.asarray(np.all(heights(counts) <= self.walls, axis=-1))


def tail_length(profile: Floats, excess: float, step: int) -> float:
    """How much further a wall must stand for the mass at it to fall by the factor `excess`.

    `profile` is the mass by distance from the wall, which reactions cross in steps up to `step`.
    The result is infinite if the mass is not yet falling.
    """
    width = max(2 * step, len(profile) // 20)
    if len(profile) < step + 3 * width:
        return math.inf
    near, middle, far = profile[step : step + 3 * width].reshape(3, width).sum(axis=1)
    if not 0 < near < middle or far <= 0:
        return math.inf
    slope = (math.log(middle) - math.log(near)) / width
    # Tails bend less as they go on, so only part of the curvature is counted on.
    bend = 0.6 * max(slope - (math.log(far) - math.log(middle)) / width, 0) / width
    slope += bend * width
    fall = math.log(10 * excess)
    return step + 2 * fall / (slope + math.sqrt(slope**2 + 2 * bend * fall))


def circuit_levels(circuit: Circuit, span: float) -> tuple[Floats, float]:
    """The mean that each protein would reach if always on, and a guess at their total."""
    made = circuit.promoters * np.maximum(circuit.basal, circuit.production)
    with np.errstate(all="ignore"):
        decay = np.maximum(circuit.degradation, 1 / span)
        each = np.where(made > 0, made / decay, 0.0)
        association = np.minimum(circuit.association, 1e100)
        x = each
        for _ in range(_MEAN_FIELD_STEPS):
            rate = circuit.basal + circuit.production * np.diag(association) * x
            level = circuit.promoters * rate / (1 + association @ x) / decay
            x = (x + np.where(made > 0, level, 0.0)) / 2
    return each, float(np.fmax(x.sum(), each.max()))


def circuit_reach(
    circuits: Sequence[Circuit], span: float, least_upper: Floats, tolerance: float
) -> tuple[Floats, float]:
    """The free protein to allow, for each gene and in all, over at most this span of time."""
    levels = [circuit_levels(circuit, span) for circuit in circuits]
    first = circuits[0]
    given = np.maximum(first.initial, least_upper)
    each = np.max([level[0] for level in levels], axis=0)
    total = max(level[1] for level in levels)
    upper = np.maximum(_poisson_tail(each, tolerance), given + MARGIN * (each > 0))
    in_all = _TOTAL_FANO * _poisson_tail(np.array([total / _TOTAL_FANO]), tolerance)[0]
    in_all = max(in_all, upper.max(), first.initial.sum() + MARGIN)
    return upper, math.ceil(min(in_all, upper.sum()))


def _poisson_tail(mean: Floats, tolerance: float) -> Floats:
    """A count that has less than this probability, by Chernoff's bound without its prefactor."""
    with np.errstate(all="ignore"):
        exponent = -math.log(tolerance) - np.log1p(2 * np.pi * mean) / 2
        ratio = np.maximum(exponent, 1) / mean - 1
        count = mean * np.exp(1 + np.array([special.lambertw(r / math.e).real for r in ratio]))
    return np.where(mean > 0, np.ceil(np.fmax(count, mean)) + 1, 0.0)


def log10_circuit_states(circuits: Sequence[Circuit], upper: Floats, total: float) -> float:
    """About how many states a circuit has within that reach, without listing them."""
    binds = np.any([circuit.binding > 0 for circuit in circuits], axis=0) & (upper > 0)
    copies, kinds = circuits[0].promoters, binds.sum(axis=1)
    genes = int(np.count_nonzero(upper))
    proteins = min(np.log(upper + 1).sum(), _log_binomial(total + genes, genes))
    promoters = sum(map(_log_binomial, copies + kinds, kinds))
    return float(proteins + promoters) / math.log(10)


def _log_binomial(n: float, k: int) -> float:
    return float(np.log((n - np.arange(k)) / np.arange(1, k + 1)).sum())
