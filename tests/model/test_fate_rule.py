"""The one Python form of the fate rule."""

from itertools import product

import numpy as np

from switchsim.model.fates import in_fate, may_be_in_fate

HIGH = [4, 3, 4]
LOW = [1, 0, 2]
STATES = np.array(list(product(range(6), repeat=3)))


def test_a_fate_needs_its_species_high_and_all_the_others_low():
    expected = [
        [x[f] >= HIGH[f] and all(x[g] <= LOW[g] for g in range(3) if g != f) for f in range(3)]
        for x in STATES
    ]
    assert in_fate(STATES, HIGH, LOW).tolist() == expected
    assert in_fate([4, 0, 2], HIGH, LOW).tolist() == [True, False, False]


def test_a_fate_is_possible_if_some_state_in_the_range_has_it():
    for least, most in np.sort(np.random.default_rng(1).integers(0, 6, (100, 2, 3)), axis=1):
        inside = STATES[np.all((least <= STATES) & (most >= STATES), axis=1)]
        expected = in_fate(inside, HIGH, LOW).any(axis=0)
        np.testing.assert_array_equal(may_be_in_fate(least, most, HIGH, LOW), expected)
