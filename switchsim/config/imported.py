"""A [network] that names an SBML file, as one that spells the model out."""

from collections.abc import Callable, Iterable, Iterator, Mapping
from contextlib import contextmanager
from dataclasses import dataclass
from functools import lru_cache
from typing import Any, NamedTuple

from pydantic import ValidationError

from switchsim.config.dotted import join_key, split_key
from switchsim.config.network import TOO_LARGE, NetworkSection
from switchsim.errors import BadKey, quote, suggest

NO_VALUE = "0 / 0"  # stands for a value that the model leaves out
# Heads a stored config that embeds a model. Those without it were read as `Correction` says.
SECOND_READING = "# The SBML model is read by the second set of rules.\n"
_REPLACEABLE = ("species", "parameters")
_MAX_NAMED = 3


class Rounded(NamedTuple):
    """An amount that the table rounds to a whole number of molecules."""

    name: str
    amount: str  # a formula
    by_event: bool  # if not, it is the initial amount


class Correction(NamedTuple):
    """Something that earlier releases read wrongly, so that they simulated another model."""

    wording: str  # with a place for the names
    names: tuple[str, ...]
    is_of_amounts: bool  # so it does not concern a species whose amount the config replaces


@dataclass(frozen=True, eq=False)
class ImportedNetwork:
    """A model from another format, as a [network] table that is yet to be checked."""

    table: Mapping[str, Any]
    sources: Mapping[str, str]  # for each dotted key of the table, its line and element
    notices: tuple[str, ...]
    corrections: tuple[Correction, ...]
    rounded: tuple[Rounded, ...]
    in_stoichiometry: frozenset[str]  # parameters whose values are worked into the equations
    size_advice: str  # the remedy for amounts that are no counts
    species_names: Mapping[str, str]  # for readers, where they differ from the table's own

    def misreadings(self, section: NetworkSection) -> list[str]:
        """What earlier releases did wrong with the model, under this config."""
        found = []
        for wording, names, is_of_amounts in self.corrections:
            concerned = [x for x in names if not (is_of_amounts and x in section.species)]
            if concerned:
                found.append(wording.format(some_of(concerned)))
        return found


def some_of(names: Iterable[str]) -> str:
    """The first few in quotes, and how many more there are."""
    quoted = [quote(name) for name in names]
    if len(quoted) > _MAX_NAMED + 1:
        quoted[_MAX_NAMED:] = [f"{len(quoted) - _MAX_NAMED:,} more"]
    *leading, last = quoted
    return f"{', '.join(leading)} and {last}" if leading else last


SbmlReader = Callable[[NetworkSection], ImportedNetwork]


@contextmanager
def spelt_out(section: NetworkSection, read_sbml: SbmlReader | None) -> Iterator[NetworkSection]:
    """The config's own values replace the model's, and its outputs and events are added.

    Within this, a fault in a key that came from the model is reported at its SBML element.
    A section that names no model is given as it is.
    """
    if section.sbml_text is None:
        yield section
        return
    if read_sbml is None:
        raise BadKey("network.sbml", "has not been read; make the config with load_config")
    imported = read_sbml(section)
    _check_names(section, imported)
    try:
        yield _merged(section, imported)
    except BadKey as error:
        raise _at_its_source(error, section, imported) from None


def _check_names(section: NetworkSection, imported: ImportedNetwork) -> None:
    for part in _REPLACEABLE:
        for name in getattr(section, part):
            if name in imported.table[part]:
                continue
            if name in imported.table["outputs"]:
                remedy = f"it is an output, worked out as {quote(imported.table['outputs'][name])}"
            elif other := [one for one in _REPLACEABLE if name in imported.table[one]]:
                remedy = f"write {join_key('network', other[0], name)}"
            else:
                remedy = suggest(name, imported.table[part])
            problem = f"is not among the {part} of the SBML model; {remedy}"
            raise BadKey(join_key("network", part, name), problem)
    formulas = [name for name, value in section.parameters.items() if isinstance(value, str)]
    refuse_varying_stoichiometry(imported, [*formulas, *section.set_by_events()])


def refuse_varying_stoichiometry(imported: ImportedNetwork, varying: Iterable[str]) -> None:
    for name in varying:
        if name in imported.in_stoichiometry:
            problem = "sets a stoichiometry, which cannot vary here; give it one whole number"
            raise BadKey(join_key("network", "parameters", name), problem)


def _merged(section: NetworkSection, imported: ImportedNetwork) -> NetworkSection:
    replaced = frozenset([*section.species, *section.parameters])
    model = _checked(imported, type(section), replaced, frozenset(section.outputs))
    merged = model.model_copy(
        update={
            "species": model.species | section.species,
            "parameters": model.parameters | section.parameters,
            "outputs": model.outputs | section.outputs,
            "events": model.events + section.events,
            "net_laws": section.net_laws,
        }
    )
    merged.check_size()
    return merged


@lru_cache(maxsize=4)
def _checked(
    imported: ImportedNetwork,
    kind: type[NetworkSection],
    replaced: frozenset[str],
    replaced_outputs: frozenset[str],
) -> NetworkSection:
    """The model's own table, with 0 for each value that the config replaces, right or wrong."""
    table = dict(imported.table)
    for part in _REPLACEABLE:
        table[part] = {x: 0 if x in replaced else value for x, value in table[part].items()}
        for name, value in table[part].items():
            if value == NO_VALUE:
                key = join_key("network", part, name)
                raise BadKey(key, f"has no value; give it one there, or set {key}")
    table["outputs"] = table["outputs"] | dict.fromkeys(replaced_outputs & {*table["outputs"]}, 0)
    try:
        return kind.model_validate(table)
    except ValidationError as error:
        fault = error.errors()[0]
        key = ".".join(map(str, ["network", *fault["loc"]]))
        raise BadKey(key, fault["msg"].removeprefix("Value error, "), fault["input"]) from None


def _at_its_source(error: BadKey, section: NetworkSection, imported: ImportedNetwork) -> BadKey:
    """The same fault, at the SBML element or the config's own key from which it came."""
    path = split_key(error.key)
    if len(path) < 3:
        return error
    _, part, name = path[:3]
    element = join_key(*path[:3])
    is_replaced = part in (*_REPLACEABLE, "outputs") and name in getattr(section, part)
    if element in imported.sources and not is_replaced:
        problem = str(BadKey(imported.sources[element], error.problem, error.value))
        if part == "species" and TOO_LARGE in problem:
            problem += f" ({imported.size_advice})"
        elif "whole number of molecules" in problem and section.molecules_per_unit is None:
            own_count = f"set {element} to a count; or, " if part == "species" else ""
            problem += f" ({own_count}if the amounts are not counts, {imported.size_advice})"
        return BadKey("network.sbml", problem, section.sbml)
    if part == "events":  # the config's own come after the model's
        path[2] = str(int(name) - len(imported.table["events"]))
    return BadKey(join_key(*path), error.problem, error.value)
