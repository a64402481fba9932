"""Files that version 3 of the format wrote, which every later release must read as they are.

Never write them again: add files for a new version beside them.
"""

import io
import json
import shutil

import h5py
import numpy as np
import pandas as pd
import pytest
from support import ROOT, TOLERANCE

import switchsim

DATA = ROOT / "tests/data"
EXPECTED = json.loads((DATA / "version-3.json").read_text(encoding="utf-8"))


def first_point(name):
    with h5py.File(DATA / name) as file:
        assert file.attrs["format_version"] == 3
    return switchsim.analyze(DATA / name)["points"][0]


def test_a_run_with_a_signal_and_named_fates_has_the_same_values():
    point = first_point("version-3-genes.h5")
    assert point["fates"]["names"] == ["OnlyA", "OnlyB"]
    assert point["variance"] == pytest.approx(EXPECTED["variance"], rel=1e-9)


def test_its_snapshots_and_drawn_values_are_the_same():
    with switchsim.open_result(DATA / "version-3-genes.h5") as result:
        written = result.table("cells").to_csv(index=False)
    found, expected = (pd.read_csv(io.StringIO(text)) for text in (written, EXPECTED["cells"]))
    pd.testing.assert_frame_equal(found[expected.columns], expected)


def test_a_rare_switch_has_the_same_rates():
    rates = first_point("version-3-rare.h5")["fates"]["switch_rates"]
    np.testing.assert_allclose(rates, EXPECTED["switch_rates"], rtol=1e-9)


def test_it_is_merged_and_lends_its_pilot():
    old = DATA / "version-3-rare.h5"
    (merged,) = switchsim.analyze(switchsim.merge([old]))["points"]
    np.testing.assert_allclose(merged["fates"]["switch_rates"], EXPECTED["switch_rates"], rtol=1e-9)
    with switchsim.open_result(old) as result:
        levels = result.rare_point()["coordinate"]
    again = switchsim.rare(old, pilot=old, seed=2, max_events=1, workers=1)
    np.testing.assert_array_equal(again.rare_point()["coordinate"], levels)


@pytest.mark.filterwarnings("ignore:.*another kernel")
def test_it_goes_on_with_a_new_kernel_and_says_so(tmp_path):
    path = shutil.copy(DATA / "version-3-rare.h5", tmp_path)
    with pytest.warns(UserWarning, match="goes on from the saved pilot"):
        switchsim.rare(path, path, error=0.01, max_events=1.25e6, resume=True, workers=1).close()
    with switchsim.open_result(path) as result:
        point = result.rare_point()
        assert result.store.header.mixed_streams
        exact = switchsim.exact(result.config)["points"][0]["fates"]["switch_rates"]
    assert point.replicates > 22
    assert point.trusted
    assert abs(point["switch_rates"] - exact)[0, 1] < TOLERANCE * point["switch_rates_error"][0, 1]
