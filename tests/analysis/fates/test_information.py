"""The bits that a class tells of an outcome, on tables drawn from known laws."""

import numpy as np
import pytest
from scipy import special

from switchsim.analysis.errorbars import Z
from switchsim.analysis.estimate import Kind
from switchsim.analysis.fates.information import agreement, entropy, information


def bits(law):
    return special.entr(law).sum() / np.log(2)


def parts(*estimates):
    return [(found.value, found.error) for found in estimates]


def draw(classes, kept, cells, tables=150):
    """The outcome is the class with probability `kept`, and otherwise any at random."""
    law = np.zeros((classes + 1, classes + 1))
    law[:-1, :-1] = (kept * np.eye(classes) + (1 - kept) / classes) / classes
    drawn = np.random.default_rng(1).multinomial(cells, law.ravel(), tables)
    return law, drawn.reshape(-1, *law.shape)


@pytest.mark.parametrize("kept", [0, 0.7, 0.95, 1])
@pytest.mark.parametrize(("classes", "cells"), [(2, 20), (10, 60), (10, 200), (8, 1000)])
def test_the_estimates_hold_the_truth(classes, kept, cells):
    law, tables = draw(classes, kept, cells)
    whole = np.log2(classes)
    truth = [2 * whole - bits(law), whole, 1 / classes, np.trace(law) - 1 / classes]
    found = np.array([parts(information(x), entropy(x.sum(axis=0)), *agreement(x)) for x in tables])
    held = np.abs(found[..., 0] - truth) <= Z * found[..., 1]
    assert held.mean(axis=0).min() >= 0.9


def test_a_sparse_table_of_unrelated_sides_tells_nothing():
    _, tables = draw(10, 0, 60)
    naive = [bits(x.sum(axis=0) / 60) + bits(x.sum(axis=1) / 60) - bits(x / 60) for x in tables]
    value, error = np.mean(parts(*map(information, tables)), axis=0)
    assert np.mean(naive) > 1
    assert value < 0.1
    assert value + Z * error < np.mean(naive) / 2


def test_a_weak_link_is_seen_in_enough_cells():
    ((value, error),) = parts(information(draw(2, 0.1, 20_000)[1][0]))
    assert abs(value - (1 - bits(np.array([0.55, 0.45])))) < 3 * error < value


def test_cells_that_are_all_unlike_tell_no_number():
    assert information(np.eye(4, dtype=int)).kind is Kind.UNKNOWN
