"""Errors and bounds of averages hold the known answers, and fail to hold wrong ones."""

import itertools
import re
from collections import defaultdict

import pytest
from calibration import test_fates
from calibration.battery import Cell, score
from calibration.harness import MIN_COVERAGE, Coverage
from calibration.models import NAMES
from scipy import stats

import switchsim

_WITH_ERRORS = """
    mean final_mean variance fano covariance correlation mean_correlation event_rate relaxation_time
    pairs.covariance pairs.correlation modes.at modes.mass pairs.modes.at pairs.modes.mass
    promoters.share priming.distance priming.rms_distance priming.spread_along
    priming.spread_across priming.spread_ratio priming.relaxation_time
"""
CALIBRATED = {f"{name}_error" for name in _WITH_ERRORS.split()}
CALIBRATED |= {"relaxation_time_interval", "priming.relaxation_time_interval"}

RUNS, SLOW_RUNS = 30, 40
QUICK = [
    Cell("count of 1", 2, 1000, 2001),
    Cell("count of 1e9", 3, 100, 21),
    Cell("bursts to 1e6", 1000, 20, 101),
    Cell("busy while on", 300, 40, 201, by_events=True),
    Cell("rare state", 30, 100, 21),
    Cell("fast and slow", 4, 150, 2001),
    Cell("oscillator", 40, 100, 1001),
    Cell("far modes", 10, 50, 101, by_events=True),
    Cell("four genes", 40, 60, 201),
]
# Few trajectories are run for longer, as a user would.
LENGTHS = {2: 1000, 3: 500, 10: 200, 100: 50, 1000: 20}
COARSE, FINE = 21, 2001
# Each model and size gets two of the four kinds of sample and of ending, in turn.
KINDS = [(COARSE, False), (FINE, True)], [(FINE, False), (COARSE, True)]
GRID = [
    Cell(name, count, length, *kind)
    for turn, (name, (count, length)) in enumerate(itertools.product(NAMES, LENGTHS.items()))
    for kind in KINDS[turn % 2]
]
TOO_SHORT = [Cell(name, count, 3, 101) for name in NAMES for count in (3, 100)]
BY_CHANCE = 1e-4  # that one key of one cell falls so far below its coverage


def pooled(scores):
    total = defaultdict(Coverage)
    for one in scores:
        for key, coverage in one.items():
            total[key] += coverage
    return dict(total)


def surely_below(coverage, runs):
    """The claims of one run may all fail together, so only the runs count as independent."""
    trials = min(runs, coverage.claimed)
    return trials and stats.binom.cdf(coverage.share * trials, trials, MIN_COVERAGE) < BY_CHANCE


def measurable(cell, key):
    """Whether a run of this kind plainly holds a measurement."""
    short = cell.length < 50
    if cell.by_events and (cell.model == "rare state" or (cell.model == "busy while on" and short)):
        return False  # each trajectory has only a few bursts
    if key.endswith("relaxation_time_error"):
        steady_decay = cell.model not in ("oscillator", "rare state")
        return cell.trajectories >= 40 and cell.length >= 50 and steady_decay
    needs_samples = key.startswith("mean_correlation") or (
        cell.model == "near modes" and "modes" in key
    )
    if needs_samples and cell.trajectories * cell.samples < 100:
        return False
    if key.startswith("final_mean") or "modes" in key:
        return cell.trajectories * cell.length >= 500
    return True


def faults(cell, scores, runs):
    for key, coverage in scores.items():
        if surely_below(coverage, runs):
            yield f"{cell}: {key} covers {coverage.share:.0%}"
        if measurable(cell, key) and coverage.measured < 0.8 * coverage.runs:
            yield f"{cell}: {key} is measured in {coverage.measured} of {coverage.runs}"


def covering(scores):
    return {key for key, coverage in pooled(scores).items() if coverage.share >= MIN_COVERAGE}


def test_every_statistic_covers_the_right_answer_and_no_wrong_one():
    runs = {cell: cell.entries(RUNS, seed) for seed, cell in enumerate(QUICK)}
    scores = {cell: score(cell, entries) for cell, entries in runs.items()}
    assert [fault for cell in QUICK for fault in faults(cell, scores[cell], RUNS)] == []
    keys = set(pooled(scores.values()))
    assert covering(scores.values()) == keys == CALIBRATED
    roughly_known = {key for key in keys if re.search("relaxation_time|modes|final_mean", key)}
    assert covering(score(*run, wrong=1.1) for run in runs.items()) <= roughly_known
    assert covering(score(*run, wrong=1.7) for run in runs.items()) == set()


def claiming_keys(report, path=""):
    if isinstance(report, list):
        return set().union(*(claiming_keys(item, path) for item in report))
    if not isinstance(report, dict):
        return {path} if path.endswith(("_error", "_interval", "_bound")) else set()
    prefix = f"{path}." if path not in ("", "stages") else ""
    return set().union(*(claiming_keys(item, prefix + key) for key, item in report.items()))


def test_every_error_interval_and_bound_is_calibrated(simulate):
    document = {
        "circuit": {"N": 2, "R": 5},
        "schedule": [{"time": 2000, "set": {"circuit.gamma": 3}}],
        "fates": {},
        "record": {"promoters": True},
        "run": {"trajectories": 20, "time": 4000, "seed": 1},
    }
    keys = claiming_keys(switchsim.analyze(simulate(document, workers=1))["points"])
    assert keys - test_fates.CALIBRATED == CALIBRATED


def columns(scores):
    """The coverage of each key, pooled over each kind of run."""
    kinds = {f"n={n}": [cell for cell in GRID if cell.trajectories == n] for n in LENGTHS}
    kinds["by events"] = [cell for cell in GRID if cell.by_events]
    kinds["coarse"] = [cell for cell in GRID if cell.samples == COARSE]
    kinds["too short"] = TOO_SHORT
    return {name: pooled(scores[cell] for cell in cells) for name, cells in kinds.items()}


def print_table(table):
    def text(coverage):
        if coverage is None:
            return f"{'-':>10}"
        return f"{100 * coverage.share:4.0f} ({100 * coverage.measured / coverage.runs:3.0f})"

    print("\n% of claims that hold (% of runs with a measurement)")
    print(" " * 34, *(f"{name:>10}" for name in table))
    for key in sorted(CALIBRATED):
        print(f"{key:34}", *(text(column.get(key)) for column in table.values()))


def grid_faults(scores):
    found = [fault for cell in GRID for fault in faults(cell, scores[cell], SLOW_RUNS)]
    for name, column in columns(scores).items():
        found += [f"{name}: {key}" for key, x in column.items() if not x.passes(measured=0)]
    return found


@pytest.mark.slow
def test_the_whole_grid(capsys):
    cells = enumerate(GRID + TOO_SHORT)
    scores = {cell: score(cell, cell.entries(SLOW_RUNS, seed)) for seed, cell in cells}
    with capsys.disabled():
        print_table(columns(scores))
    assert grid_faults(scores) == []
