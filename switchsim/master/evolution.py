"""The law at given times, under one stage's rates.

SciPy's `expm_multiply` takes steps in proportion to the fastest rate times the span, which is too
many for a stiff chain, and it does not give the integral over time that the error bound needs.
"""

import math
from collections.abc import Callable, Iterator, Sequence
from typing import NamedTuple

import numpy as np
from scipy import linalg, sparse, special

from switchsim.arrays import Floats
from switchsim.master.space import Chain, Inverse, Mask, outside

_UNIFORM_JUMPS = 2000  # beyond this many, a factorisation pays
_SPAN_RATIO = 100  # between the last and the first time that share a Krylov basis
_SHIFT = 12.0  # over the geometric mean of those two times
_SHIFT_RATIO = 4  # a factorisation is used again for a shift within this factor
_STRIDE_CUT = 8  # after a projection fails
_STRIDE_GROWTH = 1.5  # after one succeeds
_MAX_VECTORS = 96
_CHECK_EVERY = 4
_ACCURACY = 1e-9  # in the sum over states
_BREAKDOWN = 1e-14  # a new Krylov vector this short means that the basis is complete
_SINGULAR = 1e-15
_NO_JUMPS = 1e-30  # a mean number of jumps that changes nothing
_TAIL_DEVIATIONS = 9  # of the number of jumps, beyond its mean
_TAIL_JUMPS = 20  # more, for a small mean

# The layers of a vector. With fates, the mass outside every fate's region is split by the fate that
# it last held: first none, then each in turn.
LAW = 0
UNDECIDED = 1
BY_FATE = slice(2, None)
OUTSIDE = slice(1, None)

Snapshot = tuple[Floats, Floats]  # a vector, and its integral over the time since the last one


def layer_count(fates: int) -> int:
    return fates + 2 if fates else 1


class Flow:
    """The master equation, for a vector of shape [layer, state]."""

    def __init__(self, chain: Chain, regions: Mask) -> None:
        self._chain = chain
        self._outside = outside(regions)
        self._has_fates = len(regions) > 0
        self.pace = float(chain.leaving.max())
        loss = sparse.diags_array(chain.leaving)
        into = chain.rates @ sparse.diags_array(self._outside.astype(float))
        # For each layer outside, the rates that feed it from the law. None feeds the undecided.
        self._sources = [sparse.diags_array(one.astype(float)) @ into for one in regions]
        self._sources.insert(0, sparse.csr_array(into.shape))
        self._whole = sparse.csr_array((chain.rates - loss).T)
        self._between = sparse.csr_array((chain.within(self._outside) - loss).T)
        self._shift = 0.0
        self._resolvents: list[Inverse] = []

    def derivative(self, vector: Floats) -> Floats:
        law = vector[LAW]
        layers = [self._whole @ law]
        for layer, source in zip(vector[OUTSIDE], self._sources, strict=False):
            layers.append(self._between @ layer + law @ source)
        return np.array(layers)

    def smoother(self, shift: float) -> tuple[float, Callable[[Floats], Floats]]:
        """A shift near this one, and the evolution over an exponential time of that rate."""
        if not shift / _SHIFT_RATIO < self._shift < shift * _SHIFT_RATIO:
            self._shift = shift
            self._resolvents.clear()  # before new ones take as much memory again
            self._resolvents.append(self._chain.resolvent(leak=shift))
            if self._has_fates:
                self._resolvents.append(self._chain.resolvent(self._outside, shift))

        def smooth(vector: Floats) -> Floats:
            law = self._resolvents[0].occupation(self._shift * vector[LAW])
            layers = [law]
            for layer, source in zip(vector[OUTSIDE], self._sources, strict=False):
                layers.append(self._resolvents[1].occupation(self._shift * layer + law @ source))
            return np.array(layers)

        return self._shift, smooth


class Advance(NamedTuple):
    """The vector at a time, and what has happened since the one before."""

    time: float
    vector: Floats
    occupation: Floats  # the vector's integral
    blocked: float  # the mean number of blocked reactions
    committed: Floats  # the mass that has taken its first fate, by fate


def constant_advances(
    chain: Chain, flow: Flow, regions: Mask, vector: Floats, times: Sequence[float]
) -> Iterator[Advance]:
    """From the first of these times to each of the others, under the rates of one chain."""
    start, *stops = times
    snapshots = evolve(flow, vector, [stop - start for stop in stops])
    for stop, (reached, occupation) in zip(stops, snapshots, strict=True):
        blocked, *committed = totals_of(chain, regions, occupation)
        yield Advance(stop, reached, occupation, blocked, np.array(committed))


def totals_of(chain: Chain, regions: Mask, occupation: Floats) -> Floats:
    """The blocked reactions that this much time in each state brings, then the first fates."""
    committed = regions @ (occupation[UNDECIDED] @ chain.rates) if len(regions) else []
    return np.array([occupation[LAW] @ chain.blocked, *committed])


def evolve(flow: Flow, vector: Floats, times: Sequence[float]) -> Iterator[Snapshot]:
    """A snapshot for each of these ascending times after the start."""
    pending = np.array(times, float)
    now = 0.0
    stride = np.inf  # the longest span to try at once
    elapsed = np.zeros_like(vector)
    while len(pending):
        ahead = pending - now
        wanted = ahead[ahead <= min(_SPAN_RATIO * ahead[0], stride)]
        offsets = wanted if len(wanted) else np.array([stride])
        method = _uniformised if flow.pace * offsets[-1] <= _UNIFORM_JUMPS else _projected
        snapshots = method(flow, vector, offsets)
        if snapshots is None:
            stride = offsets[-1] / _STRIDE_CUT
            continue
        for vector, occupation in snapshots:
            elapsed = elapsed + occupation
            if len(wanted):
                yield vector, elapsed
                elapsed = np.zeros_like(vector)
        now = pending[len(wanted) - 1] if len(wanted) else now + stride
        pending = pending[len(wanted) :]
        stride *= _STRIDE_GROWTH


def _uniformised(flow: Flow, vector: Floats, offsets: Floats) -> Iterator[Snapshot]:
    """Jensen's method: a Poisson number of steps of the chain that jumps at one constant pace."""
    for span in np.diff(offsets, prepend=0.0):
        mean = flow.pace * span
        if mean < _NO_JUMPS:
            yield vector, span * vector
            continue
        k = np.arange(int(mean + _TAIL_DEVIATIONS * np.sqrt(mean) + _TAIL_JUMPS))
        exactly = np.exp(k * np.log(mean) - mean - special.gammaln(k + 1))
        term = vector
        vector = np.zeros_like(term)
        occupation = np.zeros_like(term)
        for chance, more in zip(exactly / exactly.sum(), special.pdtrc(k, mean), strict=True):
            vector += chance * term
            occupation += more / flow.pace * term
            term = term + flow.derivative(term) / flow.pace
        yield vector, occupation


def _projected(flow: Flow, vector: Floats, offsets: Floats) -> Iterator[Snapshot] | None:
    """Shift-and-invert Arnoldi, whose cost does not grow with stiffness. None if it fails."""
    shift, smooth = flow.smoother(_SHIFT / np.sqrt(offsets[0]) / np.sqrt(offsets[-1]))
    norm = float(np.linalg.norm(vector))
    basis = np.empty((_MAX_VECTORS + 1, vector.size))
    basis[0] = vector.ravel() / norm
    hessenberg = np.zeros((_MAX_VECTORS + 1, _MAX_VECTORS))
    probes = np.unique(np.geomspace(offsets[0], offsets[-1], 3))
    last = np.full((len(probes), vector.size), np.inf)
    for size in range(1, _MAX_VECTORS + 1):
        new = smooth(basis[size - 1].reshape(vector.shape)).ravel()
        for _ in range(2):  # one pass of Gram-Schmidt leaves too much rounding
            overlap = basis[:size] @ new
            hessenberg[:size, size - 1] += overlap
            new -= overlap @ basis[:size]
        rest = np.linalg.norm(new)
        hessenberg[size, size - 1] = rest
        exhausted = rest < _BREAKDOWN
        if exhausted or size % _CHECK_EVERY == 0:
            with np.errstate(all="ignore"):
                inverse = np.linalg.pinv(hessenberg[:size, :size], _SINGULAR)
                small = shift * (np.eye(size) - inverse)  # the generator, in this basis
                weights = np.array([_step(small, time)[0][:, 0] for time in probes])
                values = norm * weights @ basis[:size]
                change = 0 if exhausted else np.abs(values - last).sum(axis=1).max()
                masses = values[:, : vector.shape[1]].sum(axis=1)
                lost = np.abs(masses - vector[LAW].sum()).max()
            if change < _ACCURACY and lost < _ACCURACY:
                return _expanded(small, norm, basis[:size].reshape(size, *vector.shape), offsets)
            last = values
        if exhausted:
            break
        basis[size] = new / rest
    return None


def _step(small: Floats, span: float) -> tuple[Floats, Floats]:
    """The exponential over this span, and its integral."""
    size = len(small)
    both = linalg.expm(np.block([[span * small, np.eye(size)], [np.zeros((size, 2 * size))]]))
    return both[:size, :size], span * both[:size, size:]


def _expanded(small: Floats, norm: float, basis: Floats, offsets: Floats) -> Iterator[Snapshot]:
    """The snapshots that a Krylov basis gives. Equal spans share one exponential."""
    weights = norm * np.eye(len(small))[0]
    last_span = 0.0
    for span in np.diff(offsets, prepend=0.0):
        if not math.isclose(span, last_span, rel_tol=1e-12):
            forward, integral = _step(small, span)
            last_span = span
        both = np.tensordot([forward @ weights, integral @ weights], basis, 1).clip(0)
        weights = forward @ weights
        yield both[0], both[1]
