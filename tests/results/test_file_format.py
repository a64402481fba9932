"""The file as other programs see it."""

import re
import subprocess
import sys

import h5py
import numpy as np
import pytest
import xarray
from runner.jobs import STAGED, TINY
from support import ROOT, assert_same_results

import switchsim
from switchsim.destination import Destination
from switchsim.results.arrays import FIELDS
from switchsim.results.point import DESCRIBED
from switchsim.results.writer import Writer

PAGE = (ROOT / "docs/file-format.md").read_text(encoding="utf-8")


def blocks(language):
    return re.findall(f"```{language}\n(.*?)```", PAGE, re.DOTALL)


def test_the_pages_examples_need_no_switchsim(tmp_path):
    (tmp_path / "small.toml").write_text(blocks("toml")[0])
    for name, overrides in ("small", {}), ("sweep", {"sweep.circuit.gamma": [0.5, 2]}):
        config = switchsim.load_config(tmp_path / "small.toml", overrides)
        switchsim.run(config, tmp_path / f"{name}.h5").close()
    script = "\n".join(["import sys; sys.modules['switchsim'] = None", *blocks("python")])
    done = subprocess.run(
        [sys.executable, "-c", script], cwd=tmp_path, capture_output=True, text=True, check=True
    )
    from_histogram, stored = map(float, done.stdout.splitlines()[-2].split())
    with switchsim.open_result(tmp_path / "small.h5") as result:
        point = result.point()
    mean = point["integral"][:, 0, 0].sum() / point["weight"].sum()
    assert from_histogram == pytest.approx(mean) == stored


@pytest.mark.parametrize("engine", ["h5netcdf", "netcdf4"])
def test_xarray_sees_every_array_with_its_dimensions(engine, simulate):
    result = simulate(STAGED, {"circuit.names": ["a/b", "κ [red]"], "run.seed": 2**100})
    point = result.point()
    with xarray.open_dataset(result.path, engine=engine) as data:
        assert data["species"].values.tolist() == ["a/b", "κ [red]"]
        assert (data.attrs["seed"], data.attrs["complete"]) == (str(2**100), 1)
        for name, field in FIELDS.items():
            if field.since > 2:  # these come with features that this run does not use
                assert name not in data
                continue
            assert data[name].dims == field.dimensions
            np.testing.assert_array_equal(data[name], point[name])
        assert [name for name in data.variables if f"`{name}`" not in PAGE] == []


def documented_names():
    """Those in the first column of each table of dimensions or arrays."""
    tables = PAGE[PAGE.index("## Dimensions") : PAGE.index("## Bins")]
    cells = re.findall(r"^\| (`.*?) \|", tables, re.MULTILINE)
    return {*re.findall(r"`(\w+)`", " ".join(cells)), "in_flight"}


def test_a_point_has_every_documented_array_by_name(simulate):
    staged, bare = simulate(STAGED), simulate(TINY | {"run": {"events": 10}})
    for path in staged.path, bare.path, ROOT / "tests/data/version-2-unfinished.h5":
        with switchsim.open_result(path) as result, h5py.File(path) as file:
            point = result.point()
            assert set(point.keys()) == documented_names() | {"running", "word"}
            for name in documented_names() & file.keys():
                stored = file[name].asstr() if file[name].dtype == object else file[name]
                np.testing.assert_array_equal(point[name], stored[:], err_msg=name)
            assert all(name in point for name in file)
    assert bare.point()["timecourse_sd"].size == bare.point()["fate"].size == 0
    with pytest.raises(KeyError, match="marginals"):
        point["marginals"]


def test_the_stored_config_gives_the_result_again(simulate, tmp_path):
    first = simulate(TINY | {"run": {"time": 50}})
    with h5py.File(first.path) as file, switchsim.open_result(first.path):  # all open at once
        (tmp_path / "again.toml").write_bytes(file.attrs["config"])
    again = simulate(tmp_path / "again.toml")
    np.testing.assert_array_equal(again.point()["integral"], first.point()["integral"])


def assert_groups_hold(result, engine):
    for point in result:
        group = f"point_{point.index:05d}"
        with xarray.open_dataset(result.path, engine=engine, group=group) as data:
            recorded = {name for name in DESCRIBED if point[name].size}
            assert recorded == {*data.data_vars, "trajectory"}
            for name in recorded:
                assert data[name].dims == DESCRIBED[name].dimensions
                assert data[name].attrs["long_name"] == DESCRIBED[name].description
            for name in data.variables:
                np.testing.assert_array_equal(data[name], point[name], err_msg=name)


@pytest.mark.parametrize("engine", ["h5netcdf", "netcdf4"])
def test_every_point_of_a_sweep_has_its_own_dimensions(engine, simulate):
    # Each N comes twice, with other bins: the second time as a copy of a template.
    sweep = {"circuit.R": [3, 30], "circuit.N": [2, 3]}
    assert_groups_hold(simulate(TINY | {"sweep": sweep}), engine)


def test_a_walk_through_a_sweep_meets_every_points_own_coordinates(simulate):
    # The last point is a copy of a whole template, and the one before it of all but the histograms.
    result = simulate(TINY | {"sweep": {"circuit.R": [3, 30, 300, 300]}})
    visited = []
    with h5py.File(result.path, locking=False) as file:
        file.visit(visited.append)
        for name, group in file.items():
            assert {f"{name}/{member}" for member in group} <= set(visited)
            assert group["timecourse_mean"].dims[0][0].name == f"/{name}/time"
            assert group["marginal"].dims[2][0].name == f"/{name}/bin"
    assert_groups_hold(result, "netcdf4")


def test_a_point_can_be_written_again(simulate, tmp_path):
    source = simulate(TINY | {"sweep": {"circuit.R": [3, 30, 300]}})
    with Destination(tmp_path / "out.h5", False) as destination, Writer(destination) as writer:
        for index in 0, 0, 1, 0, 2, 2:
            writer.add(source.point(index))
        writer.finish(source.store.header)
    with switchsim.open_result(tmp_path / "out.h5") as result:
        assert_same_results(result, source)
        assert_groups_hold(result, "netcdf4")
