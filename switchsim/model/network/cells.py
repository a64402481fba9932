"""The stages of a network, for cells that each draw some of its parameters and initial amounts.

Each drawn key becomes a variable that never changes, and the name that it sets is defined as that
variable. Whatever is derived from the name then follows it, in every stage and in initial().
"""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from graphlib import CycleError, TopologicalSorter
from typing import NamedTuple

from switchsim.errors import BadKey, quote
from switchsim.expressions.draws import RandomFormula
from switchsim.expressions.parser import name_text, read_expression
from switchsim.expressions.tree import Expression, ExpressionError, substitute
from switchsim.model.network.compiled import build_network
from switchsim.model.network.definitions import sources_of
from switchsim.model.network.draws import CellValue, Range, check_arguments
from switchsim.model.network.initial import running_names, without_initial
from switchsim.model.network.reactions import Network
from switchsim.model.network.time import TIME


class DrawnKey(NamedTuple):
    """A line of [cells], in the names of the model's network."""

    key: str  # such as network.parameters.k
    place: str  # the key of the line; one line may give several keys
    source: str | float
    name: str | None  # of the species or parameter that it sets; a knocked-out gene has none
    text: str  # the source, in the network's names, among which `name` is the written value
    formula: RandomFormula  # that text, read
    range: Range

    @property
    def variable(self) -> str:
        return f"cells.{self.key}"


def with_cells(stages: Sequence[Network], by_stage: Sequence[Sequence[DrawnKey]]) -> list[Network]:
    """`by_stage` has the keys that hold in each stage: at first all, until a schedule sets some."""
    written = stages[0]
    drawn = by_stage[0]
    networks: list[Network] = []
    for stage, keys in zip(stages, by_stage, strict=True):
        in_force = {one.name: one for one in keys if one.name}
        _check_constant(in_force, stage, written)
        first = networks[0] if networks else None
        networks.append(_with_variables(stage, drawn, in_force, written, first))
    values = _cell_values(networks[0], drawn, written)
    return [replace(network, cell_values=values) for network in networks]


def _with_variables(
    stage: Network,
    drawn: Sequence[DrawnKey],
    in_force: Mapping[str, DrawnKey],
    written: Network,
    first: Network | None,
) -> Network:
    species = dict(stage.section.species)
    parameters: dict[str, float | str] = {}
    for one in drawn:
        parameters[one.variable] = written.start[one.name] if one.name else 0.0
    variables = tuple(parameters)
    parameters |= stage.section.parameters
    for name, one in in_force.items():
        if name in species:
            species[name] = name_text(one.variable)
        else:
            parameters[name] = name_text(one.variable)
    section = stage.section.model_copy(update={"species": species, "parameters": parameters})
    return build_network(section, first, variables)


def _check_constant(in_force: Mapping[str, DrawnKey], stage: Network, written: Network) -> None:
    """A drawn parameter could not follow one that changes, as a derived parameter does."""
    for own_name, one in in_force.items():
        if own_name not in stage.parameters:
            continue
        for name in _running_names(one.formula):
            is_drawn_too = name in in_force and name != own_name
            if is_drawn_too or name not in stage.parameters:
                continue
            if name in stage.timed or stage.parameters[name] != written.parameters[name]:
                problem = (
                    f"uses {name_text(name)}, which changes during the run, but a cell draws only "
                    f"once; write initial({name_text(name)}) for its value at time 0, or draw "
                    "another parameter that multiplies it"
                )
                raise BadKey(one.place, problem, one.source)


def _running_names(formula: RandomFormula) -> list[str]:
    return [name for part in formula.expressions for name in running_names(part)]


def _cell_values(
    first: Network, drawn: Sequence[DrawnKey], written: Network
) -> tuple[CellValue, ...]:
    """The drawn keys, each after those that it uses; then the counts and variables that follow."""
    in_cell = {**first.start, **first.per_cell}
    formulas = {one.variable: _in_drawn_keys(one, in_cell, written) for one in drawn}
    by_variable = {one.variable: one for one in drawn}
    values = []
    for variable in _in_order(formulas, by_variable):
        one = by_variable[variable]
        values.append(CellValue(variable, one.place, formulas[variable], one.range))
    for name, value in first.per_cell.items():
        if name in first.counted:
            key = f"the initial amount of {quote(name)}"
            values.append(CellValue(name, key, RandomFormula((), value), Range.A_COUNT))
        elif name in first.variables and name not in by_variable:
            key = f"the initial value of {quote(name)}"
            values.append(CellValue(name, key, RandomFormula((), value), Range.ANY_NUMBER))
    return tuple(values)


def _in_drawn_keys(
    one: DrawnKey, in_cell: Mapping[str, Expression], written: Network
) -> RandomFormula:
    """Its formula, with no names but those of other drawn keys and of its own draws."""
    if one.name is None:
        return one.formula
    source = sources_of(written.section)[one.name]
    definition = read_expression(source, one.key, [*in_cell, TIME])
    try:
        values = {**in_cell, one.name: substitute(without_initial(definition), in_cell)}
        formula = one.formula.rewritten(lambda part: substitute(without_initial(part), values))
    except ExpressionError as error:
        raise BadKey(one.place, f"with its parameters written out, {error}") from None
    check_arguments(formula, one.place, one.source)
    return formula


def _in_order(formulas: Mapping[str, RandomFormula], drawn: Mapping[str, DrawnKey]) -> list[str]:
    """In the written order, as far as their uses allow. That order is part of the streams."""
    uses = {variable: formula.names for variable, formula in formulas.items()}
    try:
        TopologicalSorter(uses).prepare()
    except CycleError as error:
        circle = [drawn[variable] for variable in error.args[1]]
        through = quote([one.name for one in circle])
        problem = f"is drawn in a circle, through {through}; let one of them stand alone"
        raise BadKey(circle[0].place, problem, circle[0].source) from None
    order: dict[str, None] = {}
    while len(order) < len(uses):
        for variable, used in uses.items():
            if all(other in order for other in used):
                order.setdefault(variable)
    return list(order)
