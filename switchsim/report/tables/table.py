"""A table of a result, read one sweep point at a time."""

import itertools
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import replace
from functools import partial
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from switchsim.analysis.partial import no_points_error, warn_if_partial
from switchsim.analysis.requirements import require
from switchsim.analysis.selection import PointChoice, select_points
from switchsim.analysis.view import PointView
from switchsim.config.genes import is_knockout_key, mutant_name
from switchsim.errors import InputError, quote, suggest
from switchsim.progress import track
from switchsim.report.rare.definitions import RARE_TABLES
from switchsim.report.tables import cells, fates, species
from switchsim.report.tables.capture import checked_capture
from switchsim.report.tables.definition import Block, ColumnKey, SpeciesColumn, TableDefinition
from switchsim.report.tables.drawn import all_drawn_titles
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
    "cells": cells.CELLS,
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
    """The table that the user means, of a run or of `rare`."""
    name = str(typed).strip().lower()
    known = [*TABLES, *RARE_TABLES]
    if name not in known:
        raise InputError(f"there is no table {quote(typed)}; {suggest(name, known)}")
    return name


class TableRequest(NamedTuple):
    """A table that a result has, and the sweep points that it is to cover."""

    name: str
    result: Result
    indices: Sequence[int]
    first: PointView
    capture: float | None  # the probability that a molecule is detected

    def views(self) -> Iterable[PointView]:
        """Each point in turn, with the progress shown."""
        later = (PointView.of(self.result, index, self.first.stage) for index in self.indices[1:])
        return track(itertools.chain([self.first], later), "exporting points", len(self.indices))


def request_table(
    result: Result,
    name: str,
    point: PointChoice,
    stage: int | None,
    capture: float | None,
    frames: int,
) -> TableRequest:
    """Refuse a bad request, and warn of what the table will lack.

    `frames` is how many calls lie between this one and the user's, a decorator's included.
    """
    if name not in TABLES:
        raise InputError(f"{result.name}: has no table {name}, which is one of `switchsim rare`")
    indices = select_points(result, point)
    if not indices:
        raise no_points_error(result)
    first = PointView.of(result, indices[0], stage)
    require(first, TABLES[name].requires, f"the table {name}")
    if capture is not None:
        capture = checked_capture(capture, name, first)
    warn_if_partial(result, frames + 1)
    if name == "cells":
        views = (PointView.of(result, index, stage) for index in indices)
        cells.warn_of_missing_states(views, frames + 1)
    return TableRequest(name, result, indices, first, capture)


def read_table(request: TableRequest) -> Table:
    """The rows are computed as they are taken."""
    definition = TABLES[request.name]
    if request.capture is not None:
        definition = replace(definition, blocks=partial(cells.cell_blocks, capture=request.capture))
    columns = [Column(key, key, object) for key in request.first.point.parameters]
    columns += [Column(key, key, kind) for key, kind in definition.columns.items()]
    last = [Column(key, key, kind) for key, kind in definition.last_columns.items()]
    if definition.has_drawn:
        last += [
            Column(key, key, float) for key in all_drawn_titles(request.result, request.indices)
        ]
    if definition.species_suffixes:
        names = all_species(request.result, request.indices)
        columns += species_columns(names, definition.species_suffixes, columns + last)
    columns += last
    return Table(columns, _blocks(definition, request.views(), columns))


def all_species(result: Result, indices: Iterable[int]) -> list[str]:
    """A sweep may change the species, and each that any point has gets its columns."""
    names: dict[str, None] = {}
    for index in indices:
        names |= dict.fromkeys(result.lazy_point(index).species)
    return list(names)


def species_columns(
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
        swept = swept_cells(view.point.parameters)
        for block in definition.blocks(view):
            yield aligned({**swept, **block}, columns)


def aligned(block: Block, columns: Sequence[Column]) -> Sequence[NDArray[Any]]:
    """An array for each column, all of one length."""
    arrays = [np.atleast_1d(column.array(block.get(column.key))) for column in columns]
    return np.broadcast_arrays(*arrays)


def swept_cells(parameters: Mapping[str, Any]) -> Block:
    """A swept list fills one cell, as text. A mutant has the name that it has on the screen."""
    swept = dict(parameters)
    for key, value in swept.items():
        if isinstance(value, list):
            swept[key] = mutant_name(value) if is_knockout_key(key) else str(value)
    return swept
