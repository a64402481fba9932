"""A network's systems along a swept value, which stays a variable of their laws."""

import math

import numpy as np

from switchsim.expressions.parser import name_text
from switchsim.expressions.tree import evaluate
from switchsim.meanfield.network.reduction import Held, reduction_of
from switchsim.meanfield.network.system import System, held_stages
from switchsim.meanfield.sweep import Line
from switchsim.model.network.compiled import build_network
from switchsim.model.network.definitions import sources_of
from switchsim.model.network.reactions import Network

_SWEPT = "(the swept value)"
_GENERIC_SHARE = 0.381966  # of the range; unlikely to be a value at which a rate vanishes


class Family:
    """All its systems have the same moving species. A share is of the way along the range."""

    def __init__(self, line: Line, stages: list[Network]) -> None:
        """`stages` are from `with_swept_variable`."""
        self.line = line
        self._is_logarithmic = line.logarithmic
        first = stages[0]
        self._counted = first.counted
        # What starts at a value that depends on the swept one.
        changing = {*first.counted, *stages[-1].variables}
        self._followers = {x: value for x, value in first.per_cell.items() if x in changing}
        point = line.point_at(line.values[0])
        *earlier, written = held_stages(point)[: line.stage + 1]
        self._held = written._replace(network=stages[-1])
        cases = [self._held_at(share) for share in (0, _GENERIC_SHARE, 1)]
        self._system = System(cases[0], reduction_of([*cases, *earlier]))

    def value(self, share: float) -> float:
        low = self.line.values[0]
        high = self.line.values[-1]
        if self._is_logarithmic:
            return low * math.pow(high / low, share)
        return low + (high - low) * share

    def share(self, value: float) -> float:
        ends = np.array([self.line.values[0], value, self.line.values[-1]])
        low, here, high = np.log(ends) if self._is_logarithmic else ends
        return float((here - low) / (high - low))

    def at(self, share: float) -> System:
        return self._system.with_values(self._held_at(share))

    def _held_at(self, share: float) -> Held:
        swept = {_SWEPT: self.value(share)}
        values = {name: float(evaluate(x, swept)) for name, x in self._followers.items()}
        amounts = zip(self._counted, self._held.initial, strict=True)
        initial = np.array([values.get(name, amount) for name, amount in amounts])
        return self._held._replace(initial=initial, start_values=values)


def with_swept_variable(line: Line) -> list[Network] | None:
    """The stages up to the line's own. None if the network's numbers are not the swept value."""
    low = line.values[0]
    high = line.values[-1]
    pairs = zip(line.point_at(low).models, line.point_at(high).models, strict=True)
    stages: list[Network] = []
    for at_low, at_high in list(pairs)[: line.stage + 1]:
        section = at_low.as_network().section
        other = sources_of(at_high.as_network().section)
        swept = {x: source for x, source in sources_of(section).items() if source != other[x]}
        if any(source != low for source in swept.values()):
            return None
        as_variable = dict.fromkeys(swept, name_text(_SWEPT))
        tables = {
            "species": {x: as_variable.get(x, one) for x, one in section.species.items()},
            "outputs": {x: as_variable.get(x, one) for x, one in section.outputs.items()},
            "parameters": {x: as_variable.get(x, one) for x, one in section.parameters.items()},
        }
        tables["parameters"] = {_SWEPT: low, **tables["parameters"]}
        first = stages[0] if stages else None
        stages.append(build_network(section.model_copy(update=tables), first, (_SWEPT,)))
    return stages
