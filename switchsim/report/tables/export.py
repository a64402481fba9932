"""Writing a table as CSV or TSV, one sweep point at a time."""

import csv
import io
import itertools
import math
import os
from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import Any, TextIO

import numpy as np

from switchsim.analysis.output import emptiness, remaking, warn_if_partial
from switchsim.analysis.requirements import require
from switchsim.analysis.selection import PointChoice, Source, opened, select_points
from switchsim.analysis.view import PointView
from switchsim.errors import InputError, quote, suggest
from switchsim.model.point import build_point
from switchsim.progress import track
from switchsim.report.tables.rows import TABLES, Table
from switchsim.results.result import Result

_SUFFIXES = (".csv", ".tsv", ".txt")  # a file with one of these is taken for an earlier table
_DELIMITERS = {".csv": ",", ".tsv": "\t", ".txt": ",", ".dat": ","}
_FORMULA_STARTS = ("=", "+", "-", "@", "\t", "\r")


@np.errstate(all="ignore")  # what cannot be estimated is an empty cell
def export(
    result: Source,
    table: str,
    output: str | os.PathLike[str] | TextIO | None = None,
    *,
    point: PointChoice = None,
    stage: int | None = None,
) -> str | None:
    """Write a table as CSV to a path or an open text file. Without either, return the text.

    A path that ends in .tsv gets tabs. An earlier table at the path is replaced. `point` and
    `stage` are those of `analyze`.
    """
    name = table.strip().lower()
    if name not in TABLES:
        raise InputError(f"there is no table {quote(table)}; {suggest(name, TABLES)}")
    delimiter = _delimiter(Path(output)) if isinstance(output, str | os.PathLike) else ","
    with opened(result) as run:
        rows = _rows(run, name, select_points(run, point), stage)
        # The header comes once the request is known to be good, so a refusal writes nothing.
        rows = itertools.chain([next(rows)], rows)
        warn_if_partial(run)
        if isinstance(output, str | os.PathLike):
            with (
                remaking(Path(output), "table", _SUFFIXES) as draft,
                draft.open("w", encoding="utf-8", newline="") as file,
            ):
                _write(rows, file, delimiter)
            return None
        text = io.StringIO()
        _write(rows, text if output is None else output, delimiter)
        return text.getvalue() if output is None else None


def _delimiter(path: Path) -> str:
    suffix = path.suffix.lower()
    if not any(character.isalpha() for character in suffix):
        return ","  # no ending, as in /dev/stdout or gamma-0.5
    if suffix not in _DELIMITERS:
        raise InputError(
            f"{path}: a table cannot be written as {suffix}; "
            "choose a name that ends in .csv, or in .tsv for tabs"
        )
    return _DELIMITERS[suffix]


def _write(rows: Iterator[Sequence[Any]], file: TextIO, delimiter: str) -> None:
    writer = csv.writer(file, delimiter=delimiter, lineterminator="\n")
    writer.writerows(map(_cell, row) for row in rows)


def _cell(value: Any) -> Any:
    if isinstance(value, float):
        if not math.isfinite(value):
            return None
        return int(value) if value.is_integer() and abs(value) < 1e16 else value
    if isinstance(value, str) and value.startswith(_FORMULA_STARTS):
        return f"'{value}"  # or a spreadsheet would run it
    return value


def _rows(result: Result, name: str, indices: list[int], stage: int | None) -> Iterator[Any]:
    table = TABLES[name]
    if not indices:
        raise emptiness(result)
    species: list[str] = []
    for index in track(indices, "exporting points"):
        view = PointView.of(result, index, stage)
        if index == indices[0]:
            require(view, table.needs, f"the table {name}")
            species = _all_species(view, indices) if table.suffixes else []
            yield _header(table, list(view.point.parameters), species)
        swept = [_swept(value) for value in view.point.parameters.values()]
        if not species or list(view.species) == species:
            yield from ((*swept, *row) for row in table.rows(view))
            continue
        fixed, width = len(table.columns.split()), len(table.suffixes)
        place = {one: fixed + at * width for at, one in enumerate(view.species)}
        picks = [place[one] + k if one in place else None for one in species for k in range(width)]
        for row in table.rows(view):
            yield *swept, *row[:fixed], *(None if at is None else row[at] for at in picks)


def _swept(value: Any) -> Any:
    return str(value) if isinstance(value, list) else value


def _all_species(first: PointView, indices: list[int]) -> list[str]:
    """A sweep may change the genes, and each that any point has gets its columns."""
    config = first.result.config
    if not {"circuit.N", "circuit.names"} & config.sweep.keys():
        return list(first.species)
    return list(dict.fromkeys(s for index in indices for s in build_point(config, index).species))


def _header(table: Table, keys: list[str], species: list[str]) -> list[str]:
    fixed = [*keys, *table.columns.split()]
    own = [name + suffix for name in species for suffix in table.suffixes]
    taken = {*fixed, *own}
    for at, column in enumerate(own):
        if column in fixed:  # a species called "time", say
            while own[at] in taken:
                own[at] += "_"
    return fixed + own
