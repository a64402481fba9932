"""`exact` against a general sparse LU of the two-gene master equation on its whole box."""

from collections.abc import Iterator

import numpy as np
from scipy import sparse
from scipy.sparse.linalg import splu

import switchsim
from benchmarks.harness import Options, Row, interleave, seconds
from switchsim.master.bounds import Bounds
from switchsim.master.space import Chain, Space
from switchsim.model.point import build_point

TITLE = "Master equation"
SIDE = 180
AGREEMENT = 1e-6


def whole_box(config: switchsim.Config) -> Chain:
    network = build_point(config).model.as_network()
    upper = np.full(len(network.counted), SIDE - 1)
    return Chain(Space([network], Bounds.between(0 * upper, upper, upper.sum())), 0)


def plain_mean(chain: Chain) -> float:
    """The mean of X, with one likely state's weight held at 1 in place of its equation."""
    counts = chain.space.counts
    balance = sparse.csc_array((chain.rates - sparse.diags_array(chain.leaving)).T)
    pinned = np.argmin(np.abs(counts[:, :2] - 50).sum(axis=1))
    rest = np.arange(len(counts)) != pinned
    # These settings suit the matrix; SuperLU's defaults would make an easier rival.
    symmetric = {"SymmetricMode": True}
    factors = splu(balance[rest][:, rest], "MMD_AT_PLUS_A", diag_pivot_thresh=0, options=symmetric)
    weights = np.insert(factors.solve(-balance[:, [pinned]].toarray()[rest, 0]), pinned, 1)
    return float(weights @ counts[:, 0] / weights.sum())


def measure(options: Options) -> Iterator[Row]:
    """All of `exact` is timed, and of the baseline only the solve, not building its matrix."""
    work = "`exact` on 2 genes, against a sparse LU of the whole box"
    if not options.wants(work):
        return
    config = switchsim.load_config({"circuit": {"N": 2}})
    chain, exact, means = whole_box(config), switchsim.exact, []
    took = interleave(
        {
            "exact": lambda: seconds(lambda: means.append(exact(config)["points"][0]["mean"][0])),
            "plain": lambda: seconds(lambda: means.append(plain_mean(chain))),
        },
        rounds=3 if options.long else 1,
    )
    yield Row(
        work,
        took["plain"].median / took["exact"].median,
        at_least=3,
        detail=f"{took['exact']} against {took['plain']} s, on {len(chain.space):,} states",
    )
    difference = float(np.ptp(means) / means[0])
    yield Row("the relative difference of their means", difference, "", at_most=AGREEMENT)
