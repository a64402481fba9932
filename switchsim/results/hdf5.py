"""Arrays and text in HDF5, each under a checksum.

This uses h5py's low-level interface, which is several times quicker on the many small arrays of a
sweep.
"""

import itertools
import math
import zlib
from collections.abc import Iterable, Iterator, Sequence
from functools import lru_cache
from typing import Any, NamedTuple

import h5py
import numpy as np
from h5py import h5a, h5d, h5g, h5p, h5r, h5s, h5t
from numpy.typing import NDArray

try:  # the same format as zlib's, about three times as quickly
    from isal.isal_zlib import compress as _deflate
except ImportError:  # it has no build for some processors
    from zlib import compress as _deflate  # type: ignore[assignment, unused-ignore]

# HDF5 1.10 is the first format with checksums on all of its own metadata.
_LIBRARY_VERSIONS = ("v110", "v110")
_CACHE_BYTES = 2**18
_CHUNK_BYTES = 2**19
_COMPACT_BYTES = 2**11
_DEFLATE_LEVEL = 1
_CACHED_FORMS = 256

_SCALAR = h5s.create(h5s.SCALAR)
_REFERENCES = h5py.vlen_dtype(h5py.ref_dtype)
_REFERENCES_IN_FILE = h5t.py_create(_REFERENCES, logical=True)
_REFERENCES_IN_MEMORY = h5t.py_create(_REFERENCES)


def open_file(stream: Any, mode: str) -> h5py.File:
    """A file over a Python stream, so that HDF5 asks for no locks.

    NFS and Lustre often have none, and a lock could clash with the user's own h5py handle.
    """
    versions = None if mode == "r" else _LIBRARY_VERSIONS
    file = h5py.File(stream, mode, libver=versions, rdcc_nbytes=0)
    # Left alone, HDF5 hoards a sweep's metadata, and takes seconds to write it out on closing.
    cache = file.id.get_mdc_config()
    cache.set_initial_size = True
    cache.initial_size = _CACHE_BYTES
    cache.min_size = _CACHE_BYTES
    cache.max_size = _CACHE_BYTES
    file.id.set_mdc_config(cache)
    return file


class Form(NamedTuple):
    """All that HDF5 must know to make a dataset."""

    dtype: np.dtype[Any]
    shape: tuple[int, ...]
    compress: bool = True

    @property
    def is_chunked(self) -> bool:
        is_text = self.dtype.kind == "O"
        return not is_text and math.prod(self.shape) * self.dtype.itemsize > _COMPACT_BYTES


class Chunk(NamedTuple):
    """A block of an array, as HDF5's shuffle and deflate filters would leave it."""

    start: tuple[int, ...]
    data: bytes


def create_dataset(group: h5g.GroupID, name: str, form: Form) -> h5d.DatasetID:
    """An empty dataset."""
    return h5d.create(group, name.encode(), _type(form.dtype), _space(form.shape), _options(form))


def write_array(dataset: h5d.DatasetID, values: NDArray[Any]) -> None:
    memory_type = None if values.dtype == object else _type(values.dtype)
    dataset.write(h5s.ALL, h5s.ALL, np.ascontiguousarray(values), memory_type)


def compressed_chunks(values: NDArray[Any]) -> Iterator[Chunk]:
    """Calls nothing in HDF5, so that any thread can do it while another writes."""
    shape = _chunk_shape(Form(values.dtype, values.shape))
    starts = (range(0, length, side) for length, side in zip(values.shape, shape, strict=True))
    for start in itertools.product(*starts):
        block = values[tuple(map(slice, start, np.add(start, shape)))]
        if block.shape != shape:  # a chunk at the edge is stored whole
            block = np.pad(block, [(0, lacking) for lacking in np.subtract(shape, block.shape)])
        by_value = np.ascontiguousarray(block).view(np.uint8).reshape(-1, values.itemsize)
        by_byte = np.ascontiguousarray(by_value.T)
        yield Chunk(start, _deflate(by_byte.data, _DEFLATE_LEVEL))


def write_chunks(dataset: h5d.DatasetID, chunks: Iterable[Chunk]) -> None:
    for chunk in chunks:
        dataset.write_direct_chunk(chunk.start, chunk.data)


def read_array(group: h5g.GroupID, name: str, shape: tuple[int, ...], dtype: str) -> NDArray[Any]:
    """An array with an empty dimension is not stored. HDF5 refuses one of another size."""
    values = np.empty(shape, dtype)
    if values.size:
        h5d.open(group, name.encode()).read(_space(shape), h5s.ALL, values, _type(values.dtype))
    return values


@lru_cache(maxsize=_CACHED_FORMS)
def _type(dtype: np.dtype[Any]) -> h5t.TypeID:
    if dtype.kind == "O":  # labels, of variable length
        return h5t.py_create(h5py.string_dtype(), logical=True)
    return h5t.py_create(dtype)


@lru_cache(maxsize=_CACHED_FORMS)
def _space(shape: tuple[int, ...]) -> h5s.SpaceID:
    return h5s.create_simple(shape)


@lru_cache(maxsize=_CACHED_FORMS)
def _options(form: Form) -> h5p.PropDCID:
    """Small arrays go in the dataset's header, which HDF5 checksums; the rest are deflated.

    Deflate has a checksum even at level 0. HDF5's own Fletcher-32 would pass a zeroed chunk.
    """
    options = h5p.create(h5p.DATASET_CREATE)
    options.set_obj_track_times(False)
    if form.dtype.kind == "O":
        return options
    if not form.is_chunked:
        options.set_layout(h5d.COMPACT)
        return options
    options.set_chunk(_chunk_shape(form))
    if form.compress:
        options.set_shuffle()
    options.set_deflate(_DEFLATE_LEVEL if form.compress else 0)
    return options


@lru_cache(maxsize=_CACHED_FORMS)
def _chunk_shape(form: Form) -> tuple[int, ...]:
    """The last axes are kept whole, and an axis that must be cut is cut evenly."""
    chunk: list[int] = []
    room = _CHUNK_BYTES // form.dtype.itemsize
    for length in reversed(form.shape):
        pieces = math.ceil(length / max(room, 1))
        side = math.ceil(length / pieces)
        chunk.insert(0, side)
        room //= side
    return tuple(chunk)


def describe(dataset: h5d.DatasetID, description: str) -> None:
    text = np.array(description.encode())
    kind = _type(text.dtype)
    h5a.create(dataset, b"long_name", kind, _SCALAR).write(text, kind)


def reference_to(group: h5g.GroupID, name: str) -> NDArray[Any]:
    """A dimension scale, as `list_dimensions` takes it."""
    return np.array([h5r.create(group, name.encode(), h5r.OBJECT)], h5py.ref_dtype)


def list_dimensions(dataset: h5d.DatasetID, scales: Sequence[NDArray[Any]]) -> None:
    """Name a dataset's dimension scales, with no entry in the scales for the way back.

    HDF5's own call adds that entry by rewriting the list of all datasets that the scale has.
    """
    references = np.empty(len(scales), _REFERENCES)
    for axis, scale in enumerate(scales):
        references[axis] = scale
    listed = h5a.create(dataset, b"DIMENSION_LIST", _REFERENCES_IN_FILE, _space(references.shape))
    listed.write(references, _REFERENCES_IN_MEMORY)


def write_text(group: h5g.GroupID, name: str, text: str) -> None:
    # HDF5 has no checksum on variable-length strings or on large attributes.
    data = text.encode()
    kind = h5t.C_S1.copy()
    kind.set_size(len(data))
    kind.set_cset(h5t.CSET_UTF8)
    kind.set_strpad(h5t.STR_NULLPAD)
    _write_attribute(group, name, np.array(data), kind)
    checksum = np.array(zlib.crc32(data), np.uint32)
    _write_attribute(group, f"{name}_crc32", checksum, _type(checksum.dtype))


def _write_attribute(group: h5g.GroupID, name: str, value: NDArray[Any], kind: h5t.TypeID) -> None:
    if h5a.exists(group, name.encode()):
        h5a.delete(group, name.encode())
    h5a.create(group, name.encode(), kind, _SCALAR).write(value, kind)


def read_text(group: h5g.GroupID, name: str) -> str:
    text = h5a.open(group, name.encode())
    kind = text.get_type()
    if kind.get_class() != h5t.STRING or kind.is_variable_str():
        raise ValueError(f"{name} is not text of a fixed length")
    data = np.empty(text.get_storage_size(), np.uint8)
    text.read(data, kind)

    stored = h5a.open(group, f"{name}_crc32".encode())
    checksum = np.empty(stored.shape, np.uint32)
    stored.read(checksum, _type(checksum.dtype))
    if zlib.crc32(data.data) != checksum:
        raise ValueError(f"{name} fails its checksum")
    return data.tobytes().decode()
