"""The [network] table."""

import re
from collections.abc import Callable
from typing import Annotated, ClassVar

from pydantic import Field, model_validator

from switchsim import limits
from switchsim.config.fields import (
    Checked,
    Flag,
    Name,
    Positive,
    choice,
    count,
    non_negative,
    number,
)
from switchsim.config.section import ModelSection, Section
from switchsim.errors import BadKey

MAX_SPECIES = 100_000  # outputs included
MAX_REACTIONS = 250_000
MAX_EVENTS = 1000

# The rounding error that is forgiven in an amount: the lesser of these.
_RELATIVE_SLACK = 1e-6
_ABSOLUTE_SLACK = 0.01

NOT_A_COUNT = f"must be a whole number of molecules, from 0 to {limits.COUNT:.3g}"
TOO_LARGE = "is too large a count"
ODE_TAKES_ANY = 'a run with method = "ode" takes any amount'

_NUMERAL = re.compile(r"[-+−]?[0-9.,]+([eE][-+−]?[0-9]+)?")


def whole_amount(value: float) -> int | None:
    """The count that a computed amount stands for, forgiving rounding errors and nothing more."""
    if not -0.5 < value <= limits.COUNT:
        return None
    nearest = round(value)
    # Nothing is forgiven at 0, where an amount in moles would pass for a rounding error.
    slack = min(_RELATIVE_SLACK * nearest, _ABSOLUTE_SLACK)
    return nearest if abs(value - nearest) <= slack else None


def _amount(value: object) -> int | float:
    """A fraction is refused later, unless nothing changes its species."""
    amount = number(value)
    if amount > limits.COUNT:
        raise ValueError(f"{TOO_LARGE}; make it a whole number from 0 to {limits.COUNT:.3g}")
    if amount.is_integer():
        return count(value)
    read = whole_amount(amount)
    if read is None and amount < 0:
        raise ValueError(NOT_A_COUNT)
    return amount if read is None else read


def real_amount(value: object) -> int | float:
    """Any amount, 0 or more, as it is written."""
    amount = non_negative(value)
    return int(amount) if amount.is_integer() and amount <= limits.COUNT else amount


def _or_formula(check: Callable[[object], object]) -> Checked:
    """A number, which may be in quotes, or else the text of an expression."""

    def read(value: object) -> object:
        if isinstance(value, dict):
            raise ValueError('must be a number or a formula; quote a name with a dot, as "PU.1"')
        is_formula = isinstance(value, str) and not _NUMERAL.fullmatch(value.strip())
        return value if is_formula else check(value)

    return Checked(read)


Amount = Annotated[int | float | str, _or_formula(_amount)]
RealAmount = Annotated[int | float | str, _or_formula(real_amount)]
Formula = Annotated[float | str, _or_formula(number)]
Rate = Annotated[float | str, _or_formula(non_negative)]


class ReactionEntry(Section):
    """An equation, with either a mass-action rate or a whole propensity."""

    equation: str
    rate: Rate | None = None
    propensity: Rate | None = None
    name: Name | None = None


class EventEntry(Section):
    """New values that are set whenever a condition turns true."""

    when: str
    set: dict[Name, Formula]
    name: Name | None = None
    at_start: Flag = True  # fire at time 0 if the condition holds already
    # These three matter only between events that are triggered at the same moment.
    priority: Formula | None = None
    persistent: Flag = True
    values_from_trigger: Flag = True


class NetworkSection(ModelSection):
    """Species and reactions, written out or taken from an SBML model."""

    swept_keys: ClassVar[str] = r"network\.(parameters|species)\..+"
    scheduled_keys: ClassVar[str] = r"network\.parameters\..+"
    tables_of_names: ClassVar[str] = r"network\.(species|parameters|outputs|events\.[0-9]+\.set)"
    # What the method makes of it; see `network_section_for`.
    is_discrete: ClassVar[bool] = True  # amounts are whole numbers
    has_noise: ClassVar[bool] = True  # each reaction goes one way, and in whole molecules

    species: dict[Name, Amount] = Field(default_factory=dict)
    parameters: dict[Name, Formula] = Field(default_factory=dict)
    outputs: dict[Name, Formula] = Field(default_factory=dict)
    reactions: tuple[ReactionEntry, ...] = ()
    events: tuple[EventEntry, ...] = ()
    sbml: str | None = None
    sbml_text: str | None = None  # the file's content, which the loader fills in
    molecules_per_unit: Positive | None = None  # of the SBML model's amounts
    net_laws: Annotated[str, Checked(choice("exact", "signed"))] = "exact"

    def set_by_events(self) -> set[str]:
        """The species and parameters to which some event gives a value."""
        return {name for event in self.events for name in event.set}

    def check_size(self) -> None:
        """Refuse more species, reactions or events than the limits allow."""
        sizes = (
            ("species", len(self.species) + len(self.outputs), MAX_SPECIES),
            ("reactions", len(self.reactions), MAX_REACTIONS),
            ("events", len(self.events), MAX_EVENTS),
        )
        for key, size, limit in sizes:
            if size > limit:
                raise BadKey(f"network.{key}", f"has {size:,} entries; the limit is {limit:,}")

    @model_validator(mode="after")
    def _consistent(self) -> "NetworkSection":
        self.check_size()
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


class LangevinSection(NetworkSection):
    """The same table, with amounts that need not be whole."""

    is_discrete: ClassVar[bool] = False

    species: dict[Name, RealAmount] = Field(default_factory=dict)


class OdeSection(NetworkSection):
    """The same table as rate equations: amounts in any unit, any stoichiometry, and net laws."""

    is_discrete: ClassVar[bool] = False
    has_noise: ClassVar[bool] = False

    species: dict[Name, Formula] = Field(default_factory=dict)


def network_section_for(method: object) -> type[NetworkSection]:
    """The class as which a network is checked and built under this value of run.method."""
    word = str(method).strip().lower()
    return {"ode": OdeSection, "langevin": LangevinSection}.get(word, NetworkSection)
