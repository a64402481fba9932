"""What one unit of an SBML model's amounts is."""

import math
import warnings
from typing import Any

from switchsim.errors import quote
from switchsim.sbml.document import Refusal
from switchsim.sbml.library import libsbml

AVOGADRO = 6.02214076e23
_MOLECULES = {"item": 1.0, "dimensionless": 1.0, "mole": AVOGADRO, "avogadro": AVOGADRO}


def check_units(model: Any, molecules_per_unit: float | None) -> None:
    """Amounts must count molecules, unless the config says how many one unit is."""
    is_level_2 = model.getLevel() == 2
    default = "substance" if is_level_2 else model.getSubstanceUnits()
    units = [species.getSubstanceUnits() or default for species in model.getListOfSpecies()]
    units.append(default if is_level_2 else model.getExtentUnits())
    sizes = {unit: _molecules(model, unit) for unit in dict.fromkeys(units)}
    declared = {unit: size for unit, size in sizes.items() if size is not None}
    first, size = next(iter(declared.items()), ("", 1.0))
    for unit in declared:
        if unit != first and not math.isclose(declared[unit], size):
            raise Refusal(
                f"measures amounts and reactions in both {quote(first)} and {quote(unit)}; "
                "give them all in one unit, best of all item"
            )
    if molecules_per_unit is not None:
        return
    if not math.isclose(size, 1):
        shown = "the number of molecules in one" if math.isnan(size) else f"{size:.9g}"
        kind = "which is no count" if math.isnan(size) else "a unit of moles"
        raise Refusal(
            f"gives amounts in {quote(first)}, {kind}, "
            f"but a simulation counts molecules; set network.molecules_per_unit to {shown} to "
            "convert them, or to 1 if the numbers are counts already"
        )
    if not declared and is_level_2:
        warnings.warn(
            "the SBML model declares no unit of substance, which in Level 2 means moles; its "
            "amounts are read as molecules (say so with network.molecules_per_unit = 1)",
            stacklevel=2,
        )


def _molecules(model: Any, unit: str) -> float | None:
    """None if the unit is not declared, and NaN if it is not a number of molecules."""
    definition = model.getUnitDefinition(unit) if unit else None
    if definition is None:
        return None if unit in ("", "substance") else _MOLECULES.get(unit, math.nan)
    size = 1.0
    for part in definition.getListOfUnits():
        base = _MOLECULES.get(libsbml().UnitKind_toString(part.getKind()), math.nan)
        scale = float(f"1e{part.getScale()}") * part.getMultiplier()
        size *= base * scale if part.getExponentAsDouble() == 1 else math.nan
    return size
