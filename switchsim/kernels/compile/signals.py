"""The tables of kernels/c/network/signals.h: all that follows time in a network."""

from collections.abc import Callable, Collection, Iterator, Mapping, Sequence
from typing import NamedTuple

import numpy as np

from switchsim.expressions.bounds import with_clamped_mod
from switchsim.expressions.tree import Call, Expression, call, names_in, replace
from switchsim.kernels.compile.bytecode import Program
from switchsim.kernels.compile.channels import VaryingRate, never_negative
from switchsim.kernels.compile.dependencies import Arrays
from switchsim.model.network.reactions import Event, Network
from switchsim.model.network.signals import signals_in
from switchsim.model.network.time import TIME, crossings_in

_RATE = np.dtype(
    [("scale", "f8"), ("of_signals", "i4"), ("of_time", "i4"), ("sure", "i4")], align=True
)


class Timed(NamedTuple):
    """What follows time in a network's laws, apart from the numbers that scale it."""

    rates: tuple[VaryingRate, ...]
    factors: tuple[Expression, ...]  # parts of those rates that are kept up to date as factors


def timed_laws(network: Network, rates: Sequence[VaryingRate]) -> Timed:
    """The varying rates, and their parts that need working out only when a count changes."""
    factors = [factor for rate in rates for factor in _factors_in(rate.expression, network)]
    return Timed(tuple(rates), tuple(dict.fromkeys(factors)))


def _factors_in(expression: Expression, network: Network) -> Iterator[Expression]:
    """Its largest parts that hold counts alone and, as a factor must, are never negative."""
    if not isinstance(expression, Call):
        return
    is_of_counts = not any(name == TIME or name in network.variables for name in expression.names)
    if is_of_counts and never_negative(expression, network, {}):
        yield expression
        return
    for argument in expression.arguments:
        yield from _factors_in(argument, network)


def _with_parts(
    expression: Expression, new: Callable[[Expression], Expression | None]
) -> Expression:
    """With each largest part replaced for which `new` gives something."""
    replacement = new(expression)
    if replacement is not None:
        return replacement
    if isinstance(expression, Call):
        return Call(expression.function, tuple(_with_parts(x, new) for x in expression.arguments))
    return expression


class SignalCompiler:
    """Adds routines to a network's program. They read time from a register of their own."""

    def __init__(self, program: Program, counted: Collection[str]) -> None:
        self._program = program
        self._counted = set(counted)
        self._when = program.name(program.new_register())
        self._settled = program.name(program.new_register())
        self._ranged = [program.inputs[self._when]]
        self._touching: dict[Call, str] = {}

    def trigger(self, event: Event) -> Expression:
        """The trigger as it is worked out at an instant; see c/network/crossings.h."""

        def at_instant(crossing: Call) -> Expression:
            if crossing not in self._touching:
                self._touching[crossing] = self._program.name(self._program.new_register(np.nan))
            difference = _difference(crossing, call("max", TIME, self._settled))
            return call("*", call("!=", difference, self._touching[crossing]), difference)

        return _with_differences(event, at_instant)

    def arrays(
        self,
        timed: Timed,
        factor_registers: Mapping[Expression, int],
        events: Sequence[Event],
        outputs: Sequence[Expression],
    ) -> Arrays:
        """Call this after `trigger`, and after every other routine has been added."""
        program = self._program
        factors = {factor: program.name(factor_registers[factor]) for factor in timed.factors}

        rate_signals: dict[Expression, str] = {}
        rates = []
        for expression, sure in timed.rates:
            of_signals = self._of_signals(expression, rate_signals, factors)
            of_time = self._of_time(_with_parts(expression, factors.get))
            rates.append((0.0, of_signals, of_time, sure))

        output_signals: dict[Expression, str] = {}
        varying_outputs = [
            (at, self._of_signals(output, output_signals, {}))
            for at, output in enumerate(outputs)
            if TIME in names_in(output)
        ]
        triggers = [
            (at, program.add(_with_differences(event, lambda x: _difference(x, self._when))))
            for at, event in enumerate(events)
            if crossings_in(event.trigger)
        ]
        crossings = [
            (program.add(_difference(crossing, self._when)), program.inputs[touching])
            for crossing, touching in self._touching.items()
        ]
        pairs = {
            "rate_signal": self._rows(rate_signals),
            "output_signal": self._rows(output_signals),
            "varying_output": varying_outputs,
            "watched_trigger": triggers,
            "crossing": crossings,
        }
        is_ranged = np.zeros(len(program.registers), np.int8)
        is_ranged[[*self._ranged, *program.temporaries]] = 1
        of_outputs = [name for at, _ in varying_outputs for name in names_in(outputs[at])]
        return {
            **{name: np.array(rows, np.int32).reshape(-1, 2) for name, rows in pairs.items()},
            "varying_rate": np.array(rates, _RATE),
            "is_ranged": is_ranged,
            "time_registers": np.array([program.inputs[x] for x in (self._when, self._settled)]),
            "outputs_read_counts": np.array(not self._counted.isdisjoint(of_outputs)),
        }

    def _of_time(self, expression: Expression) -> int:
        return self._program.add(replace(with_clamped_mod(expression), {TIME: self._when}))

    def _of_signals(
        self, expression: Expression, signals: dict[Expression, str], factors: dict[Expression, str]
    ) -> int:
        """A routine that reads its signals from registers. New ones are added to `signals`."""
        expression = with_clamped_mod(expression)
        for signal in signals_in(expression, self._counted):
            if signal not in signals:
                self._ranged.append(self._program.new_register())
                signals[signal] = self._program.name(self._ranged[-1])
        return self._program.add(_with_parts(expression, lambda x: signals.get(x, factors.get(x))))

    def _rows(self, signals: Mapping[Expression, str]) -> list[tuple[int, int]]:
        program = self._program
        return [
            (program.add(replace(signal, {TIME: self._when})), program.inputs[name])
            for signal, name in signals.items()
        ]


def _difference(crossing: Call, time: Expression) -> Expression:
    """Its left side less its right, at this time."""
    left, right = map(with_clamped_mod, crossing.arguments)
    return replace(call("+", left, call("neg", right)), {TIME: time})


def _with_differences(event: Event, difference: Callable[[Call], Expression]) -> Expression:
    """The trigger with each crossing as a comparison with 0."""
    crossings = crossings_in(event.trigger)
    if not crossings:
        return event.trigger
    compared: dict[Expression, Expression] = {
        crossing: call(crossing.function, difference(crossing), 0.0) for crossing in crossings
    }
    return _with_parts(event.trigger, compared.get)
