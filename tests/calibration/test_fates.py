"""Every error, interval and bound under `fates` and `exact` holds the truth 90% of the time."""

import math
from collections import defaultdict

import numpy as np
import pytest
from calibration.harness import Coverage, repeat
from calibration.walks import Walk
from scipy import special, stats

import switchsim
from switchsim.analysis.errorbars import Z

SHARES = [f"{key}{part}" for key in ("first", "final", "in_region") for part in ("", "_undecided")]
WAITS = ["commitment_time", "first_switch_time"]
TIMES = ["lifetime", "mean_switch_time", *(f"{x}.{y}" for x in WAITS for y in ("median", "mean"))]
DECISION = ["accuracy", "chance", "advantage", "information", "entropy"]
CALIBRATED = {
    *(f"fates.{key}_{part}" for key in SHARES for part in ("error", "interval")),
    *(f"fates.{key}_{part}" for key in TIMES for part in ("error", "interval", "bound")),
    *(f"fates.{key}.conditional_mean_{part}" for key in WAITS for part in ("error", "interval")),
    *(f"fates.decision.{key}_error" for key in DECISION),
    "fates.decision.accuracy_interval",
    "fates.switch_rates_interval",
    "exact.total_variation_error",
    "exact.total_variation_interval",
}

WALKS = {
    "exponential": Walk(
        {"U A": 0.6, "U B": 0.4, "A B": 1, "B A": 0.5}, "AB", 12, 9, lifetimes=[1, 2]
    ),
    # Three steps in a row make a wait regular. A cell in G holds A, but has left its region.
    "gamma": Walk(
        {"U1 U2": 3, "U2 U3": 3, "U3 A1": 3, "A1 A2": 3, "A2 G": 3, "G B1": 3}
        | {"B1 B2": 1.5, "B2 B3": 1.5, "B3 A1": 1.5},
        "AB",
        20,
        40,
        lifetimes=[1, 2],
    ),
    # A stay in A is short or long, so its variance is 2.7 times an exponential's.
    "long tail": Walk(
        {"U A1": 0.7, "U A2": 0.3, "A1 B": 3, "A2 B": 0.5, "B A1": 0.7, "B A2": 0.3},
        "AB",
        30,
        30,
        lifetimes=[0.7 / 3 + 0.3 / 0.5, 1],
    ),
    "one way, some absorbed": Walk(
        {"U A": 1, "U D": 0.4, "A B": 0.5}, "AB", 25, 5, lifetimes=[2, math.inf]
    ),
    # Slow cells use up their events before they commit, which misleads Kaplan and Meier.
    "slow cells are busy": Walk(
        {"U F": 6, "U S": 4, "F A": 1, "S A": 0.1, "S S": 20, "A B": 1, "B A": 1},
        "AB",
        6,
        20,
        lifetimes=[1, 1],
    ),
    "rare, three fates": Walk(
        {"A B": 0.06, "A C": 0.03, "B A": 0.2, "C A": 0.1, "A A": 1},
        "ABC",
        3,
        4,
        lifetimes=[1 / 0.09, 5, 10],
    ),
}
CELLS = [2, 3, 10, 30, 60, 100, 1000]
RUNS = 200


def tally(coverages, key, report, truth):
    """Count each claim that a report makes of one key, or of each entry of a list."""
    *parents, name = key.split(".")
    for parent in parents:
        report = report[parent]
    truth = np.ravel(truth)
    value = np.array(report[name], float).ravel()
    claims = {}
    if f"{name}_error" in report:
        reach = Z * np.array(report[f"{name}_error"], float).ravel()
        claims["error"] = np.column_stack([value - reach, value + reach])
    if f"{name}_interval" in report:
        claims["interval"] = np.array(report[f"{name}_interval"], float).reshape(-1, 2)
    # A bound stands in for a value, and an absorbed cell says that the mean is infinite.
    bound = np.array(report.get(f"{name}_bound"), float).ravel()
    if name == "mean" and report["absorbed"]:
        bound = np.inf
    for kind, ranges in claims.items():
        lows = np.where(np.isnan(ranges[:, 0]), bound, ranges[:, 0]) - 1e-9
        for at, (low, high) in enumerate(zip(lows, ranges[:, 1] + 1e-9, strict=True)):
            ends = (None if np.isnan(end) else end for end in (low, high))
            coverages[key, at, kind].add(*ends, truth[at])


def coverages_of(entries, truths, under="fates"):
    coverages = defaultdict(Coverage)
    for entry in entries:
        for key, truth in truths.items():
            tally(coverages, key, entry[under], truth)
    return coverages


def failures(coverages, runs):
    """Where a claim is seldom made, its misses count against a fifth of the runs."""
    return {
        key: found
        for key, found in coverages.items()
        if found.claimed - found.held > 0.1 * max(found.claimed, runs / 5)
    }


def walk_coverages(name, limit, cells, runs):
    walk = WALKS[name]
    return coverages_of(repeat(walk.document(limit, cells), runs), walk.truth(limit))


@pytest.mark.parametrize(
    ("name", "limit", "cells"), [("long tail", "time", 10), ("slow cells are busy", "events", 300)]
)
def test_errors_hold_in_two_hard_cases(name, limit, cells):
    coverages = walk_coverages(name, limit, cells, 40)
    assert not failures(coverages, 40)
    assert coverages["lifetime", 0, "error"].measured == 40


def test_a_slightly_wrong_lifetime_is_not_covered():
    entries = repeat(WALKS["exponential"].document("time", 1000), 10)
    coverages = coverages_of(entries, {"lifetime": [1.08, 2 / 1.08]})
    assert all(found.share <= 0.2 for found in coverages.values())


@pytest.mark.slow
@pytest.mark.parametrize("cells", CELLS)
@pytest.mark.parametrize("limit", ["time", "events"])
@pytest.mark.parametrize("name", WALKS)
def test_errors_hold_for_every_walk(name, limit, cells):
    failed = {key for key, _, _ in failures(walk_coverages(name, limit, cells, RUNS), RUNS)}
    # The limit that docs/analysis.md states: a few cells may all commit, though many never would.
    unseen = name == "one way, some absorbed" and cells < 10
    assert failed == ({"commitment_time.mean"} if unseen else set())


def decision_coverages(fates, kept, cells, runs):
    """Each cell soon takes one of the fates. From t = 20 to 21, it may draw a fate afresh."""
    names = [f"F{fate}" for fate in range(fates)]
    reactions = [{"equation": f"U -> {name}", "rate": 1} for name in names]
    reactions += [
        {"equation": f"{old} -> {new}", "rate": "mixing"}
        for old in names
        for new in names
        if old != new
    ]
    mixing = -math.log(kept) / fates
    document = {
        "network": {
            "species": {"U": 1, **dict.fromkeys(names, 0)},
            "parameters": {"mixing": 0},
            "reactions": reactions,
        },
        "schedule": [{"time": 20, "set": {"network.parameters.mixing": mixing}}],
        "fates": {"species": names, "high": 1, "low": 0},
        "run": {"trajectories": cells, "time": 21},
        "record": {"samples": 2, "keep": 0, "pairs": [], "bins": 2, "covariance": "none"},
    }
    outcome = kept * np.eye(fates)[0] + (1 - kept) / fates
    truths = {
        "accuracy": outcome[0],
        "chance": 1 / fates,
        "advantage": outcome[0] - 1 / fates,
        "information": math.log2(fates) - special.entr(outcome).sum() / math.log(2),
        "entropy": math.log2(fates),
    }
    truths = {f"decision.{key}": truth for key, truth in truths.items()}
    return coverages_of(repeat(document, runs), truths)


@pytest.mark.slow
@pytest.mark.parametrize("cells", [2, 3, 10, 60, 1000])
@pytest.mark.parametrize("kept", [1e-6, 0.6, 0.97])
@pytest.mark.parametrize("fates", [2, 8])
def test_errors_of_the_decision_hold(fates, kept, cells):
    assert not failures(decision_coverages(fates, kept, cells, RUNS), RUNS)


def distance_coverages(folder, birth, limit, cells, runs):
    """The solution is Poisson with mean 10, and the runs are Poisson with mean `birth`."""

    def document(rate):
        reactions = [{"equation": "0 -> A", "rate": rate}, {"equation": "A -> 0", "rate": 1}]
        network = {"species": {"A": 10}, "reactions": reactions, "parameters": {"replicate": 0}}
        length = {"time": 58} if limit == "time" else {"events": 20_000}
        run = {"trajectories": cells, "burn_in": 8, **length}
        return {"network": network, "run": run, "record": {"samples": 2, "upper": 50}}

    switchsim.exact(switchsim.load_config(document(10)), folder / "exact.h5", force=True)
    entries = repeat(document(birth), runs, exact=folder / "exact.h5")
    counts = np.arange(100)
    distance = np.abs(stats.poisson.pmf(counts, 10) - stats.poisson.pmf(counts, birth)).sum() / 2
    return coverages_of(entries, {"total_variation": distance}, under="exact")


@pytest.mark.slow
@pytest.mark.parametrize("cells", [2, 10, 100])
@pytest.mark.parametrize("limit", ["time", "events"])
@pytest.mark.parametrize("birth", [10, 11])
def test_the_range_of_a_total_variation_holds(tmp_path, birth, limit, cells):
    assert not failures(distance_coverages(tmp_path, birth, limit, cells, RUNS), RUNS)
