"""Writing a set of arrays with named dimensions into an HDF5 group, as netCDF does.

Making a dataset and its attributes costs far more than filling it. So groups of one form begin as
copies of a template. They share no dataset, since h5py's `visit` would meet it only once.
"""

import hashlib
from collections.abc import Collection, Mapping
from typing import Any, NamedTuple

import h5py
import numpy as np
from h5py import h5d, h5ds, h5g, h5o
from numpy.typing import NDArray

from switchsim.results.hdf5 import (
    Chunk,
    Form,
    compressed_chunks,
    create_dataset,
    describe,
    list_dimensions,
    reference_to,
    write_array,
    write_chunks,
)

_MAX_TEMPLATES = 32


class Compressed(NamedTuple):
    """An array that has been compressed ahead of its writing."""

    dtype: np.dtype[Any]
    shape: tuple[int, ...]
    chunks: list[Chunk]


class Variable(NamedTuple):
    """An array to store. A coordinate is a variable that is named as its only dimension."""

    dimensions: tuple[str, ...]
    values: NDArray[Any] | Compressed
    description: str | None = None
    compress: bool = True
    recurs: bool = True  # whether other groups are likely to have one of this shape

    @property
    def form(self) -> Form:
        return Form(self.values.dtype, self.values.shape, self.compress)

    @property
    def is_compressed(self) -> bool:
        return self.compress and self.form.is_chunked

    def compressed(self) -> "Variable":
        """The same, with less left to do when it is written."""
        values = self.values
        if isinstance(values, Compressed) or not self.is_compressed:
            return self
        chunks = list(compressed_chunks(values))
        return self._replace(values=Compressed(values.dtype, values.shape, chunks))


def fill_root(file: h5py.File, variables: Mapping[str, Variable]) -> None:
    """Write the only set of arrays that a file has."""
    datasets = {name: _create(file.id, name, variable) for name, variable in variables.items()}
    for name, variable in variables.items():
        if name not in variable.dimensions:
            _fill(datasets[name], variable)
            for axis, dimension in enumerate(variable.dimensions):
                h5ds.attach_scale(datasets[name], datasets[dimension], axis)


def _create(group: h5g.GroupID, name: str, variable: Variable) -> h5d.DatasetID:
    """An empty array, or a coordinate with its values."""
    dataset = create_dataset(group, name, variable.form)
    if variable.description:
        describe(dataset, variable.description)
    if name in variable.dimensions:
        _fill(dataset, variable)
        h5ds.set_scale(dataset, name.encode())
    return dataset


def _fill(dataset: h5d.DatasetID, variable: Variable) -> None:
    if isinstance(variable.values, Compressed):
        write_chunks(dataset, variable.values.chunks)
    elif variable.is_compressed:
        write_chunks(dataset, compressed_chunks(variable.values))
    else:
        write_array(dataset, variable.values)


class GroupWriter:
    """Adds groups to one open file."""

    def __init__(self, file: h5py.File) -> None:
        self._root = file.id
        self._forms_seen: set[int] = set()
        self._templates: dict[tuple[object, ...], h5g.GroupID] = {}

    def add(self, group_name: str, variables: Mapping[str, Variable]) -> h5g.GroupID:
        group, copied = self._begin(group_name.encode(), variables)
        scales = {}
        for name, variable in variables.items():
            if name in variable.dimensions:
                if name not in copied:
                    _create(group, name, variable)
                scales[name] = reference_to(group, name)
        for name, variable in variables.items():
            if name in scales:
                continue
            dataset = (
                h5d.open(group, name.encode()) if name in copied else _create(group, name, variable)
            )
            _fill(dataset, variable)
            list_dimensions(dataset, [scales[dimension] for dimension in variable.dimensions])
        return group

    def _begin(
        self, group_name: bytes, variables: Mapping[str, Variable]
    ) -> tuple[h5g.GroupID, Collection[str]]:
        """A new group, and the names of the datasets that it has from a template."""
        recurring = {name: variable for name, variable in variables.items() if variable.recurs}
        for copied in variables, recurring:
            template = self._template(copied)
            if template is not None:
                h5o.copy(template, b".", self._root, group_name)
                return h5g.open(self._root, group_name), copied
        return h5g.create(self._root, group_name), ()

    def release(self) -> None:
        """Let go of all that is held open. HDF5 deletes the templates, which have no names."""
        self._templates.clear()
        self._forms_seen.clear()

    def _template(self, variables: Mapping[str, Variable]) -> h5g.GroupID | None:
        """A group of these, with the arrays empty. It is made once their form has come twice."""
        form = tuple(_in_template(name, variable) for name, variable in variables.items())
        if form in self._templates:
            return self._templates[form]
        if hash(form) not in self._forms_seen or len(self._templates) == _MAX_TEMPLATES:
            self._forms_seen.add(hash(form))
            return None
        template = h5g.create(self._root, None)
        for name, variable in variables.items():
            _create(template, name, variable)
        self._templates[form] = template
        return template


def _in_template(name: str, variable: Variable) -> tuple[object, ...]:
    """What two variables must have in common for one template to serve both."""
    values = variable.values
    digest = _digest(values) if name in variable.dimensions else None
    return name, values.dtype, values.shape, variable.compress, digest


def _digest(values: NDArray[Any] | Compressed) -> bytes:
    assert not isinstance(values, Compressed), "a coordinate is never compressed ahead"
    data = repr(values.tolist()).encode() if values.dtype == object else values.tobytes()
    return hashlib.sha256(data).digest()
