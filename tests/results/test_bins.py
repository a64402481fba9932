"""Bins that follow the values: they hold everything, however the work was divided."""

import numpy as np
import pytest
from numpy.testing import assert_allclose
from runner.jobs import config
from support import assert_same_results, outside_file

import switchsim
from switchsim.model.point import build_point
from switchsim.simulate import simulation
from switchsim.simulate.setup import prepare

# A rare switch sets off growth that no short trial would see. The outputs are fractional, negative,
# on the very edges of bins, and far from 0.
LATE = {
    "network": {
        "species": {"Off": 1, "On": 0, "mRNA": 0, "P": 0, "Store": 50_000},
        "reactions": [
            {"equation": "Off -> On", "rate": 0.02},
            {"equation": "On -> On + mRNA", "rate": 4},
            {"equation": "mRNA -> 0", "rate": 1},
            {"equation": "mRNA + Store -> mRNA + 7 P", "propensity": "3 * mRNA"},
        ],
        "outputs": {"debt": "0.3 - 0.1 * P", "tiny": "1e-9 * mRNA", "signed": "5 * mRNA - P"},
        "parameters": {"unused": 0},
    },
    "schedule": [{"time": 30, "set": {"network.parameters.unused": 1}}],
    "run": {"trajectories": 9, "time": 80, "burn_in": 2, "seed": 2},
    "record": {"bins": 24, "samples": 5, "pairs": [["P", "debt"], ["Store", "P"], ["mRNA", "P"]]},
}


@pytest.mark.parametrize("lower", [None, -20])
def test_each_state_is_in_its_own_bin_and_no_narrower_bins_would_do(simulate, lower):
    source = LATE | {"run": {"trajectories": 3, "events": 4000, "burn_in": 2, "seed": 2}}
    source["record"] = LATE["record"] | {"samples": 4001} | ({"lower": lower} if lower else {})
    point = simulate(source).point()
    recording = point.recording
    held = np.diff(np.maximum(point["path_time"], 2)).ravel()
    states = point["path"][:, :-1].reshape(len(held), -1)[held > 0]
    held = held[held > 0]

    numbers = np.floor((states - recording.origin) / recording.width)
    places = (numbers - np.subtract(recording.lower, recording.origin) / recording.width).round()
    assert places.max() < recording.bins <= 24
    assert (places.min() < 0) == bool(lower)
    places = np.where(places < 0, recording.bins, places).astype(int)
    for species, column in enumerate(places.T):
        expected = np.bincount(column, held, recording.bins + 1)
        assert_allclose(point["marginal"][:, species].sum(axis=0), expected, atol=1e-9)
    for pair, (i, j) in enumerate(recording.pairs):
        expected = np.zeros((recording.bins + 1,) * 2)
        np.add.at(expected, (places[:, i], places[:, j]), held)
        assert_allclose(point["joint"][:, pair].sum(axis=0), expected, atol=1e-9)

    halves = np.floor(2 * (states - recording.origin) / recording.width)
    needed = halves.max(axis=0) + 1 - (0 if lower else halves.min(axis=0))
    assert np.all((needed > 24) | np.equal(recording.width, recording.finest))
    if not lower:
        assert recording.width[2] == 1 < 100 < recording.width[3]


def test_workers_chunks_and_shards_change_nothing(simulate, tmp_path, monkeypatch):
    whole = simulate(LATE, workers=1)
    parts = [simulate(LATE, shard=(index, 9)) for index in (4, 8, 0, 1, 2, 3, 5, 6, 7)]
    assert len({part.point().recording.width for part in parts}) > 2
    with switchsim.merge([part.path for part in parts], tmp_path / "merged.h5") as merged:
        assert_same_results(merged, whole)
    monkeypatch.setattr(simulation, "_MAX_BUDGET", 10)
    monkeypatch.setattr(simulation, "_CHUNKS_PER_FOLD", 2)
    assert_same_results(simulate(LATE, workers=3), whole)


def test_resuming_changes_nothing(simulate, interrupt, tmp_path):
    job, path = config(LATE, trajectories=40), tmp_path / "resumed.h5"
    assert interrupt(job, path, 1, workers=1)
    with switchsim.open_result(path) as begun:
        early = begun.point().recording
    with switchsim.run(job, path, resume=True) as resumed:
        assert resumed.point().recording.width != early.width
        assert_same_results(resumed, simulate(LATE, {"run.trajectories": 40}))


def test_the_burn_in_does_not_widen_them(simulate):
    reactions = [{"equation": "0 -> A", "rate": 20}, {"equation": "A -> 0", "rate": 1}]
    network = {"species": {"A": 50_000}, "reactions": reactions}
    point = simulate({"network": network, "run": {"time": 30, "burn_in": 10, "seed": 1}}).point()
    assert (point.recording.lower, point.recording.width) == ((-0.5,), (1,))


def test_a_given_range_stays_fixed(simulate):
    point = simulate(LATE, {"record.upper": 23, "record.lower": 0}).point()
    assert point.recording.edges(3)[[0, -1]].tolist() == [0, 23]
    assert point["marginal"][:, 3, -1].sum() > 0


@pytest.mark.parametrize("name", ["dimer-switch", "gata1-pu1", "myeloid", "vilar"])
def test_models_that_biologists_bring_are_held_whole(simulate, name):
    point = simulate(
        outside_file(f"cases/models/{name}.toml"), {"run.trajectories": 1, "run.time": 250}
    ).point()
    assert not point["marginal"][..., -1].any()
    inside = point["joint"][..., :-1, :-1].sum(axis=(0, 2, 3))
    assert_allclose(inside, point["weight"].sum())
    for species, width in zip(point.species, point.recording.width, strict=True):
        assert width == 1 or species[0] not in "mM"


@pytest.mark.parametrize(
    ("genes", "fates", "stages", "pairs"),
    [
        (3, ["X3", "X2"], 1, ((0, 1), (0, 2), (1, 2))),
        (6, ["X5", "X2"], 1, ((4, 1),)),
        (6, ["X1", "X3", "X5"], 1, ((0, 2), (0, 4), (2, 4))),
        (6, ["X2", "X3", "X4", "X5"], 1, ((1, 2),)),
        (100, None, 1, ()),
        (6, ["X1", "X3", "X5"], 900, ()),
    ],
)
def test_the_default_pairs_are_those_of_the_fate_species(genes, fates, stages, pairs):
    source = {"circuit": {"N": genes}, "run": {"time": 1000}}
    source["fates"] = {"species": fates} if fates else {}
    source["schedule"] = [{"time": t, "set": {"circuit.gamma": 2}} for t in range(1, stages)]
    assert prepare(build_point(switchsim.load_config(source)), range(1)).recording.pairs == pairs
