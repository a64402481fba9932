"""A number of molecules per unit that gives a model workable counts."""

import math

import numpy as np

from switchsim.expressions.tree import evaluate
from switchsim.sbml.reactions import SbmlReaction
from switchsim.sbml.symbols import Symbols

_WORKABLE = 1e3  # molecules of the most abundant species, within a factor of ten
_MAX_WORKABLE = 1e6
_LEVELS = np.logspace(-30, 50, 321)  # at which a balance is looked for


def size_advice(reactions: list[SbmlReaction], symbols: Symbols) -> str:
    """Worded as a remedy. The model's own unit is advised only if its counts are workable."""
    changing: dict[str, list[SbmlReaction]] = {}  # each species, with what changes it
    for reaction in reactions:
        for name in reaction.change:
            changing.setdefault(name, []).append(reaction)
    starts = [x for x in map(symbols.at_start, changing) if 0 < x < math.inf]
    reached = []
    for name, own in changing.items():
        reached += _balance(name, own, symbols, or_rate=not starts)
    # In the model's own units.
    largest = max([*starts, *reached], default=symbols.per_unit) / symbols.per_unit
    smallest = min(starts) / symbols.per_unit if starts else largest
    declared = symbols.units.size or math.nan
    if declared > 1 and 1 <= largest * declared <= _MAX_WORKABLE:
        size = declared
        meaning = "the molecules in one such unit"
    else:
        size = _power_of_ten(largest, smallest)
        meaning = "a system size, on which the noise depends"
    return (
        f"set network.molecules_per_unit to {size:.9g}, {meaning}, "
        f"for counts of about {float(f'{largest * size:.2g}'):,.0f}"
    )


def _power_of_ten(largest: float, smallest: float) -> float:
    """Larger than the usual if that keeps the smallest amount from being rounded away."""
    usual = math.ceil(math.log10(_WORKABLE) - math.log10(largest))
    for_smallest = math.ceil(-math.log10(smallest))
    most = math.floor(math.log10(_MAX_WORKABLE) - math.log10(largest))
    return float(f"1e{max(usual, for_smallest) if for_smallest <= most else usual}")


def _balance(name: str, own: list[SbmlReaction], symbols: Symbols, or_rate: bool) -> list[float]:
    """The amount at which a species that is made from nothing stops rising, the others held.

    If it never does, `or_rate` gives what it gains in one unit of time.
    """
    if not any(min(reaction.change.values()) > 0 for reaction in own):
        return []
    gain = np.zeros(len(_LEVELS))
    for reaction in own:
        law = symbols.without_rules(reaction.law)
        rate = evaluate(law, {**symbols.start_values(law), name: _LEVELS})
        with np.errstate(all="ignore"):
            gain += reaction.change[name] * symbols.per_unit * rate
    if not 0 < gain[0] < math.inf:
        return []
    falling = np.flatnonzero(gain < 0)
    if len(falling):
        return [float(_LEVELS[falling[0]])]
    return [float(gain[0])] if or_rate else []
