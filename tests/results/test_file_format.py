"""The file as other programs see it."""

import re
import subprocess
import sys

import h5py
import numpy as np
import pytest
import xarray
from runner.jobs import STAGED, TINY
from support import ROOT

import switchsim
from switchsim.results.arrays import FIELDS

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
    pytest.importorskip({"netcdf4": "netCDF4"}.get(engine, engine))
    result = simulate(STAGED, {"circuit.names": ["a/b", "κ [red]"], "run.seed": 2**100})
    point = result.point()
    with xarray.open_dataset(result.path, engine=engine) as data:
        assert data["species"].values.tolist() == ["a/b", "κ [red]"]
        assert (data.attrs["seed"], data.attrs["complete"]) == (str(2**100), 1)
        for name, field in FIELDS.items():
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
