"""The compiled watershed, against a search of every bin's neighbours."""

import itertools

import numpy as np
import pytest

from switchsim.kernels import _watershed


@pytest.mark.parametrize("shape", [(1, 1), (1, 30), (30, 1), (9, 13)])
@pytest.mark.parametrize("levels", [1, 3, 1000])  # few levels make plateaus
def test_basins_and_passes_are_those_of_a_plain_search(shape, levels):
    surface = np.random.default_rng(1).integers(levels, size=shape).astype(float)
    numbers = np.arange(surface.size).reshape(shape)

    def rank(at):
        return surface.flat[at], at

    def around(at):
        row, column = divmod(at, shape[1])
        return numbers[max(row - 1, 0) : row + 2, max(column - 1, 0) : column + 2].ravel().tolist()

    def peak(at):
        highest = max(around(at), key=rank)
        return at if highest == at else peak(highest)

    label, peaks = _watershed.basins(surface)
    assert [peaks[basin] for basin in label] == list(map(peak, range(surface.size)))

    expected = {}
    for here in range(surface.size):
        for there in around(here):
            if there > here and label[here] != label[there]:
                pair, saddle = (label[here], label[there]), min(here, there, key=rank)
                expected[pair] = max(expected.get(pair, saddle), saddle, key=rank)
    passes = _watershed.passes(surface, label, len(peaks))
    assert len(passes) == len(expected)
    assert {(one, other): saddle for saddle, one, other in passes} == expected
    assert all(rank(high[0]) >= rank(low[0]) for high, low in itertools.pairwise(passes))
