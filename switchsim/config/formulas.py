"""The formulas of a network's parameters, wherever a config gives them, and their old meaning."""

import re
from collections.abc import Iterator, Sequence
from typing import Any, NamedTuple

from switchsim.config.changes import Change, Sweep
from switchsim.config.dotted import NAME_IN_TEXT, join_key, names_in_text, unquote
from switchsim.config.fields import TIME as TIME
from switchsim.config.network import NetworkSection

# Heads a stored config in which it matters. Earlier releases held such parameters at time 0.
FOLLOWS_TIME = "# Parameters that name time follow it.\n"

_PARAMETER = re.compile(r"(?:schedule\.[0-9]+\.set\.)?network\.parameters\.(.+)")


class Definition(NamedTuple):
    """A formula that some key gives to a parameter."""

    name: str  # of the parameter
    key: str  # where the formula is written
    formula: str


def parameter_formulas(
    network: NetworkSection, schedule: Sequence[Change], sweep: Sweep
) -> Iterator[Definition]:
    """Those of the table, the schedule and the sweep, but for any that the sweep replaces."""
    given: dict[str, Any] = {
        join_key("network", "parameters", name): value
        for name, value in network.parameters.items()
        if sweep or isinstance(value, str)
    }
    for index, change in enumerate(schedule):
        given |= {f"schedule.{index}.set.{key}": value for key, value in change.set.items()}
    for key in {**given, **sweep}:
        parameter = _PARAMETER.fullmatch(key)
        if parameter is None:
            continue
        place = f"sweep.{key}" if key in sweep else key
        values = sweep[key] if key in sweep else [given[key]]
        for value in values:
            if isinstance(value, str):
                yield Definition(unquote(parameter[1]), place, value)


def formulas_of_time(
    network: NetworkSection | None, schedule: Sequence[Change], sweep: Sweep
) -> list[Definition]:
    """Those that name time. For a parameter that events set, a formula gives only the start."""
    if network is None:
        return []
    set_by_events = network.set_by_events()
    return [
        definition
        for definition in parameter_formulas(network, schedule, sweep)
        if TIME in names_in_text(definition.formula) and definition.name not in set_by_events
    ]


def held_at_time_0(formula: Any) -> Any:
    """What a parameter's value meant to the releases in which it did not follow time."""
    if isinstance(formula, list | tuple):
        return tuple(map(held_at_time_0, formula))
    if not isinstance(formula, str):
        return formula
    return NAME_IN_TEXT.sub(
        lambda name: f"initial({TIME})" if unquote(name[0]) == TIME else name[0], formula
    )
