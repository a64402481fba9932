"""The circuit's fast path: bounds from the mean field, and a size known before any listing."""

import math
from bisect import bisect_right
from collections.abc import Sequence

import numpy as np
from scipy import special

from switchsim.arrays import Floats
from switchsim.master.bounds import MARGIN, Bounds
from switchsim.master.formulation.driven import DrivenNetwork
from switchsim.master.formulation.network import INSTANT, FirstBounds, Formulation, Steps
from switchsim.master.space import MAX_STATES, TooLarge
from switchsim.model.circuit import Circuit
from switchsim.model.network.reactions import Network

_MEAN_FIELD_ITERATIONS = 200
_TOTAL_FANO = 1.6  # of the total protein: bursts from a promoter make it wider than Poisson
_MAX_ASSOCIATION = 1e100  # stands for binding that is never undone
_MAX_DIGITS_IN_FULL = 12
_SIGNAL_SAMPLES = 15


class CircuitFormulation(Formulation):
    """Until the size has passed, nothing here spells the circuit out as reactions."""

    size_remedy = "use fewer genes or a smaller R"
    bins_need_a_run = False

    def _circuit_at(self, time: float) -> Circuit:
        stage = bisect_right(self.point.starts, time) - 1
        return self.point.models_as(Circuit)[stage].at(time)

    def _typical_circuits(self) -> list[Circuit]:
        """That of each step, or a few from within it. What these miss, the widening finds."""
        times = []
        for step, start in enumerate(self.steps.starts):
            network = self.networks[step] if self.is_driven(step) else None
            if isinstance(network, DrivenNetwork):
                times += np.linspace(*network.span, _SIGNAL_SAMPLES + 2)[1:-1].tolist()
            else:
                times.append(start)
        return list(map(self._circuit_at, times))

    def is_driven(self, step: int) -> bool:
        return self.point.needs_network and super().is_driven(step)

    @property
    def removal_key(self) -> str:
        return "rates.degradation"

    @property
    def steps(self) -> Steps:
        if self.point.needs_network:
            return super().steps
        return Steps(self.point.starts, tuple(range(len(self.point.starts))))

    @property
    def networks(self) -> tuple[Network, ...]:
        return super().networks if self.point.needs_network else self.point.networks

    def accumulating(self, step: int) -> str | None:
        circuit = self._circuit_at(self.steps.starts[step])
        genes = np.flatnonzero((_top_synthesis(circuit) > 0) & (circuit.degradation == 0))
        return circuit.species[genes[0]] if len(genes) else None

    def first_bounds(
        self, times: Sequence[float], long_run: bool, thresholds: Floats, tolerance: float
    ) -> FirstBounds:
        circuits = self._typical_circuits()
        span = math.inf if long_run else max(*times, *self.point.starts, INSTANT)
        proteins, total = _protein_bounds(circuits, span, thresholds, tolerance)
        _refuse_large(_log10_states(circuits, proteins, total))
        copies = int(circuits[0].promoters.sum())
        upper = np.full(len(self.networks[0].counted), copies)
        upper[: len(proteins)] = proteins
        return FirstBounds(Bounds.up_to(upper, total + copies))

    def promoter_states(self, mean_counts: Floats) -> Floats:
        n = len(self.point.species)
        free = mean_counts[n : 2 * n]
        bound = mean_counts[2 * n :].reshape(n, n)
        by_another = np.where(np.eye(n, dtype=bool), 0, bound).sum(axis=1)
        return np.column_stack([free, np.diag(bound), by_another])


def _top_synthesis(circuit: Circuit) -> Floats:
    return np.maximum(circuit.basal, circuit.production) * circuit.promoters


def _mean_levels(circuit: Circuit, span: float) -> tuple[Floats, float]:
    """The mean that each protein would reach if always on, and a guess at their total."""
    synthesis = _top_synthesis(circuit)
    made = synthesis > 0
    with np.errstate(all="ignore"):
        decay = np.maximum(circuit.degradation, 1 / span)
        always_on = np.where(made, synthesis / decay, 0.0)
        association = np.minimum(circuit.association, _MAX_ASSOCIATION)
        x = always_on
        # A damped iteration gives a rough level even where a root finder would give none.
        for _ in range(_MEAN_FIELD_ITERATIONS):
            rate = circuit.basal + circuit.production * np.diag(association) * x
            level = circuit.promoters * rate / (1 + association @ x) / decay
            x = (x + np.where(made, level, 0.0)) / 2
    return always_on, float(np.fmax(x.sum(), always_on.max()))


def _protein_bounds(
    circuits: Sequence[Circuit], span: float, thresholds: Floats, tolerance: float
) -> tuple[Floats, int]:
    """The free protein to allow, for each gene and in all, over at most this span of time."""
    levels, totals = zip(*(_mean_levels(circuit, span) for circuit in circuits), strict=True)
    level = np.max(levels, axis=0)
    initial = circuits[0].initial
    needed = np.maximum(initial, thresholds) + np.where(level > 0, MARGIN, 0)
    upper = np.maximum(_poisson_tail(level, tolerance), needed)
    total = _TOTAL_FANO * _poisson_tail(np.array([max(totals) / _TOTAL_FANO]), tolerance)[0]
    total = max(total, upper.max(), initial.sum() + MARGIN)
    return upper, math.ceil(min(total, upper.sum()))


def _poisson_tail(mean: Floats, tolerance: float) -> Floats:
    """A count that has less than this probability, by Chernoff's bound with Stirling's factor.

    SciPy's Poisson quantiles go by 1 - tolerance, which rounds to 1 for the tolerances in use.
    """
    with np.errstate(all="ignore"):
        exponent = -math.log(tolerance) - np.log1p(2 * np.pi * mean) / 2
        ratio = np.maximum(exponent, 1) / mean - 1
        count = mean * np.exp(1 + special.lambertw(ratio / math.e, k=0).real)
    return np.where(mean > 0, np.ceil(np.fmax(count, mean)) + 1, 0.0)


def _log10_states(circuits: Sequence[Circuit], upper: Floats, total: float) -> float:
    """About how many states a circuit has within these bounds."""
    binds = np.any([circuit.binding > 0 for circuit in circuits], axis=0) & (upper > 0)
    binders = binds.sum(axis=1)  # of each promoter
    genes = int(np.count_nonzero(upper))
    proteins = min(np.log(upper + 1).sum(), _log_binomial(total + genes, genes))
    promoters = sum(map(_log_binomial, circuits[0].promoters + binders, binders))
    return float(proteins + promoters) / math.log(10)


def _log_binomial(n: float, k: int) -> float:
    """As a sum, since a difference of `gammaln` has no digits left for the largest n."""
    return float(np.log((n - np.arange(k)) / np.arange(1, k + 1)).sum())


def _refuse_large(log10_states: float) -> None:
    if log10_states <= math.log10(MAX_STATES):
        return
    exponent = math.floor(log10_states)
    if exponent < _MAX_DIGITS_IN_FULL:
        count = f"{round(10**log10_states, 2 - exponent):,.0f}"
    else:  # it may be too large for a float
        count = f"{10 ** (log10_states - exponent):.1f}e{exponent}"
    raise TooLarge(f"about {count} states, and the limit is {MAX_STATES:,}")
