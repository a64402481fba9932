"""Files that version 3 of the format wrote, which every later release must read as they are.

Never write them again: add files for a new version beside them.
"""

import io
import json

import h5py
import numpy as np
import pandas as pd
import pytest
from support import ROOT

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
