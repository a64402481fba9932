"""The one Python form of the fate rule."""

from itertools import product

import numpy as np
import pytest

from switchsim.expressions.parser import parse
from switchsim.expressions.tree import evaluate
from switchsim.model.fate_rule import condition_rule, dominance_rule, in_fate, may_be_in_fate

SPECIES = ("A", "B", "C")
HIGH = [4, 3, 4]
LOW = [1, 0, 2]
DOMINANCE = dominance_rule(SPECIES, range(3), HIGH, LOW)
STATES = np.array(list(product(range(6), repeat=3)))
MANY_WAYS = " and ".join(f"(A != {n} or B > {n})" for n in range(4))
CONDITIONS = [
    ("A > 3 and B <= 1", "2 < B and not (C >= 4 or A == 1)"),
    ("not (A < 2 and B != 3)", "C and not A", "A + B == C"),
    ("A / (A + B) > 0.6 or C < 1", "not A * B < 12", "1 > 2"),
    (MANY_WAYS, "if(A > 2, B > 4, C > 4)"),
]


def random_ranges():
    for least, most in np.sort(np.random.default_rng(1).integers(0, 6, (100, 2, 3)), axis=1):
        yield least, most, STATES[np.all((least <= STATES) & (most >= STATES), axis=1)]


def test_a_fate_needs_its_species_high_and_all_the_others_low():
    expected = [
        [x[f] >= HIGH[f] and all(x[g] <= LOW[g] for g in range(3) if g != f) for f in range(3)]
        for x in STATES
    ]
    assert in_fate(DOMINANCE, STATES).tolist() == expected
    assert in_fate(DOMINANCE, [4, 0, 2]).tolist() == [True, False, False]


def test_a_fate_is_possible_if_some_state_in_the_range_has_it():
    for least, most, inside in random_ranges():
        expected = in_fate(DOMINANCE, inside).any(axis=0)
        np.testing.assert_array_equal(may_be_in_fate(DOMINANCE, least, most), expected)


@pytest.mark.parametrize("texts", CONDITIONS)
def test_a_named_fate_needs_its_condition_and_no_other(texts):
    conditions = [parse(text) for text in texts]
    values = dict(zip(SPECIES, STATES.T, strict=True))
    each = np.broadcast_arrays(*(evaluate(condition, values) != 0 for condition in conditions))
    holds = np.column_stack(each)
    expected = holds & (holds.sum(axis=1, keepdims=True) == 1)
    rule = condition_rule(SPECIES, conditions)
    assert expected.any()
    np.testing.assert_array_equal(in_fate(rule, STATES), expected)
    for least, most, inside in random_ranges():
        assert np.all(may_be_in_fate(rule, least, most) >= in_fate(rule, inside).any(axis=0))
