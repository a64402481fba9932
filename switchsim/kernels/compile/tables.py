"""A network as the arrays behind `Stage` in kernels/c/network/network.h."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from functools import lru_cache
from itertools import accumulate, chain
from typing import Any

import numpy as np
from numpy.typing import NDArray

from switchsim.expressions.tree import Expression, names_in
from switchsim.kernels.compile.bytecode import Program
from switchsim.kernels.compile.factors import factorised
from switchsim.model.network.reactions import Network
from switchsim.model.network.time import TIME

FAN_OUT = 8  # of the sum tree
FLAT_UP_TO = 32  # reactions; up to here, working out them all beats keeping a tree
_HUB = 64


def _record(fields: str) -> np.dtype[Any]:
    names = fields.split()
    kinds = ["f8" if name in ("rate", "amount") else "i4" for name in names]
    return np.dtype(list(zip(names, kinds, strict=True)), align=True)


_CHANNEL = _record("rate first second")
_CHANGE = _record("amount species followed")
_FORMULA = _record("routine to only")
_EVENT = _record("trigger priority first last persistent values_from_trigger")


@dataclass(frozen=True, eq=False)
class Tables:
    """Each list of lists is two arrays: NAME, and NAME_start for where each list begins."""

    arrays: Mapping[str, NDArray[Any]]
    levels: int  # of the sum tree; 0 for a flat scan
    nodes: int
    work: float  # propensities worked out by a typical event


@lru_cache(maxsize=16)
def tabulate(network: Network) -> Tables:
    """The registers begin with the recorded species, the variables and the time."""
    program = Program([*network.species, *network.variables, TIME])
    index, count = program.inputs, len(network.counted)

    def formula(expression: Expression, to: int) -> tuple[int, int, int]:
        """What depends on one count alone is remembered by that count."""
        used = [index[name] for name in names_in(expression)]
        return program.add(expression), to, used[0] if len(used) == 1 and used[0] < count else -1

    def readers(expressions: Iterable[Iterable[Expression]]) -> list[list[int]]:
        """For each species, the positions of the groups of expressions that mention it."""
        found: list[list[int]] = [[] for _ in index]
        for at, group in enumerate(expressions):
            for name in {name for expression in group for name in names_in(expression)}:
                found[index[name]].append(at)
        return found[:count]

    products = [factorised(reaction, network.variables) for reaction in network.reactions]
    home: dict[Expression, int] = {name: index[name] for name in network.counted}
    home[1.0] = program.constant(1.0)
    factors = [x for x in dict.fromkeys(x for _, *pair in products for x in pair) if x not in home]
    home |= {factor: program.new_register() for factor in factors}

    levels = 0
    while len(products) > max(FLAT_UP_TO, FAN_OUT**levels):
        levels += 1
    first_leaf = (FAN_OUT**levels - 1) // (FAN_OUT - 1)
    factors_of = readers([factor] for factor in factors)
    channels_of = readers(pair for _, *pair in products)
    outputs_of = readers([output] for output in network.outputs.values())
    events_of = readers([event.trigger] for event in network.events)
    changes = [
        [
            (amount, index[name], bool(outputs_of[index[name]]) + 2 * bool(events_of[index[name]]))
            for name, amount in reaction.change.items()
        ]
        for reaction in network.reactions
    ]
    groups: dict[frozenset[int], int] = {}
    groups_of = [
        [groups.setdefault(group, len(groups)) for group in _grouped(changed, channels_of)]
        for changed in ([index[name] for name in one.change] for one in network.reactions)
    ]
    leaves_of = [sorted({j for i in group for j in channels_of[i]}) for group in groups]
    assignments = [
        [formula(value, index[name]) for name, value in event.assignments.items()]
        for event in network.events
    ]
    ends = list(accumulate(map(len, assignments), initial=0))
    events = [
        (
            *(program.add(event.trigger), program.add(event.priority), ends[at], ends[at + 1]),
            *(event.persistent, event.values_from_trigger),
        )
        for at, event in enumerate(network.events)
    ]
    outputs = [formula(output, index[name]) for name, output in network.outputs.items()]
    moments = [program.add(moment) for event in network.events for moment in event.moments]
    arrays = {
        "channel": np.array([(rate, home[a], home[b]) for rate, a, b in products], _CHANNEL),
        "factor": np.array([formula(factor, home[factor]) for factor in factors], _FORMULA),
        "output": np.array(outputs, _FORMULA),
        "event": np.array(events, _EVENT),
        "assignment": np.array(list(chain(*assignments)), _FORMULA),
        "moment": np.array(moments, np.int32),
        **_lists("change", changes, _CHANGE),
        **_lists("factor_of", factors_of),
        **_lists("group_of", groups_of),
        **_lists("channel_of", leaves_of),
        **_lists("node_of", [_ancestors(leaves, first_leaf) for leaves in leaves_of]),
        **_lists("output_of", outputs_of),
        "code": program.code,
        "registers": program.registers,
    }
    touched = sum(len(channels_of[change[1]]) for change in chain(*changes))
    return Tables(arrays, levels, first_leaf, touched / max(len(changes), 1))


def _grouped(changed: Sequence[int], channels_of: Sequence[Sequence[int]]) -> list[frozenset[int]]:
    """A reaction's species are refreshed together, which spares summing a node twice.

    One that very many channels read goes alone, or its list would be stored for each of them.
    """
    hubs = [i for i in changed if len(channels_of[i]) > _HUB]
    return [frozenset(changed).difference(hubs), *(frozenset([i]) for i in hubs)]


def _ancestors(channels: Sequence[int], first_leaf: int) -> list[int]:
    """The nodes above these leaves, children first. Node k has children 8k + 1 to 8k + 8."""
    found: list[int] = []
    nodes = [first_leaf + channel for channel in channels]
    while first_leaf and nodes and nodes[0]:
        nodes = list(dict.fromkeys((node - 1) // FAN_OUT for node in nodes))
        found += nodes
    return found[:-1]  # the root is summed once for all groups


def _lists(name: str, lists: Sequence[Sequence[Any]], dtype: Any = np.int32) -> dict[str, Any]:
    starts = np.array(list(accumulate(map(len, lists), initial=0)), np.int32)
    return {name: np.array(list(chain(*lists)), dtype), f"{name}_start": starts}
