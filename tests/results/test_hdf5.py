"""What we compress ourselves is what HDF5's own filters would read."""

import zlib

import h5py
import numpy as np
import pytest

from switchsim.results import hdf5


@pytest.mark.parametrize("deflate", [hdf5._deflate, zlib.compress])
@pytest.mark.parametrize(
    ("shape", "dtype"),
    [((2049,), "i1"), ((131_075,), "i4"), ((3, 301, 77), "f8"), ((2, 65_539), "i8")],
)
def test_chunks_read_back_with_their_edges(shape, dtype, deflate, tmp_path, monkeypatch):
    monkeypatch.setattr(hdf5, "_deflate", deflate)
    values = np.random.default_rng(1).integers(-100, 100, shape[::-1]).astype(dtype).T
    with h5py.File(tmp_path / "out.h5", "w") as file:
        dataset = hdf5.create_dataset(file.id, "x", hdf5.Form(values.dtype, shape))
        hdf5.write_chunks(dataset, hdf5.compressed_chunks(values))
    with h5py.File(tmp_path / "out.h5") as file:
        np.testing.assert_array_equal(file["x"][:], values, strict=True)


@pytest.mark.parametrize("length", [3, 5])
def test_an_array_of_another_size_is_refused(length, tmp_path):
    with h5py.File(tmp_path / "out.h5", "w") as file:
        file["x"] = np.arange(4.0)
        with pytest.raises(OSError, match="number of elements"):
            hdf5.read_array(file.id, "x", (length,), "f8")
