"""Capture losses in the table of cells."""

import anndata
import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_array_equal
from runner.jobs import STAGED
from scipy import stats
from support import TOLERANCE

import switchsim

CELLS = 20_000
BIRTHS = {
    "network": {
        "species": {"A": 0, "B": 0, "Many": 10**12, "Also": 10**12},
        "outputs": {"twice": "2 * A"},
        "reactions": [{"equation": "0 -> A", "rate": 8}, {"equation": "0 -> B", "rate": 100}],
    },
    "run": {"trajectories": CELLS, "time": 1, "seed": 4},
    "record": {"samples": 2, "snapshots": [0.5, 1], "pairs": [], "covariance": "none"},
}
SNAPPED = STAGED | {"record": {"samples": 2, "snapshots": [1000, 3000]}}


@pytest.fixture(scope="module")
def births():
    return switchsim.run(BIRTHS, workers=1)


@pytest.mark.parametrize(("capture", "is_right"), [(0.25, True), (0.26, False)])
@pytest.mark.parametrize(("species", "rate"), [("A", 8), ("B", 100)])
def test_capture_thins_a_poisson_law(births, species, rate, capture, is_right):
    counts = births.table("cells", capture=capture).query("time == 1")[species].to_numpy()
    law = stats.poisson(0.25 * rate)
    levels = np.arange(law.ppf(0.01), law.ppf(0.99))
    seen = (counts[:, None] <= levels).mean(axis=0)
    error = np.sqrt(law.cdf(levels) * law.sf(levels) / CELLS)
    assert (np.abs((seen - law.cdf(levels)) / error).max() < TOLERANCE) == is_right


def test_losses_are_binomial_and_independent_between_species_and_times(births):
    table = births.table("cells", capture=0.25)
    counts = table[["Many", "Also"]].to_numpy().reshape(CELLS, 4)
    scores = (counts - 0.25e12) / np.sqrt(1e12 * 0.25 * 0.75)
    error = np.sqrt((1 + np.eye(4)) / CELLS)
    assert np.abs((scores.T @ scores / CELLS - np.eye(4)) / error).max() < TOLERANCE


def test_only_counts_are_lost(births):
    true, seen = births.table("cells"), births.table("cells", capture=0.5)
    kept = ["trajectory", "time", "twice"]
    assert seen[kept].equals(true[kept])
    assert (seen["A"] <= true["A"]).all()
    assert births.table("cells", capture=1).equals(true)
    assert not births.table("cells", capture=0)["Many"].any()


def test_a_fractional_input_is_no_count():
    network = BIRTHS["network"] | {"species": {"A": 0, "B": 0, "Input": 2.5}}
    result = switchsim.run({"network": network, "run": {"time": 1}})
    assert result.table("cells", capture=0)["Input"].tolist() == [2.5]


@pytest.mark.filterwarnings("ignore:.*is only shard")
def test_a_cell_has_the_same_losses_in_every_export(tmp_path, cli):
    whole = switchsim.run(SNAPPED, tmp_path / "whole.h5")
    table = whole.table("cells", capture=0.3)
    assert table["fate"].equals(whole.table("cells")["fate"])
    shards = [switchsim.run(SNAPPED, shard=(index, 2)) for index in range(2)]
    assert switchsim.merge(shards).table("cells", capture=0.3).equals(table)
    apart = pd.concat(shard.table("cells", capture=0.3) for shard in shards)
    assert_array_equal(apart.sort_values(["trajectory", "time"])["X1"], table["X1"])

    late = table.query("time == 3000")["X1"]
    assert_array_equal(whole.table("cells", capture=0.3, stage=1)["X1"], late)
    alone = switchsim.run(switchsim.load_config(SNAPPED, {"record.snapshots": [3000]}))
    assert_array_equal(alone.table("cells", capture=0.3)["X1"], late)

    switchsim.export(whole, "cells", tmp_path / "cells.h5ad", capture=0.3)
    data = anndata.read_h5ad(tmp_path / "cells.h5ad")
    assert_array_equal(data.X, table[["X1", "X2"]])
    assert data.uns["switchsim"]["capture"] == 0.3
    printed = cli("export", "whole.h5", "-t", "cells", "--capture", 0.3).stdout
    assert printed == switchsim.export(whole, "cells", capture=0.3)


def test_sweep_points_and_seeds_have_losses_of_their_own():
    source = BIRTHS | {"sweep": {"network.species.A": [0, 0]}}
    counts = []
    for seed in 1, 2:
        config = switchsim.load_config(source, {"run.trajectories": 3, "run.seed": seed})
        counts.extend(switchsim.run(config).table("cells", capture=0.5)["Many"])
    assert len(set(counts)) == len(counts) == 24


@pytest.mark.filterwarnings("ignore:.*stopped at a fate")
def test_a_missing_state_stays_missing():
    result = switchsim.run(switchsim.load_config(SNAPPED, {"fates.stop": "first_fate"}))
    is_missing = result.table("cells")["X1"].isna()
    assert is_missing.any()
    assert result.table("cells", capture=0.5)["X1"].isna().equals(is_missing)


@pytest.mark.parametrize(
    ("run", "table", "capture", "message"),
    [
        *[("three", "cells", bad, "not a probability") for bad in (10, -0.1, np.nan, True, "0.1")],
        ("three", "final", 0.5, "only to the table cells"),
        ("ode", "cells", 0.5, "needs counts"),
    ],
)
def test_capture_that_means_nothing_is_refused(made, run, table, capture, message):
    with pytest.raises(switchsim.InputError, match=message):
        switchsim.export(made(run), table, capture=capture)
