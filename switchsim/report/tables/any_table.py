"""Reading a table of any result, which may be one of `rare`."""

from collections.abc import Iterator, Sequence
from typing import Any

from numpy.typing import NDArray

from switchsim.analysis.partial import no_points_error, warn_if_partial
from switchsim.analysis.selection import PointChoice, refuse_for_rare, select_points
from switchsim.errors import InputError
from switchsim.report.rare.definitions import TABLES_BY_TIME, TABLES_OF_RATES
from switchsim.report.tables.table import (
    Column,
    Table,
    aligned,
    read_table,
    request_table,
    species_columns,
    swept_cells,
)
from switchsim.results.result import Result


def table_of(
    result: Result,
    name: str,
    point: PointChoice,
    stage: int | None,
    capture: float | None,
    frames: int,
) -> Table:
    """`frames` is as for `request_table`."""
    if result.rare is None:
        return read_table(request_table(result, name, point, stage, capture, frames + 1))
    tables = TABLES_OF_RATES if result.rare.time is None else TABLES_BY_TIME
    if name not in tables:
        command = "rare" if result.rare.time is None else "rare --time"
        raise InputError(
            f"{result.name}: is from `{command}`, which has no table {name}; "
            f"choose from {', '.join(tables)}"
        )
    refuse_for_rare(result, stage=stage, capture=capture)
    points = [result.rare_point(index) for index in select_points(result, point)]
    if not points:
        raise no_points_error(result)
    warn_if_partial(result, frames + 1)

    definition = tables[name]
    columns = [Column(key, key, object) for key in points[0].parameters]
    columns += [Column(key, key, kind) for key, kind in definition.columns.items()]
    if definition.has_species:
        species = list(dict.fromkeys(species for one in points for species in one.species))
        columns += species_columns(species, ("",), columns)

    def blocks() -> Iterator[Sequence[NDArray[Any]]]:
        for one in points:
            for block in definition.blocks(one):
                yield aligned({**swept_cells(one.parameters), **block}, columns)

    return Table(columns, blocks())
