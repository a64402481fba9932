"""A network as the arrays behind the network kernel's `Stage`.

New parameter values cost little. The rates are one column, which is always filled in. The bytecode
is made again only if a number within a formula has changed, and the lists of dependencies only if
a formula has gained or lost a name.
"""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import lru_cache
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from switchsim.expressions.tree import Expression, names_in
from switchsim.kernels.compile.bytecode import Program
from switchsim.kernels.compile.channels import channels_of
from switchsim.kernels.compile.dependencies import FLAT_UP_TO, Arrays, Reads, dependencies
from switchsim.kernels.compile.draws import DrawTables
from switchsim.kernels.compile.signals import SignalCompiler, Timed, timed_laws
from switchsim.kernels.compile.updates import update_arrays
from switchsim.model.network.draws import CellValue
from switchsim.model.network.reactions import Event, Network
from switchsim.model.network.time import TIME

CHANNEL = np.dtype([("rate", "f8"), ("first", "i4"), ("second", "i4")], align=True)
_FORMULA = np.dtype([(name, "i4") for name in ("routine", "to", "only")], align=True)
_SPANS = ("first", "last", "first_draw", "last_draw")  # of an event's assignments and draws
_EVENT_FIELDS = ("trigger", "priority", *_SPANS, "persistent", "values_from_trigger")
_EVENT = np.dtype([(name, "i4") for name in _EVENT_FIELDS], align=True)


@dataclass(frozen=True, eq=False)
class Tables:
    """Networks share most of these arrays, so nothing may write to them."""

    arrays: Mapping[str, NDArray[Any]]
    has_tree: bool  # or else a flat scan
    work: float  # propensities worked out by a typical event


class _Formulas(NamedTuple):
    """All of a network that the kernel needs, but for the rates."""

    counted: tuple[str, ...]
    variables: tuple[str, ...]
    changes: tuple[tuple[tuple[str, int], ...], ...]  # by channel
    factors: tuple[tuple[Expression, Expression], ...]  # likewise
    outputs: tuple[tuple[str, Expression], ...]
    events: tuple[Event, ...]
    assigned: tuple[tuple[str, ...], ...]  # by event; equal events may differ in this order
    cell_values: tuple[CellValue, ...]
    timed: Timed


def tabulate_stages(networks: Sequence[Network]) -> list[Tables]:
    """All with as many channels, although only some stages may follow time."""
    widths = [len(channels_of(network).channels) for network in networks]
    if min(widths) == max(widths):
        return [tabulate(network) for network in networks]
    return [tabulate(network, max(widths)) for network in networks]


@lru_cache(maxsize=16)
def tabulate(network: Network, min_channels: int = 0) -> Tables:
    """The registers begin with the recorded species, the variables and the time."""
    channels, rates = channels_of(network, min_channels)
    products = [channel.product for channel in channels]
    changes = [tuple(reaction.change.items()) for reaction in network.reactions]
    formulas = _Formulas(
        counted=network.counted,
        variables=tuple(network.variables),
        changes=tuple(changes[channel.reaction] for channel in channels),
        factors=tuple(product.factors for product in products),
        outputs=tuple(network.outputs.items()),
        events=network.events,
        assigned=tuple(tuple(event.assignments) for event in network.events),
        cell_values=network.cell_values,
        timed=timed_laws(network, rates),
    )
    shared = _without_rates(formulas)
    own = {name: shared.arrays[name].copy() for name in ("channel", "varying_rate")}
    own["channel"]["rate"] = [product.rate for product in products]
    own["varying_rate"]["scale"] = [products[rate.sure].rate for rate in rates]
    own["reaction"] = np.array([channel.reaction for channel in channels], np.int32)
    return Tables({**shared.arrays, **own}, shared.has_tree, shared.work)


@lru_cache(maxsize=16)
def _without_rates(formulas: _Formulas) -> Tables:
    compiler = _Compiler(formulas)
    rates = formulas.timed.rates
    channels = [names_in(first) + names_in(second) for first, second in formulas.factors]
    doubtful = range(len(channels) - len(rates), len(channels))
    for rate, other in zip(rates, doubtful, strict=True):
        channels[rate.sure] += names_in(rate.expression)
        channels[other] += names_in(rate.expression)
    outputs = [names_in(output) for _, output in formulas.outputs]
    reads = Reads(
        counted=formulas.counted,
        changes=formulas.changes,
        factors=tuple(map(names_in, compiler.computed_factors)),
        channels=tuple(channels),
        # An output that follows time is brought up to date before each wait instead.
        outputs=tuple(() if TIME in names else names for names in outputs),
        triggers=tuple(names_in(event.trigger) for event in formulas.events),
        rates=tuple(names_in(rate.expression) for rate in rates),
    )
    lists = dependencies(reads)
    arrays = compiler.arrays() | lists.arrays
    has_tree = len(channels) > FLAT_UP_TO
    if has_tree:
        varying = [*(rate.sure for rate in rates), *doubtful]
        arrays |= update_arrays(arrays, compiler.computed_factors, varying)
    return Tables(arrays, has_tree, lists.work)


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
        for factors in (*formulas.factors, formulas.timed.factors):
            for factor in factors:
                if factor not in self._register:
                    self._register[factor] = self._program.new_register()
                    self.computed_factors.append(factor)

    def arrays(self) -> Arrays:
        formulas = self._formulas
        program = self._program
        register = self._register
        assignments: list[tuple[int, int, int]] = []
        draws = DrawTables(program, formulas.cell_values)
        spans = []
        for event in formulas.events:
            its_draws = draws.add(event.draws)
            first = len(assignments)
            for name, value in event.assignments.items():
                assignments.append(self._formula(value, program.inputs[name]))
            spans.append((first, len(assignments), *its_draws))
        signals = SignalCompiler(program, formulas.counted)
        events = []
        for event, span in zip(formulas.events, spans, strict=True):
            routines = program.add(signals.trigger(event)), program.add(event.priority)
            events.append((*routines, *span, event.persistent, event.values_from_trigger))
        outputs = [self._formula(value, program.inputs[name]) for name, value in formulas.outputs]
        moments = [program.add(moment) for event in formulas.events for moment in event.moments]
        factors = [self._formula(factor, register[factor]) for factor in self.computed_factors]
        channels = [(0.0, register[first], register[second]) for first, second in formulas.factors]
        written = [value for _, value in formulas.outputs]
        return {
            **signals.arrays(formulas.timed, register, formulas.events, written),
            **draws.arrays(),
            "channel": np.array(channels, CHANNEL),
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
