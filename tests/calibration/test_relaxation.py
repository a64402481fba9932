"""Relaxation times are measured where the run allows it, or else bounded on the right side."""

import pytest
from calibration.battery import Cell, score
from calibration.models import model
from support import TOLERANCE


def relaxation(cell, species=0):
    (entry,) = cell.entries(1)
    keys = "resolved", "time", "time_error", "time_interval"
    return [entry[f"relaxation_{key}"][species] for key in keys]


@pytest.mark.parametrize(
    ("cell", "species"),
    [
        (Cell("count of 1e3", 4000, 100, 101), 0),
        (Cell("count of 1e3", 1, 2e4, 100_001), 0),
        (Cell("count of 1e3", 8, 2500, 12_501, by_events=True), 0),
        (Cell("fast and slow", 2000, 50, 1001), 1),
        (Cell("oscillator", 600, 100, 1001), 0),
    ],
)
def test_a_long_or_large_run_measures_it(cell, species):
    resolved, time, error, _ = relaxation(cell, species)
    exact = cell.answers["relaxation_time", species]
    assert resolved
    assert abs(time - exact) < TOLERANCE * error < abs(time - 1.6 * exact)


def test_coarse_samples_of_two_trajectories_bound_it_from_above():
    resolved, time, error, (low, high) = relaxation(Cell("count of 1", 2, 2e4, 1001))
    assert (resolved, time, error) == (False, low, None)
    assert low < 1 < high < 20  # the samples' spacing


def test_a_short_run_bounds_it_from_below():
    resolved, time, error, (low, high) = relaxation(Cell("count of 1", 500, 0.5, 1001))
    assert (resolved, time, error, high) == (False, low, None, None)
    assert 0.1 < low < 1


def test_samples_taken_by_event_count_do_not_shorten_it():
    cell = Cell("busy while on", 8, 2000, 10_001, by_events=True)
    *_, (low, high) = relaxation(cell)
    assert 0.1 < low < model(cell.model).answers["relaxation_time", 0] < high < 10


def test_an_oscillation_that_beats_with_the_samples_is_not_taken_for_a_slow_decay():
    cell = Cell("oscillator", 2, 300, 521)  # a sample every 5.9, and a period of 6.3
    scores = score(cell, cell.entries(20))
    assert scores["relaxation_time_interval"].passes(measured=0.8)
