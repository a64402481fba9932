"""A network as the arrays behind the network kernel's `Stage`.

New parameter values cost little. The rates are one column, which is always filled in. The bytecode
is made again only if a number within a formula has changed, and the lists of dependencies only if
a formula has gained or lost a name.
"""

from collections.abc import Mapping
from dataclasses import dataclass
from functools import lru_cache
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from switchsim.expressions.tree import Expression, names_in
from switchsim.kernels.compile.bytecode import Program
from switchsim.kernels.compile.dependencies import FAN_OUT as FAN_OUT
from switchsim.kernels.compile.dependencies import Arrays, Reads, dependencies
from switchsim.kernels.compile.factors import factorised
from switchsim.model.network.reactions import Event, Network
from switchsim.model.network.time import TIME

_CHANNEL = np.dtype([("rate", "f8"), ("first", "i4"), ("second", "i4")], align=True)
_FORMULA = np.dtype([(name, "i4") for name in ("routine", "to", "only")], align=True)
_EVENT_FIELDS = ("trigger", "priority", "first", "last", "persistent", "values_from_trigger")
_EVENT = np.dtype([(name, "i4") for name in _EVENT_FIELDS], align=True)


@dataclass(frozen=True, eq=False)
class Tables:
    """Networks share most of these arrays, so nothing may write to them."""

    arrays: Mapping[str, NDArray[Any]]
    levels: int  # of the sum tree; 0 for a flat scan
    nodes: int
    work: float  # propensities worked out by a typical event


class _Formulas(NamedTuple):
    """All of a network that the kernel needs, but for the rates."""

    counted: tuple[str, ...]
    variables: tuple[str, ...]
    changes: tuple[tuple[tuple[str, int], ...], ...]  # by reaction
    factors: tuple[tuple[Expression, Expression], ...]  # likewise
    outputs: tuple[tuple[str, Expression], ...]
    events: tuple[Event, ...]
    assigned: tuple[tuple[str, ...], ...]  # by event; equal events may differ in this order


@lru_cache(maxsize=16)
def tabulate(network: Network) -> Tables:
    """The registers begin with the recorded species, the variables and the time."""
    products = [factorised(reaction, network.variables) for reaction in network.reactions]
    formulas = _Formulas(
        counted=network.counted,
        variables=tuple(network.variables),
        changes=tuple(tuple(reaction.change.items()) for reaction in network.reactions),
        factors=tuple(product.factors for product in products),
        outputs=tuple(network.outputs.items()),
        events=network.events,
        assigned=tuple(tuple(event.assignments) for event in network.events),
    )
    shared = _without_rates(formulas)
    channels = shared.arrays["channel"].copy()
    channels["rate"] = [product.rate for product in products]
    return Tables({**shared.arrays, "channel": channels}, shared.levels, shared.nodes, shared.work)


@lru_cache(maxsize=16)
def _without_rates(formulas: _Formulas) -> Tables:
    compiler = _Compiler(formulas)
    reads = Reads(
        counted=formulas.counted,
        changes=formulas.changes,
        factors=tuple(map(names_in, compiler.computed_factors)),
        channels=tuple(names_in(first) + names_in(second) for first, second in formulas.factors),
        outputs=tuple(names_in(output) for _, output in formulas.outputs),
        triggers=tuple(names_in(event.trigger) for event in formulas.events),
    )
    lists = dependencies(reads)
    return Tables(compiler.arrays() | lists.arrays, lists.levels, lists.nodes, lists.work)


class _Compiler:
    """Turns the formulas into routines, and into the rows that refer to them."""

    def __init__(self, formulas: _Formulas) -> None:
        self._formulas = formulas
        outputs = [name for name, _ in formulas.outputs]
        self._program = Program([*formulas.counted, *outputs, *formulas.variables, TIME])
        inputs = self._program.inputs
        self._register: dict[Expression, int] = {name: inputs[name] for name in formulas.counted}
        self._register[1.0] = self._program.constant(1.0)
        self.computed_factors: list[Expression] = []  # each once, however many reactions have it
        for pair in formulas.factors:
            for factor in pair:
                if factor not in self._register:
                    self._register[factor] = self._program.new_register()
                    self.computed_factors.append(factor)

    def arrays(self) -> Arrays:
        formulas = self._formulas
        program = self._program
        register = self._register
        assignments: list[tuple[int, int, int]] = []
        spans = []
        for event in formulas.events:
            first = len(assignments)
            for name, value in event.assignments.items():
                assignments.append(self._formula(value, program.inputs[name]))
            spans.append((first, len(assignments)))
        events = []
        for event, span in zip(formulas.events, spans, strict=True):
            routines = program.add(event.trigger), program.add(event.priority)
            events.append((*routines, *span, event.persistent, event.values_from_trigger))
        outputs = [self._formula(value, program.inputs[name]) for name, value in formulas.outputs]
        moments = [program.add(moment) for event in formulas.events for moment in event.moments]
        factors = [self._formula(factor, register[factor]) for factor in self.computed_factors]
        channels = [(0.0, register[first], register[second]) for first, second in formulas.factors]
        return {
            "channel": np.array(channels, _CHANNEL),
            "factor": np.array(factors, _FORMULA),
            "output": np.array(outputs, _FORMULA),
            "event": np.array(events, _EVENT),
            "assignment": np.array(assignments, _FORMULA),
            "moment": np.array(moments, np.int32),
            "code": program.code,
            "registers": program.registers,
        }

    def _formula(self, expression: Expression, to: int) -> tuple[int, int, int]:
        """What depends on one count alone is remembered by that count."""
        used = [self._program.inputs[name] for name in names_in(expression)]
        is_of_one_count = len(used) == 1 and used[0] < len(self._formulas.counted)
        return self._program.add(expression), to, used[0] if is_of_one_count else -1
