"""Files that version 2 of the format wrote, which every later release must read as they are.

Never write them again: add files for a new version beside them.
"""

import json
import shutil

import h5py
import numpy as np
import pytest
from support import ROOT, assert_same_results

import switchsim

DATA = ROOT / "tests/data"
EXPECTED = json.loads((DATA / "version-2.json").read_text(encoding="utf-8"))


@pytest.mark.parametrize("name", EXPECTED)
def test_every_stored_array_is_read(name):
    with switchsim.open_result(DATA / name) as result, h5py.File(DATA / name) as file:
        assert file.attrs["format_version"] == 2
        assert result.complete == EXPECTED[name]["complete"]
        for point, expected in zip(result, EXPECTED[name]["points"], strict=True):
            assert point.parameters == expected["parameters"]
            assert list(point.recording.lower) == expected["lower"]
            assert list(point.recording.width) == expected["width"]
            for array, total in expected["sums"].items():
                assert np.nansum(point[array]) == pytest.approx(total, rel=1e-12), array


@pytest.mark.filterwarnings("ignore:.*is unfinished")
@pytest.mark.parametrize("name", EXPECTED)
def test_the_analysis_has_the_same_values(name):
    report = switchsim.analyze(DATA / name)
    for point, expected in zip(report["points"], EXPECTED[name]["points"], strict=True):
        assert point["variance"] == pytest.approx(expected["variance"], rel=1e-9)


def test_a_run_with_no_newer_feature_has_no_newer_array(tmp_path):
    with switchsim.open_result(DATA / "version-2-sweep.h5") as saved:
        switchsim.run(saved.config, tmp_path / "again.h5").close()
    with h5py.File(DATA / "version-2-sweep.h5") as old, h5py.File(tmp_path / "again.h5") as new:
        assert new.attrs["format_version"] == 3
        for name, group in old.items():
            assert set(new[name]) == set(group)


def test_a_checkpoint_resumes(tmp_path):
    path = shutil.copy(DATA / "version-2-unfinished.h5", tmp_path)
    with switchsim.open_result(path) as saved:
        config = saved.config
    with (
        switchsim.run(config, path, resume=True) as resumed,
        switchsim.run(config, tmp_path / "whole.h5") as whole,
    ):
        assert_same_results(resumed, whole)
