"""A [network] that names an SBML file, as one that spells the model out."""

from collections.abc import Iterator
from contextlib import contextmanager

from pydantic import ValidationError

from switchsim.config.dotted import join_key, split_key
from switchsim.config.network import NetworkSection
from switchsim.errors import BadKey, suggest
from switchsim.sbml.document import Refusal
from switchsim.sbml.read import translate

_NO_VALUE = "0 / 0"


@contextmanager
def spelt_out(section: NetworkSection) -> Iterator[NetworkSection]:
    """The config's own values replace the model's, and its outputs and events are added.

    Within this, a fault in a key that came from the model is blamed on its SBML element.
    """
    assert section.sbml_text is not None
    try:
        translation = translate(section.sbml_text, section.molecules_per_unit)
    except Refusal as refusal:
        raise BadKey("network.sbml", str(refusal), section.sbml) from None
    table, sources = dict(translation.table), dict(translation.sources)
    for part in "species", "parameters", "outputs":
        for name in getattr(section, part):
            key = join_key("network", part, name)
            if part != "outputs" and name not in table[part]:
                remedy = suggest(name, table[part])
                if name in table["outputs"]:
                    remedy = "an assignment rule sets it"
                raise BadKey(key, f"is not among the {part} of the SBML model; {remedy}")
            sources.pop(key, None)
        table[part] = table[part] | getattr(section, part)
    inherited = len(table["events"])
    table["events"] = [*table["events"], *section.events]
    try:
        for part in "species", "parameters":
            for name in (name for name, value in table[part].items() if value == _NO_VALUE):
                key = join_key("network", part, name)
                raise BadKey(key, f"has no value; give it one there, or set {key}")
        try:
            spelt = NetworkSection.model_validate(table)
        except ValidationError as error:
            fault = error.errors()[0]
            key = ".".join(map(str, ["network", *fault["loc"]]))
            raise BadKey(key, fault["msg"].removeprefix("Value error, "), fault["input"]) from None
        yield spelt
    except BadKey as error:
        path = split_key(error.key)
        element = join_key(*path[:3])
        if element in sources:
            problem = str(BadKey(sources[element], error.problem, error.value))
            if path[1] == "species" and "whole" in problem:
                problem += (
                    f" (set {element} to a count; or, if the amounts are moles or concentrations, "
                    "set network.molecules_per_unit, as to 6.022e23)"
                )
            raise BadKey("network.sbml", problem, section.sbml) from None
        if path[1] == "events" and path[2:]:
            path[2] = str(int(path[2]) - inherited)
        raise BadKey(join_key(*path), error.problem, error.value) from None
