"""The [cells] table: a formula for each key whose value differs from cell to cell."""

import re
from collections.abc import Mapping

from switchsim.config.dotted import join_key, names_in_text, split_key, unquote
from switchsim.config.fields import number
from switchsim.config.tables import can_be_swept, owner_of
from switchsim.errors import BadKey

Cells = dict[str, str | float]  # by dotted key

NOT_DRAWABLE = "cannot differ between cells; draw a rate, a parameter or an initial amount"
_NAME_OF_NETWORK = re.compile(r"network\.(parameters|species)\.(.+)")
_STAND_INS = {"parameters": 1.0, "species": 0}


def read_cells(table: object) -> Cells:
    """A list of formulas stands for one key for each of its entries."""
    if not isinstance(table, Mapping):
        example = 'network.parameters.k = "gamma(4, 0.5)"'
        raise BadKey("cells", f"must be a table, with lines like {example}", table)
    cells: Cells = {}
    for key, value in table.items():
        if not can_be_swept(key):
            raise BadKey(f"cells.{key}", NOT_DRAWABLE)
        if isinstance(value, list | tuple) and value and not _NAME_OF_NETWORK.fullmatch(key):
            cells |= read_cells({f"{key}.{at}": entry for at, entry in enumerate(value)})
        else:
            cells[key] = _formula(key, value)
    return cells


def _formula(key: str, value: object) -> str | float:
    try:
        return value if isinstance(value, str) else number(value)
    except ValueError:
        problem = 'must be a formula in quotes, such as "2 * lognormal(0, 0.3)"'
        raise BadKey(f"cells.{key}", problem, value) from None


def check_cells(cells: Cells, model: str) -> None:
    """The keys must be of the model, and none may lie inside another."""
    for key in cells:
        parts = split_key(key)
        if owner_of(parts[0]) != model:
            raise BadKey(f"cells.{key}", f"is no part of a [{model}] model; remove it")
        for length in range(2, len(parts)):
            outer = join_key(*parts[:length])
            if outer in cells:
                raise BadKey(f"cells.{key}", f"is drawn by cells.{outer} too; keep one")


def stand_ins(cells: Cells) -> dict[str, float]:
    """Values for a network's names that need none of their own, since no cell would use it."""
    values = {}
    for key, formula in cells.items():
        match = _NAME_OF_NETWORK.fullmatch(key)
        if match and unquote(match[2]) not in names_in_text(str(formula)):
            values[key] = _STAND_INS[match[1]]
    return values
