"""The conditions of [fates.when], read in terms of a model's species."""

from collections.abc import Collection, Mapping

from switchsim.config.dotted import join_key
from switchsim.config.formulas import TIME
from switchsim.errors import BadKey, quote
from switchsim.expressions.parser import name_text, read_expression
from switchsim.expressions.tree import (
    FUNCTIONS,
    Call,
    Expression,
    is_condition,
    names_in,
    substitute,
)
from switchsim.model.circuit import Circuit
from switchsim.model.degenerate import Degenerate
from switchsim.model.protocol import Model

_SCHEDULE_IT = "to change a threshold at some time, make it a parameter and set it in [[schedule]]"


def read_conditions(
    when: Mapping[str, str], model: Model, drawn: Collection[str] = ()
) -> tuple[Expression, ...]:
    """Each condition, with the values that the parameters have in this model's stage.

    `drawn` has the names whose values follow from what a cell draws.
    """
    species = set(model.species)
    parameters = {name: value for name, value in _numbers(model).items() if name not in species}
    refusals = _unusable(model, drawn)
    if TIME not in species and TIME not in parameters:
        refusals[TIME] = f"uses time, but a fate depends on a cell's state alone; {_SCHEDULE_IT}"
    known = dict.fromkeys([*model.species, *parameters, *refusals])
    conditions = []
    for fate, source in when.items():
        key = join_key("fates", "when", fate)
        condition = read_expression(source, key, known)
        _check_form(condition, key, source)
        for name in names_in(condition):
            if name in refusals:
                raise BadKey(key, refusals[name], source)
        conditions.append(substitute(condition, parameters))
    return tuple(conditions)


def _check_form(condition: Expression, key: str, source: str) -> None:
    """A name alone is allowed, since it may be an output that is itself a condition."""
    is_choice = isinstance(condition, Call) and condition.function == "if"
    if not (is_condition(condition) or is_choice or isinstance(condition, str)):
        raise BadKey(key, 'must be a condition, such as "A > 50 and B < 10"', source)
    if isinstance(condition, Call) and (others := condition.functions - FUNCTIONS.keys()):
        raise BadKey(key, f"cannot have {min(others)}(); put that in a parameter", source)


def _numbers(model: Model) -> dict[str, float]:
    """The parameters that are single numbers. A circuit's rates are not."""
    if isinstance(model, Circuit):
        return {"R": model.R}
    return {name: value for name, value in model.parameters.items() if isinstance(value, float)}


def _unusable(model: Model, drawn: Collection[str]) -> dict[str, str]:
    """The names whose values the recorded state does not settle, each with why it is refused."""
    if isinstance(model, Circuit):
        is_constant = "circuit.R" not in model.symbols or "R" in model.species
        return {} if is_constant else {"R": "uses R, which is not constant; write a number"}
    if isinstance(model, Degenerate):
        parameters = model.formulas.parameters if model.formulas else {}
        return {name: _follows_time(name) for name, x in parameters.items() if isinstance(x, str)}
    if not model.has_reactions:
        return {}
    network = model.as_network()
    refusals = {}
    for name in {*network.variables, *drawn} & network.parameters.keys():
        refusals[name] = (
            f"uses {quote(name)}, which differs between cells and is not recorded; "
            f'add an output such as level = "{name_text(name)}", and use that'
        )
    # A fate is looked for only at events, and these could cross a threshold between two.
    timed_outputs = [name for name, one in network.outputs.items() if TIME in names_in(one)]
    for name in [*network.timed, *timed_outputs]:
        refusals[name] = _follows_time(name)
    return refusals


def _follows_time(name: str) -> str:
    return f"uses {quote(name)}, which follows time; {_SCHEDULE_IT}"
