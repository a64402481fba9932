"""Files that version 1 of the format wrote, which every later release must read as they are.

Never write them again: add files for a new version beside them.
"""

import json
import shutil

import h5py
import numpy as np
import pytest
from numpy.testing import assert_allclose
from support import ROOT

import switchsim
from switchsim.results import merge as merging
from switchsim.results.arrays import FIELDS

DATA = ROOT / "tests/data"
SHARD = DATA / "version-1-network-shard.h5"
EXPECTED = json.loads((DATA / "version-1.json").read_text(encoding="utf-8"))


@pytest.mark.parametrize("name", EXPECTED)
def test_every_stored_array_is_read(name):
    with switchsim.open_result(DATA / name) as result, h5py.File(DATA / name) as file:
        assert file.attrs["format_version"] == 1
        assert (result.complete, result.seed) == (EXPECTED[name]["complete"], 1)
        assert result.config.schedule[0].set == {"circuit.gamma": 2.0}
        for point, expected in zip(result, EXPECTED[name]["points"], strict=True):
            group = file[f"point_{point.index:05d}"] if point.parameters else file
            assert point.parameters == expected["parameters"]
            assert point.species == ("Gata1", "Pu.1 κ")
            assert expected["sums"].keys() <= FIELDS.keys()
            for array, total in expected["sums"].items():
                np.testing.assert_array_equal(point[array], group[array], err_msg=array)
                assert np.nansum(point[array]) == pytest.approx(total, rel=1e-12), array


@pytest.mark.filterwarnings("ignore:.*is unfinished")
@pytest.mark.parametrize("name", EXPECTED)
def test_the_analysis_has_the_same_values(name):
    report = switchsim.analyze(DATA / name)
    assert report["complete"] == EXPECTED[name]["complete"]
    for point, expected in zip(report["points"], EXPECTED[name]["points"], strict=True):
        assert point["events"] == expected["sums"]["events"]
        assert point["mean"] == pytest.approx(expected["mean"], rel=1e-12)
    assert switchsim.export(DATA / name, "trajectories").count("\n") > 1


def lost_and_known(path):
    """A is 2e7 less B, and Fixed never changes."""
    entry = switchsim.analyze(path)["points"][0]
    assert entry["variance"][0] is entry["variance_error"][0] is entry["fano"][0] is None
    assert entry["covariance"][0][1] is entry["correlation"][0][1] is None
    assert entry["variance"][2] == entry["covariance"][2][1] == 0
    return entry


def test_a_variance_whose_digits_are_lost_is_unknown(simulate):
    with switchsim.open_result(SHARD) as old:
        new = simulate(old.config.model_dump(exclude_defaults=True), shard=old.shard)
        deviation = old.point()["timecourse_sd"]
    entry, expected = lost_and_known(SHARD), switchsim.analyze(new)["points"][0]
    for key in "variance", "variance_error":
        assert entry[key][1::2] == pytest.approx(expected[key][1::2], rel=1e-9)
    assert entry["covariance"][1][3] == pytest.approx(expected["covariance"][1][3], rel=1e-9)
    # Three squares of 2e7 add up exactly in a double; those of 1e9 do not.
    assert_allclose(deviation[:, [0, 1, 3]], new.point()["timecourse_sd"][:, [0, 1, 3]], 1e-9)
    assert np.isnan(deviation[1:, 2]).all()


def assert_same_run(joined, whole, exact_histograms):
    ours, theirs = joined.point(), whole.point()
    for name in "events", "final_state", "path", "integral", "square_integral", "course_sum":
        np.testing.assert_array_equal(ours[name], theirs[name], err_msg=name)
    assert_allclose(ours["centre"], theirs["centre"])
    assert_allclose(ours["marginal"].sum(axis=2), theirs["marginal"].sum(axis=2))
    if exact_histograms:
        for name in "marginal", "joint", "centred_square", "centred_moments", "timecourse_sd":
            assert_allclose(ours[name], theirs[name], 1e-9, 1e-9, err_msg=name)


@pytest.mark.parametrize("name", ["version-1-unfinished.h5", "version-1-network-unfinished.h5"])
def test_a_checkpoint_resumes(name, tmp_path):
    path = shutil.copy(DATA / name, tmp_path)
    with switchsim.open_result(path) as saved:
        config, axes = saved.config, saved.point().recording
    with (
        switchsim.run(config, path, resume=True) as resumed,
        switchsim.run(config, tmp_path / "whole.h5") as whole,
    ):
        assert resumed.point().recording == axes
        assert_same_run(resumed, whole, exact_histograms="network" not in name)
    if "network" in name:
        lost_and_known(path)


@pytest.mark.parametrize("old_comes_first", [False, True])
def test_shards_of_both_versions_merge(tmp_path, monkeypatch, old_comes_first):
    if old_comes_first:
        pieces = merging._pieces
        monkeypatch.setattr(merging, "_pieces", lambda *given: reversed(list(pieces(*given))))
    with switchsim.open_result(SHARD) as old:
        config, axes = old.config, old.point().recording
    switchsim.run(config, tmp_path / "new.h5", shard=(0, 2)).close()
    with pytest.warns(UserWarning, match="slightly smoothed"):
        merged = switchsim.merge([tmp_path / "new.h5", SHARD], tmp_path / "merged.h5")
    with merged, switchsim.run(config, tmp_path / "whole.h5") as whole:
        assert merged.point().recording == axes
        assert_same_run(merged, whole, exact_histograms=False)
        point, expected = merged.point(), whole.point()
    shares = [one["marginal"][0, 3, :-1] / one["weight"].sum() for one in (point, expected)]
    means = shares[0] @ axes.centres(3), shares[1] @ expected.recording.centres(3)
    assert means[0] == pytest.approx(means[1], abs=axes.width[3] / 10)
    lost_and_known(tmp_path / "merged.h5")
