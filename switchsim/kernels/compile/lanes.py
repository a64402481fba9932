"""A network as the arrays behind the lane kernel's `LaneStage`.

As in tables.py, the rates are one column, and all else is made again only if a formula changes.
"""

import sys
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from functools import lru_cache, reduce
from itertools import takewhile
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from switchsim import limits
from switchsim.expressions.tree import Expression, is_condition, names_in
from switchsim.kernels.compile.channels import channels_of, is_bounded_by_0
from switchsim.kernels.compile.factors import falling_factorial, is_never_negative, with_reciprocals
from switchsim.kernels.compile.lane_program import LaneProgram
from switchsim.kernels.compile.tables import CHANNEL
from switchsim.model.network.reactions import Network
from switchsim.model.network.time import TIME

_MAX_OUTPUT = 1e100  # as in c/network/events.h
_ANY_COUNT = (0.0, float(limits.COUNT))
_MANTISSA_BITS = 52  # a word's fields lie within these, and its doubt above
_FIELD = np.dtype([("bits", "u8"), ("exponent", "f8"), ("bias", "f8")], align=True)

Change = tuple[tuple[str, int], ...]


@dataclass(frozen=True, eq=False)
class LaneTables:
    """Networks share most of these arrays, so nothing may write to them."""

    arrays: Mapping[str, NDArray[Any]]
    per_step: int  # the row of the code at which that routine starts
    attention: int
    with_one_factor: int


class _Formulas(NamedTuple):
    """All of a network that the lanes need, but for the rates."""

    counted: tuple[str, ...]
    fractional: tuple[str, ...]  # those of them that are no whole numbers
    variables: tuple[str, ...]
    outputs: tuple[tuple[str, Expression], ...]
    triggers: tuple[Expression, ...]
    changes: tuple[Change, ...]  # by channel
    factors: tuple[tuple[Expression, Expression], ...]  # likewise
    sure: tuple[int, ...]  # the channel of each varying rate; the doubtful ones are the last


def whole_species(networks: Sequence[Network]) -> NDArray[np.int8]:
    """Which counts and outputs are surely whole numbers, and never undefined."""
    first = networks[0]
    counts = [name not in first.fractional_inputs for name in first.counted]
    outputs = [all(is_condition(one.outputs[name]) for one in networks) for name in first.outputs]
    return np.array([*counts, *outputs], np.int8)


def mirrored_species(networks: Sequence[Network]) -> NDArray[np.int32]:
    """For each count and output: an earlier count that loses whatever it gains, or else itself."""
    first = networks[0]
    reactions = [reaction for network in networks for reaction in network.reactions]
    mirrored = np.arange(len(first.species), dtype=np.int32)
    earlier: dict[tuple[int, ...], int] = {}
    for at, name in enumerate(first.counted):
        changes = tuple(reaction.change.get(name, 0) for reaction in reactions)
        opposite = tuple(-change for change in changes)
        if opposite in earlier:
            mirrored[at] = earlier[opposite]
        else:
            earlier.setdefault(changes, at)
    return mirrored


@lru_cache(maxsize=16)
def tabulate_lanes(network: Network) -> LaneTables:
    """One stage."""
    channels, rates = channels_of(network)
    changes = [tuple(reaction.change.items()) for reaction in network.reactions]
    formulas = _Formulas(
        counted=network.counted,
        fractional=tuple(network.fractional_inputs),
        variables=tuple(network.variables),
        outputs=tuple(network.outputs.items()),
        triggers=tuple(event.trigger for event in network.events),
        changes=tuple(changes[channel.reaction] for channel in channels),
        factors=tuple(channel.product.factors for channel in channels),
        sure=tuple(rate.sure for rate in rates),
    )
    shared = _without_rates(formulas)
    constants = np.array([*(channel.product.rate for channel in channels), 0.0])
    for varying in _varying_channels(formulas):
        constants[list(varying)] = 1  # the bounds hold it
    own = shared.arrays["channel"].copy()
    own["rate"] = constants[shared.arrays["order"]]
    return replace(shared, arrays={**shared.arrays, "channel": own})


def _varying_channels(formulas: _Formulas) -> list[tuple[int, int]]:
    """The sure and the doubtful channel of each varying rate."""
    first_doubtful = len(formulas.factors) - len(formulas.sure)
    return [(sure, first_doubtful + k) for k, sure in enumerate(formulas.sure)]


@lru_cache(maxsize=16)
def _without_rates(formulas: _Formulas) -> LaneTables:
    state = [*formulas.counted, *(name for name, _ in formulas.outputs), *formulas.variables, TIME]
    program = LaneProgram(state, formulas.counted, {*formulas.counted, TIME})
    held = [program.new_input() for _ in formulas.triggers]
    one = program.value(1.0)
    factors = [[_factor(program, x, formulas) for x in pair] for pair in formulas.factors]
    rates = []
    for sure, doubtful in _varying_channels(formulas):
        first, second = factors[sure]
        rates.append((program.new_input(), program.new_input(), first, second))
        weight = program.apply("*", first, second) if one not in (first, second) else None
        rest = [first, second] if weight is None else [weight]
        factors[sure] = [rates[-1][0], *rest]
        factors[doubtful] = [rates[-1][1], *rest]
    factors = [[x for x in own if x != one] or [one] for own in factors]

    alarms = _place_outputs(program, formulas) + _turned_triggers(program, formulas, held)
    attention = [reduce(lambda a, b: program.apply("or", a, b), alarms)] if alarms else []
    wanted = {value for values in (*factors, *rates, attention, [one]) for value in values}
    code, per_step, initial, register = program.assemble(wanted)

    # The kernel takes channels in twos, so an idle one may have to go last.
    order = sorted(range(len(factors)), key=lambda j: len(factors[j]))
    order += [len(factors)] * (len(factors) % 2)
    factors.append([one])
    with_one_factor = sum(1 for _ in takewhile(lambda j: len(factors[j]) == 1, order))
    channels = [(0.0, *(register[x] for x in [*factors[j], one][:2])) for j in order]
    arrays = {
        **_words(formulas, order),
        "order": np.array(order, np.int64),
        "channel": np.array(channels, CHANNEL),
        "rate": np.array([[register[x] for x in rate] for rate in rates], np.int32),
        "code": code,
        "initial": initial,
        "table_code": program.tables.code,
        "table_routine": np.array(program.table_routines, np.int32),
        "table_registers": program.tables.registers,
    }
    return LaneTables(
        arrays=arrays,
        per_step=per_step,
        attention=register[attention[0]] if attention else -1,
        with_one_factor=with_one_factor - with_one_factor % 2,
    )


def _factor(program: LaneProgram, factor: Expression, formulas: _Formulas) -> int:
    """A negative one becomes NaN, which shows in the total."""
    names = names_in(factor)
    is_of_counts = all(name in formulas.counted for name in names)
    is_of_whole_numbers = is_of_counts and not any(name in formulas.fractional for name in names)
    unguarded = falling_factorial(factor) if is_of_whole_numbers else None
    if unguarded:
        return program.value(unguarded)
    if is_of_counts and is_never_negative(factor):
        return program.value(with_reciprocals(factor))
    if is_of_whole_numbers and is_bounded_by_0(factor, tuple((x, _ANY_COUNT) for x in names)):
        return program.value(factor)
    return program.apply("not_negative", program.value(factor))


def _place_outputs(program: LaneProgram, formulas: _Formulas) -> list[int]:
    """Returns the conditions on which one is too large. One that is infinite is missing."""
    too_large = []
    for at, (_, output) in enumerate(formulas.outputs, start=len(formulas.counted)):
        if not any(name in formulas.counted for name in names_in(output)):
            continue  # only an event can change it, and that is done on the slot
        value = program.value(output)
        if not is_condition(output):
            size = program.apply("abs", value)
            is_finite = program.apply("<=", size, program.value(sys.float_info.max))
            value = program.apply("if", is_finite, value, program.value(np.nan))
            is_large = program.apply(">", size, program.value(_MAX_OUTPUT))
            too_large.append(program.apply("and", is_finite, is_large))
        program.place(value, at)
    return too_large


def _turned_triggers(program: LaneProgram, formulas: _Formulas, held: Sequence[int]) -> list[int]:
    """For each trigger that a reaction can turn, the condition that it has."""
    turned = []
    for trigger, before in zip(formulas.triggers, held, strict=True):
        if any(name in formulas.counted for name in names_in(trigger)):
            holds = program.value(trigger)
            if not is_condition(trigger):
                holds = program.apply("!=", holds, program.value(0.0))
            turned.append(program.apply("!=", holds, before))
    return turned


def _words(formulas: _Formulas, order: Sequence[int]) -> dict[str, NDArray[Any]]:
    """Each count has a field of a word, just wide enough for its changes. See `Field`."""
    by_channel = [*map(dict, formulas.changes), {}]
    changes = [*(by_channel[j] for j in order), {}]
    doubts = {doubtful: k + 1 for k, (_, doubtful) in enumerate(_varying_channels(formulas))}
    words = [[*(doubts.get(j, 0) << _MANTISSA_BITS for j in order), 0]]
    fields: list[tuple[int, float, float]] = []
    starts = [0]
    shift = 0
    for name in formulas.counted:
        amounts = [change.get(name, 0) for change in changes]
        least = min(amounts)
        width = (max(amounts) - least).bit_length()
        if shift + width > _MANTISSA_BITS:
            words.append([0] * len(changes))
            starts.append(len(fields))
            shift = 0
        for at, amount in enumerate(amounts):
            words[-1][at] |= (amount - least) << shift
        exponent = 2.0 ** (_MANTISSA_BITS - shift)  # in which the field's lowest bit is worth 1
        fields.append(((2**width - 1) << shift, exponent, exponent - least))
        shift += width
    return {
        "word": np.array(words, np.uint64),
        "field": np.array(fields, _FIELD),
        "field_start": np.array([*starts, len(fields)], np.int32),
    }
