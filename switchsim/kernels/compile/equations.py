"""A network with real amounts, as the arrays behind `Equations` in c/continuous/equations.h."""

from collections.abc import Iterable, Iterator, Sequence
from contextlib import suppress
from dataclasses import replace
from functools import lru_cache
from itertools import accumulate
from typing import NamedTuple

import numpy as np

from switchsim.expressions import tree
from switchsim.expressions.bounds import with_clamped_mod
from switchsim.expressions.draws import Draw
from switchsim.expressions.thresholds import of_comparison
from switchsim.expressions.tree import (
    COMPARISONS,
    STEPPING,
    Call,
    Expression,
    ExpressionError,
    call,
    names_in,
    parts,
)
from switchsim.kernels.compile.bytecode import Program
from switchsim.kernels.compile.dependencies import Arrays
from switchsim.model.network.draws import CellValue, Range
from switchsim.model.network.reactions import Event, Network
from switchsim.model.network.time import TIME, crossings_in

_CHANGE = np.dtype([("amount", "f8"), ("species", "i4"), ("followed", "i4")], align=True)
_EQUALITIES = ("==", "!=")
_ROOTS = frozenset(["sqrt", "^"])
# The last variable, which thresholds read for the time. To the exact kernel's code they are then
# plain comparisons, and not crossings, which it would judge at a slightly later time.
_NOW = "(the time)"


class EquationTables(NamedTuple):
    """One stage."""

    network: Network
    without_reactions: Network  # for the exact kernel's code to draw, fire and work out outputs
    arrays: Arrays
    flags: dict[Call, int]  # by equality, the place in the state that says that it has just held


@lru_cache(maxsize=16)
def tabulate_equations(networks: tuple[Network, ...]) -> tuple[EquationTables, ...]:
    """All stages have the same variables: the network's own, one for each equality, and `_NOW`."""
    thresholds = list(map(_thresholds, networks))
    equalities = [[x for x in found if x.function in _EQUALITIES] for found in thresholds]
    flags = [f"(equality {number})" for number in range(max(map(len, equalities)))]
    tables = []
    for network, its_thresholds, its_equalities in zip(
        networks, thresholds, equalities, strict=True
    ):
        passed = dict(zip(its_equalities, flags, strict=False))
        rest = _without_reactions(network, its_thresholds, passed, [*flags, _NOW])
        arrays = _arrays(network, rest, its_thresholds, passed)
        state = [*rest.species, *rest.variables]
        places = {equality: state.index(flag) for equality, flag in passed.items()}
        tables.append(EquationTables(network, rest, arrays, places))
    return tuple(tables)


def _calls(expressions: Iterable[Expression], functions: Sequence[str]) -> Iterator[Call]:
    """Each part that applies one of these functions, once."""
    found = (part for expression in expressions for part in parts(expression))
    return iter({x: None for x in found if isinstance(x, Call) and x.function in functions})


def _thresholds(network: Network) -> list[Call]:
    """The comparisons in triggers that read an amount which reacts."""
    found = _calls((event.trigger for event in network.events), COMPARISONS)
    return [part for part in found if not network.reacting.isdisjoint(part.names)]


def _without_reactions(
    network: Network, thresholds: list[Call], passed: dict[Call, str], variables: list[str]
) -> Network:
    counted = set(network.counted)
    tests = {part: _test(part, passed.get(part)) for part in thresholds}
    return replace(
        network,
        reactions=(),
        outputs={name: _forgiving(one, counted) for name, one in network.outputs.items()},
        events=tuple(_real_event(event, network, tests) for event in network.events),
        variables={**network.variables, **dict.fromkeys(variables, 0.0)},
        cell_values=tuple(map(_real_cell_value, network.cell_values)),
    )


def _forgiving(output: Expression, counted: set[str]) -> Expression:
    """An output that a solver's overshoot to below 0 cannot make undefined."""
    if isinstance(output, Call) and output.functions & _ROOTS:
        at_least_0 = {name: call("max", name, 0.0) for name in output.names if name in counted}
        with suppress(ExpressionError):  # it would be too long
            return call("if", call("==", output, output), output, tree.replace(output, at_least_0))
    return output


def _real_event(event: Event, network: Network, tests: dict[Call, Expression]) -> Event:
    """A moment that moves with the amounts cannot be waited for, and is found as a threshold."""
    return replace(
        event,
        trigger=_with_tests(event.trigger, tests),
        moments=tuple(x for x in event.moments if network.reacting.isdisjoint(names_in(x))),
        draws=tuple(map(_real_draw, event.draws)),
    )


def _test(threshold: Call, passed: str | None) -> Expression:
    """An equality holds, too, at the instant at which its sides pass each other."""
    test = tree.replace(with_clamped_mod(threshold), {TIME: _NOW})
    if passed is None:
        return test
    if threshold.function == "==":
        return call("or", test, passed)
    return call("and", test, call("not", passed))


def _with_tests(part: Expression, tests: dict[Call, Expression]) -> Expression:
    if not isinstance(part, Call):
        return part
    if part in tests:
        return tests[part]
    return Call(part.function, tuple(_with_tests(x, tests) for x in part.arguments))


def _real_draw(draw: Draw) -> Draw:
    """A binomial's number of trials is rounded, so that an amount can be shared out."""
    if draw.law != "binomial":
        return draw
    trials, probability = draw.arguments
    return draw._replace(arguments=(call("floor", call("+", trials, 0.5)), probability))


def _real_cell_value(value: CellValue) -> CellValue:
    return value._replace(range=Range.NOT_NEGATIVE) if value.range == Range.A_COUNT else value


def _jumps(network: Network, laws: Sequence[Expression]) -> list[Call]:
    """The comparisons and roundings that time alone turns, but for the moments of triggers."""
    crossings = [part for event in network.events for part in crossings_in(event.trigger)]
    formulas = [*laws, *network.outputs.values(), *crossings]
    stepping = _calls((x for x in formulas if TIME in names_in(x)), STEPPING)
    return [x for x in stepping if TIME in x.names and network.reacting.isdisjoint(x.names)]


def _arrays(
    network: Network, rest: Network, thresholds: list[Call], passed: dict[Call, str]
) -> Arrays:
    program = Program([*rest.species, *rest.variables, TIME])
    register = program.inputs

    def add(expression: Expression) -> int:
        return program.add(with_clamped_mod(expression))

    laws = network.vector_field().laws
    routines = list(map(add, laws))
    timed = [at for at, law in zip(routines, laws, strict=True) if TIME in names_in(law)]
    jumps = list(map(add, _jumps(network, laws)))
    threshold_rows = []
    for part in thresholds:
        flag = register[passed[part]] if part in passed else -1
        difference, _, side_at_0 = of_comparison(part)
        threshold_rows.append((add(difference), TIME in part.names, side_at_0, flag))

    changes = [
        [(amount, register[name], 0) for name, amount in reaction.change.items()]
        for reaction in network.reactions
    ]
    counted = set(network.counted)
    reads = [[register[x] for x in names_in(one) if x in counted] for one in (*laws, *thresholds)]
    is_ranged = np.zeros(len(program.registers), np.int8)
    is_ranged[[register[TIME], *program.temporaries]] = 1
    return {
        "code": program.code,
        "registers": program.registers,
        "is_ranged": is_ranged,
        "law": np.array(routines, np.int32),
        "timed_law": np.array(timed, np.int32),
        "jump": np.array(jumps, np.int32),
        "threshold": np.array(threshold_rows, np.int32).reshape(-1, 4),
        "change_start": np.array([0, *accumulate(map(len, changes))], np.int32),
        "change": np.array([change for row in changes for change in row], _CHANGE),
        "reads_start": np.array([0, *accumulate(map(len, reads))], np.int32),
        "reads": np.array([at for row in reads for at in row], np.int32),
    }
