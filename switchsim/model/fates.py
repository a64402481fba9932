"""What counts as commitment: one fate species at or above high, all others at or below low."""

import math
from collections import Counter
from collections.abc import Iterable, Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike, NDArray

from switchsim.arrays import Floats
from switchsim.config.settings import FatesSection
from switchsim.errors import BadKey, quote, suggest
from switchsim.expressions.tree import Expression, names_in
from switchsim.model.vectors import one_each

# The default thresholds, as shares of the exclusive level.
HIGH_SHARE = 0.8
LOW_SHARE = 0.2


@dataclass(frozen=True, eq=False)
class Fates:
    """The thresholds of each fate, and whether a trajectory stops at one."""

    species: tuple[int, ...]  # fate f is the dominance of species[f]
    high: Floats
    low: Floats
    stop: str  # "never", "first_fate" or "first_switch"


def in_fate(levels: ArrayLike, high: ArrayLike, low: ArrayLike) -> NDArray[np.bool_]:
    """The fate rule. Levels of the fates' species, [..., fate], give whether each fate holds."""
    return may_be_in_fate(levels, levels, high, low)


def may_be_in_fate(
    least: ArrayLike, most: ArrayLike, high: ArrayLike, low: ArrayLike
) -> NDArray[np.bool_]:
    """Whether each fate holds for some levels between `least` and `most`, each [..., fate]."""
    above_low = np.greater(least, low)
    others_above_low = above_low.sum(axis=-1, keepdims=True) - above_low
    return np.asarray(np.greater_equal(most, high) & (others_above_low == 0))


def build_fates(
    section: FatesSection, names: Sequence[str], levels: Sequence[Floats | None]
) -> Fates:
    """`levels` holds the model's exclusive levels in each stage, where it has them."""
    if section.species == ():
        raise BadKey("fates.species", "is empty; name the species whose dominance is a fate")
    species = [species_index(name, names, "fates.species") for name in section.species or names]
    # The decision is made under the last rates that have an exclusive state.
    known = [level[species] for level in levels if level is not None]
    usable = [level for level in known if 0 < level.min() <= level.max() < math.inf]
    level = usable[-1] if usable else None

    def threshold(key: str, given: float | Sequence[float] | None, share: float) -> Floats:
        if given is not None:
            return one_each(given, len(species), key)
        if level is None:
            problem = "is missing, and this model has no exclusive level to derive it from; add it"
            raise BadKey(key, problem)
        return share * level

    high = threshold("fates.high", section.high, HIGH_SHARE)
    low = threshold("fates.low", section.low, LOW_SHARE)
    if (high <= low).any():
        at = int(np.argmax(high <= low))
        raise BadKey("fates.high", f"must be greater than fates.low ({low[at]:g})", high[at].item())
    return Fates(tuple(species), high, low, section.stop)


def species_index(name: str, names: Sequence[str], key: str) -> int:
    """The place of a species that a config key names."""
    if name not in names:
        raise BadKey(key, f"{quote(name)} is not a species; {suggest(name, names)}")
    return names.index(name)


def most_named(formulas: Iterable[Expression], names: Sequence[str]) -> list[int]:
    """The species in these formulas, the most often named first."""
    mentions = Counter(name for formula in formulas for name in names_in(formula))
    return [names.index(name) for name, _ in mentions.most_common() if name in names]
