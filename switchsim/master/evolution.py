"""The law at given times, under one stage's rates."""

from collections.abc import Callable, Iterator, Sequence

import numpy as np
from scipy import linalg, sparse, special

from switchsim.arrays import Floats
from switchsim.master.space import Chain, Inverse, Mask, outside

_UNIFORM_JUMPS = 2000  # beyond this many, a factorisation pays
_SPAN_RATIO = 100  # between the last and the first time that share a Krylov basis
_SHIFT = 12.0
_MAX_VECTORS = 96
_CHECK_EVERY = 4
_ACCURACY = 1e-9  # in the sum over states

Snapshot = tuple[Floats, Floats]  # a vector, and its integral over the time since the last one


class Flow:
    """The master equation, for a vector of shape [layer, state] whose first layer is the law.

    With fates, the other layers split the mass outside every fate's region by the fate last held:
    first none, then each in turn.
    """

    def __init__(self, chain: Chain, regions: Mask) -> None:
        self._chain, self._outside = chain, outside(regions)
        self._layers = len(regions) + 2 if len(regions) else 1
        self.pace = float(chain.leaving.max())
        loss = sparse.diags_array(chain.leaving)
        into = chain.rates @ sparse.diags_array(self._outside.astype(float))
        self._sources = [sparse.diags_array(one.astype(float)) @ into for one in regions]
        self._sources.insert(0, sparse.csr_array(into.shape))
        self._whole = sparse.csr_array((chain.rates - loss).T)
        self._between = sparse.csr_array((chain.within(self._outside) - loss).T)
        self._shift = 0.0
        self._resolvents: list[Inverse] = []

    def derivative(self, vector: Floats) -> Floats:
        law, *labelled = vector
        rest = zip(labelled, self._sources, strict=False)
        return np.array([self._whole @ law, *(self._between @ x + law @ s for x, s in rest)])

    def smoother(self, shift: float) -> tuple[float, Callable[[Floats], Floats]]:
        """A shift near this one, and the evolution over an exponential time of that rate."""
        if not shift / 4 < self._shift < shift * 4:
            self._shift, self._resolvents = shift, []
            for alive in [None, self._outside][: self._layers]:
                self._resolvents.append(self._chain.resolvent(alive, shift))

        def smooth(vector: Floats) -> Floats:
            law = self._resolvents[0].occupation(self._shift * vector[0])
            rest = zip(vector[1:], self._sources, strict=False)
            starts = (self._shift * x + law @ s for x, s in rest)
            return np.array([law, *map(self._resolvents[-1].occupation, starts)])

        return self._shift, smooth


def evolve(flow: Flow, vector: Floats, times: Sequence[float]) -> Iterator[Snapshot]:
    """A snapshot for each of these ascending times after the start."""
    pending, now, stride = np.array(times, float), 0.0, np.inf
    elapsed = np.zeros_like(vector)
    while len(pending):
        ahead = pending - now
        wanted = ahead[ahead <= min(_SPAN_RATIO * ahead[0], stride)]
        offsets = wanted if len(wanted) else np.array([stride])
        method = _uniformised if flow.pace * offsets[-1] <= _UNIFORM_JUMPS else _projected
        snapshots = method(flow, vector, offsets)
        if snapshots is None:
            stride = offsets[-1] / 8
            continue
        for vector, occupation in snapshots:
            elapsed = elapsed + occupation
            if len(wanted):
                yield vector, elapsed
                elapsed = np.zeros_like(vector)
        now = pending[len(wanted) - 1] if len(wanted) else now + stride
        pending, stride = pending[len(wanted) :], 1.5 * stride


def _uniformised(flow: Flow, vector: Floats, offsets: Floats) -> Iterator[Snapshot]:
    """Jensen's method: a Poisson number of steps of the chain that jumps at one constant pace."""
    for span in np.diff(offsets, prepend=0.0):
        mean = flow.pace * span
        if mean < 1e-30:
            yield vector, span * vector
            continue
        k = np.arange(int(mean + 9 * np.sqrt(mean) + 20))
        exactly = np.exp(k * np.log(mean) - mean - special.gammaln(k + 1))
        term, vector, occupation = vector, np.zeros_like(vector), np.zeros_like(vector)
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
        for _ in range(2):
            overlap = basis[:size] @ new
            hessenberg[:size, size - 1] += overlap
            new -= overlap @ basis[:size]
        hessenberg[size, size - 1] = rest = np.linalg.norm(new)
        exhausted = rest < 1e-14
        if exhausted or size % _CHECK_EVERY == 0:
            with np.errstate(all="ignore"):
                small = shift * (np.eye(size) - np.linalg.pinv(hessenberg[:size, :size], 1e-15))
                values = norm * np.array([_step(small, t)[0][:, 0] for t in probes]) @ basis[:size]
                change = 0 if exhausted else np.abs(values - last).sum(axis=1).max()
                lost = np.abs(values[:, : vector.shape[1]].sum(axis=1) - vector[0].sum()).max()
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
    weights, last_span = norm * np.eye(len(small))[0], 0.0
    for span in np.diff(offsets, prepend=0.0):
        if abs(span - last_span) > 1e-12 * span:
            last_span, (forward, integral) = span, _step(small, span)
        both = np.tensordot([forward @ weights, integral @ weights], basis, 1).clip(0)
        weights = forward @ weights
        yield both[0], both[1]
