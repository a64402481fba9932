"""Lifetimes, absorbed cells and regions, on networks whose answers are plain."""

import csv
import dataclasses
import io

import numpy as np
import pytest
from report.printed import screen
from support import TOLERANCE

import switchsim
from switchsim.analysis.fates.summary import fates_of
from switchsim.analysis.fates.survival import Survival
from switchsim.analysis.view import PointView
from switchsim.report.analyze.fates import fate_cells
from switchsim.results.point import LazyArrays

BACKGROUND = {"0 -> C": 1, "C -> 0": 1}


def network(species, rates, fates, **run):
    """A text in place of a rate constant is the whole propensity."""
    reactions = [
        {"equation": equation, "propensity" if isinstance(law, str) else "rate": law}
        for equation, law in rates.items()
    ]
    return {
        "network": {"species": species, "reactions": reactions},
        "fates": {"species": list(fates), "high": 1, "low": 0},
        "run": {"trajectories": 1000, "seed": 1, **run},
        "record": {"samples": 2},
    }


def close(report, key, exact, at=None):
    """Whether the value is within its errors of the exact one, and 40% more would not be."""
    value, error = report[key], report[f"{key}_error"]
    if at is not None:
        value, error = value[at], error[at]
    return abs(value - exact) < TOLERANCE * error < abs(value - 1.4 * exact)


ONE_WAY = network({"A": 1, "B": 0, "C": 0}, {"A -> B": 0.1, **BACKGROUND}, "AB", time=200)
STAGED = {
    **network({"A": 1, "B": 0}, {"A -> B": "k * A", "B -> A": "back * B"}, "AB", time=40),
    "schedule": [{"time": 20, "set": {"network.parameters.k": 0.25, "network.parameters.back": 0}}],
}
STAGED["network"]["parameters"] = {"k": 1, "back": 2}


def test_a_one_way_switch_has_one_lifetime_and_one_bound(simulate):
    result = simulate(ONE_WAY)
    (entry,) = switchsim.analyze(result)["points"]
    fates = entry["fates"]
    assert fates["names"] == ["A", "B"]
    assert close(fates, "lifetime", 10, at=0)
    assert fates["lifetime_error"][0] == pytest.approx(10 / np.sqrt(1000), rel=0.15)
    assert (fates["lifetime"][1], fates["lifetime_error"][1]) == (None, None)
    assert fates["lifetime_bound"] == [None, pytest.approx(190_000 / -np.log(0.05), rel=0.01)]
    assert fates["never_left"] == [False, True]
    assert fates["mean_switch_time"] == pytest.approx(200)
    text = screen(result.path)
    assert "never left" in text
    assert "of committed time" not in text
    first = next(csv.DictReader(io.StringIO(switchsim.export(result, "summary"))))
    assert (first["statistic"], float(first["value"])) == ("lifetime", fates["lifetime"][0])


def test_the_exact_lifetime_of_a_fate_that_is_left_for_good(tmp_path):
    solved = switchsim.exact(switchsim.load_config(ONE_WAY), tmp_path / "exact.h5")["points"][0]
    (read,) = switchsim.analyze(tmp_path / "exact.h5")["points"]
    for fates in solved["fates"], read["fates"]:
        assert fates["names"] == ["A", "B"]
        assert fates["lifetime"] == [pytest.approx(10), None]
        assert fates["lifetime_error"] == [0, None]
        assert fates["never_left"] == [False, True]
        assert fates["switch_rates"] == [[0, pytest.approx(0.1)], [0, 0]]
    assert "never left" in screen(tmp_path / "exact.h5")


def test_lifetimes_are_by_stage(simulate, tmp_path):
    result, exact = simulate(STAGED), tmp_path / "exact.h5"
    switchsim.exact(switchsim.load_config(STAGED), exact)
    for source in result, exact:
        (whole,) = switchsim.analyze(source)["points"]
        early, late = (switchsim.analyze(source, stage=k)["points"][0]["fates"] for k in (0, 1))
        for stage, alone in zip(whole["stages"], (early, late), strict=True):
            assert stage["fates"]["lifetime"] == alone["lifetime"]
            assert alone["mean_switch_time"] == whole["fates"]["mean_switch_time"]
        assert late["lifetime"][1] is None
        if source is exact:
            assert [*early["lifetime"], late["lifetime"][0]] == pytest.approx([1, 0.5, 4])
        else:
            assert close(early, "lifetime", 1, at=0)
            assert close(early, "lifetime", 0.5, at=1)
            assert close(late, "lifetime", 4, at=0)
        rows = list(csv.DictReader(io.StringIO(switchsim.export(source, "lifetimes"))))
        assert [row["never_left"] for row in rows] == ["False", "False", "False", "True"]


@pytest.mark.parametrize("recovery", [0, 1])
def test_a_rate_that_falls_within_a_stage_is_owned_up_to(summary, recovery):
    """A cell leaves A at a constant rate, unless it can settle in a safe part of A's region."""
    rates = {"Near -> B": "k * Near", "Near -> Safe": f"{10 * recovery} * k * Near"}
    document = network({"Near": 1, "Safe": 0, "B": 0}, {**rates, "Safe -> B": 1e-6}, "AB", time=11)
    document["network"] |= {"parameters": {"k": 0}, "outputs": {"A": "Near + Safe"}}
    document["schedule"] = [{"time": 1, "set": {"network.parameters.k": 0.1}}]
    entry = summary(document)
    assert entry["stages"][1]["fates"]["lifetime_unsteady"] == [bool(recovery), False]
    assert ("lifetime of A in stage 1 holds only" in " ".join(entry["warnings"])) == bool(recovery)


def test_a_sweeps_row_reads_no_states_and_each_part_is_computed_once(simulate):
    document = {"circuit": {"N": 2, "R": 5}, "fates": {}, "run": {"time": 1e3, "seed": 1}}
    view = PointView.of(simulate(document), 0)
    read = []
    arrays = LazyArrays(view.point.arrays, lambda name: read.append(name) or view.point[name])
    point = dataclasses.replace(view.point, arrays=arrays)
    fates = fates_of(dataclasses.replace(view, point=point))
    assert not read
    assert fate_cells(fates, [])
    assert "final_fate" in read
    assert not {"final_state", "entry_state", "first_switch_time", "path"} & set(read)
    assert fates.latest.lifetimes is fates.in_view.lifetimes


def test_a_file_without_each_trajectorys_stays_still_has_lifetimes(simulate):
    view = PointView.of(simulate(STAGED), 0, 0)
    arrays = {**view.point.arrays, "fate_time": np.nan * view.point["fate_time"]}
    old = dataclasses.replace(view, point=dataclasses.replace(view.point, arrays=arrays))
    for ours, theirs in zip(*(fates_of(x).in_view.lifetimes for x in (view, old)), strict=True):
        assert theirs.value == pytest.approx(ours.value, nan_ok=True)
        assert theirs.error == pytest.approx(ours.error, rel=0.5, nan_ok=True)


@pytest.mark.parametrize(
    ("rates", "limit"),
    [
        ({"A -> B": 1}, {"events": 10}),
        ({"A -> B": 1}, {"time": 10}),
        ({"A -> B": 1, **BACKGROUND}, {"time": 10}),
        ({"A -> B": "A * (1 + C) / (1 + C)", **BACKGROUND}, {"events": 40}),
        ({"0 -> B": "A^2 / (1 + B * C)", "B -> B + C": 0, **BACKGROUND}, {"time": 10}),
    ],
)
def test_a_cell_that_can_never_commit_is_not_censored(summary, rates, limit):
    document = network({"A": 1, "B": 0, "C": 0}, {**rates, "A -> 0": 3}, "B", **limit)
    fates = summary(document)["fates"]
    wait = fates["commitment_time"]
    assert close(fates, "first", 0.25, at=0)
    assert (wait["absorbed"], wait["censored"]) == (1000 - wait["observed"], 0)
    assert wait["median"] is wait["median_bound"] is wait["mean"] is wait["mean_bound"] is None
    assert wait["conditional_mean"] == pytest.approx(0.25, abs=TOLERANCE * 0.25 / np.sqrt(250))


def test_absorbed_cells_put_off_the_median(summary):
    document = network({"A": 1, "B": 0}, {"A -> B": 3, "A -> 0": 1}, "B", events=5)
    wait = summary(document, {"run.trajectories": 4000})["fates"]["commitment_time"]
    assert close(wait, "median", np.log(3) / 4)  # 0.75 (1 - exp(-4 t)) = 0.5


@pytest.mark.parametrize(
    "revival",
    [
        {"network.events": [{"when": "time >= 50", "set": {"A": 1}}]},
        {"network.reactions.2.equation": "C -> A", "network.reactions.2.rate": 1e-9},
        {"network.parameters.k": "if(time < 50, 0, 1)", "network.reactions.2.rate": "k"},
    ],
)
def test_a_cell_that_might_yet_commit_is_censored(summary, revival):
    rates = {"A -> B": 1, "A -> 0": 3, "0 -> A": 0, "0 -> C": 1}
    wait = summary(network({"A": 1, "B": 0, "C": 0}, rates, "B", time=5), revival)["fates"]
    assert wait["commitment_time"]["absorbed"] == 0
    assert wait["commitment_time"]["median_bound"] == 5


def test_a_cell_that_can_never_switch_is_not_censored(summary):
    rates = {"A -> B": 1, "A -> 0": 3, **BACKGROUND}
    entry = summary(network({"A": 1, "B": 0, "C": 0}, rates, "AB", time=10))
    fates = entry["fates"]
    wait = fates["first_switch_time"]
    assert (wait["absorbed"], wait["censored"]) == (1000 - fates["switches"], 0)
    assert wait["median"] is None
    assert "A has no one lifetime" in " ".join(entry["warnings"])
    # These cells hold A, and are nowhere near it.
    assert fates["in_region"] == [0, fates["final"][1]]
    assert fates["in_region_undecided"] == fates["final"][0] == wait["absorbed"] / 1000
    assert fates["far_from_fate"] == wait["absorbed"]


def test_cells_that_were_cut_short_widen_the_band():
    waits = np.arange(1.0, 101)
    ended = (waits % 2 == 0) | (waits > 80)
    by_clock, cut = Survival.of(waits, ended), Survival.of(waits, ended, cut_short=~ended)
    assert by_clock.waiting[-1] == 0
    assert np.isnan(cut.waiting[-1])
    assert cut.band[0, -1] == 0
    assert cut.band[1, -1] > 0.4  # the share that was cut short
    assert np.isnan([cut.median.value, cut.mean.value]).all()
    assert 35 < cut.median.bound < 50 < by_clock.median.value


def test_cells_stopped_at_their_first_fate_say_nothing_of_switching(summary):
    document = network({"U": 1, "A": 0, "B": 0}, {"U -> A": 1, "A -> B": 1}, "AB", time=50)
    fates = summary(document, {"fates.stop": "first_fate"})["fates"]
    assert fates["lifetime"] == fates["lifetime_bound"] == [None, None]
    wait = fates["first_switch_time"]
    assert wait["median"] is wait["median_bound"] is wait["mean"] is wait["mean_bound"] is None


@pytest.mark.parametrize("cells", [1, 2, 5, 6, 20])
@pytest.mark.parametrize("time", [1, 50])
def test_no_median_or_mean_comes_without_an_error(summary, cells, time):
    document = network({"A": 1, "B": 0}, {"A -> B": 1}, "B", time=time, trajectories=cells)
    wait = summary(document)["fates"]["commitment_time"]
    for key in "median", "mean":
        assert wait[key] is None or wait[f"{key}_error"] > 0
    if time == 50:
        assert wait["mean"]
        assert (wait["median"] is None) == (cells < 6)
