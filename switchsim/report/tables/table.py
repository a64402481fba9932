"""A table of a result, read one sweep point at a time."""

import itertools
from collections.abc import Iterable, Iterator, Sequence
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from switchsim.analysis.partial import no_points_error
from switchsim.analysis.requirements import require
from switchsim.analysis.selection import PointChoice, select_points
from switchsim.analysis.view import PointView
from switchsim.errors import InputError, quote, suggest
from switchsim.progress import track
from switchsim.report.tables import fates, species
from switchsim.report.tables.definition import Block, ColumnKey, SpeciesColumn, TableDefinition
from switchsim.results.result import Result

TABLES = {
    "timecourse": species.TIMECOURSE,
    "trajectories": species.TRAJECTORIES,
    "final": species.FINAL,
    "density": species.DENSITY,
    "marginals": species.MARGINALS,
    "summary": species.SUMMARY,
    "moments": species.MOMENTS,
    "covariance": species.COVARIANCE,
    "promoters": species.PROMOTERS,
    "fates": fates.FATES,
    "entries": fates.ENTRIES,
    "shares": fates.SHARES,
    "survival": fates.SURVIVAL,
    "rates": fates.RATES,
    "lifetimes": fates.LIFETIMES,
}


class Column(NamedTuple):
    title: str
    key: ColumnKey
    type: type  # str, int, float or bool; or object for swept values, which may be any of these

    def array(self, values: Any) -> NDArray[Any]:
        """Values in this column's type. None stays among text, and becomes NaN among numbers."""
        return np.asarray(values, object if self.type is str else self.type)


class Table(NamedTuple):
    columns: list[Column]
    blocks: Iterator[Sequence[NDArray[Any]]]  # each has an array for each column, of one length


def table_name(typed: str) -> str:
    """The key in `TABLES` that the user means."""
    name = str(typed).strip().lower()
    if name not in TABLES:
        raise InputError(f"there is no table {quote(typed)}; {suggest(name, TABLES)}")
    return name


def read_table(result: Result, name: str, point: PointChoice, stage: int | None) -> Table:
    """A bad request is refused at once. The rows are computed as they are taken."""
    definition = TABLES[name]
    indices = select_points(result, point)
    if not indices:
        raise no_points_error(result)
    first = PointView.of(result, indices[0], stage)
    require(first, definition.requires, f"the table {name}")

    columns = [Column(key, key, object) for key in first.point.parameters]
    columns += [Column(key, key, kind) for key, kind in definition.columns.items()]
    if definition.species_suffixes:
        names = _all_species(result, indices)
        columns += _species_columns(names, definition.species_suffixes, columns)

    later = (PointView.of(result, index, stage) for index in indices[1:])
    views = track(itertools.chain([first], later), "exporting points", len(indices))
    return Table(columns, _blocks(definition, views, columns))


def _all_species(result: Result, indices: Iterable[int]) -> list[str]:
    """A sweep may change the species, and each that any point has gets its columns."""
    names: dict[str, None] = {}
    for index in indices:
        names |= dict.fromkeys(result.lazy_point(index).species)
    return list(names)


def _species_columns(
    names: Sequence[str], suffixes: Sequence[str], others: Sequence[Column]
) -> list[Column]:
    """A species called "time", say, gets underscores until its title is unique."""
    keys = [SpeciesColumn(name, suffix) for name in names for suffix in suffixes]
    reserved = {column.title for column in others}
    taken = reserved | {key.species + key.suffix for key in keys}
    columns = []
    for key in keys:
        title = key.species + key.suffix
        if title in reserved:
            while title in taken:
                title += "_"
        columns.append(Column(title, key, float))
    return columns


def _blocks(
    definition: TableDefinition, views: Iterable[PointView], columns: Sequence[Column]
) -> Iterator[Sequence[NDArray[Any]]]:
    for view in views:
        swept = _swept_cells(view)
        for block in definition.blocks(view):
            cells = {**swept, **block}
            arrays = [np.atleast_1d(column.array(cells.get(column.key))) for column in columns]
            yield np.broadcast_arrays(*arrays)


def _swept_cells(view: PointView) -> Block:
    """A swept list fills one cell, as text."""
    swept = view.point.parameters
    return {key: str(value) if isinstance(value, list) else value for key, value in swept.items()}
