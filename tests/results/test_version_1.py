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
EXACT_ROWS = ("events", "final_state", "integral", "square_integral")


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


def test_a_variance_whose_digits_are_lost_is_unknown():
    # From centred sums over the same trajectories.
    expected = json.loads(SHARD.with_suffix(".json").read_text(encoding="utf-8"))
    with switchsim.open_result(SHARD) as old:
        deviation = old.point()["timecourse_sd"]
    entry = lost_and_known(SHARD)
    for key in "variance", "variance_error":
        assert entry[key][1::2] == pytest.approx(expected[key][1::2], rel=1e-9)
    assert entry["covariance"][1][3] == pytest.approx(expected["covariance"][1][3], rel=1e-9)
    # Three squares of 2e7 add up exactly in a double; those of 1e9 do not.
    assert_allclose(
        deviation[:, [0, 1, 3]], np.array(expected["timecourse_sd"])[:, [0, 1, 3]], 1e-9
    )
    assert np.isnan(deviation[1:, 2]).all()


def test_a_checkpoint_resumes(tmp_path):
    path = shutil.copy(DATA / "version-1-unfinished.h5", tmp_path)
    with switchsim.open_result(path) as saved:
        config, axes = saved.config, saved.point().recording
    with switchsim.run(config, path, resume=True) as resumed:
        point = resumed.point()
    whole = switchsim.run(config).point()
    assert point.recording == axes
    for name in (*EXACT_ROWS, "path", "course_sum"):
        np.testing.assert_array_equal(point[name], whole[name], err_msg=name)
    for name in "centre", "marginal", "joint", "centred_square", "centred_moments", "timecourse_sd":
        assert_allclose(point[name], whole[name], 1e-9, 1e-9, err_msg=name)


@pytest.mark.filterwarnings("ignore:.*another kernel")
def test_a_networks_checkpoint_resumes_on_its_own_bins(tmp_path):
    path = shutil.copy(DATA / "version-1-network-unfinished.h5", tmp_path)
    with switchsim.open_result(path) as saved:
        config, begun = saved.config, saved.point()
    with switchsim.run(config, path, resume=True) as resumed:
        point = resumed.point()
    whole = switchsim.run(config).point()
    assert point.recording == begun.recording
    count = len(begun["trajectory"])
    for name in (*EXACT_ROWS, "centre"):
        assert_allclose(point[name][:count], begun[name], 1e-12, err_msg=name)
        assert_allclose(point[name][count:], whole[name][count:], 1e-12, err_msg=name)
    assert_allclose(point["marginal"].sum(axis=2), whole["marginal"].sum(axis=2))
    lost_and_known(path)


@pytest.mark.parametrize("old_comes_first", [False, True])
def test_shards_of_both_versions_merge(tmp_path, monkeypatch, old_comes_first):
    if old_comes_first:
        pieces = merging._pieces
        monkeypatch.setattr(merging, "_pieces", lambda *given: reversed(list(pieces(*given))))
    with switchsim.open_result(SHARD) as shard:
        config, old = shard.config, shard.point()
    with switchsim.run(config, tmp_path / "new.h5", shard=(0, 2)) as shard:
        new = shard.point()
    with pytest.warns(UserWarning, match="slightly smoothed"):
        merged = switchsim.merge([tmp_path / "new.h5", SHARD], tmp_path / "merged.h5")
    with merged:
        point = merged.point()
    axes = old.recording
    assert point.recording == axes
    for name in (*EXACT_ROWS, "centre"):
        np.testing.assert_array_equal(point[name][0::2], new[name], err_msg=name)
        np.testing.assert_array_equal(point[name][1::2], old[name], err_msg=name)
    assert_allclose(point["course_sum"], old["course_sum"] + new["course_sum"])
    assert_allclose(point["marginal"].sum(axis=2), point["weight"].sum())
    moved = (point["marginal"] - old["marginal"])[0, 3, :-1] @ axes.centres(3)
    expected = new["marginal"][0, 3, :-1] @ new.recording.centres(3)
    assert moved == pytest.approx(expected, abs=new["weight"].sum() * axes.width[3] / 10)
    lost_and_known(tmp_path / "merged.h5")
