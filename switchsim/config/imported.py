"""A [network] that names an SBML file, as one that spells the model out."""

from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager
from dataclasses import dataclass
from functools import lru_cache
from typing import Any

from pydantic import ValidationError

from switchsim.config.dotted import join_key, split_key
from switchsim.config.network import NetworkSection
from switchsim.errors import BadKey, suggest

NO_VALUE = "0 / 0"  # stands for a value that the model leaves out
_REPLACEABLE = ("species", "parameters")


@dataclass(frozen=True, eq=False)
class ImportedNetwork:
    """A model from another format, as a [network] table that is yet to be checked."""

    table: Mapping[str, Any]
    sources: Mapping[str, str]  # for each dotted key of the table, its line and element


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
                remedy = "an assignment rule sets it"
            else:
                remedy = suggest(name, imported.table[part])
            problem = f"is not among the {part} of the SBML model; {remedy}"
            raise BadKey(join_key("network", part, name), problem)


def _merged(section: NetworkSection, imported: ImportedNetwork) -> NetworkSection:
    replaced = frozenset([*section.species, *section.parameters])
    model = _checked(imported, replaced, frozenset(section.outputs))
    merged = model.model_copy(
        update={
            "species": model.species | section.species,
            "parameters": model.parameters | section.parameters,
            "outputs": model.outputs | section.outputs,
            "events": model.events + section.events,
        }
    )
    merged.check_size()
    return merged


@lru_cache(maxsize=4)
def _checked(
    imported: ImportedNetwork, replaced: frozenset[str], replaced_outputs: frozenset[str]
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
        return NetworkSection.model_validate(table)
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
        if part == "species" and "whole" in problem:
            problem += (
                f" (set {element} to a count; or, if the amounts are moles or concentrations, "
                "set network.molecules_per_unit, as to 6.022e23)"
            )
        return BadKey("network.sbml", problem, section.sbml)
    if part == "events":  # the config's own come after the model's
        path[2] = str(int(name) - len(imported.table["events"]))
    return BadKey(join_key(*path), error.problem, error.value)
