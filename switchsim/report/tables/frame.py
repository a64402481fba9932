"""A table as a DataFrame. This is imported on first use, since pandas is an extra."""

from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from switchsim.analysis.selection import PointChoice, Source, opened
from switchsim.report.tables.any_table import table_of
from switchsim.report.tables.table import Column, table_name


@np.errstate(all="ignore")  # what cannot be estimated is NaN
def data_frame(
    result: Source,
    name: str,
    *,
    point: PointChoice = None,
    stage: int | None = None,
    capture: float | None = None,
) -> pd.DataFrame:
    """The rows that `export` writes, with names as they are and NaN for an empty cell."""
    name = table_name(name)
    with opened(result) as run:
        # A warning comes by way of Result.table.
        table = table_of(run, name, point, stage, capture, frames=3)
        blocks = list(table.blocks)
    series = {}
    for at, column in enumerate(table.columns):
        series[column.title] = _series(column, [block[at] for block in blocks])
    return pd.DataFrame(series)


def _series(column: Column, parts: list[NDArray[Any]]) -> "pd.Series[Any]":
    values = np.concatenate(parts) if parts else column.array([])
    if column.type is float:
        return pd.Series(np.where(np.isfinite(values), values, np.nan))
    if column.type is str:
        return pd.Series(values, dtype=str)
    return pd.Series(values).infer_objects()
