"""Writing a table as CSV or TSV, or cells as AnnData."""

import csv
import io
import math
import os
from importlib import import_module
from pathlib import Path
from typing import Any, TextIO

import numpy as np
from numpy.typing import NDArray

from switchsim.analysis.selection import PointChoice, Source, opened
from switchsim.endings import output_path
from switchsim.errors import InputError
from switchsim.report.output import replacing_output
from switchsim.report.tables.any_table import table_of
from switchsim.report.tables.table import Table, request_table, table_name

_SUFFIXES = (".csv", ".tsv", ".txt")  # a file with one of these is taken for an earlier table
_DELIMITERS = {".csv": ",", ".tsv": "\t", ".txt": ",", ".dat": ","}
_FORMULA_STARTS = ("=", "+", "-", "@", "\t", "\r")
_ROWS_AT_ONCE = 4096  # as Python objects, which take several times the memory of an array
_MAX_WHOLE = 1e16  # from here on a float prints with an exponent, and its last digits are noise


@np.errstate(all="ignore")  # what cannot be estimated is an empty cell
def export(
    result: Source,
    table: str,
    output: str | os.PathLike[str] | TextIO | None = None,
    *,
    point: PointChoice = None,
    stage: int | None = None,
    capture: float | None = None,
) -> str | None:
    """Write a table as CSV to a path or an open text file. Without either, return the text.

    A path that ends in .tsv gets tabs, and one in .h5ad gets the table of cells as AnnData. An
    earlier table at the path is replaced. `point` and `stage` are those of `analyze`. In the table
    of cells, `capture` is the probability with which each molecule is detected.
    """
    name = table_name(table)
    if output is not None and not hasattr(output, "write"):
        output = output_path(output)
    if isinstance(output, str | os.PathLike) and Path(output).suffix.lower() == ".h5ad":
        _check_h5ad(Path(output), name)
        from switchsim.report.tables.h5ad import write_h5ad

        with opened(result) as run:
            write_h5ad(request_table(run, name, point, stage, capture, frames=2), Path(output))
        return None

    delimiter = _delimiter(Path(output)) if isinstance(output, str | os.PathLike) else ","
    with opened(result) as run:
        found = table_of(run, name, point, stage, capture, frames=2)
        if output is None:
            text = io.StringIO()
            _write(found, text, delimiter)
            return text.getvalue()
        if isinstance(output, str | os.PathLike):
            with (
                replacing_output(Path(output), "table", _SUFFIXES) as draft,
                draft.open("w", encoding="utf-8", newline="") as file,
            ):
                _write(found, file, delimiter)
        else:
            _write(found, output, delimiter)
    return None


def _check_h5ad(path: Path, table: str) -> None:
    if table != "cells":
        raise InputError(
            f"{path}: only the table cells can be written as .h5ad; "
            f"choose that, or for {table} a name that ends in .csv"
        )
    try:
        import_module("anndata.io")
    except ImportError:
        raise InputError(
            f"{path}: writing .h5ad needs anndata 0.11 or later; "
            "add it with `pip install -U anndata`, or choose a name that ends in .csv"
        ) from None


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


def _write(table: Table, file: TextIO, delimiter: str) -> None:
    writer = csv.writer(file, delimiter=delimiter, lineterminator="\n")
    writer.writerow(_cell(column.title) for column in table.columns)
    for block in table.blocks:
        for start in range(0, len(block[0]), _ROWS_AT_ONCE):
            rows = slice(start, start + _ROWS_AT_ONCE)
            columns = [_cells(values[rows]) for values in block]
            writer.writerows(zip(*columns, strict=True))


def _cells(values: NDArray[Any]) -> list[Any]:
    """Counts are most of a large table, and need no look at each one."""
    if values.dtype.kind in "if" and np.all((abs(values) < _MAX_WHOLE) & (values % 1 == 0)):
        return list(values.astype(np.int64).tolist())
    return list(map(_cell, values.tolist()))


def _cell(value: Any) -> Any:
    if isinstance(value, float):
        if not math.isfinite(value):
            return None
        return int(value) if value.is_integer() and abs(value) < _MAX_WHOLE else value
    if isinstance(value, str) and value.startswith(_FORMULA_STARTS):
        return f"'{value}"  # or a spreadsheet would run it
    return value
