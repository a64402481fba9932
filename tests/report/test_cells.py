"""The table of cells, as CSV and as AnnData."""

import io
import sys

import anndata
import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_array_equal
from runner.jobs import STAGED

import switchsim
from switchsim.report.tables import cells

TIMES = [0, 1500, 3000]
SNAPPED = STAGED | {"record": {"samples": 2, "snapshots": TIMES}}
AWKWARD = {
    "network": {
        "species": {"trajectory": 3, "fate": 1, "a/b": 2**30 + 1, "_index": 0},
        "parameters": {"k/2": 1, "k_2": 1},
        "outputs": {"half": "fate / 2"},
        "reactions": [{"equation": "0 -> _index", "rate": "`k/2` * k_2"}],
    },
    "run": {"trajectories": 2, "time": 1, "seed": 2**100},
    "record": {"snapshots": [0]},
    "sweep": {'network.parameters."k/2"': [1, 1], "network.parameters.k_2": ["2 * 1"]},
}


@pytest.fixture(scope="module")
def snapped():
    return switchsim.run(SNAPPED, workers=1)


@pytest.fixture
def as_anndata(tmp_path):
    def as_anndata(result, **options):
        switchsim.export(result, "cells", tmp_path / "cells.h5ad", **options)
        return anndata.read_h5ad(tmp_path / "cells.h5ad")

    return as_anndata


def test_each_cell_has_a_row_at_each_snapshot(snapped, monkeypatch):
    monkeypatch.setattr(cells, "_VALUES_AT_ONCE", 50)
    point = snapped.point()
    table = pd.read_csv(io.StringIO(switchsim.export(snapped, "cells")), keep_default_na=False)
    assert list(table) == ["trajectory", "time", "X1", "X2", "fate"]
    assert_array_equal(table["trajectory"], np.repeat(np.arange(21), 3))
    assert_array_equal(table["time"], TIMES * 21)
    assert_array_equal(table[["X1", "X2"]], point["snapshot_state"].reshape(-1, 2))
    assert_array_equal(table["fate"], np.array(["X1", "X2", ""])[point["snapshot_fate"].ravel()])
    assert set(table["fate"]) == {"X1", "X2", ""}
    assert set(snapped.table("cells", stage=1)["time"]) == {1500, 3000}


def test_without_snapshots_it_has_the_final_states():
    result = switchsim.run(STAGED | {"fates": STAGED["fates"] | {"stop": "first_fate"}})
    table, final = result.table("cells"), result.table("final")
    assert_array_equal(table[["time", "X1", "X2"]], final[["end_time", "X1", "X2"]])
    assert table["fate"].equals(result.table("fates")["final_fate"])


def test_missing_states_are_empty_or_left_out_with_a_warning(as_anndata):
    result = switchsim.run(SNAPPED | {"fates": STAGED["fates"] | {"stop": "first_fate"}})
    stopped = np.count_nonzero(result.point()["end_time"] < 3000)
    with pytest.warns(UserWarning, match=f"of 21 cells, {stopped} stopped at a fate") as caught:
        table, data = result.table("cells"), as_anndata(result)
    assert [warning.filename for warning in caught] == [__file__] * 2
    is_missing = table["X1"].isna()
    assert table["fate"][is_missing].notna().all()
    assert_array_equal(data.X, table[~is_missing][["X1", "X2"]])
    assert data.uns["switchsim"]["rows_left_out"] == is_missing.sum() >= stopped > 0


@pytest.mark.parametrize("infer_string", [False, True], ids=["pandas 2", "pandas 3"])
def test_anndata_has_the_table(snapped, as_anndata, infer_string):
    with pd.option_context("future.infer_string", infer_string):
        data = as_anndata(snapped)
    table = snapped.table("cells")
    assert data.X.dtype == np.float32
    assert_array_equal(data.X, table[["X1", "X2"]])
    assert list(data.var_names) == list(data.obs["fate"].cat.categories) == ["X1", "X2"]
    assert list(data.obs_names[:4]) == ["0-0-0", "0-0-1", "0-0-2", "0-1-0"]
    assert list(data.obs) == ["trajectory", "time", "fate"]
    assert_array_equal(data.obs[["trajectory", "time"]], table[["trajectory", "time"]])
    assert_array_equal(data.obs["fate"].cat.codes, snapped.point()["snapshot_fate"].ravel())
    assert data.uns["switchsim"]["config"] == snapped.config.to_toml()


def test_drawn_values_are_the_last_columns(as_anndata):
    result = switchsim.run(SNAPPED | {"cells": {"circuit.R": "R * uniform(1, 2)"}})
    table = pd.read_csv(io.StringIO(switchsim.export(result, "cells")))
    drawn = np.repeat(result.point()["drawn"], len(TIMES))
    assert list(table)[-2:] == ["fate", "circuit.R"]
    np.testing.assert_allclose(table["circuit.R"], drawn, rtol=1e-15)
    assert_array_equal(as_anndata(result).obs["circuit.R"], drawn)


@pytest.mark.parametrize("sizes", [[1, 2], [2, 1]])
def test_a_key_that_only_some_points_draw_has_its_column(as_anndata, sizes):
    source = {"circuit": {}, "cells": {"circuit.initial": "poisson(9)"}, "run": {"time": 1}}
    result = switchsim.run(source | {"sweep": {"circuit.N": sizes}}, workers=1)
    for table in result.table("final"), result.table("cells"), as_anndata(result).obs:
        assert_array_equal(table["circuit.initial.1"].isna(), table["circuit.N"] == 1)


def test_named_fates_keep_their_names_and_order(as_anndata):
    result = switchsim.run(SNAPPED | {"fates": {"when": {"Many": "X1 > 9", "Few": "X1 <= 9"}}})
    table, fates = result.table("cells"), as_anndata(result).obs["fate"]
    assert list(fates.cat.categories) == ["Many", "Few"]
    assert list(fates) == list(table["fate"]) == list(np.where(table["X1"] > 9, "Many", "Few"))
    assert fates.nunique() == 2


def test_a_sweep_is_one_matrix_though_its_genes_differ(made, as_anndata):
    data = as_anndata(made("sweep"))
    with switchsim.open_result(made("sweep")) as result:
        table = result.table("cells")
    assert data.obs_names.is_unique
    assert_array_equal(data.X, table[["X1", "X2", "X3"]])
    assert_array_equal(data.obs[list(table)[:4]], table.iloc[:, :4])
    assert list(data.obs["fate"].astype(object).fillna("")) == list(table["fate"].fillna(""))


def test_awkward_names_and_large_counts_lose_nothing(as_anndata):
    result = switchsim.run(AWKWARD)
    table = result.table("cells")
    species = ["trajectory_", "fate_", "a/b", "_index", "half"]
    assert list(table)[2:] == ["trajectory", "time", *species, "fate"]
    circuit = switchsim.run(switchsim.load_config(SNAPPED, {"circuit.names": ["time", "time_"]}))
    assert list(circuit.table("cells")) == ["trajectory", "time", "time__", "time_", "fate"]
    data = as_anndata(result)
    assert list(data.var_names) == ["trajectory", "fate", "a/b", "_index", "half"]
    assert list(data.var_names[data.var["output"]]) == ["half"]
    assert_array_equal(data.X, [[3, 1, 2**30 + 1, 0, 0.5]] * 4)
    assert data.obs_names.is_unique
    assert data.obs.iloc[0, :4].tolist() == [1, "2 * 1", 0, 0]
    assert data.obs["fate"].isna().all()
    assert int(data.uns["switchsim"]["seed"]) == 2**100


def test_only_an_untouched_export_is_replaced(snapped, made, as_anndata, tmp_path):
    path = tmp_path / "cells.h5ad"
    as_anndata(snapped, stage=0)
    data = as_anndata(snapped)
    assert data.n_obs == 63
    data.obs["cluster"] = 1
    for make in (
        lambda: data.write_h5ad(path),
        lambda: path.write_bytes(made("three").read_bytes()),
        lambda: path.write_text("notes"),
    ):
        make()
        before = path.read_bytes()
        with pytest.raises(switchsim.InputError, match="so it is kept"):
            as_anndata(snapped)
        assert path.read_bytes() == before
    assert [one.name for one in tmp_path.iterdir()] == ["cells.h5ad"]


def test_what_cannot_be_anndata_is_refused(snapped, tmp_path, monkeypatch):
    path = tmp_path / "cells.h5ad"
    with pytest.raises(switchsim.InputError, match="only the table cells"):
        switchsim.export(snapped, "final", path)
    with pytest.raises(switchsim.InputError, match="has no state of a cell"):
        switchsim.export(switchsim.run(STAGED), "cells", path, stage=0)
    monkeypatch.setitem(sys.modules, "anndata.io", None)
    with pytest.raises(switchsim.InputError, match=r"needs anndata.*pip install"):
        switchsim.export(snapped, "cells", path)
    assert not list(tmp_path.iterdir())
