"""A network with signals, over the span of time for which its states are listed."""

from dataclasses import dataclass, fields
from functools import cached_property

import numpy as np
from numpy.typing import ArrayLike

from switchsim import limits
from switchsim.arrays import Floats
from switchsim.config.fields import TIME
from switchsim.expressions.bounds import bounds
from switchsim.expressions.tree import STEPPING, Call, Expression, names_in, parts
from switchsim.model.network.reactions import Network, Reaction
from switchsim.model.network.signals import signals_in


@dataclass(frozen=True, eq=False)
class DrivenNetwork(Network):
    """Without a time, its propensities are bounds: above 0 wherever a reaction may ever fire."""

    span: tuple[float, float] = (0.0, 0.0)

    @classmethod
    def over(cls, network: Network, start: float, end: float) -> "DrivenNetwork":
        given = {field.name: getattr(network, field.name) for field in fields(Network)}
        return cls(**given, span=(start, max(start, end)))

    @cached_property
    def law_signals(self) -> tuple[Expression, ...]:
        laws = [reaction.law for reaction in self.reactions]
        return tuple({signal: None for law in laws for signal in signals_in(law, self.counted)})

    def propensities(self, counts: ArrayLike, time: float | None = None) -> Floats:
        if time is None:
            return self.greatest(counts, self.span)
        return super().propensities(counts, time)

    def greatest(self, counts: ArrayLike, span: tuple[float, float]) -> Floats:
        """[..., reaction]: no propensity is greater within this span."""
        result = super().propensities(counts, span[0])
        columns = np.moveaxis(np.asarray(counts, dtype=float), -1, 0)
        ranges = {name: (x, x) for name, x in zip(self.counted, columns, strict=True)}
        for at, reaction in enumerate(self.reactions):
            if TIME not in names_in(reaction.law):
                continue
            low, high = bounds(reaction.law, {**ranges, TIME: span})
            # A law that goes below 0 counts too, so that it is found out when its time comes.
            size = np.fmin(np.maximum(-low, high), limits.MAGNITUDE)
            for name, count in reaction.needs.items():
                size = np.where(ranges[name][0] >= count, size, 0.0)
            result[..., at] = size
        return result


def jumps_by_count(reaction: Reaction) -> bool:
    """Whether its law may jump at a time that depends on a count."""
    return any(
        isinstance(part, Call)
        and part.function in STEPPING
        and TIME in part.names
        and len(part.names) > 1
        for part in parts(reaction.law)
    )
