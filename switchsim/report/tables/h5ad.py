"""The table of cells as AnnData. This is imported on first use, since anndata is an extra."""

from collections.abc import Iterable, Iterator, Sequence
from contextlib import suppress
from pathlib import Path
from typing import Any, NamedTuple

import anndata
import numpy as np
import pandas as pd
from numpy.typing import NDArray

from switchsim.analysis.view import PointView
from switchsim.destination import Destination
from switchsim.errors import InputError
from switchsim.report.tables.cells import Cells, cells_of
from switchsim.report.tables.table import TableRequest, all_species, swept_cells
from switchsim.results.hdf5 import open_file
from switchsim.results.result import Result
from switchsim.results.streams import WriteStream

# A root attribute with the file's size as we left it. Saving from anndata drops it or outgrows it.
_SIZE_AS_EXPORTED = "switchsim_export_bytes"


class _Part(NamedTuple):
    """Some rows of one sweep point."""

    counts: NDArray[np.floating[Any]]  # with a column for each species of any point
    names: list[str]
    columns: dict[str, NDArray[Any]]
    swept: dict[str, Any]


def write_h5ad(request: TableRequest, path: Path) -> None:
    with Destination(path, replace=True) as destination:
        _check_replaceable(path)
        data = _annotated(request)
        with destination.writing():
            draft = destination.draft()
            _write(data, draft)
            destination.publish(draft)


def _check_replaceable(path: Path) -> None:
    """Such a name may hold measurements, or an earlier export with the user's analysis added."""
    size = path.stat().st_size if path.exists() else 0
    if size == 0:
        return
    with suppress(OSError), path.open("rb") as stream, open_file(stream, "r") as file:
        if file.attrs.get(_SIZE_AS_EXPORTED) == size:
            return
    raise InputError(
        f"{path}: exists, and is not an untouched export, so it is kept; "
        "choose another name, or remove it"
    )


def _write(data: anndata.AnnData, path: Path) -> None:
    """Through our own stream, since `write_h5ad` asks for locks that a cluster may not have."""
    with WriteStream(path, "x+") as stream:
        with open_file(stream, "w") as file:
            anndata.io.write_elem(file, "/", data)
            file.pop("raw", None)  # an empty entry, which older readers refuse
            file.attrs[_SIZE_AS_EXPORTED] = 0
        if not stream.failure:
            with open_file(stream, "r+") as file:
                file.attrs.modify(_SIZE_AS_EXPORTED, path.stat().st_size)
    if stream.failure:
        raise stream.failure


def _annotated(request: TableRequest) -> anndata.AnnData:
    result = request.result
    species = all_species(result, request.indices)
    fates: dict[str, int] = {}
    parts: list[_Part] = []
    rows = 0
    for view in request.views():
        codes = [fates.setdefault(name, len(fates)) for name in view.recording.fate_names]
        for cells in cells_of(view, request.capture):
            rows += len(cells.time)
            parts.append(_part(view, cells, species, np.array([*codes, -1], np.int32)))
    obs = _obs(parts, list(fates)) if parts else pd.DataFrame()
    if obs.empty:
        raise InputError(
            f"{result.name}: has no state of a cell to write here; "
            "choose another --stage, or run again with other record.snapshots"
        )
    outputs = request.first.model.outputs
    var = pd.DataFrame({"output": [name in outputs for name in species]}, _text(species))
    about = _provenance(result) | {"rows_left_out": rows - len(obs)}
    if request.capture is not None:
        about["capture"] = request.capture
    counts = np.concatenate([part.counts for part in parts])
    return anndata.AnnData(counts, obs=obs, var=var, uns={"switchsim": about})


def _part(view: PointView, cells: Cells, species: list[str], fate_codes: NDArray[Any]) -> _Part:
    """Without the rows that have no state, on which scanpy would fail."""
    known = ~np.isnan(cells.states[:, 0])
    column_of = {name: at for at, name in enumerate(species)}
    counts = np.full((np.count_nonzero(known), len(species)), np.nan)
    counts[:, [column_of[name] for name in view.species]] = cells.states[known]
    columns = {
        "trajectory": cells.trajectory,
        "time": cells.time,
        "fate": fate_codes[cells.fate],
        **cells.drawn,
    }
    numbers = zip(cells.trajectory[known].tolist(), cells.snapshot[known].tolist(), strict=True)
    point = view.point.index
    return _Part(
        counts=_single_if_exact(counts),
        names=[f"{point}-{trajectory}-{snapshot}" for trajectory, snapshot in numbers],
        columns={key: values[known] for key, values in columns.items()},
        swept=dict(swept_cells(view.point.parameters)),
    )


def _single_if_exact(values: NDArray[np.float64]) -> NDArray[np.floating[Any]]:
    """Single precision is usual in these files, and holds counts up to 16 million."""
    single = values.astype(np.float32)
    return single if np.array_equal(single, values, equal_nan=True) else values


def _obs(parts: Sequence[_Part], fates: list[str]) -> pd.DataFrame:
    lengths = [len(part.names) for part in parts]
    columns: dict[str, Any] = {}
    for key in parts[0].swept:
        columns[key] = _swept_column([part.swept[key] for part in parts]).repeat(lengths)
    for key in dict.fromkeys(key for part in parts for key in part.columns):
        columns[key] = np.concatenate([_column(part, key) for part in parts])
    columns["fate"] = pd.Categorical.from_codes(columns["fate"], _text(fates))
    by_title = dict(zip(_without_slashes(list(columns)), columns.values(), strict=True))
    names = _text(name for part in parts for name in part.names)
    return pd.DataFrame(by_title, names, copy=False)


def _column(part: _Part, key: str) -> NDArray[Any]:
    """NaN for a key that only other sweep points draw."""
    return part.columns[key] if key in part.columns else np.full(len(part.names), np.nan)


def _swept_column(values: list[Any]) -> Any:
    if all(isinstance(value, int | float) for value in values):
        return np.array(values)
    labels = list(map(str, values))
    return pd.Categorical(labels, _text(dict.fromkeys(labels)))


def _without_slashes(keys: Sequence[str]) -> Iterator[str]:
    """HDF5 takes a slash for a path."""
    taken = set(keys)
    for key in keys:
        title = key.replace("/", "_")
        while title != key and title in taken:
            title += "_"
        taken.add(title)
        yield title


def _text(labels: Iterable[str]) -> pd.Index:
    """Plain strings, since older readers refuse the nullable ones that pandas 3 would infer."""
    return pd.Index(list(labels), dtype=object)


def _provenance(result: Result) -> dict[str, Any]:
    header = result.store.header
    return {
        "config": header.config,
        "seed": str(header.seed),  # it may not fit 64 bits
        "version": header.software["switchsim"],
        "kind": header.kind,
        "complete": header.complete,
        "shard": np.array(header.shard),
    }
