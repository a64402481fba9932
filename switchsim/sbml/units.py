"""What one unit of an SBML model's amounts is, and what the units of a law come to."""

import math
from collections.abc import Mapping
from typing import Any

from switchsim.config.network import ODE_TAKES_ANY
from switchsim.errors import quote
from switchsim.sbml.document import Refusal
from switchsim.sbml.elements import references_of, refusal
from switchsim.sbml.library import libsbml
from switchsim.sbml.notices import Notice, Notices

AVOGADRO = 6.02214076e23
_MOLECULES = {"item": 1.0, "dimensionless": 1.0, "mole": AVOGADRO, "avogadro": AVOGADRO}
_SECONDS = {"second": 1.0, "time": 1.0}  # Level 2 has "time" built in


class Units:
    """`size` is the molecules in one unit: None if that is not declared, NaN if it is no count."""

    def __init__(self, model: Any, notices: Notices) -> None:
        self._model = model
        self._notices = notices
        self._is_level_2 = model.getLevel() == 2
        default = "substance" if self._is_level_2 else model.getSubstanceUnits()
        species = _changed_species(model) or list(model.getListOfSpecies())
        units = [one.getSubstanceUnits() or default for one in species]
        units.append(default if self._is_level_2 else model.getExtentUnits())
        sizes = {unit: self._molecules(unit) for unit in units}
        self._declared = {unit: size for unit, size in sizes.items() if size is not None}
        self.name = next(iter(self._declared), "")
        self.size = self._declared.get(self.name)
        for one in model.getListOfSpecies():
            if self._has_own_size_units(one):
                notices.add(Notice.SIZE_UNITS, one.getId())

    def check_agreement(self) -> None:
        """One number of molecules must do for all the amounts that reactions change."""
        for unit, size in self._declared.items():
            if unit != self.name and not math.isclose(size, self._declared[self.name]):
                raise Refusal(
                    f"measures amounts and reactions in both {quote(self.name)} and {quote(unit)}; "
                    "give them all in one unit, best of all item"
                )

    def check_counts(self, advice: str) -> None:
        """For a config that does not say how many molecules one unit is."""
        if self.size is None:
            meaning = ", which in Level 2 means moles" if self._is_level_2 else ""
            self._notices.say(
                f"declares no unit of substance{meaning}; its amounts are read as molecules "
                f"(say so with network.molecules_per_unit = 1). If they are not, {advice}"
            )
        elif not math.isclose(self.size, 1):
            kind = "which is no count" if math.isnan(self.size) else "a unit of moles"
            raise Refusal(
                f"gives amounts in {quote(self.name)}, {kind}, but a simulation counts molecules; "
                f"{advice}; or to 1 if the numbers are counts already; {ODE_TAKES_ANY}"
            )

    def law_factor(self, reaction: Any) -> float:
        """From a law's own units, which Level 2 Version 1 allows, to the model's."""
        law = reaction.getKineticLaw()
        factor = 1.0
        substance = law.getSubstanceUnits()
        if substance not in ("", "substance", self.name):
            # Amounts in no declared unit may be moles or counts, so nothing converts to them.
            factor *= (self._molecules(substance) or math.nan) / (self.size or math.nan)
        if law.getTimeUnits() not in ("", "time"):
            factor *= self._size("time", _SECONDS) / self._size(law.getTimeUnits(), _SECONDS)
        if not 0 < factor < math.inf:
            raise refusal(
                reaction,
                "has a law in units of its own, which cannot be converted to the model's; "
                "declare the model's substance and time, or write the law in them",
            )
        if math.isclose(factor, 1):
            return 1.0
        self._notices.add(Notice.LAW_UNITS, reaction.getId())
        return factor

    def _has_own_size_units(self, species: Any) -> bool:
        compartment = self._model.getCompartment(species.getCompartment())
        if compartment is None or not species.isSetSpatialSizeUnits():
            return False
        built_in = {1: "length", 2: "area"}.get(compartment.getSpatialDimensions(), "volume")
        return bool(species.getSpatialSizeUnits() != (compartment.getUnits() or built_in))

    def _molecules(self, unit: str) -> float | None:
        if unit in ("", "substance") and self._model.getUnitDefinition(unit) is None:
            return None
        return self._size(unit, _MOLECULES)

    def _size(self, unit: str, bases: Mapping[str, float]) -> float:
        """In terms of the bases; NaN if it is another sort of unit."""
        definition = self._model.getUnitDefinition(unit)
        if definition is None:
            return bases.get(unit, math.nan)
        size = 1.0
        for part in definition.getListOfUnits():
            size *= bases.get(libsbml().UnitKind_toString(part.getKind()), math.nan)
            # Level 3 has no defaults, but a file that leaves one out means that of Level 2.
            if part.isSetScale():
                size *= float(f"1e{part.getScale()}")
            if part.isSetMultiplier():
                size *= part.getMultiplier()
            if part.isSetExponent() and part.getExponentAsDouble() != 1:
                return math.nan
        return size or math.nan


def _changed_species(model: Any) -> list[Any]:
    """The unit of any other does not matter, since formulas read it back in the same unit."""
    reacting = {x.getSpecies() for one in model.getListOfReactions() for x in references_of(one)}
    return [
        species
        for species in model.getListOfSpecies()
        if species.getId() in reacting
        and not (species.getBoundaryCondition() or species.getConstant())
    ]
