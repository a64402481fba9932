"""What defines a table: its typed columns, and the rows of one sweep point."""

from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass, field
from typing import Any, NamedTuple, TypeAlias

from switchsim.analysis.requirements import Requirement
from switchsim.analysis.view import PointView
from switchsim.arrays import Floats


class SpeciesColumn(NamedTuple):
    """The key of a column that each species has. Its title alone might be another column's."""

    species: str
    suffix: str = ""


ColumnKey: TypeAlias = str | SpeciesColumn
# Some rows, by column. A column is a sequence, or one value for all rows; one left out is empty.
Block: TypeAlias = Mapping[Any, Any]


@dataclass(frozen=True)
class TableDefinition:
    """A row holds the swept values, then `columns`, then a number for each species and suffix."""

    blocks: Callable[[PointView], Iterable[Block]]
    columns: Mapping[str, type]  # str, int, float or bool; only the text and floats may be empty
    species_suffixes: tuple[str, ...] = ()
    requires: Requirement = Requirement.NOTHING
    last_columns: Mapping[str, type] = field(default_factory=dict)  # after the species
    has_drawn: bool = False  # whether what the cells drew comes after those


def by_species(view: PointView, values: Floats, suffix: str = "") -> Block:
    """The columns of an array [row, species]."""
    return {SpeciesColumn(name, suffix): values[:, at] for at, name in enumerate(view.species)}


def floats(*names: str) -> dict[str, type]:
    """Columns of real numbers."""
    return dict.fromkeys(names, float)
