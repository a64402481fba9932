"""The [network] table."""

import re
from collections.abc import Callable
from typing import Annotated

from pydantic import Field, model_validator

from switchsim import limits
from switchsim.config.fields import (
    Checked,
    Flag,
    Name,
    Positive,
    Section,
    count,
    non_negative,
    number,
)
from switchsim.errors import BadKey

MAX_SPECIES = 100_000  # outputs included
MAX_REACTIONS = 250_000
MAX_EVENTS = 1000

_NUMERAL = re.compile(r"[-+−]?[0-9.,]+([eE][-+−]?[0-9]+)?")


def whole_amount(value: float) -> int | None:
    """The count that a computed amount stands for, forgiving rounding errors and nothing more."""
    if not -0.5 < value <= limits.COUNT:
        return None
    nearest = round(value)
    # Nothing is forgiven at 0, where an amount in moles would pass for a rounding error.
    return nearest if abs(value - nearest) <= min(1e-6 * nearest, 0.01) else None


def _amount(value: object) -> int:
    if number(value).is_integer():
        return count(value)
    read = whole_amount(number(value))
    if read is None:
        raise ValueError(f"must be a whole number of molecules, from 0 to {limits.COUNT:.3g}")
    return read


def _or_formula(check: Callable[[object], object]) -> Checked:
    """A number, which may be in quotes, or else the text of an expression."""

    def read(value: object) -> object:
        if isinstance(value, dict):
            raise ValueError('must be a number or a formula; quote a name with a dot, as "PU.1"')
        numeral = not isinstance(value, str) or _NUMERAL.fullmatch(value.strip())
        return check(value) if numeral else value

    return Checked(read)


Amount = Annotated[int | str, _or_formula(_amount)]
Formula = Annotated[float | str, _or_formula(number)]
Rate = Annotated[float | str, _or_formula(non_negative)]


class ReactionEntry(Section):
    equation: str
    rate: Rate | None = None
    propensity: Rate | None = None
    name: Name | None = None


class EventEntry(Section):
    when: str
    set: dict[Name, Formula]
    name: Name | None = None
    at_start: Flag = True  # fire at time 0 if the condition holds already
    # These three matter only between events that are triggered at the same moment.
    priority: Formula | None = None
    persistent: Flag = True
    values_from_trigger: Flag = True


class NetworkSection(Section):
    species: dict[Name, Amount] = Field(default_factory=dict)
    parameters: dict[Name, Formula] = Field(default_factory=dict)
    outputs: dict[Name, Formula] = Field(default_factory=dict)
    reactions: tuple[ReactionEntry, ...] = ()
    events: tuple[EventEntry, ...] = ()
    sbml: str | None = None
    sbml_text: str | None = None  # the file's content, which the loader fills in
    molecules_per_unit: Positive | None = None  # of the SBML model's amounts

    @model_validator(mode="after")
    def _consistent(self) -> "NetworkSection":
        sizes = (
            ("species", len(self.species) + len(self.outputs), MAX_SPECIES),
            ("reactions", len(self.reactions), MAX_REACTIONS),
            ("events", len(self.events), MAX_EVENTS),
        )
        for key, size, limit in sizes:
            if size > limit:
                raise BadKey(f"network.{key}", f"has {size:,} entries; the limit is {limit:,}")
        if self.sbml_text is None and not self.species:
            raise BadKey("network.species", 'is missing; give { A = 100 }, or sbml = "model.xml"')
        if self.sbml_text is None and self.molecules_per_unit:
            raise BadKey("network.molecules_per_unit", "applies only to network.sbml; remove it")
        if self.sbml_text is not None and self.reactions:
            raise BadKey(
                "network.reactions",
                "cannot stand beside network.sbml; `switchsim convert` makes an editable config",
            )
        return self
