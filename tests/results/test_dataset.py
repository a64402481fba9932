"""A whole result as one xarray Dataset."""

import numpy as np
import pytest
import xarray
from numpy.testing import assert_array_equal
from runner.jobs import STAGED, TINY

import switchsim
from switchsim.results import dataset
from switchsim.results.point import DESCRIBED

UNEVEN = STAGED | {
    "run": STAGED["run"] | {"trajectories": 3},
    "sweep": {"circuit.N": [2, 3], "circuit.R": [20, 40], "schedule.0.time": [0, 1500]},
}


def test_one_point_has_every_recorded_array_as_it_is():
    result = switchsim.run(STAGED)
    point, data = result.point(), result.to_xarray()
    recorded = {name for name in DESCRIBED if point[name].size}
    assert recorded - set(data.variables) == set()
    for name in recorded:
        assert_array_equal(data[name], point[name], err_msg=name, strict=True)
    assert data["path"].dims == ("kept", "time", "species")
    assert_array_equal(data["time"], point["time"])
    assert data["stage_start"].values.tolist() == [0, 1500]
    assert data.attrs["config"] == result.config.to_toml()


def test_points_that_differ_in_species_bins_and_stages_line_up():
    result = switchsim.run(UNEVEN)
    data = result.to_xarray()
    assert data["mean"].dims == ("circuit.N", "circuit.R", "schedule.0.time", "species")
    assert len({point.recording.bins for point in result}) > 1
    for point in result:
        here = data.sel(point.parameters)
        for name in "final_state", "product_integral", "dwell", "centred_moments":
            own = {dimension: point[dimension] for dimension in DESCRIBED[name].dimensions}
            assert_array_equal(here[name].sel(own), point[name], err_msg=name)
            assert here[name].count() == point[name].size
        histogram = here["marginal"].sel(species="X2", stage=0).values
        assert_array_equal(histogram[~np.isnan(histogram)], point["marginal"][0, 1])
        assert histogram[-1] == point["marginal"][0, 1, -1]
        centres = here["bin_centre"].sel(species="X2").dropna("bin")
        assert_array_equal(centres, point["bin_centre"][1, :-1])


def test_what_a_shard_lacks_is_nan():
    source = TINY | {"sweep": {"circuit.R": [3, 4, 5]}}
    whole = switchsim.run(source).to_xarray("events")
    assert whole["finished"].all()
    held = 0
    for index in range(4):
        shard = switchsim.run(source, shard=(index, 4))
        with pytest.warns(UserWarning, match="only shard"):
            data = shard.to_xarray("events")
        assert np.flatnonzero(data["finished"]).tolist() == list(shard.indices)
        assert data["circuit.R"].values.tolist() == [3, 4, 5]
        held += int((data["events"] == whole["events"]).sum())
    assert held == whole["events"].size


@pytest.mark.parametrize("engine", ["h5netcdf", "netcdf4"])
def test_netcdf_keeps_it(engine, tmp_path):
    sweep = {"rates.basal": [[0.02, 0.01], 0.01], "circuit.R": [5, 9]}
    overrides = {"circuit.names": ["a/b", "κ"], "run.seed": 2**100}
    data = switchsim.run(switchsim.load_config(TINY | {"sweep": sweep}, overrides)).to_xarray()
    assert data["rates.basal"].values.tolist() == ["[0.02, 0.01]", "0.01"]
    data.to_netcdf(tmp_path / "out.nc", engine=engine)
    xarray.testing.assert_identical(xarray.load_dataset(tmp_path / "out.nc", engine=engine), data)


def test_a_run_limited_by_events_has_samples_and_no_time():
    data = switchsim.run(TINY | {"run": {"events": 10}}).to_xarray()
    assert data["path_time"].dims == ("kept", "sample")
    assert "time" not in data.dims


def test_an_exact_law_has_no_trajectories(tmp_path):
    config = switchsim.load_config({"circuit": {"N": 1, "R": 2}})
    report = switchsim.exact(config, tmp_path / "exact.h5")
    with switchsim.open_result(tmp_path / "exact.h5") as result:
        data = result.to_xarray()
        assert "master equation" in repr(result)
    assert "trajectory" not in data.dims
    assert data["mean"].values == pytest.approx(report["points"][0]["mean"])


def test_what_cannot_be_given_is_refused(monkeypatch):
    result = switchsim.run(TINY)
    with pytest.raises(switchsim.InputError, match="did you mean marginal"):
        result.to_xarray(["marginals"])
    with pytest.raises(switchsim.InputError, match="has not recorded dwell"):
        result.to_xarray("dwell")
    monkeypatch.setattr(dataset, "_MAX_UNASKED_BYTES", 1000)
    with pytest.raises(switchsim.InputError, match="joint the most; name those"):
        result.to_xarray()
    assert list(result.to_xarray("joint")) == ["joint"]
