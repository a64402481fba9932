"""Writing a set of arrays with named dimensions into an HDF5 group, as netCDF does.

Making a dataset and its attributes costs far more than filling it. So the groups of a sweep share
equal coordinates, by hard links, and groups of one form begin as copies of an empty one.
"""

import hashlib
from collections.abc import Mapping
from typing import Any, NamedTuple

import h5py
from h5py import h5d, h5ds, h5g, h5o
from numpy.typing import NDArray

from switchsim.results.hdf5 import (
    Chunk,
    Form,
    compressed_chunks,
    create_dataset,
    describe,
    list_dimensions,
    write_array,
    write_chunks,
)

_MAX_SCALES = 1024  # held open at once
_MAX_TEMPLATES = 32


class Variable(NamedTuple):
    """An array to store. A coordinate is a variable that is named as its only dimension."""

    dimensions: tuple[str, ...]
    values: NDArray[Any]
    description: str | None = None
    compress: bool = True
    recurs: bool = True  # whether other groups are likely to have one of this shape
    chunks: list[Chunk] | None = None  # if the values have been compressed ahead

    @property
    def form(self) -> Form:
        return Form(self.values.dtype, self.values.shape, self.compress)

    @property
    def is_compressed(self) -> bool:
        return self.compress and self.form.is_chunked

    def compressed(self) -> "Variable":
        """The same, with less left to do when it is written."""
        if not self.is_compressed:
            return self
        return self._replace(chunks=list(compressed_chunks(self.values)))


def fill_root(file: h5py.File, variables: Mapping[str, Variable]) -> None:
    """Write the only set of arrays that a file has."""
    datasets = {}
    for name, variable in variables.items():
        datasets[name] = _create(file.id, name, variable)
        _fill(datasets[name], variable)
        if name in variable.dimensions:
            h5ds.set_scale(datasets[name], name.encode())
    for name, variable in variables.items():
        for axis, dimension in enumerate(variable.dimensions):
            if dimension != name:
                h5ds.attach_scale(datasets[name], datasets[dimension], axis)


def _create(group: h5g.GroupID, name: str | None, variable: Variable) -> h5d.DatasetID:
    dataset = create_dataset(group, name, variable.form)
    if variable.description:
        describe(dataset, variable.description)
    return dataset


def _fill(dataset: h5d.DatasetID, variable: Variable) -> None:
    if variable.is_compressed:
        write_chunks(dataset, variable.chunks or compressed_chunks(variable.values))
    else:
        write_array(dataset, variable.values)


class _Scale(NamedTuple):
    """A coordinate as it is stored."""

    key: tuple[str, bytes]  # its name, and a digest of its values
    dataset: h5d.DatasetID


class GroupWriter:
    """Adds groups to one open file."""

    def __init__(self, file: h5py.File) -> None:
        self._root = file.id
        self._scales: dict[tuple[str, bytes], _Scale] = {}
        self._forms_seen: set[int] = set()
        self._templates: dict[tuple[object, ...], h5g.GroupID] = {}

    def add(self, group_name: str, variables: Mapping[str, Variable]) -> h5g.GroupID:
        if len(self._scales) > _MAX_SCALES:
            self.release()
        scales = {}
        arrays = {}
        for name, variable in variables.items():
            if name in variable.dimensions:
                scales[name] = self._scale(name, variable)
            else:
                arrays[name] = variable

        recurring = {name: variable for name, variable in arrays.items() if variable.recurs}
        template = self._template(recurring, scales)
        if template is None:
            group = h5g.create(self._root, group_name.encode())
        else:
            h5o.copy(template, b".", self._root, group_name.encode())
            group = h5g.open(self._root, group_name.encode())

        for name, scale in scales.items():
            h5o.link(scale.dataset, group, name.encode())
        for name, variable in arrays.items():
            if template is not None and variable.recurs:
                dataset = h5d.open(group, name.encode())
            else:
                dataset = _create_with_dimensions(group, name, variable, scales)
            _fill(dataset, variable)
        return group

    def release(self) -> None:
        """Let go of all that is held open. HDF5 deletes the templates, which have no names."""
        self._templates.clear()
        self._forms_seen.clear()
        self._scales.clear()

    def _scale(self, name: str, coordinate: Variable) -> _Scale:
        key = name, _digest(coordinate.values)
        if key not in self._scales:
            dataset = _create(self._root, None, coordinate)
            _fill(dataset, coordinate)
            h5ds.set_scale(dataset, name.encode())
            self._scales[key] = _Scale(key, dataset)
        return self._scales[key]

    def _template(
        self, arrays: Mapping[str, Variable], scales: Mapping[str, _Scale]
    ) -> h5g.GroupID | None:
        """A group of these datasets, empty. It is made only once their form has come twice."""
        dimensions = {name for variable in arrays.values() for name in variable.dimensions}
        form = (
            *(scales[name].key for name in sorted(dimensions)),
            *((name, variable.form) for name, variable in arrays.items()),
        )
        if form in self._templates:
            return self._templates[form]
        if hash(form) not in self._forms_seen or len(self._templates) == _MAX_TEMPLATES:
            self._forms_seen.add(hash(form))
            return None
        template = h5g.create(self._root, None)
        for name, variable in arrays.items():
            _create_with_dimensions(template, name, variable, scales)
        self._templates[form] = template
        return template


def _create_with_dimensions(
    group: h5g.GroupID, name: str, variable: Variable, scales: Mapping[str, _Scale]
) -> h5d.DatasetID:
    dataset = _create(group, name, variable)
    list_dimensions(dataset, [scales[dimension].dataset for dimension in variable.dimensions])
    return dataset


def _digest(values: NDArray[Any]) -> bytes:
    data = repr(values.tolist()).encode() if values.dtype == object else values.tobytes()
    return hashlib.sha256(data).digest()
