"""A point of `rare` as the arrays and text of an HDF5 group."""

import json
from typing import Any

import numpy as np
from h5py import h5g
from numpy.typing import NDArray

from switchsim.results.groups import Variable
from switchsim.results.hdf5 import read_array
from switchsim.results.rare_point import RARE_FIELDS, Ending, RarePoint


def about_text(point: RarePoint) -> str:
    """All but the arrays, and their shapes."""
    about = {key: value for key, value in vars(point).items() if key != "arrays"}
    about["shapes"] = {name: values.shape for name, values in point.arrays.items()}
    return json.dumps(about)


def variables_of(point: RarePoint) -> dict[str, Variable]:
    """The arrays that are not empty, and the coordinates of their dimensions."""
    variables = {}
    for name, values in point.arrays.items():
        if values.size == 0:
            continue
        field = RARE_FIELDS[name]
        stored = values.astype(field.dtype)
        variables[name] = Variable(field.dimensions, stored, field.description, recurs=False)
        for dimension, length in zip(field.dimensions, values.shape, strict=True):
            if dimension not in variables:
                labels = _labels(point, dimension, length)
                variables[dimension] = Variable((dimension,), labels, recurs=False)
    return variables


def _labels(point: RarePoint, dimension: str, length: int) -> NDArray[Any]:
    if dimension in ("fate", "to_fate"):
        return np.array(point.fates, object)
    if dimension == "species":
        return np.array(point.species, object)
    return np.arange(length)


def read_rare_point(group: h5g.GroupID, text: str) -> RarePoint:
    about = json.loads(text)
    arrays = {
        name: read_array(group, name, tuple(shape), RARE_FIELDS[name].dtype)
        for name, shape in about.pop("shapes").items()
    }
    about["ended_by"] = Ending(about["ended_by"])
    for key in "fates", "species", "warnings":
        about[key] = tuple(about[key])
    return RarePoint(**about, arrays=arrays)
